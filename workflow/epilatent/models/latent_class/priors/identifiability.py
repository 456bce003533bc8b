"""Are there more unknowns than the data can tell?"""

import numpy as np
from scipy.special import chdtrc

from epilatent.arrays import Array
from epilatent.models.latent_class.priors.parameters import is_vague, parameters
from epilatent.models.latent_class.settings import Settings
from epilatent.models.latent_class.study import MISSING, Study, StudyProblem
from epilatent.text import counted

_DIFFERENT = 0.001
_PLENTY = 4_095
"""More degrees of freedom than any model here has parameters. Counting stops there."""


def _margins(panels: set[int]) -> int:
    """How many sets of tests were seen together: each has one joint probability to tell.

    A panel is the set of tests that some subject had, as bits.
    """
    seen: set[int] = set()
    for panel in panels:
        subset = 0 if panel in seen else panel
        while subset and len(seen) < _PLENTY:
            seen.add(subset)
            subset = (subset - 1) & panel
    return len(seen)


def degrees_of_freedom(study: Study) -> int:
    panels = (study.results != MISSING) @ (1 << np.arange(len(study.tests)))
    if study.profiles:  # subjects differ in as many ways as the regression has parameters
        margins, cells = _margins(set(panels.tolist())), study.profiles.cells
        terms = cells.design.shape[1] + len(cells.clusters)
        return min(margins * len(cells), 2 * (margins - 1) + terms, _PLENTY)
    tested = np.unique(study.population)
    apart = sum(_margins(set(panels[study.population == one].tolist())) for one in tested)
    # Populations differ only in prevalence, so their d probabilities lie on one line. A line
    # takes 2(d − 1) numbers to describe, and each population one more.
    on_a_line = 2 * (_margins(set(panels.tolist())) - 1) + len(tested)
    return min(apart, on_a_line, _PLENTY)


def _unknowns(settings: Settings, study: Study) -> int:
    """Parameters, fixed ones too, apart from the prevalence where nobody was tested."""
    every = sum(int(np.prod(parameter.shape)) for parameter in parameters(settings, study))
    return every - int((study.subjects == 0).sum())


def count_in_words(settings: Settings, study: Study) -> str:
    freedom, unknowns = degrees_of_freedom(study), _unknowns(settings, study)
    counts = (
        f"The data have {'at least ' * (freedom == _PLENTY)}{counted(freedom, 'degree')} of "
        f"freedom and the model has {unknowns} parameters"
    )
    if unknowns <= freedom:
        return f"{counts}, so by that count no informative prior is needed."
    needed = counted(unknowns - freedom, "informative prior")
    return f"{counts}, so it needs at least {needed} (a fixed value counts as one)."


def shortfall_warnings(problem: StudyProblem) -> list[str]:
    study, priors = problem.study, problem.priors
    # A prior on an untested population, or on how subjects differ, identifies nothing.
    untested = [*priors.at("coefficient") - 1, *priors.at("cluster_sd") - 1]
    untested += (
        [] if study.profiles else [*priors.positions["prevalence"].ravel()[study.subjects == 0]]
    )
    given = sum(
        not scalar.is_default and not is_vague(scalar.distribution)
        for place, scalar in enumerate(priors.scalars)
        if place not in untested
    )
    lacking = _unknowns(problem.settings, study) - degrees_of_freedom(study) - given
    if lacking <= 0:
        return _too_alike(problem, given)
    return [
        f"The model is not identifiable. {count_in_words(problem.settings, study)} It has "
        f"{given or 'none'}: give {lacking} more under priors, or add a test or a population of "
        "different prevalence. Until then the estimates reflect the vague priors, however "
        "large the study."
    ]


def _too_alike(problem: StudyProblem, given: int) -> list[str]:
    """Populations add degrees of freedom only so far as their prevalences differ."""
    study = problem.study
    pooled = study.pooled()
    lacking = _unknowns(problem.settings, pooled) - degrees_of_freedom(pooled) - given
    groupings = [study.population] * study.is_stratified
    if study.profiles:
        cells = study.profiles.cells
        groupings = [
            one.strata[1][study.group]
            for one in (*cells.covariates.values(), *cells.clusters.values())
        ]
    if (
        lacking <= 0
        or min((_least_p_value(study, one) for one in groupings), default=0) < _DIFFERENT
    ):
        return []
    return [
        "The model is not identifiable from these data: no test is clearly positive more often in "
        "one group than in another, so they count as one. That needs "
        f"{counted(lacking, 'more informative prior')}, or a population of different prevalence. "
        "Until then the estimates reflect the vague priors, however large the study."
    ]


def _least_p_value(study: Study, group: Array) -> float:
    """Of the chi-square tests that each test is positive equally often in all populations."""
    least = 1.0
    for column in study.results.T:
        positive, tested = (
            np.bincount(group, study.counts * one) for one in (column == 1, column != MISSING)
        )
        positive, tested = positive[tested > 0], tested[tested > 0]
        if len(tested) > 1 and 0 < (share := positive.sum() / tested.sum()) < 1:
            statistic = ((positive - share * tested) ** 2 / (tested * share * (1 - share))).sum()
            least = min(least, chdtrc(len(tested) - 1, statistic))
    return least
