"""What a column's values mean as categories or numbers, and which of them are faulty.

Every array here has an entry for each distinct value. `present` marks those that are not missing
and occur in a row that is still in the table.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from epilatent.config.section import choice
from epilatent.reading import numbers, spellings
from epilatent.reading.cells import Flags, Floats, Sheet, matches, substitute, trim
from epilatent.reading.column import Column
from epilatent.reading.fixes import Advice, Fixes
from epilatent.reading.problems import quote

type Faults = list[tuple[Flags, str]]

_VALUES_IN_A_FIX = 8
_NO_FORMULA_VALUE = (
    "a formula has no value; open the workbook in a spreadsheet, mend any error, and save it."
)


@dataclass
class Parsed:
    values: Floats
    faults: Faults = field(default_factory=list)

    def reject(self, which: Flags, message: str | Callable[[], str]) -> None:
        if which.any():
            self.faults.append((which, message if isinstance(message, str) else message()))
            self.values[which] = np.nan


class Interpreter:
    def __init__(self, sheet: Sheet, fixes: Fixes) -> None:
        self._sheet, self._read, self.fixes = sheet, fixes.read, fixes

    def note(self, note: str) -> None:
        if note not in self._sheet.notes:
            self._sheet.notes.append(note)

    def warn(self, warning: str) -> None:
        if warning not in self._sheet.warnings:
            self._sheet.warnings.append(warning)

    def categories(self, column: Column) -> Faults:
        faults = [
            *column.faults,
            (matches(column.values, spellings.SPREADSHEET_ERROR), _NO_FORMULA_VALUE),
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
            self.note(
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
        if not integer and not column.plain.all():
            texts = substitute(texts, r"(\d)\s*%$", r"\1")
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
        parsed, sound = unless_broken(column, parsed.values)

        unread = np.isnan(parsed.values) & present & sound
        mark = f" with '{decimal}' as its decimal mark" if self._read.decimal else ""
        parsed.reject(unread, lambda: advise(column, unread, f"not a number{mark}", "a number"))
        if decimal is None:
            message = "the mark may be a decimal mark or group thousands; name the decimal mark."
            parsed.reject(ambiguous & present, Advice(message, decimal=choice("point", "comma")))
        if integer:
            parsed.reject(parsed.values % 1 > 0, "not a whole number; correct it.")
        for limit, beyond, words in [(minimum, np.less, "less"), (maximum, np.greater, "more")]:
            if limit is not None and (outside := beyond(parsed.values, limit) & present).any():
                message = f"cannot be {words} than {limit:g}"
                parsed.reject(outside, advise(column, outside, message, "a number", gaps="-1"))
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
                self.note(f"In column {quote(column.name)}, commas were read as thousands marks.")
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


def advise(column: Column, which: Flags, message: str, *meanings: object, gaps: str = "") -> str:
    """With a recoding of these values: to null for what looks missing, and else to a choice.

    `gaps` is a pattern for more values that look missing here.
    """
    codes = np.flatnonzero(which)
    is_gap = matches(column.values, spellings.NO_VALUE + f"|{gaps}" * bool(gaps))
    if (~is_gap[codes]).sum() > _VALUES_IN_A_FIX:
        codes = codes[is_gap[codes]]
    recode = {
        cell: None if is_gap[code] else choice(*meanings, "null")
        for code in codes
        if len(cell := column.cell(code)) <= 60
    }
    if not recode:
        return f"{message}; correct it."
    fix = "it seems to mean missing" if is_gap[which].all() else "correct it, or say what it means"
    return Advice(f"{message}; {fix}.", recode={column.name: recode})


def unless_broken(column: Column, values: Floats) -> tuple[Parsed, Flags]:
    """These values, and which are sound. No recoding is offered for a formula without a value."""
    parsed = Parsed(np.where(column.missing, np.nan, values))
    broken = np.zeros(len(values), dtype=bool)
    broken[~column.plain] = matches(
        column.values.filter(~column.plain), spellings.SPREADSHEET_ERROR
    )
    parsed.reject(broken & ~column.missing, _NO_FORMULA_VALUE)
    return parsed, ~broken
