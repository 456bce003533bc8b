"""Which estimates rest on the priors, and which priors conflict with the data?

Power-scaling (Kallioinen et al. 2024) asks how far an estimate moves when the priors count a
little more or less. A flat prior is the same at any power. So each prior is also made standard
normal, and asked what share of an estimate's precision is its own: the sum of squared covariances
with those normal scores, over the estimate's variance. That is exact for a normal posterior.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from epilatent.arrays import Array, count_draws, evenly
from epilatent.inference.diagnostics import normal_scores
from epilatent.modelling.fit import Fit
from epilatent.modelling.pointwise import affordable_draws, total_log_likelihood
from epilatent.priors import Distribution
from epilatent.text import listing

SENSITIVE = 0.05
"""The threshold of Kallioinen et al."""
PRIOR_SHARE = 0.25
"""The share of an estimate's precision beyond which it leans on the priors, flat or not."""
_MOST_DRAWS = 10_000
_POWERS = (1 / 1.01, 1.01)
_COLUMNS = [
    "parameter",
    "prior_sensitivity",
    "likelihood_sensitivity",
    "shrinkage",
    "leans_on_prior",
    "strongest_prior",
    "conflict",
    "prior_share",
]


def prior_sensitivity(
    fit: Fit[Any, Any], others: Mapping[str, Array] | None = None
) -> pd.DataFrame:
    """For the summary's quantities, and for `others`, whose draws may be thinned."""
    priors, total = fit.problem.priors, count_draws(fit.values)
    kept = evenly(total, _MOST_DRAWS)
    theta = priors.pack(fit.values)
    names = list(fit.summary.index[fit.summary["sd"] > 0])
    draws = np.array([fit.scalars[name][kept] for name in names]).reshape(-1, len(kept))
    rows = _rows(fit, names, draws, theta[kept])

    # The likelihood costs more, so a large study uses fewer draws for it.
    some = affordable_draws(fit, budget=1e7, least=200, most=2000)
    kept = evenly(total, count_draws(some))
    draws = np.array([fit.scalars[name][kept] for name in names]).reshape(-1, len(kept))
    on_likelihood = _power_scale(draws, total_log_likelihood(fit.problem, some))
    for row, figure in zip(rows, on_likelihood, strict=True):
        row["likelihood_sensitivity"] = figure
    for name, own in (others or {}).items():
        if np.ptp(own):
            rows += _rows(fit, [name], own[None].astype(float), theta[evenly(total, len(own))])
    return pd.DataFrame(rows, columns=_COLUMNS)


def _rows(fit: Fit[Any, Any], names: list[str], draws: Array, theta: Array) -> list[dict[str, Any]]:
    priors = fit.problem.priors
    log_priors = priors.log_densities(theta)
    # A draw rounded onto a bound has an infinite density, which is no news about the prior.
    log_priors = np.where(np.isfinite(log_priors), log_priors, np.median(log_priors, axis=0))
    on_prior = _power_scale(draws, log_priors.sum(axis=1))

    # By rank, so that a ratio's long tail does not hide what its logarithm would show.
    scores = normal_scores(draws)
    covariances = (
        scores
        @ priors.normal_scores(theta)
        / len(theta)
        / scores.std(axis=1, keepdims=True).clip(1e-9)
    )
    shares, pulls = covariances**2, np.abs(scores @ log_priors)
    free = [
        scalar.name for scalar, is_free in zip(priors.scalars, priors.free, strict=True) if is_free
    ]
    own = {scalar.sampled: scalar.distribution for scalar in priors.scalars}
    rows = []
    for index, name in enumerate(names):
        prior, share = own.get(name), min(shares[index].sum(), 1.0)
        sensitive, shared = on_prior[index] >= SENSITIVE, share >= PRIOR_SHARE
        strongest = (
            free[shares[index].argmax()] if shared else priors.scalars[pulls[index].argmax()].name
        )
        in_tail = prior is not None and abs(prior.cdf(np.median(draws[index])) - 0.5) > 0.475
        rows.append(
            {
                "parameter": name,
                "prior_sensitivity": on_prior[index],
                "shrinkage": np.nan if prior is None else _shrinkage(prior, draws[index]),
                "leans_on_prior": bool(sensitive or shared),
                "strongest_prior": strongest * bool(sensitive or shared),
                "conflict": bool(sensitive and in_tail and prior and not prior.is_flat),
                "prior_share": share,
            }
        )
    return rows


def _power_scale(draws: Array, log_density: Array) -> Array:
    if not len(draws) or not np.ptp(log_density) > 1e-9:
        return np.zeros(len(draws))
    try:
        weights = [np.exp(array_stats.power_scale_lw(log_density, alpha=p)) for p in _POWERS]
    except ValueError:  # chains so short or stuck that there is no tail to smooth
        return np.full(len(draws), np.nan)
    lower, upper = ((w / w.sum())[None] for w in weights)
    return np.array(
        [array_stats.power_scale_sense(row[None], lower, upper, *_POWERS) for row in draws]
    )


def _shrinkage(prior: Distribution, draws: Array) -> float:
    return float(1 - draws.var() / prior.even_quantiles(200).var())


def conflict_warnings(table: pd.DataFrame) -> list[str]:
    conflicts = table.loc[table["conflict"].astype(bool), "parameter"]
    if conflicts.empty:
        return []
    return [
        f"The data conflict with the prior of {listing(conflicts)}: the posterior median is "
        "outside the prior's 95% interval, and the prior still pulls on it. Check that the prior "
        "applies to this population, or widen it."
    ]
