"""What a user should know before sampling, and after it."""

import numpy as np

from epilatent.errors import InputError
from epilatent.modelling.regression import eventless_levels, is_peer
from epilatent.models.household_risk.likelihood import RiskProblem, has_effects
from epilatent.models.household_risk.report.tables import RiskFit
from epilatent.text import listing, percentage

UNSEPARATED = 0.5
"""The sources are hardly told apart if the 95% interval of a share is wider than this."""
_FAR_FROM_ZERO = 10
"""A predictor's mean, in its standard deviations."""
_REMEDY = (
    "Add predictors that bear strongly on the risk from the household, or give "
    "priors.community_risk an informative prior, such as one from a community survey."
)


def review(problem: RiskProblem) -> list[str]:
    _refuse_impossible(problem)
    return [*_on_data(problem), *_on_priors(problem)]


def _refuse_impossible(problem: RiskProblem) -> None:
    priors = problem.priors
    if priors.of("sensitivity")[0].upper + priors.of("specificity")[0].upper <= 1:
        raise InputError(
            "priors.sensitivity and priors.specificity add up to 1 or less, which is a test no "
            "better than chance. Raise one of them."
        )
    if priors.is_fixed_at("community_risk", 1):
        raise InputError(
            "priors.community_risk is fixed at 1, so everybody is infected whatever their "
            "household does. Lower it, or give it a prior."
        )


def _on_data(problem: RiskProblem) -> list[str]:
    contacts, priors, found = problem.study, problem.priors, []
    if contacts.positive.all() or not contacts.positive.any():
        found.append(
            f"Every contact is {'positive' if contacts.positive.any() else 'negative'}, so the "
            "data say nothing about predictors or sources. Check columns.outcome and `read`."
        )
    if has_effects(problem) and not priors.of("household_sd")[0].is_fixed:
        alone = contacts.sizes.max() == 1
        if alone or len(contacts.households) == 1:
            found.append(
                f"{'No two contacts share a' if alone else 'All contacts are in one'} household, "
                "so the data say little about household_sd. Check columns.household, or set it "
                "to null."
            )
    return found + _undecided(problem)


def _undecided(problem: RiskProblem) -> list[str]:
    contacts, priors, found = problem.study, problem.priors, []
    everyone = np.ones(len(contacts))
    found += eventless_levels(
        contacts.covariates.values(), contacts.positive, everyone, "tested positive"
    )
    terms = [*priors.of("intercept"), *(priors.of("coefficient") if contacts.matrix.names else [])]
    if not has_effects(problem) and not priors.of("community_risk")[0].is_fixed:
        groups = len(np.unique(contacts.patterns.terms, axis=0))
        if groups <= sum(not prior.is_fixed for prior in terms):
            found.append(
                "These data cannot separate the two sources: the regression alone can match the "
                f"risk in every group of contacts, so the split rests on the priors. {_REMEDY}"
            )
    return found


def _on_priors(problem: RiskProblem) -> list[str]:
    contacts, priors, written = problem.study, problem.priors, problem.settings.priors
    found = []
    if sum(priors.of(name)[0].quantile(0.05) for name in ("sensitivity", "specificity")) <= 1:
        found.append(
            "The priors allow a test that is no better than chance (sensitivity + specificity "
            "≤ 1). This model learns little about the test, so it needs informative priors."
        )
    values = contacts.matrix.values
    far = np.abs(values.mean(axis=0)) > _FAR_FROM_ZERO * values.std(axis=0)
    if far.any() and not written.intercept and is_peer(problem.settings):
        names = listing(np.array(contacts.matrix.names)[far])
        found.append(
            f"The values of {names} lie far from 0, where the intercept and its default prior "
            "apply. That prior then pulls the odds ratio towards 1. Remove "
            "options.default_priors: peer, or subtract a typical value from the column."
        )
    return found


def doubts(fit: RiskFit) -> list[str]:
    lower, upper = np.quantile(fit.values["share_household"], [0.025, 0.975])
    return _undecided(fit.problem) + [
        "The data hardly separate the two sources: the household's share of infections could "
        f"be anywhere from {percentage(lower)} to {percentage(upper)}. {_REMEDY}"
    ] * bool(upper - lower > UNSEPARATED)


def warnings(fit: RiskFit) -> list[str]:
    found = []
    if (negative := float((fit.values["household_risk"] < 0).mean())) > 0.025:
        found.append(
            f"household_risk, which is a difference, is negative in {percentage(negative)} of "
            "the draws. Quote household_risk_fitted, which cannot be."
        )
    return found
