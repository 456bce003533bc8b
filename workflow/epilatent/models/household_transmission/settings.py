"""The household transmission model's part of the config."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from epilatent.config.analysis import Analysis, ModelOptions
from epilatent.config.covariates import Categorical, CovariateDesign
from epilatent.config.priors import Priors, PriorSetting
from epilatent.config.section import Joint, Label, Labels, Section, as_list
from epilatent.errors import suggest

MOST_MEMBERS = 100
MOST_DAYS = 3_650
EFFECTS = ("infectivity", "susceptibility", "community")

Days = Annotated[int, Field(ge=1, le=MOST_DAYS)]
Share = Annotated[float, Field(ge=0, le=1)]


class Columns(Section):
    """A row a person, the index case included."""

    household: Joint = "household"
    """The household's identifier: any text or number, in one column or a list of them."""
    member: Label = "member"
    """The person's number in the household, 0 for the index case. With `index`, any label."""
    index: Label = "index"
    """Yes for the index case and no for the others, in place of `member`."""
    infected: Label = "infected"
    """Whether the person was infected."""
    onset: Label = "onset"
    """The day of onset, as a number or a date. It may be missing for a contact."""
    end: Label = "end"
    """The contact's last day of follow-up. Not needed with `options.follow_up_days`."""
    size: Label = "size"
    """The number who live in the household. Without this column, the number of its rows."""
    count: Label | None = "count"
    """How many households this one stands for. With `null`, one."""


class Options(ModelOptions):
    infectivity: Labels = Field(default=[])
    """Covariates of a case that scale how much they transmit: columns, or `a:b` interactions."""
    susceptibility: Labels = Field(default=[])
    """Covariates of a contact that scale their hazard: columns, or `a:b` interactions."""
    community: Labels = Field(default=[])
    """Covariates of a contact that scale their hazard from the community alone."""
    categorical: Categorical = Field(default_factory=dict)
    """Numeric columns that are categories: a list, or a map from column to reference level."""
    serial_interval: Literal["influenza", "estimate"] | list[float] = "influenza"
    """The share of a case's transmission on each day after their onset: `influenza`,
    a list of weights from day 1, or `estimate` for a Weibull."""
    serial_interval_days: Days = 14
    """The last day of an estimated serial interval."""
    follow_up_days: Days | None = None
    """Days of follow-up after the index case's onset, for contacts who have no `end`."""

    @field_validator("serial_interval", mode="before")
    @classmethod
    def _is_a_name_or_weights(cls, written: Any) -> Any:
        names = ("influenza", "estimate")
        if isinstance(written, str) and written not in names:
            raise ValueError(f"there is no serial interval '{written}'. {suggest(written, names)}")
        if isinstance(written, str):
            return written
        try:
            weights = [float(weight) for weight in written] if type(written) is not dict else []
        except (TypeError, ValueError):
            weights = []
        if not (all(0 <= weight < math.inf for weight in weights) and sum(weights) > 0):
            raise ValueError(
                "give influenza, estimate, or a list of weights from day 1, such as "
                "[0.2, 0.5, 0.3]: none negative, and not all 0."
            )
        return weights

    @property
    def terms(self) -> list[str]:
        return self.infectivity + self.susceptibility + self.community

    @property
    def estimates_interval(self) -> bool:
        return self.serial_interval == "estimate"


class TransmissionPriors(Priors):
    community_rate: PriorSetting = Field(default_factory=dict)
    """Daily hazard of infection from outside the household. Default: half-normal, sd 0.1."""
    household_rate: PriorSetting = Field(default_factory=dict)
    """Hazard from one case over their whole infectious period. Default: half-normal, sd 1.5."""
    infectivity: PriorSetting = Field(default_factory=dict)
    """Log relative infectivity, by covariate.
    Default: see [priors](priors.md#defaults)."""
    susceptibility: PriorSetting = Field(default_factory=dict)
    """Log relative susceptibility, by covariate.
    Default: see [priors](priors.md#defaults)."""
    community: PriorSetting = Field(default_factory=dict)
    """Log relative hazard from the community, by covariate.
    Default: see [priors](priors.md#defaults)."""
    size_exponent: PriorSetting = Field(default_factory=dict)
    """The household rate is divided by (size − 1) to this power. Default: fixed at 0."""
    infectivity_sd: PriorSetting = Field(default_factory=dict)
    """Sd of log infectivity between cases. Default: fixed at 0."""
    si_shape: PriorSetting = Field(default_factory=dict)
    """Weibull shape of an estimated serial interval. Default: uniform(0.1, 10)."""
    si_scale: PriorSetting = Field(default_factory=dict)
    """Weibull scale of an estimated serial interval, in days. Default: uniform(0.1, 20)."""


class Design(Section):
    """Households that are each enrolled through one index case."""

    households: int = Field(400, ge=1, le=20_000_000)
    """The number of households."""
    sizes: dict[Annotated[int, Field(ge=2, le=MOST_MEMBERS)], Annotated[float, Field(gt=0)]] = (
        Field(default={3: 0.35, 4: 0.38, 5: 0.22, 6: 0.05}, min_length=1)
    )
    """Household size, the index case included: its relative frequency."""
    follow_up_days: Annotated[
        list[Days], BeforeValidator(as_list, json_schema_input_type=int | list[int])
    ] = Field(default=[])
    """Days of follow-up, or a list to draw each household's from.
    Default: `options.follow_up_days`, or else 10."""
    covariates: dict[Label, CovariateDesign] = Field(default={})
    """Column: its distribution."""
    missing_onsets: Share = 0.0
    """The share of infected contacts whose onset is not recorded."""
    missing_categories: dict[Label, Annotated[float, Field(ge=0, lt=1)]] = Field(default={})
    """Column: the share of people for whom it is not recorded."""

    @model_validator(mode="after")
    def _blanks_only_categories(self) -> Self:
        categories = [name for name, design in self.covariates.items() if design.levels]
        for name in sorted(self.missing_categories.keys() - set(categories)):
            raise ValueError(
                f"missing_categories names '{name}', which is not a covariate with levels. "
                + suggest(name, categories)
            )
        return self


class Settings(Analysis):
    """Who infects whom, day by day, in households enrolled through their first case."""

    model: Literal["household_transmission"]
    columns: Columns = Field(default_factory=Columns)
    options: Options = Field(default_factory=Options)
    priors: TransmissionPriors = Field(default_factory=TransmissionPriors)
    truth: TransmissionPriors = Field(default_factory=TransmissionPriors)
    design: Design | None = None
