"""The distinct sets of covariates in a study, with every way to fill in a missing category."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from epilatent.arrays import Array
from epilatent.errors import InputError
from epilatent.modelling.design_matrix import Covariate, columns_of, design_matrix
from epilatent.modelling.merging import digest, merge, spread, starts
from epilatent.modelling.regression import (
    Regression,
    design,
)
from epilatent.models.household_transmission.settings import EFFECTS, Options
from epilatent.priors import PriorSet
from epilatent.text import listing

MOST_VARIANTS = 1_000


@dataclass(frozen=True)
class Effects:
    """The design matrix of a case's covariates, or of a contact's."""

    rows: Array
    """Its distinct rows."""
    row_of: Array
    """For each variant, its row."""
    unknown: Array
    """For each profile, whether it lacks one of these covariates."""

    @classmethod
    def of(
        cls,
        terms: Sequence[str],
        profiles: dict[str, Covariate],
        variants: dict[str, Covariate],
        counts: Array,
    ) -> Self:
        total = int(counts.sum())
        matrix = design_matrix(variants, terms, total)
        first, row_of = merge(digest(np.zeros(total), *matrix.values.T))
        unknown = np.zeros(len(counts), dtype=bool)
        for name in columns_of(terms, profiles):
            unknown |= profiles[name].missing
        return cls(matrix.values[first], row_of, unknown)


@dataclass(frozen=True)
class Profiles:
    """A profile is a set of covariates as recorded. Its variants fill in what is missing."""

    first: Array
    """For each profile, its first variant."""
    counts: Array
    """For each profile, its number of variants: 1 if nothing is missing."""
    variants: dict[str, Covariate]
    regressions: dict[str, Regression]
    """By the name of their coefficients."""
    source: Effects
    """Infectivity."""
    contact: Effects
    """Susceptibility, and then the community's own covariates."""
    source_design: Array
    """`source.rows`, centred as the sampled parameters are."""
    contact_design: Array
    """Each of `contact.rows` likewise, twice: against the community, and then the household."""

    def centred(self, priors: PriorSet | None) -> Self:
        def centre(rows: Array, name: str, rate: str) -> Array:
            return design(priors, rows, name, rate) if priors else rows

        own, outside = np.split(
            self.contact.rows, [len(self.regressions["susceptibility"].names)], 1
        )
        both = [
            centre(own, "susceptibility", "community_rate"),
            centre(outside, "community", "community_rate"),
            centre(own, "susceptibility", "household_rate"),
            0 * outside,
        ]
        return replace(
            self,
            source_design=centre(self.source.rows, "infectivity", "household_rate"),
            contact_design=np.hstack(both).reshape(2 * len(own), self.contact.rows.shape[1]),
        )


def find_profiles(
    covariates: dict[str, Covariate], options: Options, people: int
) -> tuple[Profiles, Array]:
    """The profiles, and each person's."""
    used = [covariates[name] for name in columns_of(options.terms, covariates)]
    first, profile = merge(digest(np.zeros(people), *(covariate.values for covariate in used)))
    distinct = {covariate.name: covariate.take(first) for covariate in used}
    choices = {name: np.where(one.missing, len(one.levels), 1) for name, one in distinct.items()}
    counts = np.prod([np.ones(len(first)), *choices.values()], axis=0)
    if counts.max() > MOST_VARIANTS:
        lacking = [name for name, one in distinct.items() if one.missing[counts.argmax()]]
        raise InputError(
            f"Somebody lacks {listing(lacking)}, which could be filled in {counts.max():,.0f} "
            f"ways; the limit is {MOST_VARIANTS:,}. Fill them in, or merge levels with "
            "`read.recode`."
        )
    counts = counts.astype(int)
    owner, number = spread(counts)
    variants = {}
    for name, one in distinct.items():
        number, level = np.divmod(number, choices[name][owner])
        variants[name] = replace(one, values=np.where(one.missing[owner], level, one.values[owner]))
    terms = {name: list(dict.fromkeys(getattr(options, name))) for name in EFFECTS}
    regressions = {
        name: Regression.of(distinct, terms[name], np.bincount(profile)) for name in EFFECTS
    }
    source = Effects.of(terms["infectivity"], distinct, variants, counts)
    contact = Effects.of(terms["susceptibility"] + terms["community"], distinct, variants, counts)
    made = Profiles(
        starts(counts), counts, variants, regressions, source, contact, source.rows, contact.rows
    )
    return made.centred(None), profile
