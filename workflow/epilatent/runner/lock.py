"""One run at a time in a results folder.

Snakemake's own lock covers one working directory, and outlives a killed run. This one covers
the results wherever the run was started, and the system frees it when the run ends.
filelock would stop a run on a cluster file system that has no locks.
"""

from pathlib import Path
from typing import IO

from epilatent.errors import InputError


def hold(results: Path) -> IO[str]:
    """Lock the folder until the file that is returned is closed."""
    import fcntl  # Windows has none, and is told so before this

    try:
        results.mkdir(parents=True, exist_ok=True)
        file = (results / ".lock").open("a")
    except OSError as error:
        raise InputError(
            f"Cannot write to {results}: {error.strerror}. Choose another folder with results:."
        ) from None
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        raise InputError(
            f"Another run is writing to {results}. Wait for it to end, or give this one a folder "
            "of its own with results:."
        ) from None
    except OSError:
        pass  # some cluster file systems have no locks; Snakemake's still applies
    return file
