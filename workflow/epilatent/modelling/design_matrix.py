"""From a table's columns to the numbers that a regression multiplies by its coefficients.

formulaic would add a quarter of a second to every start, and runs a term as Python code.
"""

import math
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np
from numpy.random import Generator

from epilatent.arrays import Array
from epilatent.config.covariates import CovariateDesign
from epilatent.errors import InputError, suggest
from epilatent.reading import Table
from epilatent.reading.audit import check_covariate
from epilatent.reading.spellings import fold, natural_key
from epilatent.text import counted, listing

MOST_LEVELS = 300
MOST_COEFFICIENTS = 500
# A column is collinear if the others leave less than this share of its spread unexplained.
_COLLINEAR = 1e-7

type References = Mapping[str, str | None]


@dataclass(frozen=True)
class Covariate:
    name: str
    values: Array
    """A number's values, NaN where missing. Or a category's places in `levels`, -1 if missing."""
    levels: tuple[str, ...] = ()
    """A category's levels, with the reference first. Empty for a number."""

    @property
    def missing(self) -> Array:
        return self.values < 0 if self.levels else np.isnan(self.values)

    def take(self, rows: Array) -> Self:
        """Some of the rows, by mask or by position. The levels stay as they are."""
        return replace(self, values=self.values[rows])

    @cached_property
    def strata(self) -> tuple[list[str], Array]:
        """Its levels, or up to five bands, and the one that each row is in."""
        name, values = self.name, self.values
        if self.levels:
            return [f"{name} = {level}" for level in self.levels], values
        distinct, codes = np.unique(values, return_inverse=True)
        if len(distinct) <= 5:
            return [f"{name} = {value:.10g}" for value in distinct], codes
        tops = np.unique(np.quantile(values, [0.2, 0.4, 0.6, 0.8, 1], method="lower"))
        codes = np.searchsorted(tops, values)
        bands = [(values[codes == band].min(), top) for band, top in enumerate(tops)]
        return [f"{name} from {low:.7g} to {high:.7g}" for low, high in bands], codes

    def as_column(self) -> Array:
        """The values as they would stand in a data frame."""
        if not self.levels:
            return self.values
        return np.array([*self.levels, None], dtype=object)[self.values]


@dataclass(frozen=True)
class DesignMatrix:
    names: tuple[str, ...]
    values: Array
    """Shaped (rows, names). There is no column for an intercept."""


def columns_of(terms: Iterable[str], known: Container[str] = ()) -> list[str]:
    """The columns that terms such as `age` and `age:sex` name, each once.

    A colon is part of a name if only that makes it one of the `known` columns.
    """
    return list(dict.fromkeys(column for term in terms for column in parts_of(term, known)))


def read_covariate(table: Table, column: str, categorical: References) -> Covariate:
    """A column as a category if it is text or is named in `categorical`, or else as a number.

    Levels are those of the table's present rows, so drop rows first. Missing cells are allowed.
    """
    references = {fold(name): level for name, level in categorical.items()}
    if table.has_cutoff(column):
        return Covariate(column, table.binary(column, required=False))
    is_number = fold(column) not in references and table.is_numeric(column)
    if is_number or not (levels := table.levels(column)):
        values = table.numbers(column, required=False)
        check_covariate(table, column, values)
        return Covariate(column, values)
    check_covariate(table, column, None)
    where = f"{table.label}: column '{column}'"
    if len(levels) > MOST_LEVELS:
        raise InputError(
            f"{where} has {len(levels):,} different values, which is too many for a category "
            f"(at most {MOST_LEVELS}). If it is an identifier, leave it out; or else group its "
            "values with `read.recode` or `read.bands`."
        )
    ordered = _reference_first(levels, references.get(fold(column)), where)
    places = {level: place for place, level in enumerate(ordered)}
    codes = [places.get(label, -1) for label in table.labels(column, required=False)]
    return Covariate(column, np.array(codes, dtype=int), ordered)


def draw_covariate(
    name: str,
    design: CovariateDesign,
    groups: Array,
    rng: Generator,
    categorical: References | None = None,
) -> Covariate:
    """A simulated covariate. `groups` holds each row's household or herd, numbered from 0.

    It comes out as `read_covariate` would read it back from a file.
    """
    count = int(groups.max()) + 1 if design.shared else len(groups)
    rows = groups if design.shared else np.arange(count)
    if not design.levels:
        decimals = 3 - int(np.floor(np.log10(design.sd)))
        return Covariate(name, rng.normal(design.mean, design.sd, count).round(decimals)[rows])
    references = {fold(column): level for column, level in (categorical or {}).items()}
    levels = _reference_first(
        sorted(design.levels, key=natural_key),
        references.get(fold(name)),
        f"The simulated covariate '{name}'",
    )
    shares = np.array([design.levels[level] for level in levels])
    codes = rng.choice(len(levels), count, p=shares / shares.sum())
    if count >= len(levels) and len(np.unique(codes)) < len(levels):
        # A level that nobody has would leave the file, and its parameter with it.
        codes[rng.choice(count, len(levels), replace=False)] = np.arange(len(levels))
    if fold(name) not in references and all(_as_number(level) is not None for level in levels):
        return Covariate(name, np.array(levels, dtype=float)[codes][rows])
    return Covariate(name, codes[rows], levels)


def products(
    covariates: Mapping[str, Covariate], terms: Iterable[str]
) -> Iterator[tuple[tuple[str, ...], Array]]:
    """Each column, with the names of its factors.

    A number has one, and a category one for each level but its reference. An interaction has the
    product of every combination of its parts' columns.
    """
    for term in terms:
        for factors in product(
            *(_columns(covariates[part]) for part in parts_of(term, covariates))
        ):
            names, columns = zip(*factors, strict=True)
            yield names, np.prod(columns, axis=0)


def design_matrix(
    covariates: Mapping[str, Covariate], terms: Iterable[str], rows: int
) -> DesignMatrix:
    made = list(products(covariates, terms))
    values = np.column_stack([column for _, column in made]) if made else np.empty((rows, 0))
    return DesignMatrix(tuple(":".join(names) for names, _ in made), values)


def refuse_redundant(matrix: DesignMatrix, setting: str) -> None:
    """Raise for columns whose effects cannot be told from the intercept's or from each other's."""
    lines: list[str] = []
    kept: list[str] = []
    basis = np.empty((len(matrix.values), len(matrix.names)), order="F")
    loadings = np.zeros((len(matrix.names), len(matrix.names)))
    for name, column in zip(matrix.names, matrix.values.T, strict=True):
        if np.ptp(column) <= 1e-12 * np.abs(column).max():
            lines.append(f"'{name}' is the same in every row used, so it has no effect to estimate")
            continue
        left = (column - column.mean()) / np.ptp(column)
        left /= np.linalg.norm(left)
        count = len(kept)
        along = np.zeros(count)
        # Gram-Schmidt loses orthogonality to rounding unless it is done twice.
        for _ in range(2):
            step = left @ basis[:, :count]
            left, along = left - basis[:, :count] @ step, along + step
        if (length := np.linalg.norm(left)) < _COLLINEAR:
            weights = np.linalg.solve(loadings[:count, :count], along)
            others = [f"'{kept[place]}'" for place in np.flatnonzero(np.abs(weights) > 1e-6)]
            lines.append(
                f"'{name}' is collinear with {listing(others)}: it can be worked out from "
                f"{'it' if len(others) == 1 else 'them'}, so their effects cannot be told apart"
            )
            continue
        basis[:, count] = left / length
        loadings[: count + 1, count] = [*along, length]
        kept.append(name)
    if lines:
        more = [f"and {len(lines) - 10} more"] if len(lines) > 10 else []
        raise InputError(
            f"{setting}: {'; '.join(lines[:10] + more)}. Remove the redundant terms from "
            f"`{setting}`, or merge levels with `read.recode`."
        )


def parts_of(term: str, known: Container[str] = ()) -> list[str]:
    pieces = term.split(":")
    for cut in range(1, len(pieces) + 1):
        first = ":".join(pieces[:cut]).strip()
        rest = parts_of(":".join(pieces[cut:]), known) if first in known and pieces[cut:] else []
        if first in known and all(part in known for part in rest):
            return [first, *rest]
    return [piece.strip() for piece in pieces]


def _columns(covariate: Covariate) -> list[tuple[str, Array]]:
    if not covariate.levels:
        return [(covariate.name, covariate.values.astype(float))]
    # A lone level keeps its column, so that it is named as constant and does not vanish.
    places = range(1, len(covariate.levels)) or [0]
    return [
        (
            f"{covariate.name}={covariate.levels[place]}",
            np.where(covariate.missing, np.nan, covariate.values == place),
        )
        for place in places
    ]


def _as_number(label: str) -> float | None:
    try:
        value = float(label)
    except ValueError:
        return None
    return value if np.isfinite(value) else None


def _reference_first(levels: Sequence[str], reference: str | None, where: str) -> tuple[str, ...]:
    if reference is None:
        return tuple(levels)
    value = _as_number(reference)
    found = [level for level in levels if fold(level) == fold(reference)] or [
        level for level in levels if value is not None and _as_number(level) == value
    ]
    if not found:
        raise InputError(
            f"{where} has no level '{reference}' in the rows used. {suggest(reference, levels)} "
            "Set its reference level under `options.categorical`."
        )
    return (found[0], *(level for level in levels if level != found[0]))


def require_covariates(
    table: Table, lists: Mapping[str, Iterable[str]], roles: Iterable[str]
) -> None:
    """Raise unless the terms under each key of `options` are columns, and have no other role."""
    taken = {fold(name) for name in roles}
    faults = [
        f"`options.{key}` names '{name}', but "
        + (
            "it has a role under `columns`. Remove it from one of them."
            if table.has(name)
            else f"there is no such column. {suggest(name, table.columns)}"
        )
        for key, terms in lists.items()
        for name in columns_of(terms, table)
        if not table.has(name) or fold(name) in taken
    ]
    if faults:
        raise InputError("\n".join(f"{table.label}: {fault}" for fault in faults))


def refuse_too_many(
    covariates: Mapping[str, Covariate], terms: Iterable[str], setting: str
) -> None:
    count = sum(
        math.prod(max(len(covariates[part].levels) - 1, 1) for part in parts_of(term, covariates))
        for term in terms
    )
    if count > MOST_COEFFICIENTS:
        raise InputError(
            f"{setting}: these terms make {counted(count, 'coefficient')}, and the limit "
            f"is {MOST_COEFFICIENTS}. Remove some, or merge levels with `read.recode`."
        )


def idle_categories(categorical: References, covariates: Iterable[str]) -> list[str]:
    used = {fold(name) for name in covariates}
    idle = [f"'{name}'" for name in categorical if fold(name) not in used]
    return [f"options.categorical did nothing for {listing(idle)}, which no term uses."] * bool(
        idle
    )
