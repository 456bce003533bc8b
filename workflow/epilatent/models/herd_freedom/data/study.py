"""A control programme's prepared data, and its distinct herd histories."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from epilatent.arrays import Array
from epilatent.errors import InputError
from epilatent.modelling.merging import distinct_rows, merge
from epilatent.models.herd_freedom.data.exposure import Exposure, Factor
from epilatent.models.herd_freedom.data.follow_up import Schedule
from epilatent.models.herd_freedom.data.records import Records
from epilatent.models.herd_freedom.settings import Settings

MOST_HERD_MONTHS = 100_000_000
UNTESTED = -1


@dataclass(frozen=True)
class Readings:
    """The distinct sets of results that a herd had in one month."""

    positives: Array
    """Shaped (set, test)."""
    negatives: Array
    log_ways: Array
    """The log of the binomial coefficients, which no parameter affects."""


@dataclass(frozen=True)
class Histories:
    """Herds with the same results and risk factors in every month share one history."""

    of_herd: Array
    weights: Array
    first: Array
    """The month of each history's first test."""
    seen: Array
    """Shaped (history, month): a row of `readings`, or `UNTESTED`."""
    row: Array
    """Shaped (history, month), forecast included: a row of the exposure. 0 if there is none."""
    readings: Readings

    def __len__(self) -> int:
        return len(self.first)


@dataclass(frozen=True)
class Programme:
    herds: Array
    tests: tuple[str, ...]
    start: int
    """The calendar month of month 0."""
    months: int
    """The last of these is the month predicted."""
    forecast_months: int
    by_animal: bool
    records: Records
    schedule: Schedule
    factors: tuple[Factor, ...]
    exposure: Exposure | None
    blueprint: Settings | None = None
    """For a stated design, the settings that laid it out."""

    @property
    def terms(self) -> tuple[str, ...]:
        return self.exposure.matrix.names if self.exposure else ()

    @cached_property
    def histories(self) -> Histories:
        visits = self.records.visits
        kinds, readings = _readings(self.records, len(self.tests))
        first = visits.month[visits.is_first]
        seen = np.full((len(self.herds), self.months), UNTESTED, dtype=np.int32)
        seen[visits.herd, visits.month] = kinds
        row = np.zeros((len(self.herds), self.months + self.forecast_months), dtype=np.int32)
        if self.exposure:
            np.copyto(row, self.exposure.row, where=np.arange(row.shape[1]) > first[:, None])
        whole = np.hstack([seen, row])
        as_bytes = whole.view(f"V{whole.shape[1] * whole.itemsize}").ravel()
        kept, of_herd = merge(as_bytes)
        weights = np.bincount(of_herd)
        return Histories(of_herd, weights, first[kept], seen[kept], row[kept], readings)


def _readings(records: Records, tests: int) -> tuple[Array, Readings]:
    starts = records.visits.starts
    negatives = records.tested - records.positives
    log_ways = gammaln(records.tested + 1) - gammaln(records.positives + 1) - gammaln(negatives + 1)
    columns = [
        np.add.reduceat(count * (records.test == test), starts)
        for count in (records.positives, negatives)
        for test in range(tests)
    ]
    columns.append(np.add.reduceat(log_ways, starts))
    kinds, examples = distinct_rows(columns)
    table = np.column_stack([column[examples] for column in columns])
    return kinds, Readings(table[:, :tests], table[:, tests:-1], table[:, -1])


def refuse_too_large(herds: int, months: int) -> None:
    if herds * months > MOST_HERD_MONTHS:
        raise InputError(
            f"{herds:,} herds over {months:,} months is past the limit of {MOST_HERD_MONTHS:,} "
            "herd-months. Analyse a shorter period, or one region at a time."
        )
