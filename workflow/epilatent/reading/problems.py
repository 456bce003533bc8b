"""A file's problems, gathered so that one run reports them all."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epilatent.reading.cells import SOURCE, Integers
from epilatent.reading.fixes import Advice

ROWS_SHOWN = 5
KINDS_SHOWN = 30


def quote(value: str, most: int = 60) -> str:
    """A user's text, made short and safe to print on a terminal."""
    shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in value[:most])
    return f"'{shown}{'…' if len(value) > most else ''}'"


def list_rows(rows: Integers | list[int], sources: Sequence[str] = ()) -> str:
    more = f" and {len(rows) - ROWS_SHOWN:,} more" if len(rows) > ROWS_SHOWN else ""
    shown = ", ".join(_number(row, sources) for row in rows[:ROWS_SHOWN])
    return f"row{'s' * (len(rows) > 1)} {shown}{more}"


def _number(row: int, sources: Sequence[str]) -> str:
    return f"{row % SOURCE} of {sources[row // SOURCE]}" if sources else str(row)


@dataclass
class _Kind:
    rows: Integers
    values: dict[int, str] = field(default_factory=dict)


class Problems:
    """Problems by kind, a kind being a column and a message."""

    def __init__(self, sources: Sequence[str]) -> None:
        self._sources = sources
        self._kinds: dict[tuple[str | None, str], _Kind] = {}

    def add(
        self,
        rows: Integers,
        column: str | None,
        message: str,
        value_at: Callable[[int], str] | None = None,
    ) -> None:
        """`value_at` gives the cell for a position in `rows`, and is called for the first few."""
        if not len(rows):
            return
        kind = self._kinds.setdefault((column, message), _Kind(rows))
        kind.rows = np.union1d(kind.rows, rows)
        if value_at:
            kind.values |= {int(row): value_at(i) for i, row in enumerate(rows[:ROWS_SHOWN])}

    @property
    def changes(self) -> list[dict[str, Any]]:
        return [message.changes for _, message in self._kinds if isinstance(message, Advice)]

    def lines(self) -> list[str]:
        shown = list(self._kinds.items())[:KINDS_SHOWN]
        lines = [_describe(*key, kind, self._sources) for key, kind in shown]
        if len(self._kinds) > KINDS_SHOWN:
            lines.append(f"and {len(self._kinds) - KINDS_SHOWN} more kinds of problem")
        return lines


def _describe(column: str | None, message: str, kind: _Kind, sources: Sequence[str]) -> str:
    places = []
    for row in kind.rows[:ROWS_SHOWN].tolist():
        value = kind.values.get(row)
        shown = "" if value is None else f" ({quote(value) if value else 'empty'})"
        places.append(f"row {_number(row, sources)}{shown}")
    more = f" and {len(kind.rows) - ROWS_SHOWN:,} more" if len(kind.rows) > ROWS_SHOWN else ""
    where = "" if column is None else f"column {quote(column)}, "
    return f"{where}{', '.join(places)}{more}: {message}"


def report(label: str, lines: list[str]) -> str:
    if len(lines) == 1:
        return f"{label}: {lines[0]}"
    return "\n".join([f"{label} has {len(lines)} problems:", *(f"  - {line}" for line in lines)])
