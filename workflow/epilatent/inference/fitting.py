"""Sample one posterior on one engine, and try again until the gate is met."""

import logging
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epilatent.arrays import (
    Variable,
)
from epilatent.config.analysis import Analysis
from epilatent.config.plan import derive_seed
from epilatent.inference.convergence import diagnose, escalate, summarise
from epilatent.inference.engines import LANGUAGES, get_engine
from epilatent.inference.engines.base import Chains, EngineError, Job
from epilatent.modelling.fit import Fit, Record, scalars_of, variables_of
from epilatent.modelling.model import Problem
from epilatent.models import program_path

log = logging.getLogger(__name__)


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
    model = problem.model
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
    model = problem.model
    values = problem.priors.unpack(chains.theta.reshape(-1, chains.theta.shape[-1]))
    for name, draws in chains.latent.items():
        values[name] = draws.reshape(len(draws) * draws.shape[1], *draws.shape[2:])
    values = model.tidy(problem, values)
    return variables_of(problem, values, rng)


def _summary(
    problem: Problem[Any, Any], variables: dict[str, Variable], chains: int
) -> pd.DataFrame:
    fixed = {scalar.sampled: scalar.distribution.is_fixed for scalar in problem.priors.scalars}
    scalars = scalars_of(variables)
    names = [name for name in scalars if not fixed.get(name)]
    length = len(next(iter(variables.values())).values) // chains
    draws = np.array([scalars[name] for name in names], dtype=float)
    sampled = np.array([name in fixed for name in names], dtype=bool)
    return summarise(names, draws.reshape(len(names), chains, length), sampled)
