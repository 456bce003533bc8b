"""The data behind Stan's changes of variables. None of them alters the posterior."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from epilatent.arrays import Array, Point
from epilatent.modelling.probits import Probits
from epilatent.models.latent_class.likelihood.covariance import Pairs
from epilatent.models.latent_class.priors.labelling import Rule, rule_of
from epilatent.models.latent_class.programs.shear import Shear, shear_of
from epilatent.models.latent_class.settings import CLASSES
from epilatent.models.latent_class.study import StudyProblem
from epilatent.priors import PriorSet


@dataclass(frozen=True)
class Coordinates:
    """The places in theta that are sampled as probits, and the loadings as normal scores."""

    priors: PriorSet
    probits: Probits
    scored: Array
    shear: Shear

    @property
    def places(self) -> Array:
        return np.concatenate([self.probits.places, self.scored, self.shear.places])

    def data(self) -> dict[str, Any]:
        least = self.priors.bounds(self.scored)[0]
        # The sd of the half-normal that has the prior's 95th percentile.
        ends = [self.priors.scalars[place].distribution.quantile(0.95) for place in self.scored]
        return {
            **self.probits.data(),
            **self.shear.data(),
            "n_scored": len(self.scored),
            "scored_at": self.scored + 1,
            "scored_lower": least,
            "scored_scale": (np.array(ends) - least) / ndtri(0.975),
        }

    def initial(self, start: Point, rng: Generator) -> dict[str, Any]:
        theta, data = self.priors.pack(start), self.data()
        sizes = (theta[self.scored] - data["scored_lower"]) / data["scored_scale"]
        scores = {"score": -ndtri(2 * ndtr(-sizes))} if "loading" in start else {}
        return self.probits.initial(start) | {"sheared": self.shear.initial(start, theta)} | scores


def coordinates_of(problem: StudyProblem) -> Coordinates:
    priors, shear = problem.priors, shear_of(problem)
    loadings = np.intersect1d(priors.at("loading") - 1, np.flatnonzero(priors.free))
    regression = [
        at - 1 for name in ("intercept", "coefficient", "cluster_sd") for at in priors.at(name).flat
    ]
    probits = np.setdiff1d(np.flatnonzero(priors.free), [*loadings, *shear.places, *regression])
    unbounded = loadings[np.isinf(priors.bounds(loadings)[1])]
    return Coordinates(priors, Probits(priors, probits), unbounded, shear)


def capped(priors: PriorSet) -> dict[str, Any]:
    """For keeping the Youden indices' sum above 0, in theta.stan."""
    places = np.concatenate([priors.positions["sensitivity"], priors.positions["specificity"]])
    lower, upper = priors.bounds(places)
    moved = priors.free[places] & (rule_of(priors) is Rule.RESTRICT)
    return {
        "n_capped": int(moved.sum()),
        "capped_at": places[moved] + 1,
        "capped_upper": upper[moved],
        "capped_width": (upper - lower)[moved],
        "best_youden_sum": float(upper.sum() - len(places) / 2),
    }


def squeezed(priors: PriorSet, pairs: Pairs) -> dict[str, Any]:
    """For keeping probabilities non-negative where pairs overlap, in covariance.stan."""
    places = np.array([priors.positions[f"dependence_{status}"] for status in CLASSES])
    lower, upper = priors.bounds(places)
    rows, moved, first = [], [], 1
    for group in pairs.overlapping:
        last = first + len(pairs.every_cell(group)) - 1
        for status, free in enumerate(priors.free[places]):
            if free[group].any():
                rows.append((status + 1, first, last))
                moved.append(free & np.isin(np.arange(len(free)), group))
        first = last + 1
    status_of, first_check, last_check = np.array(rows, dtype=int).reshape(-1, 3).T
    return {
        "least_share": lower,
        "most_share": upper,
        "n_squeezed": len(rows),
        "squeezed_class": status_of,
        "first_check": first_check,
        "last_check": last_check,
        "moved": np.array(moved, dtype=float).ravel(),
    }
