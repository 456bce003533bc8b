"""How the fits of an analysis, or its simulated replicates, are cut into batches."""

import math
from collections.abc import Callable

from epilatent.config.analysis import Calibration
from epilatent.config.plan import Plan

type Tell = Callable[[str], None]
"""Told how far a step has come."""


def spans(count: int, most: int) -> list[str]:
    """Even spans such as `1-25` that cover 1 to `count`, none longer than `most`."""
    parts = math.ceil(count / most)
    return [f"{count * i // parts + 1}-{count * (i + 1) // parts}" for i in range(parts)]


def indices(span: str) -> range:
    """The indices, from 0, of a span or of a batch name that ends in one."""
    first, last = span.split("-")[-2:]
    return range(int(first) - 1, int(last))


def replicates(plan: Plan, target: str) -> list[tuple[int, int | None, int]]:
    """The cell, size and number of each replicate of `planning` or `calibration`."""
    settings = plan.settings
    sizes: list[int | None] = [None]
    count = (settings.calibration or Calibration()).replicates
    if target == "planning":
        assert settings.planning is not None
        sizes, count = list(dict.fromkeys(settings.planning.sizes)), settings.planning.replicates
    # Sizes alternate, so that batches take about as long as each other.
    return [(c, size, n + 1) for c in range(len(plan)) for n in range(count) for size in sizes]


def counting(tell: Tell, place: int, total: int) -> Tell:
    """`tell`, for the fit at this place in a batch."""
    count = f"fit {place + 1} of {total}, " * (total > 1)
    return lambda detail: tell(count + detail)
