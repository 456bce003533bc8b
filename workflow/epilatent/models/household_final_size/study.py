"""A prepared study: people, household by household."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from epilatent.arrays import Array
from epilatent.modelling.design_matrix import Covariate, design_matrix
from epilatent.modelling.merging import digest, digest_groups, merge, ranges, starts
from epilatent.modelling.model import Problem
from epilatent.modelling.regression import Regression, design
from epilatent.models.household_final_size.settings import EFFECTS, Options, Settings
from epilatent.priors import PriorSet

NEGATIVE, POSITIVE, UNTESTED, PRIMARY = range(4)
COEFFICIENTS = (*EFFECTS, "size_exponent")


@dataclass(frozen=True, eq=False)
class Study:
    ids: Array
    members: Array
    """For each household, how many of the people below belong to it."""
    status: Array
    covariates: Mapping[str, Covariate]
    regressions: Mapping[str, Regression]
    matrices: Mapping[str, Array]
    """Each effect's design matrix."""
    priors: PriorSet | None = None
    """Those by which the matrices are to be centred."""

    @classmethod
    def of(
        cls,
        ids: Array,
        members: Array,
        status: Array,
        covariates: Mapping[str, Covariate],
        options: Options,
    ) -> Self:
        concerned = dict.fromkeys(EFFECTS, status != PRIMARY) | {"infectivity": status >= 0}
        terms = options.terms
        regressions = {n: Regression.of(covariates, terms[n], concerned[n] * 1.0) for n in EFFECTS}
        matrices = {
            n: np.nan_to_num(design_matrix(covariates, terms[n], len(status)).values)
            for n in EFFECTS
        }
        return cls(ids, members, status, covariates, regressions, matrices)

    def __len__(self) -> int:
        return len(self.members)

    @cached_property
    def household(self) -> Array:
        return np.repeat(np.arange(len(self)), self.members)

    def count(self, people: Array) -> Array:
        """The sum, for each household, of a number or a flag for each person."""
        return np.add.reduceat(people * 1, starts(self.members))

    @property
    def at_risk(self) -> Array:
        return np.asarray(self.status != PRIMARY)

    @property
    def cases(self) -> Array:
        return self.count(self.status == POSITIVE)

    def select(self, households: Array) -> Self:
        people = ranges(starts(self.members)[households], self.members[households])
        return replace(
            self,
            ids=self.ids[households],
            members=self.members[households],
            status=self.status[people],
            covariates={name: one.take(people) for name, one in self.covariates.items()},
            matrices={name: one[people] for name, one in self.matrices.items()},
        )

    @cached_property
    def designs(self) -> tuple[Array, Array, Array]:
        """Each shaped (person, coefficient), to give with `COEFFICIENTS` the log of: the relative
        hazard from the community, that from a case, and the relative infectivity."""

        def part(rate: str, *names: str) -> Array:
            blocks = [
                (design(self.priors, rows, name, rate) if self.priors else rows) * (name in names)
                for name, rows in self.matrices.items()
            ]
            others = np.maximum(self.members - 1, 1)[self.household]
            return np.column_stack([*blocks, -np.log(others) * ("size_exponent" in names)])

        return (
            part("p_community", "community", "susceptibility"),
            part("p_household", "susceptibility", "size_exponent"),
            part("p_household", "infectivity"),
        )

    @cached_property
    def merged(self) -> tuple[Array, Array]:
        """One household of each pattern, and each household's place among those."""
        people = digest(self.status, *np.hstack(list(self.matrices.values())).T)
        return merge(digest_groups(people, self.household, len(self)))


type FinalSizeProblem = Problem[Settings, Study]
