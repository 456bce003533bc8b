"""The Snakefile's side of a run: load the config, guard the results, and explain failures."""

import contextlib
import logging
import os
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from snakemake.common.configfile import load_configfile
from snakemake.io import ancient

from epilatent.config.run import Run
from epilatent.config.run_files import default_config, read_configs, reread
from epilatent.errors import InputError, refuse_windows
from epilatent.inference.engines.availability import require_engines
from epilatent.models.plans import parse_config
from epilatent.results.atomic import remove, write_json
from epilatent.results.folder import Folder
from epilatent.results.stamps import Stamp
from epilatent.runner.lock import hold
from epilatent.runner.preloading import start_server
from epilatent.runner.schedule import Schedule
from epilatent.runner.slurm import status_command
from epilatent.steps.request import Request, shared_stamp


def _tell_launcher(message: dict[str, Any]) -> bool:
    """`epilatent run` names a file for this. Cluster jobs inherit it, and leave it alone."""
    path = os.environ.get("EPILATENT_LAUNCHED")
    if not path or os.environ.get("EPILATENT_LAUNCHER") != str(os.getppid()):
        return False
    write_json(Path(path), message)
    return True


@contextlib.contextmanager
def _without_traceback() -> Iterator[None]:
    """Snakemake wraps any exception from a Snakefile, even `SystemExit`, in source lines."""
    try:
        yield
    except InputError as error:
        if not _tell_launcher({"error": str(error)}):
            print(f"Error: {error}", file=sys.stderr, flush=True)
        raise _quiet_exit() from None


def _quiet_exit() -> Exception:
    logging.getLogger("snakemake.logging").disabled = True
    return RuntimeError("bad input")


def _explain_failed_commands(record: logging.LogRecord) -> bool:
    """A step has given its own message; Snakemake would add the Python frames of its caller."""
    text = str(record.msg)
    if "CalledProcessError" not in text or "epilatent.runner" not in text:
        return True
    log = re.search(r"epilatent\.runner \w+ (.*?\.log)", text)
    record.msg = (
        f"A job was killed, perhaps for lack of memory{f' (see {log[1]})' if log else ''}. "
        "Run the same command again: finished work is kept."
    )
    return "exit status 1." not in text


def _is_news(record: logging.LogRecord) -> bool:
    """Under `epilatent run`, keep Snakemake's count of steps and its own complaints."""
    if record.levelno < logging.WARNING:
        is_count = str(getattr(record, "event", "")).lower().endswith("progress")
        return is_count and not os.environ.get("EPILATENT_BAR")
    return not re.search("job execution failed|job did not complete", str(record.msg))


@dataclass
class Launch:
    workflow: Any
    run: Run
    _lock: IO[str] | None = field(default=None, init=False)
    _requests: dict[str, Request] = field(default_factory=dict, init=False)
    _started: bool = field(default=False, init=False)

    @classmethod
    def of(cls, workflow: Any, config: dict[str, Any]) -> "Launch":
        """From Snakemake's `workflow` and `config` objects."""
        with _without_traceback():
            refuse_windows()
            written, source = dict(config), "config"
            files = [Path(os.path.relpath(path)) for path in workflow.overwrite_configfiles]
            # Files are read again, as Snakemake's loader misreads `no` and allows repeated keys.
            if workflow.modifier.is_main_snakefile() and (files or "analyses" not in config):
                files = files or [default_config()]
                written = read_configs(files, workflow.config_settings.config)
                source = " + ".join(map(str, files))
            else:
                hosts = [Path(path) for path in workflow.configfiles]
                written = reread(written, {path: load_configfile(path) for path in hosts})
            launch = cls(workflow, parse_config(written, source))
            require_engines(e for plan in launch.run.plans.values() for e in plan.settings.engine)
        os.environ["EPILATENT_CONFIG"] = source
        logging.getLogger("snakemake.logging").addFilter(_explain_failed_commands)
        if launch._announce() and workflow.output_settings.quiet:
            logging.getLogger("snakemake.logging").addFilter(_is_news)
        return launch

    @cached_property
    def schedules(self) -> dict[str, Schedule]:
        return {name: Schedule(plan) for name, plan in self.run.plans.items()}

    def request(self, name: str) -> Request:
        if name not in self._requests:
            self._requests[name] = Request.of(self.run.plans[name])
        return self._requests[name]

    def targets(self, target: str | None) -> list[str]:
        self._announce()  # by now Snakemake knows whether it is to run jobs
        with _without_traceback():
            return self.run.require(target)

    def data(self, name: str) -> list[str]:
        """A missing file is left for `prepare` to report, so that other analyses still run."""
        return [path for path in self.run.plans[name].files if Path(path).is_file()]

    def inputs(
        self, name: str, job: Iterable[str], output: Path, earlier: Iterable[Path | str]
    ) -> list[Any]:
        """The inputs of one analysis's job, which is a step and its arguments. See `_inputs`."""
        made = [path for path in self.run.plans[name].files if self._is_made(path)]
        earlier = [path for path in earlier if str(path) not in made]
        if not self.workflow.is_main_process:  # a cluster job, which is told what to run
            return [*made, *earlier]
        stamp = self.request(name).stamp(Folder(self.run.results / name), *job)
        # Data that a host's rule makes may be about to change, so Snakemake judges those.
        return [*made, *self._inputs(stamp, output, earlier)]

    def shared_inputs(self, job: Iterable[str], output: Path, earlier: Iterable[Path]) -> list[Any]:
        """These jobs are quick, or have no inputs, so they also follow whatever runs earlier."""
        self._inputs(shared_stamp(Folder(self.run.results), *job), output, ())
        return list(earlier)

    def _inputs(self, stamp: Stamp, output: Path, earlier: Iterable[Path | str]) -> list[Any]:
        """Have a job run just when its stamp does not hold, whatever the clocks and metadata say.

        Snakemake never looks at whether a job is forced once a job upstream has to run. So
        `earlier` holds an output of every job upstream, any of which then sets this one off.
        """
        if stamp.holds():
            return [ancient(str(path)) for path in earlier]
        self.workflow.dag.forcefiles.add(str(output))
        return list(earlier)

    def _is_made(self, path: str) -> bool:
        return any(rule.is_producer(path) for rule in self.workflow.rules)

    def start(self) -> None:
        with _without_traceback():
            self._lock = hold(self.run.results)
            executor = self.workflow.executor_settings
            if type(executor).__module__ == "snakemake_executor_plugin_slurm":
                executor.status_command = status_command(executor.status_command)
        for path in (self.run.results, *(self.run.results / name for name in self.run.plans)):
            remove(Folder(path).errors)
        self._started = True
        limit = self.workflow.scheduler.job_rate_limiter
        if self.workflow.local_exec and limit and limit.max_jobs / limit.timespan >= 100:
            # The default limit spares a cluster. Here its timer only delays the exit by a second.
            self.workflow.scheduler.job_rate_limiter = None
        # `epilatent run` has started a server already, and sooner.
        if not self._announce() and not self.workflow.touch:
            start_server(any(job.rule.name.endswith("figures") for job in self.workflow.dag.jobs))

    def fail(self) -> None:
        """The index waits for every report, so after a failure it is written from here."""
        index = self.run.results / "index.html"
        if not index.exists() and any(job.rule.name == "index" for job in self.workflow.dag.jobs):
            from epilatent.reporting.index import write_index

            with contextlib.suppress(OSError):
                write_index(self.run.results, self.run.names("estimates"))

    def _announce(self) -> bool:
        if "EPILATENT_LAUNCHED" not in os.environ or not self.workflow.is_main_process:
            return False
        run, workflow = self.run, self.workflow
        targets = {"default": run.default_targets(), "planning": ["planning"]}
        targets["calibration"] = ["calibration"]
        return _tell_launcher(
            {
                "executes": workflow.executor_plugin is not None and not workflow.dryrun,
                "started": self._started,
                "workdir": str(Path.cwd()),
                "results": str(run.results),
                "requests": {name: asdict(self.request(name)) for name in run.plans},
                "fits": {
                    name: len(run.plans[name]) * len(run.plans[name].settings.engine)
                    for name in run.names("estimates")
                },
                "answers": {
                    key: [(name, target) for target in own for name in run.names(target)]
                    for key, own in targets.items()
                },
            }
        )
