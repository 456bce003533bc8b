"""A model's log-likelihood over many draws, in bounded memory."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from epilatent.arrays import Array, Values, chunks, count_draws, take
from epilatent.modelling.fit import Fit
from epilatent.modelling.model import Problem


def affordable_draws(
    fit: Fit[Any, Any], budget: float, least: int, most: int, cost: int | None = None
) -> Values:
    """As many draws as `budget` array elements allow. A draw's `cost` defaults to the model's."""
    if cost is None:
        cost = fit.problem.model.cost(fit.problem.study)
    return fit.thinned(int(np.clip(budget / max(cost, 1), least, most)))


def blocks(
    problem: Problem[Any, Any], values: Values, columns: int
) -> Iterator[tuple[slice, Array]]:
    """The log-likelihood of all the draws, a few columns at a time."""
    model, draws = problem.model, count_draws(values)
    each = -(-model.cost(problem.study) // max(columns, 1))
    # Wide enough for NumPy to be quick, however many draws there are.
    for block in chunks(columns, each * min(draws, 50) + draws):
        parts = [
            model.log_likelihood(problem, take(values, some), block)
            for some in chunks(draws, each * (block.stop - block.start))
        ]
        yield block, np.concatenate(parts)


def total_log_likelihood(problem: Problem[Any, Any], values: Values) -> Array:
    weights = problem.model.units(problem).weights
    total = np.zeros(count_draws(values))
    for columns, block in blocks(problem, values, len(weights)):
        seen = weights[columns] > 0  # an impossible outcome that nobody had is no −∞
        total += (block[:, seen] * weights[columns][seen]).sum(axis=1)
    return total
