"""The final size model's part of the report."""

from epilatent.modelling.model import Wording
from epilatent.modelling.words import Words, capital, term
from epilatent.models.household_final_size.derived import typical_suffix
from epilatent.models.household_final_size.report.tables import FinalSizeFit
from epilatent.models.household_final_size.settings import EFFECTS, Settings
from epilatent.models.household_final_size.study import UNTESTED, FinalSizeProblem, Study
from epilatent.text import counted, listing, named, were

_EFFECTS = {name: name for name in EFFECTS} | {"community": "exposure to the community"}


def _has_community(problem: FinalSizeProblem) -> bool:
    return not problem.priors.is_fixed_at("p_community", 0)


def headline(fit: FinalSizeFit) -> list[str]:
    typical = typical_suffix(fit.problem.study)
    shared = [f"p_community{typical}", "share_household"] * _has_community(fit.problem)
    return fit.names(
        f"p_household{typical}",
        *shared,
        *(f"relative_{name}" for name in EFFECTS),
        "size_exponent",
        "infectivity_cv",
    )


def answer(fit: FinalSizeFit) -> str:
    study = fit.problem.study
    priors = fit.problem.priors
    typical = typical_suffix(fit.problem.study)
    numbers = dict.fromkeys(name for one in study.regressions.values() for name in one.numbers)
    conditions = [
        *["at the reference levels"] * any(one.levels for one in study.covariates.values()),
        *[f"with average {listing(map(named, numbers))}"] * bool(numbers),
        *["in a household of two"] * (not priors.is_fixed_at("size_exponent", 0)),
    ]
    case = "a case" + " of average infectivity" * (not priors.is_fixed_at("infectivity_cv", 0))
    text = capital(
        f"{listing(conditions)}, " * bool(conditions)
        + f"{case} infected a given member of their household with probability "
        + fit.estimate(f"p_household{typical}", True)
    )
    if _has_community(fit.problem):
        text += (
            f", and the risk from the community was {fit.estimate(f'p_community{typical}', True)}. "
            f"The household accounted for {fit.estimate('share_household', True)} of infections"
            + " in such households, had they been chosen at random"
            * fit.problem.settings.options.at_least_one_case
        )
    sentences = [f"{text}."]
    for name, regression in study.regressions.items():
        if ratios := regression.in_words(fit.summary, name):
            sentences.append(f"Relative {_EFFECTS[name]} was {ratios}.")
    sentences += [
        f"{capital(fit.words(name))} was {fit.estimate(name)}."
        for name in fit.names("size_exponent", "infectivity_cv")
    ]
    return " ".join(sentences)


def methods(problem: FinalSizeProblem) -> str:
    study, priors, options = problem.study, problem.priors, problem.settings.options
    primaries, untested = (~study.at_risk).sum(), (study.status == UNTESTED).sum()
    perfect = priors.is_fixed_at("sensitivity", 1) and priors.is_fixed_at("specificity", 1)
    sentences = [
        f"We analysed {counted(study.at_risk.sum(), 'person', 'people')} at risk in "
        f"{counted(len(study), 'household')}, of whom {were(study.cases.sum())} positive, with the "
        "final size model of Longini and Koopman (1982), as generalised by Ball (1986).",
        "Each could be infected "
        + "from the community, or " * _has_community(problem)
        + "by any infected member of their household, and we summed over all chains of infection.",
        f"The {counted(primaries, 'primary case')} could infect others, but had no risk of their "
        f"own." * bool(primaries),
        *(
            f"{capital(_EFFECTS[name])} was log-linear in {listing(map(term, terms), most=30)}."
            for name, terms in options.terms.items()
            if terms
        ),
        "The hazard from a case was divided by a power of the number of other members."
        * (not priors.is_fixed_at("size_exponent", 0)),
        "Infectivity had a gamma distribution between cases."
        * (not priors.is_fixed_at("infectivity_cv", 0)),
        "The test was taken to be perfect."
        if perfect
        else "Infection was latent, and was seen through the test's sensitivity and specificity.",
        f"The status of {counted(untested, 'member')} with no result was summed over."
        * bool(untested),
        "The likelihood of a household with no primary case was conditional on at least one "
        "positive result." * options.at_least_one_case,
        "We attributed to the household the infections that the community would not have caused "
        "anyway." * _has_community(problem),
    ]
    return " ".join(filter(None, sentences))


def advice(problem: FinalSizeProblem, flagged: list[str]) -> str:
    priors, steps = problem.priors, []
    if any(name.startswith("households") for name in flagged):
        steps += ["priors.size_exponent: {uniform: [0, 2]}"] * (
            priors.is_fixed_at("size_exponent", 0) and len(set(problem.study.members)) > 2
        )
        steps += [
            "priors.infectivity_cv: {half_normal: {sd: 1}}, so that cases can differ"
        ] * priors.is_fixed_at("infectivity_cv", 0)
    steps.append("other covariates in options.community or options.susceptibility")
    return f"Try {'; or '.join(steps)}."


_WORDS = {
    "p_household": "the risk from one case",
    "p_household_typical": "the risk from one case, at average covariates",
    "p_community": "the risk from the community",
    "p_community_typical": "the risk from the community, at average covariates",
    "secondary_attack_rate": "the secondary attack rate|in a household of",
    "infectivity_cv": "the coefficient of variation of infectivity",
}

WORDING: Wording[Settings, Study] = Wording(
    headline=headline,
    answer=answer,
    methods=methods,
    advice=advice,
    words=Words(_WORDS),
    references=[
        "Longini IM, Koopman JS (1982). Household and community transmission parameters from final "
        "distributions of infections in households. Biometrics 38:115–126.",
        "Ball F (1986). A unified approach to the distribution of total size and total area under "
        "the trajectory of infectives in epidemic models. Adv Appl Probab 18:289–310.",
    ],
    captions={
        "secondary_attack_rates": (
            "The share of the other members whom one primary case infects, chains included, by the "
            "household's number of members. It is at the reference levels and at the mean of any "
            "number."
        ),
        "final_sizes": (
            "Households by their primary cases, their members with a result and the positives "
            "among those, with the number that the model expects and the range of 95% of its "
            "predictions."
        ),
    },
)
