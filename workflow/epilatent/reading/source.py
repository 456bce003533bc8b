"""From a path or a data frame to a table. A file's format is told by its content."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from epilatent.config.read import Read
from epilatent.errors import InputError, suggest
from epilatent.reading import limits
from epilatent.reading.cells import Sheet
from epilatent.reading.delimited import read_text
from epilatent.reading.fixes import Fixes
from epilatent.reading.frames import from_frame
from epilatent.reading.table import Table

_COMPRESSIONS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_SIGNATURES = {
    "xlsx": rb"PK\x03\x04",
    "Parquet": rb"PAR1[\x00-\x1f]",
    "R": rb"RD[XAB][23]\r?\n|[XB]\n[\x00\x02\x03]\x00\x00|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00",
}
_UNREADABLE = {
    rb"\xd0\xcf\x11\xe0": "an old Excel file (.xls), or a workbook with a password",
    rb"\$FL[23]": "an SPSS file",
    rb"\x00{12}\xc2\xea\x81\x60": "a SAS file",
}


def read_table(
    source: Path | pd.DataFrame, read: Read, label: str | None = None, setting: str = "read"
) -> Table:
    """Reads a table. Errors call it `label`, and quote `setting` as the key of the `read` block."""
    is_frame = isinstance(source, pd.DataFrame)
    label = label or ("the data frame" if is_frame else str(source))
    try:
        sheet = from_frame(source) if is_frame else _read_file(Path(source), Fixes(read, setting))
        if not len(sheet.rows):
            raise InputError("there are no rows of data below the column names.")
    except InputError as error:
        raise InputError(f"{label}: {error}") from None
    return Table(sheet, read, label, setting)


def _read_file(path: Path, fixes: Fixes) -> Sheet:
    data = _unpacked(_content(path))
    for signature, what in _UNREADABLE.items():
        if re.match(signature, data):
            raise InputError(f"this is {what}. Save it as xlsx or CSV.")
    kind = next((kind for kind, mark in _SIGNATURES.items() if re.match(mark, data)), None)
    if kind is None:
        return read_text(data, fixes)
    try:
        return _read_binary(kind, data, fixes)
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:  # each library has many exceptions of its own for a damaged file
        raise InputError(
            f"this {kind} file is damaged or cut short, and cannot be read "
            f"({type(error).__name__}: {str(error)[:200]}). Save it again, or as CSV."
        ) from None


def _read_binary(kind: str, data: bytes, fixes: Fixes) -> Sheet:
    """Each format's library is imported only here, as most runs need none of them."""
    if kind == "xlsx":
        from epilatent.reading.workbook import read_workbook

        return read_workbook(data, fixes)
    if kind == "R":
        from epilatent.reading.rfiles import read_r

        return read_r(data, fixes)
    if kind == "Stata":
        from epilatent.reading.stata import read_stata

        return read_stata(data)
    from epilatent.reading.parquet import read_parquet

    return read_parquet(data)


def _content(path: Path) -> bytes:
    try:
        if not path.exists():
            beside = sorted(file.name for file in path.parent.glob("*") if file.is_file())
            hint = suggest(path.name, beside, most=8) if beside else "Check the folder's name."
            raise InputError(f"there is no such file. {hint}")
        if not path.is_file():
            raise InputError("this is not a file. Give the path of the data file itself.")
        limits.check_bytes(path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"the file cannot be opened ({error.strerror}).") from None


def _unpacked(data: bytes) -> bytes:
    for signature, unpack in _COMPRESSIONS.items():
        if re.match(signature, data):
            unpacked = io.BytesIO()
            try:
                with unpack(io.BytesIO(data)) as stream:
                    while block := stream.read(1 << 24):
                        limits.check_bytes(unpacked.tell() + len(block), unpacked=True)
                        unpacked.write(block)
            except (OSError, EOFError, lzma.LZMAError, zlib.error):
                raise InputError("the file is damaged or cut short. Save it again.") from None
            return unpacked.getvalue()
    return data
