"""Test records, and the months in which each herd was tested."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from epilatent.arrays import Array


@dataclass(frozen=True)
class Records:
    """A row for each test, sorted by herd and then month. Herds, months and tests count from 0."""

    herd: Array
    month: Array
    test: Array
    tested: Array
    """The number of animals. A result for the whole herd is 1 reading, with 0 or 1 positives."""
    positives: Array

    def __len__(self) -> int:
        return len(self.herd)

    @property
    def columns(self) -> list[Array]:
        return [getattr(self, field.name) for field in fields(self)]

    def take(self, rows: Array) -> Self:
        return type(self)(*(column[rows] for column in self.columns))

    @cached_property
    def visits(self) -> "Visits":
        opens = (np.diff(self.herd, prepend=-1) != 0) | (np.diff(self.month, prepend=-1) != 0)
        starts = np.flatnonzero(opens)
        herd = self.herd[starts]
        positive = np.add.reduceat(self.positives, starts) > 0
        return Visits(starts, herd, self.month[starts], positive, np.diff(herd, prepend=-1) != 0)


@dataclass(frozen=True)
class Visits:
    """A row for each herd and month with at least one test."""

    starts: Array
    """The first of its records."""
    herd: Array
    month: Array
    positive: Array
    """Whether any test, or any animal, was positive."""
    is_first: Array

    @property
    def is_last(self) -> Array:
        return np.roll(self.is_first, -1)
