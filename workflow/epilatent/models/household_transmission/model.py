"""The household transmission model, assembled."""

from epilatent.models.base import Model
from epilatent.models.household_transmission import (
    data,
    likelihood,
    programs,
    simulate,
    tables,
    wording,
)
from epilatent.models.household_transmission.settings import Settings
from epilatent.models.household_transmission.study import Study

MODEL: Model[Settings, Study] = Model(
    title="Household transmission",
    unit="households",
    prepare=data.prepare,
    parameters=likelihood.parameters,
    program=programs.program,
    log_likelihood=likelihood.log_likelihood,
    units=likelihood.units,
    outcomes=likelihood.outcomes,
    cost=likelihood.cost,
    statistics=simulate.statistics,
    simulator=simulate.SIMULATOR,
    wording=wording.WORDING,
    review=programs.review,
    start=programs.start,
    tuning=programs.tuning,
    derive=likelihood.derive,
    tables=tables.tables,
    warnings=wording.warnings,
)
