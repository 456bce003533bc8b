"""A 2×2 table, typed as it stands in a paper."""

import re

import numpy as np
import pyarrow as pa

from epilatent.errors import InputError
from epilatent.reading import spellings
from epilatent.reading.cells import Floats
from epilatent.reading.spellings import fold
from epilatent.reading.table import Table
from epilatent.text import listing


def _signed(label: str) -> tuple[str, float]:
    """`PCR +` is the name `pcr` and 1; `negative` has no name. Anything else has NaN."""
    cuts = [0, *(found.start() for found in re.finditer(r"[-+−–]|(?<=[ _=:])\w", label))]
    readings = [(label[:cut], label[cut:]) for cut in cuts]
    readings += [(label[cut:], label[:cut]) for cut in cuts[1:]]
    signs = spellings.results(pa.array([word.strip(" _") for _, word in readings], pa.string()))
    for (name, word), sign in zip(readings, signs, strict=True):
        if not np.isnan(sign) and not (name and word.isdigit()):
            return fold(name.strip(" _=:")), float(sign)
    return "", np.nan


def typed_table(table: Table, names: list[str], key: str) -> Floats | None:
    """The counts, if the file is such a table: by the first name and then by the second, each
    with its positives first. `key` is the setting that holds the names."""
    if len(table) > 3 or not 3 <= len(table.sheet.names) <= 4:
        return None
    corner, first = table.sheet.names[0], table.column_at(0)
    across = [_signed(name) for name in table.sheet.names[1:3]]
    down = [_signed(first.cell(code)) for code in table.codes(first)[:2]]
    if any(
        {sign for _, sign in side} != {0, 1} or side[0][0] != side[1][0] for side in (across, down)
    ):
        return None
    if len(names) != 2:
        raise InputError(
            f"{table.label} looks like a 2×2 table of two tests. Name both in `{key}`, with that "
            "of the rows first."
        )
    wanted, seen = [fold(name) for name in names], [down[0][0] or fold(corner), across[0][0]]
    is_turned = wanted[1] == seen[0] or wanted[0] == seen[1]
    if not is_turned and wanted[0] != seen[0] and wanted[1] != seen[1]:
        raise InputError(
            f"{table.label} looks like a 2×2 table, but does not say which of {listing(names)} is "
            f"in its rows. Label them, as in '{names[0]} +' and '{names[0]} -'."
        )
    counts = np.column_stack([table.counts(name) for name in table.sheet.names[1:3]])
    table.complain(
        np.arange(len(table)) > 1,
        None,
        "a 2×2 table has two rows; list any row of totals in `read.skip_rows`.",
    )
    table.finish()
    table.note(f"The file was read as a 2×2 table, with {names[is_turned]} in its rows.")
    counts = counts[:: 1 if down[0][1] else -1, :: 1 if across[0][1] else -1]
    return counts.T if is_turned else counts
