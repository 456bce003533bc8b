"""A sampled posterior: its draws, its summary and its diagnostics."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from epilatent.arrays import (
    Array,
    Values,
    Variable,
    count_draws,
    element_names,
    evenly,
    median_and_interval,
    take,
)
from epilatent.config.analysis import Analysis
from epilatent.config.plan import derive_seed
from epilatent.modelling.model import Problem
from epilatent.modelling.program import Tuning
from epilatent.priors.parameters import CENTRED
from epilatent.text import estimate


@dataclass(frozen=True)
class Diagnostics:
    """The worst figures of one fit. Stan's own are NaN for JAGS."""

    max_rhat: float
    min_ess_bulk: float
    min_ess_tail: float
    worst_parameter: str
    divergences: float
    saturated: float
    min_ebfmi: float
    misses: dict[str, str]
    """The key of `Convergence` that was missed: by how much, in words."""
    shortfall: float = 1.0
    """How many times as many draws `max_mcse` calls for."""

    @property
    def converged(self) -> bool:
        return not self.misses

    @property
    def reason(self) -> str:
        return "; ".join(self.misses.values())


@dataclass(frozen=True)
class Solution:
    """One of two separate places in the posterior."""

    weight: float
    summary: pd.DataFrame


@dataclass(frozen=True)
class Record:
    """How a fit went and what it found: everything but the draws."""

    engine: str
    seed: int
    tuning: Tuning
    retries: int
    cpu_seconds: float
    """The engine's time over all attempts, warm-up included."""
    summary: pd.DataFrame
    """Indexed by parameter. Fixed parameters have no row."""
    diagnostics: Diagnostics
    solutions: tuple[Solution, ...] = ()


@dataclass(frozen=True)
class Fit[S: Analysis, D]:
    problem: Problem[S, D]
    record: Record
    variables: dict[str, Variable]
    """Parameters, fixed ones too, and derived quantities. Chains are laid end to end."""
    stats: dict[str, Array]

    @property
    def summary(self) -> pd.DataFrame:
        return self.record.summary

    @cached_property
    def values(self) -> Values:
        """As the model's functions take them: a parameter is centred if it was sampled so."""
        return as_sampled({name: variable.values for name, variable in self.variables.items()})

    @cached_property
    def scalars(self) -> dict[str, Array]:
        """The draws of each reported element by its name, such as `sensitivity[stool]`."""
        return scalars_of(self.variables)

    def thinned(self, most: int) -> Values:
        """At most this many draws, evenly spaced."""
        return take(self.values, evenly(count_draws(self.values), most))

    def names(self, *variables: str) -> list[str]:
        """The summary's rows that belong to these variables."""
        return [n for v in variables for n in self.summary.index if n.partition("[")[0] == v]

    def estimate(self, name: str, percent: bool = False) -> str:
        """Median and 95% interval in words: `27% (16% to 38%)`."""
        if percent:
            self.percentages.add(name)
        return estimate(*median_and_interval(self.scalars[name]), percent)

    @cached_property
    def percentages(self) -> set[str]:
        """What has been quoted as a percentage."""
        return set()

    def words(self, name: str) -> str:
        stem, bracket, label = name.partition("[")
        dims = self.variables[stem].dims if stem in self.variables else {}
        if len(dims) == 1 and bracket:
            name = f"{stem}[{self.group(next(iter(dims)), label[:-1])}]"
        return self.problem.model.wording.words.quantity(name)

    def group(self, role: str, label: str) -> str:
        """A label such as 0 says nothing without its column: `site=0`."""
        column = getattr(self.problem.settings.columns, role, None)
        is_bare = re.fullmatch(r"(?i)[-\d., ]+|true|false|yes|no", label)
        return f"{column}={label}" if isinstance(column, str) and is_bare else label

    def rng(self, purpose: str) -> np.random.Generator:
        """A random stream of this fit's own."""
        return np.random.default_rng(derive_seed(self.record.seed, purpose))


def estimate_in(summary: pd.DataFrame, name: str, percent: bool) -> str:
    row = summary.loc[name]
    return estimate(row["median"], row["lower"], row["upper"], percent)


def variables_of(
    problem: Problem[Any, Any], values: Values, rng: np.random.Generator
) -> dict[str, Variable]:
    """The parameters in the user's units, what is derived, and any parameter as it was centred."""
    priors = problem.priors
    plain = priors.uncentred(values)
    variables = {p.name: Variable(plain[p.name], p.dims) for p in priors.parameters}
    variables |= problem.model.derive(problem, values, rng)
    return variables | {p.name + CENTRED: Variable(values[p.name], p.dims) for p in priors.centred}


def as_sampled(values: Values) -> Values:
    return {name: values.get(name + CENTRED, array) for name, array in values.items()}


def scalars_of(variables: dict[str, Variable]) -> dict[str, Array]:
    return {
        element: column
        for name, variable in variables.items()
        if variable.reported
        for element, column in zip(
            element_names(name, variable.dims),
            variable.values.reshape(len(variable.values), -1).T,
            strict=True,
        )
    }


@dataclass(frozen=True)
class Estimates:
    """What is kept of one cell's fit for its figures, besides the draws."""

    cell: int
    labels: dict[str, str]
    record: Record
    tables: dict[str, pd.DataFrame]
    headline: list[str]
    percentages: frozenset[str]
    """The quantities that are shown as percentages."""
