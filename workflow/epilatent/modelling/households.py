"""What the models of households ask of a file."""

import pandas as pd

from epilatent.reading import Table
from epilatent.reading.cells import SOURCE
from epilatent.text import listing

FINAL_SIZE = (
    "This file looks like whole households with no dates. If it records who was infected in the "
    "end, use model: household_final_size, which allows for chains of infection among them."
)


def is_final_size_file(table: Table) -> bool:
    is_table = table.has("size") and table.has("cases")
    return is_table or (
        table.has("infected")
        and not any(
            "onset" in name.casefold() or "date" in name.casefold() for name in table.columns
        )
    )


def check_households(table: Table, column: str) -> None:
    """Files that each number their households from 1 would have them merged."""
    if table.sheet.sources:
        sources = pd.Series(table.keys // SOURCE).groupby(table.text(column, required=False))
        if len(shared := sources.nunique().loc[lambda count: count > 1].index):
            table.warn(
                f"The same household ids are in several files or sheets ({listing(shared, 5)}), "
                "and were taken as the same households. If they are not, set columns.household: "
                f"[source, {column}]."
            )
