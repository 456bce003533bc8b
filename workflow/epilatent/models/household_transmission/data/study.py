"""A prepared study: people in households, with days counted from each index case's onset."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from epilatent.arrays import Array
from epilatent.modelling.design_matrix import Covariate
from epilatent.modelling.merging import digest, digest_groups, merge, ranges, spread, starts
from epilatent.models.household_transmission.data.profiles import Profiles
from epilatent.models.household_transmission.settings import Settings


@dataclass(frozen=True, eq=False)
class Study:
    """People stand household by household, the index case first."""

    # For each household
    ids: Array
    rows: Array
    """How many of the people below belong to it."""
    size: Array
    """How many live in it, in the study or not."""
    index_day: Array
    """The index case's onset in the user's calendar: a day number, or days since 1970."""

    # For each person
    member: Array
    infected: Array
    """By the end of their follow-up."""
    onset: Array
    """NaN if there was none or it is missing. At most 0 for an index or co-primary case."""
    end: Array
    """The last day at risk; 0 for an index or co-primary case."""
    profile: Array
    covariates: dict[str, Covariate]

    profiles: Profiles
    dated: bool = False
    missing_onsets: float = 0.0
    """The chance that the simulator hides a contact's onset."""
    designed_by: Settings | None = None
    """For a stated design, the settings that lay out more households."""

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def household(self) -> Array:
        return np.repeat(np.arange(len(self)), self.rows)

    @cached_property
    def first(self) -> Array:
        """Each household's index case."""
        return starts(self.rows)

    @cached_property
    def slot(self) -> Array:
        """Each person's place in their household, 0 for the index case."""
        return np.asarray(np.arange(len(self.end)) - self.first[self.household])

    @property
    def at_risk(self) -> Array:
        return self.end > 0

    @property
    def co_primary(self) -> Array:
        return np.asarray(~self.at_risk & (self.slot > 0))

    @property
    def secondary(self) -> Array:
        """The contacts who were infected during follow-up."""
        return np.asarray(self.infected & self.at_risk)

    @property
    def infectious(self) -> Array:
        """Someone who fell ill after their own follow-up can still infect the others."""
        return np.asarray(self.infected | ~np.isnan(self.onset))

    @property
    def lacks_onset(self) -> Array:
        return np.asarray(self.infected & np.isnan(self.onset))

    def count(self, people: Array) -> Array:
        """The sum, for each household, of a number or a flag for each person."""
        return np.add.reduceat(people * 1, self.first)

    def people_of(self, households: Array) -> Array:
        return ranges(self.first[households], self.rows[households])

    def select(self, households: Array) -> Self:
        """These households, in this order."""
        people = self.people_of(households)
        by_household = ("ids", "rows", "size", "index_day")
        by_person = ("member", "infected", "onset", "end", "profile")
        return replace(
            self,
            covariates={name: one.take(people) for name, one in self.covariates.items()},
            **{name: getattr(self, name)[households] for name in by_household},
            **{name: getattr(self, name)[people] for name in by_person},
        )

    @cached_property
    def _merged(self) -> tuple[Array, Array]:
        onset = np.nan_to_num(self.onset, nan=0.5)
        size = self.size[self.household]
        people = digest(self.slot, size, self.infected, onset, self.end, self.profile)
        return merge(digest_groups(people, self.household, len(self)))

    @property
    def distinct(self) -> Array:
        """One household of each pattern, in an order that the file's order and ids do not sway."""
        return self._merged[0]

    @property
    def pattern(self) -> Array:
        """For each household, its place in `distinct`."""
        return self._merged[1]

    @property
    def in_order(self) -> Array:
        """Every household, by pattern."""
        return np.argsort(self.pattern, kind="stable")

    @cached_property
    def exposures(self) -> tuple[Array, Array]:
        """Every contact at risk, paired with every other member of their household."""
        contacts = np.flatnonzero(self.at_risk)
        place, slot = spread(self.rows[self.household[contacts]])
        contact = contacts[place]
        other = self.first[self.household[contact]] + slot
        return contact[other != contact], other[other != contact]
