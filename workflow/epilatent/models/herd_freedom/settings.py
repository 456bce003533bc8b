"""The herd model's part of the config."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from epilatent.config.analysis import Analysis, ModelOptions
from epilatent.config.covariates import Categorical, CovariateDesign
from epilatent.config.priors import Priors, PriorSetting
from epilatent.config.read import Read
from epilatent.config.section import Joint, Label, Labels, Section
from epilatent.errors import suggest

LONGEST_LAG = 120
MOST_MONTHS = 1200


def _as_month(written: Any) -> str:
    found = re.fullmatch(r"(\d{4})-(0?[1-9]|1[0-2])(-\d\d?)?", str(written).strip())
    if not found:
        raise ValueError("write a month as year-month, such as 2024-10")
    return f"{found[1]}-{found[2]:0>2}"


def _as_pair(written: Any) -> Any:
    return [written, written] if type(written) is int else written


def _in_order(lags: tuple[int, int]) -> tuple[int, int]:
    if lags[0] > lags[1]:
        raise ValueError(f"give the shorter lag first, as in [{lags[1]}, {lags[0]}]")
    return lags


Month = Annotated[str, BeforeValidator(_as_month)]
Lag = Annotated[int, Field(ge=0, le=LONGEST_LAG)]
Lags = Annotated[
    tuple[Lag, Lag],
    BeforeValidator(_as_pair, json_schema_input_type=int | tuple[int, int]),
    AfterValidator(_in_order),
]
Aggregate = Literal["sum", "mean", "max", "any", "last"]


class Columns(Section):
    """A row for each test of a herd."""

    herd: Joint = "herd"
    """The herd's identifier, in one column or a list of them."""
    date: Label = "date"
    """The date of the test. Only its month is used."""
    result: Label = "result"
    """The result of a test of the whole herd."""
    test: Label = "test"
    """The name of the test. Without this column there is one test, `test`."""
    tested: Label = "tested"
    """With `positives`, in place of `result`: the number of animals sampled."""
    positives: Label = "positives"
    """The number of those animals that were positive."""


class FactorColumns(Section):
    """A row for each record of a risk factor."""

    herd: Label = "herd"
    """The herd's identifier. Failing that, the column named as in the test table."""
    date: Label = "date"
    """The record's date, found likewise. Without dates the factor is constant for a herd."""
    value: Label = "value"
    """A number or a category. Failing that, the column named after the factor."""


class RiskFactor(Section):
    """Something that changes a free herd's monthly chance of becoming infected."""

    data: str | None = None
    """The file of its records. Without one, the factor is a column of the test table."""
    columns: FactorColumns = Field(default_factory=FactorColumns)
    """Role: your column."""
    read: Read | None = None
    """What cannot be detected about its file. The analysis's own `read` is not applied to it."""
    lags: Lags | None = None
    """[a, b]: records from b to a months earlier act on a month. Default: the best window of
    `scan_lags`, or else [0, 0]."""
    aggregate: Aggregate = "sum"
    """How the numbers in that window become one. A category takes its commonest value, or with
    `last` its latest."""
    scan_lags: Lags | None = None
    """Screen every window within these lags by logistic regression, before any sampling."""

    @model_validator(mode="after")
    def _reads_its_own_file(self) -> Self:
        if self.read is not None and self.data is None:
            raise ValueError("`read` needs `data`: the test table follows the analysis's `read`")
        return self

    @property
    def lag_range(self) -> tuple[int, int]:
        """The shortest and the longest lag at which a record may be needed."""
        ends = [*(self.lags or ()), *(self.scan_lags or ())] or [0]
        return min(ends), max(ends)


class Options(ModelOptions):
    risk_factors: dict[Label, RiskFactor] = Field(default={}, max_length=30)
    """Name: risk factor. With any, `intercept` and `coefficient` replace `new_infection`."""
    categorical: Categorical = Field(default_factory=dict)
    """Risk factors that are categories though written as numbers, or a map from a factor to its
    reference level."""
    infection_time: Literal["first", "mid", "last"] = "mid"
    """For screening: the month, between two tests, at which a new infection is dated."""
    predict_month: Month | None = None
    """The month of the herds' probabilities, such as `2024-10`. Default: the last in the data.
    Later tests are left out."""
    max_months_untested: int | None = Field(None, ge=0)
    """Leave out a herd whose last test is more than so many months before the predicted one."""
    cutoff: float = Field(0.5, gt=0, lt=1)
    """A herd is classed as infected if its probability of infection is at least this."""
    forecast_months: int = Field(6, ge=1, le=60)
    """How many months ahead to forecast each herd, if it has no new test."""
    show_herds: Labels = Field(default=[], max_length=12)
    """The herds to draw. Default: four, from the least to the most likely to be infected."""

    @model_validator(mode="after")
    def _names_factors_well(self) -> Self:
        for name in self.risk_factors:
            if name == "data" or not re.fullmatch(r"\w[\w .-]*", name):
                raise ValueError(
                    f"a risk factor cannot be named '{name}'. Use letters, digits and _, and any "
                    "word but 'data'; its column is named in columns.value"
                )
        for name in sorted(self.categorical.keys() - self.risk_factors.keys()):
            raise ValueError(
                f"categorical names '{name}', which is not under risk_factors. "
                + suggest(name, self.risk_factors)
            )
        return self


class HerdPriors(Priors):
    initial_prevalence: PriorSetting = Field(default_factory=dict)
    """Chance that a herd is infected in the month of its first test. Default: uniform."""
    new_infection: PriorSetting = Field(default_factory=dict)
    """Monthly chance that a free herd becomes infected. Default: Beta(1, 10)."""
    persistence: PriorSetting = Field(default_factory=dict)
    """Monthly chance that an infected herd stays so. Default: Beta(10, 1)."""
    sensitivity: PriorSetting = Field(default_factory=dict)
    """By test: for a herd, or for an animal where animals are counted. Required."""
    specificity: PriorSetting = Field(default_factory=dict)
    """By test, likewise. Required."""
    within_herd_prevalence: PriorSetting = Field(default_factory=dict)
    """Share of an infected herd's animals that are infected. Default: uniform."""
    intercept: PriorSetting = Field(default_factory=dict)
    """Log odds of new infection when every risk factor is 0.
    Default: see [priors](priors.md#defaults)."""
    coefficient: PriorSetting = Field(default_factory=dict)
    """Log odds ratio for one unit or level of a risk factor.
    Default: see [priors](priors.md#defaults)."""


class FactorDesign(Section):
    """A risk factor to simulate: by default, purchases of a few animals."""

    chance: float = Field(0.15, gt=0, le=1)
    """The chance that a herd has a record in a month."""
    mean_count: float = Field(4.0, ge=1)
    """The mean of a record's value, which is a geometric count from 1."""
    value: CovariateDesign | None = None
    """A normal number or a category, in place of the count. If `shared`, it is constant for a
    herd."""


class Design(Section):
    """Rounds of a routine test, and a confirmatory test a month after each positive."""

    herds: int = Field(100, ge=1)
    """The number of herds."""
    months: int = Field(33, ge=1, le=MOST_MONTHS)
    """The length of the programme."""
    first_month: Month = "2022-01"
    """When it starts."""
    test: Label = "bulk_milk"
    """The name of the routine test."""
    interval: int = Field(6, ge=1)
    """Months from one round to the next."""
    spread: int = Field(2, ge=0)
    """A herd's test falls at random up to this many months after a round opens."""
    late_entry: float = Field(0.0, ge=0, le=1)
    """The share of herds that join at a round chosen at random."""
    confirmation: Label | None = "confirm"
    """The name of the confirmatory test, or `null` for none."""
    animals: int | None = Field(None, ge=1)
    """Animals sampled at each test. Default: each test gives one result for the herd."""
    risk_factors: dict[Label, FactorDesign] = Field(default={})
    """How to simulate each of `options.risk_factors`."""


class Settings(Analysis):
    """Each herd's probability of infection, from the records of a control programme."""

    model: Literal["herd_freedom"]
    columns: Columns = Field(default_factory=Columns)
    options: Options = Field(default_factory=Options)
    priors: HerdPriors = Field(default_factory=HerdPriors)
    truth: HerdPriors = Field(default_factory=HerdPriors)
    design: Design | None = None

    def files(self) -> dict[str, str]:
        factors = self.options.risk_factors
        found = super().files() | {name: one.data for name, one in factors.items() if one.data}
        for one in factors.values():
            found |= one.read.files() if one.read else {}
        return found
