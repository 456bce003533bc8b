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
    Array,
    Variable,
)
from epilatent.config.analysis import Analysis
from epilatent.config.plan import derive_seed
from epilatent.errors import InputError
from epilatent.inference.convergence import diagnose, escalate, summarise, with_precision
from epilatent.inference.engines import LANGUAGES, get_engine
from epilatent.inference.engines.base import Chains, EngineError, Job
from epilatent.inference.rivals import Rivals, rivals_in, with_rivals
from epilatent.modelling.fit import Fit, Record, scalars_of, variables_of
from epilatent.modelling.model import Problem

log = logging.getLogger(__name__)

_SLIGHT = 6.0
"""A peak this much lighter, in log mass, has no real weight even if Laplace is out by tenfold."""
_SAME = 0.3
"""Normal scores within which a peak is another's mirror image."""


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
    path, program = settings.program_path(language), model.program(problem, language)
    seconds = time.process_time() - clock  # fitting a change of variables is warm-up too
    seed = derive_seed(seed, engine)
    base = Job(path, program, problem.priors, [], tuning, seed, threads, executable)
    peaks, searching = _weighty_peaks(problem, base, language)
    seconds += searching
    fit: Fit[S, D] | None = None
    rivals: Rivals | None = None
    for retries in range(gate.max_retries + 1):
        rng = np.random.default_rng(derive_seed(seed, retries))
        starts = [model.start(problem, rng) for _ in range(tuning.chains)]
        own = [peaks[chain % len(peaks)] for chain in range(tuning.chains) if peaks]
        starts = [problem.priors.unpack(peak["theta"]) for peak in own] or starts
        tell = partial(_tell, progress, retries)
        job = replace(base, starts=starts, peaks=own, tuning=tuning, progress=tell)
        tell("sampling")
        try:
            chains = _sample(engine, replace(job, seed=int(rng.integers(1, 2**31))))
        except EngineError as error:
            log.info("attempt %d: %s", retries + 1, error)
            if retries == gate.max_retries and fit is None:
                raise
            tuning, peaks = replace(tuning, from_mode=False), []
            continue
        seconds += chains.cpu_seconds
        variables = _variables(problem, chains, rng)
        problem = model.complete(problem, {name: one.values for name, one in variables.items()})
        summary = _summary(problem, variables, tuning.chains)
        record = Record(
            engine,
            seed,
            tuning,
            retries,
            seconds,
            summary,
            diagnose(summary, chains.stats, tuning, gate),
        )
        fit = Fit(problem, record, variables, _thinned(chains.stats, tuning.thin))
        found = with_precision(record.diagnostics, summary.loc[model.wording.headline(fit)], gate)
        fit = replace(fit, record=replace(record, diagnostics=found))
        if rivals and rivals.are_joined_in(fit):
            rivals = None
        elif rivals:
            break  # a second look, with longer chains, has not joined them
        elif problem.priors.free.any() and (len(peaks) > 1 or "max_rhat" in found.misses):
            rivals = rivals_in(fit)
        if found.converged:
            break
        log.info("attempt %d: %s", retries + 1, found.reason)
        tuning = escalate(tuning, found, gate)
        if retries and found.misses.keys() != {"max_mcse"}:  # the mode has been a poor guide twice
            tuning = replace(tuning, from_mode=False, measured=0)
        if not rivals:  # a chain may be caught at a peak that has less weight than it seemed to
            peaks = peaks[:1]
    assert fit is not None
    return with_rivals(fit, rivals) if rivals else fit


def _weighty_peaks(
    problem: Problem[Any, Any], job: Job, language: str
) -> tuple[list[dict[str, Any]], float]:
    """Where chains must start if there is more than one peak, and the CPU time of the search."""
    from epilatent.inference.engines import stan
    from epilatent.inference.modes import find_modes

    model, priors = problem.model, problem.priors
    if not priors.free.any() or not (tuning := model.tuning(problem, "stan")).from_mode:
        return [], 0.0  # the joint mode of many latent effects says nothing of their weight
    path = problem.settings.program_path("stan")
    stan.compiled(path)
    clock, rng = time.process_time(), np.random.default_rng(derive_seed(job.seed, "search"))
    try:
        program = job.program if language == "stan" else model.program(problem, "stan")
        job = replace(job, path=path, program=program, starts=[model.start(problem, rng)])
        modes = find_modes(stan.model_of(job), stan.points_of(job, rng), rng, tuning.smooth)
    except (InputError, RuntimeError, ValueError):  # a study that only JAGS can take
        modes = []
    kept: list[tuple[Array, dict[str, Any]]] = []
    for mode in modes:
        oriented = priors.pack(model.orient(problem, priors.unpack(mode.values["theta"])))
        scores = priors.normal_scores(oriented)
        is_mirror = any(np.abs(scores - other).max() < _SAME for other, _ in kept)
        if mode.log_mass > modes[0].log_mass - _SLIGHT and not is_mirror:
            kept.append((scores, mode.values))
    settled = len(modes) < 2 or (
        len(kept) == 1 and modes[-1].log_mass > modes[0].log_mass - _SLIGHT
    )
    return [] if settled else [values for _, values in kept], time.process_time() - clock


def _thinned(stats: dict[str, Array], thin: int) -> dict[str, Array]:
    """A draw is marked as divergent if any transition up to the next one was."""
    return {
        name: values.reshape(len(values), -1, thin).any(axis=2)
        if name == "diverging"
        else values[:, ::thin]
        for name, values in stats.items()
    }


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
    values = problem.priors.unpack(np.concatenate(chains.theta))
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
    if not problem.priors.scalars:  # a user's arrays may have gaps
        names = [name for name in names if not np.isnan(scalars[name]).any()]
    length = len(next(iter(variables.values())).values) // chains
    draws = np.array([scalars[name] for name in names], dtype=float)
    sampled = np.array([name in fixed for name in names], dtype=bool)
    return summarise(names, draws.reshape(len(names), chains, length), sampled)
