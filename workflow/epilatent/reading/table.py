"""The table that a model asks for its columns."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from epilatent.config.section import choice
from epilatent.errors import InputError
from epilatent.reading import days, limits, outcomes, spellings, totals
from epilatent.reading.cells import SOURCE, Flags, Floats, Sheet, Texts, matches
from epilatent.reading.column import Column
from epilatent.reading.dates import looks_like_date
from epilatent.reading.fixes import Advice, Fixes
from epilatent.reading.interpret import Faults, Parsed
from epilatent.reading.problems import Problems, list_rows, quote, report
from epilatent.reading.rows import Rows

_NEEDED = "a value is needed; fill it in, or leave the row out."


class Table(Rows):
    """Columns as checked arrays. Faults are recorded, and `finish` raises them together."""

    def __init__(self, sheet: Sheet, fixes: Fixes, label: str, final: bool = True) -> None:
        super().__init__(sheet, fixes, label, final)
        self._problems = Problems(sheet.sources)
        self._totals: dict[int, str] = {}
        self._results: dict[str, Parsed] = {}
        self._weights = np.ones(len(self._meant))
        self._copied: Column | None = None
        for rows, message in sheet.faults:
            self._problems.add(rows, None, message)
        self.refuse_closing_total()

    def missing(self, column: str) -> Flags:
        found = self.column(column)
        return found.missing[self.codes(found)]

    def lacks_result(self, column: str) -> Flags:
        """Like `missing`, for a column of results. There `not done` can be nothing else."""
        found = self.column(column)
        found.missing = found.missing | matches(found.values, spellings.MISSING_AMONG_VALUES)
        return self.missing(column)

    def text(self, column: str, *, required: bool = True) -> Texts:
        """Identifiers, in which `007` and `7` differ. None where missing."""
        found = self.column(column)
        faults = self._interpreter.identifiers(found, self._present(found))
        self._record(found, faults, required, self._if_real(found))
        ids = found.text[self.codes(found)]
        if found is self._copied and self._copy is not None:
            copies = np.flatnonzero((self._copy > 0) & ~self.missing(column))
            ids[copies] += "#" + self._copy[copies].astype(str).astype(object)
        return ids

    def labels(self, column: str, *, required: bool = True) -> Texts:
        """Categories, with spellings that differ in case or spacing merged. None where missing."""
        found = self.column(column)
        self._record(found, self._interpreter.categories(found), required, self._if_real(found))
        return found.labels[self.codes(found)]

    def levels(self, column: str) -> list[str]:
        """The labels that occur, in a factor's own order or else in natural order."""
        found = self.column(column)
        present = np.flatnonzero(self._present(found))
        ranks: dict[str, int] = {}
        for label, rank in zip(found.labels[present], found.factor_rank[present], strict=True):
            ranks[label] = min(rank, ranks.get(label, rank))
        return sorted(ranks, key=lambda label: (ranks[label], spellings.natural_key(label)))

    def is_numeric(self, column: str) -> bool:
        """Whether most cells are numbers, so that the others are typos and not categories."""
        found = self.column(column)
        uses = np.bincount(self.codes(found), minlength=len(found.missing)) * ~found.missing
        if found.is_factor and not found.recoded[uses > 0].all():
            return False
        percents = matches(found.values, r"[\d.,]+ ?%")
        is_number = found.is_number | (percents & (percents.sum() > 10))
        return bool(2 * uses[is_number].sum() > uses.sum())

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
        found = self.column(column)
        parsed = self._interpreter.numbers(found, self._present(found), integer, minimum, maximum)
        return self._by_row(found, parsed, required)

    def counts(self, column: str, *, required: bool = True) -> Floats:
        return self.numbers(column, required=required, integer=True, minimum=0)

    def weigh(self, column: str) -> Floats:
        """How many each row stands for. What `tally` reports then counts it so often."""
        counts = self.counts(column)
        found = self.column(column)
        parsed = self._interpreter.numbers(found, ~found.missing, True)
        self._weights = np.nan_to_num(parsed.values[found.codes]).clip(0)
        return counts

    def repeat(self, column: str, group: str | None = None) -> None:
        """Each row as often as it is counted. The copies of a `group` get ids such as `7#2`."""
        counts = np.nan_to_num(self.weigh(column), nan=1)
        if group:
            ids = pd.Series(self.text(group, required=False))
            differs = pd.Series(counts).groupby(ids).transform("nunique").to_numpy() > 1
            self.complain(differs, column, f"rows of one '{group}' differ; give them one count.")
            self._copied = self.column(group)
        self.drop(counts == 0, "a count of 0", chosen=True)
        times = counts[counts > 0].astype(int)
        if times.sum(dtype=float) > limits.MAX_ROWS:
            raise InputError(
                f"{self.label}: column {quote(column)} adds up to {counts.sum():,.0f}, past the "
                f"limit of {limits.MAX_ROWS:,} rows. Check that it holds counts."
            )
        self._kept = np.repeat(self._kept, times)
        place = np.arange(len(self)) - np.repeat(np.cumsum(times) - times, times)
        self._copy = np.where(np.repeat(times, times) > 1, place + 1, 0)

    def has_cutoff(self, column: str) -> bool:
        return self.setting_for(self._read.cutoff, self.position(column)) is not None

    def binary(self, column: str, *, required: bool = True, marks_index: bool = False) -> Floats:
        """1 for positive, 0 for negative, NaN where missing or faulty. Applies `read.cutoff`.

        In a column that `marks_index`, `index` is a yes and `contact` a no.
        """
        found = self.column(column)
        self.lacks_result(column)
        cutoff = self.setting_for(self._read.cutoff, self.position(column))
        if cutoff is None:
            parsed = outcomes.results(found, self._present(found), marks_index)
        else:
            parsed = outcomes.measurements(self._interpreter, found, self._present(found), cutoff)
        self._results[found.name] = parsed
        return self._by_row(found, parsed, required)

    def is_result(self, column: Column) -> bool:
        return column.name in self._results

    def tally(self, column: str) -> tuple[Floats, Floats, Flags]:
        """For each row that the user meant to be analysed: its result as `binary` last read it,
        how many it stands for, and whether it is still in the table."""
        found, kept = self.column(column), np.zeros(len(self._meant), dtype=bool)
        kept[self._kept] = True
        results = self._results[found.name].values[found.codes]
        return results[self._meant], self._weights[self._meant], kept[self._meant]

    def dates(self, column: str, *, required: bool = True) -> NDArray[np.datetime64]:
        """NaT where missing or faulty."""
        found = self.column(column)
        (parsed,) = days.dates(
            self._interpreter, [found], [self._present(found)], allow_months=True
        )
        numbers = self._by_row(found, parsed, required)
        dates = np.nan_to_num(numbers).astype(np.int64).astype("datetime64[D]")
        dates[np.isnan(numbers)] = np.datetime64("NaT", "D")
        return dates

    def days(self, *columns: str, required: bool = False) -> tuple[list[Floats], bool]:
        """Day numbers, or dates as days since 1970, and whether they were dates."""
        found = [self.column(column) for column in columns]
        parsed, is_date = days.days(self._interpreter, found, [self._present(one) for one in found])
        return [self._by_row(*pair, required) for pair in zip(found, parsed, strict=True)], is_date

    def complain(self, where: ArrayLike, column: str | None, message: str) -> None:
        """Records a problem for some rows. The message says what is wrong, then the fix."""
        self._complain(self._mask(where), None if column is None else self.column(column), message)

    def refuse_totals(self, label_column: str | None, count_columns: list[str]) -> None:
        """Records a problem for a row that is labelled as a total, or that sums the others."""
        unlabelled = np.zeros(len(self), dtype=bool)
        if label_column is not None:
            label = self.column(label_column)
            codes = self.codes(label)
            unlabelled = label.missing[codes]
            named = matches(label.values, totals.TOTAL_OR_ALL)[codes]
            # A table of one population may well call it "All".
            if not named.all():
                for row, code in zip(self.keys[named], codes[named], strict=True):
                    self._suspect_total(row, f"is labelled {quote(label.cell(code))}")
        if not count_columns or not len(self):
            return
        counted = [self.column(column) for column in count_columns]
        counts = np.column_stack(
            [
                self._interpreter.numbers(one, ~one.missing, True).values[self.codes(one)]
                for one in counted
            ]
        )
        if totals.summing_rows(counts, np.ones(len(self), dtype=bool)).any():
            if label_column is None:
                unlabelled = self._blank_apart_from(count_columns)
            for row in self.keys[totals.summing_rows(counts, unlabelled)]:
                self._suspect_total(row, "holds the sums of all the other rows")

    def finish(self) -> None:
        """Raises one error with every problem recorded so far."""
        lines, changes = self._problems.lines(), self._problems.changes
        if lines and (wording := self._wording_rows()):
            # These sway what the cells below are taken for, so other advice would be unsound.
            place = list_rows(wording, self.sheet.sources)
            lines = [
                f"{place}: words stand where the rows below have values, as a form's questions do."
            ]
            changes = [{"skip_rows": self._to_skip(wording)}]
        elif self._totals:
            lines.insert(0, self._totals_line())
            changes.append({"skip_rows": self._to_skip(sorted(self._totals)[:100])})
        if lines:
            line = f"\nSet {self.fixes.line(*changes, *self._alike(changes))}" if changes else ""
            choices = ", with your choice in place of each <choose …>" * ("<choose" in line)
            raise InputError(report(self.label, lines) + f"{line}{choices}." * bool(line))

    def _alike(self, changes: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """Beside results coded 1 and 2, a column that holds only 1 is coded so too."""
        recodes = [codes for one in changes for codes in one.get("recode", {}).values()]
        columns = [self.column(name) for name in self._results]
        return [
            {"recode": {one.name: {"1": choice(1, 0)}}}
            for one in columns
            if any({"1", "2"} <= codes.keys() for codes in recodes)
            and (matches(one.written, r"1(?:[.,]0+)?") & ~one.recoded | one.missing).all()
        ]

    def _wording_rows(self) -> list[int]:
        """Up to two rows under each header that hold words in the columns that hold values."""
        keys = self._numbers_of_rows
        words = np.zeros(len(keys), dtype=int)
        columns = 0
        for column in map(self.column_at, range(len(self.sheet.names))):
            is_value = column.is_number | looks_like_date(column.values)
            is_value |= ~np.isnan(spellings.results(column.values))
            if column.counts[is_value].sum() > column.counts[~is_value & ~column.missing].sum():
                is_gap = column.missing | matches(column.values, spellings.NO_VALUE)
                is_prose = matches(
                    column.values,
                    r"(?s).*\pL{3}.*" if len(self.columns) > 2 else r"(?s).*\pL \pL.*",
                )
                words += (is_prose & ~is_value & ~is_gap)[column.codes]
                columns += 1
        is_wording = (words >= 2) & (words >= 0.6 * columns)
        starts = np.flatnonzero(np.diff(keys // SOURCE, prepend=-1))
        first = [start for start in starts if is_wording[start]]
        second = [start + 1 for start in first if is_wording[start + 1 : start + 2].any()]
        return sorted(keys[first + second].tolist())

    def _complain(self, where: Flags, column: Column | None, message: str) -> None:
        if column is None:
            self._problems.add(self.keys[where], None, message)
        else:
            codes = self.codes(column)[where]
            self._problems.add(
                self.keys[where], column.name, message, lambda i: column.cell(codes[i])
            )

    def _record(
        self, column: Column, faults: Faults, required: bool, needed: str = _NEEDED
    ) -> None:
        if required and column.missing.any():
            faults = [*faults, (column.missing, needed)]
        for values, message in faults:
            self._complain(values[self.codes(column)], column, message)

    def _if_real(self, column: Column) -> str:
        """`NA` may be Namibia."""
        words = np.flatnonzero(column.missing & ~column.recoded)
        words = words[matches(column.written.take(words), r"\pL+")]
        if not len(words):
            return _NEEDED
        word = column.cell(words[0])
        message = f"{_NEEDED} If {quote(word)} is a real value, recode it to itself."
        return Advice(message, recode={column.name: {word: choice(f"{word} if it is real")}})

    def _by_row(self, column: Column, parsed: Parsed, required: bool) -> Floats:
        self._record(column, parsed.faults, required)
        return parsed.values[self.codes(column)]

    def _blank_apart_from(self, names: list[str]) -> Flags:
        others = set(range(len(self.sheet.names))) - {self.position(name) for name in names}
        blank = np.full(len(self), bool(others))
        for column in map(self.column_at, others):
            blank &= (column.missing | matches(column.values, totals.TOTAL_OR_ALL))[
                self.codes(column)
            ]
        return blank

    def refuse_closing_total(self, place: int = 0) -> None:
        """A last row that opens with "Total" is suspect whichever model reads the file."""
        if len(self) < 2:
            return
        label, keys = self.column_at(place), self.keys
        ends = np.flatnonzero(np.diff(keys // SOURCE, append=-1))
        for key, code in zip(keys[ends], self.codes(label)[ends], strict=True):
            if (
                label.counts[code] <= len(ends)
                and matches(label.values.slice(code, 1), totals.TOTAL)[0]
            ):
                self._suspect_total(key, f"is labelled {quote(label.cell(code))}")

    def _suspect_total(self, row: int, why: str) -> None:
        if row not in self._listed("keep_rows"):
            self._totals.setdefault(int(row), why)

    def _totals_line(self) -> str:
        rows, sources = sorted(self._totals), self.sheet.sources
        others = f" (so do {list_rows(rows[1:], sources)})" if len(rows) > 1 else ""
        return (
            f"{list_rows(rows[:1], sources)} {self._totals[rows[0]]}, so it looks like a totals "
            f"row{others}, which would count everyone twice. Skip it; or if it is real data, write "
            "keep_rows in place of skip_rows."
        )
