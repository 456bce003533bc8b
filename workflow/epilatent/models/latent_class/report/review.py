"""Checks of the priors against the data, before any sampling."""

import numpy as np

from epilatent.arrays import Array
from epilatent.errors import InputError
from epilatent.modelling.regression import eventless_levels
from epilatent.models.latent_class.likelihood.covariance import pairs_of
from epilatent.models.latent_class.priors.identifiability import shortfall_warnings
from epilatent.models.latent_class.programs.starts import start
from epilatent.models.latent_class.settings import CLASSES
from epilatent.models.latent_class.study import Study, StudyProblem
from epilatent.text import counted, listing


def review(problem: StudyProblem) -> list[str]:
    _refuse_impossible_patterns(problem)
    if problem.settings.options.dependence == "covariance":
        _refuse_crowded_shares(problem)
        start(problem, np.random.default_rng(0))  # raises if fixed shares rule the data out
    return shortfall_warnings(problem) + levels_without_positives(problem.study)


def _forbidding(problem: StudyProblem, rows: Study) -> Array:
    """Shaped (class, row, 1 + test): the places in theta that rule a pattern out, or else −1."""
    priors = problem.priors
    fixed = np.where(priors.free, np.nan, [scalar.distribution.a for scalar in priors.scalars])
    # A regression rules no class out: it has the spare place at the end.
    fixed = np.append(fixed, np.nan)
    prevalence = priors.positions.get("prevalence", np.array(-1)).ravel()[rows.population]
    sensitivity, specificity = priors.positions["sensitivity"], priors.positions["specificity"]
    infected = [
        np.where(fixed[prevalence] == 0, prevalence, -1),
        np.where(fixed[sensitivity] == 1 - rows.results, sensitivity, -1),
    ]
    uninfected = [
        np.where(fixed[prevalence] == 1, prevalence, -1),
        np.where(fixed[specificity] == rows.results, specificity, -1),
    ]
    return np.array([np.column_stack(infected), np.column_stack(uninfected)])


def is_impossible(problem: StudyProblem, rows: Study) -> Array:
    """Whether values fixed at 0 or 1 rule each pattern out in both classes."""
    return np.asarray((_forbidding(problem, rows) >= 0).any(axis=2).all(axis=0))


def _refuse_impossible_patterns(problem: StudyProblem) -> None:
    scalars = problem.priors.scalars
    study = problem.study.pooled() if problem.study.profiles else problem.study
    rows = study.rows(np.flatnonzero(is_impossible(problem, study))[:5])
    lines = []
    for row, by_class in enumerate(_forbidding(problem, rows).swapaxes(0, 1)):
        infected, uninfected = (
            listing(f"priors.{scalars[i].name} = {scalars[i].written}" for i in places if i >= 0)
            for places in by_class
        )
        lines.append(
            f"The pattern {rows.describe(row)} ({counted(rows.counts[row], 'subject')}) is "
            f"impossible: in the infected because of {infected}, and in the uninfected because "
            f"of {uninfected}."
        )
    if lines:
        fix = "Give one of these a prior, such as {beta: [99, 1]}, or correct the data."
        raise InputError("\n".join([*lines, fix]))


def _refuse_crowded_shares(problem: StudyProblem) -> None:
    """The least shares must be possible at any accuracy, unless the accuracies are known too."""
    priors, pairs = problem.priors, pairs_of(problem.settings.options, problem.study.versions)
    for status, accuracy in zip(CLASSES, ("sensitivity", "specificity"), strict=True):
        name = f"dependence_{status}"
        least = np.array([prior.lower for prior in priors.of(name)])
        for group in pairs.overlapping:
            places = [
                *priors.positions[name][group],
                *priors.positions[accuracy][pairs.members(group)],
            ]
            if least[group].sum() >= 1 and priors.free[places].any():
                raise InputError(
                    f"priors.{name}: the pairs {listing(f'[{pairs.labels[i]}]' for i in group)} "
                    f"overlap, and their least values add up to {least[group].sum():g}, which "
                    "can make a pattern's probability negative. Keep that sum below 1."
                )


def levels_without_positives(study: Study) -> list[str]:
    covariates = study.profiles.cells.covariates.values() if study.profiles else ()
    positive = study.counts * (study.results == 1).any(axis=1)
    own = [one.take(study.group) for one in covariates]
    return eventless_levels(own, positive, study.counts, "had a positive result")
