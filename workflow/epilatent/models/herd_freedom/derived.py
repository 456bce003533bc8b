"""What follows from the parameters, and each herd's status: past, present and to come."""

import weakref
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from epilatent.arrays import Array, Values, Variable, chunks, count_draws, interval, ratios
from epilatent.modelling.fit import Fit
from epilatent.modelling.pointwise import affordable_draws
from epilatent.models.herd_freedom.data.study import Programme
from epilatent.models.herd_freedom.likelihood import HerdProblem, Series
from epilatent.models.herd_freedom.settings import Settings

type HerdFit = Fit[Settings, Programme]


@dataclass(frozen=True)
class Statuses:
    now: dict[str, Array]
    """By history: the mean, median and interval of the probability of infection."""
    ahead: Array
    """Shaped (history, coming month): its mean without a new test."""
    expected: Array
    """Shaped (month, draw): the expected number of infected herds, of those tested by then."""
    infected: Array
    """The same, with each herd's status drawn."""
    classed: Array
    """For each draw, the number of herds that it alone would class as infected now."""


def smooth(series: Series) -> Iterator[tuple[int, Array]]:
    """Each month's probability of infection given every test, from the last month back.

    It means nothing before a history's first test.
    """
    filtered = list(series.forward())
    # The chance of the later results under each status, up to a factor.
    if_free, if_infected = np.ones(series.shape), np.ones(series.shape)
    for month in reversed(range(series.months)):
        free, infected = filtered.pop()
        infected = infected * if_infected
        with np.errstate(invalid="ignore"):
            probability = infected / (infected + free * if_free)
        yield month, probability
        series.weigh(if_free, if_infected, month)
        catching, clearing = series.catching(month), series.clearing
        if_free, if_infected = (
            if_free * (1 - catching) + if_infected * catching,
            if_free * clearing + if_infected * (1 - clearing),
        )


def forecast(series: Series, now: Array, months: int) -> Iterator[Array]:
    """The probability of infection in each coming month, without a new test."""
    free, infected = 1 - now, now
    for month in range(series.months, series.months + months):
        free, infected = series.advance(free, infected, month)
        yield infected


def timelines(study: Programme, values: Values, herds: Array) -> Array:
    """A few herds' probabilities, shaped (draw, herd, month), with the forecast at the end."""
    series = Series(study, values, study.histories.of_herd[herds])
    past = [probability for _, probability in smooth(series)][::-1]
    whole = np.array([*past, *forecast(series, past[-1], study.forecast_months)]).T
    return np.where(np.arange(whole.shape[-1]) >= series.first[:, None], whole, np.nan)


def summarise(study: Programme, values: Values, rng: Generator, cutoff: float = 0.5) -> Statuses:
    """A few histories at a time, so that memory does not grow with draws × herds × months."""
    histories, draws = study.histories, count_draws(values)
    now = {name: np.empty(len(histories)) for name in ("mean", "median", "lower", "upper")}
    ahead = np.empty((len(histories), study.forecast_months))
    expected, infected = np.zeros((2, study.months, draws))
    classed = np.zeros(draws)
    for some in chunks(len(histories), draws * study.months, budget=1_500_000):
        series = Series(study, values, some)
        for month, probability in smooth(series):
            if month == study.months - 1:
                for name, column in interval(probability.T).items():
                    now[name][some] = column
                classed += histories.weights[some] @ (probability >= cutoff)
                coming = forecast(series, probability, study.forecast_months)
                ahead[some] = np.transpose([one.mean(axis=1) for one in coming])
            weights = histories.weights[some]
            if not (entered := series.first <= month).all():
                probability, weights = probability[entered], weights[entered]
            expected[month] += weights.astype(float) @ probability
            infected[month] += _draw_infected(probability, weights, rng)
    return Statuses(now, ahead, expected, infected, classed)


def _draw_infected(probability: Array, weights: Array, rng: Generator) -> Array:
    """Given the parameters, herds are independent. A uniform is far quicker than a binomial."""
    count = np.count_nonzero(rng.random(probability.shape) < probability, axis=0)
    if (shared := weights > 1).any():
        count += rng.binomial(weights[shared, None] - 1, probability[shared].clip(0, 1)).sum(axis=0)
    return np.asarray(count)


_KNOWN: dict[int, Statuses] = {}


def statuses_of(fit: HerdFit) -> Statuses:
    """Worked out once for a fit's tables and words, and forgotten with the fit."""
    if id(fit) not in _KNOWN:
        values = affordable_draws(fit, budget=3e7, least=200, most=4000)
        _KNOWN[id(fit)] = summarise(
            fit.problem.study, values, fit.rng("statuses"), fit.problem.settings.options.cutoff
        )
        weakref.finalize(fit, _KNOWN.pop, id(fit))
    return _KNOWN[id(fit)]


def derive(problem: HerdProblem, values: Values, rng: Generator) -> dict[str, Variable]:
    if exposure := problem.study.exposure:
        plain, regression = problem.priors.uncentred(values), exposure.regression
        derived = {
            "baseline_new_infection": Variable(expit(plain["intercept"])),
            "odds_ratio": Variable(ratios(plain["coefficient"]), {"term": regression.names}),
        }
        if regression.numbers:
            shift = regression.at_typical(problem.priors, values, "coefficient", "intercept")
            derived["typical_new_infection"] = Variable(expit(values["intercept"] + shift))
        return derived
    switching = values["new_infection"] + (1 - values["persistence"])
    settled = np.divide(
        values["new_infection"],
        switching,
        out=values["initial_prevalence"].copy(),
        where=switching > 0,
    )
    return {"long_run_prevalence": Variable(settled)}
