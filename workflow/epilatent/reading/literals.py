"""Data written as text for a sampler: R's `dump()`, BUGS' list and columns, and Stan's JSON.

They are parsed, and never evaluated. A missing value is NaN.
"""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np

from epilatent.arrays import Array
from epilatent.errors import InputError
from epilatent.reading.problems import quote

MOST_VALUES = 20_000_000
MOST_DEPTH = 20
R_TEXT = r"""(?:\s|#.*)*+(?:list\s*\(|["'`]?[A-Za-z.][\w.]*["'`]?\s*(?:<-|=))"""
BUGS_COLUMNS = r"(?:\s|#.*)*+[A-Za-z][\w.]*\[ *(?:, *\d+ *)?\]\s"

_NUMBER = r"(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?L?"
_TOKEN = re.compile(
    rf"""(?:\s|#.*)*+(?:(?P<number>{_NUMBER})|(?P<name>(?:[^\W\d]|\.)[\w.]*)"""
    r"""|(?P<text>"(?:[^"\\]|\\.)*+"|'[^']*'|`[^`]*`)|(?P<sign><-|\S)|(?P<end>\Z))""",
    re.ASCII,
)
_PLAIN_RUN = re.compile(rf"\s*+(?:-?{_NUMBER}\s*+,\s*+)++", re.ASCII)
_CONSTANTS = {"TRUE": 1, "T": 1, "FALSE": 0, "F": 0, "Inf": math.inf}
_CONSTANTS |= dict.fromkeys(("NA", "NaN", "NA_real_", "NA_integer_"), math.nan)


@dataclass
class Variables:
    values: dict[str, Array] = field(default_factory=dict)
    levels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """For a variable of codes from 1, what they stand for."""
    notes: list[str] = field(default_factory=list)

    def add(self, name: str, value: Any) -> None:
        if name in self.values:
            raise InputError(f"{quote(name)} is given twice. Keep one.")
        if isinstance(value, dict):
            for inner, part in value.items():
                self.add(inner, part)
        elif isinstance(value, list) and value and not name.startswith(".RNG"):
            self.levels[name] = tuple(dict.fromkeys(value))
            codes = {level: place + 1.0 for place, level in enumerate(self.levels[name])}
            self.values[name] = np.array([codes[one] for one in value])
        elif isinstance(value, tuple):
            self.values[name], self.levels[name] = value
        elif isinstance(value, np.ndarray) and not name.startswith(".RNG"):
            self.values[name] = value  # a sampler's own seed is not: every seed is the config's


class _Parser:
    """A value is an array, a list of texts, a map for a named list, codes with levels, or None."""

    def __init__(self, text: str) -> None:
        self.text, self.end, self.count, self.by_rows = text, 0, 0, False
        self.is_bugs, self.has_integer_mark = False, False
        self.advance()

    def advance(self) -> str:
        found = _TOKEN.match(self.text, self.end)
        assert found and found.lastgroup
        passed = getattr(self, "token", "")
        self.kind, self.token = found.lastgroup, found[found.lastgroup]
        self.start, self.end = found.span(found.lastgroup)
        return passed

    def fail(self, fault: str) -> NoReturn:
        raise InputError(f"line {self.text.count(chr(10), 0, self.start) + 1}: {fault}.")

    def expect(self, *signs: str) -> str:
        if self.token not in signs:
            seen = quote(self.token) if self.token else "the end"
            self.fail(
                f"expected {' or '.join(signs)} but found {seen}. Only plain values can be read, "
                f"as dump() writes them"
            )
        return self.advance()

    def spend(self, count: float) -> None:
        self.count += int(min(count, MOST_VALUES + 1))
        if self.count > MOST_VALUES:
            self.fail(f"there are more than the limit of {MOST_VALUES:,} values")

    def number(self) -> float:
        sign = -1 if self.token in "+-" and self.token and self.advance() == "-" else 1
        if self.kind != "number" and self.token not in _CONSTANTS:
            self.expect("a number")
        self.has_integer_mark |= self.token.endswith("L")
        word = self.advance()
        return sign * float(_CONSTANTS.get(word, word.rstrip("L")))

    def value(self, depth: int) -> Any:
        if depth > MOST_DEPTH:
            self.fail(f"values nest more than {MOST_DEPTH} deep")
        if self.kind == "text":
            return [self.advance()[1:-1]]
        if self.kind == "name" and self.token not in _CONSTANTS:
            return None if (name := self.advance()) == "NULL" else self.call(name, depth)
        first = self.number()
        if self.token != ":":
            return np.array(first)
        self.advance()
        self.has_integer_mark, last = True, self.number()
        if not math.isfinite(last - first):
            self.fail("a range needs two numbers")
        self.spend(abs(last - first))
        return first + math.copysign(1, last - first) * np.arange(int(abs(last - first)) + 1)

    def arguments(self, depth: int, runs: bool) -> Iterator[tuple[str, Any]]:
        self.expect("(")
        while self.token != ")":
            if runs and (run := _PLAIN_RUN.match(self.text, self.start)):  # most of a large file
                self.spend(run[0].count(","))
                self.has_integer_mark |= "L" in run[0]
                yield "", np.array(run[0].replace("L", "").split(",")[:-1], dtype=float)
                self.end = run.end()
                self.advance()
                continue
            following = _TOKEN.match(self.text, self.end)
            is_named = self.kind in ("name", "text") and following and following["sign"] == "="
            name = self.advance().strip("\"'`") if is_named else ""
            if is_named:
                self.advance()
            yield name, self.value(depth + 1)
            if self.token != ")":
                self.expect(",", ")")
        self.advance()

    def call(self, name: str, depth: int) -> Any:
        known = (
            "c",
            "list",
            "structure",
            "integer",
            "double",
            "numeric",
            "as.integer",
            "as.numeric",
        )
        if name not in known:
            self.fail(
                f"{quote(name)} is code, which is not run. In R, write the values with dump()"
            )
        pairs = list(self.arguments(depth, runs=name == "c"))
        values = [value for _, value in pairs]
        if name == "list":
            named = dict(pairs)
            if "" not in named and len(named) < len(pairs):
                self.fail("a name is given twice. Keep one")
            return None if "" in named else named
        if name == "structure" and pairs:
            return self.structure(pairs)
        if values and all(isinstance(value, list) for value in values):
            return [text for value in values for text in value]
        if not all(isinstance(value, np.ndarray) for value in values):
            self.fail(f"{name}() mixes numbers with other things")
        flat = np.concatenate([np.zeros(0), *(value.ravel("F") for value in values)])
        if name in known[3:6] and flat.any():
            self.fail(f"{name}() can be read only with a length of 0")
        return flat[:0] if name in known[3:6] else flat

    def structure(self, pairs: list[tuple[str, Any]]) -> Any:
        parts = dict(pairs)
        values, dims = parts.get(".Data", pairs[0][1]), parts.get(".Dim", parts.get("dim"))
        if isinstance(levels := parts.get("levels", parts.get(".Label")), list):
            return (values, tuple(levels)) if isinstance(values, np.ndarray) else None
        if dims is None or not isinstance(values, np.ndarray):
            return values
        is_shape = (
            isinstance(dims, np.ndarray)
            and 0 < dims.size <= 8
            and ((dims >= 0) & (dims <= MOST_VALUES)).all()
        )
        if (
            not is_shape
            or (dims % 1).any()
            or dims.prod() != values.size
            or dims[dims > 0].prod() > MOST_VALUES
        ):
            self.fail(f"these {values.size:,} values do not fill the array's dimensions")
        # R's dput() also writes a list, but never names .Data, and marks its dimensions as
        # integers.
        by_rows = self.is_bugs and (
            ".Data" in parts or not ("dim" in parts or self.has_integer_mark)
        )
        self.by_rows |= by_rows and dims.size > 1
        return values.reshape(dims.astype(int).ravel(), order="C" if by_rows else "F")


def read_r_text(text: str) -> Variables:
    parser, found = _Parser(text), Variables()
    while parser.kind != "end":
        if parser.token == ";":
            parser.advance()
            continue
        if parser.kind not in ("name", "text"):
            parser.expect("a variable's name")
        name = parser.advance()
        parser.is_bugs = name == "list" and parser.token == "("
        if not parser.is_bugs:
            parser.expect("<-", "=")
        value = parser.call(name, 0) if parser.is_bugs else parser.value(0)
        if value is None and parser.is_bugs:
            parser.fail("each item of the list needs a name, as in list(N = 3)")
        found.add(name.strip("\"'`"), value)
    if any(value.ndim > 1 for value in found.values.values()):
        order = "row by row, as BUGS does" if parser.by_rows else "column by column, as R does"
        found.notes.append(f"Arrays were filled {order}.")
    return found


def read_bugs_columns(text: str) -> Variables:
    """BUGS' rectangular format: names such as `n[]` and `y[,1]`, rows of numbers, and `END`."""
    lines = [(at, line.partition("#")[0]) for at, line in enumerate(text.splitlines(), 1)]
    (top, header), *body = [(at, line) for at, line in lines if line.strip()] or [(1, "")]
    heads = [
        re.fullmatch(r"([A-Za-z][\w.]*)\[(?:,(\d{1,9}))?\]", word)
        for word in re.sub(r"(?<=[\[,]) +| +(?=\])", "", header).split()
    ]
    body = body[:-1] if body and body[-1][1].strip() == "END" else body
    if not heads or not all(heads) or not body:
        raise InputError(f"line {top}: expected names such as n[] or y[,1], with rows below them.")
    if len(heads) * len(body) > MOST_VALUES:
        raise InputError(f"there are more than the limit of {MOST_VALUES:,} values.")
    rows = np.zeros((len(body), len(heads)))
    for row, (at, line) in zip(rows, body, strict=True):
        try:
            row[:] = np.reshape(
                [float(word.replace("NA", "nan")) for word in line.split()], len(row)
            )
        except ValueError:
            raise InputError(
                f"line {at}: expected {len(row)} numbers. Write NA for a gap."
            ) from None
    found, named = Variables(), [(one[1], one[2]) for one in heads if one]
    for name in dict(named):
        places = {int(at or 0): place for place, (own, at) in enumerate(named) if own == name}
        count = sum(own == name for own, _ in named)
        if sorted(places) not in ([0] * count, list(range(1, count + 1))):
            raise InputError(f"line {top}: give {name}[] once, or each of {name}[,1] and on once.")
        found.add(name, rows[:, places.get(0, [places[at] for at in sorted(places)])])
    return found


def as_array(name: str, value: Any) -> Array:
    """From nested lists, as JSON and YAML have them."""
    try:
        return np.array(value, dtype=float)
    except (ValueError, TypeError, OverflowError):
        raise InputError(
            f"{quote(name)} is not a number, or a list of numbers whose rows are of one length."
        ) from None


def read_json_text(text: str) -> Variables:
    def once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(named := dict(pairs)) < len(pairs):
            raise InputError("a name is given twice. Keep one.")
        return named

    if text.count(",") > MOST_VALUES:
        raise InputError(f"there are more than the limit of {MOST_VALUES:,} values.")
    try:
        written = json.loads(text, object_pairs_hook=once, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: this is not JSON: {error.msg}.") from None
    except RecursionError:
        raise InputError("its values nest too deeply.") from None
    if not isinstance(written, dict):
        raise InputError('JSON data are a map from names to values, as in {"N": 3}.')
    found = Variables()
    for name, value in written.items():
        try:
            found.add(name, as_array(name, value))
        except InputError:
            texts = [value] if isinstance(value, str) else value
            if not isinstance(texts, list) or not all(isinstance(one, str) for one in texts):
                raise
            found.add(name, texts)
    return found
