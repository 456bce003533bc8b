"""The ways in which a file may hold results: by subject or pattern, as positives of those tested,
as columns of counts such as `n10`, or as a typed 2×2 table."""

import re
from dataclasses import dataclass

import numpy as np

from epilatent.arrays import Array
from epilatent.errors import InputError
from epilatent.models.latent_class.settings import MAX_TESTS, Columns
from epilatent.models.latent_class.study import MISSING, every_pattern
from epilatent.reading import Table
from epilatent.reading.audit import check_repeats, count_column
from epilatent.reading.crosstab import typed_table
from epilatent.reading.spellings import fold
from epilatent.text import counted, listing

_CELL_NAME = re.compile(r"n([01]+)", re.IGNORECASE)
TESTED_NAMES = r"(?:n_?|number_)?(?:tested|examined|sampled)|total|n|sample_size"
_MOST_TESTS_IN_FULL = 3
"""A cross-tabulation of more tests may leave out the columns of empty patterns."""


@dataclass(frozen=True)
class Entries:
    """A row of the table may give several."""

    tests: tuple[str, ...]
    row: Array
    """Each one's place among the table's rows."""
    results: Array
    counts: Array
    are_columns: bool = False
    """Whether each test is a column of results."""


def read_entries(table: Table, columns: Columns, groups: list[str], others: list[str]) -> Entries:
    """`groups` are the columns within which ids count, and `others` the rest that are in use."""
    tests, label = tuple(columns.tests), next(iter(groups + others), None)
    cells = [name for name in table.columns if _CELL_NAME.fullmatch(name)]
    if cells and not any(map(table.has, tests)):
        return _cross_tabulation(table, columns, cells, label)
    if (typed := typed_table(table, list(tests), "columns.tests")) is not None:
        return Entries(tests, np.array([0, 0, 1, 1]), every_pattern(2), typed.ravel())
    if pair := _positives_and_tested(table, columns):
        return _of_tested(table, tests, pair, label)
    if not tests:
        raise InputError(
            f"{table.label}: list the columns that hold test results, as in columns: "
            f"{{tests: [elisa, pcr]}}. The file has {listing(table.columns, most=20)}."
        )
    table.require({f"columns.tests[{place + 1}]": test for place, test in enumerate(tests)})
    if count := count_column(table, columns, [*tests, *groups, *others]):
        table.refuse_totals(label, [])
    else:
        check_repeats(table, tests, groups)
    for name in (
        name for name in (count, *groups, *others) if name and fold(name) in map(fold, tests)
    ):
        raise InputError(
            f"{table.label}: '{name}' is in columns.tests and has another role. Change one."
        )
    table.drop(
        np.all([table.lacks_result(test) for test in tests], axis=0), "no result for any test"
    )
    results = np.column_stack([table.binary(test, required=False) for test in tests])
    counts = table.weigh(count) if count else np.ones(len(table))
    return Entries(
        tests,
        np.arange(len(table)),
        np.nan_to_num(results, nan=MISSING).astype(np.int8),
        counts,
        True,
    )


def _positives_and_tested(table: Table, columns: Columns) -> tuple[str, str] | None:
    tests, named = columns.tests, columns.model_fields_set
    if named & {"positives", "tested"} or (
        table.has(columns.positives)
        and table.has(columns.tested)
        and not any(map(table.has, tests))
    ):
        is_own = "positives" not in named and len(tests) == 1 and table.has(tests[0])
        return tests[0] if is_own else columns.positives, columns.tested
    totals = [name for name in table.columns if re.fullmatch(TESTED_NAMES, fold(name))]
    if len(tests) == 1 and totals and table.has(tests[0]) and not table.has_cutoff(tests[0]):
        values = set(table.levels(tests[0]))
        if all(value.isdigit() for value in values) and values - {"0", "1", "2", "9"}:
            table.note(f"'{tests[0]}' was read as the number positive of those in '{totals[0]}'.")
            return tests[0], totals[0]
    return None


def _of_tested(
    table: Table, tests: tuple[str, ...], pair: tuple[str, str], label: str | None
) -> Entries:
    if len(tests) > 1:
        raise InputError(
            "columns.positives and columns.tested are for one test. With several, the model needs "
            "their results together: a row for each pattern, with columns.count."
        )
    table.require({"columns.positives": pair[0], "columns.tested": pair[1]})
    table.drop(table.missing(pair[0]) & table.missing(pair[1]), "no counts")
    positives, tested = map(table.counts, pair)
    table.complain(
        positives > tested,
        pair[0],
        f"more are positive than '{pair[1]}' says were tested; correct one.",
    )
    table.refuse_totals(label, list(pair))
    return _by_column(
        tests or ("test",), every_pattern(1), np.column_stack([positives, tested - positives])
    )


def _by_column(tests: tuple[str, ...], patterns: Array, counts: Array) -> Entries:
    row = np.repeat(np.arange(len(counts)), len(patterns))
    return Entries(tests, row, np.tile(patterns, (len(counts), 1)), counts.ravel())


def _cross_tabulation(
    table: Table, columns: Columns, cells: list[str], label: str | None
) -> Entries:
    width = len(columns.tests) or len(cells[0]) - 1
    if odd := [name for name in cells if len(name) != width + 1 or width > MAX_TESTS]:
        raise InputError(
            f"{table.label}: a column of counts has one digit for each of the "
            f"{counted(width, 'test')} in columns.tests (at most {MAX_TESTS}), but there is "
            f"{listing(odd)}. Correct columns.tests or the header."
        )
    tests = tuple(columns.tests or (f"test{place + 1}" for place in range(width)))
    if width <= _MOST_TESTS_IN_FULL:
        every = ["n" + "".join(map(str, digits)) for digits in every_pattern(width)]
        if absent := [name for name in every if not table.has(name)]:
            raise InputError(
                f"{table.label}: there is no column {listing(absent)}. Add it, with 0 if "
                "nobody had that pattern."
            )
    elif len(cells) < 2**width:
        table.warn(
            f"{counted(2**width - len(cells), 'pattern')} had no column: nobody was counted there."
        )
    counts = np.column_stack([table.counts(name) for name in cells])
    table.refuse_totals(label, cells)
    patterns = np.array([list(map(int, name[1:])) for name in cells], dtype=np.int8)
    return _by_column(tests, patterns, counts)
