"""Reading each risk factor's records, from its own file or from the test table."""

from dataclasses import replace

import numpy as np
import pandas as pd

from epilatent.arrays import Array
from epilatent.config.read import Read
from epilatent.errors import InputError
from epilatent.modelling.design_matrix import Covariate, read_covariate
from epilatent.modelling.model import Prepared
from epilatent.models.herd_freedom.data.exposure import Factor
from epilatent.models.herd_freedom.data.months import as_dates, month_number
from epilatent.models.herd_freedom.data.study import Programme
from epilatent.models.herd_freedom.settings import FactorColumns, Settings
from epilatent.reading import FlowStep, Table
from epilatent.reading.audit import idle_settings
from epilatent.reading.sources import Sources
from epilatent.reading.spellings import fold
from epilatent.text import counted, listing

_SILENT_MONTHS = 3
"""A file that misses more months than this at either end may not cover the study."""


def read_factors(
    settings: Settings, sources: Sources, study: Programme
) -> Prepared[tuple[Factor, ...]]:
    read, faults = [], []
    for name in settings.options.risk_factors:
        try:
            read.append(_Reader(name, settings, sources, study).read())
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(faults))
    return Prepared(
        tuple(one.study for one in read),
        [step for one in read for step in one.flow],
        [note for one in read for note in one.notes],
        [warning for one in read for warning in one.warnings],
    )


class _Reader:
    def __init__(self, name: str, settings: Settings, sources: Sources, study: Programme) -> None:
        self.name, self.study, self.key = name, study, f"options.risk_factors.{name}"
        self.stated = settings.options.risk_factors[name]
        self.categorical = settings.options.categorical
        self.has_file = bool(self.stated.data) or name in sources.frames
        # The measurement behind a result may also be a risk factor.
        cutoffs = {
            k: v
            for k, v in settings.read.cutoff.items()
            if fold(k) != fold(settings.columns.result)
        }
        self.table = (
            sources.table(name, self.stated.read or Read(), f"{self.key}.read")
            if self.has_file
            else sources.table(read=settings.read.model_copy(update={"cutoff": cutoffs}))
        )
        self.columns = self._find_columns(self.table, settings)
        self.warnings: list[str] = []

    def _find_columns(self, table: Table, settings: Settings) -> FactorColumns:
        stated = self.stated.columns
        others = {"herd": settings.columns.herd, "date": settings.columns.date, "value": self.name}
        found = {
            role: other
            for role, other in others.items()
            if role not in stated.model_fields_set
            and table.has(other)
            and not (self.has_file and table.has(role))
        }
        return stated.model_copy(update=found)

    def read(self) -> Prepared[Factor]:
        table, columns = self.table, self.columns
        windowed = bool(self.stated.lags or self.stated.scan_lags)
        dated = windowed or table.has_role(columns, "date")
        roles = ["herd", "value"] + ["date"] * dated
        table.require({f"{self.key}.columns.{role}": getattr(columns, role) for role in roles})
        blank = table.missing(columns.value)
        table.drop(blank, "no value")
        self._drop_other_herds()
        if dated and not windowed and not self.has_file:
            labels = table.labels(columns.value)
            dated = bool(pd.Series(labels).groupby(self._herds()).nunique().max() > 1)
        factor = self._dated() if dated else self._constant()
        if dated and self.has_file and blank.any():
            self.warnings.append(
                f"{table.label} has {counted(int(blank.sum()), 'record')} without a value of "
                f"{self.name}, taken as no record."
            )
        notes = [f"{self.name}: {note}" for note in table.notes if self.has_file]
        if not dated:
            notes.append(f"{self.name} is constant for a herd.")
        flow = [
            FlowStep(step.step, step.rows, ": ".join(filter(None, [self.name, step.reason])))
            for step in table.flow()
        ]
        idle = idle_settings(table) if self.has_file else []
        return Prepared(factor, flow, notes, [*table.warnings, *idle, *self.warnings])

    def _herds(self) -> Array:
        return np.asarray(
            pd.Index(self.study.herds).get_indexer(self.table.text(self.columns.herd))
        )

    def _drop_other_herds(self) -> None:
        table, ids = self.table, self.table.text(self.columns.herd)
        other = self._herds() < 0
        if other.all():
            table.finish()
            found = f"has herds such as '{ids[0]}'" if len(ids) else "has no values"
            raise InputError(
                f"{table.label}: no record of {self.name} is of a tested herd. It {found}, and the "
                f"tests have '{self.study.herds[0]}'. Check `{self.key}.columns`, and write the "
                "ids alike."
            )
        strangers = sorted(set(ids[other]) - {None})
        tested = {fold(herd).lstrip("0") for herd in self.study.herds} if strangers else set()
        if alike := [f"'{herd}'" for herd in strangers if fold(herd).lstrip("0") in tested]:
            self.warnings.append(
                f"The records of {self.name} for {listing(alike)} were left out, though tested "
                "herds have the same ids but for case or leading zeros. Write the ids alike."
            )
        table.drop(other, "the herd has no test")

    def _covariate(self, dated: bool) -> Covariate:
        column, reference = self.columns.value, self.categorical.get(self.name)
        # Months without records are a level of their own, if the user names one that is not there.
        absent = (
            dated
            and reference is not None
            and fold(reference) not in map(fold, self.table.levels(column))
        )
        named = {column: None if absent else reference} if self.name in self.categorical else {}
        covariate = replace(read_covariate(self.table, column, named), name=self.name)
        if not absent:
            return covariate
        self.warnings.append(
            f"No record of {self.name} is '{reference}', so that reference level stands only for "
            "windows without records."
        )
        return Covariate(self.name, covariate.values + 1, (str(reference), *covariate.levels))

    def _constant(self) -> Factor:
        table, herd, covariate = self.table, self._herds(), self._covariate(dated=False)
        differs = pd.Series(covariate.values).groupby(herd).transform("nunique").to_numpy() > 1
        table.complain(
            differs,
            self.columns.value,
            f"the herd has different values and there are no dates; set `{self.key}.columns.date`, "
            "or keep one value a herd.",
        )
        table.finish()
        known, first = np.unique(herd, return_index=True)
        if len(lacking := np.delete(self.study.herds, known)):
            raise InputError(
                f"{table.label}: {self.name} is constant for a herd, but has no value for "
                f"{listing(lacking)}. Give every tested herd one. If these are dated events, set "
                f"`{self.key}.lags`."
            )
        return Factor(known, None, covariate.take(first))

    def _dated(self) -> Factor:
        table, study, stated = self.table, self.study, self.stated
        shortest, longest = stated.lag_range
        earliest = study.start + 1 - longest
        latest = study.start + study.months - 1 - shortest
        dates = table.dates(self.columns.date)
        month = month_number(dates)
        # Screening may date an infection in the very first month.
        outside = (month < earliest - 1) | (month > latest + study.forecast_months)
        table.drop(outside, "outside every window of lags")
        covariate = self._covariate(dated=True)
        table.finish()
        needed = f"its lags need {as_dates(earliest)} to {as_dates(latest)}"
        held = f"records of {self.name} run from {as_dates(month.min())} to {as_dates(month.max())}"
        if not len(table):
            raise InputError(f"{table.label}: {held}, but {needed}. Check the dates and the lags.")
        if covariate.levels and stated.aggregate not in ("sum", "last"):
            raise InputError(
                f"{self.key}.aggregate: {self.name} is a category, which has no "
                f"`{stated.aggregate}`. Leave it out for the commonest value, or write `last`."
            )
        if not self.has_file and stated.aggregate != "last":
            self.warnings.append(
                f"{self.name} is known only in months with a test, and other months count as "
                f"{covariate.levels[0] if covariate.levels else 0}. To carry a value forward, set "
                "lags: [0, 12] and aggregate: last."
            )
        elif max(month.min() - earliest, latest - month.max()) > _SILENT_MONTHS:
            self.warnings.append(f"The {held}, but {needed}. The rest count as without records.")
        herd, dates = self._herds(), dates[~outside]
        order = np.lexsort((covariate.values, dates, herd))
        month = month_number(dates[order]) - study.start
        lags = stated.lags or (0, 0)
        return Factor(herd[order], month, covariate.take(order), lags, stated.aggregate)
