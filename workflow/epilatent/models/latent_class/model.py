"""The latent class model, assembled."""

from epilatent.modelling.model import Model
from epilatent.models.latent_class import derived, simulate, statistics
from epilatent.models.latent_class.data import prepare
from epilatent.models.latent_class.likelihood import patterns
from epilatent.models.latent_class.priors import labelling, parameters
from epilatent.models.latent_class.programs import sampling, starts
from epilatent.models.latent_class.report import cautions, review, tables, wording
from epilatent.models.latent_class.settings import Settings
from epilatent.models.latent_class.study import Study

MODEL: Model[Settings, Study] = Model(
    title="Latent class",
    unit="subjects",
    prepare=prepare.prepare,
    parameters=parameters.parameters,
    program=sampling.program,
    log_likelihood=patterns.log_likelihood,
    units=patterns.units,
    outcomes=patterns.outcomes,
    cost=patterns.cost,
    statistics=statistics.statistics,
    simulator=simulate.SIMULATOR,
    wording=wording.WORDING,
    centre=parameters.centre,
    review=review.review,
    start=starts.start,
    tuning=sampling.tuning,
    tidy=labelling.tidy,
    orient=labelling.orient,
    derive=derived.derive,
    tables=tables.tables,
    doubts=cautions.doubts,
    warnings=cautions.warnings,
)
