"""What a user should know before sampling, and after it."""

import numpy as np

from epilatent.errors import InputError
from epilatent.modelling.design_matrix import columns_of
from epilatent.modelling.regression import eventless_levels
from epilatent.models.household_final_size.programs.sampling import whole_circuit
from epilatent.models.household_final_size.study import POSITIVE, FinalSizeProblem
from epilatent.text import listing


def review(problem: FinalSizeProblem) -> list[str]:
    study, priors = problem.study, problem.priors
    for name in (name for name in ("p_community", "p_household") if priors.is_fixed_at(name, 1)):
        raise InputError(
            f"priors.{name} is fixed at 1, so nobody escapes. Lower it, or give it a prior."
        )
    if priors.of("sensitivity")[0].upper + priors.of("specificity")[0].upper <= 1:
        raise InputError(
            "priors.sensitivity and priors.specificity add up to 1 or less, which is a test no "
            "better than chance. Raise one of them."
        )
    has_source = (study.count(~study.at_risk) > 0) & (not priors.is_fixed_at("p_household", 0))
    unexplained = (study.cases > 0) & ~has_source
    if (
        priors.is_fixed_at("p_community", 0)
        and priors.is_fixed_at("specificity", 1)
        and unexplained.any()
    ):
        raise InputError(
            f"priors.p_community is 0, so nothing can have infected household "
            f"{listing(study.ids[unexplained], 5)}. Mark the primary cases in columns.primary, or "
            "give p_community a prior."
        )
    whole_circuit(problem)  # raises if a household is too large
    return doubts(problem)


def doubts(problem: FinalSizeProblem) -> list[str]:
    study, priors, options = problem.study, problem.priors, problem.settings.options
    is_free = {name: not priors.of(name)[0].is_fixed for name in priors.positions}
    tested = study.status <= POSITIVE
    names = columns_of(options.community + options.susceptibility, study.covariates)
    found = eventless_levels(
        (study.covariates[name] for name in names),
        study.status == POSITIVE,
        tested,
        "tested positive",
    )
    sizes = np.unique(study.members[study.members > 1])
    if not len(sizes) and is_free["p_household"]:
        found.append(
            "Nobody shares a household, so the risk from a case is its prior. Check "
            "columns.household."
        )
    if len(sizes) == 1 and is_free["size_exponent"]:
        found.append(
            "All households are of one size, so the data say nothing of size_exponent. Fix it at 0."
        )
    if is_free["p_community"] and is_free["p_household"] and study.count(~study.at_risk).all():
        found.append(
            "Every household has a primary case, so only the shape of the final sizes tells the "
            "community from the household, and only if the model is right. For a short follow-up, "
            "set priors.p_community: 0; or else give it an informative prior."
        )
    return found
