"""Do two engines sample the same posterior?"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from epilatent.modelling.fit import Fit

STATISTICS = ("mean", "sd")
FALSE_ALARM = 0.001
"""The chance of any false disagreement in a whole analysis."""


def monte_carlo_errors(fit: Fit[Any, Any]) -> pd.DataFrame:
    """The Monte Carlo standard error of each mean and sd, indexed by parameter."""
    from arviz_stats.base import array_stats

    errors = pd.DataFrame(0.0, index=fit.summary.index, columns=list(STATISTICS))
    for name in fit.summary.index[fit.summary["sd"] > 0]:
        draws = fit.scalars[name].reshape(fit.record.tuning.chains, -1)
        errors.loc[name] = [float(array_stats.mcse(draws, method=kind)) for kind in STATISTICS]
    return errors


def differences(
    summaries: tuple[pd.DataFrame, pd.DataFrame], errors: tuple[pd.DataFrame, pd.DataFrame]
) -> pd.DataFrame:
    """Each difference between two fits of one cell, in Monte Carlo standard errors."""
    first, second = (summary[list(STATISTICS)].stack() for summary in summaries)
    error = np.hypot(errors[0].stack(), errors[1].stack())
    table = pd.DataFrame({"value": first, "other_value": second, "difference": first - second})
    table["mcse"] = error
    table["z"] = table["difference"] / np.maximum(error, 1e-9)
    return table.rename_axis(["parameter", "statistic"]).reset_index()


def threshold(comparisons: int) -> float:
    """Bonferroni's limit on |z|, and at least 4.5, as the errors are themselves estimates."""
    return max(4.5, float(-ndtri(FALSE_ALARM / 2 / max(comparisons, 1))))
