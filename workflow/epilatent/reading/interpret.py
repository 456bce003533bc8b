"""What a column's values mean as numbers, results or days, and which of them are faulty.

Every array here has an entry for each distinct value. `present` marks those that are not missing
and occur in a row that is still in the table.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from epilatent.config.read import Read
from epilatent.reading import numbers, spellings
from epilatent.reading.cells import Flags, Floats, Sheet, matches, trim
from epilatent.reading.column import Column
from epilatent.reading.dates import ORDERS
from epilatent.reading.fixes import Fixes
from epilatent.reading.problems import quote

type Faults = list[tuple[Flags, str]]

_VALUES_IN_A_FIX = 8
_SPREADSHEET_ERROR = r"#(?:REF!|VALUE!|DIV/0!|NAME\?|NUM!|SPILL!|UNCALCULATED!|#+)"


@dataclass
class Parsed:
    values: Floats
    faults: Faults = field(default_factory=list)

    def reject(self, which: Flags, message: str | Callable[[], str]) -> None:
        if which.any():
            self.faults.append((which, message if isinstance(message, str) else message()))
            self.values[which] = np.nan


class Interpreter:
    def __init__(self, sheet: Sheet, read: Read, fixes: Fixes, note: Callable[[str], None]) -> None:
        self._sheet = sheet
        self._read = read
        self._fixes = fixes
        self._note = note
        self._coded_one_two: dict[str, None] = {}
        self._only_ones: dict[str, None] = {}

    def categories(self, column: Column) -> Faults:
        faults = [
            (
                matches(column.values, _SPREADSHEET_ERROR),
                "a formula has no value; mend it and save the file from the spreadsheet again.",
            ),
            (
                matches(column.values, f"(?s).*{spellings.CONTROL}.*"),
                "holds a control character; type the value again.",
            ),
        ]
        return [(which & ~column.missing, message) for which, message in faults if which.any()]

    def identifiers(self, column: Column, present: Flags) -> Faults:
        faults = self.categories(column)
        rounded = matches(column.values, r"\d(?:[.,]\d{1,5})?e\+\d\d") & present
        if rounded.any():
            message = (
                "a spreadsheet has rounded this id, so different ids may have become one; "
                "format the column as text and enter the ids again."
            )
            faults.append((rounded, message))
        distinct = pc.unique(column.values.filter(present))
        if len(pc.unique(pc.utf8_lower(distinct))) < len(distinct):
            self._note(
                f"Column {quote(column.name)} has ids that differ only in case. They were kept "
                "apart: make them alike if they are the same."
            )
        return faults

    def numbers(
        self,
        column: Column,
        present: Flags,
        integer: bool = False,
        minimum: float | None = None,
        maximum: float | None = None,
    ) -> Parsed:
        texts = column.values
        ambiguous = numbers.is_ambiguous(texts) & ~column.typed & ~column.missing
        decimal = self._read.decimal or self._decimal_mark(column, ambiguous, integer)
        if self._read.decimal:
            parsed = Parsed(numbers.parse_numbers(texts, self._read.decimal, column.plain))
        else:
            parsed = Parsed(numbers.parse_with_either_mark(texts, decimal or ".", column.plain))
        if decimal == ",":
            parsed.values[column.typed] = numbers.parse_with_either_mark(
                texts.filter(column.typed), "."
            )
        parsed.values[column.missing] = np.nan

        unread = np.isnan(parsed.values) & present
        mark = f" with '{decimal}' as its decimal mark" if self._read.decimal else ""
        parsed.reject(unread, lambda: f"not a number{mark}; {self._or_missing(column, unread)}")
        if decimal is None:
            parsed.reject(
                ambiguous & present,
                "the mark may be a decimal mark or group thousands; "
                f"set {self._fixes.line(decimal='.')} or {self._fixes.line(decimal=',')}.",
            )
        if integer:
            parsed.reject(parsed.values % 1 > 0, "not a whole number; correct it.")
        for limit, beyond, words in [(minimum, np.less, "less"), (maximum, np.greater, "more")]:
            if limit is not None and (outside := beyond(parsed.values, limit) & present).any():
                parsed.reject(
                    outside,
                    f"cannot be {words} than {limit:g}; {self._or_missing(column, outside)}",
                )
        return parsed

    def results(self, column: Column, present: Flags, cutoff: float | None) -> Parsed:
        if cutoff is not None:
            return self._measurements(column, present, cutoff)
        parsed = Parsed(np.where(column.missing, np.nan, spellings.results(column.values)))
        unread = np.isnan(parsed.values) & present
        ones = matches(column.values, r"1(?:[.,]0+)?") & ~column.recoded & ~column.missing
        twos = matches(column.values, r"2(?:[.,]0+)?") & ~column.recoded & ~column.missing
        measured = (unread & column.is_number).sum() > 3
        if not measured and np.isnan(parsed.values[~ones]).all():
            if twos.any():
                self._coded_one_two[column.name] = None
                parsed.values[:] = np.nan
                unread &= ~twos
            elif ones.any():
                self._only_ones[column.name] = None

        dashes = matches(column.values, spellings.DASH) & present & ~column.recoded
        signs = matches(column.values, rf"{spellings.PLUS}|{spellings.DASH}")
        if not matches(column.values, spellings.PLUS).any() and (~signs & ~column.missing).any():
            parsed.reject(
                dashes,
                lambda: f"a dash may mean negative or missing; {self._recode(column, dashes)}",
            )
        if measured:
            parsed.reject(
                unread,
                "not a positive or a negative. If the column is a measurement, give the lowest "
                f"positive value, as in {self._fixes.line(cutoff={column.name: 10})}.",
            )
        else:
            parsed.reject(
                unread,
                lambda: (
                    "not a positive or a negative (1/0, yes/no, true/false, pos/neg, +/-); "
                    + self._recode(column, unread)
                ),
            )
        return parsed

    def coding_lines(self) -> list[str]:
        """One problem for all the results coded 1/2, which take in columns that hold only 1."""
        if not self._coded_one_two:
            return []
        names = sorted(self._coded_one_two | self._only_ones, key=self._sheet.names.index)
        two, one = (
            self._fixes.line(recode={name: {"1": 1 - two, "2": two} for name in names})
            for two in (1, 0)
        )
        subject = "columns {} are" if len(names) > 1 else "column {} is"
        return [
            f"{subject.format(', '.join(map(quote, names)))} coded 1 and 2, and either may mean "
            f"positive.\n    If 2 is positive, set {two}\n    If 1 is positive, set {one}"
        ]

    def days(self, columns: list[Column], present: list[Flags]) -> tuple[list[Parsed], bool]:
        pairs = list(zip(columns, present, strict=True))
        lead = 0
        for column, used in pairs:
            # Numbers such as 20240131 and Excel's 45322 are dates.
            lead += int(column.counts[used & column.dates.valid].sum())
            lead -= int(column.counts[used & column.is_number & ~column.dates.valid].sum())
        is_date = lead > 0
        if is_date:
            results = self.dates(columns, present, allow_months=False, numbers_apart=True)
        else:
            results = [
                self.numbers(column, used & ~column.dates.valid, integer=True)
                for column, used in pairs
            ]
        names = " and ".join(quote(column.name) for column in columns)
        for (column, used), parsed in zip(pairs, results, strict=True):
            if is_date:
                odd, what = column.is_number & ~column.dates.valid, "a day number among dates"
            else:
                odd, what = column.dates.valid, "a date among day numbers"
            parsed.reject(odd & used, f"{what}; use only dates, or only day numbers, in {names}.")
        return results, is_date

    def dates(
        self,
        columns: list[Column],
        present: list[Flags],
        *,
        allow_months: bool,
        numbers_apart: bool = False,
    ) -> list[Parsed]:
        orders = self._date_orders(columns)
        results = []
        for column, used in zip(columns, present, strict=True):
            readings = column.dates
            days = np.array([readings.by_order[order] for order in orders])
            parsed = Parsed(np.where(column.missing, np.nan, days[0]))
            invalid = used & ~readings.valid & ~(column.is_number & numbers_apart)
            if invalid.any():
                fix = self._or_missing(column, invalid)
                parsed.reject(invalid, f"not a date such as 2024-01-31; {fix}")
            unfit = used & readings.valid & np.isnan(days).all(axis=0)
            parsed.reject(
                unfit,
                f"not a date with the {ORDERS[orders[0]]}, the order in which this file is read; "
                "write all dates in one order.",
            )
            if (doubtful := used & readings.valid & ~unfit & (days != days[0]).any(axis=0)).any():
                options = " or ".join(
                    f"{self._fixes.line(date_order=order)} for {ORDERS[order]}" for order in orders
                )
                parsed.reject(doubtful, f"the dates do not show their order; set {options}.")
            if not allow_months:
                parsed.reject(used & readings.month_only, "the day of the month is needed; add it.")
            self._reject_half_converted(column, used, parsed)
            self._note_dates(column, used & ~np.isnan(parsed.values), orders)
            results.append(parsed)
        return results

    def _date_orders(self, columns: list[Column]) -> list[str]:
        """The order that is set, or else those that fit the most cells."""
        if self._read.date_order:
            return [self._read.date_order]
        orders = ["dmy", "mdy"]
        if any((column.dates.year_may_lead & ~column.missing).any() for column in columns):
            orders.append("ymd")
        fits = {
            order: sum(
                column.counts[~np.isnan(column.dates.by_order[order]) & ~column.missing].sum()
                for column in columns
            )
            for order in orders
        }
        return [order for order in orders if fits[order] == max(fits.values())]

    def _reject_half_converted(self, column: Column, used: Flags, parsed: Parsed) -> None:
        """A spreadsheet set to the other order swaps the dates it can, and leaves the rest text."""
        readings = column.dates
        stored = used & column.typed & ~column.recoded & ~np.isnan(parsed.values)
        text = used & ~column.typed & readings.ordered & readings.valid
        if self._read.date_order or not (stored.any() and text.any()):
            return
        dates = parsed.values[stored].astype(np.int64).astype("datetime64[D]")
        swappable = ((dates - dates.astype("datetime64[M]")).astype(int) < 12).all()
        if swappable and np.isnan(readings.by_order["dmy"] + readings.by_order["mdy"])[text].all():
            parsed.reject(
                stored,
                "only dates with a day up to 12 are stored as dates and the others as text, so the "
                "spreadsheet has probably swapped their day and month. Import the original again; "
                f"or if they are right, set `{self._fixes.setting}.date_order` for the text.",
            )

    def _note_dates(self, column: Column, used: Flags, orders: list[str]) -> None:
        readings = column.dates
        detected = len(orders) == 1 and not self._read.date_order
        for which, what in [
            (readings.ordered & detected, f"dates were read {ORDERS[orders[0]]}"),
            (readings.short_year, "two-digit years were read as 1969 to 2068"),
            (readings.serial, "numbers were read as Excel dates, counted from 1900"),
            (readings.month_only, "a month without a day was read as its first day"),
        ]:
            if (which & used).any():
                self._note(f"In column {quote(column.name)}, {what}.")

    def _measurements(self, column: Column, present: Flags, cutoff: float) -> Parsed:
        """Results from a cut-off. A titre such as `<10` counts if it lies wholly on one side."""
        below = matches(column.values, r"<.*") & ~column.missing
        up_to = matches(column.values, r"(?:<=|≤).*")
        above = matches(column.values, r"[>≥].*") & ~column.missing
        bounds = trim(pc.utf8_ltrim(column.values, "<>=≤≥"))
        bound = np.full(len(bounds), np.nan)
        censored = (below | up_to | above) & ~numbers.is_ambiguous(bounds)
        bound[censored] = numbers.parse_with_either_mark(bounds.filter(censored), ".")
        parsed = self.numbers(column, present & np.isnan(bound))
        parsed.values = np.where(np.isnan(parsed.values), np.nan, parsed.values >= cutoff)
        parsed.values[
            ((below | up_to) & (bound < cutoff)) | (below & ~up_to & (bound == cutoff))
        ] = 0
        parsed.values[above & (bound >= cutoff)] = 1
        parsed.values[column.missing] = np.nan
        unclear = present & ~np.isnan(bound) & np.isnan(parsed.values)
        parsed.reject(
            unclear,
            lambda: (
                f"may lie on either side of the cut-off {cutoff:g}; "
                + self._or_missing(column, unclear)
            ),
        )
        return parsed

    def _decimal_mark(self, column: Column, ambiguous: Flags, integer: bool) -> str | None:
        """The mark by which to read `1.234` and `1,234`, or None if nothing settles it."""
        if not ambiguous.any():
            return "."
        written = column.values.filter(~column.typed & ~column.missing)
        if marks := numbers.decimal_marks(written):
            return marks.pop() if len(marks) == 1 else None
        commas = matches(column.values.filter(ambiguous), ".*,.*")
        if commas.any() and not commas.all():
            return None
        mark, other = (",", ".") if commas.all() else (".", ",")
        # Counts written 15, 170 and 1,880 are grouped: a format with decimals would give all three.
        bare = matches(written, r"\d{1,3}").any() and not matches(written, r"\d{4,}").any()
        if integer and bare and self._marks_in_file != {mark}:
            if mark == "," and self._sheet.delimiter != ";":
                self._note(f"In column {quote(column.name)}, commas were read as thousands marks.")
                return other
            return other if self._marks_in_file == {other} else None
        if self._marks_in_file == {mark}:
            return mark
        # Elsewhere in the file, 1,5 may be a list or 1.5 a code: too little to multiply by 1000.
        unopposed = not self._marks_in_file and self._sheet.delimiter != ";"
        return "." if mark == "." and (unopposed or self._sheet.delimiter == ",") else None

    @cached_property
    def _marks_in_file(self) -> set[str]:
        marks: set[str] = set()
        for load in self._sheet.columns:
            cells = load()
            if cells.typed is not True:
                text = cells.text if cells.typed is False else cells.text.filter(~cells.typed)
                marks |= numbers.decimal_marks(trim(text.slice(0, 100_000)))
        return marks

    def _examples(self, column: Column, which: Flags) -> list[str]:
        codes = np.flatnonzero(which)[:_VALUES_IN_A_FIX]
        return [cell for cell in map(column.cell, codes) if len(cell) <= 60]

    def _or_missing(self, column: Column, which: Flags) -> str:
        examples = self._examples(column, which)
        if not examples or which.sum() > _VALUES_IN_A_FIX:
            return "correct it."
        line = self._fixes.as_missing(column.name, examples)
        return f"correct it, or if it means missing, set {line}."

    def _recode(self, column: Column, which: Flags) -> str:
        if not (examples := self._examples(column, which)):
            return "correct it."
        line = self._fixes.as_missing(column.name, examples)
        return f"set {line} to treat it as missing, or put 1 or 0 in place of null."
