"""JAGS through pyjags, whose wheel carries JAGS itself."""

import time
from pathlib import Path
from typing import Any

import numpy as np
import pyjags
from scipy.special import logit

from epilatent.arrays import Array, Point
from epilatent.config.program_files import read_source
from epilatent.inference.engines import verbatim_jags
from epilatent.inference.engines.base import Chains, EngineError, Job
from epilatent.modelling.program import Program
from epilatent.priors import PriorSet

_FAMILIES = ("fixed", "uniform", "beta", "normal", "logit_normal", "logit_mixture")
_NO_BOUND = 1e300


def version() -> str:
    return f"JAGS {'.'.join(map(str, pyjags.version()))}, pyjags {pyjags.__version__}"


def source(path: Path) -> str:
    return read_source(path).text


def jags_data(priors: PriorSet, program: Program) -> dict[str, Any]:
    """The model's data, and those of `include/priors.jags`."""
    rows, ends = [], []
    for family in _FAMILIES:
        for place, scalar in enumerate(priors.scalars):
            prior = scalar.distribution
            if prior.family == family and place not in program.apart:
                bounds = np.array([prior.lower, prior.upper])
                bounds = logit(bounds) if family.startswith("logit") else bounds
                rows.append([place + 1, prior.a, prior.b, *np.clip(bounds, -_NO_BOUND, _NO_BOUND)])
        ends.append(len(rows))
    table = np.array(rows or [[0.0] * 5], dtype=float)
    every = [priors.scalars[int(place) - 1].distribution.parts for place in table[:, 0]]
    spare = max(every, key=len) or ((1.0, 0.0, 1.0),)  # for the rows that are not mixtures
    weights, means, sds = np.moveaxis(np.array([parts or spare for parts in every]), 2, 0)
    mixtures = {"mixture_height": weights / sds, "mixture_mean": means, "mixture_sd": sds}
    mixtures["mixture_zero"] = np.zeros(len(table))
    return {"prior": table, "family_end": np.array(ends)} | mixtures | program.data


def _initial(job: Job, start: Point, rng: np.random.Generator) -> dict[str, Any]:
    theta = job.priors.pack(start)
    families = np.array([scalar.distribution.family for scalar in job.priors.scalars])
    families[job.program.apart] = "fixed"
    initial: dict[str, Any] = {}
    if (direct := np.isin(families, ("uniform", "beta", "normal"))).any():
        initial["theta"] = np.ma.masked_array(theta, ~direct)
    if (on_logit := np.char.startswith(families, "logit")).any():
        length = np.flatnonzero(on_logit)[-1] + 1
        logits = logit(np.where(on_logit, theta, 0.5))
        initial["theta_logit"] = np.ma.masked_array(logits, ~on_logit)[:length]
    return initial | job.own_initial(start, rng)


def sample(job: Job) -> Chains:
    tuning = job.tuning
    rng = np.random.default_rng(job.seed)
    clock = time.process_time()
    try:
        settings = {"chains": tuning.chains, "seed": job.seed, "threads": job.threads}
        if job.program.verbatim:
            model = verbatim_jags.started(job.program, rng, settings)
        else:
            initial = [_initial(job, start, rng) for start in job.starts]
            data = jags_data(job.priors, job.program)
            model = pyjags.Model(
                source(job.path), data, initial, adapt=0, progress_bar=False, **settings
            )
        model.update(tuning.warmup)  # the samplers adapt until the first monitor is set
        names = [*["theta"] * (not job.program.verbatim), *job.program.latent]
        draws = model.sample(tuning.draws * tuning.thin, vars=names, thin=tuning.thin)
    except pyjags.console.JagsError as error:
        if job.program.verbatim:
            raise verbatim_jags.explained(error, job.program) from None
        raise EngineError(f"JAGS stopped: {str(error).strip()}") from error
    seconds = time.process_time() - clock

    def variable(name: str) -> Array:
        filled = np.ma.filled(draws[name], np.nan)
        return np.ascontiguousarray(np.moveaxis(filled, (-1, -2), (0, 1)))

    latent = {name: variable(name) for name in job.program.latent}
    theta = (
        np.empty((tuning.chains, tuning.draws, 0)) if job.program.verbatim else variable("theta")
    )
    return Chains(theta, latent, {}, seconds)
