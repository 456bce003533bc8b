"""What every format is reduced to: named columns of text, and the rows' numbers.

A number or date that a format stores as such is written out as text that parses back exactly.
So all formats share one interpretation, and Arrow keeps millions of cells out of Python objects.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

type Flags = NDArray[np.bool_]
type Floats = NDArray[np.float64]
type Integers = NDArray[np.integer[Any]]
type Texts = NDArray[np.object_]

# White space, and the invisible characters that come along with text pasted from the web.
BLANKS = " \t\r\n\v\f\x1a\xa0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"
SOURCE = 10**9


@dataclass(frozen=True)
class Cells:
    """One column as it was saved."""

    text: pa.Array | pa.ChunkedArray
    typed: Flags | bool = False
    """Which cells were stored as numbers or dates, so that no locale applies to them."""
    factor_levels: tuple[str, ...] | None = None
    unreadable: str | None = None
    """Why the column cannot be used, which matters only if a model asks for it."""
    codes: Mapping[str, str] = field(default_factory=dict)
    """The number behind each value label."""
    epoch: int | None = 1900
    """The year from which a number that stands for a date counts, if that is known."""

    def take(self, positions: Integers) -> "Cells":
        """A position of −1 gives an empty cell."""
        text = self.text.take(pa.array(positions, mask=positions < 0)).fill_null("")
        typed = (
            self.typed if isinstance(self.typed, bool) else np.append(self.typed, False)[positions]
        )
        return replace(self, text=text, typed=typed)

    def keep(self, rows: Flags) -> "Cells":
        if rows.all():
            return self
        typed = self.typed if isinstance(self.typed, bool) else self.typed[rows]
        return replace(self, text=self.text.filter(pa.array(rows)), typed=typed)


@dataclass
class Sheet:
    """A table as it was saved. A column is converted only when it is asked for."""

    names: list[str]
    columns: list[Callable[[], Cells]]
    rows: Integers
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    footnotes: list[int] = field(default_factory=list)
    """The numbers of the rows that hold a remark below the table."""
    faults: list[tuple[Integers, str]] = field(default_factory=list)
    """Malformed rows, and what to tell the user about them."""
    warnings: list[str] = field(default_factory=list)
    sources: tuple[str, ...] = ()
    """The files or sheets that were stacked. Each adds its place times `SOURCE` to its `rows`."""
    gone: dict[str, int] = field(default_factory=dict)
    """The rows that left before or in a reshaping, by reason."""
    settled: frozenset[str] = frozenset()
    """The folded names of the columns that a reshaping has already looked at."""
    heirs: Mapping[str, str] = field(default_factory=dict)
    """For a column made from another, that one's name, whose settings it takes."""


def joined(texts: pa.Array | pa.ChunkedArray) -> pa.Array:
    return texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts


def flags(array: pa.Array | pa.ChunkedArray) -> Flags:
    return np.array(array.to_numpy(zero_copy_only=False), dtype=bool)


def matches(texts: pa.Array | pa.ChunkedArray, pattern: str) -> Flags:
    """Which texts match the pattern from end to end, in either case."""
    if not len(texts):  # compiling the pattern is most of the cost on a small file
        return np.zeros(0, dtype=bool)
    return flags(pc.match_substring_regex(texts, f"^(?:{pattern})$", ignore_case=True))


def substitute(texts: pa.Array, pattern: str, replacement: str) -> pa.Array:
    return pc.replace_substring_regex(texts, pattern, replacement) if len(texts) else texts


def trim(texts: pa.Array) -> pa.Array:
    return pc.utf8_trim(texts, BLANKS)


def factorize(texts: pa.Array | pa.ChunkedArray) -> tuple[Integers, pa.Array]:
    """Each text's position among the distinct texts, and those texts."""
    encoded = pc.dictionary_encode(joined(texts))
    return encoded.indices.to_numpy(), encoded.dictionary


def end_to_end(parts: Sequence[Cells]) -> Cells:
    levels = [level for part in parts for level in part.factor_levels or ()]
    epochs = {part.epoch for part in parts}
    return Cells(
        pa.concat_arrays([joined(part.text) for part in parts]),
        np.concatenate([np.broadcast_to(part.typed, len(part.text)) for part in parts]),
        tuple(dict.fromkeys(levels)) or None,
        next((part.unreadable for part in parts if part.unreadable), None),
        {label: code for part in parts for label, code in part.codes.items()},
        epochs.pop() if len(epochs) == 1 else None,
    )
