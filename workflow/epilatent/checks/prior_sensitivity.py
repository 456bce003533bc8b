"""Which estimates rest on the priors, and which priors conflict with the data?

Power-scaling (Kallioinen et al. 2024) asks how far an estimate moves when the priors count a
little more or less. A flat prior is the same at any power, so it is taken to matter where
the data hardly shrank it, or where more of them would not: on the ridge of an unidentified model.
"""

from typing import Any

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from epilatent.arrays import Array, count_draws, evenly
from epilatent.modelling.fit import Fit
from epilatent.modelling.pointwise import affordable_draws, total_log_likelihood
from epilatent.priors import Distribution
from epilatent.text import listing

SENSITIVE = 0.05
"""The threshold of Kallioinen et al."""
LITTLE_LEARNT = 0.5
"""Shrinkage below this: the data did not even halve a flat prior's variance."""
UNMOVED = 0.04
"""Likelihood sensitivity below this: more data would hardly help. About 0.1 is usual."""
_POWERS = (1 / 1.01, 1.01)
_COLUMNS = [
    "parameter",
    "prior_sensitivity",
    "likelihood_sensitivity",
    "shrinkage",
    "leans_on_prior",
    "strongest_prior",
    "conflict",
]


def prior_sensitivity(fit: Fit[Any, Any]) -> pd.DataFrame:
    priors = fit.problem.priors
    names = list(fit.summary.index[fit.summary["sd"] > 0])
    draws = np.array([fit.scalars[name] for name in names]).reshape(-1, count_draws(fit.values))
    log_priors = priors.log_densities(priors.pack(fit.values))
    # A draw rounded onto a bound has an infinite density, which is no news about the prior.
    log_priors = np.where(np.isfinite(log_priors), log_priors, np.median(log_priors, axis=0))
    on_prior = _power_scale(draws, log_priors.sum(axis=1))

    # The likelihood costs more, so a large study uses fewer draws for it.
    some = affordable_draws(fit, budget=1e7, least=200, most=2000)
    kept = evenly(draws.shape[1], count_draws(some))
    on_likelihood = _power_scale(draws[:, kept], total_log_likelihood(fit.problem, some))

    own = {scalar.sampled: scalar.distribution for scalar in priors.scalars}
    pull = np.abs((draws - draws.mean(axis=1, keepdims=True)) @ log_priors)
    rows = []
    for index, name in enumerate(names):
        prior, sensitive = own.get(name), on_prior[index] >= SENSITIVE
        shrinkage = np.nan if prior is None else _shrinkage(prior, draws[index])
        unlearnt = shrinkage < LITTLE_LEARNT or on_likelihood[index] < UNMOVED
        echoes = prior is not None and prior.is_flat and unlearnt
        in_tail = prior is not None and abs(prior.cdf(np.median(draws[index])) - 0.5) > 0.475
        strongest = priors.scalars[pull[index].argmax()].name if sensitive else name * bool(echoes)
        conflict = bool(sensitive and in_tail and prior and not prior.is_flat)
        figures = (on_prior[index], on_likelihood[index], shrinkage)
        rows.append((name, *figures, bool(sensitive or echoes), strongest, conflict))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _power_scale(draws: Array, log_density: Array) -> Array:
    if not len(draws) or np.ptp(log_density) < 1e-9:
        return np.zeros(len(draws))
    weights = [np.exp(array_stats.power_scale_lw(log_density, alpha=power)) for power in _POWERS]
    lower, upper = ((w / w.sum())[None] for w in weights)
    return np.array(
        [array_stats.power_scale_sense(row[None], lower, upper, *_POWERS) for row in draws]
    )


def _shrinkage(prior: Distribution, draws: Array) -> float:
    return float(1 - draws.var() / prior.even_quantiles(200).var())


def reliance(table: pd.DataFrame, headline: list[str]) -> str:
    """A sentence to stand beside the headline estimates."""
    rows = table[table["parameter"].isin(headline)]
    leaning = rows[rows["leans_on_prior"].astype(bool)]
    if rows.empty:
        return ""
    if leaning.empty:
        return "These estimates rest on the data: the weight given to the priors hardly moves them."
    one = len(leaning) == 1
    names = listing(_by_variable(leaning["parameter"], rows["parameter"]))
    return (
        f"The estimate{'' if one else 's'} of {names} "
        f"lean{'s' if one else ''} on the priors, most of all on that of "
        f"{leaning['strongest_prior'].mode()[0]}: other reasonable priors would give other figures."
    )


def _by_variable(names: pd.Series, every: pd.Series) -> list[str]:
    """`sensitivity` stands for its elements, where there are several and all are named."""
    stems, totals = names.str.partition("[")[0], every.str.partition("[")[0].value_counts()
    whole = stems.map(stems.value_counts()).eq(stems.map(totals)) & (stems.map(totals) > 1)
    return list(dict.fromkeys(stems.where(whole, names)))


def conflict_warnings(table: pd.DataFrame) -> list[str]:
    conflicts = table.loc[table["conflict"].astype(bool), "parameter"]
    if conflicts.empty:
        return []
    return [
        f"The data conflict with the prior of {listing(conflicts)}: the posterior median is "
        "outside the prior's 95% interval, and the prior still pulls on it. Check that the prior "
        "applies to this population, or widen it."
    ]
