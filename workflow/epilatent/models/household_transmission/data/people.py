"""Reading a row a person, with every faulty cell reported and no row yet dropped."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd

from epilatent.arrays import Array
from epilatent.errors import InputError
from epilatent.modelling.design_matrix import columns_of, read_covariate
from epilatent.modelling.households import FINAL_SIZE, check_households, is_final_size_file
from epilatent.modelling.merging import numbered
from epilatent.models.household_transmission.settings import (
    EFFECTS,
    MOST_DAYS,
    MOST_MEMBERS,
    Options,
    Settings,
)
from epilatent.reading import Table
from epilatent.reading.audit import check_repeats, count_column
from epilatent.reading.spellings import fold
from epilatent.text import counted, listing


@dataclass(frozen=True)
class People:
    """The table's present rows. Days count from the index case's onset."""

    household: Array
    """A place in the sorted ids."""
    member: Array
    is_index: Array
    status: Array
    """1, 0 or NaN."""
    index_day: Array
    onset: Array
    end: Array
    size: Array

    def without(self, table: Table, where: Array, reason: str) -> Self:
        table.drop(where, reason)
        return type(self)(*(getattr(self, field.name)[~where] for field in fields(self)))

    def in_household_with(self, where: Array) -> Array:
        return np.isin(self.household, self.household[where])

    @property
    def is_primary(self) -> Array:
        return np.asarray((self.status == 1) & (self.onset <= 0))


def covariate_names(options: Options, table: Table) -> list[str]:
    used = columns_of(options.terms, table)
    return used + [name for name in options.categorical if fold(name) not in map(fold, used)]


def _roles(table: Table, settings: Settings) -> set[str]:
    """The roles in play. Raises if the table lacks a column for one."""
    columns, options = settings.columns, settings.options
    named = columns.model_fields_set - {"count"}
    roles = {"household", "infected", "onset"} | named
    roles |= {role for role in ("member", "end", "size") if table.has(getattr(columns, role))}
    if "index" not in named and "member" not in named and table.has(columns.index):
        # Beside a `member` that counts from 0, a column named index is a data frame's own.
        counts_from_zero = "member" in roles and "0" in table.levels(columns.member)
        roles |= set() if counts_from_zero else {"index"}
    if "index" not in roles:
        roles.add("member")
    needed = {f"columns.{role}": getattr(columns, role) for role, _ in columns if role in roles}
    for key in (*EFFECTS, "categorical"):
        for place, name in enumerate(columns_of(getattr(options, key), table)):
            needed[f"options.{key}[{place}]"] = name
    lacks_end = "end" not in roles and options.follow_up_days is None
    try:
        table.require(needed | ({"columns.end": columns.end} if lacks_end else {}))
    except InputError as error:
        other_way = "\nIf all contacts were followed equally long, set `options.follow_up_days`."
        if not table.has(columns.onset) and is_final_size_file(table):
            raise InputError(f"{error}\n{FINAL_SIZE}") from None
        raise InputError(f"{error}{other_way * lacks_end}") from None
    return roles


def read_people(
    table: Table, settings: Settings, notes: list[str], warnings: list[str]
) -> tuple[Array, People, bool]:
    """Every row, once no cell is at fault. Also the household ids, and whether days are dates."""
    columns, options = settings.columns, settings.options
    roles = _roles(table, settings)
    used = [getattr(columns, role) for role in sorted(roles)] + covariate_names(options, table)
    if count := count_column(table, columns, used):
        table.repeat(count, columns.household)
    elif "member" not in roles:
        check_repeats(table, [columns.infected, columns.onset], [columns.household])
    check_households(table, columns.household)
    ids, household = numbered(table.text(columns.household))
    member, is_index = _read_members(table, settings, roles, household)
    status = table.binary(columns.infected, required=False)
    status = np.where(is_index & table.lacks_result(columns.infected), 1, status)
    days, dated = table.days(columns.onset, *[columns.end] * ("end" in roles))
    if ignored := int(((status == 0) & ~np.isnan(days[0])).sum()):
        whom = counted(ignored, "uninfected person", "uninfected people")
        notes.append(f"The onset given for {whom} was ignored.")
    onset = np.where(status == 1, days[0], np.nan)

    of_index = pd.Series(np.where(is_index, onset, np.nan)).groupby(household)
    index_day = of_index.transform("min").to_numpy()
    table.complain(
        is_index & (household >= 0) & (of_index.transform("max").to_numpy() > index_day),
        columns.onset,
        "this household has several index cases, with different onsets; mark only the one "
        "through whom it was enrolled, or give each household its own id.",
    )
    onset = onset - index_day
    followed = ~np.isnan(status) & ~np.isnan(index_day) & ~(onset <= 0)
    end = np.full(len(table), float(options.follow_up_days or np.nan))
    if "end" in roles:
        blank = table.missing(columns.end)
        end = np.where(blank, end, days[1] - index_day)
        _check_ends(table, settings, followed, end, days[1], notes)
    size = _read_sizes(table, settings, roles, household, ids, warnings)
    for name in covariate_names(options, table):
        read_covariate(table, name, options.categorical)
    table.finish()
    return ids, People(household, member, is_index, status, index_day, onset, end, size), dated


def _read_members(
    table: Table, settings: Settings, roles: set[str], household: Array
) -> tuple[Array, Array]:
    """Each person's label, and whether they are marked as an index case."""
    columns = settings.columns
    if "member" not in roles:
        rows = np.array([f"row {row}" for row in table.rows], dtype=object)
        return rows, table.binary(columns.index, marks_index=True) == 1
    if "index" in roles:
        member = table.text(columns.member)
        is_index = table.binary(columns.index, marks_index=True) == 1
    else:
        numbers = table.counts(columns.member)
        member = np.array([None if np.isnan(n) else f"{n:.0f}" for n in numbers], dtype=object)
        is_index = numbers == 0
    twice = pd.DataFrame({"household": household, "member": member}).duplicated(keep=False)
    table.complain(
        twice.to_numpy() & (household >= 0) & pd.notna(member),
        columns.member,
        "this member appears more than once in their household; give each person one row, "
        "and each household its own id.",
    )
    return member, is_index


def _check_ends(
    table: Table, settings: Settings, followed: Array, end: Array, written: Array, notes: list[str]
) -> None:
    column, default = settings.columns.end, settings.options.follow_up_days
    blank = followed & table.missing(column)
    if default is None:
        fix = "a contact needs an end of follow-up; fill it in, or set `options.follow_up_days`."
        table.complain(blank, column, fix)
    else:
        notes.append(
            f"Follow-up ends on the day in '{column}'. options.follow_up_days applies where that "
            f"is empty: to {counted(int(blank.sum()), 'contact')}."
        )
    early = followed & (end < 0)
    is_length = early.sum() > max(2, 0.1 * followed.sum()) or len(np.unique(written[followed])) == 1
    table.complain(
        early & is_length,
        column,
        "follow-up ends before the index case's onset; give its last day on the same calendar "
        "as the onsets, not its length.",
    )
    if early.any():
        table.warn(
            "Follow-up ends before the index case's onset for "
            f"{counted(int(early.sum()), 'contact')} ({table.places(early)}), who had to be "
            "dropped. Check those days."
        )
    table.complain(
        followed & (end > MOST_DAYS),
        column,
        f"follow-up ends more than {MOST_DAYS:,} days after the index case's onset; correct "
        "one of the two days.",
    )


def _read_sizes(
    table: Table,
    settings: Settings,
    roles: set[str],
    household: Array,
    ids: Array,
    warnings: list[str],
) -> Array:
    """Each row's household size. Everyone counts, whether or not their row is used."""
    columns = settings.columns
    rows = np.bincount(household + 1)[household + 1]
    table.complain(
        (rows > MOST_MEMBERS) & (household >= 0),
        columns.household,
        f"this household has more than {MOST_MEMBERS} rows, which is the limit; check that "
        "`columns.household` names the household's id.",
    )
    if "size" not in roles:
        return rows
    stated = table.numbers(columns.size, required=False, integer=True, minimum=1)
    odd = np.unique(household[~np.isnan(stated) & (stated != rows) & (household >= 0)])
    if len(odd):
        warnings.append(
            f"'{columns.size}' disagrees with the number of rows in "
            f"{counted(len(odd), 'household')}: {listing(ids[odd])}. The larger is taken as the "
            "size, which matters only if size_exponent is not 0."
        )
    return pd.Series(np.fmax(stated, rows)).groupby(household).transform("max").to_numpy(int)
