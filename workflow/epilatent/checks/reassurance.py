"""May we say that the answer rests on the data? Which of its digits does the sampling support?"""

import math
from typing import Any

import numpy as np
import pandas as pd

from epilatent.modelling.fit import Fit
from epilatent.text import counted, listing, number, points

RESTS = "These estimates rest on the data: the weight given to the priors hardly moves them."
_PILED = 0.13
"""From a bound to the nearest end of the 95% interval, in interquartile ranges, if the bound cuts
off about a fifteenth of a normal posterior."""
_FEWEST_UNITS = 10
_ENDS = {"median": "median", "lower": "lower limit", "upper": "upper limit"}


def piled_at_bounds(fit: Fit[Any, Any]) -> list[str]:
    """Power-scaling cannot see a bound, and the model's advice would blame something else."""
    priors, found = fit.problem.priors, []
    for parameter in priors.parameters:
        for place in priors.positions[parameter.name].flat:
            scalar = priors.scalars[place]
            prior = scalar.distribution
            bounds = (scalar.distribution.lower, scalar.distribution.upper)
            if prior.is_fixed or bounds == parameter.support:
                continue
            low, first, third, high = np.quantile(
                fit.scalars[scalar.sampled], [0.025, 0.25, 0.75, 0.975]
            )
            near = [
                gap < _PILED * (third - first) for gap in (low - prior.lower, prior.upper - high)
            ]
            # Near both, the posterior is the prior, which the reassurance says by itself.
            for side, bound, natural, is_near in zip(
                ("lower", "upper"), bounds, parameter.support, near, strict=True
            ):
                if is_near and bound != natural and not all(near):
                    found.append(
                        f"{scalar.name} piles up against the {side} bound of its "
                        f"{'default ' * scalar.is_default}prior, {bound:g}: the data would take it "
                        "further, so the bound shapes the estimates. Widen "
                        f"priors.{parameter.name}, unless that bound is certain."
                    )
    return found


def too_small(fit: Fit[Any, Any]) -> list[str]:
    model = fit.problem.model
    size = model.simulator.size(fit.problem.study) if model.simulator else _FEWEST_UNITS
    return [
        f"The number of {model.unit} is only {size}, which is too few to tell much: the estimates "
        "are mostly the priors'."
    ] * (size < _FEWEST_UNITS)


def reliance(fit: Fit[Any, Any], table: pd.DataFrame, quoted: list[str], doubted: bool) -> str:
    """A sentence to stand beside the answer. `doubted` is whether a warning speaks against it."""
    rows = table[table["parameter"].isin(quoted)]
    leaning = rows[rows["leans_on_prior"].astype(bool)]
    if rows.empty or not fit.record.diagnostics.converged:
        return ""
    if leaning.empty and doubted:
        return "The priors may shape these estimates: see the warnings."
    if leaning.empty:
        return RESTS
    one = len(leaning) == 1
    names = listing(map(fit.words, _by_variable(leaning["parameter"], rows["parameter"])), most=5)
    return (
        f"The estimate{'' if one else 's'} of {names} lean{'s' if one else ''} on the priors, most "
        f"of all on that of {fit.words(leaning['strongest_prior'].mode()[0])}: other reasonable "
        "priors would give other figures."
    )


def _by_variable(names: pd.Series, every: pd.Series) -> list[str]:
    """`sensitivity` stands for its elements, where there are several and all are named."""
    stems, totals = names.str.partition("[")[0], every.str.partition("[")[0].value_counts()
    whole = stems.map(stems.value_counts()).eq(stems.map(totals)) & (stems.map(totals) > 1)
    return list(dict.fromkeys(stems.where(whole, names)))


def precision(fit: Fit[Any, Any], headline: list[str]) -> str:
    """Of the figures whose Monte Carlo error is over half of their last digit. Call it once the
    answer has been put in words."""
    unsupported = []
    for name in headline:
        row, percent = fit.summary.loc[name], name in fit.percentages
        for end, words in _ENDS.items():
            value, error = abs(row[end]), row[f"mcse_{end}"]
            if 0 < value < math.inf and error > 0:
                digit = 10.0 ** (math.floor(math.log10(value)) - (1 if percent else 2))
                shown = points(error, 1) if percent else number(error, 1)
                if error > digit / 2:
                    width = max(row["upper"] - row["lower"], error)
                    unsupported.append((error / width, f"{words} of {fit.words(name)}", shown))
    if not unsupported or not fit.record.diagnostics.converged:
        return ""
    _, worst, error = max(unsupported)
    return (
        f"Monte Carlo error leaves the last digit of {counted(len(unsupported), 'figure')} "
        f"uncertain: another seed would move the {worst} by about {error}."
    )
