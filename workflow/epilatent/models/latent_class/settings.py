"""The latent class model's part of the config."""

from typing import Annotated, Any, Literal

from pydantic import Field, PositiveInt, field_validator, model_validator

from epilatent.config.analysis import Analysis, ModelOptions
from epilatent.config.priors import Priors, PriorSetting, fold_labelled_keys
from epilatent.config.section import Label, Labels, Section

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
    population: Label | None = "population"
    """The population of each row. Without this column, or with `null`, there is one."""
    count: Label | None = "count"
    """How many subjects a row stands for. Without this column, or with `null`, one."""

    _check_tests = field_validator("tests")(_checked_tests)


class Options(ModelOptions):
    dependence: Literal["none", "covariance", "random_effect"] = "none"
    """How the tests depend on each other among the infected and among the uninfected."""
    pairs: list[tuple[Label, Label]] = Field(default=[])
    """For `covariance`: the pairs of tests that covary, as `[[a, b]]`. Default: the only pair."""
    quadrature_points: int = Field(20, ge=2, le=MAX_QUADRATURE_POINTS)
    """For `random_effect`: the Gauss–Hermite points that integrate the effect out."""
    shared_loading: bool = False
    """For `random_effect`: whether the infected and the uninfected have one loading."""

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

    _check_tests = field_validator("tests")(_checked_tests)


class Settings(Analysis):
    """The accuracy of tests, and prevalence, when no test is a gold standard."""

    model: Literal["latent_class"]
    columns: Columns = Field(default_factory=Columns)
    options: Options = Field(default_factory=Options)
    priors: LatentClassPriors = Field(default_factory=LatentClassPriors)
    truth: LatentClassPriors = Field(default_factory=LatentClassPriors)
    design: Design | None = None

    def program(self) -> str:
        dependence = self.options.dependence
        return "independent" if dependence == "none" else dependence
