"""Screening risk factors and their lags by logistic regression, before any sampling."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr, ndtri

from epilatent.arrays import Array
from epilatent.errors import InputError
from epilatent.modelling.design_matrix import Covariate
from epilatent.modelling.merging import distinct_rows
from epilatent.modelling.model import Prepared
from epilatent.models.herd_freedom.data.exposure import Factor, Windows, matrix_of, values_at
from epilatent.models.herd_freedom.data.study import Programme
from epilatent.models.herd_freedom.settings import Settings
from epilatent.text import counted

_MOST_STEPS = 25
"""Newton's method needs a handful. It never settles where the likelihood has no maximum."""


@dataclass(frozen=True)
class Intervals:
    """Pairs of a herd's consecutive tested months, of which the first was negative."""

    herd: Array
    month: Array
    event: Array


@dataclass(frozen=True)
class Regression:
    """The intercept comes first. An estimate is NaN where it is infinite or undefined."""

    terms: tuple[str, ...]
    estimates: Array
    errors: Array
    aic: float


def intervals_of(study: Programme, infection_time: str) -> Intervals:
    visits = study.records.visits
    opens = np.flatnonzero(~visits.positive & ~visits.is_last)
    first, last = visits.month[opens], visits.month[opens + 1]
    month = {"first": first, "mid": (first + last) // 2, "last": last}[infection_time]
    return Intervals(visits.herd[opens], month, visits.positive[opens + 1])


def regress(covariates: Sequence[Covariate], event: Array) -> Regression:
    """Maximum likelihood by Newton's method, with equal rows merged."""
    rows, examples = distinct_rows(covariate.values for covariate in covariates)
    matrix = matrix_of([covariate.take(examples) for covariate in covariates])
    trials, events = np.bincount(rows), np.bincount(rows, event)
    x = np.column_stack([np.ones(len(trials)), matrix.values])
    used = np.append(True, np.ptp(matrix.values, axis=0) > 0)
    scale = np.abs(x[:, used]).max(axis=0)
    x = x[:, used] / scale

    def log_likelihood(beta: Array) -> float:
        return float(events @ (x @ beta) - trials @ np.logaddexp(0, x @ beta))

    beta = np.zeros(x.shape[1])
    height = log_likelihood(beta)
    for _ in range(_MOST_STEPS):
        chance = expit(x @ beta)
        information = (x.T * (trials * chance * (1 - chance))) @ x
        covariance = np.linalg.pinv(information, rcond=1e-15, hermitian=True)
        step = covariance @ ((events - trials * chance) @ x)
        settled = np.abs(step) < 1e-7
        if settled.all():
            break
        while (reached := log_likelihood(beta + step)) < height - 1e-9 * (1 + abs(height)):
            step /= 2
        beta, height = beta + step, reached
    rank = np.linalg.matrix_rank(x)
    settled &= rank == x.shape[1]
    estimates, errors = np.full((2, len(used)), np.nan)
    estimates[used] = np.where(settled, beta / scale, np.nan)
    errors[used] = np.where(settled, np.sqrt(np.abs(np.diag(covariance))) / scale, np.nan)
    return Regression(matrix.names, estimates, errors, float(2 * rank - 2 * height))


def scan(study: Programme, factor: Factor, lags: tuple[int, int], at: Intervals) -> pd.DataFrame:
    """A row for each window within the lags, and for each level if the factor is a category."""
    windows = Windows(factor, len(study.herds), study.months, lags[1])
    rows = []
    for lag_to in range(lags[0], lags[1] + 1):
        for lag_from in range(lags[0], lag_to + 1):
            fit = regress([windows.over((lag_from, lag_to), at.herd, at.month)], at.event)
            rows += [
                (
                    factor.covariate.name,
                    term,
                    lag_from,
                    lag_to,
                    fit.estimates[0],
                    slope,
                    se,
                    fit.aic,
                )
                for term, slope, se in zip(
                    fit.terms, fit.estimates[1:], fit.errors[1:], strict=True
                )
            ]
    columns = ["factor", "term", "lag_from", "lag_to", "intercept", "slope", "slope_se", "aic"]
    return pd.DataFrame(rows, columns=columns)


def together(study: Programme, factors: Sequence[Factor], at: Intervals) -> pd.DataFrame:
    """One regression on all the factors, each at its chosen lags."""
    covariates = [values_at(factor, len(study.herds), at.herd, at.month) for factor in factors]
    fit = regress(covariates, at.event)
    margin = ndtri(0.975) * fit.errors
    with np.errstate(over="ignore"):
        return pd.DataFrame(
            {
                "term": ["intercept", *fit.terms],
                "estimate": fit.estimates,
                "se": fit.errors,
                "odds_ratio": np.exp(fit.estimates),
                "lower": np.exp(fit.estimates - margin),
                "upper": np.exp(fit.estimates + margin),
                "p_value": 2 * ndtr(-np.abs(fit.estimates / fit.errors)),
                "intervals": len(at.event),
                "events": int(at.event.sum()),
                "aic": fit.aic,
            }
        )


def screen(
    settings: Settings, study: Programme, factors: tuple[Factor, ...]
) -> Prepared[tuple[Factor, ...]]:
    """The screening tables, and the factors with any lags that were left to the scan."""
    options = settings.options
    stated = list(options.risk_factors.items())
    if not any(one.scan_lags for _, one in stated):
        return Prepared(factors, [])
    at = intervals_of(study, options.infection_time)
    found = f"{counted(len(at.event), 'pair')} of tests that open with a negative"
    found += f", of which {int(at.event.sum()):,} close with a positive"
    if at.event.all() or not at.event.any():
        raise InputError(
            f"options.risk_factors: there is nothing to screen, as there are {found}. "
            "Remove scan_lags."
        )
    scans, chosen, notes, warnings = [], [], [f"Screening used {found}."], []
    for (name, one), factor in zip(stated, factors, strict=True):
        if one.scan_lags:
            scans.append(scan(study, factor, one.scan_lags, at))
            lowest = scans[-1].loc[scans[-1]["aic"].idxmin()]
            best = (int(lowest["lag_from"]), int(lowest["lag_to"]))
            notes.append(f"For {name}, lags {list(best)} have the lowest AIC.")
            if one.lags is None:
                factor = replace(factor, lags=best)
                warnings.append(
                    f"The lags of {name}, {list(best)}, were chosen as the best fit to these same "
                    "data, which overstates its effect. Set `lags` from what is known of the "
                    "infection."
                )
        chosen.append(factor)
    tables = {
        "lag_scan": pd.concat(scans, ignore_index=True),
        "screening": together(study, chosen, at),
    }
    return Prepared(tuple(chosen), [], notes, warnings, tables)
