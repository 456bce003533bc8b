"""JAGS through pyjags, whose wheel carries JAGS itself."""

import re
import time
from pathlib import Path
from typing import Any

import numpy as np
import pyjags
from scipy.special import logit

from epilatent.arrays import Array, Point
from epilatent.inference.engines.base import Chains, EngineError, Job
from epilatent.modelling.program import Program
from epilatent.paths import INCLUDES
from epilatent.priors import PriorSet

_FAMILIES = ("fixed", "uniform", "beta", "normal", "logit_normal", "logit_mixture")
_NO_BOUND = 1e300


def version() -> str:
    return f"JAGS {'.'.join(map(str, pyjags.version()))}, pyjags {pyjags.__version__}"


def source(path: Path) -> str:
    """The program with each `#include name` line replaced, as JAGS has no includes."""

    def included(line: re.Match[str]) -> str:
        beside = path.parent / line[1]
        return source(beside if beside.exists() else INCLUDES / line[1])

    return re.sub(r"(?m)^ *#include +(\S+) *$", included, path.read_text(encoding="utf-8"))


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
        model = pyjags.Model(
            code=source(job.path),
            data=jags_data(job.priors, job.program),
            init=[_initial(job, start, rng) for start in job.starts],
            chains=tuning.chains,
            adapt=0,
            seed=job.seed,
            threads=job.threads,
            progress_bar=False,
        )
        model.update(tuning.warmup)  # the samplers adapt until the first monitor is set
        names = ["theta", *job.program.latent]
        draws = model.sample(tuning.draws * tuning.thin, vars=names, thin=tuning.thin)
    except pyjags.console.JagsError as error:
        raise EngineError(f"JAGS stopped: {str(error).strip()}") from error
    seconds = time.process_time() - clock

    def variable(name: str) -> Array:
        filled = np.ma.filled(draws[name], np.nan)
        return np.ascontiguousarray(np.moveaxis(filled, (-1, -2), (0, 1)))

    latent = {name: variable(name) for name in job.program.latent}
    return Chains(variable("theta"), latent, {}, seconds)
