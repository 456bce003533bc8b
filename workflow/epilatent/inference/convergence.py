"""Summaries of draws, the verdict on a fit, and what to change when it misses."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from epilatent.arrays import Array, chunks, interval
from epilatent.config.sampling import Convergence
from epilatent.inference.diagnostics import LEVELS, diagnose_draws
from epilatent.modelling.fit import Diagnostics
from epilatent.modelling.program import Tuning

_INFINITE = 1e150
_MOST_DRAWS = 5_000
"""Past this many draws a chain, a retry thins rather than stores more."""


def summarise(names: list[str], draws: Array, sampled: Array) -> pd.DataFrame:
    """A row for each quantity, from draws shaped (quantity, chain, draw).

    A quantity that never moves is exact if it is derived, and stuck if it is `sampled`.
    """
    draws = draws.clip(-_INFINITE, _INFINITE)  # ranks and quantiles then hold for ±∞ too
    flat = draws.reshape(len(names), draws.shape[1] * draws.shape[2])
    moves = (flat != flat[:, :1]).any(axis=1)
    size = np.where(sampled, 1.0, flat.shape[1])
    found = {"ess_bulk": size, "ess_tail": size.copy(), "r_hat": np.where(sampled, np.inf, 1.0)}
    found |= {f"mcse_{end}": np.zeros(len(names)) for end in LEVELS}
    with np.errstate(all="ignore"):
        for some in chunks(moves.sum(), flat.shape[1], budget=200_000):
            rows = np.flatnonzero(moves)[some]
            for name, column in diagnose_draws(draws[rows]).items():
                found[name][rows] = column
        columns = interval(flat.T)
        spread = np.where(moves, flat.std(axis=1, ddof=1), 0)
    columns = {"mean": columns.pop("mean"), "sd": spread, **columns, **found}
    if (np.abs(flat) == _INFINITE).any():
        columns = {
            n: np.where(np.abs(x) > _INFINITE / 1e12, np.copysign(np.inf, x), x)
            for n, x in columns.items()
        }
    return pd.DataFrame(columns, index=pd.Index(names, name="parameter"))


def diagnose(
    summary: pd.DataFrame, stats: dict[str, Array], tuning: Tuning, gate: Convergence
) -> Diagnostics:
    # A diagnostic that could not be computed must fail.
    r_hat = summary["r_hat"].fillna(np.inf)
    bulk, tail = summary["ess_bulk"].fillna(0), summary["ess_tail"].fillna(0)
    ess = bulk.clip(upper=tail)
    divergences = saturated = ebfmi = math.nan
    if stats:
        divergences = float(stats["diverging"].sum())
        saturated = float((stats["tree_depth"] >= tuning.max_tree_depth).mean())
        energy = stats["energy"]
        with np.errstate(all="ignore"):
            ebfmi = float(((np.diff(energy) ** 2).mean(axis=1) / energy.var(axis=1, ddof=1)).min())
    misses = {}
    if r_hat.max() > gate.max_rhat:
        misses["max_rhat"] = f"R-hat {r_hat.max():.3f} > {gate.max_rhat:g} for {r_hat.idxmax()}"
    if ess.min() < gate.min_ess:
        misses["min_ess"] = f"ESS {ess.min():.0f} < {gate.min_ess:g} for {ess.idxmin()}"
    if divergences > gate.max_divergences:
        misses["max_divergences"] = f"{divergences:.0f} divergent transitions"
    if saturated > gate.max_saturated:
        misses["max_saturated"] = f"{saturated:.0%} of transitions at the maximum tree depth"
    if ebfmi < gate.min_ebfmi:
        misses["min_ebfmi"] = f"E-BFMI {ebfmi:.2f} < {gate.min_ebfmi:g}"
    worst = str(ess.idxmin()) if len(ess) else ""
    return Diagnostics(
        r_hat.max(), bulk.min(), tail.min(), worst, divergences, saturated, ebfmi, misses
    )


def with_precision(found: Diagnostics, headline: pd.DataFrame, gate: Convergence) -> Diagnostics:
    """Also judged by `max_mcse`, on these rows of the summary."""
    if gate.max_mcse is None or headline.empty:
        return found
    errors = headline[[f"mcse_{end}" for end in LEVELS]].set_axis(list(LEVELS), axis=1)
    errors = (errors / headline[list(LEVELS)].abs().clip(lower=1)).stack()
    if errors.max() <= gate.max_mcse:
        return found
    name, end = errors.idxmax()
    miss = f"Monte Carlo error {errors.max():.2g} > {gate.max_mcse:g} for the {end} of {name}"
    misses = found.misses | {"max_mcse": miss}
    return replace(found, misses=misses, shortfall=(errors.max() / gate.max_mcse) ** 2)


def escalate(tuning: Tuning, found: Diagnostics, gate: Convergence) -> Tuning:
    """The settings of the next attempt."""
    if "max_divergences" in found.misses:
        tuning = replace(tuning, target_accept=max(0.95, 1 - (1 - tuning.target_accept) / 5))
    if "max_saturated" in found.misses:
        tuning = replace(tuning, max_tree_depth=tuning.max_tree_depth + 1)
    if "max_mcse" in found.misses:  # thinning would throw away the draws that are wanted
        more = min(20, max(2, math.ceil(1.5 * found.shortfall)))
        tuning = replace(tuning, draws=min(tuning.draws * more, 1_000_000))
    elif found.misses.keys() - {"max_divergences"}:
        # R-hat rarely gets under 1.01 below an ESS of about a thousand.
        wanted = max(1.5 * gate.min_ess, 1000 * ("max_rhat" in found.misses))
        reached = max(1, min(found.min_ess_bulk, found.min_ess_tail))
        length = tuning.draws * tuning.thin * min(6, max(2, math.ceil(wanted / reached)))
        thin = max(tuning.thin, math.ceil(length / max(_MOST_DRAWS, tuning.draws, gate.min_ess)))
        tuning = replace(tuning, draws=length // thin, thin=thin)
    return replace(tuning, warmup=max(2 * tuning.warmup, 200))


def advice(found: Diagnostics, tuning: Tuning, engines: Sequence[str]) -> str:
    """What a user can try after the retries ran out."""
    steps = []
    if "max_divergences" in found.misses:
        accept = 1 - (1 - tuning.target_accept) / 5
        steps.append(f"smaller steps, with sampling: {{target_accept: {accept:.6g}}}")
    if "max_saturated" in found.misses:
        steps.append(f"sampling: {{max_tree_depth: {tuning.max_tree_depth + 2}}}")
    if found.misses.keys() - {"max_divergences", "max_saturated"}:
        longer = f"warmup: {max(4 * tuning.warmup, 1000)}, draws: {max(4 * tuning.draws, 1000)}"
        steps.append(f"longer chains, with sampling: {{{longer}, thin: {tuning.thin}}}")
    if list(engines) == ["jags"]:
        steps.append("engine: stan, which usually mixes better")
    steps.append(f"a more informative prior if the data say little about {found.worst_parameter}")
    return f"Try {'; or '.join(steps)}."
