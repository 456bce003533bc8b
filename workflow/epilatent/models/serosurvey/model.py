"""The serosurvey, assembled."""

from epilatent.modelling.model import Model
from epilatent.models.serosurvey import data, likelihood, simulate
from epilatent.models.serosurvey.programs import sampling
from epilatent.models.serosurvey.report import wording
from epilatent.models.serosurvey.settings import Settings

MODEL: Model[Settings, data.Survey] = Model(
    title="Serosurvey",
    unit="people",
    prepare=data.prepare,
    parameters=likelihood.parameters,
    program=sampling.program,
    log_likelihood=likelihood.log_likelihood,
    units=likelihood.units,
    outcomes=likelihood.outcomes,
    cost=lambda survey: survey.counts.size,
    statistics=simulate.statistics,
    replicates=simulate.replicates,
    simulator=simulate.SIMULATOR,
    wording=wording.WORDING,
    review=sampling.review,
    start=sampling.start,
    tuning=sampling.tuning,
)
