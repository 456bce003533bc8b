"""The herd model, assembled."""

from epilatent.models.base import Model
from epilatent.models.herd_freedom import (
    data,
    likelihood,
    outputs,
    programs,
    simulate,
    statistics,
    wording,
)
from epilatent.models.herd_freedom.settings import Settings
from epilatent.models.herd_freedom.study import Programme

MODEL: Model[Settings, Programme] = Model(
    title="Herd freedom from infection",
    unit="herds",
    prepare=data.prepare,
    parameters=likelihood.parameters,
    program=programs.program,
    log_likelihood=likelihood.log_likelihood,
    units=likelihood.units,
    outcomes=likelihood.outcomes,
    cost=lambda study: len(study.herds) * study.months,
    statistics=statistics.statistics,
    simulator=simulate.SIMULATOR,
    wording=wording.WORDING,
    review=programs.review,
    start=programs.start,
    tuning=programs.tuning,
    derive=outputs.derive,
    tables=outputs.tables,
    warnings=outputs.warnings,
)
