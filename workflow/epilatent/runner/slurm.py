"""Keep a run on Slurm from waiting for ever.

The plugin waits for any job that its status command does not list. It polls at intervals that grow
to three minutes, and `squeue` forgets a finished job after `MinJobAge` seconds. The plugin's own
guard is tied to the first interval, which our profile makes short, and it takes any `sacct` on the
PATH for one that works.
"""

import re
import subprocess

from epilatent.errors import InputError

_LONGEST_WAIT = 180 + 60
"""Seconds between two polls, and the most that one may take."""


def _output(*command: str) -> str | None:
    try:
        return subprocess.check_output(command, text=True, timeout=60, stderr=subprocess.DEVNULL)
    except (OSError, subprocess.SubprocessError):
        return None


def status_command(wanted: str) -> str:
    """`wanted` if it will see every job end, or else the one that will."""
    stated = re.search(r"MinJobAge *= *(\d+)", _output("scontrol", "show", "config") or "")
    age = int(stated[1]) if stated else None
    remembers = age is not None and (age == 0 or age >= _LONGEST_WAIT)  # 0 is for ever
    if wanted == "squeue" and remembers:
        return wanted
    if _output("sacct", "--noheader", "--allocations", "--starttime=now") is not None:
        return "sacct"
    if remembers or age is None:
        return "squeue"
    raise InputError(
        f"This Slurm has no accounting, and forgets a finished job after {age} s, so a run could "
        f"wait for ever. Ask for a MinJobAge of {_LONGEST_WAIT} or more, or run all in one job: "
        "sbatch --cpus-per-task 8 --wrap 'epilatent run --cores 8'."
    )
