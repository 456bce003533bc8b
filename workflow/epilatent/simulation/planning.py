"""How large must a study be? Simulate from true values, refit, and see what is recovered."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epilatent.config.plan import Cell, derive_seed
from epilatent.errors import InputError, suggest
from epilatent.inference.fitting import fit_problem
from epilatent.modelling.model import Problem
from epilatent.models import get_model
from epilatent.models.problems import pose
from epilatent.simulation.studies import lay_out, true_problem


def replicate(
    cell: Cell, own: Any, size: int, number: int, executable: Path | None = None
) -> pd.DataFrame:
    """One simulated study: each estimated parameter's truth, median and interval."""
    settings = cell.settings
    simulator = get_model(settings.model).simulation
    seed = derive_seed(cell.seed, "planning", size, number)
    rng = np.random.default_rng(seed)
    world = true_problem(settings, lay_out(settings, own, size, rng))
    truth = simulator.draw_prior(world, rng)
    problem = pose(settings, simulator.simulate(world, truth, rng))
    nulls = null_values(problem)
    fit = fit_problem(problem, settings.engine[0], seed, executable=executable)
    table = fit.summary.loc[list(nulls), ["median", "lower", "upper"]].reset_index()
    return table.assign(
        truth=problem.priors.pack(truth)[problem.priors.recoverable],
        detect=list(nulls.values()),
        size=size,
        replicate=number,
        converged=fit.record.diagnostics.converged,
    )


def null_values(problem: Problem[Any, Any]) -> dict[str, float]:
    """For each estimated parameter, the value that power is about, or NaN."""
    scalars = zip(problem.priors.scalars, problem.priors.recoverable, strict=True)
    free = {scalar.name: scalar.distribution for scalar, recoverable in scalars if recoverable}
    stated = problem.settings.planning.detect
    for name in stated.keys() - free.keys():
        raise InputError(f"planning.detect: '{name}' is not estimated. {suggest(name, free)}")
    effects = {name: 0.0 for name, prior in free.items() if prior.lower < 0 < prior.upper}
    return {name: (stated or effects).get(name, np.nan) for name in free}


def operating_characteristics(estimates: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Bias of the median, and the width, coverage and power of the 95% interval."""

    def holds(column: str) -> pd.Series:
        inside = estimates[column].between(estimates["lower"], estimates["upper"])
        return inside.astype(float).where(estimates[column].notna())

    measured = estimates.assign(
        error=estimates["median"] - estimates["truth"],
        width=estimates["upper"] - estimates["lower"],
        covers=holds("truth"),
        detects=1 - holds("detect"),
        failed=~estimates["converged"],
    )
    table = measured.groupby([*by, "parameter", "size"], sort=False).agg(
        replicates=("error", "size"),
        not_converged=("failed", "sum"),
        truth=("truth", "mean"),
        bias=("error", "mean"),
        bias_se=("error", "sem"),
        interval_width=("width", "mean"),
        coverage=("covers", "mean"),
        detect=("detect", "first"),
        power=("detects", "mean"),
    )
    table["power_se"] = np.sqrt(table["power"] * (1 - table["power"]) / table["replicates"])
    return table.reset_index()
