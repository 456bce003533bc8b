"""A line on the terminal now and then, while a long job works."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

INTERVAL = 10.0
"""Seconds before the first line. Later ones come more slowly."""


@contextmanager
def reporting(title: str) -> Iterator[Callable[[str], None]]:
    """Gives a function to tell how far the job has come."""
    latest, finished, start = ["starting"], threading.Event(), time.monotonic()

    def report() -> None:
        while not finished.wait(min(120, max(INTERVAL, (time.monotonic() - start) / 5))):
            line = f"{title}: {latest[0]} ({time.monotonic() - start:.0f} s)"
            if not os.environ.get("EPILATENT_BAR"):
                print(line, file=sys.stderr, flush=True)

    threading.Thread(target=report, daemon=True).start()
    try:
        yield lambda detail: latest.__setitem__(0, detail)
    finally:
        finished.set()
