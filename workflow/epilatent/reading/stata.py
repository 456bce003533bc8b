"""Stata's `.dta` files."""

import io
import warnings
from functools import partial

from pandas.io.stata import StataReader

from epilatent.reading.cells import Sheet
from epilatent.reading.frames import from_frame, labelled


def read_stata(data: bytes) -> Sheet:
    """A value that has a label is read as its label, which is what Stata shows."""
    # pandas' own conversion of labels fails if two values share one.
    with (
        StataReader(io.BytesIO(data), convert_categoricals=False) as reader,
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", UnicodeWarning)
        frame = reader.read()
        labels, label_names = reader.value_labels(), reader._lbllist
    sheet = from_frame(frame)
    if any(issubclass(warning.category, UnicodeWarning) for warning in caught):
        sheet.notes.append("Some text is not UTF-8, and was read as Latin-1.")
    for position, name in enumerate(label_names):
        if name in labels and frame.dtypes.iloc[position].kind in "iuf":
            sheet.columns[position] = partial(
                labelled, frame.iloc[sheet.rows - 1, position], labels[name]
            )
    return sheet
