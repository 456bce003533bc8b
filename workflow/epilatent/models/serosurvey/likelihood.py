"""The serosurvey's parameters and likelihood, in NumPy."""

import numpy as np

from epilatent.arrays import Array, Values
from epilatent.modelling.model import Problem, Units, fingerprint
from epilatent.models.serosurvey.data import Survey
from epilatent.models.serosurvey.settings import Settings
from epilatent.priors import FLAT, PROBABILITY, Parameter

type SurveyProblem = Problem[Settings, Survey]


def parameters(settings: Settings, survey: Survey) -> list[Parameter]:
    by_site = {"site": survey.sites}
    by_test = {} if settings.options.shared_test else by_site
    return [
        Parameter("p_infected", PROBABILITY, FLAT, by_site),
        Parameter("p_symptomatic", PROBABILITY, FLAT, by_site),
        Parameter("p_background", PROBABILITY, FLAT, by_site),
        Parameter("sensitivity", PROBABILITY, None, by_test),
        Parameter("specificity", PROBABILITY, None, by_test),
    ]


def cell_probabilities(problem: SurveyProblem, values: Values) -> Array:
    """Shaped (..., site, cell), for a point or for many draws."""
    options = problem.settings.options
    infected, background = values["p_infected"], values["p_background"]
    sensitivity, specificity = values["sensitivity"], values["specificity"]
    if options.shared_test:
        sensitivity, specificity = sensitivity[..., None], specificity[..., None]
    ill = background + values["p_symptomatic"] * (1 - options.symptom_overlap * background)
    cells = [
        infected * result_if_infected * symptoms_if_infected
        + (1 - infected) * result_if_not * symptoms_if_not
        for result_if_infected, result_if_not in [
            (sensitivity, 1 - specificity),
            (1 - sensitivity, specificity),
        ]
        for symptoms_if_infected, symptoms_if_not in [
            (ill, background),
            (np.maximum(1 - ill, 0), 1 - background),
        ]
    ]
    return np.stack(cells, axis=-1)


def log_likelihood(problem: SurveyProblem, values: Values, columns: slice) -> Array:
    """Of one person in each cell of each site."""
    probabilities = cell_probabilities(problem, values)
    with np.errstate(divide="ignore"):
        return np.log(probabilities.reshape(len(probabilities), -1)[:, columns])


def units(problem: SurveyProblem) -> Units:
    counts = problem.study.counts.ravel()
    return Units(np.arange(len(counts)), counts, fingerprint(problem.study.sites, counts))


def outcomes(survey: Survey) -> tuple[Array, Array]:
    """Each person's site, and their cell."""
    return np.divmod(np.repeat(np.arange(survey.counts.size), survey.counts.ravel()), 4)
