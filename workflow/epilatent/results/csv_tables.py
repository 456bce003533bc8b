"""CSV as results are written: `true` and `false`, and no cell that a spreadsheet would run."""

import re
from pathlib import Path

import pandas as pd

from epilatent.results.atomic import write_text

_NUMBER = r"-?(?:(?:0|[1-9]\d*)(?:\.\d+)?(?:e[-+]?\d+)?|inf)"
# An apostrophe is guarded too, so that removing one on reading is never a guess.
_FORMULA = re.compile(rf"(?!{_NUMBER}$)(?=\s*[=+\-@]|['\t\r])")


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "true" if value else "false"
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def to_csv(table: pd.DataFrame) -> str:
    safe = table.set_axis([_cell(str(name)) for name in table.columns], axis="columns")
    for place, dtype in enumerate(safe.dtypes):
        if dtype.kind in "bO":
            codes, distinct = pd.factorize(safe.iloc[:, place].astype(object))
            cells = pd.Series([*map(_cell, distinct.tolist()), None], dtype=object)
            safe.isetitem(place, cells.to_numpy()[codes])
    return str(safe.to_csv(index=False, float_format="%.10g", lineterminator="\n"))


def write_csv(path: Path, table: pd.DataFrame) -> None:
    write_text(path, to_csv(table))


def read_csv(path: Path, rows: int | None = None) -> pd.DataFrame:
    """The inverse of `write_csv`. Labels such as `007` and `NA` stay text."""
    table = pd.read_csv(path, dtype=str, keep_default_na=False, na_values=[""], nrows=rows)
    for name, column in table.items():
        given = column.dropna()
        if given.str.fullmatch(_NUMBER).all():
            table[name] = pd.to_numeric(column)
        elif given.isin(["true", "false"]).all():
            table[name] = column.map({"true": True, "false": False})
        else:
            table[name] = column.str.removeprefix("'")
    return table.rename(columns=lambda name: name.removeprefix("'"))
