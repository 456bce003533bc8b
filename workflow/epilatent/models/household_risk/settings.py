"""The household risk model's part of the config."""

from typing import Literal, Self

from pydantic import Field, PositiveInt, field_validator, model_validator

from epilatent.config.analysis import Analysis, ModelOptions
from epilatent.config.covariates import Categorical, CovariateDesign
from epilatent.config.priors import Priors, PriorSetting
from epilatent.config.section import Joint, Label, Labels, Section


class Columns(Section):
    """A row a contact."""

    outcome: Label = "outcome"
    """Whether the contact tested positive."""
    household: Joint | None = "household"
    """The household's id. Without this column, or with `null`, there is no household effect."""
    count: Label | None = "count"
    """How many contacts a row stands for; or how many households, if all the rows of each have the
    same count. With `null`, one."""


class Options(ModelOptions):
    predictors: Labels = Field(default=[])
    """Columns that bear on the risk from the household, and interactions such as `age:sex`."""
    categorical: Categorical = Field(default_factory=dict)
    """Numeric columns that are categories: a list, or a map from column to reference level.
    Text columns always are. The reference defaults to the first level in order."""

    @field_validator("predictors")
    @classmethod
    def _names_each_term_once(cls, terms: list[str]) -> list[str]:
        seen = set()
        for term in terms:
            parts = tuple(sorted(part.strip().casefold() for part in term.split(":")))
            if not all(parts):
                raise ValueError(f"'{term}' is neither a column nor an interaction such as a:b")
            if parts in seen:
                raise ValueError(f"'{term}' is listed twice")
            seen.add(parts)
        return terms


class RiskPriors(Priors):
    intercept: PriorSetting = Field(default_factory=dict)
    """Log odds of infection by the household when every predictor is 0.
    Default: see [priors](priors.md#defaults)."""
    coefficient: PriorSetting = Field(default_factory=dict)
    """Log odds ratio for one unit of each predictor.
    Default: see [priors](priors.md#defaults)."""
    household_sd: PriorSetting = Field(default_factory=dict)
    """Standard deviation of the log odds between households. Default: half-normal, sd 1."""
    community_risk: PriorSetting = Field(default_factory=dict)
    """Chance of infection from outside the household.
    Default: logit-normal, mean −1, sd 1.5."""
    overall_risk: PriorSetting = Field(default_factory=dict)
    """Chance of a positive result, used only for `household_risk`. Default: Beta(1.2, 1.2)."""
    sensitivity: PriorSetting = Field(default_factory=dict)
    """Of the test. Default: 1."""
    specificity: PriorSetting = Field(default_factory=dict)
    """Of the test. Default: 1."""


class Design(Section):
    contacts: PositiveInt = 800
    """The number of contacts."""
    households: PositiveInt | None = 108
    """The number of households that they are spread over at random, or `null` for none."""
    covariates: dict[Label, CovariateDesign] = Field(default={})
    """Column: how it is distributed. A predictor that is left out is standard normal."""

    @model_validator(mode="after")
    def _fills_every_household(self) -> Self:
        if self.households and self.households > self.contacts:
            raise ValueError(
                f"{self.contacts:,} contacts cannot fill {self.households:,} households. "
                "Set fewer households, or more contacts"
            )
        return self


class Settings(Analysis):
    """Infection from the household or from the community, told apart from final outcomes."""

    model: Literal["household_risk"]
    columns: Columns = Field(default_factory=Columns)
    options: Options = Field(default_factory=Options)
    priors: RiskPriors = Field(default_factory=RiskPriors)
    truth: RiskPriors = Field(default_factory=RiskPriors)
    design: Design | None = None
