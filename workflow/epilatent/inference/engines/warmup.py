"""Starting points and a metric for Hamiltonian Monte Carlo, on Stan's unconstrained scale."""

from typing import Any

import numpy as np
import stanli
from scipy.optimize import minimize

from epilatent.arrays import Array
from epilatent.modelling.program import Tuning

_RIVAL_MODE = 10.0
"""A mode within this much log density of the best keeps its chain, so that R-hat sees it."""
_WIDEST_SD = 3.0


def laplace_start(
    model: stanli.Model, points: Array, tuning: Tuning, rng: np.random.Generator
) -> tuple[Array, Array] | None:
    """Climb from each point. Give starts scattered about the modes, and the covariance there."""
    peaks = [climb(model, point, tuning.smooth) for point in points]
    modes = [np.asarray(p.unconstrained) if p else at for p, at in zip(peaks, points, strict=True)]
    heights = np.array([_log_density(model, mode) for mode in modes])
    best = modes[heights.argmax()]
    if (found := precisions_at(model, best)) is None:
        return None
    root = found[1] / np.sqrt(found[0])
    starts = []
    for mode, height in zip(modes, heights, strict=True):
        centre = mode if height > heights.max() - _RIVAL_MODE else best
        # Wider than the posterior, unless that falls off a cliff that the curvature missed.
        offset = 1.5 * root @ rng.standard_normal(len(best))
        floor = heights.max() - _RIVAL_MODE - 3 * len(best)
        while not _log_density(model, centre + offset) > floor and np.abs(offset).max() > 1e-8:
            offset /= 2
        starts.append(centre + offset)
    covariance = root @ root.T
    return np.array(starts), _symmetric(covariance) if tuning.dense else np.diag(covariance).copy()


def first_scales(model: stanli.Model, point: Array, measured: int) -> Array:
    """A diagonal metric. From Stan's unit one, a large study's first trees are very deep."""
    variances, leading = np.ones(len(point)), range(min(measured, len(point)))
    variances[leading] = 1 / np.fmax(
        np.abs(_second_derivatives(model, point, leading).diagonal()), 1
    )
    return variances


def climb(model: stanli.Model, point: Array, smooth: bool) -> Any:
    """The nearest peak, as stanli gives it, or None."""

    def depth(at: Array) -> tuple[float, Array]:
        density, gradient = model.log_prob_grad(at)
        return -density, -gradient

    try:
        if not smooth:  # Stan's optimiser is quicker, but a long step onto a kink can hang it
            point = minimize(depth, point, jac=True, method="L-BFGS-B").x
        peak = model.optimize(init=point, iter=500 if smooth else 1)
    except RuntimeError:
        return None
    return peak if np.isfinite(peak.lp) else None


def precisions_at(model: stanli.Model, point: Array) -> tuple[Array, Array] | None:
    """The curvature's sizes and directions, with a limit on how flat it is taken to be."""
    try:
        curvature = _symmetric(_second_derivatives(model, point, range(len(point))))
    except RuntimeError:
        return None
    if not np.isfinite(curvature).all():
        return None
    precisions, directions = np.linalg.eigh(curvature)
    return np.maximum(np.abs(precisions), _WIDEST_SD**-2), directions


def _log_density(model: stanli.Model, point: Array) -> float:
    try:
        density, gradient = model.log_prob_grad(point)
    except RuntimeError:
        return -np.inf
    return float(density) if np.isfinite(density) and np.isfinite(gradient).all() else -np.inf


def _second_derivatives(model: stanli.Model, point: Array, places: range) -> Array:
    """Of minus the log density, with a row for each of these places."""
    slope, step, every = model.log_prob_grad(point)[1], 1e-5, np.arange(len(point))
    moved = [model.log_prob_grad(point + step * (every == place))[1] for place in places]
    return np.asarray((slope - np.array(moved)) / step)


def _symmetric(matrix: Array) -> Array:
    return (matrix + matrix.T) / 2


def unconstrain(draws: Array, lower: Array, upper: Array) -> Array:
    """Undo Stan's transform of the bounded vector that leads the parameters."""
    free, tiny = draws[..., : len(lower)], 1e-16
    above = np.where(np.isfinite(lower), np.log(np.maximum(free - lower, tiny)), 0)
    below = np.where(np.isfinite(upper), np.log(np.maximum(upper - free, tiny)), 0)
    result = draws.copy()
    result[..., : len(lower)] = np.where(
        np.isfinite(lower), above - below, np.where(np.isfinite(upper), below, free)
    )
    return result


def covariance_of(draws: Array, earlier: Array) -> Array:
    """The within-chain covariance, shrunk towards the earlier metric as dimensions grow."""
    centred = (draws - draws.mean(axis=1, keepdims=True)).reshape(-1, draws.shape[-1])
    count, dimensions = centred.shape
    if earlier.ndim == 1:
        return np.asarray(((centred**2).sum(axis=0) + 10 * earlier) / (count + 10))
    weight = 5 * dimensions
    return _symmetric((centred.T @ centred + weight * earlier) / (count + weight))
