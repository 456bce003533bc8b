"""A user's own program, as a model."""

from epilatent.modelling.model import Model
from epilatent.models.custom import data, derived
from epilatent.models.custom.programs import sampling
from epilatent.models.custom.report import wording
from epilatent.models.custom.settings import Settings

MODEL: Model[Settings, data.Study] = Model(
    title="Your own program",
    unit="observations",
    prepare=data.prepare,
    parameters=sampling.parameters,
    passes_priors=True,
    program=sampling.program,
    log_likelihood=derived.log_likelihood,
    units=derived.units,
    cost=lambda study: study.pointwise,
    replicates=derived.replicates,
    unchecked=derived.unchecked,
    complete=derived.complete,
    wording=wording.WORDING,
    review=sampling.review,
    start=lambda problem, rng: {},
    tuning=sampling.tuning,
    derive=derived.derive,
    warnings=wording.warnings,
)
