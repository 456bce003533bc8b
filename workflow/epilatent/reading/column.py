"""A column as its distinct values, after `read.recode` and `read.missing`.

Each distinct value is interpreted once, however many rows hold it. What is decided here rests on
the whole file, so it does not change as rows are dropped.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from epilatent.reading import spellings
from epilatent.reading.cells import (
    Cells,
    Flags,
    Floats,
    Integers,
    Texts,
    factorize,
    flags,
    joined,
    matches,
    trim,
)
from epilatent.reading.dates import Readings, looks_like_date, read_dates
from epilatent.reading.numbers import is_number, is_plain

_SAMPLE_ROWS = 20_000


class Column:
    """`codes` has an entry for each row. Every other array has one for each distinct value."""

    def __init__(
        self,
        name: str,
        cells: Cells,
        recode: Mapping[str, str | None],
        missing: Sequence[str],
        file_has_plus_signs: Callable[[], bool],
    ) -> None:
        self.name, self.epoch = name, cells.epoch
        self.notes: list[str] = []
        self.faults: list[tuple[Flags, str]] = []
        self.matched: set[str] = set()
        """The values in `recode` and `missing` that occur."""
        self.unreadable = cells.unreadable
        self.codes, distinct, self.typed = _distinct(cells)
        self.plain = is_plain(distinct)
        self.written = distinct if self.plain.all() else _composed(trim(distinct))
        self.values = self.written
        self.counts = np.bincount(self.codes, minlength=len(distinct)).astype(np.int32)
        self.is_factor = cells.factor_levels is not None
        self.factor_rank = _ranks(self.written, cells.factor_levels or ())

        self.recoded = np.zeros(len(distinct), dtype=bool)
        self.missing = np.zeros(len(distinct), dtype=bool)
        literal = np.zeros(len(distinct), dtype=bool)
        if missing:
            self.missing = self._find(self.written, missing) >= 0
        if cells.codes:
            self._look_behind_labels(cells.codes, missing)
        if recode:
            literal = self._recode(recode)
        self.missing |= self._matches_word(spellings.MISSING) & ~literal
        self.missing |= self._missing_in_context(file_has_plus_signs) & ~literal

    def cell(self, code: int | np.integer[Any]) -> str:
        """A value as the user sees it in the file."""
        return str(self.written[code].as_py())

    def among(self, wanted: Sequence[str]) -> Flags:
        return (self._lookup(self.values, wanted) >= 0) & ~self.missing

    @cached_property
    def is_number(self) -> Flags:
        found = self.plain.copy()
        found[~self.plain] = is_number(self.values.filter(~self.plain))
        return found & ~self.missing

    @cached_property
    def dates(self) -> Readings:
        return read_dates(self.values, self.epoch)

    @cached_property
    def text(self) -> Texts:
        return self._objects(spellings.without_zero_fraction(self.values))

    @cached_property
    def labels(self) -> Texts:
        """Each value under the commonest of its spellings; ties go to the first in sort order."""
        spelled = spellings.without_zero_fraction(spellings.single_spaced(self.values))
        spelled = pc.if_else(matches(spelled, "true|false"), pc.utf8_lower(spelled), spelled)
        spelled = pc.replace_substring_regex(spelled, r"^(-?\d+),(\d\d?)$", r"\1.\2")
        codes, distinct = factorize(spelled)
        uses = np.bincount(codes, weights=self.counts, minlength=len(distinct))
        groups, _ = factorize(spellings.folded(distinct))
        ranked = np.lexsort((pc.rank(distinct).to_numpy(), -uses, groups))
        commonest = ranked[np.unique(groups[ranked], return_index=True)[1]]
        return self._objects(distinct.take(commonest[groups[codes]]))

    def _matches_word(self, pattern: str) -> Flags:
        """`matches` for a pattern that no plain number fits, which spares looking at those."""
        found = np.zeros(len(self.plain), dtype=bool)
        found[~self.plain] = matches(self.values.filter(~self.plain), pattern)
        return found

    def _objects(self, texts: pa.Array) -> Texts:
        objects = np.array(texts.to_numpy(zero_copy_only=False), dtype=object)
        objects[self.missing] = None
        return objects

    @staticmethod
    def _lookup(texts: pa.Array, wanted: Sequence[str]) -> Integers:
        """The position in `wanted` of what each text is a spelling of, or -1."""
        keys = [spellings.comparable_value(value) for value in wanted]
        positions = {word: i for i, key in enumerate(keys) for word in spellings.synonyms(key)}
        positions |= {key: i for i, key in enumerate(keys)}
        found = pc.index_in(spellings.comparable(texts), pa.array(list(positions), pa.string()))
        return np.array([*positions.values(), -1])[found.fill_null(-1).to_numpy()]

    def _find(self, texts: pa.Array, wanted: Sequence[str]) -> Integers:
        found = self._lookup(texts, wanted)
        self.matched |= {wanted[place] for place in np.unique(found[found >= 0])}
        return found

    def _look_behind_labels(self, codes: Mapping[str, str], missing: Sequence[str]) -> None:
        """A code may be listed as missing, and a measurement may have labels on a few values."""
        labels = self.written.to_pylist()
        behind = pa.array([codes.get(label, "") for label in labels], pa.string())
        has_label = np.array([label in codes for label in labels])
        is_gap = matches(self.written, f"{spellings.NO_VALUE}|{spellings.MISSING}")
        is_gap |= matches(behind, spellings.MISSING_CODE)
        if missing:
            self.missing |= has_label & (self._find(behind, missing) >= 0)
        stray = has_label & ~is_gap & ~self.missing
        if stray.any() and (self.plain & ~has_label & ~self.missing & ~is_gap).sum() >= 3:
            self.values = pc.if_else(stray, behind, self.values)
            self.typed, self.plain = self.typed | stray, self.plain | stray
            self.notes.append(
                f"Column '{self.name}' has labels on only some of its numbers, such as "
                f"'{labels[stray.argmax()]}'. They were read as the numbers."
            )

    def band(self, numbers: Floats, edges: Sequence[float]) -> None:
        """Become a category. A value that is no number stays as it is, and is a fault."""
        known = numbers[~np.isnan(numbers)]
        step = 1 if not (np.append(known, edges) % 1).any() else 0
        names = [
            f"{low:g}" if high - low == step else f"{low:g}-{'' if step else '<'}{high - step:g}"
            for low, high in pairwise(edges)
        ] + [f"{edges[-1]:g}+"]
        places = np.searchsorted(edges, numbers, side="right") - 1
        banded = numbers >= edges[0]
        message = f"below the first band, which starts at {edges[0]:g}; if it is a code for missing"
        self.faults.append((numbers < edges[0], f"{message}, list it in `read.missing`."))
        self.values = pc.if_else(banded, pa.array(names).take(places.clip(0)), self.values)
        self.is_factor, self.factor_rank = True, places
        self.recoded, self.plain = self.recoded & ~banded, self.plain & ~banded
        for name in ("is_number", "labels", "text", "dates"):
            vars(self).pop(name, None)

    def _recode(self, recode: Mapping[str, str | None]) -> Flags:
        """Replaces values, and tells which were mapped to themselves, as `NA` for Namibia is."""
        found = self._find(self.written, list(recode))
        self.recoded = found >= 0
        targets = pa.array([spellings.tidy(to or "") for to in recode.values()], pa.string())
        self.values = pc.if_else(self.recoded, targets.take(np.maximum(found, 0)), self.values)
        self.typed = self.typed | self.recoded
        self.missing &= ~self.recoded
        self.plain &= ~self.recoded
        unchanged = np.array([bool(to) and to == key for key, to in recode.items()])
        return self.recoded & unchanged[found]

    def _missing_in_context(self, file_has_plus_signs: Callable[[], bool]) -> Flags:
        """`unknown` and a dash, whose meaning depends on what else the column holds."""
        words = self._matches_word(spellings.MISSING_AMONG_VALUES)
        dashes = self._matches_word(spellings.DASH) & ~self.missing
        if not (words | dashes).any():
            return words
        others = ~(self.missing | words | dashes)
        results = spellings.plain_results(self.values)
        letters = matches(self.values, "[a-z]")  # F is as often female as false
        is_value = is_number(self.values) | looks_like_date(self.values)
        is_value |= ~np.isnan(results) & (~letters | ~np.isnan(results[others]).any())
        if self.counts[others & is_value].sum() * 2 < self.counts[others].sum():
            words[:] = False
        # Beside plus signs a dash is a negative; where nothing else is negative, it may be one.
        may_be_negative = (results[others] == 1).all() if others.any() else file_has_plus_signs()
        if may_be_negative or matches(self.values, spellings.PLUS).any():
            dashes[:] = False
        return words | dashes


def _distinct(cells: Cells) -> tuple[Integers, pa.Array, Flags]:
    sample = cells.text.slice(0, _SAMPLE_ROWS)
    if len(pc.unique(sample)) > 0.95 * _SAMPLE_ROWS:
        # Measurements hardly repeat, and looking for repeats would cost more than it saves.
        rows = len(cells.text)
        return np.arange(rows, dtype=np.int32), joined(cells.text), np.full(rows, cells.typed)
    codes, distinct = factorize(cells.text)
    if isinstance(cells.typed, bool):
        return codes, distinct, np.full(len(distinct), cells.typed)
    # In a workbook, the number 1.234 and the text "1.234" need not mean the same.
    pairs, codes = np.unique(2 * codes.astype(np.int64) + cells.typed, return_inverse=True)
    return codes, distinct.take(pairs // 2), pairs % 2 == 1


def _composed(texts: pa.Array) -> pa.Array:
    foreign = ~flags(pc.string_is_ascii(texts))
    if not foreign.any():
        return texts
    composed = [spellings.composed(text) for text in texts.filter(foreign).to_pylist()]
    return pc.replace_with_mask(texts, pa.array(foreign), pa.array(composed, pa.string()))


def _ranks(texts: pa.Array, levels: Sequence[str]) -> Integers:
    if not levels:
        return np.broadcast_to(np.int32(0), len(texts))
    order = _composed(trim(pa.array(levels, pa.string())))
    return pc.index_in(texts, order).fill_null(len(levels)).to_numpy()
