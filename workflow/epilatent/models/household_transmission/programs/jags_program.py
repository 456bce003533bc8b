"""The data of the JAGS program: complete households merged, and the others person by person."""

from typing import Any

import numpy as np
from numpy.random import Generator

from epilatent.arrays import Array, Point
from epilatent.modelling.merging import spread, starts
from epilatent.modelling.program import Program
from epilatent.models.household_transmission.completions import choices_of
from epilatent.models.household_transmission.data.study import Study
from epilatent.models.household_transmission.programs.program_data import (
    regression_data,
    route_data,
)
from epilatent.models.household_transmission.terms import (
    Structure,
    Terms,
    TransmissionProblem,
    build_terms,
    kinds_of_contact,
    kinds_of_source,
)


def jags_program(problem: TransmissionProblem) -> Program:
    structure = Structure.of(problem)
    whole = problem.study.select(problem.study.in_order)
    choices = choices_of(whole)
    has_gaps = (choices.total > 1) | (whole.count(choices.own_variants > 1) > 0)
    merged, apart = whole.select(np.flatnonzero(~has_gaps)), whole.select(np.flatnonzero(has_gaps))
    terms = build_terms(merged, structure, np.cumsum(merged.infectious) - 1)

    # The kinds of source and of contact among the people apart follow those of the merged.
    gaps = choices_of(apart)
    n_variants = gaps.variants * gaps.own_variants
    person, variant = spread(n_variants)
    variant += whole.profiles.first[apart.profile[person]]
    cases = merged.infectious.sum() + np.cumsum(apart.infectious) - 1
    kinds, kind = kinds_of_source(apart, structure, cases, person, variant)
    contact_design, contact = kinds_of_contact(apart, variant)
    data = regression_data(
        problem,
        np.vstack([terms.kinds.design, kinds.design]),
        np.vstack([terms.contact_design, contact_design]),
    )
    span = [1.0, 0.0, *(structure.remaining or [np.nan] * data["n_days"])]
    data |= {
        "n_cases": int(whole.infectious.sum()) * structure.by_case,
        "source_case": np.append(terms.kinds.case, kinds.case) + 1 + structure.by_case,
        "span": np.ma.masked_invalid(span),
        "past_interval": structure.days + 1,
        "n_variants": n_variants,
        "first_variant": starts(n_variants),
        "source_of": kind + len(terms.kinds.case) + 2,
        "contact_of": contact + len(terms.contact_design) + 1,
    }
    data |= _merged_data(terms) | _people_data(apart, n_variants)

    def initial(start: Point, rng: Generator) -> dict[str, Any]:
        drawn = {"onset": (gaps.days, apart.lacks_onset), "variant": (n_variants, n_variants > 1)}
        return {
            name: np.ma.masked_array(rng.integers(1, most + 1), ~(unknown & (most > 1)))
            for name, (most, unknown) in drawn.items()
            if (unknown & (most > 1)).any()
        }

    return Program(data, latent=("drawn",) * (data["n_kept"] > 0), initial=initial)


def _merged_data(terms: Terms) -> dict[str, Any]:
    escapes, counts = np.split(terms.completions.sum(axis=0), [len(terms.routes.source)])
    return route_data(terms.routes) | {
        "route_escapes": -escapes,
        "route_escaped": np.zeros(len(escapes)),
        "n_entries": terms.onsets.nnz,
        "weight": terms.onsets.data,
        "column": terms.onsets.indices + 1,
        "n_onsets": len(counts),
        "onset_from": terms.onsets.indptr[:-1] + 1,
        "onset_to": terms.onsets.indptr[1:],
        "onset_count": counts,
        "onsets_seen": counts,
    }


def _people_data(study: Study, n_variants: Array) -> dict[str, Any]:
    choices = choices_of(study)
    missing_onset, missing_variant = choices.days > 1, n_variants > 1
    contact, source = study.exposures
    contact, source = contact[study.infectious[source]], source[study.infectious[source]]
    at_risk = np.flatnonzero(study.at_risk)
    ill = np.flatnonzero(study.infected[at_risk])
    kept = np.flatnonzero(choices.too_many[study.household])
    return {
        "n_people": len(study.end),
        "infected": study.infected * 1,
        "end": study.end,
        # One day of follow-up leaves a missing onset no choice but day 1.
        "onset": np.ma.masked_array(np.nan_to_num(study.onset, nan=1), missing_onset),
        "variant": np.ma.masked_array(np.ones(len(n_variants)), missing_variant),
        "flat": np.ones(np.append(choices.days, n_variants).max(initial=1)),
        "n_missing_onsets": int(missing_onset.sum()),
        "missing_onset": np.flatnonzero(missing_onset) + 1,
        "last_day": study.end[missing_onset],
        "n_missing_variants": int(missing_variant.sum()),
        "missing_variant": np.flatnonzero(missing_variant) + 1,
        "n_links": len(contact),
        "link_contact": contact + 1,
        "link_source": source + 1,
        "n_at_risk": len(at_risk),
        "at_risk": at_risk + 1,
        "link_from": np.searchsorted(contact, at_risk) + 1,
        "link_to": np.searchsorted(contact, at_risk, side="right"),
        "escaped": np.zeros(len(at_risk)),
        "n_ill": len(ill),
        "ill": ill + 1,
        "fell_ill": np.ones(len(ill)),
        "n_kept": len(kept),
        "kept": kept + 1,
        "day_step": missing_onset[kept] * 1,
        "variant_step": (choices.days * (choices.variants > 1))[kept],
    }
