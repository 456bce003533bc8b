"""A sheet's columns by name, and the account of which of its rows are kept."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from epilatent.config.section import JOINT, Section, choice
from epilatent.errors import InputError, suggest
from epilatent.reading import spellings
from epilatent.reading.cells import SOURCE, Cells, Flags, Integers, Sheet, matches
from epilatent.reading.column import Column
from epilatent.reading.fixes import Fixes
from epilatent.reading.interpret import Interpreter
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

    def __init__(self, sheet: Sheet, fixes: Fixes, label: str, final: bool = True) -> None:
        """Unless `final`, a reshaping is to come, and settings may name the columns it makes."""
        self.label, self.fixes, self.sheet = label, fixes, sheet
        self.notes, self.warnings = sheet.notes, sheet.warnings
        self._read = fixes.read
        self._interpreter = Interpreter(sheet, fixes)
        self._columns: dict[int, Column] = {}
        self._used: set[int] = set()
        self._dropped = dict(sheet.gone)
        self._positions: dict[str, list[int]] = {}
        for position, name in enumerate(sheet.names):
            self._positions.setdefault(spellings.fold(name), []).append(position)
        if final:
            self._check_settings()

        skipped = self._listed("skip_rows")
        footnotes = sorted(set(sheet.footnotes) - {*self._listed("keep_rows"), *skipped})
        # Skipped rows leave before any column is looked at, so they cannot sway what is detected.
        self._is_data = ~np.isin(sheet.rows, [*skipped, *footnotes])
        self._numbers_of_rows = sheet.rows[self._is_data]
        self._kept: Integers = np.arange(len(self._numbers_of_rows))
        self._meant = np.ones(len(self), dtype=bool)
        self._copy: Integers | None = None
        if footnotes:
            self._dropped["a remark below the table"] = len(footnotes)
            self.note(
                f"Left out as a remark below the table: {list_rows(footnotes, sheet.sources)}."
            )
        if count := len(sheet.rows) - len(self) - len(footnotes):
            self._dropped[f"listed in {fixes.setting}.skip_rows"] = count
        self._apply_where()
        if not len(self):
            raise InputError(
                f"{label}: {fixes.setting} leaves no rows. Check `where` and `skip_rows`."
            )

    def __len__(self) -> int:
        return len(self._kept)

    @property
    def columns(self) -> list[str]:
        return [name for name in self.sheet.names if name]

    @property
    def rows(self) -> Integers:
        """Each row's number, as the user sees it in a spreadsheet."""
        return self.keys % SOURCE

    @property
    def keys(self) -> Integers:
        """Like `rows`, but distinct over stacked files; see `Sheet.sources`."""
        return self._numbers_of_rows[self._kept]

    def places(self, where: Flags | Integers) -> str:
        """Some rows in words, each with its file or sheet if there are several."""
        return list_rows(np.unique(self.keys[where]), self.sheet.sources)

    def __contains__(self, column: object) -> bool:
        return self.has(str(column))

    def has(self, column: str) -> bool:
        parts = column.split(JOINT)
        return spellings.fold(column) in self._positions or (
            len(parts) > 1 and all(map(self.has, parts))
        )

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
        if absent and (long := self._long_format(list(absent.values()))):
            raise InputError(f"{self.label}: {long}")
        if lines and len(absent) == len(columns):
            lines[-1] += f" The header was read as {quote(' | '.join(self.columns), 200)}"
            lines[-1] += f"; if that is wrong, see `{self.fixes.setting}.header_row` and `names`."
        if lines:
            raise InputError(report(self.label, lines))

    def _long_format(self, absent: list[str]) -> str:
        """What to do if the columns that are wanted are the values of another."""
        others = {
            self.sheet.names[place]: self.column_at(place) for place in range(len(self.sheet.names))
        }
        for name, column in others.items():
            if len(others) > 2 and all(column.among([one]).any() for one in absent):
                rest = [one for one in others if one != name]
                ids = [one for one in rest if re.fullmatch(spellings.ID, spellings.fold(one))]
                values = [one for one in rest if re.search("(?i)result|value", one)]
                wide = {
                    "id": ids[0] if len(ids) == 1 else choice("the column of ids"),
                    "names": name,
                    "values": values[0] if len(values) == 1 else choice("the column of results"),
                }
                return (
                    f"there is no column {quote(absent[0])}, but it is a value of {quote(name)}. "
                    f"If each subject has a row for each test, set {self.fixes.line(wide=wide)}."
                )
        return ""

    def drop(self, where: ArrayLike, reason: str, chosen: bool = False) -> None:
        """Removes rows, and counts them under the reason. Their recorded problems remain.

        `chosen` rows are those that the user asked to leave out, so losing many is no surprise.
        """
        mask = self._mask(where)
        if mask.any():
            self._dropped[reason] = self._dropped.get(reason, 0) + self._count(mask)
            self._meant[self._kept[mask]] = not chosen
            self._kept = self._kept[~mask]
            self._copy = None if self._copy is None else self._copy[~mask]

    def _count(self, mask: Flags) -> int:
        """Rows of the file, however many each stands for."""
        return int((mask if self._copy is None else mask & (self._copy <= 1)).sum())

    @property
    def lost_share(self) -> float:
        """Of the rows that the user meant to be analysed."""
        return float(1 - self._count(np.ones(len(self), dtype=bool)) / max(self._meant.sum(), 1))

    def nothing_left(self, unit: str, fix: str = "Check the file and `read`.") -> InputError:
        """The error to raise when no `unit` remains. It says where the rows went."""
        lost = listing(f"{reason} ({count:,})" for reason, count in self._dropped.items())
        why = f" Rows were dropped for: {lost}." * bool(lost)
        return InputError(f"{self.label}: no {unit} is left to analyse.{why} {fix}")

    def flow(self) -> list[FlowStep]:
        return [
            FlowStep("read", len(self.sheet.rows) + sum(self.sheet.gone.values()), ""),
            *(FlowStep("dropped", count, reason) for reason, count in self._dropped.items()),
            FlowStep("used", self._count(np.ones(len(self), dtype=bool)), ""),
        ]

    def note(self, note: str) -> None:
        self._interpreter.note(note)

    def warn(self, warning: str) -> None:
        self._interpreter.warn(warning)

    def _listed(self, key: str) -> list[int]:
        """The rows of `skip_rows` or `keep_rows`, as `Sheet.rows` numbers them."""
        stated, sources = getattr(self._read, key), self.sheet.sources
        if not isinstance(stated, dict):
            return [place * SOURCE + row for place in range(len(sources) or 1) for row in stated]
        for name in stated.keys() - set(sources):
            raise InputError(
                f"{self.label}: `{self.fixes.setting}.{key}` names {quote(name)}, which is not "
                f"one of the stacked files or sheets. {suggest(name, sources)}"
            )
        return [sources.index(name) * SOURCE + row for name in stated for row in stated[name]]

    def _to_skip(self, rows: list[int]) -> list[int] | dict[str, list[int]]:
        """`skip_rows` with these too."""
        every, sources = sorted({*self._listed("skip_rows"), *rows}), self.sheet.sources
        by_source = groupby(every, lambda row: row // SOURCE)
        return (
            {sources[at]: [row % SOURCE for row in own] for at, own in by_source}
            if sources
            else every
        )

    def _mask(self, where: ArrayLike) -> Flags:
        mask = np.asarray(where)
        if mask.shape != (len(self),) or (mask.size and mask.dtype != bool):
            raise TypeError(f"expected {len(self)} booleans, got {mask.shape} of {mask.dtype}")
        return mask.astype(bool)

    def position(self, name: str) -> int:
        if spellings.fold(name) not in self._positions and self.has(name):
            self._add_joint(name)
        near = self._positions.get(spellings.fold(name), [])
        exact = [i for i in near if i >= 0 and self.sheet.names[i] == spellings.tidy(name)]
        if not near:
            hint = suggest(name, self.columns)
            raise InputError(f"{self.label}: there is no column {quote(name)}. {hint}")
        if len(exact or near) > 1:
            places = " and ".join(str(i + 1) for i in exact or near)
            raise InputError(
                f"{self.label}: columns {places} are both named {quote(name)}. Rename one of them."
            )
        return (exact or near)[0]

    def _add_joint(self, name: str) -> None:
        """A column of the values of several, as `North, 2020`; missing where any of them is."""
        parts = [self.column(part) for part in name.split(JOINT)]
        texts = [
            pa.array(part.text if part.is_number.any() else part.labels, pa.string())
            for part in parts
        ]
        pieces = [text.take(part.codes) for text, part in zip(texts, parts, strict=True)]
        cells = Cells(pc.binary_join_element_wise(*pieces, ", ").fill_null(""))
        position = -1 - len(self._positions)
        self._positions[spellings.fold(name)] = [position]
        self._columns[position] = Column(name, cells, {}, [], lambda: False)

    def setting_for[T](self, by_column: dict[str, T], position: int) -> T | None:
        own = [
            value
            for name, value in by_column.items()
            if self.has(name) and self.position(name) == position
        ]
        parent = self.sheet.heirs.get(self.sheet.names[position], "") if position >= 0 else ""
        inherited = [
            v for name, v in by_column.items() if spellings.fold(name) == spellings.fold(parent)
        ]
        return next(iter(own + inherited), None)

    def column(self, name: str) -> Column:
        position = self.position(name)
        column = self.column_at(position)
        if column.unreadable:
            raise InputError(f"{self.label}: column {quote(column.name)} {column.unreadable}")
        self._used.add(position)
        for note in column.notes:
            self.note(note)
        return column

    def column_at(self, position: int) -> Column:
        if position not in self._columns:
            cells = self.sheet.columns[position]()
            missing = self._read.missing
            self._columns[position] = Column(
                self.sheet.names[position],
                cells.keep(self._is_data),
                self.setting_for(self._read.recode, position) or {},
                (self.setting_for(missing, position) or [])
                if isinstance(missing, dict)
                else missing,
                lambda: self._has_plus_signs,
            )
            if edges := self.setting_for(self._read.bands, position):
                column = self._columns[position]
                parsed = self._interpreter.numbers(column, ~column.missing)
                column.faults += parsed.faults
                column.band(parsed.values, edges)
        return self._columns[position]

    @cached_property
    def _has_plus_signs(self) -> bool:
        return any(matches(cells().text, r"\s*\+\s*").any() for cells in self.sheet.columns)

    def codes(self, column: Column) -> Integers:
        is_whole = self._copy is None and len(self) == len(column.codes)
        return column.codes if is_whole else column.codes[self._kept]

    def _present(self, column: Column) -> Flags:
        """Which of the column's values are not missing, and occur in the rows that remain."""
        present = np.zeros(len(column.missing), dtype=bool)
        present[self.codes(column)] = True
        return present & ~column.missing

    def _check_settings(self) -> None:
        read, setting = self._read, self.fixes.setting
        named = {
            "recode": read.recode,
            "cutoff": read.cutoff,
            "where": read.where,
            "bands": read.bands,
        }
        lines = []
        for key, names in (named | {"missing": read.missing}).items():
            seen: dict[int, str] = {}
            for name in names if isinstance(names, dict) else ():
                if spellings.fold(name) in self.sheet.settled:
                    continue
                if not self.has(name):
                    lines.append(
                        f"`{setting}.{key}` names {quote(name)}, but there is no such column. "
                        + suggest(name, self.columns)
                    )
                elif seen.setdefault(self.position(name), name) != name:
                    lines.append(f"`{setting}.{key}` names the column {quote(name)} twice.")
        is_whole = not self.sheet.sources and not self.sheet.settled
        if is_whole and (
            beyond := [r for r in self._listed("skip_rows") if r > self.sheet.rows[-1]]
        ):
            lines.append(
                f"`{setting}.skip_rows` lists {list_rows(beyond)}, but the data end at row "
                f"{self.sheet.rows[-1]}."
            )
        if lines:
            raise InputError(report(self.label, lines))

    def _apply_where(self) -> None:
        lines = []
        for name, wanted in self._read.where.items():
            if not self.has(name) or spellings.fold(name) in self.sheet.settled:
                continue
            column = self.column(name)
            values = [value for value in wanted if value is not None]
            lines += [
                f"`{self.fixes.setting}.where` keeps {quote(value)}, but column "
                f"{quote(column.name)} has no such value. "
                + suggest(value, sorted(set(column.labels[~column.missing][:5000])))
                for value in values
                if not column.among([value]).any()
            ]
            keep = column.among(values) | (column.missing & (None in wanted))
            shown = " or ".join("missing" if value is None else value for value in wanted)
            reason = f"{column.name} is not {shown} ({self.fixes.setting}.where)"
            self.drop(~keep[self.codes(column)], reason, chosen=True)
        if lines:
            raise InputError(report(self.label, lines))

    def cells(self, position: int) -> Cells:
        """As they were saved, for the rows that remain."""
        return self.sheet.columns[position]().keep(self._is_data).take(self._kept)

    def successor(
        self,
        columns: Sequence[tuple[str, Callable[[], Cells]]],
        rows: Integers,
        reason: str,
        **more: Any,
    ) -> Sheet:
        """A sheet of these columns, in which each row goes by the number of one of these `rows`."""
        gone = self._dropped | ({reason: len(self) - len(rows)} if len(rows) < len(self) else {})
        settled = self.sheet.settled | {
            spellings.fold(self.sheet.names[at]) for at in self._used if at >= 0
        }
        names, loaders = map(list, zip(*columns, strict=True))
        changes: dict[str, Any] = {"gone": gone, "settled": settled, "footnotes": [], "faults": []}
        changes |= more
        return replace(self.sheet, names=names, columns=loaders, rows=self.keys[rows], **changes)

    def made_from(self, name: str) -> list[Column]:
        """Of this column and those that were made from it, the ones that have been asked for."""
        heirs = [
            heir
            for heir, parent in self.sheet.heirs.items()
            if spellings.fold(parent) == spellings.fold(name)
        ]
        places = [
            at for one in [name, *heirs] for at in self._positions.get(spellings.fold(one), [])
        ]
        return [self.column_at(at) for at in places if at in self._used]
