"""PSIS-LOO and DIC, between fits of the same observations."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from epilatent.arrays import Array, count_draws
from epilatent.modelling.fit import Fit
from epilatent.modelling.model import Units
from epilatent.modelling.pointwise import affordable_draws, blocks


@dataclass(frozen=True)
class Score:
    """How well one fit predicts a unit that it has not seen."""

    units: Units
    elpd: Array
    """For each column of the log-likelihood."""
    p_loo: float
    high_pareto_k: int
    max_pareto_k: float
    pareto_k_limit: float
    mean_deviance: float
    pd: float


def score(fit: Fit[Any, Any]) -> Score:
    from arviz_stats.base import array_stats

    units = fit.problem.model.units(fit.problem)
    weights = units.weights
    values = affordable_draws(fit, budget=5e7, least=500, most=4000)
    draws = count_draws(values)
    elpd, within_sample, pareto_k = np.zeros((3, len(weights)))
    total = np.zeros(draws)
    for columns, block in blocks(fit.problem, values, len(weights)):
        within_sample[columns] = logsumexp(block, axis=0) - np.log(draws)
        log_weights = np.zeros(block.shape)
        # A merged row stands for many units, and one of them is left out: hence weight 1 here.
        for place in np.flatnonzero(weights[columns]):
            column, one = columns.start + place, block[:, place]
            total += weights[column] * one
            if np.ptp(one) > 1e-9:
                try:
                    log_weights[:, place], pareto_k[column] = array_stats.psislw(one)
                except ValueError:  # chains so short or stuck that there is no tail to smooth
                    log_weights[:, place], pareto_k[column] = -one, np.inf
        elpd[columns] = logsumexp(log_weights + block, axis=0) - logsumexp(log_weights, axis=0)
    elpd[weights == 0] = within_sample[weights == 0] = 0  # what nobody showed may be impossible
    # A model may report the deviance that its field quotes, conditional on latent effects.
    deviance = fit.values.get("deviance", -2 * total)
    limit = min(1 - 1 / np.log10(draws), 0.7)  # ArviZ's (Vehtari et al. 2024)
    return Score(
        units=units,
        elpd=elpd,
        p_loo=float(weights @ (within_sample - elpd)),
        high_pareto_k=int(weights[~(pareto_k <= limit)].sum()),
        max_pareto_k=float(pareto_k.max(initial=-np.inf)),
        pareto_k_limit=float(limit),
        mean_deviance=float(deviance.mean()),
        pd=float(deviance.var(ddof=1) / 2),
    )


def _sum_and_error(by_unit: Array, counts: Array) -> tuple[float, float]:
    total, units = counts @ by_unit, counts.sum()
    variance = counts @ (by_unit - total / units) ** 2 / max(units - 1, 1)
    return float(total), float(np.sqrt(units * variance))


def rank(scores: Sequence[Score]) -> pd.DataFrame:
    """Rank fits of the same observations, best first. The index is the place in `scores`."""
    if len({one.units.fingerprint for one in scores}) > 1:
        raise ValueError("only fits of the same observations can be compared")
    counts = scores[0].units.counts
    best = max(scores, key=lambda one: counts @ one.elpd[one.units.rows])
    rows = []
    for one in scores:
        by_unit = one.elpd[one.units.rows]
        elpd, error = _sum_and_error(by_unit, counts)
        difference, difference_error = _sum_and_error(by_unit - best.elpd[best.units.rows], counts)
        rows.append(
            {
                "elpd_loo": elpd,
                "se": error,
                "elpd_diff": difference,
                "se_diff": difference_error,
                "p_loo": one.p_loo,
                "max_pareto_k": one.max_pareto_k,
                "high_pareto_k": one.high_pareto_k,
                "warning": one.high_pareto_k > 0,
                "dic": one.mean_deviance + one.pd,
                "pd": one.pd,
                "pareto_k_limit": one.pareto_k_limit,
            }
        )
    table = pd.DataFrame(rows).sort_values("elpd_loo", ascending=False, kind="stable")
    table.insert(0, "rank", np.arange(len(table)) + 1)
    return table
