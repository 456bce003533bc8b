"""From a table of counts or of people to four counts a site."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from epilatent.arrays import Array
from epilatent.errors import InputError
from epilatent.modelling.account import account
from epilatent.modelling.model import Prepared
from epilatent.models.serosurvey.settings import Columns, Settings
from epilatent.reading import Table
from epilatent.reading.audit import check_repeats, count_column
from epilatent.reading.crosstab import typed_table
from epilatent.reading.sources import Sources
from epilatent.text import counted, listing

MOST_SITES = 10_000
CELLS = ("pos_symptomatic", "pos_asymptomatic", "neg_symptomatic", "neg_asymptomatic")


@dataclass(frozen=True)
class Survey:
    sites: tuple[str, ...]
    counts: Array
    """Shaped (site, cell), with the cells in the order of `CELLS`."""


def prepare(settings: Settings, sources: Sources) -> Prepared[Survey]:
    table, columns = sources.table(), settings.columns
    site = [columns.site] * table.has_role(columns, "site")
    typed = typed_table(table, [columns.test, columns.symptoms], "columns")
    by_person = typed is None and _is_by_person(table, columns)
    roles = ["site"] * len(site) + list(("test", "symptoms") if by_person else CELLS)
    if typed is None:
        table.require({f"columns.{role}": getattr(columns, role) for role in roles})
    if typed is not None:
        counts = np.outer([1, 0], typed)  # all in the first of the two rows
    elif by_person:
        counts = _read_people(table, columns, site)
    else:
        names = [getattr(columns, cell) for cell in CELLS]
        counts = np.column_stack([table.counts(name) for name in names])
        table.refuse_totals(columns.site if site else None, names)
    labels = table.labels(columns.site) if site else np.full(len(table), "all", dtype=object)
    table.finish()
    if not counts.sum():
        raise table.nothing_left("person")

    sites = tuple(table.levels(columns.site)) if site else ("all",)
    if len(sites) > MOST_SITES:
        raise InputError(
            f"{table.label}: column '{columns.site}' has {len(sites):,} sites, past the limit of "
            f"{MOST_SITES:,}. Group them, or set columns.site to another column."
        )
    totals = pd.DataFrame(counts).groupby(labels).sum().loc[list(sites)].to_numpy(int)
    notes, warnings = [], []
    if not site and len(table) > 1 and typed is None:
        example = ", as in site: source" * bool(table.sheet.sources)
        warnings.append(
            f"There is no column '{columns.site}', so all rows are taken as one site. "
            f"If there are several, name their column in columns.site{example}."
        )
    elif site and not by_person and len(table) > len(sites):
        notes.append("Rows of the same site were added together.")
    if empty := [site for site, row in zip(sites, totals, strict=True) if not row.any()]:
        warnings.append(f"Nobody was surveyed at {listing(empty)}: its results are the priors.")
    cells = totals.sum(axis=0).reshape(2, 2)
    units = f"{counted(cells.sum(), 'person', 'people')} at {counted(len(sites), 'site')}"
    if not by_person:
        units += (
            f", of whom {cells[0].sum():,} tested positive and {cells[:, 0].sum():,} had symptoms"
        )
    results = [columns.test, columns.symptoms] * by_person
    return account(table, Survey(sites, totals), units, results, notes=notes, warnings=warnings)


def _is_by_person(table: Table, columns: Columns) -> bool:
    if named := columns.model_fields_set - {"site", "count"}:
        return not named & set(CELLS)
    has_counts = any(table.has(cell) for cell in CELLS)
    return not has_counts and (table.has(columns.test) or table.has(columns.symptoms))


def _read_people(table: Table, columns: Columns, site: list[str]) -> Array:
    used = [columns.test, columns.symptoms]
    if count := count_column(table, columns, used + site):
        table.refuse_totals(site[0] if site else None, [])
    else:
        check_repeats(table, used, site)
    weights = table.weigh(count) if count else np.ones(len(table))
    positive, ill = (table.binary(name, required=False) for name in used)
    no_test, no_symptoms = map(table.lacks_result, used)
    table.drop(no_test, "no test result")
    table.drop(no_symptoms[~no_test], "symptoms not recorded")
    counts = (2 * (1 - positive) + (1 - ill))[:, None] == np.arange(len(CELLS))
    return np.asarray((counts * weights[:, None])[~no_test & ~no_symptoms])
