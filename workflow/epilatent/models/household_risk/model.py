"""The household risk model, assembled."""

from epilatent.models.base import Model
from epilatent.models.household_risk import (
    cautions,
    data,
    derived,
    likelihood,
    programs,
    simulate,
    tables,
    wording,
)
from epilatent.models.household_risk.settings import Settings
from epilatent.models.household_risk.study import Contacts

MODEL: Model[Settings, Contacts] = Model(
    title="Household or community infection",
    unit="contacts",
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
    review=cautions.review,
    start=programs.start,
    tuning=programs.tuning,
    tidy=programs.tidy,
    derive=derived.derive,
    tables=tables.tables,
    warnings=cautions.warnings,
)
