"""The data, initial values and statistics that both Stan engines exchange.

A Stan program declares `free`, bounded by `free_lower` and `free_upper`, as its first
parameter. Any further parameters are unbounded reals or vectors.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from epilatent.arrays import Array
from epilatent.inference.engines.base import Chains, Job
from epilatent.modelling.program import Program
from epilatent.priors import PriorSet

_FAMILIES = {"beta": ("a", "b"), "normal": ("mean", "sd"), "logit_normal": ("mean", "sd")}
_STATS = {
    "lp": "lp__",
    "acceptance_rate": "accept_stat__",
    "step_size": "stepsize__",
    "tree_depth": "treedepth__",
    "n_steps": "n_leapfrog__",
    "diverging": "divergent__",
    "energy": "energy__",
}


def free_places(priors: PriorSet, program: Program) -> Array:
    return np.setdiff1d(np.flatnonzero(priors.free), program.apart)


def stan_data(priors: PriorSet, program: Program) -> dict[str, Any]:
    """The model's data, and those of `include/prior_data.stan`."""
    every = [scalar.distribution for scalar in priors.scalars]
    free = free_places(priors, program)
    lower, upper = priors.bounds(free)
    data: dict[str, Any] = {
        "n_theta": len(every),
        "theta_fixed": np.array([float(d.a) if d.is_fixed else 0.0 for d in every]),
        "n_free": len(free),
        "free_at": free + 1,
        "free_lower": lower,
        "free_upper": upper,
    }
    for family, (first, second) in _FAMILIES.items():
        places = [i for i, d in enumerate(every) if d.family == family and not d.is_flat]
        data[f"n_{family}"] = len(places)
        data[f"{family}_at"] = np.array(places, dtype=int) + 1
        data[f"{family}_{first}"] = np.array([float(every[place].a) for place in places])
        data[f"{family}_{second}"] = np.array([float(every[place].b) for place in places])
    mixed = [place for place, prior in enumerate(every) if prior.parts]
    parts = np.array([every[place].parts for place in mixed] or np.zeros((0, 0, 3)))
    weights, means, sds = np.moveaxis(parts, 2, 0)
    data |= {
        "n_mixture": len(mixed),
        "n_mixed": parts.shape[1],
        "mixture_at": np.array(mixed, int) + 1,
    }
    data |= {"mixture_log_height": np.log(weights / sds), "mixture_mean": means, "mixture_sd": sds}
    return data | program.data


def stan_initials(job: Job, rng: np.random.Generator) -> list[dict[str, Any]]:
    free = free_places(job.priors, job.program)
    initials = [
        {"free": job.priors.pack(start)[free]} | job.own_initial(start, rng) for start in job.starts
    ]
    for initial, peak in zip(initials, job.peaks, strict=False):
        initial |= {name: peak[name] for name in initial.keys() & peak.keys()}
    return initials


def chains_of(job: Job, variable: Callable[[str], Array], seconds: float) -> Chains:
    """From a run without thinning, which would hide divergences and flatter E-BFMI."""

    def kept(name: str) -> Array:
        return np.ascontiguousarray(variable(name)[:, :: job.tuning.thin])

    kinds = {"diverging": bool, "tree_depth": np.int8, "n_steps": np.int32}
    stats = {name: variable(stan).astype(kinds.get(name, float)) for name, stan in _STATS.items()}
    theta = (
        np.empty((job.tuning.chains, job.tuning.draws, 0))
        if job.program.verbatim
        else kept("theta")
    )
    return Chains(theta, {name: kept(name) for name in job.program.latent}, stats, seconds)
