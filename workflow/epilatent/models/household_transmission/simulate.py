"""Simulated studies, and the statistics that the fit check compares."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from epilatent.arrays import Array, Point
from epilatent.errors import InputError, suggest
from epilatent.modelling.design_matrix import columns_of, draw_covariate
from epilatent.modelling.merging import spread
from epilatent.modelling.model import Simulator
from epilatent.models.household_transmission import serial_interval
from epilatent.models.household_transmission.data.attack_rates import count_by, strata
from epilatent.models.household_transmission.data.profiles import find_profiles
from epilatent.models.household_transmission.data.study import Study
from epilatent.models.household_transmission.likelihood import effect
from epilatent.models.household_transmission.settings import Settings
from epilatent.models.household_transmission.terms import TransmissionProblem

_MOST_INFECTED = 4
_MOST_DAYS = 14


def design(settings: Settings, rng: Generator, households: int | None = None) -> Study:
    stated, options = settings.design, settings.options
    assert stated is not None
    for name in columns_of(options.terms, settings.design.covariates if settings.design else ()):
        if name not in stated.covariates:
            raise InputError(
                f"design.covariates lacks '{name}', which the options name. Add it, as in "
                f"{{{name}: {{levels: {{a: 0.5, b: 0.5}}}}}}. {suggest(name, stated.covariates)}"
            )
    count = households or stated.households
    shares = np.array(list(stated.sizes.values()))
    sizes = rng.choice(list(stated.sizes), count, p=shares / shares.sum())
    days = rng.choice(stated.follow_up_days or [options.follow_up_days or 10], count)
    household, slot = spread(sizes)
    covariates = {}
    for name, distribution in stated.covariates.items():
        drawn = draw_covariate(name, distribution, household, rng, options.categorical)
        if share := stated.missing_categories.get(name):
            if not drawn.levels:
                raise InputError(
                    f"design.missing_categories: the levels of '{name}' are numbers, so it would "
                    "be read as a number. Name it in options.categorical."
                )
            drawn = replace(drawn, values=np.where(rng.random(len(slot)) < share, -1, drawn.values))
        covariates[name] = drawn
    profiles, profile = find_profiles(covariates, options, len(slot))
    return Study(
        ids=_numbered(count),
        rows=sizes,
        size=sizes,
        index_day=rng.integers(1, 181, count),
        member=np.arange(sizes.max()).astype(str).astype(object)[slot],
        infected=slot == 0,
        onset=np.where(slot == 0, 0, np.nan),
        end=days[household] * (slot > 0),
        profile=profile,
        covariates=covariates,
        profiles=profiles,
        missing_onsets=stated.missing_onsets,
        designed_by=settings,
    )


def _numbered(count: int) -> Array:
    return np.arange(1, count + 1).astype(str).astype(object)


def resize(study: Study, size: int, rng: Generator) -> Study:
    """New households from a stated design. From real data, whole copies and a random remainder."""
    if study.designed_by is not None:
        return design(study.designed_by, rng, size)
    copies, rest = divmod(size, len(study))
    followed_first = np.lexsort((rng.random(len(study)), study.count(study.at_risk) == 0))
    households = np.append(np.tile(np.arange(len(study)), copies), followed_first[:rest])
    return replace(study.select(households), ids=_numbered(size))


def simulate(problem: TransmissionProblem, truth: Point, rng: Generator) -> Study:
    """New outcomes for the contacts at risk. Index and co-primary cases stay as they are.

    Hazards add, so the community and each member can each draw, on their own, the first day on
    which they would infect a contact. The earliest of those days is the contact's onset.
    """
    study, profiles = problem.study, problem.study.profiles
    at_risk, people = study.at_risk, len(study.end)
    # A missing category is uniform, as the model says, and stays missing.
    variant = profiles.first[study.profile]
    variant = variant + (rng.random(people) * profiles.counts[study.profile]).astype(int)
    infectivity = np.exp(profiles.source_design @ effect(truth, "infectivity"))
    infectivity = infectivity[profiles.source.row_of[variant]]
    of_contacts = np.exp(profiles.contact_design @ effect(truth, "susceptibility", "community"))
    exposure, susceptibility = of_contacts.reshape(-1, 2)[profiles.contact.row_of[variant]].T
    rate = truth["household_rate"] / np.maximum(study.size - 1.0, 1) ** truth["size_exponent"]
    rate = rate[study.household] * infectivity
    if truth["infectivity_sd"] > 0:
        rate *= rng.lognormal(0, truth["infectivity_sd"], people)

    contact, source = study.exposures
    with np.errstate(divide="ignore", over="ignore"):
        outside = np.ceil(rng.exponential(size=people) / (truth["community_rate"] * exposure))
        needed = rng.exponential(size=len(contact)) / (rate[source] * susceptibility[contact])
    onset = np.where(at_risk, np.where(outside <= study.end, outside, np.inf), study.onset)
    by_day = np.append(0, np.cumsum(serial_interval.weights(problem.settings.options, truth)))
    # A co-primary case spent some of their serial interval before risk began.
    needed += by_day[np.clip(-onset, 0, len(by_day) - 1).astype(int)][source]
    reaches = needed < by_day[-1]
    contact, source = contact[reaches], source[reaches]
    delay = np.searchsorted(by_day, needed[reaches])
    while True:
        day = onset[source] + delay
        sooner = (day < onset[contact]) & (day <= study.end[contact])
        if not sooner.any():
            break
        np.minimum.at(onset, contact[sooner], day[sooner])

    infected = np.isfinite(onset)
    hidden = at_risk & (rng.random(people) < study.missing_onsets)
    return replace(study, infected=infected, onset=np.where(infected & ~hidden, onset, np.nan))


def frames(problem: TransmissionProblem) -> dict[str, pd.DataFrame]:
    columns, study = problem.settings.columns, problem.study
    household = study.household

    def calendar(days: Array) -> Any:
        days = days + study.index_day[household]
        if study.dated:
            return pd.to_datetime(days, unit="D").strftime("%Y-%m-%d")
        return pd.array(days, dtype="Int64")

    table: dict[str, Any] = {columns.household: study.ids[household], columns.member: study.slot}
    if "index" in columns.model_fields_set:
        table[columns.index] = (study.slot == 0) * 1
    last_day = np.maximum.reduceat(study.end, study.first)[household]
    table |= {
        columns.size: study.size[household],
        columns.infected: study.infectious * 1,
        columns.onset: calendar(study.onset),
        columns.end: calendar(np.where(study.at_risk, study.end, last_day)),
    }
    for name, covariate in study.covariates.items():
        table.setdefault(name, covariate.as_column())
    return {"data": pd.DataFrame(table)}


def statistics(problem: TransmissionProblem, study: Study) -> dict[str, float]:
    """Final sizes, days of onset, and the infected in each stratum of the attack rates."""
    planned, secondary = problem.study, study.secondary
    contacts = planned.count(planned.at_risk)
    found: dict[str, float] = {"infected contacts": secondary.sum()}

    def add(label: str, counts: Array, first: int, cut: bool) -> None:
        for number, count in enumerate(counts[first:], first):
            more = " or more" if cut and number == len(counts) - 1 else ""
            found[label.format(f"{number}{more}")] = count

    most = min(contacts.max(), _MOST_INFECTED)
    final = np.minimum(planned.count(secondary)[contacts > 0], most)
    sizes = np.bincount(final, minlength=most + 1)
    add("households with {} of their contacts infected", sizes, 0, contacts.max() > most)
    last = min(planned.end.max(), _MOST_DAYS)
    days = np.minimum(study.onset[secondary & ~study.lacks_onset], last).astype(int)
    onsets = np.bincount(days, minlength=last + 1)
    add("onsets on day {} after the index case's", onsets, 1, planned.end.max() > last)
    for grouping in strata(planned, problem.settings.options):
        exposed = count_by(grouping, planned.at_risk)
        for stratum, count in count_by(grouping, secondary).items():
            if exposed[stratum]:
                found[f"infected contacts with {stratum}"] = count
    return found


SIMULATOR: Simulator[Settings, Study] = Simulator(
    design=design, size=len, resize=resize, simulate=simulate, frames=frames
)
