"""Quantities that follow from the parameters."""

import numpy as np
from numpy.random import Generator

from epilatent.arrays import Array, Values, Variable, ratios
from epilatent.models.latent_class.likelihood.covariance import covariances, pairs_of
from epilatent.models.latent_class.likelihood.prevalence import (
    mean_prevalence,
    prevalences,
    shares_of,
)
from epilatent.models.latent_class.likelihood.random_effect import intercepts
from epilatent.models.latent_class.priors.labelling import youden
from epilatent.models.latent_class.priors.parameters import by_population
from epilatent.models.latent_class.settings import CLASSES
from epilatent.models.latent_class.study import Study, StudyProblem

_MOST_PREDICTIVE_VALUES = 100


def summarises_predictive_values(study: Study) -> bool:
    """With many tests and populations they go in a table, and not through the gate."""
    return len(study.tests) * len(study.populations) <= _MOST_PREDICTIVE_VALUES


def predictive_values(values: Values, prevalence: Array) -> dict[str, Array]:
    """Shaped (draws, test, population), for prevalences shaped (draws, population)."""
    sensitivity, specificity = values["sensitivity"][..., None], values["specificity"][..., None]
    prevalence = prevalence[:, None]

    def share(right: Array, wrong: Array, otherwise: Array) -> Array:
        """A result that fixed values rule out tells nothing, and leaves the prior chance."""
        out = np.broadcast_to(otherwise, right.shape).copy()
        return np.asarray(np.divide(right, right + wrong, out=out, where=right + wrong > 0))

    healthy = 1 - prevalence
    return {
        "ppv": share(prevalence * sensitivity, healthy * (1 - specificity), prevalence),
        "npv": share(healthy * specificity, prevalence * (1 - sensitivity), healthy),
    }


def derive(problem: StudyProblem, values: Values, rng: Generator) -> dict[str, Variable]:
    study, options = problem.study, problem.settings.options
    by_test = {"test": study.tests}
    found = _of_regression(problem, values)
    values = values | {name: one.values for name, one in found.items() if name == "prevalence"}
    if summarises_predictive_values(study):
        for name, draws in predictive_values(values, prevalences(values)).items():
            draws = draws if study.is_stratified else draws[..., 0]
            found[name] = Variable(draws, {**by_test, **by_population(study)})
    found["youden"] = Variable(youden(values), by_test)
    if options.dependence == "covariance":
        pairs = pairs_of(options, problem.study.versions)
        for status, draws in zip(
            CLASSES, covariances(pairs, problem.priors, values).swapaxes(0, 1), strict=True
        ):
            found[f"covariance_{status}"] = Variable(draws, {"pair": pairs.labels})
    if options.dependence == "random_effect":
        found |= _intercepts(problem, values)
    return found


def _of_regression(problem: StudyProblem, values: Values) -> dict[str, Variable]:
    study, profiles, found = problem.study, problem.study.profiles, {}
    if not profiles:
        return {}
    cells, census = profiles.cells, profiles.census
    shares = shares_of(study.group, 0, study.counts, (len(cells), 1))
    found["prevalence"] = Variable(mean_prevalence(values, cells, shares)[:, 0])
    if census:
        shares = shares_of(np.arange(len(census.cells)), 0, census.weights, (len(census.cells), 1))
        found["prevalence_poststratified"] = Variable(
            mean_prevalence(values, census.cells, shares)[:, 0]
        )
    if names := cells.matrix.names:
        coefficients = problem.priors.uncentred(values)["coefficient"]
        found["odds_ratio"] = Variable(ratios(coefficients), {"predictor": names})
    if cells.clusters:
        labels = [f"{name}={level}" for name, one in cells.clusters.items() for level in one.levels]
        found["cluster_effect"] = Variable(values["cluster_effect"], {"cluster": labels}, False)
    return found


def _intercepts(problem: StudyProblem, values: Values) -> dict[str, Variable]:
    """An accuracy fixed at 0 or 1 has no finite intercept, so it is left out."""
    found, tests = {}, problem.study.tests
    for status, accuracy, draws in zip(
        CLASSES, ("sensitivity", "specificity"), intercepts(values).swapaxes(0, 1), strict=True
    ):
        finite = [prior.upper > 0 and prior.lower < 1 for prior in problem.priors.of(accuracy)]
        labels = [test for test, kept in zip(tests, finite, strict=True) if kept]
        if labels:
            dimension = "test" if all(finite) else f"test_with_imperfect_{accuracy}"
            found[f"intercept_{status}"] = Variable(draws[:, finite], {dimension: labels})
    return found
