"""From a row a person, or the classic table of sizes and cases, to a study."""

import numpy as np
import pandas as pd

from epilatent.arrays import Array
from epilatent.errors import InputError
from epilatent.modelling.account import account
from epilatent.modelling.design_matrix import (
    DesignMatrix,
    columns_of,
    idle_categories,
    read_covariate,
    refuse_redundant,
    refuse_too_many,
    require_covariates,
)
from epilatent.modelling.households import check_households
from epilatent.modelling.merging import numbered, spread
from epilatent.modelling.model import Prepared
from epilatent.models.household_final_size.settings import EFFECTS, MOST_MEMBERS, Columns, Settings
from epilatent.models.household_final_size.study import NEGATIVE, POSITIVE, PRIMARY, UNTESTED, Study
from epilatent.reading import Table
from epilatent.reading.audit import check_repeats, count_column
from epilatent.reading.sources import Sources
from epilatent.text import counted, listing, were

type People = tuple[Array, Array, Array]
"""For each person: their place among the table's rows, their household's id, and their status."""


def prepare(settings: Settings, sources: Sources) -> Prepared[Study]:
    table, columns, options = sources.table(), settings.columns, settings.options
    require_covariates(
        table, {**options.terms, "categorical": options.categorical}, [columns.infected]
    )
    names = columns_of((term for terms in options.terms.values() for term in terms), table)
    is_table = _is_table(table, columns)
    row, labels, status = (_from_table if is_table else _from_people)(table, settings, names)
    covariates = {name: read_covariate(table, name, options.categorical) for name in names}
    table.finish()
    if not len(row):
        raise table.nothing_left("household")

    ids, household = numbered(labels)
    order = np.argsort(household, kind="stable")
    covariates = {name: one.take(row[order]) for name, one in covariates.items()}
    for name, terms in options.terms.items():
        refuse_too_many(covariates, terms, f"options.{name}")
    study = Study.of(ids, np.bincount(household), status[order], covariates, options)
    for name in EFFECTS:
        concerned = study.at_risk | (name == "infectivity")
        refuse_redundant(
            DesignMatrix(study.regressions[name].names, study.matrices[name][concerned]),
            f"options.{name}",
        )
    units = (
        f"{counted(len(status), 'person', 'people')} in {counted(len(study), 'household')}; of "
        f"{study.at_risk.sum():,} at risk, {were(study.cases.sum())} positive"
    )
    notes = [
        f"{counted(untested, 'member')} had no result: whether they were infected is summed over."
        for untested in [(status == UNTESTED).sum()]
        if untested
    ]
    warnings = idle_categories(options.categorical, names) + _found_through_cases(
        table, study, settings
    )
    return account(
        table,
        study,
        units,
        [columns.infected] * (not is_table),
        covariates.values(),
        notes,
        warnings,
    )


def _is_table(table: Table, columns: Columns) -> bool:
    named = columns.model_fields_set
    if named & {"infected", "cases"}:
        return "cases" in named
    return table.has(columns.cases) and not table.has(columns.infected)


def _from_table(table: Table, settings: Settings, names: list[str]) -> People:
    columns = settings.columns
    roles = ["size", "cases"] + ["primaries"] * table.has_role(columns, "primaries")
    used = [getattr(columns, role) for role in roles]
    table.require({f"columns.{role}": name for role, name in zip(roles, used, strict=True)})
    if count := count_column(table, columns, used + names):
        table.refuse_totals(None, [count])
        table.repeat(count)
    for name in names:
        table.drop(table.missing(name), f"no value of {name}")
    size, cases, primaries = (*map(table.counts, used), np.zeros(len(table)))[:3]
    table.complain(
        cases > size,
        columns.cases,
        f"more than '{columns.size}', the members at risk; correct one.",
    )
    table.complain(
        size + primaries > MOST_MEMBERS, columns.size, f"past the limit of {MOST_MEMBERS} members."
    )
    table.finish()
    table.drop(size == 0, "nobody at risk")
    size, cases, primaries = (one[size > 0].astype(int) for one in (size, cases, primaries))
    row, place = spread(size + primaries)
    status = np.select([place < cases[row], place < size[row]], [POSITIVE, NEGATIVE], PRIMARY)
    return row, (row + 1).astype(str).astype(object), status


def _from_people(table: Table, settings: Settings, names: list[str]) -> People:
    columns, has_primary = settings.columns, table.has_role(settings.columns, "primary")
    roles = ["household", "infected"] + ["primary"] * has_primary
    used = [getattr(columns, role) for role in roles]
    table.require({f"columns.{role}": name for role, name in zip(roles, used, strict=True)})
    if count := count_column(table, columns, used + names):
        table.repeat(count, columns.household)
    else:
        check_repeats(table, [columns.infected], [columns.household])
    check_households(table, columns.household)
    ids, result = table.text(columns.household), table.binary(columns.infected, required=False)
    status = np.where(np.isnan(result), UNTESTED, result).astype(int)
    if columns.primary and has_primary:
        is_primary = table.binary(columns.primary, required=False, marks_index=True) == 1
        table.complain(
            is_primary & (result == 0),
            columns.infected,
            "a primary case is not infected; correct one of the two columns.",
        )
        status[is_primary] = PRIMARY
    household = pd.factorize(ids, use_na_sentinel=False)[0]
    members = np.bincount(household)[household]
    table.complain(
        members > MOST_MEMBERS,
        columns.household,
        f"this household has more than the limit of {MOST_MEMBERS} members; check the ids.",
    )
    table.finish()
    if table.has(columns.size) and table.is_numeric(columns.size):
        stated = pd.to_numeric(
            pd.Series(table.labels(columns.size, required=False)), errors="coerce"
        )
        if len(short := pd.unique(ids[stated.to_numpy(float) > members])):
            table.warn(
                f"'{columns.size}' is more than the number of rows in "
                f"{counted(len(short), 'household')} ({listing(short, 5)}). Members who were not "
                "tested still pass infection on: give each a row with no result."
            )

    lost = {
        "household with no result of a member at risk": ~np.isin(
            household, household[status <= POSITIVE]
        )
    }
    infectivity = columns_of(settings.options.infectivity, table)
    for name in names:  # a household without one of its members would mislead
        gaps = table.missing(name) & ((status != PRIMARY) | (name in infectivity))
        lost[f"household with no value of {name} for a member"] = np.isin(
            household, household[gaps]
        )
    kept = np.ones(len(table), dtype=bool)
    for reason, where in lost.items():
        table.drop(where[kept], reason)
        kept &= ~where
    return np.arange(len(table)), ids[kept], status[kept]


def _found_through_cases(table: Table, study: Study, settings: Settings) -> list[str]:
    is_open = study.count(~study.at_risk) == 0
    is_clear = is_open & (study.cases == 0)
    if settings.options.at_least_one_case and is_clear.any():
        raise InputError(
            f"{table.label}: options.at_least_one_case is on, but nobody is positive in household "
            f"{listing(study.ids[is_clear], 5)}. Turn it off, or leave those households out."
        )
    return [
        "Every household has a case and none is marked as primary, so the sample was probably "
        "found through its cases, and the risk from the community is then far overstated. Set "
        "options.at_least_one_case: true, or mark the primary cases in columns.primary."
    ] * bool(is_open.sum() >= 5 and not is_clear.any() and not settings.options.at_least_one_case)
