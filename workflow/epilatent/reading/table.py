"""The table that a model asks for its columns."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from epilatent.config.read import Read
from epilatent.errors import InputError
from epilatent.reading import spellings, totals
from epilatent.reading.cells import Flags, Floats, Sheet, Texts, matches
from epilatent.reading.column import Column
from epilatent.reading.interpret import Faults, Interpreter, Parsed
from epilatent.reading.problems import Problems, list_rows, quote, report
from epilatent.reading.rows import Rows


class Table(Rows):
    """Columns as checked arrays. Faults are recorded, and `finish` raises them together."""

    def __init__(self, sheet: Sheet, read: Read, label: str, setting: str = "read") -> None:
        super().__init__(sheet, read, label, setting)
        self._problems = Problems()
        self._totals: dict[int, str] = {}
        self._interpreter = Interpreter(sheet, read, self._fixes, self._note)
        for rows, message in sheet.faults:
            self._problems.add(rows, None, message)
        self._find_closing_total()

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

    def finish(self) -> None:
        """Raises one error with every problem recorded so far."""
        lines = self._totals_lines() + self._interpreter.coding_lines() + self._problems.lines()
        if lines:
            raise InputError(report(self.label, lines))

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
