"""The serosurvey's part of the config."""

from typing import Literal

from pydantic import Field, PositiveInt

from epilatent.config.analysis import Analysis, ModelOptions
from epilatent.config.priors import Priors, PriorSetting
from epilatent.config.section import Joint, Label, Section


class Columns(Section):
    """Four counts a site, or a row a person with `test` and `symptoms`."""

    site: Joint = "site"
    """The place or group, in one column or a list of them. Without this column there is one site,
    `all`."""
    pos_symptomatic: Label = "pos_symptomatic"
    """Count who tested positive and had symptoms."""
    pos_asymptomatic: Label = "pos_asymptomatic"
    """Count who tested positive and had none."""
    neg_symptomatic: Label = "neg_symptomatic"
    """Count who tested negative and had symptoms."""
    neg_asymptomatic: Label = "neg_asymptomatic"
    """Count who tested negative and had none."""
    test: Label = "test"
    """A person's test result."""
    symptoms: Label = "symptoms"
    """Whether that person had symptoms."""
    count: Label | None = "count"
    """How many people a row with `test` and `symptoms` stands for. With `null`, one."""


class Options(ModelOptions):
    symptom_overlap: bool = True
    """Whether one person can have symptoms from both the infection and another cause."""
    shared_test: bool = False
    """Whether all sites share one sensitivity and one specificity."""


class SurveyPriors(Priors):
    p_infected: PriorSetting = Field(default_factory=dict)
    """Share of people infected, by site. Default: uniform."""
    p_symptomatic: PriorSetting = Field(default_factory=dict)
    """Share of infections that cause symptoms, by site. Default: uniform."""
    p_background: PriorSetting = Field(default_factory=dict)
    """Chance of such symptoms from other causes, by site. Default: uniform."""
    sensitivity: PriorSetting = Field(default_factory=dict)
    """Of the test, by site unless it is shared. Required."""
    specificity: PriorSetting = Field(default_factory=dict)
    """Of the test, by site unless it is shared. Required."""


class Design(Section):
    people: dict[Label, PositiveInt] = Field(min_length=1)
    """Site: the number of people surveyed."""


class Settings(Analysis):
    """The share of infections that cause symptoms, when the test errs."""

    model: Literal["serosurvey"]
    columns: Columns = Field(default_factory=Columns)
    options: Options = Field(default_factory=Options)
    priors: SurveyPriors = Field(default_factory=SurveyPriors)
    truth: SurveyPriors = Field(default_factory=SurveyPriors)
    design: Design | None = None
