"""A contact study, ready to fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epilatent.arrays import Array
from epilatent.modelling.design_matrix import Covariate, DesignMatrix
from epilatent.modelling.regression import Regression


@dataclass(frozen=True)
class Patterns:
    """Contacts merged where household, predictors and result are the same. In household order."""

    household: Array
    terms: Array
    """Shaped (pattern, term): a column of ones for the intercept, then the design matrix."""
    positive: Array
    count: Array
    of_contact: Array
    """Each contact's pattern."""


@dataclass(frozen=True)
class Contacts:
    positive: Array
    household: Array
    """Each contact's place in `households`; 0 for all if there are none."""
    households: tuple[str, ...]
    covariates: Mapping[str, Covariate]
    matrix: DesignMatrix
    rows: Array
    """Each contact's row in the user's file."""
    regression: Regression
    centred: Array | None = None
    """The matrix's values as the sampled coefficients need them, if those are centred."""

    def __len__(self) -> int:
        return len(self.positive)

    @cached_property
    def terms(self) -> Array:
        """Shaped (contact, term): a column of ones for the intercept, then the design matrix."""
        values = self.matrix.values if self.centred is None else self.centred
        return np.column_stack([np.ones(len(self)), values])

    @cached_property
    def sizes(self) -> Array:
        """The number of contacts in each household."""
        return np.bincount(self.household)

    @cached_property
    def patterns(self) -> Patterns:
        keys = np.column_stack([self.household, self.matrix.values, self.positive])
        _, first, of_contact, count = np.unique(
            keys, axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        return Patterns(
            self.household[first], self.terms[first], self.positive[first], count, of_contact
        )
