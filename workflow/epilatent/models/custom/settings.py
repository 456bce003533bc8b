"""The part of the config for a user's own program."""

import hashlib
import re
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from epilatent.config.analysis import Analysis, ModelOptions
from epilatent.config.priors import Priors, PriorSetting
from epilatent.config.program_files import Source, read_source
from epilatent.config.section import Label, Labels, Section
from epilatent.errors import InputError

_STAN_BLOCK = (
    r"(?m)^[^#\n]*?\b(?:parameters|generated\s+quantities|transformed\s+data|functions)\s*\{"
)
_STAN_DATA = r"\bdata\s*\{\s*(?:int|real|array|vector|matrix)\b"


def language_of(source: Source) -> str:
    code = re.sub(r"//.*|(?s:/\*.*?\*/)", "", source.text)
    if re.search(_STAN_BLOCK, code) or re.search(_STAN_DATA, code):
        return "stan"
    if not re.search(r"\bmodel\s*;?\s*\{", re.sub("#.*", "", code)):
        raise InputError(f"{source.place()} has no `model {{ … }}`. Name a JAGS or Stan program")
    return "jags"


class Columns(Section):
    """A name in the program: the table's column for it. By default, the column of that name."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Label]


class Options(ModelOptions):
    program: str
    """The file of a JAGS or Stan program."""
    monitor: Labels = Field(default=[])
    """The variables to report. Default: Stan's parameters; in JAGS, those of `#monitor#`, or else
    the unobserved nodes whose priors depend on no other, except for a bound."""
    values: dict[Label, Any] = Field(default={})
    """Further data, as name: a number or nested lists. They replace any in the file."""
    inits: dict[Label, Any] | list[dict[Label, Any]] | None = None
    """Initial values, as `values`: one map for all chains, or a list with one for each."""
    labels: dict[Label, Label | list[Label] | list[Labels]] = Field(default={})
    """Variable: the names of its elements; a list of such lists for an array; or a data column."""
    log_likelihood: Label | None = None
    """A variable with the log-likelihood of each observation. It switches on cross-validation."""
    replicates: dict[Label, Label] = Field(default={})
    """Replicated variable: the data that it replicates. It switches on the fit check."""


class PassedPriors(Priors):
    """Any name. Each prior reaches the program as data."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, PriorSetting]


class Settings(Analysis):
    """Your own JAGS or Stan program, unedited."""

    can_simulate: ClassVar[bool] = False

    model: Literal["custom"]
    columns: Columns = Field(default_factory=Columns)
    options: Options
    priors: PassedPriors = Field(default_factory=PassedPriors)

    @model_validator(mode="before")
    @classmethod
    def _takes_its_programs_engine(cls, written: Any) -> Any:
        options = written.get("options") if isinstance(written, dict) else None
        if isinstance(options, dict) and isinstance(options.get("program"), str):
            return {"engine": language_of(read_source(Path(options["program"])))} | written
        return written

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        if any((engine == "jags") != (self.language == "jags") for engine in self.engine):
            engines = "jags" if self.language == "jags" else "stan or cmdstan"
            raise ValueError(f"{self.options.program} runs on {engines}. Remove `engine`")
        for key in self.model_fields_set & {"truth", "design", "planning", "calibration"}:
            raise ValueError(f"{key} needs a simulator, which your own program has not. Remove it")
        return self

    @property
    def source(self) -> Source:
        return read_source(Path(self.options.program))

    @property
    def language(self) -> str:
        return language_of(self.source)

    @property
    def can_fit(self) -> bool:
        return True

    def files(self) -> dict[str, str]:
        return super().files() | {
            path: path for path in [self.options.program, *self.source.files[1:]]
        }

    def program(self) -> str:
        return hashlib.sha256(self.source.text.encode()).hexdigest()[:16]

    def program_path(self, language: str) -> Path:
        return Path(self.options.program)
