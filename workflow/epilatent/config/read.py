"""The `read` block: what cannot be detected about a data file."""

import codecs
import re
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from epilatent.config.section import (
    Label,
    Labels,
    Scalar,
    Section,
    as_label,
    as_list,
    refuse_choices,
)

DELIMITER_NAMES = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "pipe": "|",
    "space": " ",
    "whitespace": " ",
}


def _as_cell(value: Any) -> Any:
    """YAML reads `2020-01-31` as a date; as the content of a cell it is text."""
    return value.isoformat() if isinstance(value, date) else as_label(value)


def _as_list_or_map(value: Any) -> Any:
    return value if isinstance(value, dict) else as_list(value)


Cell = Annotated[str, BeforeValidator(_as_cell, json_schema_input_type=Scalar)]
Cells = Annotated[list[Cell], BeforeValidator(as_list)]
CellsOrMissing = Annotated[
    list[Cell | None],
    Field(min_length=1),
    BeforeValidator(as_list, json_schema_input_type=Scalar | list[Scalar | None] | None),
]
RowNumber = Annotated[int, Field(ge=1)]
RowNumbers = Annotated[list[RowNumber], BeforeValidator(as_list)]
RowsBySource = Annotated[RowNumbers | dict[Label, RowNumbers], BeforeValidator(_as_list_or_map)]


def _as_level(value: Any) -> Any:
    """A cut-off may be written as its cells are: `1:80` or `40%`."""
    return re.sub(r"^1\s*[:/]|%$", "", value).strip() if isinstance(value, str) else value


Level = Annotated[float, BeforeValidator(_as_level, json_schema_input_type=float | str)]


class Cutoff(Section):
    """Which measurements are positive. Give one key."""

    at_least: Level | None = None
    """This or more, as for a titre. A bare number means the same."""
    above: Level | None = None
    """More than this."""
    at_most: Level | None = None
    """This or less."""
    below: Level | None = None
    """Less than this, as for a PCR's Ct."""

    @model_validator(mode="after")
    def _has_one_side(self) -> Self:
        if sum(value is not None for _, value in self) != 1:
            raise ValueError("give one of at_least, above, at_most and below")
        return self

    @property
    def rule(self) -> tuple[str, float]:
        return next((side, value) for side, value in self if value is not None)


def _as_cutoff(value: Any) -> Any:
    """Not left to the union, which would report a fault once for each of its two forms."""
    return Cutoff.model_validate(value) if isinstance(value, dict) else _as_level(value)


class Wide(Section):
    """From a row for each subject and test to a row for each subject."""

    id: Labels = Field(min_length=1)
    """The column, or columns, that identify the subject."""
    names: Label
    """The column whose values, such as the tests' names, become columns."""
    values: Label
    """The column that fills them."""


class Join(Section):
    """Another table, whose columns are added."""

    data: str
    """Its file."""
    by: Labels | dict[Label, Label] = Field(min_length=1)
    """The columns that the tables share, or a map from yours to its own."""
    read: "Read | None" = None
    """What cannot be detected about that file."""


class Read(Section):
    """How to read a data file. Most files need none of this: an error says when one does."""

    sheet: Label | list[Label] | None = None
    """The sheet of a workbook, by name or by position from 1. Needed if several hold data.
    A list is stacked, and a new column `source` names each row's sheet."""

    object: Label | None = None
    """The data frame in an `.rda` or `.RData` file. Needed if the file holds several."""

    encoding: str | None = None
    """The encoding of a text file, such as `cp1251`. A byte-order mark overrides it."""

    delimiter: str | None = None
    """What separates the cells: one character, or `comma`, `semicolon`, `tab`, `pipe`, `space`."""

    decimal: Literal[".", ","] | None = None
    """The decimal mark, also written `point` or `comma`. The other mark is then taken to group
    thousands."""

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """How to read a date such as 01/02/2024: day first (`dmy`) or month first (`mdy`).
    `ymd` is for a two-digit year that comes first."""

    header_row: RowNumber | Annotated[list[RowNumber], Field(min_length=1)] | None = None
    """The row that holds the column names, as a spreadsheet numbers it. The rows of a list, such
    as `[1, 2]`, are joined with a space."""

    names: Labels = Field(default=[])
    """The names of the columns, in order, for a file with no header."""

    skip_rows: RowsBySource = Field(default=[])
    """Rows that are not data, such as totals or a footnote. They are counted as dropped.
    In stacked files or sheets, a list applies to each, and `{source: [rows]}` to one."""

    keep_rows: RowsBySource = Field(default=[])
    """Rows that look like totals but are real data."""

    missing: Annotated[Cells | dict[Label, Cells], BeforeValidator(_as_list_or_map)] = Field(
        default=[]
    )
    """Further values that mean missing: `[999]` for every column, or `{column: [9]}`."""

    recode: dict[Label, dict[Cell, Cell | None]] = Field(default={})
    """Values to replace, as `{column: {from: to}}`. A `to` of `null` means missing."""

    cutoff: dict[Label, Annotated[float | Cutoff, BeforeValidator(_as_cutoff)]] = Field(default={})
    """Turns a measurement into a result. `{titre: 10}` is positive at or above 10, and
    `{ct: {below: 38}}` below 38."""

    bands: dict[Label, Annotated[list[float], Field(min_length=2)]] = Field(default={})
    """Turns a number into a category, from each band's lower end: `{age: [0, 5, 18, 65]}`."""

    where: dict[Label, CellsOrMissing] = Field(default={})
    """The rows to keep, as `{column: [values]}`, after `recode`. The rest are counted as dropped.
    `null` among the values keeps the rows where the column is missing."""

    wide: Wide | None = None
    """For a file with a row for each subject and test."""

    combine_by: Labels = Field(default=[])
    """The id of a record whose parts are in several rows, which become one."""

    join: Annotated[
        list[Join], BeforeValidator(as_list, json_schema_input_type=Join | list[Join])
    ] = Field(default=[])
    """Another table whose columns are added, or a list of them."""

    _refuse_choices = model_validator(mode="before")(refuse_choices)

    @property
    def header_rows(self) -> list[int]:
        return sorted(as_list(self.header_row or []))

    def files(self) -> dict[str, str]:
        """Those that are joined, each under its own path."""
        found = {join.data: join.data for join in self.join}
        for join in self.join:
            found |= join.read.files() if join.read else {}
        return found

    @field_validator("decimal", mode="before")
    @classmethod
    def _named_mark(cls, written: Any) -> Any:
        return {"point": ".", "comma": ","}.get(str(written), written)

    @model_validator(mode="after")
    def _has_bands_in_order(self) -> Self:
        for name, edges in self.bands.items():
            if sorted(set(edges)) != edges:
                raise ValueError(f"list the bands of '{name}' from low to high, each once")
            if name in self.cutoff:
                raise ValueError(f"'{name}' has both bands and a cutoff. Keep one")
        return self

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is not None:
            try:
                codecs.lookup(name)
                "a".encode(name)
            except (LookupError, ValueError):
                raise ValueError(
                    f"'{name}' is not an encoding. Usual ones are utf-8, utf-16, cp1252 "
                    "(Western European), cp1250 (Central European) and cp1251 (Cyrillic)."
                ) from None
        return name

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, written: str | None) -> str | None:
        if written is None:
            return None
        delimiter = DELIMITER_NAMES.get(written.casefold(), written)
        if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
            raise ValueError("give one character, or comma, semicolon, tab, pipe or space.")
        return delimiter
