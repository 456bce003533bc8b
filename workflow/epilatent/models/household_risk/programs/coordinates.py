"""A rough normal picture of the posterior, from which the samplers' coordinates are made.

Nothing here changes the posterior: a poor picture only makes sampling slower.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from epilatent.arrays import Array
from epilatent.models.household_risk.likelihood import RiskProblem, has_effects
from epilatent.priors import Distribution

LOGISTIC_VARIANCE = 1.7**2
"""Φ(x / 1.7) is the normal curve closest to the logistic."""
NO_BOUND = 1e100
_INFORMATION_KEPT = 0.15
"""Of a plain logistic regression's information, about this much is left with two sources."""


@dataclass(frozen=True)
class Sketch:
    """The terms: the intercept, then the coefficients. Arrays have an element a term."""

    places: Array
    """In `theta`, from 0."""
    priors: list[Distribution]
    bounds: Array
    """The lower ends, then the upper."""
    prior_mean: Array
    prior_precision: Array
    """0 for a fixed term."""
    from_data: Array
    """The precision matrix that the data give."""

    @property
    def free(self) -> Array:
        return self.prior_precision > 0

    @property
    def precision(self) -> Array:
        return np.asarray(self.from_data + np.diag(self.prior_precision))

    def conditional(self, which: Array) -> tuple[Array, Array, Array]:
        """Some terms given the rest: the mean is `centre + pull @ terms`. Also the covariance."""
        root = _inverse_root(self.precision[np.ix_(which, which)])
        covariance = root @ root.T
        centre = covariance @ (self.prior_precision * self.prior_mean)[which]
        return centre, -covariance @ (self.precision[which] * ~which), covariance

    def marginal(self) -> tuple[Array, Array]:
        """Every term's mean and sd."""
        mean, sd = self.prior_mean.copy(), np.zeros(len(self.priors))
        centre, pull, covariance = self.conditional(self.free)
        mean[self.free], sd[self.free] = centre + pull @ mean, np.sqrt(np.diag(covariance))
        return mean, sd


def positive_share(problem: RiskProblem) -> float:
    return float((problem.study.positive.sum() + 1) / (len(problem.study) + 2))


def share_error(problem: RiskProblem) -> float:
    share = positive_share(problem)
    return float(np.sqrt(share * (1 - share) / len(problem.study)))


def sketch(problem: RiskProblem) -> Sketch:
    places = np.append(problem.priors.at("intercept"), problem.priors.at("coefficient")) - 1
    priors = [problem.priors.scalars[place].distribution for place in places]
    spread = [prior.even_quantiles(200) for prior in priors]
    pairs = list(zip(priors, spread, strict=True))
    mean = np.array([prior.a if prior.is_fixed else x.mean() for prior, x in pairs], dtype=float)
    precision = np.array([0 if prior.is_fixed else 1 / x.var() for prior, x in pairs], dtype=float)
    share, terms = positive_share(problem), problem.study.terms
    information = _INFORMATION_KEPT * share * (1 - share)
    bounds, from_data = problem.priors.bounds(places), information * terms.T @ terms
    return Sketch(places, priors, bounds, mean, precision, from_data)


def _inverse_root(precision: Array) -> Array:
    """R with R Rᵀ = precision⁻¹, as near diagonal as can be, whatever the predictors' units."""
    unit = 1 / np.sqrt(np.diag(precision))
    sizes, directions = np.linalg.eigh(precision * np.outer(unit, unit))
    return np.asarray(unit[:, None] * (directions / np.sqrt(sizes.clip(1e-15))) @ directions.T)


def splits_sources(problem: RiskProblem, terms: Sketch) -> bool:
    """Whether the intercept and the community's risk are left to the data, which fix their sum."""
    (community,) = problem.priors.of("community_risk")
    return bool(
        community.even_quantiles(200).std() > share_error(problem)
        and np.isinf(terms.bounds[:, 0]).all()
        and terms.prior_precision[0] < terms.from_data[0, 0]
    )


def stan_coordinates(problem: RiskProblem, terms: Sketch, split: bool) -> dict[str, Any]:
    """The data of `coordinates.stan`."""
    contacts, count = problem.study, len(terms.priors)
    lower, upper = terms.bounds
    bounded = terms.free & (np.isfinite(lower) | np.isfinite(upper))
    unbounded = terms.free & ~bounded
    centre, width = terms.marginal()
    width = np.minimum(width, (upper - lower) / 4)
    centre = np.where(bounded, centre.clip(lower + width, upper - width), centre)
    root, pull = np.diag(width), np.zeros((count, count))
    centre[unbounded], pull[unbounded], _ = terms.conditional(unbounded)

    # Under a split the intercept is not one of the raw terms, so the others are taken over it.
    raw = terms.free & ~(split & (np.arange(count) == 0))
    whitened = unbounded & raw
    precision = terms.precision
    if split:
        precision = precision - np.outer(precision[0], precision[0]) / precision[0, 0]
    root[np.ix_(whitened, whitened)] = _inverse_root(precision[np.ix_(whitened, whitened)])
    root = root[:, raw]

    effects = len(contacts.households) * has_effects(problem)
    floored, capped = terms.free & np.isfinite(lower), terms.free & np.isfinite(upper)
    return {
        "n_raw": int(raw.sum()),
        "centre": centre,
        "root": root,
        "follows_scale": (1 - terms.prior_precision @ root**2).clip(0, 1),
        "pull": pull,
        "n_floored": int(floored.sum()),
        "floored": np.flatnonzero(floored) + 1,
        "floor_value": lower[floored],
        "n_capped": int(capped.sum()),
        "capped": np.flatnonzero(capped) + 1,
        "cap_value": upper[capped],
        "softness": width,
        "split": int(split),
        **_hazards(problem),
        "predictor_mean": np.append(0, contacts.terms[:, 1:].mean(axis=0)),
        "predictor_covariance": term_covariance(problem),
        "household_share": contacts.sizes[:effects] / len(contacts),
    }


def term_covariance(problem: RiskProblem) -> Array:
    centred = problem.study.terms - problem.study.terms.mean(axis=0)
    return np.asarray(centred.T @ centred / len(centred))


def _hazards(problem: RiskProblem) -> dict[str, float]:
    """A risk p is a hazard −log(1 − p), and the hazards of two sources add."""
    (community,) = problem.priors.of("community_risk")
    observed, least = -np.log1p(-np.array([positive_share(problem), community.lower]))
    most = NO_BOUND if community.upper == 1 else -np.log1p(-community.upper)
    error = observed / np.sqrt(problem.study.positive.sum() + 1)
    usual = max(observed - least, error)
    return {
        "usual_log_hazard": float(np.log(usual)),
        "hazard_error": float(error / usual),
        "least_community_hazard": float(least),
        "community_hazard_range": float(most - least),
    }


def jags_order(terms: Sketch) -> tuple[Array, int]:
    """The terms with those that have normal priors first, and how many those are."""
    normal = np.array([prior.family == "normal" for prior in terms.priors])
    return np.argsort(~normal, kind="stable"), int(normal.sum())


def jags_coordinates(problem: RiskProblem, terms: Sketch) -> dict[str, Any]:
    """The data of `coordinates.jags`. JAGS takes no empty array, so each has a spare row.

    The terms are made uncorrelated one after another, which is what updating each in turn needs.
    """
    order, count = jags_order(terms)
    precision, from_prior = terms.precision[np.ix_(order, order)], terms.prior_precision[order]
    unit, follows_scale = np.zeros((2, count + 1))
    shear, normal = np.zeros((count + 1, len(order) + 1)), np.zeros((count + 1, 4))
    for k in range(count):
        # Rounding must not take a term below what its own prior gives.
        own, prior = max(precision[k, k], from_prior[k]), terms.priors[order[k]]
        unit[k], follows_scale[k] = own**-0.5, 1 - from_prior[k] / own
        shear[k, k + 1 : -1] = precision[k, k + 1 :] / own
        normal[k] = prior.a, prior.b, max(prior.lower, -NO_BOUND), min(prior.upper, NO_BOUND)
        precision = precision - np.outer(precision[k], precision[k]) / own
    return {
        "n_normal": count,
        "normal": normal,
        "unit": unit,
        "follows_scale": follows_scale,
        "shear": shear,
        "split": int(splits_sources(problem, terms)),
        "positive_share": positive_share(problem),
        "share_error": share_error(problem),
        "predictor_covariance": np.pad(term_covariance(problem)[np.ix_(order, order)], (0, 1)),
    }
