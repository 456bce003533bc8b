"""The likelihood as a few layers of weighted sums, each with its identical rows merged.

route       A kind of source, a kind of contact and a span of the serial interval. Its pressure
            is rate × susceptibility × weight, and every hazard is a weighted sum of pressures.
onset       log(1 − exp(−hazard)), for the hazard on a contact's day of onset.
candidate   A contact's whole term, under one value of a missing category of their own.
mixture     The log of the mean of exp(candidate).
completion  A household's log-likelihood with its other missing values filled in.

Escape is linear in the pressures, so the days without infection add no rows, only weights.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array, hstack

from epilatent.arrays import Array
from epilatent.modelling.merging import digest, merge, merge_rows, spread, starts, tally
from epilatent.modelling.model import Problem
from epilatent.models.household_transmission import serial_interval
from epilatent.models.household_transmission.completions import Completions, complete
from epilatent.models.household_transmission.data.study import Study
from epilatent.models.household_transmission.settings import Settings

type TransmissionProblem = Problem[Settings, Study]


@dataclass(frozen=True)
class Structure:
    """What the settings say about which rows may be merged."""

    by_size: bool
    by_case: bool
    """Whether each case has an infectivity of their own."""
    days: int
    remaining: tuple[float, ...] | None
    """Of a known serial interval, whose weights then go into the sums."""

    @classmethod
    def of(cls, problem: TransmissionProblem) -> Self:
        options, priors = problem.settings.options, problem.priors
        known = None if options.estimates_interval else serial_interval.remaining(options, {})
        return cls(
            by_size=not priors.is_fixed_at("size_exponent", 0),
            by_case=not priors.is_fixed_at("infectivity_sd", 0),
            days=serial_interval.length(options),
            remaining=None if known is None else tuple(known),
        )


@dataclass(frozen=True)
class Kinds:
    """The distinct kinds of infectious person."""

    design: Array
    """The covariates of infectivity, and last −log(size − 1), for `size_exponent` to multiply."""
    case: Array
    """Which individual effect each has."""


def kinds_of_source(
    study: Study, structure: Structure, cases: Array, person: Array, variant: Array
) -> tuple[Kinds, Array]:
    """The kinds among these people with these variants, and the kind of each."""
    row = study.profiles.source.row_of[variant]
    others = np.maximum(study.size[study.household[person]] - 1, 1) ** structure.by_size
    case = cases[person] * structure.by_case
    first, kind = merge(digest(row, others, case))
    design = np.column_stack([study.profiles.source_design[row[first]], -np.log(others[first])])
    return Kinds(design, case[first]), kind


def kinds_of_contact(study: Study, variant: Array) -> tuple[Array, Array]:
    """Their design, and each variant's row against the community. The next is against a case."""
    rows, kind = np.unique(study.profiles.contact.row_of[variant], return_inverse=True)
    return study.profiles.contact_design[(2 * rows[:, None] + [0, 1]).ravel()], 2 * kind


@dataclass(frozen=True)
class Routes:
    source: Array
    """0 for the community, else 1 + the kind of source."""
    contact: Array
    """A row of `Terms.contact_design`."""
    since: Array
    until: Array
    """The weight is span[since] − span[until], where span is 1, 0, R(1), R(2), …"""


@dataclass(frozen=True)
class Ledger:
    """Who stands behind the merged rows, so that the posterior can be traced back to people."""

    # For each term: a contact in a completion, under one of their own variants
    completion: Array
    person: Array
    variant: Array
    onset: Array
    """The row of `Terms.onsets`, or −1 if they were not infected. Likewise the next two."""
    candidate: Array
    mixture: Array

    # For each part of the hazard on a day of onset
    part_term: Array
    part_source: Array
    """A person, or −1 for the community."""
    part_route: Array
    part_weight: Array


@dataclass(frozen=True)
class Terms:
    kinds: Kinds
    contact_design: Array
    routes: Routes
    onsets: csr_array
    """Over routes."""
    candidates: csr_array
    """Over routes and onsets."""
    mixtures: csr_array
    """Over candidates."""
    completions: csr_array
    """Over routes, onsets and mixtures. A household's completions stand together."""
    filled: Completions
    ledger: Ledger


@dataclass(frozen=True)
class _Parts:
    """The addends of the terms' hazards, before merging."""

    term: Array
    source: Array
    """A row of the completions, or −1 for the community."""
    since: Array
    until: Array
    weight: Array


def build_terms(
    study: Study, structure: Structure, cases: Array, drawn: Array | None = None
) -> Terms:
    """`cases` numbers each person's individual effect, if there are such effects."""
    filled = complete(study, drawn)
    own_variants = filled.choices.own_variants[filled.person]
    row, variant = spread(own_variants * study.at_risk[filled.person])
    person, completion = filled.person[row], filled.completion[row]
    variant += filled.variant[row]
    infected = study.infected[person]
    # The first day that the contact did not escape, or was not seen to.
    stop = np.where(infected, filled.onset[row], study.end[person] + 1)

    sources = np.flatnonzero(study.infectious[filled.person])
    kinds, kind = kinds_of_source(
        study, structure, cases, filled.person[sources], filled.variant[sources]
    )
    source_of_row = np.zeros(len(filled.person) + 1, dtype=int)  # the last is the community's
    source_of_row[sources] = kind + 1
    design, contact = kinds_of_contact(study, variant)

    terms, ill = np.arange(len(row)), np.flatnonzero(infected)
    escape = _parts(filled, structure, sources, completion, terms, np.ones_like(stop), stop)
    onset = _parts(filled, structure, sources, completion, ill, stop, stop + 1)
    keys = [
        np.concatenate(pair)
        for pair in [
            (source_of_row[escape.source], source_of_row[onset.source]),
            [contact[part.term] + (part.source >= 0) for part in (escape, onset)],
            (escape.since, onset.since),
            (escape.until, onset.until),
        ]
    ]
    first, route = merge(digest(*keys))
    escape_route, onset_route = np.split(route, [len(escape.term)])
    shape = (len(terms), len(first))

    onsets, onset_of_ill = merge_rows(tally(onset.term, onset_route, onset.weight, shape)[ill])
    whole_terms = hstack(
        [
            tally(escape.term, escape_route, -escape.weight, shape),
            tally(ill, onset_of_ill, 1, (len(terms), onsets.shape[0])),
        ],
        format="csr",
    )

    doubtful, sure = np.flatnonzero(own_variants[row] > 1), np.flatnonzero(own_variants[row] == 1)
    candidates, candidate = merge_rows(whole_terms[doubtful])
    mixed_rows, mixed = np.unique(row[doubtful], return_inverse=True)
    shares = 1 / own_variants[row[doubtful]]
    mixtures, mixture = merge_rows(
        tally(mixed, candidate, shares, (len(mixed_rows), candidates.shape[0]))
    )
    total = int(filled.counts.sum())
    completions = hstack(
        [
            tally(completion[sure], sure, 1, (total, len(terms))) @ whole_terms,
            tally(filled.completion[mixed_rows], mixture, 1, (total, mixtures.shape[0])),
        ],
        format="csr",
    )

    def by_term(some: Array, values: Array) -> Array:
        places = np.full(len(terms), -1)
        places[some] = values
        return places

    ledger = Ledger(
        completion=completion,
        person=person,
        variant=variant,
        onset=by_term(ill, onset_of_ill),
        candidate=by_term(doubtful, candidate),
        mixture=by_term(doubtful, mixture[mixed]),
        part_term=onset.term,
        part_source=np.append(filled.person, -1)[onset.source],
        part_route=onset_route,
        part_weight=onset.weight,
    )
    routes = Routes(*(key[first] for key in keys))
    return Terms(kinds, design, routes, onsets, candidates, mixtures, completions, filled, ledger)


def _parts(
    filled: Completions,
    structure: Structure,
    sources: Array,
    completion: Array,
    terms: Array,
    start: Array,
    stop: Array,
) -> _Parts:
    """The hazard of some terms from day `start` to the day before `stop`, source by source."""
    per_completion = np.bincount(filled.completion[sources])
    place, number = spread(per_completion[completion[terms]])
    term = terms[place]
    source = sources[starts(per_completion)[completion[term]] + number]
    # Days up to a source's onset weigh nothing, so nobody infects themselves.
    since, until = (
        np.clip(day[term] - filled.onset[source], 1, structure.days + 1) + 1
        for day in (start, stop)
    )
    weight = (until > since).astype(float)
    if structure.remaining is not None:
        span = np.array([1, 0, *structure.remaining])
        weight, since, until = span[since] - span[until], 0 * since, 0 * until + 1

    community = np.ones_like(terms)
    weight = np.append((stop - start)[terms], weight)
    columns = [(terms, term), (-community, source), (0 * community, since), (community, until)]
    term, source, since, until = (np.concatenate(pair)[weight > 0] for pair in columns)
    return _Parts(term, source, since, until, weight[weight > 0])
