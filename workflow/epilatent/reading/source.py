"""From a path or a data frame to a table. A file's format is told by its content."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from epilatent.config.read import Read
from epilatent.config.section import as_list
from epilatent.errors import InputError, suggest
from epilatent.reading import limits, reshape
from epilatent.reading.cells import Sheet
from epilatent.reading.delimited import read_text
from epilatent.reading.fixes import Fixes
from epilatent.reading.frames import from_frame
from epilatent.reading.literals import (
    BUGS_COLUMNS,
    R_TEXT,
    Variables,
    read_bugs_columns,
    read_json_text,
    read_r_text,
)
from epilatent.reading.table import Table
from epilatent.text import listing

_COMPRESSIONS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_SIGNATURES = {
    "workbook": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "SPSS": rb"\$FL[23]",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "Parquet": rb"PAR1[\x00-\x1f]",
    "R": rb"RD[XAB][23]\r?\n|[XB]\n[\x00\x02\x03]\x00\x00|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00",
}
_ONLY_FOR = {
    "sheet": ["workbook"],
    "object": ["R"],
    "delimiter": ["text"],
    "encoding": ["text", "R", "SPSS", "SAS", "SAS transport"],
    "header_row": ["text", "workbook"],
    "names": ["text", "workbook"],
}

type Source = Path | pd.DataFrame | Sequence[Path]


def read_table(
    source: Source,
    read: Read,
    label: str | None = None,
    setting: str = "read",
    frames: Mapping[str, pd.DataFrame] | None = None,
) -> Table:
    """Reads a table. Errors call it `label`, and quote `setting` as the key of the `read` block.

    `frames` stand in for the files of `read.join`, by their paths.
    """
    fixes = Fixes(read, setting)
    if isinstance(source, pd.DataFrame):
        label = label or "the data frame"
        with _blaming(label):
            sheet = _with_rows(from_frame(source), "data frame", read)
    else:
        paths = [Path(path) for path in as_list(source)]
        sheet = _read_files(paths, fixes, label)
        label = label or listing(map(str, paths), most=3)
    if read.wide:
        sheet = reshape.widen(Table(sheet, fixes, label, final=False), read.wide)
    if read.combine_by:
        sheet = reshape.combine(Table(sheet, fixes, label, final=False), read.combine_by)
    for join in read.join:
        theirs = (frames or {}).get(join.data, Path(join.data))
        other = read_table(theirs, join.read or Read(), join.data, f"{setting}.join.read", frames)
        sheet = reshape.join(Table(sheet, fixes, label, final=False), other, join)
    return Table(sheet, fixes, label)


@contextmanager
def _blaming(label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def _called(kind: str) -> str:
    return kind if kind in ("workbook", "data frame") else f"{kind} file"


def _with_rows(sheet: Sheet, kind: str, read: Read) -> Sheet:
    if not len(sheet.rows):
        raise InputError("there are no rows of data below the column names.")
    sheet.warnings += [
        f"read.{key} did nothing: it does not apply to this {_called(kind)}."
        for key, kinds in _ONLY_FOR.items()
        if getattr(read, key) and kind not in kinds
    ]
    return sheet


def _read_files(paths: list[Path], fixes: Fixes, label: str | None) -> Sheet:
    sheets, stems = {}, [path.stem for path in paths]
    for place, path in enumerate(paths):
        with _blaming(label or str(path)):
            if path.resolve() in map(Path.resolve, paths[:place]):
                raise InputError("this file is listed twice. Remove one.")
            own = _read_file(path, fixes)
        name = path.stem if stems.count(path.stem) == 1 else str(path)
        for title, sheet in own.items():
            sheets[name if len(own) == 1 else f"{name} " * (len(paths) > 1) + title] = sheet
    with _blaming(label or str(paths[0])):
        return reshape.stack(sheets) if len(sheets) > 1 else next(iter(sheets.values()))


def _read_file(path: Path, fixes: Fixes) -> dict[str, Sheet]:
    data = unpacked(content(path))
    kind = next((kind for kind, mark in _SIGNATURES.items() if re.match(mark, data)), "text")
    try:
        sheets = _read_format(kind, data, fixes)
    except (InputError, ImportError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # each library has its own, and Rust's panic is no `Exception`
        raise InputError(
            f"this {_called(kind)} is damaged or cut short, and cannot be read "
            f"({type(error).__name__}: {str(error)[:200]}). Save it again, or as CSV."
        ) from None
    return {title: _with_rows(sheet, kind, fixes.read) for title, sheet in sheets.items()}


def read_variables(path: Path) -> Variables | None:
    """The named values of a file written for a sampler; None if it is a table."""
    with _blaming(str(path)):
        data = unpacked(content(path))
        try:
            if re.match(_SIGNATURES["R"], data):
                from epilatent.reading.rfiles import read_r_variables

                return read_r_variables(data)
            if data.startswith(b"PK\x03\x04"):
                with zipfile.ZipFile(io.BytesIO(data)) as archive:
                    own = [
                        one
                        for one in archive.infolist()
                        if one.filename.endswith(".json") and "__MACOSX" not in one.filename
                    ]
                    if len(own) != 1:
                        return None
                    limits.check_bytes(own[0].file_size, unpacked=True)
                    data = archive.read(own[0])
        except (InputError, MemoryError):
            raise
        except Exception as error:  # as in `_read_file`
            raise InputError(f"the file is damaged or cut short ({str(error)[:200]}).") from None
        text = data.decode(
            "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace"
        )
        if text.lstrip().startswith("{"):
            return read_json_text(text)
        if re.match(BUGS_COLUMNS, text):
            return read_bugs_columns(text)
        return read_r_text(text) if re.match(R_TEXT, text) and not text.startswith("sep=") else None


def _read_format(kind: str, data: bytes, fixes: Fixes) -> dict[str, Sheet]:
    """Each format's library is imported only here, as most runs need none of them."""
    if kind == "text":
        return {"": read_text(data, fixes)}
    if kind == "workbook":
        from epilatent.reading.workbook import Workbook

        return Workbook(data, fixes).sheets()
    if kind == "R":
        from epilatent.reading.rfiles import read_r

        return {"": read_r(data, fixes)}
    if kind == "Stata":
        from epilatent.reading.stata import read_stata

        return {"": read_stata(data)}
    if kind == "Parquet":
        from epilatent.reading.parquet import read_parquet

        return {"": read_parquet(data)}
    from epilatent.reading.readstat import read_stat

    return {"": read_stat(kind, data, fixes.read.encoding)}


def content(path: Path) -> bytes:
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


def unpacked(data: bytes) -> bytes:
    for signature, unpack in _COMPRESSIONS.items():
        if re.match(signature, data):
            whole = io.BytesIO()
            try:
                with unpack(io.BytesIO(data)) as stream:
                    while block := stream.read(1 << 24):
                        limits.check_bytes(whole.tell() + len(block), unpacked=True)
                        whole.write(block)
            except (OSError, EOFError, lzma.LZMAError, zlib.error):
                raise InputError("the file is damaged or cut short. Save it again.") from None
            return whole.getvalue()
    return data
