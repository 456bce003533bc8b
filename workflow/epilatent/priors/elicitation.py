"""The Beta distribution behind a statement in words."""

from functools import cache

import numpy as np
from scipy import special

from epilatent.arrays import Array
from epilatent.errors import InputError

_LEVELS = np.array([0.5, 0.025, 0.975])
_ROUNDING = 0.005
"""An end written as 1 (or 0) stands for anything that rounds to it at two decimals."""
_CLOSE = 0.1
"""A Beta is close if no quantile is off by more than this share of the interval's width."""


@cache
def beta_from_interval(median: float, lower: float, upper: float) -> tuple[float, float, str]:
    """The least-squares Beta for three quantiles, and a warning if it is not close."""
    from scipy.optimize import least_squares

    width = upper - lower
    least = np.array([median, lower, max(1 - _ROUNDING, median) if upper == 1 else upper])
    most = np.array([median, min(_ROUNDING, median) if lower == 0 else lower, upper])

    def misses(log_shapes: Array) -> Array:
        quantiles = special.betaincinv(*np.exp(log_shapes), _LEVELS)
        return np.asarray((quantiles - np.clip(quantiles, least, most)) / width)

    size = max(median * (1 - median) / (width / 3.92) ** 2, 1)
    start = np.clip(np.log([median * size + 0.3, (1 - median) * size + 0.3]), -4, 19)
    best = least_squares(misses, start, bounds=(-5, 20), xtol=1e-12, ftol=1e-12)
    # Six figures, so that the prior in priors.csv is exactly the prior that is used.
    a, b = (float(f"{shape:.6g}") for shape in np.exp(best.x))
    if np.abs(best.fun).max() <= _CLOSE:
        return a, b, ""
    reached = "{:.3g} ({:.3g} to {:.3g})".format(*special.betaincinv(a, b, _LEVELS))
    warning = (
        f"no Beta distribution comes close to the stated {median:g} ({lower:g} to {upper:g}). "
        f"The nearest, which is used, has {reached}. Check the figures, or write the prior out."
    )
    return a, b, warning


@cache
def beta_from_mode(mode: float, bound: float, certainty: float) -> tuple[float, float]:
    """The Beta with this mode and `certainty` of its mass on the mode's side of `bound`."""
    from scipy.optimize import brentq

    def shapes(log_size: float) -> tuple[float, float]:
        return 1 + mode * np.exp(log_size), 1 + (1 - mode) * np.exp(log_size)

    def excess(log_size: float) -> float:
        below = special.betainc(*shapes(log_size), bound)
        return float((1 - below if bound < mode else below) - certainty)

    # The mass may dip before it rises to 1, so take the last crossing.
    sizes = np.linspace(-12, 25, 149)
    short = [size for size in sizes if excess(size) < 0]
    if not short or short[-1] == sizes[-1]:
        raise InputError(
            f"no Beta distribution with mode {mode:g} has {certainty:g} of its mass on that side "
            f"of {bound:g}. Move the bound {'away from' if short else 'towards'} the mode, "
            "or change the certainty."
        )
    a, b = shapes(brentq(excess, short[-1], short[-1] + 0.25))
    return float(f"{a:.6g}"), float(f"{b:.6g}")
