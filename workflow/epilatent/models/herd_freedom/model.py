"""The herd model, assembled."""

from epilatent.modelling.model import Model
from epilatent.models.herd_freedom import derived, likelihood, simulate, statistics
from epilatent.models.herd_freedom.data import prepare
from epilatent.models.herd_freedom.data.study import Programme
from epilatent.models.herd_freedom.programs import sampling
from epilatent.models.herd_freedom.report import tables, wording
from epilatent.models.herd_freedom.settings import Settings

MODEL: Model[Settings, Programme] = Model(
    title="Herd freedom from infection",
    unit="herds",
    prepare=prepare.prepare,
    parameters=likelihood.parameters,
    program=sampling.program,
    log_likelihood=likelihood.log_likelihood,
    units=likelihood.units,
    outcomes=likelihood.outcomes,
    cost=lambda study: len(study.herds) * study.months,
    statistics=statistics.statistics,
    simulator=simulate.SIMULATOR,
    wording=wording.WORDING,
    centre=likelihood.centre,
    review=sampling.review,
    start=sampling.start,
    tuning=sampling.tuning,
    derive=derived.derive,
    tables=tables.tables,
    doubts=tables.warnings,
)
