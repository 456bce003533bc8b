"""Simulation-based calibration (Talts et al. 2018; Modrák et al. 2023).

If the simulator and the program describe the same model, then the rank of a value drawn from
the prior, among the posterior draws for data simulated from it, is uniform.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from epilatent.arrays import as_values
from epilatent.config.analysis import Calibration
from epilatent.config.plan import Cell, derive_seed
from epilatent.inference.fitting import fit_problem
from epilatent.modelling.pointwise import total_log_likelihood
from epilatent.models import get_model
from epilatent.models.problems import pose
from epilatent.simulation.studies import lay_out

RANKS = 100
BINS = 10
FALSE_ALARM = 0.01
"""The chance that a correct model fails, over all its quantities."""


def replicate(cell: Cell, own: Any, number: int, executable: Path | None = None) -> pd.DataFrame:
    """Simulate from the priors, refit, and rank each true value among the draws."""
    settings = cell.settings
    simulator = get_model(settings.model).simulation
    seed = derive_seed(cell.seed, "calibration", number)
    rng = np.random.default_rng(seed)
    size = (settings.calibration or Calibration()).size
    problem = pose(settings, lay_out(settings, own, size, rng))
    truth = simulator.draw_prior(problem, rng)
    problem = replace(problem, study=simulator.simulate(problem, truth, rng))
    fit = fit_problem(problem, settings.engine[0], seed, executable=executable)

    priors, values = problem.priors, fit.thinned(RANKS - 1)
    # The likelihood is ranked too: it exposes a program that ignores part of the data.
    true = np.append(
        priors.pack(truth)[priors.recoverable], total_log_likelihood(problem, as_values(truth))
    )
    drawn = np.column_stack(
        [priors.pack(values)[:, priors.recoverable], total_log_likelihood(problem, values)]
    )
    ranks = (drawn < true).sum(axis=0) + rng.random(len(true)) * ((drawn == true).sum(axis=0) + 1)
    names = [priors.scalars[place].name for place in np.flatnonzero(priors.recoverable)]
    return pd.DataFrame(
        {
            "replicate": number,
            "parameter": [*names, "log_likelihood"],
            "rank": (ranks * RANKS / (len(drawn) + 1)).astype(int),
            "converged": fit.record.diagnostics.converged,
        }
    )


def uniformity(ranks: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """A chi-square test for each quantity, with Bonferroni's correction. `by` names grid axes."""
    rows = []
    for key, group in ranks.groupby([*by, "parameter"], sort=False):
        counts = np.bincount(group["rank"] * BINS // RANKS, minlength=BINS)
        chi_square = ((counts - counts.mean()) ** 2).sum() / counts.mean()
        unconverged = int((~group["converged"]).sum())
        rows.append((*key, len(group), unconverged, chi_square, chdtrc(BINS - 1, chi_square)))
    columns = [*by, "parameter", "replicates", "not_converged", "chi_square", "p_value"]
    table = pd.DataFrame(rows, columns=columns)
    return table.assign(passed=table["p_value"] > FALSE_ALARM / len(table))
