"""The probability of a result pattern, in NumPy."""

import numpy as np

from epilatent.arrays import Array, Values
from epilatent.modelling.model import Units, fingerprint
from epilatent.models.latent_class.likelihood import covariance, random_effect
from epilatent.models.latent_class.likelihood.covariance import TINY
from epilatent.models.latent_class.study import Study, StudyProblem, indicators


def given_class(problem: StudyProblem, values: Values, results: Array) -> Array:
    """Shaped (..., class, row): each pattern's probability in the infected and the uninfected.

    A missing result has no factor in the product over tests, which sums it out.
    """
    options = problem.settings.options
    if options.dependence == "random_effect":
        chances = random_effect.result_chances(values, options.quadrature_points)
        weights = random_effect.quadrature(options.quadrature_points)[1]
        return np.asarray(weights @ _product_over_tests(chances, results))
    independent = _product_over_tests(covariance.result_chances(values), results)
    if options.dependence == "none":
        return independent
    pairs = covariance.pairs_of(options, problem.study.tests)
    return np.asarray(independent * covariance.factors(pairs, values, results))


def _product_over_tests(chances: Array, results: Array) -> Array:
    logs = np.log(chances + TINY).reshape(-1, chances.shape[-1]) @ indicators(results).T
    return np.asarray(np.exp(logs, out=logs).reshape(*chances.shape[:-1], len(results)))


def prevalences(values: Values) -> Array:
    """Shaped (..., population), even where there is only one."""
    return values["prevalence"].reshape(*values["sensitivity"].shape[:-1], -1)


def with_class(problem: StudyProblem, values: Values, rows: Study) -> tuple[Array, Array]:
    """The probability of each row's pattern together with infection, and together with none."""
    prevalence = prevalences(values)[..., rows.population]
    chances = given_class(problem, values, rows.results)
    return prevalence * chances[..., 0, :], (1 - prevalence) * chances[..., 1, :]


def pattern_probabilities(problem: StudyProblem, values: Values, rows: Study) -> Array:
    """Shaped (..., row), for a point or for many draws."""
    infected, uninfected = with_class(problem, values, rows)
    return np.asarray(infected + uninfected)


def log_likelihood(problem: StudyProblem, values: Values, columns: slice) -> Array:
    """Of one subject with each pattern seen."""
    with np.errstate(divide="ignore"):
        return np.log(pattern_probabilities(problem, values, problem.study.rows(columns)))


def units(problem: StudyProblem) -> Units:
    study = problem.study
    identity = fingerprint(
        study.tests, study.populations, study.population, study.results, study.counts
    )
    return Units(np.arange(len(study.counts)), study.counts, identity)


def cost(study: Study) -> int:
    """For the dearest case: two classes at the default number of quadrature points."""
    return 40 * (len(study.counts) + 2 * len(study.tests))


def outcomes(study: Study) -> tuple[Array, Array]:
    """Each subject's population and tests taken, and their number of positive results."""
    positives = (study.results == 1).sum(axis=1)
    return np.repeat(study.blanked().keys(), study.counts), np.repeat(positives, study.counts)
