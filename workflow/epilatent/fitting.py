"""Sample one posterior on one engine, and try again until the gate is met."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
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
from epilatent.convergence import Diagnostics, diagnose, escalate, summarise
from epilatent.engines import LANGUAGES, get_engine
from epilatent.engines.base import Chains, EngineError, Job, Tuning
from epilatent.models import get_model, program_path
from epilatent.models.base import Problem
from epilatent.text import estimate

log = logging.getLogger(__name__)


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
        return {name: variable.values for name, variable in self.variables.items()}

    @cached_property
    def scalars(self) -> dict[str, Array]:
        """The draws of each reported element by its name, such as `sensitivity[stool]`."""
        return _scalars(self.variables)

    def thinned(self, most: int) -> Values:
        """At most this many draws, evenly spaced."""
        return take(self.values, evenly(count_draws(self.values), most))

    def names(self, *variables: str) -> list[str]:
        """The summary's rows that belong to these variables."""
        return [n for v in variables for n in self.summary.index if n.partition("[")[0] == v]

    def estimate(self, name: str, percent: bool = False) -> str:
        """Median and 95% interval in words: `27% (16% to 38%)`."""
        return estimate(*median_and_interval(self.scalars[name]), percent)

    def rng(self, purpose: str) -> np.random.Generator:
        """A random stream of this fit's own."""
        return np.random.default_rng(derive_seed(self.record.seed, purpose))


def _scalars(variables: dict[str, Variable]) -> dict[str, Array]:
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


def fit_problem[S: Analysis, D](
    problem: Problem[S, D],
    engine: str,
    seed: int,
    threads: int = 1,
    executable: Path | None = None,
    progress: Callable[[str], None] = lambda detail: None,
) -> Fit[S, D]:
    """The first attempt that meets the gate, or else the last. `threads` never alters a draw."""
    settings, gate = problem.settings, problem.settings.convergence
    model = get_model(settings.model)
    tuning = replace(
        model.tuning(problem, engine), **settings.sampling.model_dump(exclude_none=True)
    )
    language = LANGUAGES[engine]
    clock = time.process_time()
    path, program = program_path(settings, language), model.program(problem, language)
    seconds = time.process_time() - clock  # fitting a change of variables is warm-up too
    seed = derive_seed(seed, engine)
    fit: Fit[S, D] | None = None
    for retries in range(gate.max_retries + 1):
        rng = np.random.default_rng(derive_seed(seed, retries))
        starts = [model.start(problem, rng) for _ in range(tuning.chains)]
        job_seed = int(rng.integers(1, 2**31))
        tell = partial(_tell, progress, retries)
        job = Job(
            path, program, problem.priors, starts, tuning, job_seed, threads, executable, tell
        )
        tell("sampling")
        try:
            chains = _sample(engine, job)
        except EngineError as error:
            log.info("attempt %d: %s", retries + 1, error)
            if retries == gate.max_retries and fit is None:
                raise
            tuning = replace(tuning, from_mode=False)
            continue
        seconds += chains.cpu_seconds
        variables = _variables(problem, chains, rng)
        summary = _summary(problem, variables, tuning.chains)
        found = diagnose(summary, chains.stats, tuning, gate)
        record = Record(engine, seed, tuning, retries, seconds, summary, found)
        fit = Fit(problem, record, variables, chains.stats)
        if found.converged:
            break
        log.info("attempt %d: %s", retries + 1, found.reason)
        tuning = escalate(tuning, found, gate)
        if retries:  # the mode has been a poor guide twice
            tuning = replace(tuning, from_mode=False)
    assert fit is not None
    return fit


def _tell(progress: Callable[[str], None], retries: int, detail: str) -> None:
    progress(f"retry {retries}, {detail}" if retries else detail)


def _sample(engine: str, job: Job) -> Chains:
    if job.priors.free.any() or job.program.latent:
        return get_engine(engine).sample(job)
    theta = job.priors.pack(job.starts[0])  # all is fixed, and there is nothing to sample
    return Chains(np.tile(theta, (job.tuning.chains, job.tuning.draws, 1)), {}, {}, 0.0)


def _variables(
    problem: Problem[Any, Any], chains: Chains, rng: np.random.Generator
) -> dict[str, Variable]:
    model = get_model(problem.settings.model)
    values = problem.priors.unpack(chains.theta.reshape(-1, chains.theta.shape[-1]))
    for name, draws in chains.latent.items():
        values[name] = draws.reshape(len(draws) * draws.shape[1], *draws.shape[2:])
    values = model.tidy(problem, values)
    variables = {p.name: Variable(values[p.name], p.dims) for p in problem.priors.parameters}
    variables |= model.derive(problem, values, rng)
    return variables


def _summary(
    problem: Problem[Any, Any], variables: dict[str, Variable], chains: int
) -> pd.DataFrame:
    fixed = {scalar.name: scalar.distribution.is_fixed for scalar in problem.priors.scalars}
    scalars = _scalars(variables)
    names = [name for name in scalars if not fixed.get(name)]
    length = len(next(iter(variables.values())).values) // chains
    draws = np.array([scalars[name] for name in names], dtype=float)
    sampled = np.array([name in fixed for name in names], dtype=bool)
    return summarise(names, draws.reshape(len(names), chains, length), sampled)
