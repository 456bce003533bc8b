"""SPSS and SAS files."""

import io
from collections.abc import Callable
from functools import partial
from typing import Any

import pyreadstat

from epilatent.reading import limits
from epilatent.reading.cells import Sheet
from epilatent.reading.frames import from_frame, labelled

_READERS: dict[str, Callable[..., Any]] = {
    "SPSS": pyreadstat.read_sav,
    "SAS": pyreadstat.read_sas7bdat,
    "SAS transport": pyreadstat.read_xport,
}


def read_stat(kind: str, data: bytes, encoding: str | None) -> Sheet:
    """A value that is declared missing is missing, and one that has a label is read as that."""
    read = partial(_READERS[kind], encoding=encoding)
    _, about = read(io.BytesIO(data), metadataonly=True)
    width = max(about.number_columns or 1, 1)
    limits.check_shape(about.number_rows or 0, width)
    # Some files do not say how many rows they have.
    most = min(limits.MAX_ROWS, limits.MAX_CELLS // width) + 1
    frame, about = read(io.BytesIO(data), row_limit=about.number_rows or most)
    sheet = from_frame(frame)
    for position, name in enumerate(frame.columns):
        if labels := about.variable_value_labels.get(name):
            sheet.columns[position] = partial(
                labelled, frame.iloc[sheet.rows - 1, position], labels
            )
    return sheet
