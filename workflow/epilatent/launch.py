"""The Snakefile's side of a run: load the config, guard the results, and explain failures."""

import contextlib
import logging
import os
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from epilatent.config.run import Run, parse_config
from epilatent.config.run_files import default_config, read_configs
from epilatent.engines.cmdstan_install import require_cmdstan
from epilatent.errors import InputError
from epilatent.steps.lock import hold
from epilatent.steps.preloading import start_server
from epilatent.steps.schedule import Schedule, file_hash
from epilatent.store.atomic import remove, write_json
from epilatent.store.folder import Folder

_HASHED_BYTES = 200_000_000
"""Hashing a larger file would slow every start."""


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
    if "CalledProcessError" not in text or "epilatent.steps" not in text:
        return True
    log = re.search(r"epilatent\.steps \w+ (.*?\.log)", text)
    record.msg = (
        f"A job was killed, perhaps for lack of memory{f' (see {log[1]})' if log else ''}. "
        "Run the same command again: finished work is kept."
    )
    return "exit status 1." not in text


def _is_news(record: logging.LogRecord) -> bool:
    """Under `epilatent run`, keep Snakemake's count of steps and its own complaints."""
    if record.levelno < logging.WARNING:
        return str(getattr(record, "event", "")).lower().endswith("progress")
    return not re.search("job execution failed|job did not complete", str(record.msg))


@dataclass
class Launch:
    workflow: Any
    run: Run
    _lock: IO[str] | None = field(default=None, init=False)

    @classmethod
    def of(cls, workflow: Any, config: dict[str, Any]) -> "Launch":
        """From Snakemake's `workflow` and `config` objects."""
        with _without_traceback():
            written, source = dict(config), "config"
            files = [Path(os.path.relpath(path)) for path in workflow.overwrite_configfiles]
            # Files are read again, as Snakemake's loader misreads `no` and allows repeated keys.
            if workflow.modifier.is_main_snakefile() and (files or "analyses" not in config):
                files = files or [default_config()]
                written = read_configs(files, workflow.config_settings.config)
                source = " + ".join(map(str, files))
            launch = cls(workflow, parse_config(written, source))
            if any("cmdstan" in plan.settings.engine for plan in launch.run.plans.values()):
                require_cmdstan()
        os.environ["EPILATENT_CONFIG"] = source
        logging.getLogger("snakemake.logging").addFilter(_explain_failed_commands)
        if launch._announce(started=False) and workflow.output_settings.quiet:
            logging.getLogger("snakemake.logging").addFilter(_is_news)
        return launch

    @cached_property
    def schedules(self) -> dict[str, Schedule]:
        return {name: Schedule(plan) for name, plan in self.run.plans.items()}

    @property
    def cmdstan(self) -> str:
        return str(require_cmdstan())

    def targets(self, target: str | None) -> list[str]:
        with _without_traceback():
            return self.run.require(target)

    def inputs(self, name: str) -> list[str]:
        """A missing file is left for `prepare` to report, so that other analyses still run."""
        return [p for p in self.schedules[name].files if self._is_made(p) or Path(p).is_file()]

    def hashes(self, name: str) -> list[str]:
        """Snakemake goes by a file's time, and would miss one replaced by an older copy."""
        paths = [Path(path) for path in self.inputs(name) if not self._is_made(path)]
        sizes = {path: path.stat().st_size for path in paths}
        return [file_hash(p) if size < _HASHED_BYTES else str(size) for p, size in sizes.items()]

    def _is_made(self, path: str) -> bool:
        return any(rule.is_producer(path) for rule in self.workflow.rules)

    def start(self) -> None:
        with _without_traceback():
            self._lock = hold(self.run.results)
        for path in (self.run.results, *(self.run.results / name for name in self.run.plans)):
            remove(Folder(path).errors)
        # Steps do this as they start, but a fit never starts if its program fails to compile.
        for job in self.workflow.dag.needrun_jobs():
            if job.rule.name == "fit":
                Folder(self.run.results / job.wildcards.analysis).retire_after("fit")
        if not self._announce(started=True):  # `epilatent run` has started one, and sooner
            start_server()

    def fail(self) -> None:
        """The index waits for every report, so after a failure it is written from here."""
        index = self.run.results / "index.html"
        if not index.exists() and any(job.rule.name == "index" for job in self.workflow.dag.jobs):
            from epilatent.reporting.index import write_index

            with contextlib.suppress(OSError):
                write_index(self.run.results, self.run.names("estimates"))

    def _announce(self, started: bool) -> bool:
        run = self.run
        targets = {"default": run.default_targets(), "planning": ["planning"]}
        targets["calibration"] = ["calibration"]
        return _tell_launcher(
            {
                "started": started,
                "workdir": str(Path.cwd()),
                "results": str(run.results.absolute()),
                "analyses": list(run.plans),
                "findings": {
                    key: [str(path.absolute()) for name in names for path in run.findings(name)]
                    for key, names in targets.items()
                },
            }
        )
