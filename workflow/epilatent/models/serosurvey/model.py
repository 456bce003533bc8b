"""The serosurvey, assembled."""

from epilatent.models.base import Model
from epilatent.models.serosurvey import data, likelihood, programs, simulate, wording
from epilatent.models.serosurvey.settings import Settings

MODEL: Model[Settings, data.Survey] = Model(
    title="Serosurvey",
    unit="people",
    prepare=data.prepare,
    parameters=likelihood.parameters,
    program=programs.program,
    log_likelihood=likelihood.log_likelihood,
    units=likelihood.units,
    outcomes=likelihood.outcomes,
    cost=lambda survey: survey.counts.size,
    statistics=simulate.statistics,
    simulator=simulate.SIMULATOR,
    wording=wording.WORDING,
    review=programs.review,
    start=programs.start,
    tuning=programs.tuning,
)
