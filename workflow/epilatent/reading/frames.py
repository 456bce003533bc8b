"""Data frames, and so the formats that store typed columns, as text that parses back exactly."""

import math
from collections.abc import Mapping
from datetime import date, datetime
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from epilatent.errors import InputError
from epilatent.reading import limits
from epilatent.reading.cells import Cells, Sheet
from epilatent.reading.problems import list_rows
from epilatent.reading.spellings import tidy


def from_frame(frame: pd.DataFrame) -> Sheet:
    """Rows are numbered from 1, as R and Stata show them. A named index counts as columns."""
    limits.check_shape(*frame.shape)
    if isinstance(frame.columns, pd.MultiIndex):
        raise InputError("the columns have several levels of names. Give each a single name.")
    names = [tidy(cell_text(name)[0]) for name in frame.columns]
    series = [frame.iloc[:, i] for i in range(frame.shape[1])]
    for level, name in reversed(list(enumerate(frame.index.names))):
        if name is not None and tidy(str(name)) not in names:
            names.insert(0, tidy(str(name)))
            series.insert(0, pd.Series(frame.index.get_level_values(level)))
    rows = np.arange(1, len(frame) + 1)
    # Saved as CSV, a row of nothing but missing values would be an empty row.
    used = np.zeros(len(frame), dtype=bool)
    for one in series:
        used |= one.notna().to_numpy()
    notes = []
    if not used.all():
        series = [one[used] for one in series]
        notes.append(f"Empty rows were passed over: {list_rows(rows[~used])}.")
    return Sheet(names, [partial(series_cells, one) for one in series], rows[used], notes=notes)


def cell_text(value: Any) -> tuple[str, bool]:
    """A value's text, and whether it was stored as something other than text."""
    if isinstance(value, str):
        return value, False
    if type(value) is int:
        return str(value), True
    if value is None or value is pd.NA or value is pd.NaT:
        return "", False
    if isinstance(value, bool | np.bool_):
        return str(value).lower(), True
    if isinstance(value, float | np.floating):
        if math.isnan(value):
            return "", False
        whole = value.is_integer() and abs(float(value)) < 2**63
        return str(int(value)) if whole else str(value), True
    if isinstance(value, datetime):
        return value.replace(tzinfo=None).isoformat(" ").removesuffix(" 00:00:00"), True
    if isinstance(value, date):
        return value.isoformat(), True
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace"), False
    return str(value), True


def series_cells(series: pd.Series) -> Cells:
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        levels = series_cells(pd.Series(dtype.categories))
        codes = series.cat.codes.to_numpy()
        text = levels.text.take(pa.array(codes, mask=codes < 0)).fill_null("")
        return Cells(text, levels.typed is True, tuple(levels.text.to_pylist()))
    if isinstance(dtype, pd.DatetimeTZDtype):
        series = series.dt.tz_localize(None)
    if isinstance(dtype, pd.StringDtype):
        return Cells(_plain(pa.array(series)))
    if dtype.kind in "biufM":
        return Cells(_typed_text(pa.array(series, from_pandas=True)), True)
    return _mixed(series)


def labelled(codes: pd.Series, labels: Mapping[Any, str], is_factor: bool = False) -> Cells:
    """Codes as their labels. Labels for only a few values, such as 99, do not make a factor.

    The codes of R's factors mean nothing to a user, and are forgotten.
    """
    positions, distinct = pd.factorize(codes, sort=True)
    known = np.array([code in labels for code in distinct.tolist()], dtype=bool)
    bare = series_cells(pd.Series(distinct)).text.to_pylist()
    names = [labels.get(code, text) for code, text in zip(distinct.tolist(), bare, strict=True)]
    text = pa.array([*names, ""], pa.string()).take(np.where(positions < 0, len(names), positions))
    typed = np.append(~known, False)[positions]
    behind = {tidy(name): code for name, code, has in zip(names, bare, known, strict=True) if has}
    levels = tuple(names) if known.all() else None
    return Cells(text, typed, levels, codes={} if is_factor else behind)


def _mixed(series: pd.Series) -> Cells:
    if pd.api.types.infer_dtype(series) in ("string", "empty"):
        return Cells(_plain(pa.array(series, pa.string(), from_pandas=True)))
    if pd.api.types.infer_dtype(series) == "date":
        codes, distinct = pd.factorize(series, use_na_sentinel=False)
        return Cells(pa.array([cell_text(day)[0] for day in distinct]).take(codes), True)
    texts, typed = zip(*map(cell_text, series), strict=True)
    return Cells(pa.array(texts, pa.string()), np.array(typed))


def _plain(array: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    return pc.cast(array, pa.string()).fill_null("")


def _typed_text(array: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    if pa.types.is_timestamp(array.type):
        array = pc.cast(pc.floor_temporal(array, unit="day"), pa.date32())
    if pa.types.is_float16(array.type):
        array = pc.cast(array, pa.float32())
    text = _plain(array)
    if pa.types.is_floating(array.type):
        # Arrow would write a twelve-digit id with an exponent.
        whole = pc.and_(pc.equal(pc.floor(array), array), pc.less(pc.abs(array), 2.0**63))
        integers = pc.cast(pc.if_else(whole, array, pa.scalar(0, array.type)), pa.int64())
        if pc.any(whole).as_py():
            text = pc.if_else(whole.fill_null(False), _plain(integers), text)
    return text
