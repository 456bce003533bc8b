"""What the fit check compares: results by test and period, and their runs and switches."""

import numpy as np

from epilatent.models.herd_freedom.data.months import as_dates
from epilatent.models.herd_freedom.data.study import Programme
from epilatent.models.herd_freedom.likelihood import HerdProblem

_LONG_RUN = 6
_PERIODS = 3


def statistics(problem: HerdProblem, study: Programme) -> dict[str, float]:
    return _by_test(study) | _by_period(study) | _runs(study)


def _by_test(study: Programme) -> dict[str, float]:
    records, positive = study.records, study.records.positives > 0
    counted = {"positive results": positive}
    if study.by_animal:
        counted = {
            "positive animals": records.positives,
            "samples with a positive animal": positive,
            "samples with most animals positive": 2 * records.positives > records.tested,
        }
    found = {
        f"{test}: {name}": count
        for name, weights in counted.items()
        for test, count in zip(
            study.tests, np.bincount(records.test, weights, len(study.tests)), strict=True
        )
    }
    # How many follow-ups there are is itself an outcome.
    for test in {rule.test: None for rule in study.schedule.follow_ups}:
        found[f"{study.tests[test]}: negative results"] = np.sum(~positive & (records.test == test))
    mixed = np.logical_or.reduceat(~positive, records.visits.starts) & records.visits.positive
    return found | {"months in which a herd's tests disagree": float(mixed.sum())}


def _by_period(study: Programme) -> dict[str, float]:
    visits = study.records.visits
    counts = np.bincount(visits.month, visits.positive, study.months)
    found: dict[str, float] = {}
    for months in np.array_split(np.arange(study.months), min(_PERIODS, study.months)):
        first, last = as_dates(study.start + months[[0, -1]])
        found[f"positive months from {first} to {last}"] = counts[months].sum()
    return found


def _runs(study: Programme) -> dict[str, float]:
    """A run is a herd's consecutive tested months with the same result."""
    visits = study.records.visits
    switch = ~visits.is_first & (visits.positive != np.roll(visits.positive, 1))
    starts = np.flatnonzero(switch | visits.is_first)
    length, positive = np.diff(starts, append=len(switch)), visits.positive[starts]
    opens = visits.is_first[starts]
    closes = np.roll(opens, -1)
    lone, long = (length == 1) & ~opens & ~closes, length >= _LONG_RUN
    flags = {
        "switches from negative to positive": ~opens & positive,
        "switches from positive to negative": ~opens & ~positive,
        "lone positives between negatives": lone & positive,
        "lone negatives between positives": lone & ~positive,
        f"runs of {_LONG_RUN} or more positives": long & positive,
        f"runs of {_LONG_RUN} or more negatives": long & ~positive,
        "herds never positive": opens & closes & ~positive,
        "herds always positive": opens & closes & positive,
        "herds with 3 or more switches": np.bincount(visits.herd, switch) >= 3,
    }
    return {name: float(np.count_nonzero(flag)) for name, flag in flags.items()}
