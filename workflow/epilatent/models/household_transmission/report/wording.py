"""The household transmission model's part of the report."""

import numpy as np

from epilatent.modelling.fit import Fit
from epilatent.modelling.model import Wording
from epilatent.modelling.words import Words, term
from epilatent.models.household_transmission import serial_interval
from epilatent.models.household_transmission.data.study import Study
from epilatent.models.household_transmission.derived import typical_suffix
from epilatent.models.household_transmission.settings import EFFECTS, Settings
from epilatent.models.household_transmission.terms import Structure, TransmissionProblem
from epilatent.text import counted, listing, named, percentage, were

_RISKS = ("p_household", "p_community_daily")
_EFFECTS = {name: name for name in EFFECTS} | {"community": "exposure to the community"}


def headline(fit: Fit[Settings, Study]) -> list[str]:
    return fit.names(
        *(risk + typical_suffix(fit.problem.study) for risk in _RISKS),
        *(f"relative_{name}" for name in EFFECTS),
        "size_exponent",
        "infectivity_sd",
        "si_mean",
    )


def reference_pair(problem: TransmissionProblem) -> str:
    """To whom the quoted risks apply, or nothing if to everyone."""
    structure, profiles = Structure.of(problem), problem.study.profiles
    numbers = [name for name, covariate in profiles.variants.items() if not covariate.levels]
    conditions = [
        *["at the reference levels"] * (len(numbers) < len(profiles.variants)),
        *[f"with average {listing(map(named, numbers))}"] * bool(numbers),
        *["in a household of two"] * structure.by_size,
        *["for a case of median infectivity"] * structure.by_case,
    ]
    return listing(conditions)


def answer(fit: Fit[Settings, Study]) -> str:
    pair, typical = reference_pair(fit.problem), typical_suffix(fit.problem.study)
    household, community = (fit.estimate(risk + typical, percent=True) for risk in _RISKS)
    opening = f"{pair[:1].upper()}{pair[1:]}, a case" if pair else "A case"
    sentences = [
        f"{opening} infected a given contact with probability {household} over their whole "
        f"infectious period, and the risk from the community was {community} a day."
    ]
    for name, regression in fit.problem.study.profiles.regressions.items():
        if ratios := regression.in_words(fit.summary, name):
            sentences.append(f"Relative {_EFFECTS[name]} was {ratios}.")
    if fit.problem.settings.options.estimates_interval:
        sentences.append(f"The mean serial interval was {fit.estimate('si_mean')} days.")
    return " ".join(sentences)


def methods(problem: TransmissionProblem) -> str:
    study, options, structure = problem.study, problem.settings.options, Structure.of(problem)
    if options.estimates_interval:
        interval = f"a Weibull serial interval, estimated over days 1 to {structure.days}"
    elif options.serial_interval == "influenza":
        interval = "the serial interval of influenza that they report"
    else:
        interval = f"a fixed serial interval of up to {counted(structure.days, 'day')}"
    sentences = [
        f"We followed {counted(study.at_risk.sum(), 'contact')} in "
        f"{counted(len(study), 'household')} from the day after the index case's onset; "
        f"{were(study.secondary.sum())} infected.",
        "Following Tsang et al. (2014), a contact's daily hazard was the sum of a constant hazard "
        "from the community and a hazard from each infected member, spread over the days after "
        f"that member's onset by {interval}.",
    ]
    for name in EFFECTS:
        if terms := getattr(options, name):
            sentences.append(
                f"{_EFFECTS[name].capitalize()} was log-linear in {listing(map(term, terms))}."
            )
    if structure.by_size:
        sentences.append("The hazard from a member was divided by a power of the number of others.")
    if structure.by_case:
        sentences.append("Infectivity also varied log-normally from case to case.")
    if co_primary := study.co_primary.sum():
        sentences.append(
            f"We took {counted(co_primary, 'contact')} with onset on or before the index case's "
            "as co-primary: infectious, but not at risk."
        )
    if lacking := study.lacks_onset.sum():
        sentences.append(
            f"We let {counted(lacking, 'missing onset')} lie on any day of the contact's follow-up."
        )
    if lacking := int((study.profiles.counts[study.profile] > 1).sum()):
        sentences.append(
            f"For {counted(lacking, 'person', 'people')} with a missing category, each level was "
            "equally likely a priori."
        )
    return " ".join(sentences)


def advice(problem: TransmissionProblem, flagged: list[str]) -> str:
    options, structure = problem.settings.options, Structure.of(problem)

    def any_start(words: str) -> bool:
        return any(statistic.startswith(words) for statistic in flagged)

    steps = []
    if any_start("onsets"):
        steps.append(
            "a longer options.serial_interval_days, or your own weights"
            if options.estimates_interval
            else "options.serial_interval: estimate"
        )
    if any_start("households") and not structure.by_case:
        steps.append("priors.infectivity_sd: {uniform: [0.009, 5]}, so that cases can differ")
    if any_start("infected contacts with household size") and not structure.by_size:
        steps.append("priors.size_exponent: {uniform: [0, 1]}")
    steps = steps or ["other covariates in options.susceptibility or options.infectivity"]
    return f"Try {'; or '.join(steps)}."


def warnings(fit: Fit[Settings, Study]) -> list[str]:
    options = fit.problem.settings.options
    if not options.estimates_interval:
        return []
    beyond = float(np.median(serial_interval.remaining(options, fit.thinned(2000))[:, -1]))
    return [
        f"About {percentage(beyond)} of the estimated serial interval lies beyond day "
        f"{options.serial_interval_days}, and is left out. Raise options.serial_interval_days."
    ] * (beyond > 0.05)


_WORDS = {
    "p_household": "the risk from one case",
    "p_household_typical": "the risk from one case, at average covariates",
    "p_community_daily": "the daily risk from the community",
    "p_community_daily_typical": "the daily risk from the community, at average covariates",
    "community_rate": "the daily hazard from the community",
    "household_rate": "the hazard from one case",
    "infectivity_sd": "the standard deviation of log infectivity",
    "si_shape": "the serial interval's shape",
    "si_scale": "the serial interval's scale",
    "si_mean": "the mean serial interval",
    "si_sd": "the serial interval's standard deviation",
    "options.serial_interval=estimate": "an estimated serial interval",
    "options.serial_interval=influenza": "the serial interval of influenza",
}

WORDING: Wording[Settings, Study] = Wording(
    headline=headline,
    answer=answer,
    methods=methods,
    advice=advice,
    words=Words(_WORDS),
    references=[
        "Tsang TK, et al. (2014). Association between antibody titers and protection against "
        "influenza virus infection within households. J Infect Dis 210:684–692. "
        "doi:10.1093/infdis/jiu186."
    ],
    captions={
        "attack_rates": "Observed secondary attack rates among the contacts at risk, with 95% "
        "Wilson intervals, which take contacts as independent.",
        "source_totals": "The expected number of infected contacts that each kind of source "
        "accounts for.",
        "sources": "For each infected contact, the posterior probability of each possible source.",
        "missing_values": "The posterior of each missing value.",
    },
)
