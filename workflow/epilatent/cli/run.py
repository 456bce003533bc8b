"""`epilatent run`: start Snakemake on the bundled workflow, then say how it went."""

import argparse
import contextlib
import os
import re
import signal
import subprocess
import sys
import tempfile
import textwrap
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from epilatent.cli import Exit
from epilatent.errors import InputError
from epilatent.paths import PROFILES, SNAKEFILE
from epilatent.results.atomic import read_json
from epilatent.runner.preloading import start_server

_OWN_WITH_VALUE = ("--cores", "-c", "--target", "--profile")
_OWN_FLAGS = ("--no-report", "--help", "-h")
_NO_JOBS = {
    *("-n", "--dry-run", "--dryrun", "--dag", "--rulegraph", "--filegraph", "--lint"),
    *("--summary", "-S", "--list-rules", "-l", "--unlock", "--report", "--delete-all-output"),
}
_MOST_WARNINGS = 3
_VERBOSE = {"--verbose", "--quiet", "-q", "--printshellcmds", "-p"}


def split_arguments(words: list[str]) -> tuple[list[str], list[str]]:
    """Ours and Snakemake's. A bare word after one of Snakemake's options is its value."""
    ours, theirs = words[:1], list[str]()
    rest = iter(words[1:])
    for word in rest:
        if word in _OWN_WITH_VALUE:
            ours += [word, next(rest, "")]
        elif word in ("--configfile", "--configfiles"):
            ours.append(next(rest, ""))
        elif word.partition("=")[0] in _OWN_FLAGS + _OWN_WITH_VALUE or re.fullmatch(r"-c\d+", word):
            ours.append(word)
        elif word.startswith("-"):
            theirs.append(word)
        else:
            is_config = not theirs or (word.endswith((".yaml", ".yml")) and "=" not in word)
            (ours if is_config else theirs).append(word)
    return ours, theirs


def _has_any(words: list[str], flags: set[str]) -> bool:
    """As Snakemake reads them: `-np` is two flags, and `--dry` will do for `--dry-run`."""
    letters = {f"-{letter}" for w in words if re.fullmatch(r"-[a-zA-Z]+", w) for letter in w[1:]}
    long = [word.partition("=")[0] for word in words if word.startswith("--")]
    return bool(letters & flags) or any(flag.startswith(word) for flag in flags for word in long)


def _profile(name: str) -> str:
    if name != "slurm" or Path(name).exists():
        return name
    if find_spec("snakemake_executor_plugin_slurm") is None:
        raise InputError(
            "--profile slurm needs Snakemake's Slurm plugin. Install it in this environment: "
            "python -m pip install snakemake-executor-plugin-slurm"
        )
    return str(PROFILES / name)


def main(options: argparse.Namespace) -> int:
    from epilatent.config.run_files import default_config
    from epilatent.config.yaml_text import read_yaml

    config = options.config or default_config()
    read_yaml(config)  # Snakemake's own message about broken YAML names no line
    target = options.target or ("estimates" if options.no_report else "all")
    command = [sys.executable, "-P", "-m", "snakemake", "--snakefile", str(SNAKEFILE)]
    # A target stands before any option that would take it for one more value.
    command += [target, "--configfile", str(config.absolute())]
    if options.profile:
        command += ["--profile", _profile(options.profile)]
    if options.cores or not options.profile:
        command += ["--cores", options.cores or "all"]
    if not _has_any(options.passed_on, _NO_JOBS | _VERBOSE):
        command += ["--quiet", "rules", "host"]
    if not _has_any(options.passed_on, _NO_JOBS):
        start_server(reports=target == "all")

    # The Snakefile leaves word here of what it set out to do, or of why it could not.
    with tempfile.TemporaryDirectory() as scratch:
        message = Path(scratch, "run.json")
        environment = os.environ | {
            "EPILATENT_LAUNCHED": str(message),
            "EPILATENT_LAUNCHER": str(os.getpid()),
        }
        bar: contextlib.AbstractContextManager[None] = contextlib.nullcontext()
        if (
            sys.stderr.isatty()
            and not options.target
            and not _has_any(options.passed_on, _NO_JOBS | _VERBOSE)
        ):
            from epilatent.cli.progress_bar import showing

            bar, environment["EPILATENT_BAR"] = showing(message), "1"
        with bar, subprocess.Popen([*command, *options.passed_on], env=environment) as snakemake:
            interrupted = _wait(snakemake)
        told = read_json(message) if message.exists() else {}
    if interrupted:
        print("Interrupted. Run the same command again: finished work is kept.", file=sys.stderr)
        return Exit.INTERRUPTED
    if "error" in told:
        raise InputError(told["error"])
    if not told or not told["executes"]:
        return Exit.FAILED if snakemake.returncode else Exit.OK
    return _conclude(told, options, snakemake.returncode)


def _wait(snakemake: "subprocess.Popen[bytes]") -> bool:
    """Whether the run was stopped. Snakemake is left to clean up after itself."""
    signal.signal(signal.SIGTERM, lambda *_: snakemake.send_signal(signal.SIGINT))
    interrupted = False
    while snakemake.poll() is None:
        try:
            snakemake.wait()
        except KeyboardInterrupt:
            interrupted = True
    return interrupted


def _conclude(told: dict[str, Any], options: argparse.Namespace, returncode: int) -> Exit:
    from epilatent.results.folder import Folder
    from epilatent.results.status import recorded_errors
    from epilatent.steps.request import Request

    results = Path(told["workdir"], told["results"])
    if returncode and not told["started"]:
        if any(Path(told["workdir"]).glob(".snakemake/locks/*")):
            print(
                "\nThis folder is locked. If no other run is going on in it, the last one was "
                "killed: run this command once with --unlock, then again without.",
                file=sys.stderr,
            )
        return Exit.FAILED
    wanted = told["answers"][options.target or "default"]
    missed, absent = False, []
    for name, target in wanted:
        request, folder = Request(**told["requests"][name]), Folder(results / name)
        job = ["check"] if target == "estimates" else ["conclude", target]
        with contextlib.chdir(told["workdir"]):
            if request.changed_files() or not request.stamp(folder, *job).holds():
                absent.append(name)
                continue
            pages = [["report"], *(["user_notebook", own] for own in request.notebooks)]
            stamps = [request.stamp(folder, *page) for page in pages if target == "estimates"]
        made = [folder / name for s in stamps if s.holds() for name in s.products]
        place = folder.path if target == "estimates" else folder / target
        missed |= _tell(place, [path for path in made if path.suffix == ".html"])
    if absent and not returncode:
        print(
            f"\nThere is no answer for the present config and data of {', '.join(absent)}. Run "
            "`epilatent run` again, with no option that skips jobs, such as --touch or --until."
        )
    elif (results / "index.html").exists() and len(wanted) > 1 and not options.target:
        print(f"\nAll reports: {_short(results / 'index.html')}")
    sys.stdout.flush()
    folders = [results / name for name in told["requests"]] + [results] * (not missed)
    errors = [error for folder in folders for error in recorded_errors(Folder(folder))]
    for error in errors if returncode else ():
        print(f"\nError: {error.message}", file=sys.stderr)
    if not returncode:
        return Exit.OK
    if any(error.bad_input for error in errors):
        return Exit.BAD_INPUT
    gate_reached = recorded_errors(Folder(results))
    return Exit.NOT_CONVERGED if missed and gate_reached and not errors else Exit.FAILED


def _tell(folder: Path, pages: list[Path]) -> bool:
    """Print one analysis's ending. True if it fails the gate."""
    findings = read_json(folder / "findings.json")
    print(f"\n{findings['name']}: {findings['verdict']}.")
    lines = list(findings["failures"])
    answers = findings["answers"]
    is_alike = len({answer["reliance"] for answer in answers}) == 1
    for answer in answers:
        lines.append(f"{answer['cell']}{': ' * bool(answer['cell'])}{answer['text']}")
        lines += [answer["reliance"]] * (not is_alike or answer is answers[-1])
    lines += [answer.get("precision", "") for answer in answers if len(answers) == 1]
    warnings = findings["warnings"]
    lines += [f"Warning: {warning}" for warning in warnings[:_MOST_WARNINGS]]
    lines += ["More warnings are in the report and findings.json."] * (
        len(warnings) > _MOST_WARNINGS
    )
    for line in filter(None, lines):
        print(textwrap.fill(line, 98, initial_indent="  ", subsequent_indent="    "))
    for page in pages:
        print(f"  {'Report' if page.parent == folder else 'Notebook'}: {_short(page)}")
    for path in sorted(folder.glob("**/*.edited-*.ipynb")):
        print(f"  A notebook that you edited is kept as {_short(path)}")
    if not pages:
        print(f"  Results: {_short(folder)}")
    return bool(findings["failures"]) and findings["on_failure"] == "error"


def _short(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
