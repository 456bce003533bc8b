"""The latent class model, assembled."""

from epilatent.models.base import Model
from epilatent.models.latent_class import (
    cautions,
    data,
    derived,
    labelling,
    likelihood,
    parameters,
    programs,
    review,
    simulate,
    starts,
    statistics,
    tables,
    wording,
)
from epilatent.models.latent_class.settings import Settings
from epilatent.models.latent_class.study import Study

MODEL: Model[Settings, Study] = Model(
    title="Latent class",
    unit="subjects",
    prepare=data.prepare,
    parameters=parameters.parameters,
    program=programs.program,
    log_likelihood=likelihood.log_likelihood,
    units=likelihood.units,
    outcomes=likelihood.outcomes,
    cost=likelihood.cost,
    statistics=statistics.statistics,
    simulator=simulate.SIMULATOR,
    wording=wording.WORDING,
    review=review.review,
    start=starts.start,
    tuning=programs.tuning,
    tidy=labelling.tidy,
    derive=derived.derive,
    tables=tables.tables,
    warnings=cautions.warnings,
)
