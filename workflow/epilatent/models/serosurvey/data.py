"""From a table of counts or of people to four counts a site."""

from dataclasses import dataclass

import numpy as np

from epilatent.arrays import Array
from epilatent.modelling.model import Prepared
from epilatent.models.serosurvey.settings import Columns, Settings
from epilatent.reading import Table
from epilatent.reading.sources import Sources
from epilatent.text import listing

CELLS = ("pos_symptomatic", "pos_asymptomatic", "neg_symptomatic", "neg_asymptomatic")


@dataclass(frozen=True)
class Survey:
    sites: tuple[str, ...]
    counts: Array
    """Shaped (site, cell), with the cells in the order of `CELLS`."""


def prepare(settings: Settings, sources: Sources) -> Prepared[Survey]:
    table, columns = sources.table(), settings.columns
    has_site = table.has_role(columns, "site")
    by_person = _is_by_person(table, columns)
    roles = ["site"] * has_site + list(("test", "symptoms") if by_person else CELLS)
    table.require({f"columns.{role}": getattr(columns, role) for role in roles})
    if by_person:
        counts = _read_people(table, columns)
    else:
        names = [getattr(columns, cell) for cell in CELLS]
        counts = np.column_stack([table.counts(name) for name in names])
        table.refuse_totals(columns.site if has_site else None, names)
    labels = table.labels(columns.site) if has_site else np.full(len(table), "all", dtype=object)
    table.finish()
    if not counts.sum():
        raise table.nothing_left("person")

    sites = tuple(table.levels(columns.site)) if has_site else ("all",)
    totals = np.array([counts[labels == site].sum(axis=0) for site in sites]).astype(int)
    notes, warnings = list(table.notes), []
    if not has_site and len(table) > 1:
        warnings.append(
            f"There is no column '{columns.site}', so all rows are taken as one site. "
            "If there are several, name their column in columns.site."
        )
    elif not by_person and len(table) > len(sites):
        notes.append("Rows of the same site were added together.")
    if empty := [site for site, row in zip(sites, totals, strict=True) if not row.any()]:
        warnings.append(f"Nobody was surveyed at {listing(empty)}: its results are the priors.")
    return Prepared(Survey(sites, totals), table.flow(), notes, warnings)


def _is_by_person(table: Table, columns: Columns) -> bool:
    if named := columns.model_fields_set - {"site"}:
        return not named & set(CELLS)
    has_counts = any(table.has(cell) for cell in CELLS)
    return not has_counts and (table.has(columns.test) or table.has(columns.symptoms))


def _read_people(table: Table, columns: Columns) -> Array:
    positive = table.binary(columns.test, required=False)
    ill = table.binary(columns.symptoms, required=False)
    no_test, no_symptoms = table.missing(columns.test), table.missing(columns.symptoms)
    table.drop(no_test, "no test result")
    table.drop(no_symptoms[~no_test], "symptoms not recorded")
    cell = (2 * (1 - positive) + (1 - ill))[~no_test & ~no_symptoms]
    return np.asarray(cell[:, None] == np.arange(len(CELLS)))
