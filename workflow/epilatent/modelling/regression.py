"""The regression that every model with covariates uses.

Default priors must not depend on a covariate's unit or origin. So a default applies to the
intercept at the mean of the covariates, and to an effect at the mean of the numbers that it
interacts with, per standard deviation. Programs and likelihoods work with those centred values,
on a design matrix to match. A prior that the user writes is of the parameter itself, which then
stays uncentred. `PriorSet.uncentred` gives the user's units back.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, Self

import numpy as np
import pandas as pd

from epilatent.arrays import Array, Values, ratios
from epilatent.config.analysis import Analysis
from epilatent.modelling.design_matrix import Covariate, products
from epilatent.modelling.words import term
from epilatent.priors import REAL, Centring, Parameter, PriorSet
from epilatent.priors.parameters import Link
from epilatent.text import estimate, listing, named, number


@dataclass(frozen=True, eq=False)
class Regression:
    """What the covariates of a study say about the columns of its design matrix."""

    names: tuple[str, ...]
    numbers: tuple[str, ...]
    """The covariates that are numbers."""
    means: Array
    typical: Array
    """The row with every number at its mean, and every category at its reference level."""
    at_means: Array
    """Row j gives, from the coefficients, effect j with the numbers at their means."""
    scales: Array
    """1 for a level; a number's standard deviation, or the gap between its only two values."""

    @classmethod
    def of(
        cls, covariates: Mapping[str, Covariate], terms: Iterable[str], weights: Array | None = None
    ) -> Self:
        """`weights` says how many people, or herd-months, each row stands for."""
        columns = list(products(covariates, terms))
        used = {factor for factors, _ in columns for factor in factors}
        numbers = {n: c.values for n, c in covariates.items() if n in used and not c.levels}
        centre = {name: _mean(values, weights) for name, values in numbers.items()}
        spread = {name: _spread(values, centre[name], weights) for name, values in numbers.items()}
        places = {tuple(sorted(factors)): place for place, (factors, _) in enumerate(columns)}
        at_means = np.eye(len(columns))
        for place, (factors, _) in enumerate(columns):
            numeric = [i for i, factor in enumerate(factors) if factor in numbers]
            for held in (c for n in range(len(numeric)) for c in combinations(numeric, n + 1)):
                rest = tuple(sorted(factor for i, factor in enumerate(factors) if i not in held))
                if rest in places:
                    at_means[places[rest], place] += math.prod(centre[factors[i]] for i in held)
        return cls(
            names=tuple(":".join(factors) for factors, _ in columns),
            numbers=tuple(numbers),
            means=np.array([_mean(values, weights) for _, values in columns]),
            typical=np.array([math.prod(centre.get(f, 0) for f in fs) for fs, _ in columns], float),
            at_means=at_means,
            scales=np.array([math.prod(spread.get(f, 1) for f in fs) for fs, _ in columns], float),
        )

    def coefficients(
        self, name: str, dimension: str, settings: Analysis, peer_sd: float | None = None
    ) -> list[Parameter]:
        """The parameter, if there are any columns. By default, N(0, 1) for one of `scales`."""
        dims = {dimension: self.names}
        if not self.names:
            return []
        if peer_sd and is_peer(settings):
            return [Parameter(name, REAL, normal(0, peer_sd), dims)]
        defaults = tuple(normal(0, float(f"{1 / scale:.6g}")) for scale in self.scales)
        centring = Centring({name: self.at_means - np.eye(len(self.names))})
        notes = tuple(
            f"a ratio of 0.14 to 7.1 for {'the level' if scale == 1 else number(scale) + ' units'}"
            for scale in self.scales
        )
        return [Parameter(name, REAL, defaults, dims, centring=centring, notes=notes)]

    def at_typical(self, priors: PriorSet, values: Values, name: str, intercept: str) -> Array:
        """What these coefficients add to `values[intercept]`, on its link's scale, at `typical`."""
        if not self.names:
            return np.zeros(np.shape(values[intercept]))
        return np.asarray(values[name] @ design(priors, self.typical, name, intercept))

    @property
    def typical_words(self) -> str:
        """As in `a herd with …`."""
        levels = ["the reference levels"] * any("=" in name for name in self.names)
        return listing(
            [*[f"average {listing(map(named, self.numbers))}"] * bool(self.numbers), *levels]
        )

    def shown(self, summary: pd.DataFrame, name: str) -> pd.DataFrame:
        """The ratios of a summary. A number such as income is shown for a round step."""
        rows = summary.loc[summary.index.str.startswith(f"{name}["), ["median", "lower", "upper"]]
        scales = dict(zip(self.names, self.scales, strict=True))
        terms = [label.partition("[")[2][:-1] for label in rows.index]
        steps = [_step(scales.get(name, 1)) for name in terms]
        labels = [
            term(name, contrast=True)
            + f" (per {step:,.{max(0, -round(math.log10(step)))}f})" * (step != 1)
            for name, step in zip(terms, steps, strict=True)
        ]
        return pd.DataFrame(ratios(rows.mul(steps, axis=0).to_numpy()), labels, rows.columns)

    def in_words(self, summary: pd.DataFrame, name: str, most: int = 5) -> str:
        rows = self.shown(summary, name).itertuples()
        return listing((f"{estimate(*ends)} for {name}" for name, *ends in rows), most)


def _mean(values: Array, weights: Array | None) -> float:
    known = ~np.isnan(values)
    if not known.any():
        return 0.0
    return float(np.average(values[known], weights=None if weights is None else weights[known]))


def _spread(values: Array, mean: float, weights: Array | None) -> float:
    distinct = pd.unique(values[~np.isnan(values) & (True if weights is None else weights > 0)])
    if len(distinct) <= 2:
        return float(np.ptp(distinct)) if len(distinct) == 2 else 1.0
    return math.sqrt(_mean((values - mean) ** 2, weights))


def _step(scale: float) -> float:
    return 1.0 if 0.03 < scale < 30 else float(10 ** np.floor(np.log10(scale)))


def normal(mean: float, sd: float) -> dict[str, Any]:
    return {"normal": {"mean": mean, "sd": sd}}


def is_peer(settings: Analysis) -> bool:
    return settings.options.default_priors == "peer"


def baseline(
    parameter: Parameter, regressions: Mapping[str, Regression], link: Link = "identity"
) -> Parameter:
    """An intercept or a rate, whose default prior is to apply at the covariates' means."""
    weights = {name: one.means[None] for name, one in regressions.items() if one.names}
    return replace(parameter, centring=Centring(weights, link)) if weights else parameter


def cluster_sd(name: str, dims: Mapping[str, tuple[str, ...]] | None = None) -> Parameter:
    """The spread of the log odds between clusters."""
    return Parameter(name, (0, math.inf), {"half_normal": {"sd": 1}}, dims or {})


def design(priors: PriorSet, rows: Array, name: str, intercept: str) -> Array:
    """Rows of a design matrix, as they multiply the sampled values of the coefficients `name`."""
    rows = rows - priors.centring(intercept, name).sum(axis=0)
    mixing = priors.centring(name, name)
    return rows @ np.linalg.inv(np.eye(len(mixing)) + mixing) if mixing.any() else rows


def eventless_levels(
    covariates: Iterable[Covariate], events: Array, at_risk: Array, event: str
) -> list[str]:
    """A warning of each level in which nobody, or everybody, had the event."""
    found = []
    for covariate in covariates if 0 < events.sum() < at_risk.sum() else ():
        labels, stratum = covariate.strata
        if covariate.levels or len(labels) == 2:
            known = stratum >= 0
            had, total = (
                np.bincount(stratum[known], n[known], len(labels)) for n in (events, at_risk)
            )
            found += [
                f"{'All' if count else 'None'} of the {size:,.0f} with {label} {event}, so the "
                f"data limit the ratio for {covariate.name} on one side only: its size is the "
                "prior's. Merge that level with another, with read.recode."
                for label, count, size in zip(labels, had, total, strict=True)
                if size and count in (0, size) and (not count or size > 1)
            ]
    return found
