"""Where the table lies in a grid of cells: below its title, and among empty rows and columns."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from statistics import median

import numpy as np
import pyarrow.compute as pc

from epilatent.config.section import choice
from epilatent.errors import InputError
from epilatent.reading.cells import BLANKS, Cells, Flags, Integers, Sheet, flags, trim
from epilatent.reading.fixes import Fixes
from epilatent.reading.problems import list_rows, quote
from epilatent.reading.spellings import fold, tidy

type Merges = Sequence[tuple[tuple[int, int], tuple[int, int]]]
"""The top left and bottom right cell of each merged range, as row and column from 0."""

HEAD_ROWS = 200
_TITLE_ROWS = 40
_FOOTNOTE_ROWS = 10
_VALUE = re.compile(r"[-+−]?[.,]?\d[\d\s.,:/eET+-]*|NA|NaN|(?i:true|false)")


def _filled(row: Sequence[str]) -> set[int]:
    return {i for i, cell in enumerate(row) if cell.strip(BLANKS)}


def count_values(row: Sequence[str]) -> int:
    return sum(bool(_VALUE.fullmatch(cell.strip(BLANKS))) for cell in row)


def is_all_values(row: Sequence[str]) -> bool:
    return count_values(row) == len(_filled(row))


def find_header(head: Sequence[Sequence[str]]) -> int | None:
    """The position of the header among the first rows, or None if they are all empty.

    The first filled row is the header, until a row of words below it has the better claim.
    """
    filled = {i: cells for i, row in enumerate(head) if (cells := _filled(row))}
    if not filled:
        return None
    uses = Counter(column for cells in filled.values() for column in cells)
    # The first column may hold row names, which have no heading.
    common = {column for column, count in uses.items() if column and 2 * count > len(filled)}
    usual_width = median(map(len, filled.values()))
    has_values = 2 * sum(count_values(head[i]) > 0 for i in filled) >= len(filled)

    order = list(filled)
    header = order[0]
    for position, row in enumerate(order[1 : min(_TITLE_ROWS, len(order) - 1)], start=1):
        gain = len(filled[row]) - len(filled[header])
        in_words = not count_values(head[row])
        next_in_line = order[position - 1] == header
        comment = head[header][0].lstrip(BLANKS).startswith("#") and _is_comment(head[header])
        narrow = 2 * len(filled[header]) <= usual_width or len(filled[header]) == 1
        set_apart = row > header + 1 or count_values(head[header]) or comment
        if (
            (narrow and gain > 0 and (in_words or len(filled[row]) >= usual_width))
            or (in_words and gain > 0 and not common <= filled[header] and has_values)
            or (in_words and gain > 1 and next_in_line)
            or (in_words and next_in_line and set_apart and has_values and common <= filled[row])
        ) and len(filled[row]) > 1:
            header = row
        elif len(filled[header]) >= usual_width and not comment:
            break
    return header


def _is_comment(row: Sequence[str]) -> bool:
    """A column of row numbers may be headed by a lone `#`."""
    return row[0].strip(BLANKS) != "#" or len(_filled(row)) == 1


def choose_header(
    head: Sequence[Sequence[str]], fixes: Fixes, notes: list[str], merges: Merges = ()
) -> tuple[list[str], int]:
    """The column names, as set or as found, and the position of the first row of data."""
    numbers, names = fixes.read.header_rows, fixes.read.names
    for number in numbers:
        if number > len(head) or not _filled(head[number - 1]):
            raise InputError(f"`{fixes.setting}.header_row` is {number}, but that row is empty.")
    header = numbers[-1] - 1 if numbers else find_header(head)
    if header is None:
        raise InputError("the file is empty.")
    if not numbers:  # a name that is merged downwards ends on the last row of names
        header = max(
            [header, *(low for (top, _), (low, _) in merges if top == header and low < len(head))]
        )
    if names:
        start = numbers[-1] if numbers else 0
        width = max((max(_filled(row), default=-1) + 1 for row in head[start:]), default=0)
        if len(names) != width:
            raise InputError(
                f"`{fixes.setting}.names` has {len(names)} names, but there are {width} columns. "
                "Name each, in order."
            )
        return list(names), start
    if not numbers and is_all_values(head[header]):
        line = fixes.line(names=[choice(f"a name for each of the {len(head[header])} columns")])
        raise InputError(
            f"row {header + 1} holds values ({quote(', '.join(head[header]))}) where the column "
            f"names should be. Set {line}; or if these are the names, header_row: {header + 1}."
        )
    rows = [number - 1 for number in numbers] or [header]
    names = _joined(head, rows, merges)
    if not numbers and header and (len(_filled(head[header - 1])) > 1 or _reaches(merges, header)):
        # A name that is blank or repeated is completed from the row above.
        folded, both = [fold(name) for name in names], _joined(head, [header - 1, header], merges)
        whole = [
            full if not name or folded.count(name) > 1 else own
            for name, own, full in zip(folded, names, both, strict=True)
        ]
        if whole != names:
            notes.append(f"Rows {header} and {header + 1} both hold parts of the column names.")
            names, rows = whole, [header - 1, header]
    if above := [i + 1 for i in range(rows[0]) if _filled(head[i])]:
        title = " ".join(cell for cell in head[above[0] - 1] if cell.strip(BLANKS))
        notes.append(
            f"The column names are in row {header + 1}; {list_rows(above)} above "
            f"({quote(title)}) was taken as a title."
        )
    return names, header + 1


def _reaches(merges: Merges, row: int) -> bool:
    return any(top < row <= bottom for (top, _), (bottom, _) in merges)


def _joined(head: Sequence[Sequence[str]], rows: list[int], merges: Merges) -> list[str]:
    """A heading spans its merged cells or, in a file without any, the blanks to its right."""
    if len(rows) == 1:
        return list(head[rows[0]])
    width = len(head[rows[-1]])
    grid = [[tidy(cell) for cell in [*head[row], *[""] * width][:width]] for row in rows]
    for row, upper in zip(rows[:-1], grid, strict=False):
        for at in range(1, width):
            spans = any(
                top <= row <= low and left < at <= right for (top, left), (low, right) in merges
            )
            if not upper[at] and (spans if merges else grid[-1][at] and grid[-1][at - 1]):
                upper[at] = upper[at - 1]
    return [" ".join(filter(None, parts)) for parts in zip(*grid, strict=True)]


def assemble(
    header: Sequence[str], columns: list[Cells], rows: Integers, notes: list[str]
) -> Sheet:
    """The sheet without its empty rows and columns, and with its footnotes marked."""
    names = [tidy(name) for name in header] + [""] * (len(columns) - len(header))
    cells_in_row = np.zeros(len(rows), dtype=np.int32)
    kept = []
    for position, (name, cells) in enumerate(zip(names, columns, strict=True)):
        filled = is_filled(cells)
        cells_in_row += filled
        if name or filled.any():
            kept.append(position)
        if not name and filled.any():
            what = "taken as row names" if kept == [position] else "not used"
            notes.append(f"Column {position + 1} has no name, and was {what}.")

    used = cells_in_row > 0
    if used.any() and len(gaps := rows[~used & (rows < rows[used][-1])]):
        notes.append(f"Empty rows were passed over: {list_rows(gaps)}.")
    footnotes = _footnotes([columns[i] for i in kept], cells_in_row, rows)
    loaders: list[Callable[[], Cells]] = [partial(columns[i].keep, used) for i in kept]
    return Sheet([names[i] for i in kept], loaders, rows[used], notes=notes, footnotes=footnotes)


def is_filled(cells: Cells) -> Flags:
    return flags(pc.not_equal(trim(cells.text), ""))


def _footnotes(columns: list[Cells], cells_in_row: Integers, rows: Integers) -> list[int]:
    """Sentences in the first column alone that end the file, after an empty row or a `#`."""
    if len(columns) < 2:
        return []
    found: list[int] = []
    pending: list[int] = []
    for position in np.flatnonzero(cells_in_row)[: -_FOOTNOTE_ROWS - 1 : -1]:
        text = columns[0].text[position].as_py().strip(BLANKS)
        if not position or not (
            text.startswith("# ") or (cells_in_row[position] == 1 and len(text.split()) > 1)
        ):
            break
        pending.append(int(rows[position]))
        if not cells_in_row[position - 1] or text.startswith("#"):
            found, pending = found + pending, []
    return sorted(found)
