"""What a user should know about how their data were taken."""

import numpy as np

from epilatent.modelling.design_matrix import columns_of
from epilatent.modelling.regression import eventless_levels
from epilatent.models.household_transmission import serial_interval
from epilatent.models.household_transmission.data.study import Study
from epilatent.models.household_transmission.settings import Settings
from epilatent.models.household_transmission.terms import TransmissionProblem
from epilatent.text import counted, listing


def special_cases(study: Study) -> list[str]:
    """Those who are kept under a rule of their own."""
    found = [
        (
            study.co_primary,
            "co-primary case",
            "(onset on or before the index case's: infectious, but not at risk)",
        ),
        (
            study.infectious & ~study.infected,
            "contact",
            "with onset after the end of follow-up (taken as uninfected until that end)",
        ),
        (study.lacks_onset, "infected contact", "with a missing onset (part of the model)"),
        *(
            (study.covariates[name].missing, "row", f"with {name} missing (part of the model)")
            for name in study.profiles.variants
        ),
        (study.count(study.at_risk) == 0, "household", "with no contact at risk (no information)"),
    ]
    return [f"{counted(who.sum(), noun)} {rule}" for who, noun, rule in found if who.any()]


def doubts_about(study: Study, settings: Settings) -> list[str]:
    days, doubts = serial_interval.length(settings.options), []
    code = "If such a day is a code for a missing onset, list it in read.missing."
    if (early := study.onset <= -days).any():
        doubts.append(
            f"{counted(int(early.sum()), 'contact')} fell ill {days} or more days before the index "
            f"case, too early to infect anybody during follow-up (household "
            f"{listing(study.ids[np.unique(study.household[early])], 4)}). {code}"
        )
    if (late := study.infectious & ~study.infected).sum() > 0.1 * study.secondary.sum():
        doubts.append(
            f"{counted(int(late.sum()), 'contact')} fell ill after the end of follow-up, which "
            f"counts as uninfected. Check that follow-up is as long as it should be. {code}"
        )
    before = int(study.co_primary.sum())
    if before >= 3 and before > 0.1 * (before + study.secondary.sum()):
        doubts.append(
            f"{before:,} of the {before + study.secondary.sum():,} infected contacts fell ill on "
            "or before their index case's day. The model lets nobody infect another before their "
            "own onset, so if this infection spreads before symptoms, the risk from the community "
            "is overstated and that from the household understated. Consider the model "
            "household_final_size, which needs no dates."
        )
    if not study.secondary.any():
        doubts.append(
            "No contact was infected during follow-up, so the data only set upper limits on the "
            "rates and say little about any effect."
        )
    return doubts


def levels_without_cases(problem: TransmissionProblem) -> list[str]:
    study, options = problem.study, problem.settings.options
    used = [
        study.covariates[name]
        for name in columns_of(options.susceptibility + options.community, study.covariates)
    ]
    return eventless_levels(used, study.secondary, study.at_risk, "fell ill")
