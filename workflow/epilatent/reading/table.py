"""The table that a model asks for its columns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from epilatent.config.read import Read
from epilatent.config.section import Section
from epilatent.errors import InputError, suggest
from epilatent.reading import spellings, totals
from epilatent.reading.cells import Flags, Floats, Integers, Sheet, Texts, matches
from epilatent.reading.column import Column
from epilatent.reading.fixes import Fixes
from epilatent.reading.interpret import Faults, Interpreter, Parsed
from epilatent.reading.problems import Problems, list_rows, quote, report
from epilatent.text import listing


@dataclass(frozen=True)
class FlowStep:
    """A line of `data_flow.csv`. The step is `read`, `dropped` or `used`."""

    step: str
    rows: int
    reason: str


class Table:
    """Columns as checked arrays. Faults in cells are recorded, and `finish` raises them together.

    Column names match in any case and with stray spaces; an exact match wins.
    """

    def __init__(self, sheet: Sheet, read: Read, label: str, setting: str = "read") -> None:
        self.label = label
        self.notes = list(sheet.notes)
        self._sheet = sheet
        self._read = read
        self._fixes = Fixes(read, setting)
        self._problems = Problems()
        self._columns: dict[int, Column] = {}
        self._dropped: dict[str, int] = {}
        self._totals: dict[int, str] = {}
        self._positions: dict[str, list[int]] = {}
        for position, name in enumerate(sheet.names):
            self._positions.setdefault(spellings.fold(name), []).append(position)
        self._interpreter = Interpreter(sheet, read, self._fixes, self._note)
        self._check_settings()

        for rows, message in sheet.faults:
            self._problems.add(rows, None, message)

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
        self._find_closing_total()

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

    def missing(self, column: str) -> Flags:
        found = self._column(column)
        return found.missing[self._codes(found)]

    def text(self, column: str, *, required: bool = True) -> Texts:
        """Identifiers, in which `007` and `7` differ. None where missing."""
        found = self._column(column)
        faults = self._interpreter.identifiers(found, self._present(found))
        self._record(found, faults, required, self._if_real(found))
        return found.text[self._codes(found)]

    def labels(self, column: str, *, required: bool = True) -> Texts:
        """Categories, with spellings that differ in case or spacing merged. None where missing."""
        found = self._column(column)
        self._record(found, self._interpreter.categories(found), required, self._if_real(found))
        return found.labels[self._codes(found)]

    def levels(self, column: str) -> list[str]:
        """The labels that occur, in a factor's own order or else in natural order."""
        found = self._column(column)
        present = np.flatnonzero(self._present(found))
        ranks: dict[str, int] = {}
        for label, rank in zip(found.labels[present], found.factor_rank[present], strict=True):
            ranks[label] = min(rank, ranks.get(label, rank))
        return sorted(ranks, key=lambda label: (ranks[label], spellings.natural_key(label)))

    def is_numeric(self, column: str) -> bool:
        """Whether most cells are numbers, so that the others are typos and not categories."""
        found = self._column(column)
        uses = np.bincount(self._codes(found), minlength=len(found.missing)) * ~found.missing
        if found.is_factor and not found.recoded[uses > 0].all():
            return False
        return bool(2 * uses[found.is_number].sum() > uses.sum())

    def numbers(
        self,
        column: str,
        *,
        required: bool = True,
        integer: bool = False,
        minimum: float | None = None,
        maximum: float | None = None,
    ) -> Floats:
        """NaN where missing or faulty."""
        found = self._column(column)
        parsed = self._interpreter.numbers(found, self._present(found), integer, minimum, maximum)
        return self._by_row(found, parsed, required)

    def counts(self, column: str, *, required: bool = True) -> Floats:
        return self.numbers(column, required=required, integer=True, minimum=0)

    def binary(self, column: str, *, required: bool = True) -> Floats:
        """1 for positive, 0 for negative, NaN where missing or faulty. Applies `read.cutoff`."""
        found = self._column(column)
        cutoff = self._setting_for(self._read.cutoff, self._position(column))
        parsed = self._interpreter.results(found, self._present(found), cutoff)
        return self._by_row(found, parsed, required)

    def dates(self, column: str, *, required: bool = True) -> NDArray[np.datetime64]:
        """NaT where missing or faulty."""
        found = self._column(column)
        (parsed,) = self._interpreter.dates([found], [self._present(found)], allow_months=True)
        days = self._by_row(found, parsed, required)
        dates = np.nan_to_num(days).astype(np.int64).astype("datetime64[D]")
        dates[np.isnan(days)] = np.datetime64("NaT", "D")
        return dates

    def days(self, *columns: str, required: bool = False) -> tuple[list[Floats], bool]:
        """Day numbers, or dates as days since 1970, and whether they were dates."""
        found = [self._column(column) for column in columns]
        parsed, is_date = self._interpreter.days(found, [self._present(one) for one in found])
        return [self._by_row(*pair, required) for pair in zip(found, parsed, strict=True)], is_date

    def complain(self, where: ArrayLike, column: str | None, message: str) -> None:
        """Records a problem for some rows. The message says what is wrong, then the fix."""
        self._complain(self._mask(where), None if column is None else self._column(column), message)

    def refuse_totals(self, label_column: str | None, count_columns: list[str]) -> None:
        """Records a problem for a row that is labelled as a total, or that sums the others."""
        unlabelled = np.zeros(len(self), dtype=bool)
        if label_column is not None:
            label = self._column(label_column)
            codes = self._codes(label)
            unlabelled = label.missing[codes]
            named = matches(label.values, totals.TOTAL_OR_ALL)[codes]
            # A table of one population may well call it "All".
            if not named.all():
                for row, code in zip(self.rows[named], codes[named], strict=True):
                    self._suspect_total(row, f"is labelled {quote(label.cell(code))}")
        if not count_columns or not len(self):
            return
        counted = [self._column(column) for column in count_columns]
        counts = np.column_stack(
            [
                self._interpreter.numbers(one, ~one.missing, True).values[self._codes(one)]
                for one in counted
            ]
        )
        if totals.summing_rows(counts, np.ones(len(self), dtype=bool)).any():
            if label_column is None:
                unlabelled = self._blank_apart_from(count_columns)
            for row in self.rows[totals.summing_rows(counts, unlabelled)]:
                self._suspect_total(row, "holds the sums of all the other rows")

    def drop(self, where: ArrayLike, reason: str) -> None:
        """Removes rows, and counts them under the reason. Their recorded problems remain."""
        mask = self._mask(where)
        if count := int(mask.sum()):
            self._dropped[reason] = self._dropped.get(reason, 0) + count
            self._kept = self._kept[~mask]

    def finish(self) -> None:
        """Raises one error with every problem recorded so far."""
        lines = self._totals_lines() + self._interpreter.coding_lines() + self._problems.lines()
        if lines:
            raise InputError(report(self.label, lines))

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

    def _complain(self, where: Flags, column: Column | None, message: str) -> None:
        if column is None:
            self._problems.add(self.rows[where], None, message)
        else:
            codes = self._codes(column)[where]
            self._problems.add(
                self.rows[where], column.name, message, lambda i: column.cell(codes[i])
            )

    def _record(self, column: Column, faults: Faults, required: bool, hint: str = "") -> None:
        if required and column.missing.any():
            message = f"a value is needed; fill it in, or leave the row out.{hint}"
            faults = [*faults, (column.missing, message)]
        for values, message in faults:
            self._complain(values[self._codes(column)], column, message)

    def _if_real(self, column: Column) -> str:
        """`NA` may be Namibia."""
        words = np.flatnonzero(column.missing & ~column.recoded)
        words = words[matches(column.written.take(words), r"\pL+")]
        if not len(words):
            return ""
        word = column.cell(words[0])
        line = self._fixes.line(recode={column.name: {word: word}})
        return f" If {quote(word)} is a real value, set {line}."

    def _by_row(self, column: Column, parsed: Parsed, required: bool) -> Floats:
        self._record(column, parsed.faults, required)
        return parsed.values[self._codes(column)]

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

    def _blank_apart_from(self, names: list[str]) -> Flags:
        others = set(range(len(self._sheet.names))) - {self._position(name) for name in names}
        blank = np.full(len(self), bool(others))
        for column in map(self._column_at, others):
            blank &= (column.missing | matches(column.values, totals.TOTAL_OR_ALL))[
                self._codes(column)
            ]
        return blank

    def _find_closing_total(self) -> None:
        """A last row that opens with "Total" is suspect whichever model reads the file."""
        if len(self) < 2:
            return
        first = self._column_at(0)
        code = self._codes(first)[-1]
        if first.counts[code] == 1 and matches(first.values.slice(code, 1), totals.TOTAL)[0]:
            self._suspect_total(self.rows[-1], f"is labelled {quote(first.cell(code))}")

    def _suspect_total(self, row: int, why: str) -> None:
        if row not in self._read.keep_rows:
            self._totals.setdefault(int(row), why)

    def _totals_lines(self) -> list[str]:
        if not self._totals:
            return []
        rows = sorted(self._totals)
        others = f" (so do {list_rows(rows[1:])})" if len(rows) > 1 else ""
        return [
            f"row {rows[0]} {self._totals[rows[0]]}, so it looks like a totals row{others}, which "
            f"would count everyone twice. To leave it out, set "
            f"{self._fixes.line(skip_rows=rows[:100])}. "
            f"If it is real data, set {self._fixes.line(keep_rows=rows[:100])}."
        ]
