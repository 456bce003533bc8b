"""From a table with a row a contact to outcomes, households and a design matrix."""

import numpy as np
import pandas as pd

from epilatent.arrays import Array
from epilatent.errors import InputError
from epilatent.modelling.account import account
from epilatent.modelling.design_matrix import (
    columns_of,
    design_matrix,
    idle_categories,
    read_covariate,
    refuse_redundant,
    refuse_too_many,
    require_covariates,
)
from epilatent.modelling.households import FINAL_SIZE, check_households, is_final_size_file
from epilatent.modelling.merging import numbered
from epilatent.modelling.model import Prepared
from epilatent.modelling.regression import Regression
from epilatent.models.household_risk.settings import Settings
from epilatent.models.household_risk.study import Contacts
from epilatent.reading import Table
from epilatent.reading.audit import check_repeats, count_column
from epilatent.reading.sources import Sources
from epilatent.reading.spellings import fold
from epilatent.text import counted, listing


def prepare(settings: Settings, sources: Sources) -> Prepared[Contacts]:
    table, columns, options = sources.table(), settings.columns, settings.options
    household = columns.household if table.has_role(columns, "household") else None
    predictors, group = columns_of(options.predictors, table), [household] if household else []
    _require_columns(table, settings, household)
    if count := count_column(table, columns, [columns.outcome, *group, *predictors]):
        _repeat(table, count, household)
    else:
        check_repeats(table, [columns.outcome, *predictors], group)
    if household:
        check_households(table, household)

    table.drop(table.lacks_result(columns.outcome), "no outcome")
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
    refuse_too_many(covariates, options.predictors, "options.predictors")
    matrix = design_matrix(covariates, options.predictors, len(table))
    refuse_redundant(matrix, "options.predictors")
    regression = Regression.of(covariates, options.predictors)
    homes = _number(ids, len(table))
    contacts = Contacts(positive == 1, *homes, covariates, matrix, table.rows, regression)

    notes = []
    roles = {fold(name) for name in (columns.outcome, household, count) if name}
    if not predictors and (unused := [c for c in table.columns if fold(c) not in roles]):
        notes.append(f"There are no predictors. To use {listing(unused)}, set options.predictors.")
    warnings = idle_categories(options.categorical, predictors)
    if not household and "household" not in columns.model_fields_set:
        warnings.append(
            "There is no column 'household', so contacts are taken as independent. If some share "
            "a household, name its column in columns.household; if not, set that to null."
        )
    units = counted(len(contacts), "contact")
    units += f" in {counted(len(contacts.households), 'household')}" * bool(household)
    tables = {"design_matrix": _as_table(contacts)}
    return account(
        table,
        contacts,
        units,
        [columns.outcome],
        covariates.values(),
        notes,
        warnings + _other_design(table, contacts),
        tables,
    )


def _require_columns(table: Table, settings: Settings, household: str | None) -> None:
    roles = {"columns.outcome": settings.columns.outcome}
    roles |= {"columns.household": household} if household else {}
    if not table.has(settings.columns.outcome) and is_final_size_file(table):
        raise InputError(
            f"{table.label}: there is no column '{settings.columns.outcome}'. {FINAL_SIZE}"
        )
    table.require(roles)
    if household and fold(household) == fold(settings.columns.outcome):
        raise InputError(
            f"{table.label}: `columns.outcome` and `columns.household` both name '{household}'."
        )
    require_covariates(table, {"predictors": settings.options.predictors}, roles.values())
    require_covariates(table, {"categorical": settings.options.categorical}, ())


def _repeat(table: Table, count: str, household: str | None) -> None:
    whole = False
    if household:
        by_household = pd.Series(table.counts(count)).groupby(table.text(household, required=False))
        whole = by_household.size().max() > 1 and by_household.nunique().max() == 1
    table.note(
        f"Column '{count}' was read as the number of {'households' if whole else 'contacts'} alike."
    )
    table.repeat(count, household if whole else None)


def _other_design(table: Table, contacts: Contacts) -> list[str]:
    """Contacts of an index case seldom live alone, or have that case among them."""
    whole = table.has("member") and table.has("infected") and not contacts.matrix.names
    return [FINAL_SIZE] * bool(contacts.households and (whole or table.has("primary")))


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
