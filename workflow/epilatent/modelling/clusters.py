"""A cluster's likelihood, with its normal effect integrated out."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp

from epilatent.arrays import Array, chunks

USUAL_NODES = 60
_NEGLIGIBLE = 13.0
"""The grid is wide enough once the log integrand at its ends is this far below its peak."""


def integrate(given: Callable[[Array], Array], sd: float, largest: int, rows: int) -> Array:
    """The trapezoid rule. `given` takes effects, and gives log-likelihoods by (effect, cluster).

    The integrand is a product of steps and may have two peaks, which defeats Gauss–Hermite
    rules at a large sd. An even grid converges geometrically once its spacing is below the
    narrowest possible peak, and the `largest` cluster's n members carry an information of at most
    n / 4.
    """
    if sd == 0:
        return np.asarray(given(np.zeros(1))[0])
    step = 1 / math.sqrt(1 + sd**2 * (largest / 4 + 0.5))
    for reach in (6, 12, 24, 48):
        half = math.ceil(reach / step)
        nodes = step * np.arange(-half, half + 1)
        parts = [given(sd * nodes[some]) for some in chunks(len(nodes), rows)]
        integrand = np.concatenate(parts) - nodes[:, None] ** 2 / 2
        if (integrand[[0, -1]] <= integrand.max(axis=0) - _NEGLIGIBLE).all():
            break
    return np.asarray(logsumexp(integrand, axis=0) + math.log(step / math.sqrt(2 * math.pi)))
