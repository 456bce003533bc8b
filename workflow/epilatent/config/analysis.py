"""One analysis: the settings that every model shares."""

from pathlib import Path, PurePath
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, PositiveInt, field_validator, model_validator

from epilatent.config.priors import Priors
from epilatent.config.read import Read
from epilatent.config.sampling import Checks, Convergence, Sampling
from epilatent.config.section import Label, Section, as_list, refuse_choices
from epilatent.paths import PACKAGE

EngineName = Literal["stan", "jags", "cmdstan"]

PRESENTATION: dict[str, Any] = {
    **dict.fromkeys(
        ["title", "labels", "figures", "simulated", "published", "notebooks", "batch_size"], True
    ),
    "convergence": {"on_failure"},
}
"""Settings that no fit may read, so that changing one never samples again."""


class Planning(Section):
    """Simulate from `truth` and refit, over a range of study sizes."""

    sizes: list[PositiveInt] = Field(min_length=1, max_length=100)
    """Study sizes, in the model's unit: people, subjects, households or herds."""
    replicates: int = Field(100, ge=2, le=100_000)
    """Simulated studies of each size."""
    detect: dict[str, float] = Field(default_factory=dict)
    """Parameter: the value that its interval should exclude. Default: 0 for every effect."""


class Calibration(Section):
    """Simulation-based calibration."""

    replicates: int = Field(200, ge=20, le=100_000)
    """Data sets simulated from the priors."""
    size: PositiveInt | None = None
    """Size of each, in the model's unit. Default: that of the data or design."""


class Figures(Section):
    """For a journal. Changing these never refits."""

    formats: Annotated[list[Literal["png", "pdf", "svg", "tiff"]], BeforeValidator(as_list)] = (
        Field(["png", "pdf"], min_length=1)
    )
    """Of `png`, `pdf`, `svg` and `tiff`. A PNG is always made too, for the report."""
    dpi: int = Field(200, ge=50, le=1200)
    """Dots an inch, for PNG and TIFF."""
    width_mm: float | None = Field(None, ge=60, le=500)
    """The width of every figure. Text keeps its size. Default: about 183."""


class ModelOptions(Section):
    """The options that every model has."""

    default_priors: Literal["scaled", "peer"] = "scaled"
    """`scaled`: weakly informative, on centred and scaled covariates. `peer`: those of the R
    package that the model replaces, as in release 1."""


class Analysis(Section):
    """One analysis. A model's subclass narrows columns, options, priors, truth and design."""

    can_simulate: ClassVar[bool] = True

    model: str
    """Which model to fit."""
    title: str | None = None
    """The report's title. Default: the analysis's name."""
    labels: dict[Label, Label] = Field(default_factory=dict)
    """A test, column, level or grid value: how the report and figures show it."""
    figures: Figures = Field(default_factory=Figures)
    """How figures are saved."""
    engine: Annotated[
        list[EngineName],
        BeforeValidator(as_list, json_schema_input_type=EngineName | list[EngineName]),
    ] = Field(["stan"], min_length=1)
    """The sampler, or a list of them to fit on each and compare."""
    data: str | list[str] | None = None
    """The data file, relative to the working directory. A list is stacked, and a new column
    `source` names each row's file."""
    simulated: bool = False
    """Whether the data are simulated. The report then says so."""
    columns: Section = Field(default_factory=Section)
    """Role: your column. A role defaults to the column of its own name."""
    read: Read = Field(default_factory=Read)
    """What cannot be detected about the data file."""
    options: ModelOptions = Field(default_factory=ModelOptions)
    """The model's options."""
    priors: Priors = Field(default_factory=Priors)
    """Parameter: prior."""
    grid: dict[str, Any] = Field(default_factory=dict)
    """Dotted key under priors, options or read: its values. Every combination is fitted."""
    sampling: Sampling = Field(default_factory=Sampling)
    """Overrides the top-level `sampling`, key by key."""
    convergence: Convergence = Field(default_factory=Convergence)
    """Overrides the top-level `convergence`, key by key."""
    checks: Checks = Field(default_factory=Checks)
    """Overrides the top-level `checks`, key by key."""
    batch_size: PositiveInt | None = None
    """Most fits in one job. Default: from the size of the data and grid. It changes no result."""
    published: dict[str, tuple[float, float, float]] = Field(default_factory=dict)
    """Parameter: [median, lower, upper] from a paper, set beside ours in the results."""
    notebooks: Annotated[
        list[str], BeforeValidator(as_list, json_schema_input_type=str | list[str])
    ] = Field(default_factory=list)
    """Your own notebooks, run after the fit with the results' path as the parameter `folder`."""
    truth: Priors = Field(default_factory=Priors)
    """Parameter: true value to simulate from. A distribution is drawn anew for each data set."""
    design: Section | None = None
    """A study design to simulate on, in place of the design of `data`."""
    planning: Planning | None = None
    """Settings of the `planning` target."""
    calibration: Calibration | None = None
    """Settings of the `calibration` target."""

    _refuse_choices = model_validator(mode="before")(refuse_choices)

    @model_validator(mode="after")
    def _names_each_engine_once(self) -> Self:
        if len(set(self.engine)) < len(self.engine):
            raise ValueError("engine names the same engine twice")
        return self

    @field_validator("notebooks")
    @classmethod
    def _are_distinct_notebooks(cls, paths: list[str]) -> list[str]:
        names = [PurePath(path).name.casefold() for path in paths]
        for path, name in zip(paths, names, strict=True):
            if not name.endswith(".ipynb"):
                raise ValueError(f"'{path}' is not a Jupyter notebook. Name an .ipynb file")
            if names.count(name) > 1 or {"{", "}"} & set(name):
                raise ValueError(
                    f"'{path}' is stored under its file name, which must be its own and hold no "
                    "braces. Rename it"
                )
        return paths

    def files(self) -> dict[str, str]:
        """The data files by key. The main one is `data`; a model may add more."""
        paths = as_list(self.data or [])
        own = {path if place else "data": path for place, path in enumerate(paths)}
        return own | self.read.files()

    @property
    def can_fit(self) -> bool:
        return bool(self.data)

    def program(self) -> str:
        """The stem of the Stan and JAGS files that these options need. It names CmdStan's build."""
        return self.model

    def program_path(self, language: str) -> Path:
        return PACKAGE / "models" / self.model / "programs" / f"{self.program()}.{language}"
