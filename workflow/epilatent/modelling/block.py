"""For JAGS: all the parameters, updated as one block.

Where they trade off closely, JAGS's usual updates of one at a time barely move. Written as their
priors' quantiles at a multivariate normal, they get its adaptive Metropolis sampler instead,
which learns their correlations and takes one likelihood for each iteration.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import betainc, logit, ndtr, ndtri

from epilatent.arrays import Array, Point
from epilatent.priors import Distribution, PriorSet
from epilatent.priors.distribution import Family

_FAMILIES: tuple[Family, ...] = ("uniform", "beta", "normal", "logit_normal")
_SIZES = range(5, 31)
"""Fewer parameters mix well one at a time, and a random walk among more is slow."""


@dataclass(frozen=True)
class Block:
    priors: PriorSet
    places: Array
    """In theta, sorted by the prior's family."""

    @property
    def _each(self) -> list[Distribution]:
        return [self.priors.scalars[place].distribution for place in self.places]

    def data(self) -> dict[str, Any]:
        rows = [[at + 1, *_levels(one)] for at, one in zip(self.places, self._each, strict=True)]
        families = [one.family for one in self._each]
        size = max(len(rows), 2)  # JAGS has no empty arrays
        return {
            "block": np.array(rows or [[0.0] * 5]),
            "block_end": np.cumsum([families.count(family) for family in _FAMILIES]),
            "block_mean": np.zeros(size),
            "block_precision": np.eye(size),
        }

    def initial(self, start: Point, rng: Generator) -> dict[str, Any]:
        theta = self.priors.pack(start)[self.places]
        levels = [one.cdf(value) for one, value in zip(self._each, theta, strict=True)]
        return {"score": ndtri(levels)} if levels else {}


def _levels(prior: Distribution) -> list[float]:
    """The family's two numbers, and its distribution function at the prior's two bounds."""
    bounds = np.array([prior.lower, prior.upper])
    if prior.family == "uniform":
        return [prior.lower, prior.upper, 0, 1]
    if prior.family == "beta":
        return [prior.a, prior.b, *betainc(prior.a, prior.b, bounds)]
    bounds = logit(bounds) if prior.family == "logit_normal" else bounds
    return [prior.a, prior.b, *ndtr((bounds - prior.a) / prior.b)]


def block_of(priors: PriorSet, wanted: bool) -> Block:
    """It is empty unless it is wanted, and of a size that gains by it."""
    is_blocked = wanted and int(priors.free.sum()) in _SIZES
    places = [
        place
        for family in _FAMILIES
        for place, scalar in enumerate(priors.scalars)
        if is_blocked and scalar.distribution.family == family
    ]
    return Block(priors, np.array(places, dtype=int))
