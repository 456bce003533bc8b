"""From a table with a row a contact to outcomes, households and a design matrix."""

import math

import numpy as np
import pandas as pd

from epilatent.arrays import Array
from epilatent.errors import InputError, suggest
from epilatent.modelling.design_matrix import (
    columns_of,
    design_matrix,
    read_covariate,
    refuse_redundant,
)
from epilatent.modelling.merging import numbered
from epilatent.modelling.model import Prepared
from epilatent.modelling.regression import Regression
from epilatent.models.household_risk.settings import Settings
from epilatent.models.household_risk.study import Contacts
from epilatent.reading import Table
from epilatent.reading.sources import Sources
from epilatent.reading.spellings import fold
from epilatent.text import counted, listing

MOST_COEFFICIENTS = 500


def prepare(settings: Settings, sources: Sources) -> Prepared[Contacts]:
    table, columns, options = sources.table(), settings.columns, settings.options
    household = columns.household if table.has_role(columns, "household") else None
    predictors = columns_of(options.predictors)
    _require_columns(table, settings, household, predictors)

    table.drop(table.missing(columns.outcome), "no outcome")
    if household:
        table.drop(table.missing(household), "no household")
    for column in predictors:
        table.drop(table.missing(column), f"no value of {column}")
    if not len(table):
        table.finish()
        fix = "Check `read`, or remove the emptiest column from `options.predictors`."
        raise table.nothing_left("contact", fix)

    positive = table.binary(columns.outcome)
    ids = table.text(household) if household else None
    covariates = {name: read_covariate(table, name, options.categorical) for name in predictors}
    table.finish()
    _refuse_too_many(options.predictors, {n: len(c.levels) for n, c in covariates.items()})
    matrix = design_matrix(covariates, options.predictors, len(table))
    refuse_redundant(matrix, "options.predictors")
    regression = Regression.of(covariates, options.predictors)
    homes = _number(ids, len(table))
    contacts = Contacts(positive == 1, *homes, covariates, matrix, table.rows, regression)

    notes = [*table.notes]
    notes += [
        f"'{name}' is a category, with '{covariate.levels[0]}' as its reference level."
        for name, covariate in covariates.items()
        if covariate.levels
    ]
    roles = {fold(name) for name in (columns.outcome, household) if name}
    if not predictors and (unused := [c for c in table.columns if fold(c) not in roles]):
        notes.append(f"There are no predictors. To use {listing(unused)}, set options.predictors.")
    warnings = []
    if not household and "household" not in columns.model_fields_set:
        warnings.append(
            "There is no column 'household', so contacts are taken as independent. If some share "
            "a household, name its column in columns.household; if not, set that to null."
        )
    return Prepared(contacts, table.flow(), notes, warnings, {"design_matrix": _as_table(contacts)})


def _require_columns(
    table: Table, settings: Settings, household: str | None, predictors: list[str]
) -> None:
    roles = {"columns.outcome": settings.columns.outcome}
    roles |= {"columns.household": household} if household else {}
    table.require(roles)
    faults = [
        f"`options.{key}` names '{name}', but there is no such column. "
        + suggest(name, table.columns)
        for key, names in (
            ("predictors", predictors),
            ("categorical", settings.options.categorical),
        )
        for name in names
        if not table.has(name)
    ]
    faults += [
        f"'{name}' is `{role}`, so it cannot be a predictor. Remove it from `options.predictors`."
        for role, column in roles.items()
        for name in predictors
        if fold(name) == fold(column)
    ]
    if household and fold(household) == fold(settings.columns.outcome):
        faults.append(f"`columns.outcome` and `columns.household` both name '{household}'.")
    if faults:
        raise InputError("\n".join(f"{table.label}: {fault}" for fault in faults))


def _refuse_too_many(terms: list[str], levels: dict[str, int]) -> None:
    count = sum(
        math.prod(max(levels[part.strip()] - 1, 1) for part in term.split(":")) for term in terms
    )
    if count > MOST_COEFFICIENTS:
        raise InputError(
            f"options.predictors: these terms make {counted(count, 'coefficient')}, and the limit "
            f"is {MOST_COEFFICIENTS}. Remove some, or merge levels with `read.recode`."
        )


def _number(ids: Array | None, rows: int) -> tuple[Array, tuple[str, ...]]:
    if ids is None:
        return np.zeros(rows, dtype=int), ()
    labels, places = numbered(ids)
    return places, tuple(labels)


def identify(contacts: Contacts) -> pd.DataFrame:
    """The columns by which a user finds each contact in their own file."""
    table = pd.DataFrame({"row": contacts.rows})
    if contacts.households:
        table["household"] = np.array(contacts.households, dtype=object)[contacts.household]
    return table


def _as_table(contacts: Contacts) -> pd.DataFrame:
    table = identify(contacts).assign(outcome=contacts.positive.astype(int))
    # A predictor may share its name with one of this table's own columns, or the workflow's.
    taken = {*table.columns, "engine", "converged"}
    names = [f"predictor[{name}]" if name in taken else name for name in contacts.matrix.names]
    return table.join(pd.DataFrame(contacts.matrix.values, columns=names))
