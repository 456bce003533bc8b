"""Workbooks: xlsx, xls and ods."""

import io
import zipfile
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
from python_calamine import (
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from epilatent.config.section import as_list, choice
from epilatent.errors import InputError, suggest
from epilatent.reading import layout, limits
from epilatent.reading.cells import Cells, Sheet, Texts, end_to_end
from epilatent.reading.fixes import Fixes
from epilatent.reading.frames import cell_text, series_cells
from epilatent.reading.markup import Markup, scan
from epilatent.reading.problems import quote
from epilatent.reading.spellings import fold

_XLS_FROM_1904 = b"\x22\x00\x02\x00\x01\x00"
"""The record that says so, which stands among the first of the workbook."""


class Workbook:
    def __init__(self, data: bytes, fixes: Fixes) -> None:
        self._fixes = fixes
        self._markups: dict[str, Markup] = {}
        from_1904 = _XLS_FROM_1904 in data[:8192]
        if data.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                limits.check_bytes(sum(one.file_size for one in archive.infolist()), unpacked=True)
                if any(name.endswith("workbook.xml") for name in archive.namelist()):
                    self._markups, from_1904, mended = scan(archive)
                    data = mended or data
                elif "content.xml" not in archive.namelist():
                    raise InputError(
                        "this is a zip archive, or a spreadsheet in a format other than xlsx, xls "
                        "or ods. Unpack it, or save it as xlsx or CSV."
                    )
        self._epoch = 1904 if from_1904 else 1900
        try:
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        except PasswordError:
            raise InputError("the workbook has a password. Save a copy without one.") from None
        about = [one for one in self._book.sheets_metadata if one.typ == SheetTypeEnum.WorkSheet]
        self._visible = {one.name: one.visible == SheetVisibleEnum.Visible for one in about}
        self._load = cache(self._loaded)

    def sheets(self) -> dict[str, Sheet]:
        """Those that `read.sheet` names, or else the one that holds a table."""
        notes: list[str] = []
        wanted = as_list(self._fixes.read.sheet or [])
        titles = [self._title(name) for name in wanted] or [self._only_table(notes)]
        if len(set(titles)) < len(titles):
            raise InputError(f"`{self._fixes.setting}.sheet` names a sheet twice. Remove one.")
        return {title: self._read(title, list(notes)) for title in titles}

    def _loaded(self, title: str) -> CalamineSheet:
        limits.check_shape(*self._markups.get(title, Markup()).shape, limits.MAX_WORKBOOK_CELLS)
        return self._book.get_sheet_by_name(title)

    def _title(self, wanted: str) -> str:
        titles = list(self._visible)
        if named := [title for title in titles if fold(title) == fold(wanted)]:
            return named[0]
        if wanted.isdecimal() and 1 <= int(wanted) <= len(titles):
            return titles[int(wanted) - 1]
        raise InputError(
            f"`{self._fixes.setting}.sheet` is {quote(wanted)}, but there is no such sheet. "
            + suggest(wanted, titles)
        )

    def _only_table(self, notes: list[str]) -> str:
        def claim(title: str) -> tuple[bool, bool, bool]:
            head = self._load(title).to_python(nrows=layout.HEAD_ROWS)
            widths = [sum(cell != "" for cell in row) for row in head]
            return sum(width > 1 for width in widths) > 1, any(widths), self._visible[title]

        claims = {title: claim(title) for title in self._visible}
        best = [title for title, one in claims.items() if one == max(claims.values())]
        if len(best) > 1 and claims[best[0]][1]:
            raise InputError(
                f"several sheets hold data: {', '.join(map(quote, best))}. "
                f"Set {self._fixes.line(sheet=choice('one', 'a list of those to stack'))}."
            )
        if len(claims) > 1:
            notes.append(f"Of {len(claims)} sheets, {quote(best[0])} was read.")
        return best[0]

    def _read(self, title: str, notes: list[str]) -> Sheet:
        sheet, markup = self._load(title), self._markups.get(title, Markup())
        height, width = (end + 1 for end in sheet.end or (-1, -1))
        limits.check_shape(height, width, limits.MAX_WORKBOOK_CELLS)
        rows = [row for errors in markup.errors.values() for row in errors]
        shape = (
            max(height, max(rows, default=-1) + 1),
            max(width, max(markup.errors, default=-1) + 1),
        )
        grid = np.full(shape, "", dtype=object)
        if height:
            grid[:height, :width] = sheet.to_python(skip_empty_area=False)
        for column, errors in markup.errors.items():
            grid[list(errors), column] = list(errors.values())

        length = layout.HEAD_ROWS + max(self._fixes.read.header_rows, default=0)
        head = [[cell_text(cell)[0] for cell in row] for row in grid[:length]]
        merges = sheet.merged_cell_ranges or []
        header, first = layout.choose_header(head, self._fixes, notes, merges)
        tall = [
            (top, low, left)
            for (top, left), (low, _) in merges
            if first <= top < min(low, len(grid))
        ]
        for top, low, left in tall:
            grid[top : low + 1, left : left + 1] = grid[top, left : left + 1]
        notes += ["A cell merged across rows was read as the value of each of those rows."] * bool(
            tall
        )
        columns = [replace(_cells(one), epoch=self._epoch) for one in grid[first:].T]
        return layout.assemble(
            header, columns, np.arange(first, len(grid)) + 1, notes + markup.notes
        )


def _cells(values: Texts) -> Cells:
    """Each distinct value is written out once, and the numbers among them all together."""
    codes, distinct = pd.factorize(values)
    is_number = np.array([type(value) is float for value in distinct], dtype=bool)
    others = [cell_text(value) for value in distinct[~is_number]]
    words = Cells(
        pa.array([text for text, _ in others], pa.string()),
        np.array([typed for _, typed in others], dtype=bool),
    )
    both = end_to_end([words, series_cells(pd.Series(distinct[is_number], dtype=float))])
    return both.take(np.argsort(np.argsort(is_number, kind="stable"))[codes])
