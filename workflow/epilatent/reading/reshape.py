"""From the shape that a study was kept in to one table with a row for each unit.

A value that is in conflict stops the analysis only if its column is used.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from epilatent.config.read import Join, Wide
from epilatent.config.section import JOINT
from epilatent.errors import InputError
from epilatent.reading import limits, spellings
from epilatent.reading.cells import (
    SOURCE,
    Cells,
    Flags,
    Integers,
    Sheet,
    Texts,
    end_to_end,
    factorize,
)
from epilatent.reading.layout import is_filled
from epilatent.reading.problems import quote
from epilatent.reading.spellings import fold
from epilatent.reading.table import Table
from epilatent.text import counted, listing

type Loaders = list[tuple[str, Callable[[], Cells]]]


def stack(sheets: Mapping[str, Sheet]) -> Sheet:
    """Columns are matched by name. A new one, `source`, holds the keys."""
    names = {fold(name): name for sheet in [*sheets.values()][::-1] for name in sheet.names}
    order = dict.fromkeys(fold(name) for sheet in sheets.values() for name in sheet.names if name)
    lengths = [len(sheet.rows) for sheet in sheets.values()]
    limits.check_shape(sum(lengths), len(order))
    whole = Sheet([names[key] for key in order], [], np.zeros(0, dtype=int), sources=tuple(sheets))

    def load(key: str) -> Cells:
        parts = []
        for source, sheet in sheets.items():
            found = [
                one
                for name, one in zip(sheet.names, sheet.columns, strict=True)
                if fold(name) == key
            ]
            part = found[0]() if found else Cells(pa.repeat("", len(sheet.rows)))
            twice = f"is there twice in {source}. Rename one of them."
            parts.append(replace(part, unreadable=twice) if len(found) > 1 else part)
        return end_to_end(parts)

    whole.columns = [partial(load, key) for key in order]
    source = "source" if "source" not in order else "source_file"
    whole.names.append(source)
    whole.columns.append(lambda: Cells(pa.array(np.repeat(list(sheets), lengths), pa.string())))
    whole.notes.append(
        f"{listing(sheets)} were stacked; the new column '{source}' tells them apart."
    )
    for place, (name, sheet) in enumerate(sheets.items()):
        start = place * SOURCE
        whole.rows = np.append(whole.rows, sheet.rows + start)
        whole.footnotes += [row + start for row in sheet.footnotes]
        whole.faults += [(rows + start, message) for rows, message in sheet.faults]
        whole.notes += [f"{name}: {note}" for note in sheet.notes]
        whole.warnings += [f"{name}: {warning}" for warning in sheet.warnings]
        if lacking := [quote(names[key]) for key in order if key not in map(fold, sheet.names)]:
            whole.warnings.append(
                f"{name} has no column {listing(lacking)}, which is missing for its rows. If it is "
                "there under another name, rename it."
            )
    if len(delimiters := {sheet.delimiter for sheet in sheets.values()}) == 1 or ";" in delimiters:
        whole.delimiter = ";" if ";" in delimiters else delimiters.pop()
    return whole


def combine(table: Table, by: list[str]) -> Sheet:
    key = f"{table.fixes.setting}.combine_by"
    table.require(dict.fromkeys([key], by[0]) | {f"{key} ({name})": name for name in by[1:]})
    records = _Records(table, by)
    if len(records.first) == len(table):
        table.warn(f"{key} did nothing: no two rows have the same {listing(by)}.")
    columns = [(name, partial(records.cells, at)) for at, name in enumerate(table.sheet.names)]
    return table.successor(columns, records.first, f"merged into its record's first row ({key})")


def widen(table: Table, wide: Wide) -> Sheet:
    key = f"{table.fixes.setting}.wide"
    roles = {f"{key}.names": wide.names, f"{key}.values": wide.values}
    table.require(roles | {f"{key}.id ({name})": name for name in wide.id})
    labels = table.labels(wide.names)
    table.column(wide.values)
    records, levels = _Records(table, wide.id), table.levels(wide.names)
    limits.check_shape(len(records.first), len(levels))
    spent, values = table.position(wide.names), table.position(wide.values)
    kept = {at: name for at, name in enumerate(table.sheet.names) if at not in (spent, values)}
    for level in (level for level in levels if fold(level) in map(fold, kept.values())):
        raise InputError(
            f"{table.label}: {quote(level)} in column {quote(wide.names)} is also a column's name. "
            f"Rename it with {table.fixes.setting}.recode."
        )
    again = pd.DataFrame({"id": records.group, "name": labels}).duplicated().to_numpy()
    if again.any():
        table.warn(
            f"An earlier row's {listing([*wide.id, wide.names])} are repeated in "
            f"{table.places(again)} ({listing(dict.fromkeys(records.ids[again]), 5)}). Each pair "
            "counts once."
        )
    columns: Loaders = [(name, partial(records.cells, at)) for at, name in kept.items()]
    columns += [(level, partial(records.cells, values, labels == level)) for level in levels]
    reason = f"merged into its subject's first row ({key})"
    return table.successor(columns, records.first, reason, heirs=dict.fromkeys(levels, wide.values))


def join(table: Table, other: Table, stated: Join) -> Sheet:
    """Every row of `table` stays. `other` has had its own `read` applied."""
    key = f"{table.fixes.setting}.join"
    by = stated.by if isinstance(stated.by, dict) else {name: name for name in stated.by}
    table.require({f"{key}.by ({name})": name for name in by})
    other.require({f"{key}.by ({name})": name for name in by.values()})
    records, ours = _Records(other, list(by.values())), _ids(table, list(by), required=False)
    table.finish()
    theirs = records.ids[records.first]
    match = pd.Index(theirs).get_indexer(ours)
    what = listing(by)
    if (match < 0).all():
        raise InputError(
            f"{table.label}: no {what} is in {other.label}. It has {quote(theirs[0])}, and this "
            f"file {quote(str(ours[0]))}. Check `{key}.by`, and write the ids alike."
        )
    table.note(f"{counted(int((match >= 0).sum()), 'row')} found their {what} in {other.label}.")
    table.notes += [
        f"{other.label}: dropped {counted(step.rows, 'row')}: {step.reason}."
        for step in other.flow()[1:-1]
    ]
    if (match < 0).any():
        absent = listing((quote(str(one or "")) for one in dict.fromkeys(ours[match < 0])), 5)
        table.warn(
            f"{other.label} has no {what} {absent}, so its columns are missing in "
            f"{table.places(match < 0)}."
        )
    if len(spare := np.delete(theirs, match[match >= 0])):
        table.warn(f"No row has the {what} {listing(map(quote, spare), 5)} of {other.label}.")
    if len(twice := pd.unique(np.delete(records.ids, records.first))):
        table.warn(
            f"{other.label} repeats the {what} {listing(map(quote, twice), 5)}. Each counts once."
        )

    def added(position: int) -> Cells:
        cells = records.cells(position, as_read=True)
        for note in other.notes:
            table.note(f"{other.label}: {note}")
        for warning in other.warnings:
            table.warn(f"{other.label}: {warning}")
        return cells.take(match)

    def shared(position: int, theirs: int) -> Cells:
        both = end_to_end([table.cells(position), added(theirs)])
        group = np.tile(np.arange(len(table)), 2)
        first, clash = _first_filled(
            spellings.comparable(both.text), is_filled(both), group, len(table)
        )
        why = len(clash) and (
            f"is also in {other.label}, and differs from it in {table.places(group[clash])}. "
            "Correct it, or rename one of the columns."
        )
        return replace(both.take(first), unreadable=why or both.unreadable)

    keys = {other.position(name) for name in by.values()}
    new = {fold(name): at for at, name in enumerate(other.sheet.names) if name and at not in keys}
    columns: Loaders = [
        (
            name,
            partial(shared, at, new.pop(fold(name)))
            if fold(name) in new
            else partial(table.cells, at),
        )
        for at, name in enumerate(table.sheet.names)
    ]
    columns += [(other.sheet.names[at], partial(added, at)) for at in new.values()]
    return table.successor(columns, np.arange(len(table)), "")


class _Records:
    """The rows that share an id."""

    def __init__(self, table: Table, by: Sequence[str]) -> None:
        self.table, self.by, self.ids = table, by, _ids(table, by, required=True)
        table.finish()
        self.group = pd.factorize(self.ids)[0]
        self.first = np.unique(self.group, return_index=True)[1]

    def cells(self, position: int, only: Flags | bool = True, as_read: bool = False) -> Cells:
        """Each record's one value, from `only` these rows. It is as saved, unless `as_read`."""
        table, column = self.table, self.table.column_at(position)
        codes = table.codes(column)
        cells = _as_read(table, column.name) if as_read else table.cells(position)
        filled = is_filled(cells) & ~column.missing[codes] & only
        meanings = spellings.comparable(column.values).take(codes)
        first, clash = _first_filled(meanings, filled, self.group, len(self.first))
        why = None
        if len(clash):
            pair = np.array([first[self.group[clash[0]]], clash[0]])
            ids = listing(map(quote, dict.fromkeys(self.ids[clash])), 5)
            why = (
                f"has different values for one {listing(self.by)}: {ids}. See {table.places(pair)} "
                f"of {table.label}. Correct them, or choose rows with `where`."
            )
        return replace(cells.take(first), unreadable=why or cells.unreadable)


def _as_read(table: Table, name: str) -> Cells:
    column, codes = table.column(name), table.codes(table.column(name))
    if table.has_cutoff(name):
        results = np.nan_to_num(table.binary(name, required=False), nan=2).astype(int)
        cells = Cells(pa.array(["0", "1", ""]).take(results), True)
    else:
        table.labels(name, required=False)
        levels = (
            tuple(table.levels(name)) if column.is_factor and not table.is_numeric(name) else None
        )
        cells = Cells(column.values, column.typed, levels, epoch=column.epoch)
        cells = cells.take(np.where(column.missing[codes], -1, codes))
    table.finish()
    return cells


def _ids(table: Table, by: Sequence[str], required: bool) -> Texts:
    return table.text(JOINT.join(by), required=required)


def _first_filled(
    meanings: pa.Array, filled: Flags, group: Integers, groups: int
) -> tuple[Integers, Integers]:
    """Each group's first filled row, or −1; and the rows that differ from their group's."""
    rows, meaning = np.flatnonzero(filled), factorize(meanings)[0]
    first = np.full(groups, -1)
    first[group[rows[::-1]]] = rows[::-1]
    return first, rows[meaning[rows] != meaning[first[group[rows]]]]
