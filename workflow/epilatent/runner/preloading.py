"""Start the server that has the libraries loaded, and hand it a step. See `server`.

Every job imports this, so it imports next to nothing.
"""

import atexit
import json
import os
import signal
import socket
import struct
import sys
from pathlib import Path

_ADDRESS = "EPILATENT_SERVER"
_LIGHT_STEPS = ("gate", "index")
_KILLED = 128 + signal.SIGKILL


def start_server(reports: bool = False) -> None:
    """For the jobs that this process goes on to start. It ends when this process does."""
    import subprocess

    os.environ.pop(_ADDRESS, None)
    # Elsewhere, system libraries may not survive a fork.
    if sys.platform != "linux" or os.environ.get("EPILATENT_PRELOAD") == "0":
        return
    address = f"epilatent-{os.urandom(16).hex()}"
    command = [sys.executable, "-P", "-m", "epilatent.runner.server", *["--reports"] * reports]
    try:
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(f"\0{address}")  # an abstract name, so a killed run leaves no file
            listener.listen(socket.SOMAXCONN)
            server = subprocess.Popen(
                [*command, str(listener.fileno())],
                pass_fds=[listener.fileno()],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
    except OSError:
        return
    os.environ[_ADDRESS] = address

    @atexit.register
    def stop() -> None:
        server.kill()
        server.communicate()


def is_same_run(connection: socket.socket) -> bool:
    """Whether the other end has this user and process group.

    A cluster job on the same machine has not: it must use the resources that it was given.
    """
    credentials = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
    process, user, _ = struct.unpack("iII", credentials)
    return bool(process and user == os.geteuid() and os.getpgid(process) == os.getpgrp())


def hand_over(arguments: list[str]) -> int | None:
    """The exit status of the step as the server ran it, or None if it did not take the step."""
    if _ADDRESS not in os.environ or arguments[0] in _LIGHT_STEPS:
        return None
    request = json.dumps([arguments, str(Path.cwd()), dict(os.environ)])
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(f"\0{os.environ[_ADDRESS]}")
            if not is_same_run(connection):
                return None
            socket.send_fds(connection, [b"\n"], [0, 1, 2])
            connection.sendall(f"{request}\n".encode())
            if not connection.recv(1):
                return None
        except OSError:
            return None
        except KeyboardInterrupt:
            return 128 + signal.SIGINT
        # Ctrl-C reaches the step as well, which tidies up and then answers.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        status = connection.recv(1)
    return status[0] if status else _KILLED
