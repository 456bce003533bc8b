"""Signs that a table does not hold what it was taken to: one row for each person, as set."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from epilatent.config.section import Section
from epilatent.errors import InputError
from epilatent.reading import spellings
from epilatent.reading.cells import Floats, Integers, matches
from epilatent.reading.column import Column
from epilatent.reading.problems import quote
from epilatent.reading.spellings import fold
from epilatent.reading.table import Table
from epilatent.text import counted, listing

COUNT_NAMES = r"counts?|freq|frequency|n|n_?(?:people|persons|subjects|households)|households"


def _others(table: Table, used: Sequence[str]) -> dict[str, Column]:
    taken = {fold(name) for name in used}
    places = enumerate(table.sheet.names)
    return {name: table.column_at(at) for at, name in places if name and fold(name) not in taken}


def _values(table: Table, column: Column) -> Integers:
    """A number for each row, the same for the same value, and −1 where missing."""
    return np.asarray(pd.factorize(column.labels)[0][table.codes(column)])


def _patterns(table: Table, columns: Sequence[Column]) -> pd.DataFrame:
    return pd.DataFrame({at: _values(table, one) for at, one in enumerate(columns)})


def _holds_counts(column: Column) -> bool:
    whole = matches(column.values, r"\d[\d ,]*(?:\.0+)?")
    return bool((whole | column.missing).all() and (whole & ~matches(column.values, "[01]")).any())


def count_column(table: Table, columns: Section, used: Sequence[str]) -> str | None:
    """The column of the role `count`. Raises if the user must say whether a row is one person.

    Unless it is named, a column is taken for counts only in what looks like a table of them.
    """
    if "count" in columns.model_fields_set:
        if name := dict(columns)["count"]:
            table.require({"columns.count": name})
        return str(name) if name else None
    free = [name for name in table.columns if fold(name) not in map(fold, used)]
    named = [name for name in free if re.fullmatch(COUNT_NAMES, fold(name))]
    if not named and len(table) > 1000:
        return None
    others = _others(table, used)
    has_ids = any(re.fullmatch(spellings.ID, fold(name)) for name in others)
    suspects = [name for name in named if _holds_counts(others[name]) or fold(name) == "count"]
    patterns = _patterns(table, [table.column(name) for name in used])
    if suspects:
        rest = [one for name, one in others.items() if name != suspects[0]]
        every = pd.concat([patterns, _patterns(table, rest)], axis=1)
        is_own = fold(suspects[0]) == "count"
        if is_own and not has_ids:  # a table may give a pattern twice, but people give it often
            if every.duplicated().mean() <= 0.25 or not _holds_counts(others[suspects[0]]):
                return suspects[0]
        elif (patterns if has_ids else every).duplicated().any():
            table.warn(
                f"Column {quote(suspects[0])} was not used, and each row counts once. If it says "
                f"how many a row stands for, add `count: {suspects[0]}` under columns; if not, "
                "`count: null`."
            )
            return None
    elif (
        1 < len(table) == patterns.nunique().prod()
        and not has_ids
        and not patterns.duplicated().any()
    ):
        suspects = [name for name, column in others.items() if _holds_counts(column)]
    if suspects:
        raise InputError(
            f"{table.label}: column {listing(map(quote, suspects), word='or')} may hold the number "
            f"that each row stands for. If so, add `count: {suspects[0]}` under columns. If a row "
            "stands for one, add `count: null`."
        )
    return None


def check_repeats(table: Table, values: Sequence[str], within: Sequence[str] = ()) -> None:
    """Of a table with a row a person, whose `values` are used. Ids count `within` these groups."""
    used = [table.column(name) for name in (*values, *within)]
    taken = {fold(column.name) for column in used}
    names = [
        n for n in table.columns if re.fullmatch(spellings.ID, fold(n)) and fold(n) not in taken
    ]
    patterns = _patterns(table, used)
    if not names:
        times = patterns.value_counts().to_numpy()
        if len(times) >= 12 and not (times % 2).any():
            table.warn("Every row is there twice, or an even number of times. Remove any copies.")
        return
    ids = _patterns(table, [table.column_at(table.sheet.names.index(name)) for name in names])
    known = (ids >= 0).any(axis=1).to_numpy()
    record = ids.groupby(list(ids)).ngroup().to_numpy()
    by_record = patterns.where(patterns >= 0)[known].groupby(record[known])
    has_value = (patterns.iloc[:, : len(values)] >= 0).any(axis=1).to_numpy() & known
    rows = np.bincount(record[has_value], minlength=len(table))
    is_split = (rows > 1).any() and (by_record.count().iloc[:, : len(values)] <= 1).all(axis=None)
    if is_split and (by_record.nunique() <= 1).all(axis=None):
        raise InputError(
            f"{table.label}: the values of one {listing(names)} are spread over several rows "
            f"({table.places(rows[record] > 1)}), which would count as several people. To make "
            f"each one row, set {table.fixes.line(combine_by=names)}."
        )
    again = np.zeros(len(table), dtype=bool)
    keys = patterns.iloc[:, len(values) :].assign(record=record)
    again[has_value] = keys[has_value].duplicated()
    if again.any():
        table.warn(
            f"An earlier row's {listing(names)} is repeated in {counted(again.sum(), 'row')} "
            f"({table.places(again)}). Each counts as another person. If they are copies, set "
            f"{table.fixes.line(combine_by=[*within, *names])}; if visits, choose one with `where`."
        )


def check_covariate(table: Table, name: str, values: Floats | None) -> None:
    """A code for missing among numbers, or a band that a spreadsheet has made a date."""
    column = table.column(name)
    if values is None:
        is_date = column.typed & matches(column.values, r"\d{4}-\d\d-\d\d") & ~column.recoded
        if is_date.any() and matches(column.values, r"[<>]?\d+ ?(?:[-–] ?\d+|\+)").any():
            bands = {day: _band(day) for day in map(column.cell, np.flatnonzero(is_date))}
            table.warn(
                f"Column {quote(column.name)} has dates among its bands: a spreadsheet takes 5-9 "
                f"for one. If these are the bands, set "
                f"{table.fixes.line(recode={column.name: bands})}."
            )
        return
    distinct = np.unique(values[~np.isnan(values)])
    if len(distinct) < 3:
        return
    low, high = distinct[0], distinct[-1]
    codes = [low] * bool(low in (-1, -8, -9, -88, -99, -999, -9999) and distinct[1] >= 0)
    codes += [high] * bool(high in (9, 88, 99, 888, 999, 9999) and high > 2 * max(distinct[-2], 1))
    if codes:
        stated = table.fixes.read.missing
        line = table.fixes.line(
            missing=codes if stated and isinstance(stated, list) else {column.name: codes}
        )
        table.warn(
            f"In column {quote(column.name)}, {listing(f'{code:g}' for code in codes)} was read as "
            f"a number, but stands apart from the rest. If it means missing, set {line}."
        )


def _band(date: str) -> str:
    year, month, day = map(int, date.split("-"))
    high = year % 100 if day == 1 and 0 < year % 100 - month <= 10 else day
    return f"{min(month, high)}-{max(month, high)}"


def idle_settings(table: Table, also_used: Sequence[str] = ()) -> list[str]:
    """Warnings of the settings of `read` that did nothing."""
    read, setting, found = table.fixes.read, table.fixes.setting, []
    by_column = read.missing if isinstance(read.missing, dict) else {}
    elsewhere = {*map(fold, also_used)} | (
        table.sheet.settled - {*map(fold, table.sheet.heirs.values())}
    )
    stated = {
        "recode": read.recode,
        "missing": by_column,
        "cutoff": read.cutoff,
        "bands": read.bands,
    }
    for key, columns in stated.items():
        for name, values in columns.items():  # type: ignore[attr-defined]
            used = table.made_from(name)
            if not used and fold(name) not in elsewhere:
                found.append(f"{setting}.{key} did nothing for {quote(name)}, which is not used.")
            elif key == "cutoff" and used and not any(map(table.is_result, used)):
                found.append(
                    f"{setting}.cutoff did nothing for {quote(name)}, which is not a result."
                )
            elif key in ("recode", "missing") and used:
                idle = [v for v in values if not any(v in column.matched for column in used)]
                blank = ' An empty cell is written "".' * any(
                    re.fullmatch(spellings.MISSING, v) for v in idle
                )
                found += [
                    f"{setting}.{key} did nothing for {listing(map(quote, idle))}: column "
                    f"{quote(name)} has no such value.{blank}"
                ] * bool(idle)
    if isinstance(read.missing, list) and not elsewhere:
        matched = {
            value
            for name in table.columns
            for one in table.made_from(name)
            for value in one.matched
        }
        if idle := [quote(value) for value in read.missing if value not in matched]:
            found.append(
                f"{setting}.missing did nothing for {listing(idle)}: no column in use has it."
            )
    return found
