"""The herd model's part of the report."""

import numpy as np

from epilatent.arrays import Array, median_and_interval
from epilatent.modelling.model import Wording
from epilatent.modelling.words import Words
from epilatent.models.herd_freedom.data.exposure import Factor
from epilatent.models.herd_freedom.data.months import as_dates
from epilatent.models.herd_freedom.data.study import Programme
from epilatent.models.herd_freedom.derived import HerdFit, statuses_of
from epilatent.models.herd_freedom.likelihood import HerdProblem
from epilatent.models.herd_freedom.settings import Settings
from epilatent.text import counted, estimate, listing, named, were

_AGGREGATES = {
    "sum": "the sum",
    "mean": "the mean",
    "max": "the largest value",
    "any": "whether there was any",
    "last": "the latest value",
}


def _onset(study: Programme) -> str:
    if not study.exposure:
        return "new_infection"
    return f"{'typical' if study.exposure.regression.numbers else 'baseline'}_new_infection"


def paper_rows(fit: HerdFit) -> dict[str, str]:
    study = fit.problem.study
    share = statuses_of(fit).infected[-1] / len(study.herds)
    heading = f"Share of herds infected in {as_dates(study.start + study.months - 1)}"
    return {heading: estimate(*median_and_interval(share), percent=True)}


def answer(fit: HerdFit) -> str:
    study, statuses = fit.problem.study, statuses_of(fit)
    cutoff, herds = fit.problem.settings.options.cutoff, len(study.herds)
    (share,) = paper_rows(fit).values()
    free = int(study.histories.weights @ (statuses.now["mean"] < cutoff))
    which = f" with {study.exposure.regression.typical_words}" if study.exposure else ""
    text = (
        f"In {as_dates(study.start + study.months - 1)}, the share infected of the "
        f"{counted(herds, 'herd')} was {share}. At a cut-off of {cutoff:g} on the probability of "
        f"infection, {were(free, 'is|are')} classed as free and {herds - free:,} as infected. "
        f"Each month a free herd{which} became infected with probability "
        f"{fit.estimate(_onset(study), percent=True)}, and an infected herd stayed so with "
        f"probability {fit.estimate('persistence', percent=True)}."
    )
    if study.exposure and (
        ratios := study.exposure.regression.in_words(fit.summary, "coefficient")
    ):
        text += f" The odds ratio of new infection was {ratios}."
    return text


def others_quoted(fit: HerdFit) -> dict[str, Array]:
    """The classes count only if the parameters' uncertainty could change more than a few."""
    statuses, herds = statuses_of(fit), len(fit.problem.study.herds)
    lower, upper = np.quantile(statuses.classed, [0.025, 0.975])
    movable = upper - lower > max(2, 0.1 * herds)
    return {"herds_infected": statuses.infected[-1], "herd_classes": statuses.classed * movable}


def _described(factor: Factor) -> str:
    name, (shortest, longest) = named(factor.covariate.name), factor.lags
    if factor.month is None:
        return f"{name} (constant for a herd)"
    commonest = factor.covariate.levels and factor.aggregate != "last"
    what = "the commonest value" if commonest else _AGGREGATES[factor.aggregate]
    when = f"{f'{shortest} to ' * (shortest < longest)}{counted(longest, 'month')} earlier"
    return f"{name} ({what} {when if longest else 'in the same month'})"


def methods(problem: HerdProblem) -> str:
    study = problem.study
    onset = "a constant probability"
    if study.factors:
        factors = listing(map(_described, study.factors), most=len(study.factors))
        onset = f"a probability whose logit was linear in {factors}"
    results = "Given that status, results were independent"
    if study.by_animal:
        results = (
            "Given that status, the number of positive animals was binomial, with one prevalence "
            "within infected herds"
        )
    return (
        f"We analysed {counted(len(study.records), 'test')} of {counted(len(study.herds), 'herd')} "
        "with a two-state hidden Markov model by month, following Madouasse et al. (2022). Each "
        f"herd was followed from its first test to {as_dates(study.start + study.months - 1)}. An "
        "infected herd stayed so with a constant probability, and a free herd became infected "
        f"with {onset}. {results}, and each test had its own sensitivity and specificity. The "
        "statuses were summed out by the forward algorithm, and each herd's probability of "
        "infection was computed from the posterior draws by the forward-backward algorithm."
    )


def advice(problem: HerdProblem, flagged: list[str]) -> str:
    steps = []
    if any(name.startswith("positive months") for name in flagged):
        steps.append(
            "The rates may have changed over time: analyse a shorter period, or add the period "
            "under options.risk_factors."
        )
    if any("samples with" in name for name in flagged):
        steps.append(
            "Infected herds may differ in their prevalence: try a result for each herd, with "
            "columns.result and read.cutoff."
        )
    steps.append(
        f"Herds may differ in their risk, so try {'other ' * bool(problem.study.terms)}"
        "options.risk_factors; or the stated accuracy of a test may not suit these data, so "
        "widen priors.sensitivity and priors.specificity."
    )
    return " ".join(steps)


_WORDS = {
    "initial_prevalence": "the chance of infection at a herd's first test",
    "new_infection": "the monthly chance of new infection",
    "baseline_new_infection": "the monthly chance of new infection with no risk factor",
    "typical_new_infection": "the monthly chance of new infection at average risk factors",
    "persistence": "the monthly chance of staying infected",
    "long_run_prevalence": "the prevalence in the long run",
    "within_herd_prevalence": "the prevalence within an infected herd",
    "herds_infected": "the share of herds infected",
    "herd_classes": "the herds' classes",
    "options.predict_month": "the month predicted",
}

WORDING: Wording[Settings, Programme] = Wording(
    headline=lambda fit: fit.names(_onset(fit.problem.study), "odds_ratio", "persistence"),
    answer=answer,
    methods=methods,
    advice=advice,
    words=Words(_WORDS),
    others_quoted=others_quoted,
    paper_rows=paper_rows,
    references=[
        "Madouasse A, et al. (2022). A modelling framework for the prediction of the herd-level "
        "probability of infection from longitudinal data. Peer Community Journal 2. "
        "doi:10.24072/pcjournal.80."
    ],
    captions={
        "herd_classes": "The herds in each class, and how many of them are expected to be wrong.",
        "forecast": (
            "Which herds to test next: the probability of infection now and in each coming month "
            "without a new test. Herds classed as free come first, the most at risk at the top."
        ),
        "herds": "Each herd's probability of infection, its 95% interval, and that of freedom.",
        "monthly_prevalence": "The share of herds infected in each month, with its 95% interval.",
        "screening": (
            "Screening by logistic regression, with all the risk factors together. It takes "
            "results at face value, so it is a guide and not the model's estimate."
        ),
    },
)
