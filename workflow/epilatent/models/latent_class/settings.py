"""The latent class model's part of the config."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PositiveInt, field_validator, model_validator

from epilatent.config.analysis import Analysis, ModelOptions
from epilatent.config.covariates import Categorical, CovariateDesign
from epilatent.config.priors import Priors, PriorSetting, fold_labelled_keys
from epilatent.config.read import Read
from epilatent.config.section import Joint, Label, Labels, Section, as_list

MAX_TESTS = 30
MAX_LINKED_TESTS = 8
"""In one group of overlapping pairs, each of whose 2^n patterns is kept non-negative."""
MAX_POPULATIONS = 1_000
MAX_QUADRATURE_POINTS = 200

CLASSES = ("infected", "uninfected")

Headcount = Annotated[int, Field(ge=0, le=20_000_000)]


def _checked_tests(tests: list[str]) -> list[str]:
    if len(tests) > MAX_TESTS:
        raise ValueError(f"{len(tests)} tests is past the limit of {MAX_TESTS}. Leave some out")
    folded = [test.strip().casefold() for test in tests]
    for test, name in zip(tests, folded, strict=True):
        if folded.count(name) > 1:
            raise ValueError(f"'{test}' is listed twice. Remove one")
    return tests


class Columns(Section):
    """A row a subject, a row a pattern with `count`, or columns such as `n11 n10 n01 n00`."""

    tests: Labels = Field(default=[])
    """The column of each test, up to 30. For `n11 n10 …`, names in the order of the digits."""
    population: Joint | None = "population"
    """The population of each row, in one column or a list of them. Without this column, or with
    `null`, there is one."""
    count: Label | None = "count"
    """How many subjects a row stands for. Without this column, or with `null`, one."""
    positives: Label = "positives"
    """For one test, with `tested` in place of a result: how many were positive."""
    tested: Label = "tested"
    """How many were tested."""

    _check_tests = field_validator("tests")(_checked_tests)


class Poststratify(Section):
    """The population that the estimate is wanted for."""

    data: str
    """A file with a row for each kind of person: the predictors, and any of the clusters."""
    count: Label = "count"
    """Its column of counts or weights."""
    read: Read = Field(default_factory=Read)
    """What cannot be detected about that file. The analysis's own `read` is not applied to it."""


class Options(ModelOptions):
    dependence: Literal["none", "covariance", "random_effect"] = "none"
    """How the tests depend on each other among the infected and among the uninfected."""
    pairs: list[tuple[Label, Label]] = Field(default=[])
    """For `covariance`: the pairs of tests that covary, as `[[a, b]]`. Default: the only pair."""
    quadrature_points: int = Field(20, ge=2, le=MAX_QUADRATURE_POINTS)
    """For `random_effect`: the Gauss–Hermite points that integrate the effect out."""
    shared_loading: bool = False
    """For `random_effect`: whether the infected and the uninfected have one loading."""
    negative_covariance: bool = False
    """For `covariance`: whether it may be below 0."""
    predictors: Labels = Field(default=[])
    """Columns that bear on prevalence, and interactions such as `age:sex`."""
    categorical: Categorical = Field(default_factory=dict)
    """Numeric columns that are categories: a list, or a map from column to reference level."""
    clusters: Annotated[
        list[Joint], BeforeValidator(as_list, json_schema_input_type=str | list[str | list[str]])
    ] = Field(default=[], max_length=5)
    """Columns such as herd or district, whose levels differ in prevalence at random."""
    poststratify: Poststratify | None = None
    """Also estimate the prevalence in a population of known make-up."""
    accuracy_by: dict[Label, Joint] = Field(default={})
    """Test: the column by whose levels its sensitivity and specificity differ."""

    @property
    def has_regression(self) -> bool:
        return bool(self.predictors or self.clusters or self.poststratify)

    @field_validator("pairs", mode="before")
    @classmethod
    def _read_one_pair(cls, written: Any) -> Any:
        """Let `[a, b]` stand for `[[a, b]]`."""
        is_flat = isinstance(written, list) and not any(
            isinstance(item, list | tuple) for item in written
        )
        return [written] if is_flat and written else written


class LatentClassPriors(Priors):
    prevalence: PriorSetting = Field(default_factory=dict)
    """Share of subjects infected, by population if there are several. Default: uniform."""
    intercept: PriorSetting = Field(default_factory=dict)
    """With predictors or clusters, in place of `prevalence`: the log odds of infection when every
    predictor is 0. Default: see [priors](priors.md#defaults)."""
    coefficient: PriorSetting = Field(default_factory=dict)
    """Log odds ratio for one unit or level of each predictor.
    Default: see [priors](priors.md#defaults)."""
    cluster_sd: PriorSetting = Field(default_factory=dict)
    """Standard deviation of the log odds, by cluster column. Default: half-normal, sd 1."""
    sensitivity: PriorSetting = Field(default_factory=dict)
    """Chance of a positive result in the infected, by test. Default: uniform."""
    specificity: PriorSetting = Field(default_factory=dict)
    """Chance of a negative result in the uninfected, by test. Default: uniform."""
    loading: PriorSetting = Field(default_factory=dict)
    """For `random_effect`: its size in the `infected` and `uninfected`. Default: half-normal(1)."""
    dependence_infected: PriorSetting = Field(default_factory=dict)
    """For `covariance`: a pair's covariance in the infected, as a share of the largest that the
    two sensitivities allow. By pair, as `a,b`. Default: uniform."""
    dependence_uninfected: PriorSetting = Field(default_factory=dict)
    """The same in the uninfected, with the two specificities. Default: uniform."""

    @model_validator(mode="before")
    @classmethod
    def _read_zero_covariance(cls, written: Any) -> Any:
        """A covariance of 0 is a share of 0. Any other depends on the accuracies."""
        if not isinstance(written, dict):
            return written
        written = fold_labelled_keys(written)
        for status in CLASSES:
            covariance, share = f"covariance_{status}", f"dependence_{status}"
            if covariance not in written:
                continue
            given = written.pop(covariance)
            values = given.values() if isinstance(given, dict) else [given]
            if share in written or any(value != 0 for value in values):
                raise ValueError(
                    f"the range of {covariance} depends on the tests' accuracy, so it can only "
                    f"be fixed at 0. Give {share} instead: the covariance as a share, from 0 "
                    "to 1, of its upper bound"
                )
            written[share] = given
        return written


class Design(Section):
    tests: Labels = Field(default=[])
    """The names of the tests. Default: `columns.tests`, or else `test1` to `test3`."""
    subjects: PositiveInt | dict[Label, Headcount] = 500
    """The number of subjects, or population: its number of subjects."""
    missing: float = Field(0, ge=0, lt=1)
    """The chance that any one result is missing. Every subject has at least one."""
    covariates: dict[Label, CovariateDesign] = Field(default={})
    """Column: how it is distributed. A predictor that is left out is standard normal. One that is
    `shared` is the same within the smallest clusters."""
    clusters: dict[Label, PositiveInt] = Field(default={})
    """Cluster column: its number of clusters, of equal size. More are nested in fewer."""

    _check_tests = field_validator("tests")(_checked_tests)


class Settings(Analysis):
    """The accuracy of tests, and prevalence, when no test is a gold standard."""

    model: Literal["latent_class"]
    columns: Columns = Field(default_factory=Columns)
    options: Options = Field(default_factory=Options)
    priors: LatentClassPriors = Field(default_factory=LatentClassPriors)
    truth: LatentClassPriors = Field(default_factory=LatentClassPriors)
    design: Design | None = None

    def files(self) -> dict[str, str]:
        census = self.options.poststratify
        return super().files() | (
            {"poststratify": census.data} | census.read.files() if census else {}
        )

    def program(self) -> str:
        dependence = self.options.dependence
        return "independent" if dependence == "none" else dependence
