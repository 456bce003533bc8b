"""From a table of subjects, of patterns or of cross-tabulated counts to a study."""

import re

import numpy as np

from epilatent.arrays import Array
from epilatent.errors import InputError
from epilatent.modelling.model import Prepared
from epilatent.models.latent_class.priors.identifiability import count_in_words
from epilatent.models.latent_class.settings import MAX_POPULATIONS, MAX_TESTS, Columns, Settings
from epilatent.models.latent_class.study import MISSING, Study, every_pattern
from epilatent.reading import Table
from epilatent.reading.sources import Sources
from epilatent.text import counted, listing

MAX_SUBJECTS = 2_000_000_000
"""JAGS holds a count in 32 bits."""
_CELL_NAME = re.compile(r"n([01]+)", re.IGNORECASE)
_COUNT_NAMES = ("freq", "frequency", "counts", "n")
_MOST_TESTS_IN_FULL = 3
"""A cross-tabulation of more tests may leave out the columns of empty patterns."""


def prepare(settings: Settings, sources: Sources) -> Prepared[Study]:
    table, columns = sources.table(), settings.columns
    population = _optional(table, columns, "population")
    cells = [name for name in table.columns if _CELL_NAME.fullmatch(name)]
    is_crossed = bool(cells) and not any(table.has(test) for test in columns.tests)
    if is_crossed:
        study, warnings = _read_cross_tabulation(table, columns, cells, population)
    else:
        study, warnings = _read_rows(table, columns, population)
    total = study.counts.sum(dtype=float)
    if not total:
        raise table.nothing_left("subject")
    if total > MAX_SUBJECTS:
        raise InputError(
            f"{table.label}: the counts add up to {total:,.0f}, past the limit of "
            f"{MAX_SUBJECTS:,} subjects. Check that they are counts."
        )
    study = study.merged()

    notes = [*table.notes, count_in_words(settings, study)]
    absent = study.results == MISSING
    if incomplete := int(study.counts[absent.any(axis=1)].sum()):
        notes.append(
            f"{counted(incomplete, 'subject')} lacked some results. They are kept: what is "
            "missing is summed out of the likelihood."
        )
    if unused := [test for test, gaps in zip(study.tests, absent.T, strict=True) if gaps.all()]:
        warnings.append(f"Nobody has a result for {listing(unused)}: its accuracy is the prior.")
    if empty := [name for name, n in zip(study.populations, study.subjects, strict=True) if not n]:
        warnings.append(f"Nobody was tested in {listing(empty)}: its prevalence is the prior.")
    return Prepared(study, table.flow(), notes, warnings)


def _optional(table: Table, columns: Columns, role: str) -> str | None:
    """An optional role's column. One that is listed as a test is not taken for it unasked."""
    is_test = role not in columns.model_fields_set and role in map(str.casefold, columns.tests)
    return getattr(columns, role) if table.has_role(columns, role) and not is_test else None


def _require(table: Table, roles: dict[str, str | None]) -> None:
    named = {f"columns.{role}": name for role, name in roles.items() if name is not None}
    table.require(named)
    first: dict[str, str] = {}
    for key, name in named.items():
        if (other := first.setdefault(name.strip().casefold(), key)) != key:
            raise InputError(f"{other} and {key} both name the column '{name}'. Change one.")


def _populations(table: Table, column: str | None) -> tuple[tuple[str, ...], Array]:
    if column is None:
        return ("all",), np.zeros(len(table), dtype=np.int64)
    labels, levels = table.labels(column), table.levels(column)
    if len(levels) > MAX_POPULATIONS:
        raise InputError(
            f"{table.label}: column '{column}' has {len(levels):,} populations, past the limit "
            f"of {MAX_POPULATIONS:,}. Group them, or set columns.population to another column."
        )
    place = {level: index for index, level in enumerate(levels)}
    return tuple(levels), np.fromiter((place.get(label, 0) for label in labels), np.int64)


def _read_rows(table: Table, columns: Columns, population: str | None) -> tuple[Study, list[str]]:
    tests, count = tuple(columns.tests), _optional(table, columns, "count")
    if not tests:
        raise InputError(
            f"{table.label}: list the columns that hold test results, as in columns: "
            f"{{tests: [elisa, pcr]}}. The file has {listing(table.columns, most=20)}."
        )
    roles: dict[str, str | None] = {f"tests[{i + 1}]": test for i, test in enumerate(tests)}
    _require(table, roles | {"population": population, "count": count})
    is_unsaid = count is None and "count" not in columns.model_fields_set
    if is_unsaid:
        _refuse_unnamed_counts(table, [*tests, population or ""])

    results = np.empty((len(table), len(tests)), dtype=np.int8)
    for place, test in enumerate(tests):
        results[:, place] = np.nan_to_num(table.binary(test, required=False), nan=MISSING)
    counts = np.ones(len(table)) if count is None else table.counts(count)
    if count is not None and population is not None:
        table.refuse_totals(population, [])
    populations, places = _populations(table, population)
    table.finish()
    untested = (results == MISSING).all(axis=1)
    table.drop(untested, "no result for any test")
    study = Study(tests, populations, places, results, counts).rows(~untested)

    warnings = []
    is_one_of_each = 4 <= len(table) == len(populations) * 2 ** len(tests)
    if is_unsaid and is_one_of_each and len(np.unique(study.keys())) == len(table):
        warnings.append(
            "Every pattern occurs exactly once, and each row was taken as one subject. If a "
            "column holds the number of subjects, name it in columns.count."
        )
    return study, warnings


def _refuse_unnamed_counts(table: Table, taken: list[str]) -> None:
    """Counting each pattern once would be a silent misreading."""
    names = set(_COUNT_NAMES) - {name.casefold() for name in taken}
    for name in table.columns:
        if name.casefold() in names and table.is_numeric(name):
            raise InputError(
                f"{table.label}: column '{name}' may hold the number of subjects in each row. "
                f"If so, add `count: {name}` under columns. If a row is one subject, add "
                "`count: null`."
            )


def _read_cross_tabulation(
    table: Table, columns: Columns, cells: list[str], population: str | None
) -> tuple[Study, list[str]]:
    width = len(columns.tests) or len(cells[0]) - 1
    if odd := [name for name in cells if len(name) != width + 1 or width > MAX_TESTS]:
        raise InputError(
            f"{table.label}: a column of counts has one digit for each of the "
            f"{counted(width, 'test')} in columns.tests (at most {MAX_TESTS}), but there is "
            f"{listing(odd)}. Correct columns.tests or the header."
        )
    tests = tuple(columns.tests or (f"test{place + 1}" for place in range(width)))
    _require(table, {"population": population})
    warnings = []
    if width <= _MOST_TESTS_IN_FULL:
        every = ["n" + "".join(map(str, digits)) for digits in every_pattern(width)]
        if absent := [name for name in every if not table.has(name)]:
            raise InputError(
                f"{table.label}: there is no column {listing(absent)}. Add it, with 0 if "
                "nobody had that pattern."
            )
    elif len(cells) < 2**width:
        warnings.append(
            f"{counted(2**width - len(cells), 'pattern')} had no column: nobody was counted there."
        )
    counts = np.column_stack([table.counts(name) for name in cells])
    table.refuse_totals(population, cells)
    populations, places = _populations(table, population)
    table.finish()
    if population is None and len(table) > 1 and "population" not in columns.model_fields_set:
        warnings.append(
            "There is no column 'population', so all rows were added together. If each is a "
            "population, name their column in columns.population."
        )
    patterns = np.array([list(map(int, name[1:])) for name in cells], dtype=np.int8)
    results = np.tile(patterns, (len(table), 1))
    return Study(
        tests, populations, np.repeat(places, len(cells)), results, counts.ravel()
    ), warnings
