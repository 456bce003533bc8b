"""The final size model's part of the config."""

from typing import Annotated, Literal

from pydantic import Field

from epilatent.config.analysis import Analysis, ModelOptions
from epilatent.config.covariates import Categorical, CovariateDesign
from epilatent.config.priors import Priors, PriorSetting
from epilatent.config.section import Joint, Label, Labels, Section

MOST_MEMBERS = 30
EFFECTS = ("community", "susceptibility", "infectivity")


class Columns(Section):
    """A row a person; or a row for each `size` and number of `cases`."""

    household: Joint = "household"
    """The household's identifier, in one column or a list of them."""
    infected: Label = "infected"
    """The person's result. It may be missing."""
    primary: Label | None = "primary"
    """Yes for a case who brought the infection in, and is not at risk. Optional."""
    count: Label | None = "count"
    """How many households are like this one. With `null`, one."""
    size: Label = "size"
    """In a table: the number of members at risk."""
    cases: Label = "cases"
    """In a table: how many of them were infected."""
    primaries: Label | None = "primaries"
    """In a table: the number of primary cases, besides `size`. Optional."""


class Options(ModelOptions):
    community: Labels = Field(default=[])
    """Covariates that scale a member's hazard from the community: columns, or `a:b`."""
    susceptibility: Labels = Field(default=[])
    """Covariates that scale a member's hazard from every source."""
    infectivity: Labels = Field(default=[])
    """Covariates that scale how much a case transmits."""
    categorical: Categorical = Field(default_factory=dict)
    """Numeric columns that are categories: a list, or a map from column to reference level."""
    at_least_one_case: bool = False
    """Whether a household with no primary case was included only if somebody in it was positive."""

    @property
    def terms(self) -> dict[str, list[str]]:
        return {name: list(dict.fromkeys(getattr(self, name))) for name in EFFECTS}


class FinalSizePriors(Priors):
    p_community: PriorSetting = Field(default_factory=dict)
    """Chance of infection from outside the household over the whole period. Default: uniform."""
    p_household: PriorSetting = Field(default_factory=dict)
    """Chance that one case infects a given member. Default: uniform."""
    community: PriorSetting = Field(default_factory=dict)
    """Log relative hazard from the community, by covariate.
    Default: see [priors](priors.md#defaults)."""
    susceptibility: PriorSetting = Field(default_factory=dict)
    """Log relative susceptibility, by covariate. Default: see [priors](priors.md#defaults)."""
    infectivity: PriorSetting = Field(default_factory=dict)
    """Log relative infectivity, by covariate. Default: see [priors](priors.md#defaults)."""
    size_exponent: PriorSetting = Field(default_factory=dict)
    """The hazard from a case is divided by (members − 1) to this power. Default: fixed at 0."""
    infectivity_cv: PriorSetting = Field(default_factory=dict)
    """Coefficient of variation of infectivity between cases. Default: fixed at 0."""
    sensitivity: PriorSetting = Field(default_factory=dict)
    """Of the test. Default: 1."""
    specificity: PriorSetting = Field(default_factory=dict)
    """Of the test. Default: 1."""


class Design(Section):
    households: int = Field(300, ge=1, le=2_000_000)
    """The number of households."""
    sizes: dict[Annotated[int, Field(ge=1, le=MOST_MEMBERS)], Annotated[float, Field(gt=0)]] = (
        Field(default={1: 0.2, 2: 0.3, 3: 0.2, 4: 0.2, 5: 0.1}, min_length=1)
    )
    """Members at risk: the relative frequency of such households."""
    primaries: int = Field(0, ge=0, lt=MOST_MEMBERS)
    """Primary cases in each household, besides those at risk."""
    covariates: dict[Label, CovariateDesign] = Field(default={})
    """Column: its distribution. One that is left out is standard normal."""
    missing: float = Field(0, ge=0, lt=1)
    """The chance that a member has no result."""


class Settings(Analysis):
    """Transmission in the household and from the community, from who was infected in the end."""

    model: Literal["household_final_size"]
    columns: Columns = Field(default_factory=Columns)
    options: Options = Field(default_factory=Options)
    priors: FinalSizePriors = Field(default_factory=FinalSizePriors)
    truth: FinalSizePriors = Field(default_factory=FinalSizePriors)
    design: Design | None = None
