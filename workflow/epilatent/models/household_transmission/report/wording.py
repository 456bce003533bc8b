"""The household transmission model's part of the report."""

import numpy as np

from epilatent.arrays import median_and_interval
from epilatent.modelling.fit import Fit
from epilatent.modelling.model import Wording
from epilatent.models.household_transmission import serial_interval
from epilatent.models.household_transmission.data.study import Study
from epilatent.models.household_transmission.likelihood import EFFECTS
from epilatent.models.household_transmission.settings import Settings
from epilatent.models.household_transmission.terms import Structure, TransmissionProblem
from epilatent.text import counted, estimate, listing, percentage


def headline(fit: Fit[Settings, Study]) -> list[str]:
    return fit.names(
        "p_household",
        "p_community_daily",
        "relative_infectivity",
        "relative_susceptibility",
        "size_exponent",
        "infectivity_sd",
        "si_mean",
    )


def reference_pair(problem: TransmissionProblem) -> str:
    """To whom `household_rate` applies, or nothing if to everyone."""
    structure, profiles = Structure.of(problem), problem.study.profiles
    numbers = [name for name, covariate in profiles.variants.items() if not covariate.levels]
    conditions = [
        *["at the reference levels"] * (len(numbers) < len(profiles.variants)),
        *[f"with {listing(numbers)} at 0"] * bool(numbers),
        *["in a household of two"] * structure.by_size,
        *["for a case of median infectivity"] * structure.by_case,
    ]
    return listing(conditions)


def answer(fit: Fit[Settings, Study]) -> str:
    pair = reference_pair(fit.problem)
    opening = f"{pair[:1].upper()}{pair[1:]}, a case" if pair else "A case"
    sentences = [
        f"{opening} infected a given contact with probability "
        f"{fit.estimate('p_household', percent=True)} over their whole infectious period, and the "
        f"risk from the community was {fit.estimate('p_community_daily', percent=True)} a day."
    ]
    for name in EFFECTS:
        if terms := getattr(fit.problem.study.profiles, name).names:
            ratios = (f"{fit.estimate(f'relative_{name}[{term}]')} for {term}" for term in terms)
            sentences.append(f"Relative {name} was {listing(ratios, most=5)}.")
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
        f"{study.secondary.sum():,} were infected.",
        "Following Tsang et al. (2014), a contact's daily hazard was the sum of a constant hazard "
        "from the community and a hazard from each infected member, spread over the days after "
        f"that member's onset by {interval}.",
    ]
    for name in EFFECTS:
        if terms := getattr(options, name):
            sentences.append(f"{name.capitalize()} was log-linear in {listing(terms)}.")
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
    values = fit.thinned(2000)
    remaining = serial_interval.remaining(options, values)
    total = remaining[:, 0] - remaining[:, -1]
    if (covered := np.median(total)) > 0.9:
        return []
    risks = -np.expm1(-values["household_rate"] * total)
    risk = estimate(*median_and_interval(risks), percent=True)
    is_cut_short = bool(np.median(remaining[:, -1]) > 0.05)
    return [
        f"Days 1 to {options.serial_interval_days} hold only about {percentage(covered)} of the "
        "estimated Weibull, and the weights are not renormalised, so p_household overstates the "
        f"risk from one case. Over those days that risk is {risk}."
        + " Much of the rest lies later: raise options.serial_interval_days."
        * is_cut_short
    ]


WORDING: Wording[Settings, Study] = Wording(
    headline=headline,
    answer=answer,
    methods=methods,
    advice=advice,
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
