"""Warnings that need the draws."""

from dataclasses import replace

import numpy as np

from epilatent.modelling.pointwise import affordable_draws, total_log_likelihood
from epilatent.models.latent_class.likelihood import random_effect
from epilatent.models.latent_class.likelihood.prevalence import prevalences
from epilatent.models.latent_class.priors.identifiability import shortfall_warnings
from epilatent.models.latent_class.priors.labelling import unvisited_share
from epilatent.models.latent_class.priors.parameters import is_vague
from epilatent.models.latent_class.report.review import levels_without_positives
from epilatent.models.latent_class.report.tables import StudyFit
from epilatent.models.latent_class.settings import MAX_QUADRATURE_POINTS
from epilatent.text import listing, number

_MARGIN_ERROR = 0.005
"""Of an accuracy, in one draw out of twenty."""
_LOG_LIKELIHOOD_ERROR = 0.25
"""Its standard deviation over the draws: about the shift of an estimate, in posterior sds."""
_UNVISITED = 0.02


def warnings(fit: StudyFit) -> list[str]:
    return [*_coarse_quadrature(fit), *_worse_than_chance(fit), *_piled_at_zero(fit)]


def doubts(fit: StudyFit) -> list[str]:
    return [
        *_many_flat_priors(fit),
        *shortfall_warnings(fit.problem),
        *_other_labelling(fit),
        *levels_without_positives(fit.problem.study),
    ]


def _many_flat_priors(fit: StudyFit) -> list[str]:
    """Each uniform prior is worth one infected and one uninfected subject, and they add up."""
    study = fit.problem.study
    if study.profiles:
        return []
    vague = sum(map(is_vague, fit.problem.priors.of("prevalence")))
    infected = prevalences(fit.values).mean(axis=0) @ study.subjects
    if vague < 4 or vague < 0.1 * min(infected, study.counts.sum() - infected):
        return []
    return [
        f"The {vague:,} populations each have a vague prior on their prevalence, and together "
        "these assert that its mean is near a half. With so few subjects in each, that can "
        "distort every estimate, the tests' accuracy too. If they are herds, households or other "
        "clusters, name their column in options.clusters and not as the population."
    ]


def _coarse_quadrature(fit: StudyFit) -> list[str]:
    problem, options = fit.problem, fit.problem.settings.options
    if options.dependence != "random_effect":
        return []
    points = options.quadrature_points
    values = affordable_draws(fit, budget=2e6, least=20, most=400)
    margins = random_effect.quadrature(points)[1] @ random_effect.result_chances(values, points)
    exact = np.stack([values["sensitivity"], 1 - values["specificity"]], axis=1)
    off = np.quantile(np.abs(margins[..., : exact.shape[-1]] - exact).max(axis=(1, 2)), 0.95)
    finer = options.model_copy(update={"quadrature_points": max(3 * points, 40)})
    refined = replace(problem, settings=problem.settings.model_copy(update={"options": finer}))
    error = (total_log_likelihood(refined, values) - total_log_likelihood(problem, values)).std()
    if off <= _MARGIN_ERROR and error <= _LOG_LIKELIHOOD_ERROR:
        return []
    fix = (
        f"Set options.quadrature_points: {min(finer.quadrature_points, MAX_QUADRATURE_POINTS)}."
        if points < MAX_QUADRATURE_POINTS
        else "Give priors.loading a narrower prior."
    )
    return [
        f"{points} quadrature points are too few for loadings of up to "
        f"{number(np.quantile(fit.values['loading'], 0.975, axis=0).max(), 2)}: accuracies are "
        f"off by up to {number(off, 1)}, and the log-likelihood by about {number(error, 2)}. {fix}"
    ]


def _worse_than_chance(fit: StudyFit) -> list[str]:
    upper = np.quantile(fit.values["youden"], 0.975, axis=0)
    tests = [test for test, end in zip(fit.problem.study.tests, upper, strict=True) if end < -1e-9]
    if not tests:
        return []
    return [
        f"The uninfected are positive on {listing(tests)} more often than the infected are. "
        "If positive and negative are coded the wrong way round, swap them with read.recode."
    ]


def _other_labelling(fit: StudyFit) -> list[str]:
    if unvisited_share(fit.problem, fit.values) <= _UNVISITED:
        return []
    return [
        "For these data the priors do not settle which class is the infected one. The solution "
        "with the classes swapped also has weight, which the chains missed, so the estimates "
        "hold for one labelling only. Narrow the priors of a test that you trust, or restrict "
        "them with `within`, as in specificity: {beta: [9, 1], within: [0.5, 1]}."
    ]


def _piled_at_zero(fit: StudyFit) -> list[str]:
    options, priors = fit.problem.settings.options, fit.problem.priors
    if options.dependence != "covariance" or options.negative_covariance:
        return []
    shares = [
        s for s in priors.scalars if s.name.startswith("dependence") and not s.distribution.is_fixed
    ]
    piled = [
        fit.words(share.name.replace("dependence", "covariance", 1))
        for share in shares
        if (fit.scalars[share.name] < 0.1).mean() > 0.5 > 2 * share.distribution.cdf(0.1)
    ]
    return [
        f"The posterior piles up at 0 for {listing(piled, 4)}. Either these tests are independent, "
        "or they covary negatively, which options.negative_covariance: true allows."
    ] * bool(piled)
