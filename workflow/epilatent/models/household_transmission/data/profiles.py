"""The distinct sets of covariates in a study, with every way to fill in a missing category."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from epilatent.arrays import Array
from epilatent.errors import InputError
from epilatent.modelling.design_matrix import Covariate, columns_of, design_matrix
from epilatent.modelling.merging import digest, merge, spread, starts
from epilatent.models.household_transmission.settings import Options
from epilatent.text import listing

MOST_VARIANTS = 1_000


@dataclass(frozen=True)
class Effects:
    """The design matrix of infectivity, or that of susceptibility."""

    names: tuple[str, ...]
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
        matrix = design_matrix(variants, dict.fromkeys(terms), total)
        first, row_of = merge(digest(np.zeros(total), *matrix.values.T))
        unknown = np.zeros(len(counts), dtype=bool)
        for name in columns_of(terms):
            unknown |= profiles[name].missing
        return cls(matrix.names, matrix.values[first], row_of, unknown)


@dataclass(frozen=True)
class Profiles:
    """A profile is a set of covariates as recorded. Its variants fill in what is missing."""

    first: Array
    """For each profile, its first variant."""
    counts: Array
    """For each profile, its number of variants: 1 if nothing is missing."""
    variants: dict[str, Covariate]
    infectivity: Effects
    susceptibility: Effects


def find_profiles(
    covariates: dict[str, Covariate], options: Options, people: int
) -> tuple[Profiles, Array]:
    """The profiles, and each person's."""
    used = [covariates[name] for name in columns_of(options.infectivity + options.susceptibility)]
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
    infectivity = Effects.of(options.infectivity, distinct, variants, counts)
    susceptibility = Effects.of(options.susceptibility, distinct, variants, counts)
    return Profiles(starts(counts), counts, variants, infectivity, susceptibility), profile
