"""Where chains start: near a mode, and all with the same class called infected.

Chains at mirror images of one mode would be tuned to each other's shape.
"""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from numpy.random import Generator
from scipy.special import expit, logit

from epilatent.arrays import Array, Point
from epilatent.errors import InputError
from epilatent.models.latent_class.likelihood.covariance import (
    TINY,
    bounds,
    pairs_of,
    result_chances,
)
from epilatent.models.latent_class.likelihood.patterns import given_class, pattern_probabilities
from epilatent.models.latent_class.likelihood.prevalence import prevalences
from epilatent.models.latent_class.priors.joint_prior import is_allowed
from epilatent.models.latent_class.priors.labelling import Rule, beats_chance, mirror, rule_of
from epilatent.models.latent_class.priors.parameters import parameters
from epilatent.models.latent_class.programs.conditioning import Rough, rough_fit
from epilatent.models.latent_class.settings import CLASSES
from epilatent.models.latent_class.study import StudyProblem, indicators
from epilatent.priors import resolve_priors

_CORE = ("prevalence", "sensitivity", "specificity")
_CLIMBS = 15
_SCATTER = 0.3
"""On the logit scale, so that the chains still start apart."""
_ATTEMPTS = 200


def start(problem: StudyProblem, rng: Generator) -> Point:
    priors = problem.priors
    study = problem.study.pooled() if problem.study.profiles else problem.study
    impossible = np.zeros(len(study.counts), dtype=bool)
    for attempt in range(_ATTEMPTS):
        drawn = priors.draw(rng, central=0.6 if attempt < 10 else 0.98)
        if problem.study.profiles:
            candidates = [_near_rough_fit(problem, drawn, rng) if attempt < 5 else drawn]
        else:
            candidates = _near_modes(problem, drawn, rng, _SCATTER) if attempt < 5 else [drawn]
        for point in (_with_small_shares(problem, one) for one in candidates):
            if is_allowed(problem, point):
                impossible = (
                    (given_class(problem, point, study.results) <= 0).all(axis=0)
                    if problem.study.profiles
                    else pattern_probabilities(problem, point, study) <= 0
                )
                if not impossible.any():
                    return point
    fault = (
        f"the pattern {study.describe(int(impossible.argmax()))}, which is in the data, impossible"
        if impossible.any()
        else "the probability of some pattern negative"
    )
    raise InputError(
        f"priors.dependence_infected and priors.dependence_uninfected make {fault}. Lower them, "
        "or give them a prior."
    )


def likely_point(problem: StudyProblem) -> Point:
    """Roughly the centre of the posterior. Nothing in it is random."""
    rng = np.random.default_rng(0)
    return _near_modes(problem, problem.priors.draw(rng, central=0), rng, scatter=0)[0]


_KNOWN: WeakKeyDictionary[StudyProblem, tuple[Point, Rough]] = WeakKeyDictionary()


def rough_of(problem: StudyProblem) -> tuple[Point, Rough]:
    """The pooled study's likely point, and the regression's rough fit there. Worked out once."""
    if problem not in _KNOWN:
        study, settings = problem.study.pooled(), problem.settings
        stated = settings.priors.model_copy(update={"prevalence": {}})
        pooled = replace(
            problem, study=study, priors=resolve_priors(parameters(settings, study), stated)
        )
        point = likely_point(pooled)
        if rule_of(problem.priors) is not Rule.PRIORS and not beats_chance(point):
            point = mirror(point)
        _KNOWN[problem] = point, rough_fit(problem, point)
    return _KNOWN[problem]


def _near_rough_fit(problem: StudyProblem, drawn: Point, rng: Generator) -> Point:
    (pooled, rough), priors = rough_of(problem), problem.priors
    theta = priors.pack(drawn)
    theta[rough.places] = rough.start(priors, rng, _SCATTER)
    for name in ("sensitivity", "specificity"):
        inside = np.transpose([prior.quantile([1e-4, 1 - 1e-4]) for prior in priors.of(name)])
        moved = expit(logit(pooled[name]) + rng.normal(0, _SCATTER, len(inside[0])))
        theta[priors.positions[name]] = moved.clip(*inside)
    return priors.unpack(theta)


def _with_small_shares(problem: StudyProblem, point: Point) -> Point:
    """Shares that add up to less than 1 in a group keep every probability positive."""
    options, point = problem.settings.options, dict(point)
    if options.dependence != "covariance":
        return point
    pairs, priors = pairs_of(options, problem.study.versions), problem.priors
    for status, lower, upper in zip(CLASSES, *bounds(pairs, priors, point), strict=True):
        name = f"dependence_{status}"
        ends = priors.bounds(priors.positions[name])
        none = np.clip(-lower / (upper - lower + TINY), *ends)
        rise = point[name] - none
        for group in pairs.overlapping:
            rise[group] *= max(0.01, 1 - ends[0, group].sum()) / len(group)
        point[name] = none + rise
    return point


def _near_modes(problem: StudyProblem, drawn: Point, rng: Generator, scatter: float) -> list[Point]:
    """A scattered point by each labelling's mode for independent tests, the likelier first."""
    priors = problem.priors
    places = np.concatenate([priors.positions[name].ravel() for name in _CORE])
    every = [priors.scalars[place].distribution for place in places]
    # Each prior stands in as the Beta of the same mean and variance.
    quantiles = np.array([prior.even_quantiles(50) for prior in every])
    mean = quantiles.mean(axis=1)
    weight = np.maximum(mean * (1 - mean) / (quantiles.var(axis=1) + 1e-12) - 1, 1)
    inside = np.array([prior.quantile([1e-4, 1 - 1e-4]) for prior in every]).T
    shown = indicators(problem.study.results)

    def placed(core: Array) -> Point:
        theta = priors.pack(drawn)
        theta[places] = np.clip(core, *inside)
        return priors.unpack(theta)

    def climbed(point: Point) -> tuple[float, Point]:
        for _ in range(_CLIMBS):
            height, hits, trials = _expected_counts(problem, point, shown)
            point = placed((hits + weight * mean) / (trials + weight))
        return height + priors.log_densities(priors.pack(point)).sum(), point

    hopeful = {name: (drawn[name] + 1) / 2 for name in ("sensitivity", "specificity")}
    one = climbed(placed(priors.pack(drawn | hopeful)[places]))
    other = climbed(placed(priors.pack(mirror(one[1]))[places]))
    found = [priors.pack(point)[places] for _, point in sorted([one, other], key=lambda m: -m[0])]
    return [placed(expit(logit(core) + rng.normal(0, scatter, len(core)))) for core in found]


def _expected_counts(
    problem: StudyProblem, point: Point, shown: Array
) -> tuple[float, Array, Array]:
    """The E step: the log-likelihood, and the successes and trials behind each of `_CORE`."""
    study = problem.study
    prevalence = prevalences(point)[study.population]
    joint = np.exp(np.log(result_chances(point) + TINY) @ shown.T) * [prevalence, 1 - prevalence]
    total = joint.sum(axis=0) + 1e-300
    members = study.counts * joint / total
    (true_positive, false_negative), (false_positive, true_negative) = (members @ shown).reshape(
        2, 2, -1
    )
    infected = np.bincount(study.population, members[0], len(study.populations))
    hits = [infected, true_positive, true_negative]
    trials = [study.subjects, true_positive + false_negative, true_negative + false_positive]
    return float(study.counts @ np.log(total)), np.concatenate(hits), np.concatenate(trials)
