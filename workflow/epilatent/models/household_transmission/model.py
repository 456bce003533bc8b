"""The household transmission model, assembled."""

from epilatent.modelling.model import Model
from epilatent.models.household_transmission import derived, likelihood, simulate
from epilatent.models.household_transmission.data import prepare
from epilatent.models.household_transmission.data.study import Study
from epilatent.models.household_transmission.programs import sampling
from epilatent.models.household_transmission.report import cautions, tables, wording
from epilatent.models.household_transmission.settings import Settings

MODEL: Model[Settings, Study] = Model(
    title="Household transmission",
    unit="households",
    prepare=prepare.prepare,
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
    review=sampling.review,
    start=sampling.start,
    tuning=sampling.tuning,
    derive=derived.derive,
    tables=tables.tables,
    doubts=lambda fit: cautions.levels_without_cases(fit.problem),
    warnings=wording.warnings,
)
