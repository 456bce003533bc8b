"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import batched, islice, zip_longest
from typing import Any

import numpy as np
import openpyxl
import pyarrow as pa
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from epilatent.errors import InputError, suggest
from epilatent.reading import layout, limits
from epilatent.reading.cells import Cells, Sheet
from epilatent.reading.fixes import Fixes
from epilatent.reading.frames import cell_text
from epilatent.reading.problems import quote
from epilatent.reading.spellings import fold

_BATCH_ROWS = 2_000
_LAST_ROW = 1_048_576
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_HIDDEN = re.compile(rb'<row [^>]*hidden="(?:1|true)"')
# A program that writes formulas does not calculate them, and openpyxl would show them as empty.
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


@dataclass
class _Markup:
    """What openpyxl's streaming reader does not tell. Rows and columns count from 1."""

    merged: dict[int, dict[int, int]] = field(default_factory=dict)
    """For each row where cells merged downwards begin: their column, and their last row."""
    uncalculated: dict[int, set[int]] = field(default_factory=dict)
    has_hidden_rows: bool = False


def read_workbook(data: bytes, fixes: Fixes) -> Sheet:
    with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
        if not any(name.endswith("workbook.xml") for name in archive.namelist()):
            raise InputError(
                "this is a zip archive, or a spreadsheet in a format other than xlsx. "
                "Unpack it, or save it as xlsx or CSV."
            )
        limits.check_bytes(sum(member.file_size for member in archive.infolist()), unpacked=True)
        # openpyxl warns of styles and drop-down lists that it would lose on saving.
        warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        notes: list[str] = []
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs write wrong ones, which would cut rows off
        sheet = _choose_sheet(book.worksheets, fixes, notes)
        return _read_sheet(sheet, _scan(archive, sheet._worksheet_path), fixes, notes)


def _head(sheet: Any, rows: int = layout.HEAD_ROWS) -> list[list[str]]:
    return [[cell_text(cell)[0] for cell in row] for row in islice(sheet.values, rows)]


def _choose_sheet(sheets: list[Any], fixes: Fixes, notes: list[str]) -> Any:
    titles = [sheet.title for sheet in sheets]
    if (wanted := fixes.read.sheet) is not None:
        if named := [sheet for sheet in sheets if fold(sheet.title) == fold(wanted)]:
            return named[0]
        if wanted.isdecimal() and 1 <= int(wanted) <= len(sheets):
            return sheets[int(wanted) - 1]
        raise InputError(
            f"`{fixes.setting}.sheet` is {quote(wanted)}, but there is no such sheet. "
            + suggest(wanted, titles)
        )

    def claim(sheet: Any) -> tuple[bool, bool, bool]:
        widths = [sum(map(bool, row)) for row in _head(sheet)]
        is_table = sum(width > 1 for width in widths) > 1
        return is_table, any(widths), sheet.sheet_state == "visible"

    if len(sheets) == 1:
        return sheets[0]
    claims = [claim(sheet) for sheet in sheets]
    best = [sheet for sheet, one in zip(sheets, claims, strict=True) if one == max(claims)]
    if len(best) > 1 and max(claims)[1]:
        raise InputError(
            f"several sheets hold data: {', '.join(quote(sheet.title) for sheet in best)}. "
            f"Name one, as in {fixes.line(sheet=best[0].title)}."
        )
    notes.append(f"Of {len(sheets)} sheets, {quote(best[0].title)} was read.")
    return best[0]


def _scan(archive: zipfile.ZipFile, path: str) -> _Markup:
    markup = _Markup()
    with archive.open(path) as member:
        overlap = b""
        while block := member.read(1 << 22):
            text, overlap = overlap + block, block[-(1 << 14) :]
            markup.has_hidden_rows |= b" hidden=" in text and bool(_HIDDEN.search(text))
            for reference in _MERGED.findall(text):
                left, top, _, bottom = range_boundaries(reference.decode())
                if bottom > top:
                    markup.merged.setdefault(top, {})[left] = bottom
            for reference in _UNCALCULATED.findall(text) if b"<f" in text else ():
                row, column = coordinate_to_tuple(reference.decode())
                markup.uncalculated.setdefault(row, set()).add(column)
    return markup


def _body(sheet: Any, markup: _Markup, first_row: int) -> Iterator[list[Any]]:
    """The rows below the header as the user sees them: a merged cell belongs to all its rows."""
    spanning: dict[int, tuple[int, Any]] = {}
    for number, cells in enumerate(islice(sheet.values, first_row - 1, None), start=first_row):
        if number > _LAST_ROW:
            raise InputError(f"the sheet has more than Excel's {_LAST_ROW:,} rows. Save it as CSV.")
        row = list(cells)
        spanning = {column: span for column, span in spanning.items() if span[0] >= number}
        shown = {column: value for column, (_, value) in spanning.items()}
        shown |= dict.fromkeys(markup.uncalculated.get(number, ()), "#UNCALCULATED!")
        for column, value in shown.items():
            row += [None] * (column - len(row))
            row[column - 1] = value
        for column, last_row in markup.merged.get(number, {}).items():
            spanning[column] = last_row, row[column - 1] if column <= len(row) else None
        while row and row[-1] is None:
            row.pop()
        yield row


def _read_sheet(sheet: Any, markup: _Markup, fixes: Fixes, notes: list[str]) -> Sheet:
    head = _head(sheet, layout.HEAD_ROWS + (fixes.read.header_row or 0))
    position = layout.choose_header(head, fixes, notes)
    header, first_row = head[position], position + 2
    if markup.has_hidden_rows:
        notes.append("The sheet has hidden or filtered rows. They were read like the others.")
    if any(top >= first_row for top in markup.merged):
        notes.append("A cell merged across rows was read as the value of each of those rows.")

    batches: list[tuple[int, list[tuple[pa.Array, Any]]]] = []
    count, width = 0, len(header)
    for batch in batched(_body(sheet, markup, first_row), _BATCH_ROWS):
        count, width = count + len(batch), max(width, *map(len, batch))
        limits.check_shape(count, width)
        converted = [zip(*map(cell_text, cells), strict=True) for cells in zip_longest(*batch)]
        parts = [(pa.array(texts, pa.string()), np.array(typed)) for texts, typed in converted]
        batches.append((len(batch), parts))

    columns = []
    for i in range(width):
        pieces = [
            parts[i] if i < len(parts) else (pa.repeat("", size), np.zeros(size, dtype=bool))
            for size, parts in batches
        ]
        typed = np.concatenate([np.zeros(0, dtype=bool), *(typed for _, typed in pieces)])
        columns.append(Cells(pa.chunked_array([text for text, _ in pieces], pa.string()), typed))
    return layout.assemble(header, columns, np.arange(count) + first_row, notes)
