"""Which hidden class is called infected.

The likelihood is the same at a point and at its mirror image, where the classes have traded
names and every Youden index has changed sign. The priors alone decide which rule settles that.
"""

from enum import Enum
from functools import lru_cache

import numpy as np
from scipy.special import expit, ndtri

from epilatent.arrays import Array, Values
from epilatent.models.latent_class.priors.parameters import is_vague
from epilatent.models.latent_class.study import StudyProblem
from epilatent.priors import Distribution, PriorSet

_LOG_ODDS = {"intercept", "coefficient", "cluster_effect"}
SURE = 0.99
"""Priors that put this much on one side of chance have said which class is which."""


class Rule(Enum):
    RELABEL = "relabel"
    """The priors are their own mirror image, so the posterior is too. Mirroring each draw whose
    Youden indices sum to less than 0 then gives exactly the posterior of `RESTRICT`."""
    RESTRICT = "restrict"
    """The prior is cut to where the Youden indices sum to more than 0."""
    PRIORS = "priors"
    """The priors tell the classes apart, and are used as they stand."""


def youden(values: Values) -> Array:
    return np.asarray(values["sensitivity"] + values["specificity"] - 1)


def beats_chance(values: Values) -> Array:
    return np.asarray(youden(values).sum(axis=-1) > 0)


def mirror(values: Values) -> Values:
    """The same distribution of results, with the names of the classes traded."""
    mirrored = values | {
        "sensitivity": 1 - values["specificity"],
        "specificity": 1 - values["sensitivity"],
    }
    mirrored |= {name: -values[name] for name in values.keys() & _LOG_ODDS}
    if "prevalence" in values:
        mirrored["prevalence"] = 1 - values["prevalence"]
    if "dependence_infected" in values:
        mirrored["dependence_infected"] = values["dependence_uninfected"]
        mirrored["dependence_uninfected"] = values["dependence_infected"]
    if "loading" in values and values["loading"].ndim == values["sensitivity"].ndim:
        mirrored["loading"] = values["loading"][..., ::-1]
    return mirrored


@lru_cache(maxsize=256)
def _quantiles(prior: Distribution) -> Array:
    return prior.even_quantiles(500)


def rule_of(priors: PriorSet) -> Rule:
    accuracies = [*priors.of("sensitivity"), *priors.of("specificity")]
    if all(prior.is_fixed for prior in accuracies):
        return Rule.PRIORS
    quantiles = np.column_stack([_quantiles(scalar.distribution) for scalar in priors.scalars])
    mirrored = np.sort(priors.pack(mirror(priors.unpack(quantiles))), axis=0)
    if np.allclose(quantiles, mirrored, rtol=0, atol=1e-9):
        return Rule.RELABEL
    if not any(map(is_vague, accuracies)):
        return Rule.PRIORS
    return Rule.PRIORS if _is_sure(priors.unpack(quantiles)) else Rule.RESTRICT


def _is_sure(quantiles: Values) -> bool:
    """Whether the priors put some test on one side of chance, or all together below it."""
    sensitivity, specificity = quantiles["sensitivity"], quantiles["specificity"]
    for one, other in zip(sensitivity.T, specificity.T, strict=True):
        below, not_above = (
            np.searchsorted(other, 1 - one + margin).mean() / len(other) for margin in (-1e-9, 1e-9)
        )
        if max(below, 1 - not_above) >= SURE:
            return True
    spread = np.sqrt(sensitivity.var(axis=0).sum() + specificity.var(axis=0).sum())
    return bool(youden(quantiles).mean(axis=0).sum() + ndtri(SURE) * spread < 0)


def orient(problem: StudyProblem, values: Values) -> Values:
    """With the class in which the tests beat chance called infected, whatever the priors."""
    priors = problem.priors
    swapped = ~beats_chance(values)[..., None]
    found = priors.unpack(
        np.where(swapped & priors.free, priors.pack(mirror(values)), priors.pack(values))
    )
    if "cluster_effect" in values:
        found["cluster_effect"] = np.where(swapped, -1, 1) * values["cluster_effect"]
    return found


def tidy(problem: StudyProblem, values: Values) -> Values:
    if "effect" in values and (profiles := problem.study.profiles):  # JAGS has a spare one
        values = values | {
            "cluster_effect": values["effect"][:, : len(profiles.cells.column_of_effect)]
        }
    return orient(problem, values) if rule_of(problem.priors) is Rule.RELABEL else values


def unvisited_share(problem: StudyProblem, values: Values) -> float:
    """How much posterior the chains have missed by keeping to one labelling.

    A draw and its mirror image share a likelihood, so their odds are those of the priors. Over
    the whole posterior, a swap made with those odds would move as much mass one way as the other.
    """
    priors = problem.priors
    if rule_of(priors) is not Rule.PRIORS:
        return 0.0
    theta, mirrored = priors.pack(values), priors.pack(mirror(values))
    if not np.allclose(theta[0, ~priors.free], mirrored[0, ~priors.free]):
        return 0.0
    with np.errstate(invalid="ignore"):
        log_odds = (priors.log_densities(mirrored) - priors.log_densities(theta)).sum(axis=-1)
    swaps = np.nan_to_num(expit(log_odds))
    return float(abs(np.where(beats_chance(values), swaps, -swaps).mean()))
