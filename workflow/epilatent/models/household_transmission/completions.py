"""Every way to fill in the missing values that tie the members of a household together.

A missing onset, or a case's missing category of infectivity, changes the hazard of everyone
else, so a household sums over their combinations. Any other missing category changes one
contact's term alone. It factorises out of that sum, and `terms` averages over it.
"""

from dataclasses import dataclass

import numpy as np

from epilatent.arrays import Array
from epilatent.modelling.merging import digest, spread, starts
from epilatent.models.household_transmission.data.study import Study

MOST_COMPLETIONS = 30_000
"""A household with more is not summed out: JAGS samples its missing values."""
SAMPLED_COMPLETIONS = 2_000
"""How many completions then stand for the rest, in the checks that need a likelihood."""


@dataclass(frozen=True)
class Choices:
    """For each person, how many values the household sums over. 1 where there is no doubt."""

    days: Array
    variants: Array
    own_variants: Array
    """Those that the person's own term averages over instead."""
    total: Array
    """For each household, its number of completions. A float, as it can be vast."""

    @property
    def too_many(self) -> Array:
        return self.total > MOST_COMPLETIONS

    @property
    def used(self) -> Array:
        return np.where(self.too_many, SAMPLED_COMPLETIONS, self.total).astype(int)


def choices_of(study: Study) -> Choices:
    profiles = study.profiles
    counts = profiles.counts[study.profile]
    shared = study.infectious & profiles.source.unknown[study.profile]
    own = ~shared & study.at_risk & profiles.contact.unknown[study.profile]
    days, variants = np.where(study.lacks_onset, study.end, 1), np.where(shared, counts, 1)
    total = np.exp(np.minimum(study.count(np.log(days * variants)), 700)).round()
    return Choices(days, variants, np.where(own, counts, 1), total)


def workload(study: Study) -> Array:
    """For each household, about how many numbers its likelihood takes."""
    choices = choices_of(study)
    terms = study.count(choices.own_variants * study.at_risk)
    return np.asarray(choices.used * (1 + terms * (1 + study.count(study.infectious))))


def sampled_households(study: Study) -> Array:
    """The households that have too many completions to sum."""
    return np.asarray(study.in_order[choices_of(study).too_many[study.in_order]])


@dataclass(frozen=True)
class Completions:
    choices: Choices
    counts: Array
    """For each household, its number of completions."""
    log_weight: Array
    """For each household, the prior weight of each of its completions."""

    # For each member in each completion
    completion: Array
    person: Array
    onset: Array
    """0 for someone who never fell ill."""
    variant: Array
    """The first of their variants, if their own term averages over several."""

    @property
    def first(self) -> Array:
        return starts(self.counts)


def complete(study: Study, drawn: Array | None = None) -> Completions:
    """All completions, or those in `drawn`: a row for each, with a choice for each person.

    A choice numbers the days first, then the variants.
    """
    choices = choices_of(study)
    counts = choices.used if drawn is None else np.full(len(study), len(drawn))
    household, number = spread(counts)
    completion, slot = spread(study.rows[household])
    person, number = study.first[household][completion] + slot, number[completion]
    if drawn is None:
        choice = _enumerate(study, choices, person, number)
    else:
        choice = drawn[number, person].astype(int)
    variant, day = np.divmod(choice, choices.days[person])
    onset = np.where(study.lacks_onset[person], day + 1, np.nan_to_num(study.onset)[person])
    # An onset is an outcome, so its days are summed; a category is averaged over its levels.
    log_weight = np.log(choices.total / counts) - study.count(np.log(choices.variants))
    variant += study.profiles.first[study.profile[person]]
    return Completions(choices, counts, log_weight, completion, person, onset.astype(int), variant)


def _enumerate(study: Study, choices: Choices, person: Array, number: Array) -> Array:
    """Read a completion's number as digits, one for each person, each in a base of its own."""
    base = choices.days * choices.variants
    sampled = choices.too_many[study.household]
    log_base = np.where(sampled, 0, np.log(base))
    before = np.cumsum(log_base) - log_base
    place_value = np.exp(before - before[study.first][study.household]).round().astype(int)
    digits = number // place_value[person]
    rows = sampled[person]
    digits[rows] = digest(number[rows], study.slot[person[rows]]) >> np.uint64(1)
    return np.asarray(digits % base[person])
