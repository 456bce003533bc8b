"""Text files: CSV with any delimiter, and columns set apart by white space."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import batched, islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from epilatent.errors import InputError
from epilatent.reading import layout, limits
from epilatent.reading.cells import BLANKS, Cells, Integers, Sheet, flags, joined, matches
from epilatent.reading.encoding import to_utf8
from epilatent.reading.fixes import Fixes
from epilatent.reading.problems import list_rows

WHITE_SPACE = " "
_DELIMITERS = ("\t", ";", ",", "|", WHITE_SPACE)
_HEAD_BYTES = 1 << 20
_BATCH_ROWS = 2_000
_SEP_LINE = re.compile(rb'"?sep=([\t -~])"?[,;\t ]*(?:\n|\Z)', re.IGNORECASE)
_WORD = re.compile(r'"((?:[^"\\]|\\.|"")*)"(?=\s|$)|(\S+)')


def read_text(data: bytes, fixes: Fixes) -> Sheet:
    notes: list[str] = []
    data = to_utf8(data, fixes, notes).rstrip(b"\x1a\0")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    lines = data.count(b"\n") + (not data.endswith(b"\n"))
    limits.check_shape(lines - 1, 1)
    if re.match(rb"\s*(?:<(?:!doctype|html|\?xml|table)|\[\s*\{|\{\s*\"|%PDF)", data, re.I):
        raise InputError("this is HTML, XML, JSON or PDF and not a table. Save it as CSV or xlsx.")

    delimiter = fixes.read.delimiter
    if declared := _SEP_LINE.match(data):
        delimiter = delimiter or declared[1].decode()
        data = b"\n" + data[declared.end() :]
    header_row = max(fixes.read.header_rows, default=0)
    head_rows = layout.HEAD_ROWS + header_row
    delimiter = delimiter or _detect_delimiter(
        data, head_rows, header_row or bool(fixes.read.names)
    )
    head = list(islice(_records(io.BytesIO(data), delimiter), head_rows))
    header, first = layout.choose_header(head, fixes, notes)
    limits.check_shape(lines - first, len(header))

    stream = io.BytesIO(data)
    for _ in islice(_records(stream, delimiter), first):
        pass
    start = stream.tell()
    width = max(map(len, [header, *head[first : first + 1]]))
    texts, widths = _split_quickly(data, start, delimiter, width) or _split_slowly(
        _records(stream, delimiter), len(header)
    )
    columns = [Cells(text) for text in texts]
    rows = np.arange(len(widths)) + first + 1
    if first + len(rows) < lines:
        _refuse_open_quotes(data, columns, rows, delimiter, len(header))
    if _has_row_names(data[start : start + 100], delimiter, len(header), columns, widths):
        header = ["", *header]

    sheet = layout.assemble(header, columns, rows, notes)
    sheet.delimiter = delimiter
    _check_widths(sheet, header, columns, rows, widths, fixes)
    return sheet


def _records(lines: Iterable[bytes], delimiter: str) -> Iterator[list[str]]:
    texts = (line.decode(errors="replace") for line in lines)
    if delimiter == WHITE_SPACE:
        yield from map(_words, texts)
        return
    reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=True)
    finished = 0
    try:
        for record in reader:
            finished = reader.line_num
            yield record
    except csv.Error:
        raise InputError(
            f"a cell that starts on line {finished + 1} runs on for more than "
            f'{csv.field_size_limit():,} characters. Look there for a " that is never closed.'
        ) from None


def _words(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [bare or re.sub(r'["\\]"', '"', quoted) for quoted, bare in _WORD.findall(line)]


def _detect_delimiter(data: bytes, head_rows: int, header_row: int) -> str:
    """The delimiter that gives a header and rows of one width; white space is the last resort."""
    scores = {}
    for delimiter in _DELIMITERS:
        try:
            head = list(islice(_records(io.BytesIO(data[:_HEAD_BYTES]), delimiter), head_rows))
        except InputError:
            continue
        position = header_row - 1 if header_row else layout.find_header(head)
        if position is None or position >= len(head) or len(header := head[position]) < 2:
            continue
        body = [row for row in head[position + 1 :] if any(cell.strip(BLANKS) for cell in row)]
        if 2 * sum(len(row) > 1 for row in body) < len(body):
            continue
        # Splitting at the wrong mark makes a title of the header, and a header of some values.
        named = bool(header_row) or not position or not layout.count_values(header)
        if not named and layout.is_all_values(header):
            continue
        only_words = not header_row and not any(map(layout.count_values, body))
        if delimiter == WHITE_SPACE and position == 1 and len(head[0]) == 1 and only_words:
            continue
        even = sum(len(row) in (len(header), len(header) + 1) for row in body)
        scores[delimiter] = (named, 2 * even >= len(body), delimiter != WHITE_SPACE, even)
    # Spaces may part the words of a single column, or of cells in rows of uneven width.
    if WHITE_SPACE in scores and (
        not scores[WHITE_SPACE][1] or any(scores[d][0] for d in scores if d != WHITE_SPACE)
    ):
        del scores[WHITE_SPACE]
    return max(scores, key=scores.__getitem__, default="\t")


def _split_quickly(
    data: bytes, start: int, delimiter: str, width: int
) -> tuple[list[pa.Array], Integers] | None:
    """Arrow's parser, which serves when all rows have one width."""
    if delimiter == WHITE_SPACE:
        if data.find(b'"', start) >= 0:
            return None
        data, start = _single_spaced(data[start:]), 0
    elif _has_padded_quotes(data, start, delimiter):
        return None
    names = [str(i) for i in range(width)]
    try:
        table = pa.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[start:]),
            pa.csv.ReadOptions(column_names=names, use_threads=False),
            pa.csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False
            ),
            pa.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    rows, columns = len(table), table.columns
    del table  # so that each column's pieces are freed as soon as they are joined
    for i in range(width):
        columns[i] = joined(columns[i])
        pa.default_memory_pool().release_unused()
    return columns, np.full(rows, width, dtype=np.int32)


def _single_spaced(data: bytes) -> bytes:
    data = data.replace(b"\t", b" ").replace("\xa0".encode(), b" ")
    while b"  " in data:
        data = data.replace(b"  ", b" ")
    return data.replace(b"\n ", b"\n").replace(b" \n", b"\n").strip(b" ")


def _has_padded_quotes(data: bytes, start: int, delimiter: str) -> bool:
    """Arrow would keep the quotes of `1, "a"` as part of the text."""
    return all(data.find(part, start) >= 0 for part in (b'"', b' "', f"{delimiter} ".encode()))


def _split_slowly(
    records: Iterator[list[str]], width: int
) -> tuple[list[pa.ChunkedArray], Integers]:
    batches: list[list[pa.Array]] = []
    widths: list[int] = []
    for batch in batched(records, _BATCH_ROWS):
        widths += map(len, batch)
        width = max(width, *widths[-len(batch) :])
        limits.check_shape(len(widths), width)
        cells = list(zip_longest(*batch, fillvalue="")) or [("",) * len(batch)]
        batches.append([pa.array(column, pa.string()) for column in cells])
    columns = [
        pa.chunked_array(
            [batch[i] if i < len(batch) else pa.repeat("", len(batch[0])) for batch in batches],
            pa.string(),
        )
        for i in range(width)
    ]
    return columns, np.array(widths, dtype=np.int32)


def _refuse_open_quotes(
    data: bytes, columns: list[Cells], rows: Integers, delimiter: str, width: int
) -> None:
    """A stray quote makes one cell of all the rows up to the next quote, or to the end."""
    suspects: list[int] = []
    for cells in columns:
        broken = np.flatnonzero(flags(pc.match_substring(cells.text, "\n")))
        for position, text in zip(broken, cells.text.take(broken).to_pylist(), strict=True):
            swallows_a_row = text.count(delimiter) >= max(width - 1, 1) and _ends_like_a_row(
                text, delimiter, width
            )
            never_closed = position == len(rows) - 1 and data.count(b'"') % 2
            if swallows_a_row or never_closed:
                suspects.append(rows[position])
    if suspects:
        raise InputError(
            f'row {min(suspects)} has a " that is not closed in that row, so the rows below it '
            "would be lost inside one cell. Close the quote or remove it."
        )


def _ends_like_a_row(text: str, delimiter: str, width: int) -> bool:
    """Whether the cell's lines hold exactly the delimiters that swallowed rows would."""
    lines = text.split("\n")
    whole = [line for line in lines[1:-1] if line.strip()]
    if whole:
        return 2 * sum(line.count(delimiter) == width - 1 for line in whole) > len(whole)
    # Prose puts a space after its commas.
    return len(re.findall(f"{re.escape(delimiter)}(?! )", text)) >= width - 1


def _has_row_names(
    opening: bytes, delimiter: str, width: int, columns: list[Cells], widths: Integers
) -> bool:
    """R's `write.table` gives each row a name, and the header no cell for it."""
    if len(columns) != width + 1:
        return False
    filled = layout.is_filled(columns[0])
    if not (widths[filled] == width + 1).all() or not layout.is_filled(columns[-1]).any():
        return False
    names = columns[0].text.filter(filled)
    numbered, quoted = bool(matches(names, r"\d+").all()), opening.startswith(b'"')
    # With commas, an unquoted decimal comma in every row would look much the same.
    likely = (numbered and quoted) if delimiter == "," else (numbered or quoted)
    return likely and len(pc.unique(names)) == len(names)


def _check_widths(
    sheet: Sheet,
    header: list[str],
    columns: list[Cells],
    rows: Integers,
    widths: Integers,
    fixes: Fixes,
) -> None:
    """In a row with too many or too few cells, values may sit under the wrong names."""
    if (widths == len(header)).all():
        return
    stated = fixes.read.skip_rows
    skipped = (
        [row for own in stated.values() for row in own] if isinstance(stated, dict) else stated
    )
    is_data = np.isin(rows, np.setdiff1d(sheet.rows, [*sheet.footnotes, *skipped]))
    last_named = max(i for i, name in enumerate(header) if name.strip(BLANKS))
    spills = np.zeros(len(rows), dtype=bool)
    for cells in columns[last_named + 1 :]:
        spills |= layout.is_filled(cells)
    # A row that is longer only by an empty last cell has still been shifted, unless all are so.
    usual = max(len(header), int(np.median(widths[is_data]))) if is_data.any() else len(header)
    long = rows[is_data & ((spills & (widths > len(header))) | (widths > usual))]
    short = rows[is_data & (widths <= last_named)]
    spaced = sheet.delimiter == WHITE_SPACE
    if len(long):
        what = "a space" if spaced else repr(sheet.delimiter)
        message = f"more cells than the header's {len(header)}; put any value that holds {what} "
        sheet.faults.append((long, message + "in double quotes, or remove the extra cell."))
    if len(short):
        message = (
            f"fewer cells than the header's {len(header)}, so it is unclear which are missing; "
            f"write NA for each missing value. If it is not data, list it in "
            f"`{fixes.setting}.skip_rows`."
        )
        if spaced:
            sheet.faults.append((short, message))
        else:
            sheet.notes.append(
                f"The last cells of {list_rows(short)} are absent, and were read as missing."
            )
