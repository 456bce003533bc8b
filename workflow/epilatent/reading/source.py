"""From a path or a data frame to a table."""

from pathlib import Path

import pandas as pd

from epilatent.config.read import Read
from epilatent.errors import InputError
from epilatent.reading.frames import from_frame
from epilatent.reading.table import Table


def read_table(
    source: Path | pd.DataFrame, read: Read, label: str | None = None, setting: str = "read"
) -> Table:
    """Reads a table. Errors call it `label`, and quote `setting` as the key of the `read` block."""
    if isinstance(source, pd.DataFrame):
        label, sheet = label or "the data frame", from_frame(source)
    else:
        label = label or str(source)
        if not Path(source).is_file():
            raise InputError(f"{label}: there is no such file.")
        frame = pd.read_csv(source, dtype=str, keep_default_na=False, sep=read.delimiter or ",")
        sheet = from_frame(frame)
        sheet.rows += 1
    if not len(sheet.rows):
        raise InputError(f"{label}: there are no rows of data.")
    return Table(sheet, read, label, setting)
