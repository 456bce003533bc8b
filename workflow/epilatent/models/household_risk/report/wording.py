"""The household risk model's part of the report."""

from epilatent.modelling.model import Wording
from epilatent.modelling.words import Words, term
from epilatent.models.household_risk.likelihood import RiskProblem, has_effects
from epilatent.models.household_risk.report.tables import RiskFit
from epilatent.models.household_risk.settings import Settings
from epilatent.models.household_risk.study import Contacts
from epilatent.text import counted, estimate, listing, were


def answer(fit: RiskFit) -> str:
    text = (
        f"The household accounted for {fit.estimate('share_household', percent=True)} of "
        "infections. A contact's risk of infection from the community was "
        f"{fit.estimate('community_risk', percent=True)}, and the household added "
        f"{fit.estimate('household_risk_fitted', percent=True)}."
    )
    ratios = fit.problem.study.regression.shown(fit.summary, "coefficient")
    clear = ratios[(ratios["lower"] > 1) | (ratios["upper"] < 1)]
    if len(clear):
        each = (f"{estimate(*ends)} for {name}" for name, *ends in clear.itertuples())
        return f"{text} The odds ratio of infection by the household was {listing(each, most=4)}."
    return text + " Every odds ratio's 95% interval includes 1." * bool(len(ratios))


def methods(problem: RiskProblem) -> str:
    contacts, priors = problem.study, problem.priors
    homes = f" in {counted(len(contacts.households), 'household')}" * bool(contacts.households)
    predictors = problem.settings.options.predictors
    regression = (
        f"were linear in {listing(map(term, predictors), most=30)}"
        if predictors
        else "had no predictors"
    )
    effect = ", with a normally distributed effect for each household" * has_effects(problem)
    perfect = priors.is_fixed_at("sensitivity", 1) and priors.is_fixed_at("specificity", 1)
    test = (
        "The test was taken to be perfect."
        if perfect
        else "Infection was latent, and was seen through the test's sensitivity and specificity."
    )
    return (
        f"We analysed {counted(len(contacts), 'contact')}{homes}, of whom "
        f"{were(contacts.positive.sum())} positive, with the Unified Probability Model of "
        "McIntosh et al. (2017). Each contact could be infected by the household or, "
        "independently, by the community, whose risk was the same for all. The log odds of "
        f"infection by the household {regression}{effect}. {test} We attributed to the household "
        "the infections that the community would not have caused anyway."
    )


def advice(problem: RiskProblem, flagged: list[str]) -> str:
    steps = []
    if any(name.startswith("positives with") for name in flagged):
        steps.append(
            "A predictor's effect may not be a straight line, or may depend on another: add a "
            "square such as age:age or an interaction to options.predictors, or group its values "
            "and name it in options.categorical."
        )
    if any(name.startswith(("households", "pairs")) for name in flagged):
        steps.append(
            "Households differ otherwise than the model expects: add a predictor that describes "
            "the household or its index case to options.predictors, or widen priors.household_sd."
        )
    return " ".join(steps) or "Check that priors.community_risk and priors.intercept suit the data."


_WORDS = {
    "community_risk": "the risk from the community",
    "household_risk_fitted": "the risk that the household adds",
    "household_risk": "the overall risk less the community's",
    "overall_risk": "the chance of a positive result",
    "household_sd": "the standard deviation of the log odds between households",
    "deviance": "the deviance",
}

WORDING: Wording[Settings, Contacts] = Wording(
    headline=lambda fit: fit.names(
        "share_household", "community_risk", "household_risk_fitted", "odds_ratio"
    ),
    answer=answer,
    methods=methods,
    advice=advice,
    words=Words(_WORDS),
    references=[
        "McIntosh A, et al. (2017). Extensions to Bayesian generalized linear mixed effects "
        "models for household tuberculosis transmission. Statistics in Medicine."
    ],
    captions={
        "sources": "The risk of infection from each source, and its share of all infections: "
        "medians and 95% credible intervals. An infection that both would have caused counts as "
        "the community's.",
        "dic": "The mean deviance given the household effects, pD (half its variance) and DIC.",
    },
)
