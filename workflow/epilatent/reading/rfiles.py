"""Data frames in R's `.rda`, `.RData` and `.rds` files.

`rdata` parses the file. Only the wanted frame is then converted, so that a fitted model or a
function saved beside it does no harm, and dates keep their class: its own conversion does neither.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any
from zoneinfo import available_timezones

import numpy as np
import pandas as pd
import pyarrow as pa
from rdata.parser import CharFlags, RObject, RObjectType, parse_data

from epilatent.config.section import choice
from epilatent.errors import InputError, suggest
from epilatent.reading import limits
from epilatent.reading.cells import Cells, Sheet
from epilatent.reading.fixes import Fixes
from epilatent.reading.frames import labelled, series_cells
from epilatent.reading.literals import Variables
from epilatent.reading.problems import quote
from epilatent.reading.spellings import fold, tidy

_NUMBERS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL)


def read_r(data: bytes, fixes: Fixes) -> Sheet:
    is_workspace = data.startswith(b"RD")
    root = parse_data(data, extension=".rda" if is_workspace else ".rds").object
    objects = dict(_pairs(root)) if is_workspace else {"": root}
    frames = {
        f"{name}${inner}".strip("$"): table
        for name, one in objects.items()
        for inner, table in _tables(one)
    }
    notes: list[str] = []
    names, columns = _columns(_choose(frames, fixes, notes))
    rows = min((len(column.value) for column in columns if _is_flat(column)), default=0)
    limits.check_shape(rows, len(names))
    encoding = fixes.read.encoding or "cp1252"
    return Sheet(
        [tidy(name) for name in names],
        [partial(_cells, column, rows, encoding) for column in columns],
        np.arange(rows) + 1,
        notes=notes,
    )


def _choose(frames: dict[str, RObject], fixes: Fixes, notes: list[str]) -> RObject:
    if not frames:
        raise InputError("the file holds no data frame. In R, save one made by `as.data.frame`.")
    wanted = fixes.read.object
    if wanted is not None and list(frames) != [""]:
        named = [wanted] if wanted in frames else [n for n in frames if fold(n) == fold(wanted)]
        if len(named) != 1:
            raise InputError(
                f"`{fixes.setting}.object` is {quote(wanted)}, but there is no such data frame. "
                + suggest(wanted, frames)
            )
        return frames[named[0]]
    first = next(iter(frames))
    if len(frames) > 1:
        raise InputError(
            f"the file holds several data frames: {', '.join(map(quote, frames))}. "
            f"Set {fixes.line(object=choice('one'))}."
        )
    if first:
        notes.append(f"The data frame {quote(first)} was read.")
    return frames[first]


def _resolved(one: RObject) -> RObject:
    return one.referenced_object if one.referenced_object is not None else one


def _pairs(pair: RObject | None) -> Iterator[tuple[str, RObject]]:
    while pair is not None and pair.info.type is RObjectType.LIST:
        value, rest = pair.value
        if pair.tag is not None:
            yield _string(_resolved(pair.tag).value) or "", _resolved(value)
        pair = rest


def _attribute(one: RObject, name: str) -> RObject | None:
    return dict(_pairs(one.attributes)).get(name)


def _string(one: RObject, encoding: str = "cp1252") -> str | None:
    """`encoding` serves for text that R did not mark and that is not UTF-8."""
    if one.value is None:
        return None
    if one.info.gp & CharFlags.LATIN1:
        return str(one.value.decode("cp1252", errors="backslashreplace"))
    try:
        return str(one.value.decode())
    except UnicodeDecodeError:
        return str(one.value.decode(encoding, errors="backslashreplace"))


def _strings(one: RObject | None, encoding: str = "cp1252") -> list[Any]:
    if one is None or one.info.type is not RObjectType.STR:
        return []
    return [_string(item, encoding) for item in one.value]


def _is_flat(one: RObject) -> bool:
    return one.info.type in (*_NUMBERS, RObjectType.STR)


def _is_frame(one: RObject) -> bool:
    return "data.frame" in _strings(_attribute(one, "class"))


def _tables(one: RObject) -> Iterator[tuple[str, RObject]]:
    """The object if it is a data frame, or else the data frames in a plain list."""
    if _is_frame(one):
        yield "", one
    elif one.info.type is RObjectType.VEC and _attribute(one, "class") is None:
        for name, item in zip(_strings(_attribute(one, "names")), one.value, strict=False):
            if _is_frame(item):
                yield name, item


def _columns(frame: RObject) -> tuple[list[str], list[RObject]]:
    return [name or "" for name in _strings(_attribute(frame, "names"))], list(frame.value)


def _unreadable(rows: int, why: str) -> Cells:
    return Cells(pa.repeat("", rows), unreadable=why)


def _cells(column: RObject, rows: int, encoding: str) -> Cells:
    if not _is_flat(column) or len(column.value) != rows:
        return _unreadable(rows, "is a list or a matrix. In R, make it a vector.")
    if column.info.type is RObjectType.STR:
        return series_cells(pd.Series(_strings(column, encoding), dtype=object))

    classes = _strings(_attribute(column, "class"))
    values = np.ma.filled(np.ma.asarray(column.value).astype(float), np.nan)
    # R's NA is a signalling NaN, which makes NumPy warn of any arithmetic on it.
    bits, values = values.view(np.int64), np.where(np.isnan(values), np.nan, values)
    series = pd.Series(values)
    if "factor" in classes:
        levels = _strings(_attribute(column, "levels"), encoding)
        return labelled(
            series, {code: level or "" for code, level in enumerate(levels, start=1)}, True
        )
    if "integer64" in classes:
        integers = pd.Series(bits, dtype="Int64")
        return series_cells(integers.mask(integers == np.iinfo(np.int64).min))
    if "Date" in classes:
        return series_cells(_instants(np.floor(values) * 86_400))
    if "POSIXct" in classes:
        zone = next(iter(_strings(_attribute(column, "tzone"))), None)
        if zone not in available_timezones():
            zone = None
        if not zone and (values[np.isfinite(values)] % 86_400).any():
            return _unreadable(
                rows,
                "holds times without a time zone, so their dates depend on where they are read. "
                "In R, convert it with `as.Date(format(x))`.",
            )
        return series_cells(_instants(values).dt.tz_localize("UTC").dt.tz_convert(zone or "UTC"))
    if (codes := _attribute(column, "na_values")) is not None:
        series = series.mask(series.isin(codes.value.tolist()))
    if (ends := _attribute(column, "na_range")) is not None:
        series = series.mask(series.between(*ends.value.tolist()))
    is_labelled = any(name.startswith("haven_labelled") for name in classes)
    if (labels := _attribute(column, "labels")) is not None and is_labelled:
        names = _strings(_attribute(labels, "names"), encoding)
        return labelled(series, dict(zip(labels.value.tolist(), names, strict=True)))
    if column.info.type is RObjectType.LGL:
        return series_cells(series.astype("boolean"))
    return series_cells(series)


def _instants(seconds: np.ndarray) -> pd.Series:
    known = np.isfinite(seconds)
    instants = np.floor(np.where(known, seconds, 0)).astype(np.int64).astype("datetime64[s]")
    return pd.Series(instants).where(known)


def read_r_variables(data: bytes) -> Variables | None:
    """The vectors and arrays of a list or a workspace; None if it is for its data frames."""
    is_workspace = data.startswith(b"RD")
    root = parse_data(data, extension=".rda" if is_workspace else ".rds").object
    objects = dict(_pairs(root)) if is_workspace else {"": root}
    for name, one in list(objects.items()):
        if one.info.type is RObjectType.VEC and not _is_frame(one):
            del objects[name]
            objects |= zip(*_columns(one), strict=False)
    found = Variables()
    for name, one in objects.items():
        if name and one.info.type is RObjectType.STR:
            found.add(name, [str(text) for text in _strings(one)])
        elif name and _is_flat(one) and name != ".Random.seed":
            values = np.ma.filled(np.ma.asarray(one.value).astype(float), np.nan)
            values, dims = np.where(np.isnan(values), np.nan, values), _attribute(one, "dim")
            values = values.reshape(dims.value if dims else -1, order="F")
            levels = tuple(_strings(_attribute(one, "levels")))
            found.add(name, (values, levels) if levels else values)
    return found if found.values else None
