"""Dependence through one normal effect for each subject, integrated out by quadrature."""

from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri, roots_hermitenorm

from epilatent.arrays import Array, Values

EDGE = 1e-12
"""An accuracy is kept this far from 0 and 1, so that its probit is finite."""
_NEGLIGIBLE = 1e-9
"""Nodes of less weight, some six standard deviations out, cost time and change nothing."""


@cache
def quadrature(points: int) -> tuple[Array, Array]:
    """Gauss–Hermite nodes and weights for a standard normal."""
    nodes, weights = roots_hermitenorm(points)
    kept = weights > _NEGLIGIBLE * weights.sum()
    return nodes[kept], weights[kept] / weights[kept].sum()


def accuracies(values: Values) -> Array:
    """Shaped (..., class, test): the chance of the correct result."""
    return np.stack([values["sensitivity"], values["specificity"]], axis=-2)


def loadings(values: Values) -> Array:
    """Shaped (..., class), with one entry if the classes share it."""
    return values["loading"].reshape(*values["sensitivity"].shape[:-1], -1)


def intercepts(values: Values) -> Array:
    """Shaped (..., class, test). The mean of Φ(a + b r) is Φ(a / √(1 + b²)), hence the factor."""
    probits = ndtri(EDGE + (1 - 2 * EDGE) * accuracies(values))
    return np.asarray(probits * np.sqrt(1 + loadings(values) ** 2)[..., None])


def result_chances(values: Values, points: int) -> Array:
    """Shaped (..., class, node, 2 × test): each positive result, then each negative."""
    effects = loadings(values)[..., None] * quadrature(points)[0]
    correct = intercepts(values)[..., None, :] + effects[..., None]
    positive = correct * np.array([1, -1])[:, None, None]
    return np.asarray(ndtr(np.concatenate([positive, -positive], axis=-1)))
