"""How large a file may be. Each limit is checked before the work that it guards."""

from epilatent.errors import InputError

MAX_FILE_BYTES = 1_000_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_ROWS = 20_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 200_000_000
MAX_WORKBOOK_CELLS = 60_000_000

_FIX = "Keep only the rows and columns that the analysis uses."


def check_bytes(size: int, *, unpacked: bool = False) -> None:
    limit = MAX_UNPACKED_BYTES if unpacked else MAX_FILE_BYTES
    if size > limit:
        verb = "unpacks to" if unpacked else "is"
        raise InputError(f"the file {verb} more than the limit of {limit / 1e6:,g} MB. {_FIX}")


def check_shape(rows: int, columns: int, cells: int | None = None) -> None:
    for count, limit, what in [
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, min(cells or MAX_CELLS, MAX_CELLS), "cells"),
    ]:
        if count > limit:
            raise InputError(f"there are more than the limit of {limit:,} {what}. {_FIX}")
