"""Stan through stanli: the compiler and the sampler in one wheel."""

import contextlib
import io
import re
import time
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import stanli

from epilatent.arrays import Array
from epilatent.inference.engines import verbatim_stan
from epilatent.inference.engines.base import Chains, EngineError, Job
from epilatent.inference.engines.stan_io import chains_of, free_places, stan_data, stan_initials
from epilatent.inference.engines.warmup import (
    covariance_of,
    first_scales,
    laplace_start,
    unconstrain,
)
from epilatent.modelling.program import Program
from epilatent.paths import INCLUDES

_MOST_DENSE = 50
_STEP_SIZE_ONLY = 149
"""Up to this many warm-up iterations, Stan tunes the step size and keeps the metric."""


class _Meter(io.StringIO):
    """Turns the lines that stanli prints for each chain into one percentage."""

    def __init__(self, job: Job, stage: str) -> None:
        super().__init__()
        self._job, self._stage = job, stage
        self._percent: dict[str, int] = {}

    def write(self, text: str) -> int:
        if line := re.search(r"Chain \[(\d+)\] Iteration:.*\[ *(\d+)%\]", text):
            self._percent[line[1]] = int(line[2])
            done = sum(self._percent.values()) // self._job.tuning.chains
            self._job.progress(f"{self._stage}, {done}%")
        return len(text)


def version() -> str:
    return f"stanli {stanli.__version__}"


@cache
def compiled(path: Path) -> str:
    source = path.read_text(encoding="utf-8")
    return str(stanli.stan_to_mir(source, [INCLUDES, path.parent], fast_math=True))


def build(path: Path, data: dict[str, Any]) -> stanli.Model:
    return stanli.Model(mir=compiled(path), data=data, fast_math=True)


_BUILT: WeakKeyDictionary[Program, stanli.Model] = WeakKeyDictionary()


def model_of(job: Job) -> stanli.Model:
    """Built once for the search and for every attempt."""
    if job.program not in _BUILT:
        _BUILT[job.program] = build(job.path, stan_data(job.priors, job.program))
    return _BUILT[job.program]


def points_of(job: Job, rng: np.random.Generator) -> Array:
    return np.array([model_of(job).unconstrain(initial) for initial in stan_initials(job, rng)])


def sample(job: Job) -> Chains:
    if not job.program.verbatim:
        compiled(job.path)  # once for all fits, and no part of a fit's time
    clock = time.process_time()
    try:
        fit = _run(job)
    except (RuntimeError, ValueError) as error:
        raise EngineError(f"Stan stopped: {error}") from error
    seconds = time.process_time() - clock

    def variable(name: str) -> Array:
        flat = fit[name]
        return np.array(flat).reshape(job.tuning.chains, -1, *flat.shape[1:])

    return chains_of(job, variable, seconds)


def _run(job: Job) -> stanli.Fit:
    tuning = job.tuning
    rng = np.random.default_rng(job.seed)
    if job.program.verbatim:
        model = verbatim_stan.build(job.program)
        points: Any = verbatim_stan.points(model, job.program, tuning.chains, job.seed)
        tuning = replace(tuning, dense=model.n_unconstrained <= _MOST_DENSE)
    else:
        model, points = model_of(job), points_of(job, rng)

    def run(inits: Array, warmup: int, draws: int, stage: str, **settings: Any) -> stanli.Fit:
        with contextlib.redirect_stdout(_Meter(job, stage)):
            return model.sample(
                chains=tuning.chains,
                parallel_chains=job.threads,
                seed=int(rng.integers(1, 2**31)),
                inits=inits,
                warmup=warmup,
                samples=draws,
                delta=tuning.target_accept,
                max_depth=tuning.max_tree_depth,
                metric="dense_e" if tuning.dense else "diag_e",
                refresh=max(1, (warmup + draws) // 10),
                **settings,
            )

    kept = tuning.draws * tuning.thin
    start = laplace_start(model, points, tuning, rng) if tuning.from_mode else None
    if tuning.measured:
        start = points, first_scales(model, points.mean(axis=0), tuning.measured)
    if start is None or tuning.warmup < 40:
        return run(points, tuning.warmup, kept, "sampling")

    # Stan's own warm-up learns a metric in each chain alone. Here a pilot under the curvature
    # at the mode is pooled over the chains, which takes a fraction of the iterations.
    points, metric = start
    settle = min(tuning.warmup // 5, _STEP_SIZE_ONLY)
    retune = min(tuning.warmup * 3 // 10, _STEP_SIZE_ONLY)
    pilot = run(points, settle, tuning.warmup - settle - retune, "warming up", inv_metric=metric)
    bounds = job.priors.bounds(free_places(job.priors, job.program))
    draws = unconstrain(pilot.draws()[..., : model.n_unconstrained], *bounds)
    metric = covariance_of(draws, metric)
    return run(draws[:, -1], retune, kept, "sampling", inv_metric=metric)
