"""Run one step, with its log, and explain a failure.

`configure` reads the config from standard input.
The log gets the detail; the terminal gets one message, and never a traceback.
"""

import atexit
import gc
import logging
import os
import sys
from importlib import import_module
from pathlib import Path

from epilatent.errors import GateError, InputError
from epilatent.results.folder import Folder
from epilatent.results.status import StepError, record_error
from epilatent.runner.progress import reporting
from epilatent.steps.request import SHARED_STEPS, Request, configure, shared_stamp

_MODULES = {
    "prepare": "preparation",
    "priors": "preparation",
    "compile_program": "sampling",
    "fit": "sampling",
    "check": "gathering",
    "tables": "gathering",
    "figures": "presentation",
    "report": "presentation",
    "user_notebook": "presentation",
    "index": "presentation",
    "gate": "gate",
    "simulate": "simulating",
    "conclude": "simulating",
}

log = logging.getLogger("epilatent")


def run(step: str, folder: Folder, arguments: list[str]) -> None:
    if step == "configure":
        configure(folder, sys.stdin.read())
        return
    # Taken first: an input that changes during the step must leave the stamp out of date.
    if step in SHARED_STEPS:
        stamp = shared_stamp(folder, step, *arguments)
    else:
        request = Request.stored(folder)
        stamp = request.stamp(folder, step, *arguments)
        if step == "fit":
            request.refuse_others(folder, [("prepare",)])
        elif step in ("check", "tables"):
            request.refuse_others(folder, [("fit", batch) for batch in arguments])
        elif step == "conclude":
            request.refuse_others(folder, [("simulate", arguments[0], s) for s in arguments[1:]])
    function = getattr(import_module(f"epilatent.steps.{_MODULES[step]}"), step)
    if step in ("fit", "simulate"):
        with reporting(f"{folder.path.name} ({stamp.job})") as tell:
            function(folder, *arguments, tell=tell)
    else:
        function(folder, *arguments)
    stamp.write()


def explain(error: Exception, step: str, folder: Folder, log_file: str) -> str:
    if isinstance(error, InputError | GateError):
        return str(error)
    cause = f"{type(error).__name__}: {error}".strip()[-600:]
    if isinstance(error, OSError) and error.strerror:
        return (
            f"{folder.path.name}: {step} stopped: {error.strerror}. Check the free space and "
            f"permissions of {folder.path}, then run again: finished work is kept."
        )
    return f"{folder.path.name}: {step} stopped. {cause}\nThe details are in {log_file}."


def prepare_process() -> None:
    """Call this before NumPy is imported."""
    # Sums in a threaded BLAS depend on the number of threads, and results must not.
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    # Imports make millions of objects and no garbage; searching them takes a fifth of a short job.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def main(step: str, log_file: str, path: str, *arguments: str, preloaded: bool = False) -> int:
    folder = Folder(Path(path))
    logging.raiseExceptions = False  # the log may be on the disk that is full
    try:
        logging.basicConfig(
            filename=log_file, filemode="w", encoding="utf-8", format="%(asctime)s %(message)s"
        )
        logging.captureWarnings(True)
        log.setLevel(logging.INFO)
        log.info("%s started as %sprocess %d", step, "preloaded " * preloaded, os.getpid())
        run(step, folder, list(arguments))
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        message = explain(error, step, folder, log_file)
        if log.hasHandlers():
            log.error(message, exc_info=not isinstance(error, InputError | GateError))
        found = StepError(message, isinstance(error, InputError))
        recorded = record_error(folder, Path(log_file).stem, found)
        # `epilatent run` tells it at the end instead, where it cannot scroll away.
        if not (recorded and os.environ.get("EPILATENT_LAUNCHED")):
            print(f"\nError: {message}\n", file=sys.stderr)
        return 1
    log.info("%s finished", step)
    return 0
