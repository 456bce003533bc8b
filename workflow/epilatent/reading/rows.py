"""A sheet's columns by name, and the account of which of its rows are kept."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from epilatent.config.read import Read
from epilatent.config.section import Section
from epilatent.errors import InputError, suggest
from epilatent.reading import spellings
from epilatent.reading.cells import Flags, Integers, Sheet, matches
from epilatent.reading.column import Column
from epilatent.reading.fixes import Fixes
from epilatent.reading.problems import list_rows, quote, report
from epilatent.text import listing


@dataclass(frozen=True)
class FlowStep:
    """A line of `data_flow.csv`. The step is `read`, `dropped` or `used`."""

    step: str
    rows: int
    reason: str


class Rows:
    """Column names match in any case and with stray spaces; an exact match wins."""

    def __init__(self, sheet: Sheet, read: Read, label: str, setting: str = "read") -> None:
        self.label = label
        self.notes = list(sheet.notes)
        self._sheet = sheet
        self._read = read
        self._fixes = Fixes(read, setting)
        self._columns: dict[int, Column] = {}
        self._dropped: dict[str, int] = {}
        self._positions: dict[str, list[int]] = {}
        for position, name in enumerate(sheet.names):
            self._positions.setdefault(spellings.fold(name), []).append(position)
        self._check_settings()

        footnotes = sorted(set(sheet.footnotes) - {*read.keep_rows, *read.skip_rows})
        # Skipped rows leave before any column is looked at, so they cannot sway what is detected.
        self._is_data = ~np.isin(sheet.rows, [*read.skip_rows, *footnotes])
        self._numbers_of_rows = sheet.rows[self._is_data]
        self._kept: Integers = np.arange(len(self._numbers_of_rows))
        if footnotes:
            self._dropped["a remark below the table"] = len(footnotes)
            self._note(f"Left out as a remark below the table: {list_rows(footnotes)}.")
        if skipped := len(sheet.rows) - len(self) - len(footnotes):
            self._dropped[f"listed in {setting}.skip_rows"] = skipped
        self._apply_where()
        if not len(self):
            raise InputError(f"{label}: {setting} leaves no rows. Check `where` and `skip_rows`.")

    def __len__(self) -> int:
        return len(self._kept)

    @property
    def columns(self) -> list[str]:
        return [name for name in self._sheet.names if name]

    @property
    def rows(self) -> Integers:
        """Each row's number, as the user sees it in a spreadsheet."""
        return self._numbers_of_rows[self._kept]

    def has(self, column: str) -> bool:
        return spellings.fold(column) in self._positions

    def has_role(self, columns: Section, role: str) -> bool:
        """Whether an optional role is in play: the user named it, or its column is there."""
        name = getattr(columns, role)
        return name is not None and (role in columns.model_fields_set or self.has(name))

    def require(self, columns: dict[str, str]) -> None:
        """Raises for all the columns that are absent. The keys are the settings that name them."""
        absent = {key: name for key, name in columns.items() if not self.has(name)}
        taken = {spellings.fold(name) for name in columns.values()}
        free = [name for name in self.columns if spellings.fold(name) not in taken]
        lines = [
            f"there is no column {quote(name)}. {suggest(name, free or self.columns)} "
            f"Set `{key}` to the column's name."
            for key, name in absent.items()
        ]
        if lines and len(absent) == len(columns):
            lines[-1] += f" The header was read as {quote(' | '.join(self.columns), 200)}"
            lines[-1] += f"; if that is wrong, see `{self._fixes.setting}.header_row`."
        if lines:
            raise InputError(report(self.label, lines))

    def drop(self, where: ArrayLike, reason: str) -> None:
        """Removes rows, and counts them under the reason. Their recorded problems remain."""
        mask = self._mask(where)
        if count := int(mask.sum()):
            self._dropped[reason] = self._dropped.get(reason, 0) + count
            self._kept = self._kept[~mask]

    def nothing_left(self, unit: str, fix: str = "Check the file and `read`.") -> InputError:
        """The error to raise when no `unit` remains. It says where the rows went."""
        lost = listing(f"{reason} ({count:,})" for reason, count in self._dropped.items())
        why = f" Rows were dropped for: {lost}." * bool(lost)
        return InputError(f"{self.label}: no {unit} is left to analyse.{why} {fix}")

    def flow(self) -> list[FlowStep]:
        return [
            FlowStep("read", len(self._sheet.rows), ""),
            *(FlowStep("dropped", count, reason) for reason, count in self._dropped.items()),
            FlowStep("used", len(self), ""),
        ]

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _mask(self, where: ArrayLike) -> Flags:
        mask = np.asarray(where)
        if mask.shape != (len(self),) or (mask.size and mask.dtype != bool):
            raise TypeError(f"expected {len(self)} booleans, got {mask.shape} of {mask.dtype}")
        return mask.astype(bool)

    def _position(self, name: str) -> int:
        near = self._positions.get(spellings.fold(name), [])
        exact = [i for i in near if self._sheet.names[i] == spellings.tidy(name)]
        if not near:
            hint = suggest(name, self.columns)
            raise InputError(f"{self.label}: there is no column {quote(name)}. {hint}")
        if len(exact or near) > 1:
            places = " and ".join(str(i + 1) for i in exact or near)
            raise InputError(
                f"{self.label}: columns {places} are both named {quote(name)}. Rename one of them."
            )
        return (exact or near)[0]

    def _setting_for[T](self, by_column: dict[str, T], position: int) -> T | None:
        return next((v for name, v in by_column.items() if self._position(name) == position), None)

    def _column(self, name: str) -> Column:
        column = self._column_at(self._position(name))
        if column.unreadable:
            raise InputError(f"{self.label}: column {quote(column.name)} {column.unreadable}")
        return column

    def _column_at(self, position: int) -> Column:
        if position not in self._columns:
            cells = self._sheet.columns[position]()
            missing = self._read.missing
            self._columns[position] = Column(
                self._sheet.names[position],
                cells.keep(self._is_data),
                self._setting_for(self._read.recode, position) or {},
                (self._setting_for(missing, position) or [])
                if isinstance(missing, dict)
                else missing,
                lambda: self._has_plus_signs,
            )
        return self._columns[position]

    @cached_property
    def _has_plus_signs(self) -> bool:
        return any(matches(cells().text, r"\s*\+\s*").any() for cells in self._sheet.columns)

    def _codes(self, column: Column) -> Integers:
        return column.codes if len(self) == len(column.codes) else column.codes[self._kept]

    def _present(self, column: Column) -> Flags:
        """Which of the column's values are not missing, and occur in the rows that remain."""
        present = np.zeros(len(column.missing), dtype=bool)
        present[self._codes(column)] = True
        return present & ~column.missing

    def _check_settings(self) -> None:
        read, setting = self._read, self._fixes.setting
        named = {"recode": read.recode, "cutoff": read.cutoff, "where": read.where}
        lines = []
        for key, names in (named | {"missing": read.missing}).items():
            seen: dict[int, str] = {}
            for name in names if isinstance(names, dict) else ():
                if not self.has(name):
                    lines.append(
                        f"`{setting}.{key}` names {quote(name)}, but there is no such column. "
                        + suggest(name, self.columns)
                    )
                elif seen.setdefault(self._position(name), name) != name:
                    lines.append(f"`{setting}.{key}` names the column {quote(name)} twice.")
        if beyond := [row for row in read.skip_rows if row > self._sheet.rows[-1]]:
            lines.append(
                f"`{setting}.skip_rows` lists {list_rows(beyond)}, but the data end at row "
                f"{self._sheet.rows[-1]}."
            )
        if lines:
            raise InputError(report(self.label, lines))

    def _apply_where(self) -> None:
        lines = []
        for name, wanted in self._read.where.items():
            column = self._column(name)
            values = [value for value in wanted if value is not None]
            lines += [
                f"`{self._fixes.setting}.where` keeps {quote(value)}, but column "
                f"{quote(column.name)} has no such value. "
                + suggest(value, sorted(set(column.labels[~column.missing][:5000])))
                for value in values
                if not column.among([value]).any()
            ]
            keep = column.among(values) | (column.missing & (None in wanted))
            shown = " or ".join("missing" if value is None else value for value in wanted)
            reason = f"{column.name} is not {shown} ({self._fixes.setting}.where)"
            self.drop(~keep[self._codes(column)], reason)
        if lines:
            raise InputError(report(self.label, lines))
