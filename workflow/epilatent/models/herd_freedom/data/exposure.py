"""From a risk factor's records to its value for each herd and month."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from epilatent.arrays import Array
from epilatent.modelling.design_matrix import Covariate, DesignMatrix, design_matrix
from epilatent.modelling.merging import distinct_rows, edges
from epilatent.modelling.regression import Regression
from epilatent.models.herd_freedom.settings import Aggregate


@dataclass(frozen=True)
class Factor:
    """A risk factor's records, sorted by herd and then date."""

    herd: Array
    month: Array | None
    """Counted from the study's first month. None for a constant, which has one record a herd."""
    covariate: Covariate
    lags: tuple[int, int] = (0, 0)
    aggregate: Aggregate = "sum"


@dataclass(frozen=True)
class Exposure:
    """The risk factors of every step, as distinct rows of a design matrix."""

    matrix: DesignMatrix
    row: Array
    """Shaped (herd, month), forecast included: the row that acts on the step into that month."""
    regression: Regression
    values: Array
    """The matrix's values, centred as the sampled coefficients are."""


class Windows:
    """A dated factor, aggregated over any window of lags that ends within `months`.

    The records in a window are a run of the sorted records, so a window costs two look-ups.
    """

    def __init__(self, factor: Factor, herds: int, months: int, longest_lag: int) -> None:
        assert factor.month is not None
        needed = (factor.month >= -longest_lag) & (factor.month < months)
        self._covariate, self._aggregate = factor.covariate.take(needed), factor.aggregate
        self._lead, self._width = longest_lag, months + longest_lag
        slots = self._slot(factor.herd[needed], factor.month[needed])
        self._records_before = edges(np.bincount(slots, minlength=herds * self._width))
        self._months_before = edges(np.diff(slots, prepend=-1) > 0)

    def _slot(self, herd: Array, month: Array) -> Array:
        return np.asarray(herd * self._width + month + self._lead)

    def over(self, lags: tuple[int, int], herd: Array, month: Array) -> Covariate:
        """The factor at these herds and months, which are sorted by herd and then month."""
        slots = self._slot(herd, month)
        start = self._records_before[slots - lags[1]]
        stop = self._records_before[slots - lags[0] + 1]
        some = stop > start
        values = np.zeros(len(slots), dtype=self._covariate.values.dtype)
        if some.any():
            values[some] = self._reduce(start[some], stop[some], lags[1] - lags[0] + 1)
        return replace(self._covariate, values=values)

    def _reduce(self, start: Array, stop: Array, length: int) -> Array:
        values, levels = self._covariate.values, self._covariate.levels
        if self._aggregate == "last":
            return np.asarray(values[stop - 1])
        if levels:
            commonest, most = np.zeros((2, len(start)), dtype=int)
            for level in range(len(levels)):
                before = edges(values == level)
                count = before[stop] - before[start]
                commonest[count > most] = level
                most = np.maximum(most, count)
            return np.asarray(commonest)

        def across(ufunc: np.ufunc, of: Array) -> Array:
            return ufunc.reduceat(np.append(of, 0.0), np.column_stack([start, stop]).ravel())[::2]

        if self._aggregate == "sum":
            return across(np.add, values)
        if self._aggregate == "any":
            return across(np.maximum, values != 0)
        empty_months = length - (self._months_before[stop] - self._months_before[start])
        if self._aggregate == "mean":
            return np.asarray(across(np.add, values) / (stop - start + empty_months))
        return np.maximum(across(np.maximum, values), np.where(empty_months > 0, 0, -np.inf))


def values_at(factor: Factor, herds: int, herd: Array, month: Array) -> Covariate:
    if factor.month is None:
        return factor.covariate.take(herd)
    windows = Windows(factor, herds, int(month.max(initial=0)) + 1, factor.lags[1])
    return windows.over(factor.lags, herd, month)


def matrix_of(covariates: Sequence[Covariate]) -> DesignMatrix:
    by_name = {covariate.name: covariate for covariate in covariates}
    return design_matrix(by_name, by_name, len(covariates[0].values))


def exposure_of(
    factors: Sequence[Factor], herds: int, observed: int, ahead: int
) -> Exposure | None:
    """For so many months with data, and so many of forecast."""
    if not factors:
        return None
    months = observed + ahead
    herd, month = np.divmod(np.arange(herds * months), months)
    covariates = [values_at(factor, herds, herd, month) for factor in factors]
    rows, examples = distinct_rows(covariate.values for covariate in covariates)
    distinct = {covariate.name: covariate.take(examples) for covariate in covariates}
    matrix = matrix_of(list(distinct.values()))
    regression = Regression.of(
        distinct, distinct, np.bincount(rows[month < observed], minlength=len(examples))
    )
    return Exposure(matrix, rows.astype(np.int32).reshape(herds, months), regression, matrix.values)
