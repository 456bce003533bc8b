"""The household risk model, assembled."""

from epilatent.modelling.model import Model
from epilatent.models.household_risk import data, derived, likelihood, simulate
from epilatent.models.household_risk.programs import sampling
from epilatent.models.household_risk.report import cautions, tables, wording
from epilatent.models.household_risk.settings import Settings
from epilatent.models.household_risk.study import Contacts

MODEL: Model[Settings, Contacts] = Model(
    title="Household or community infection",
    unit="contacts",
    prepare=data.prepare,
    parameters=likelihood.parameters,
    program=sampling.program,
    log_likelihood=likelihood.log_likelihood,
    units=likelihood.units,
    outcomes=likelihood.outcomes,
    cost=likelihood.cost,
    statistics=simulate.statistics,
    simulator=simulate.SIMULATOR,
    wording=wording.WORDING,
    centre=likelihood.centre,
    review=cautions.review,
    start=sampling.start,
    tuning=sampling.tuning,
    tidy=sampling.tidy,
    derive=derived.derive,
    tables=tables.tables,
    doubts=cautions.doubts,
    warnings=cautions.warnings,
)
