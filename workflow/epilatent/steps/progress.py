"""A line on the terminal now and then, while a long job works."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

INTERVAL = 10.0
"""Seconds before the first line. Later ones come more slowly."""


@dataclass
class Progress:
    title: str
    total: int
    done: int = 0
    detail: str = ""
    """How far the present fit has come."""

    def note(self, detail: str) -> None:
        self.detail = detail

    def advance(self) -> None:
        self.done, self.detail = self.done + 1, ""

    def __str__(self) -> str:
        count = f"fit {min(self.done + 1, self.total)} of {self.total}" * (self.total > 1)
        return f"{self.title}: {', '.join(filter(None, [count, self.detail])) or 'sampling'}"


@contextmanager
def reporting(title: str, total: int) -> Iterator[Progress]:
    progress, finished, start = Progress(title, total), threading.Event(), time.monotonic()

    def report() -> None:
        while not finished.wait(min(120, max(INTERVAL, (time.monotonic() - start) / 5))):
            print(f"{progress} ({time.monotonic() - start:.0f} s)", file=sys.stderr, flush=True)

    threading.Thread(target=report, daemon=True).start()
    try:
        yield progress
    finally:
        finished.set()
