"""The herd model's parameters and likelihood, in NumPy, month by month."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import expit, xlogy

from epilatent.arrays import Array, Values
from epilatent.modelling.model import Problem, Units, fingerprint
from epilatent.modelling.regression import baseline, design, is_peer, normal
from epilatent.models.herd_freedom.data.study import UNTESTED, Programme
from epilatent.models.herd_freedom.settings import Settings
from epilatent.priors import FLAT, PROBABILITY, REAL, Parameter, PriorSet

type HerdProblem = Problem[Settings, Programme]


def parameters(settings: Settings, study: Programme) -> list[Parameter]:
    # Flat priors would not do for the monthly chances. With an even number of months between
    # tests, a status that flips every month fits as well as one that lasts.
    onset = [Parameter("new_infection", PROBABILITY, {"beta": [1, 10]})]
    if study.exposure:
        regression = study.exposure.regression
        intercept = Parameter("intercept", REAL, normal(-3, 2))
        onset = [
            intercept if is_peer(settings) else baseline(intercept, {"coefficient": regression}),
            *regression.coefficients("coefficient", "term", settings, peer_sd=2),
        ]
    return [
        Parameter("initial_prevalence", PROBABILITY, FLAT),
        *onset,
        Parameter("persistence", PROBABILITY, {"beta": [10, 1]}),
        Parameter("sensitivity", PROBABILITY, None, {"test": study.tests}),
        Parameter("specificity", PROBABILITY, None, {"test": study.tests}),
        *[Parameter("within_herd_prevalence", PROBABILITY, FLAT)] * study.by_animal,
    ]


def centre(study: Programme, priors: PriorSet) -> Programme:
    assert study.exposure is not None
    values = design(priors, study.exposure.matrix.values, "coefficient", "intercept")
    return replace(study, exposure=replace(study.exposure, values=values))


def positive_chances(values: Values) -> tuple[Array, Array]:
    """The chance that a reading is positive in a free and in an infected herd, by test."""
    within = np.asarray(values.get("within_herd_prevalence", 1.0))[..., None]
    if_free = 1 - values["specificity"]
    return if_free, within * values["sensitivity"] + (1 - within) * if_free


def reading_chances(
    study: Programme, values: Values, kinds: Array | slice
) -> tuple[Array, Array, Array]:
    """The chance of a month's results if free and if infected, over the larger, and its log.

    Each is shaped (reading, draw). A sample of hundreds of animals would underflow unscaled.
    """
    readings = study.histories.readings
    if_free, if_infected = (
        xlogy(readings.positives[kinds, None], chance).sum(axis=-1)
        + xlogy(readings.negatives[kinds, None], 1 - chance).sum(axis=-1)
        for chance in positive_chances(values)
    )
    larger = np.maximum(if_free, if_infected)
    with np.errstate(invalid="ignore"):
        return np.exp(if_free - larger), np.exp(if_infected - larger), larger


def new_infection(study: Programme, values: Values, rows: Array | slice) -> Array:
    """The monthly chance at these rows of the exposure, shaped (row, *draws)."""
    if not study.exposure:
        return values["new_infection"][None]
    effects = study.exposure.values[rows] @ values["coefficient"].T
    return np.asarray(expit(values["intercept"] + effects))


class Series:
    """Some of the histories under some draws. Its arrays are shaped (history, draw).

    The chances of being free and infected are both carried, as 1 − p would lose a small one.
    """

    def __init__(self, study: Programme, values: Values, which: slice | Array) -> None:
        histories = study.histories
        self.months, self.first = study.months, histories.first[which]
        self.initial, self.clearing = values["initial_prevalence"], 1 - values["persistence"]
        self.shape = (len(self.first), len(self.initial))

        # Only the rows and readings that occur here are worked out.
        self._row, rows = _renumbered(histories.row[which].T)
        self._catching = new_infection(study, values, rows)
        seen = histories.seen[which].T
        self._tested = [np.flatnonzero(month != UNTESTED) for month in seen]
        self._seen, kinds = _renumbered(seen.clip(0))
        self._if_free, self._if_infected, log_scale = reading_chances(study, values, kinds)
        self._log_scale = log_scale + histories.readings.log_ways[kinds, None]
        self.log_likelihood = np.zeros(self.shape)

    def catching(self, month: int) -> Array:
        """The chance of new infection on the step into this month."""
        return self._catching if len(self._catching) == 1 else self._catching[self._row[month]]

    def advance(self, free: Array, infected: Array, month: int) -> tuple[Array, Array]:
        caught, cleared = free * self.catching(month), infected * self.clearing
        return free - caught + cleared, infected - cleared + caught

    def weigh(self, free: Array, infected: Array, month: int) -> tuple[Array, Array, Array]:
        """Multiply by the month's results and rescale, in place.

        It returns the histories that were tested, their readings, and the divisors.
        """
        tested = self._tested[month]
        kinds = self._seen[month, tested]
        if_free = free[tested] * self._if_free[kinds]
        if_infected = infected[tested] * self._if_infected[kinds]
        total = if_free + if_infected
        with np.errstate(invalid="ignore"):
            free[tested], infected[tested] = if_free / total, if_infected / total
        return tested, kinds, total

    def forward(self) -> Iterator[tuple[Array, Array]]:
        """Each month's chances given the tests so far. It fills in `log_likelihood`."""
        self.log_likelihood[:] = 0
        free, infected = np.ones(self.shape), np.zeros(self.shape)
        for month in range(self.months):
            free, infected = self.advance(free, infected, month)
            entering = self.first == month
            free[entering], infected[entering] = 1 - self.initial, self.initial
            tested, kinds, total = self.weigh(free, infected, month)
            with np.errstate(divide="ignore"):
                self.log_likelihood[tested] += np.log(total) + self._log_scale[kinds]
            yield free, infected


def _renumbered(codes: Array) -> tuple[Array, Array]:
    places, distinct = pd.factorize(codes.ravel())
    return places.reshape(codes.shape), distinct


def log_likelihood(problem: HerdProblem, values: Values, columns: slice) -> Array:
    """Of one herd with each history."""
    series = Series(problem.study, values, columns)
    for _ in series.forward():
        pass
    return np.where(np.isnan(series.log_likelihood), -np.inf, series.log_likelihood).T


def units(problem: HerdProblem) -> Units:
    study = problem.study
    identity = fingerprint(study.herds, study.tests, study.start, *study.records.columns)
    return Units(study.histories.of_herd, np.ones(len(study.herds), dtype=int), identity)


def outcomes(study: Programme) -> tuple[Array, Array]:
    return np.arange(len(study.herds)), np.bincount(study.records.herd, study.records.positives)
