"""The priors together: independent, but for the labelling rule and non-negative probabilities."""

import numpy as np
from numpy.random import Generator

from epilatent.arrays import Array, Point, Values, take
from epilatent.errors import InputError
from epilatent.models.latent_class.likelihood.covariance import is_non_negative, pairs_of
from epilatent.models.latent_class.priors.labelling import Rule, beats_chance, rule_of
from epilatent.models.latent_class.study import StudyProblem

_BATCHES = (4, 60, *[1_000] * 50)


def is_allowed(problem: StudyProblem, values: Values) -> Array:
    options = problem.settings.options
    allowed = beats_chance(values) | (rule_of(problem.priors) is Rule.PRIORS)
    if options.dependence == "covariance":
        allowed = allowed & is_non_negative(
            pairs_of(options, problem.study.versions), problem.priors, values
        )
    return allowed


def draw_prior(problem: StudyProblem, rng: Generator) -> Point:
    """By rejection of whole points, since the programs cut the joint prior and do not rescale."""
    priors = problem.priors
    for size in _BATCHES:
        theta = [scalar.distribution.quantile(rng.random(size)) for scalar in priors.scalars]
        values = priors.unpack(np.column_stack(theta))
        if (allowed := is_allowed(problem, values)).any():
            return _with_effects(problem, take(values, int(allowed.argmax())), rng)
        if not priors.free.any():
            break
    raise InputError(
        "dependence_infected and dependence_uninfected are too large for the overlapping pairs "
        "in options.pairs: some result pattern would have a negative probability. Lower them. "
        "Shares that add up to less than 1 in each class are always possible."
    )


def new_effects(problem: StudyProblem, point: Point, rng: Generator) -> Point:
    profiles = problem.study.profiles
    if not profiles or not profiles.cells.clusters:
        return {}
    return {"cluster_effect": rng.normal(0, point["cluster_sd"][profiles.cells.column_of_effect])}


def _with_effects(problem: StudyProblem, point: Point, rng: Generator) -> Point:
    """`true_effect` tells the simulator to keep them, so that the point is the whole truth."""
    effects = new_effects(problem, point, rng)
    return point | effects | ({"true_effect": effects["cluster_effect"]} if effects else {})
