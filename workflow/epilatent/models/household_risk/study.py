"""A contact study, ready to fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epilatent.arrays import Array
from epilatent.modelling.design_matrix import Covariate, DesignMatrix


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

    def __len__(self) -> int:
        return len(self.positive)

    @cached_property
    def terms(self) -> Array:
        """Shaped (contact, term): a column of ones for the intercept, then the design matrix."""
        return np.column_stack([np.ones(len(self)), self.matrix.values])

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

    @cached_property
    def steps(self) -> dict[str, float]:
        """For predictors such as income, where one unit is too little to show, a round step."""
        spreads = zip(self.matrix.names, self.matrix.values.std(axis=0), strict=True)
        return {name: 10 ** np.floor(np.log10(sd)) for name, sd in spreads if sd >= 30}

    @cached_property
    def strata(self) -> list[tuple[list[str], Array]]:
        """For each covariate, its levels or up to five bands, and the one each contact is in."""
        return [_stratify(covariate) for covariate in self.covariates.values()]


def _stratify(covariate: Covariate) -> tuple[list[str], Array]:
    name, values = covariate.name, covariate.values
    if covariate.levels:
        return [f"{name} = {level}" for level in covariate.levels], values
    distinct, codes = np.unique(values, return_inverse=True)
    if len(distinct) <= 5:
        return [f"{name} = {value:.10g}" for value in distinct], codes
    tops = np.unique(np.quantile(values, [0.2, 0.4, 0.6, 0.8, 1], method="lower"))
    codes = np.searchsorted(tops, values)
    bands = [(values[codes == band].min(), top) for band, top in enumerate(tops)]
    return [f"{name} from {low:.7g} to {high:.7g}" for low, high in bands], codes
