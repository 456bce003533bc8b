"""Numbers in either decimal convention, with or without grouped thousands."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from epilatent.reading.cells import Flags, Floats, flags, matches, substitute

_SIGN = r"[-+−–]?"
_SPACE = r"[ '’\x{a0}\x{2009}\x{202f}]"
_EXPONENT = r"(?:e[-+]?\d+)?"
_THREE_DECIMALS_OR_THOUSANDS = rf"{_SIGN}[1-9]\d{{0,2}}[.,]\d{{3}}"


def _pattern(decimal: str) -> str:
    group = "," if decimal == "." else r"\."
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:(?:{group}\d{{3}})+|(?:{_SPACE}\d{{3}})+))"
    return rf"{_SIGN}(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+){_EXPONENT}"


def is_plain(texts: pa.Array) -> Flags:
    """Numbers as a program writes them, which need no cleaning."""
    return matches(texts, rf"-?\d+(?:\.\d+)?{_EXPONENT}")


def is_number(texts: pa.Array) -> Flags:
    return matches(texts, f"{_pattern('.')}|{_pattern(',')}")


def is_ambiguous(texts: pa.Array) -> Flags:
    """`1.234` and `1,234` are each a little over one, or over a thousand."""
    found = flags(pc.less_equal(pc.binary_length(texts), len("−123.456".encode())))
    found[found] = matches(texts.filter(found), _THREE_DECIMALS_OR_THOUSANDS)
    return found


def decimal_marks(texts: pa.Array) -> set[str]:
    """The marks that some text proves, by being a number with that mark only."""
    point, comma = matches(texts, _pattern(".")), matches(texts, _pattern(","))
    return {mark for mark, only in [(".", point & ~comma), (",", comma & ~point)] if only.any()}


def parse_numbers(texts: pa.Array, decimal: str, plain: Flags | None = None) -> Floats:
    """The nearest double to each text, or NaN where it is no finite number with this mark."""
    values = np.full(len(texts), np.nan)
    if decimal == "," or plain is None:
        plain = is_plain(texts) if decimal == "." else matches(texts, r"-?\d+")
    values[plain] = pc.cast(texts if plain.all() else texts.filter(plain), pa.float64()).to_numpy()
    rest = np.flatnonzero(~plain)
    rest = rest[matches(texts.take(rest), _pattern(decimal))]
    cleaned = substitute(texts.take(rest), rf"^\+|{_SPACE}|[{',' if decimal == '.' else '.'}]", "")
    cleaned = substitute(pc.replace_substring(cleaned, ",", "."), "[−–]", "-")
    values[rest] = pc.cast(cleaned, pa.float64()).to_numpy()
    values[np.isinf(values)] = np.nan
    return values + 0.0  # turns -0.0 into 0.0


def parse_with_either_mark(texts: pa.Array, preferred: str, plain: Flags | None = None) -> Floats:
    """Falls back on the other mark for a text that is no number with the preferred one."""
    values = parse_numbers(texts, preferred, plain)
    rest = np.flatnonzero(np.isnan(values))
    values[rest] = parse_numbers(texts.take(rest), "," if preferred == "." else ".")
    return values
