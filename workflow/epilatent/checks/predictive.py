"""Posterior predictive checks: does the fitted model produce data like ours?"""

from typing import Any

import numpy as np
import pandas as pd

from epilatent.arrays import Array, count_draws, take
from epilatent.modelling.fit import Fit
from epilatent.modelling.pointwise import affordable_draws
from epilatent.text import counted, listing, number

FALSE_ALARM = 0.025
"""The chance that a model that fits has any statistic flagged. Reusing the data lowers it."""


def _simulated(fit: Fit[Any, Any]) -> pd.DataFrame:
    problem, rng = fit.problem, fit.rng("fit checks")
    model = problem.model
    observed = model.statistics(problem, problem.study)
    values = affordable_draws(fit, budget=1e7, least=100, most=400)
    rows = [list(observed.values())]
    for draw in range(count_draws(values)):
        study = model.simulation.simulate(problem, take(values, draw), rng)
        statistics = model.statistics(problem, study)
        rows.append([statistics[name] for name in observed])
    return pd.DataFrame(rows, columns=list(observed))


def fit_checks(fit: Fit[Any, Any]) -> pd.DataFrame:
    statistics = (fit.problem.model.replicates or _simulated)(fit)
    table = statistics.to_numpy(float)
    real, simulated = table[0], table[1:]
    # Ties count half, and the real data count as one more replicate.
    below = (table < real).mean(axis=0) + (table == real).mean(axis=0) / 2
    lower, upper = np.quantile(simulated, [0.025, 0.975], axis=0)
    return pd.DataFrame(
        {
            "statistic": list(statistics),
            "observed": real,
            "expected": simulated.mean(axis=0),
            "lower": lower,
            "upper": upper,
            "p_value": 2 * np.minimum(below, 1 - below),
            "flagged": flag_outliers(table),
        }
    )


def flag_outliers(table: Array) -> Array:
    """Which statistics of row 0 stand out, judged against each other row's most extreme one.

    This is Westfall and Young's max-T. It holds the chance of any false flag at `FALSE_ALARM`,
    however many statistics there are and however they are correlated.
    """
    if not table.size:
        return np.zeros(0, dtype=bool)
    # Roots steady the variance of counts; otherwise rare ones would set the threshold alone.
    is_count = ((table >= 0) & (table == np.round(table))).all(axis=0)
    steadied = np.where(is_count, np.sqrt(np.abs(table) + 3 / 8), table)
    spread = np.maximum(steadied.std(axis=0), np.where(is_count, 0.4, 1e-12))
    distance = np.abs(steadied - steadied.mean(axis=0)) / spread
    return np.asarray((distance.max(axis=1)[:, None] >= distance[0]).mean(axis=0) <= FALSE_ALARM)


def misfit_warnings(fit: Fit[Any, Any], checks: pd.DataFrame, bounded: bool = False) -> list[str]:
    """`bounded` is whether a posterior piles against a bound, which is then the likeliest cause."""
    flagged = checks[checks["flagged"]]
    if flagged.empty:
        return []
    surprise = (flagged["observed"] - flagged["expected"]).abs() / (
        flagged["upper"] - flagged["lower"] + 1e-9
    )
    examples = [
        f"{row.statistic} ({row.observed:,.6g} observed, about {number(row.expected, 2)} expected)"
        for row in flagged.loc[surprise.sort_values(ascending=False).index].itertuples()
    ]
    advice = fit.problem.model.wording.advice(fit.problem, list(flagged["statistic"]))
    first = "The likeliest cause is the prior's bound, so widen that first. " * bounded
    return [
        f"The model does not reproduce the data in {counted(len(flagged), 'respect')}: "
        f"{listing(examples, most=4)}. {first}{advice}"
    ]
