"""The final size model, assembled."""

import numpy as np

from epilatent.modelling.model import Model
from epilatent.models.household_final_size import data, derived, simulate
from epilatent.models.household_final_size.likelihood import households
from epilatent.models.household_final_size.programs import sampling
from epilatent.models.household_final_size.report import cautions, tables, wording
from epilatent.models.household_final_size.settings import Settings
from epilatent.models.household_final_size.study import Study

MODEL: Model[Settings, Study] = Model(
    title="Household final size",
    unit="households",
    prepare=data.prepare,
    parameters=households.parameters,
    program=sampling.program,
    log_likelihood=households.log_likelihood,
    units=households.units,
    outcomes=lambda study: (np.arange(len(study)), study.cases),
    cost=households.cost,
    statistics=simulate.statistics,
    simulator=simulate.SIMULATOR,
    wording=wording.WORDING,
    centre=households.centre,
    review=cautions.review,
    start=sampling.start,
    tuning=sampling.tuning,
    derive=derived.derive,
    tables=tables.tables,
    doubts=lambda fit: cautions.doubts(fit.problem),
)
