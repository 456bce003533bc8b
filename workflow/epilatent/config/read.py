"""The `read` block: what cannot be detected about a data file."""

import codecs
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from epilatent.config.section import Label, Scalar, Section, as_label, as_list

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
CellsOrMissing = Annotated[list[Cell | None], BeforeValidator(as_list), Field(min_length=1)]
RowNumber = Annotated[int, Field(ge=1)]
RowNumbers = Annotated[list[RowNumber], BeforeValidator(as_list)]


class Read(Section):
    """How to read a data file. Most files need none of this: an error says when one does."""

    sheet: Label | None = None
    """The sheet of a workbook, by name or by position from 1. Needed if several hold data."""

    object: Label | None = None
    """The data frame in an `.rda` or `.RData` file. Needed if the file holds several."""

    encoding: str | None = None
    """The encoding of a text file, such as `cp1251`. A byte-order mark overrides it."""

    delimiter: str | None = None
    """What separates the cells: one character, or `comma`, `semicolon`, `tab`, `pipe`, `space`."""

    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other mark is then taken to group thousands."""

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """How to read a date such as 01/02/2024: day first (`dmy`) or month first (`mdy`).
    `ymd` is for a two-digit year that comes first."""

    header_row: RowNumber | None = None
    """The row that holds the column names, as a spreadsheet numbers it."""

    skip_rows: RowNumbers = Field(default=[])
    """Rows that are not data, such as totals or a footnote. They are counted as dropped."""

    keep_rows: RowNumbers = Field(default=[])
    """Rows that look like totals but are real data."""

    missing: Annotated[Cells | dict[Label, Cells], BeforeValidator(_as_list_or_map)] = Field(
        default=[]
    )
    """Further values that mean missing: `[999]` for every column, or `{column: [9]}`."""

    recode: dict[Label, dict[Cell, Cell | None]] = Field(default={})
    """Values to replace, as `{column: {from: to}}`. A `to` of `null` means missing."""

    cutoff: dict[Label, float] = Field(default={})
    """Turns a measurement into a result, as `{column: 10}`: positive at or above the number."""

    where: dict[Label, CellsOrMissing] = Field(default={})
    """The rows to keep, as `{column: [values]}`, after `recode`. The rest are counted as dropped.
    `null` among the values keeps the rows where the column is missing."""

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
