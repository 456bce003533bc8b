"""Coordinates in which the regression's posterior is near a standard normal.

They come from a rough fit, with the tests' accuracy held at that of the pooled study. A rough
value costs only speed, and never alters the posterior.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import expit, logit

from epilatent.arrays import Array, Point
from epilatent.modelling.merging import tally
from epilatent.models.latent_class.likelihood.covariance import TINY, result_chances
from epilatent.models.latent_class.study import StudyProblem, indicators
from epilatent.priors import PriorSet

_STEPS = 12
_USUAL_SD = 0.7
_WELL_INFORMED = 2.0
"""A cluster with less information than this is far from normal, and is left nearly as it is."""


@dataclass(frozen=True)
class Rough:
    places: Array
    """Of the intercept and the coefficients, in theta."""
    terms: Array
    covariance: Array
    is_whitened: Array
    data: dict[str, Any]

    def start(self, priors: PriorSet, rng: Generator, scatter: float) -> Array:
        lower, upper = np.transpose(
            [priors.scalars[at].distribution.quantile([1e-4, 1 - 1e-4]) for at in self.places]
        )
        drawn = self.terms + 4 * scatter * np.linalg.cholesky(
            self.covariance
        ) @ rng.standard_normal(len(self.terms))
        return np.asarray(np.where(self.is_whitened, drawn, drawn.clip(lower, upper)))

    def initial(self, theta: Array, rng: Generator) -> dict[str, Array]:
        away = theta[self.places[self.is_whitened]] - self.data["whitened_centre"]
        raw = rng.uniform(-1, 1, self.data["n_effects"])
        return {"whitened": np.linalg.solve(self.data["whitened_root"], away), "raw_effect": raw}


def rough_fit(problem: StudyProblem, pooled: Point) -> Rough:
    """By Fisher scoring, with the effects of the smallest clusters eliminated from each step."""
    study, priors = problem.study, problem.priors
    assert study.profiles
    cells = study.profiles.cells
    x, effect_at = cells.design[study.group], cells.effect_at[:, study.group]
    places = np.append(priors.at("intercept"), priors.at("coefficient")) - 1
    quantiles = np.array([priors.scalars[at].distribution.even_quantiles(50) for at in places])
    # No prior is taken as wider than the data could bear out, lest a step run off.
    widest = 10 / np.append(1, x[:, 1:].std(axis=0).clip(1e-12))
    mean = quantiles.mean(axis=1)
    precision = quantiles.std(axis=1).clip(1e-9 * widest, widest) ** -2.0
    ratio = np.subtract(*np.log(result_chances(pooled) + TINY) @ indicators(study.results).T)
    finest = int(np.argmax([len(one.levels) for one in cells.clusters.values()] or [0]))
    informed = np.flatnonzero(cells.column_of_effect == finest)
    cluster = effect_at[finest] - informed[0] if len(informed) else 0 * study.group
    members = tally(
        cluster, np.arange(len(x)), float(len(informed) > 0), (max(len(informed), 1), len(x))
    )

    terms, effects = np.where(priors.free[places], 0, mean), np.zeros(members.shape[0])
    terms[0] += priors.free[places[0]] * (logit(pooled["prevalence"]) - (x @ terms).mean())
    for _ in range(_STEPS):
        odds = x @ terms + effects[cluster]
        chance, score = expit(odds), expit(odds + ratio) - expit(odds)
        # The tests' errors leave this share of the information that true statuses would give.
        kept = min(1, study.counts @ score**2 / (study.counts @ (chance * (1 - chance)) + 1e-12))
        weights = study.counts * chance * (1 - chance) * max(kept, 0.01)
        score = study.counts * score
        information, crossed = members @ weights, members @ (x * weights[:, None])
        variance = 1 / (information + _USUAL_SD**-2)
        curvature = x.T @ (x * weights[:, None]) - crossed.T @ (crossed * variance[:, None])
        covariance = np.linalg.inv(curvature + np.diag(precision))
        own = members @ score - effects / _USUAL_SD**2
        step = covariance @ (
            x.T @ score - precision * (terms - mean) - crossed.T @ (own * variance)
        )
        step /= max(1, np.abs(x @ step).max())
        pull = members @ (score + weights * odds)
        terms, effects = terms + step, effects + ((own - crossed @ step) * variance).clip(-1, 1)

    is_whitened = np.isinf(priors.bounds(places)).all(axis=0)
    trust = (information / (information + _WELL_INFORMED))[: len(informed)]
    parent = np.ones((len(effect_at), len(informed)), dtype=int)
    parent[:, cluster[: len(x) * bool(len(informed))]] = effect_at[
        :, : len(x) * bool(len(informed))
    ]
    is_nested = [
        (parent[at, cluster] == own).all() and at != finest for at, own in enumerate(effect_at)
    ]
    data = {
        "n_effects": len(cells.column_of_effect),
        "n_whitened": int(is_whitened.sum()),
        "whitened_at": places[is_whitened] + 1,
        "whitened_centre": terms[is_whitened],
        "whitened_root": np.linalg.cholesky(covariance[np.ix_(is_whitened, is_whitened)]),
        "n_informed": len(informed),
        "informed": informed + 1,
        "information": trust * information[: len(informed)],
        "pull": trust * pull[: len(informed)],
        "informed_x": trust[:, None] * crossed[: len(informed)],
        "parent": parent + 1,
        "parent_information": np.outer(is_nested, trust * information[: len(informed)]),
    }
    return Rough(places, terms, (covariance + covariance.T) / 2, is_whitened, data)


def no_regression() -> dict[str, Any]:
    lists = dict.fromkeys(("whitened_at", "informed"), np.zeros(0, dtype=int))
    vectors = dict.fromkeys(("whitened_centre", "information", "pull"), np.zeros(0))
    matrices = dict.fromkeys(
        ("whitened_root", "informed_x", "parent_information"), np.zeros((0, 0))
    )
    counts = dict.fromkeys(("n_effects", "n_whitened", "n_informed"), 0)
    return {**lists, **vectors, **matrices, **counts, "parent": np.zeros((0, 0), dtype=int)}
