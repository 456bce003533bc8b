"""Import the libraries once for a run, and fork a process for each step.

A step of a small analysis works for a fraction of a second, after seconds of imports. The fork
takes over the job's streams, folder and environment, and dies with the job, so that Snakemake
sees an ordinary command. The server itself runs no step, and so hands no state from one to the
next. A job that it does not take runs by itself, with the same results.
"""

import atexit
import contextlib
import fcntl
import gc
import json
import os
import select
import signal
import socket
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from epilatent.models import MODELS, settings_class
from epilatent.runner.preloading import is_same_run
from epilatent.runner.running import main, prepare_process

_FITTING = (
    "epilatent.steps.sampling",
    "epilatent.inference.engines.stan",
    "epilatent.checks.prior_sensitivity",
    "epilatent.steps.gathering",
)
_DRAWING = ("epilatent.reporting.figures", "matplotlib.backends.backend_pdf", "fontTools.subset")
_NOTEBOOKS = ("epilatent.reporting.notebook", "epilatent.reporting.report")
_NEEDED = {
    **dict.fromkeys(["fit", "check", "tables", "simulate"], _FITTING),
    **dict.fromkeys(["figures", "conclude"], _DRAWING),
    **dict.fromkeys(["report", "user_notebook"], _NOTEBOOKS),
}

type Request = tuple[list[str], str, dict[str, str]]


def _load(*modules: str) -> None:
    for module in modules:
        import_module(module)
    gc.freeze()  # a collection in a fork would copy every page that it looks at


def _load_for(arguments: list[str]) -> None:
    step, _, _, *rest = arguments
    _load(*_NEEDED.get(step, ()))
    if step == "fit" and rest[0].startswith("jags"):
        _load("epilatent.inference.engines.jags")


def _reap(*_: object) -> None:
    with contextlib.suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _fork_for(connection: socket.socket) -> Request | None:
    """In the fork, the job's arguments, folder and environment. In the server, None."""
    if not is_same_run(connection):
        return None
    streams = socket.recv_fds(connection, 1, 3)[1]
    try:
        with connection.makefile("rb") as file:
            request: Request = json.loads(file.readline())
        _load_for(request[0])
        # A fork copies one thread, and the locks that any other holds.
        if len(list(Path("/proc/self/task").iterdir())) > 1 or os.fork():
            return None
        for number, stream in enumerate(streams):
            os.dup2(stream, number)
        return request
    finally:
        for stream in streams:
            os.close(stream)


def _run(connection: socket.socket, request: Request) -> None:
    arguments, folder, environment = request
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    prepare_process()  # again, as the job's environment has replaced the thread limits
    tempfile.tempdir = None
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    # If the job is killed, its end of the socket closes, and SIGIO then ends this process.
    signal.signal(signal.SIGIO, signal.SIG_DFL)
    fcntl.fcntl(connection, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(connection, fcntl.F_SETFL, os.O_ASYNC)
    connection.sendall(b"\n")

    status = 1

    @atexit.register  # first, so that it follows the step's own handlers
    def answer() -> None:
        with contextlib.suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
        connection.sendall(bytes([status]))
        os._exit(status)  # taking the libraries apart would cost more than many steps do

    status = main(*arguments, preloaded=True)


def serve(listener: socket.socket, reports: bool) -> None:
    """Until standard input closes, which it does when the run ends in any way."""
    os.environ["JE_ARROW_MALLOC_CONF"] = "background_thread:false"
    prepare_process()
    # Settings first: for each of their modules, Pydantic searches all that are loaded.
    for name in MODELS:
        settings_class(name).model_rebuild()
    _load("epilatent.steps.preparation", *(f"epilatent.models.{name}.model" for name in MODELS))
    signal.signal(signal.SIGCHLD, _reap)
    later = [*_FITTING, *(_DRAWING + _NOTEBOOKS) * reports]  # loaded while no job waits
    watched = [listener, sys.stdin]
    while sys.stdin not in (ready := select.select(watched, [], [], 0 if later else None)[0]):
        if not ready:
            _load(later.pop(0))
            continue
        connection, request = listener.accept()[0], None
        with contextlib.suppress(OSError, ValueError):  # the job has gone, or will run by itself
            request = _fork_for(connection)
        if request:
            listener.close()
            return _run(connection, request)
        connection.close()


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[-1])), "--reports" in sys.argv)
