"""Are the chains in two places that both explain the data, with a valley between?

Longer chains would not settle that, and chains that all land on one side by chance would hide it.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from epilatent.arrays import Array, Values, count_draws, evenly, interval, take
from epilatent.modelling.fit import Fit, Solution
from epilatent.modelling.model import Problem
from epilatent.modelling.pointwise import affordable_draws, total_log_likelihood

REAL_WEIGHT = 0.025
"""A solution with this share of the posterior would move the end of a 95% interval."""
_VALLEY = 3.0
"""How far the log density halfway must lie below that on both sides."""
_THIN = 0.1
"""The draws halfway, as a share of those about the lesser side."""
_LEAST_DRAWS = 50


@dataclass(frozen=True)
class Rivals:
    solutions: tuple[Solution, Solution]
    origin: Array
    direction: Array
    """Together they put the first solution at 0 and the second at 1, on `_scores`."""

    def are_joined_in(self, fit: Fit[Any, Any]) -> bool:
        """Whether these chains fill the space between, so that the others had only been slow."""
        place = (_scores(fit.problem, _oriented(fit)) - self.origin) @ self.direction
        return _crowding(place) > _THIN


def _oriented(fit: Fit[Any, Any]) -> Values:
    return fit.problem.model.orient(fit.problem, fit.values)


def _scores(problem: Problem[Any, Any], values: Values) -> Array:
    return problem.priors.normal_scores(problem.priors.pack(values))


def _crowding(place: Array) -> float:
    first, between, second = ((np.abs(place - at) < 0.15).sum() for at in (0, 0.5, 1))
    return float(between / min(first, second)) if min(first, second) else 0.0


def rivals_in(fit: Fit[Any, Any]) -> Rivals | None:
    problem, chains = fit.problem, fit.record.tuning.chains
    scores = _scores(problem, _oriented(fit))
    by_chain = scores.reshape(chains, -1, scores.shape[1])
    unit = np.maximum(by_chain.var(axis=1).mean(axis=0), 1e-12)
    means = by_chain.mean(axis=1)
    apart = ((means[:, None] - means) ** 2 / unit).sum(axis=2)
    ends = means[list(np.unravel_index(apart.argmax(), apart.shape))]
    for _ in range(10):  # two-means, as a chain may have been on both sides
        gap = ends[1] - ends[0]
        origin, direction = ends[0], gap / unit / max(gap @ (gap / unit), 1e-300)
        place = (scores - origin) @ direction
        sides = [np.flatnonzero(place <= 0.5), np.flatnonzero(place > 0.5)]
        if min(map(len, sides)) < max(_LEAST_DRAWS, 2 * scores.shape[1]):
            return None
        ends = np.array([scores[side].mean(axis=0) for side in sides])
    if _crowding(place) > _THIN:
        return None

    count = min(count_draws(affordable_draws(fit, 1e7, 200, 2000)), *map(len, sides))
    some = [side[evenly(len(side), count)] for side in sides]
    heights = [_log_posterior(problem, take(fit.values, rows)).mean() for rows in some]
    theta = problem.priors.pack(_oriented(fit))
    halfway = problem.priors.unpack((theta[some[0]] + theta[some[1]]) / 2)
    if not np.median(_log_posterior(problem, halfway)) < min(heights) - _VALLEY:
        return None
    # A side's log mass is its mean log density plus its entropy, here that of a normal.
    volumes = [np.linalg.slogdet(np.atleast_2d(np.cov(scores[side].T)))[1] / 2 for side in sides]
    share = float(expit(heights[0] + volumes[0] - heights[1] - volumes[1]))
    if not REAL_WEIGHT <= share <= 1 - REAL_WEIGHT:
        return None
    first, second = (
        Solution(weight, _summary(fit, side))
        for weight, side in zip((share, 1 - share), sides, strict=True)
    )
    return Rivals((first, second) if share >= 0.5 else (second, first), origin, direction)


def _log_posterior(problem: Problem[Any, Any], values: Values) -> Array:
    """As a density over the normal scores, where the priors are standard normal."""
    prior = -(_scores(problem, values) ** 2).sum(axis=1) / 2
    return np.asarray(prior + total_log_likelihood(problem, values))


def _summary(fit: Fit[Any, Any], rows: Array) -> pd.DataFrame:
    draws = np.column_stack([fit.scalars[name][rows] for name in fit.summary.index])
    return pd.DataFrame(interval(draws), index=fit.summary.index)


def with_rivals[F: Fit[Any, Any]](fit: F, rivals: Rivals) -> F:
    found = fit.record.diagnostics
    found = replace(found, misses={"solutions": "two rival solutions"} | found.misses)
    return replace(fit, record=replace(fit.record, diagnostics=found, solutions=rivals.solutions))
