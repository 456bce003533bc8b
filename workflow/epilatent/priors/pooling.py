"""What several validation studies that differ predict for a new one.

Each study's logit accuracy is N(mean, sd²). The mean, the sd and the studies' own logits are
integrated out on a grid. What is left is a continuous mixture of normals, with heavy tails, which
a mixture of a few then stands for in the programs.
"""

from functools import lru_cache

import numpy as np
from scipy.special import log_expit, softmax

from epilatent.arrays import Array
from epilatent.priors.distribution import Distribution, Parts

_LOGITS = np.linspace(-28, 32, 4096)
"""Far wider than any accuracy, since a convolution by FFT wraps around."""
_INSIDE = (_LOGITS > -12) & (_LOGITS < 16)
_SPREADS = 60
_PARTS = 8


def _blurred(curves: Array, sd: float) -> Array:
    waves = 2 * np.pi * np.fft.rfftfreq(len(_LOGITS), _LOGITS[1] - _LOGITS[0])
    blurred = np.fft.irfft(np.fft.rfft(curves) * np.exp(-((sd * waves) ** 2) / 2))
    return np.asarray(np.where(blurred > 1e-14 * blurred.max(), blurred, 0))


def predictive(studies: tuple[tuple[int, int], ...], mean: Distribution, sd: Distribution) -> Array:
    """The probability of each of `_LOGITS`. A study is its numbers correct and tested."""
    correct, tested = np.array(studies).T[..., None]
    logs = correct * log_expit(_LOGITS) + (tested - correct) * log_expit(-_LOGITS)
    likelihoods = np.exp(logs - logs.max(axis=1, keepdims=True))
    least, most = sd.quantile([0, 1 - 1e-12])
    edges = np.linspace(least, most, _SPREADS + 1)
    spreads = np.array([sd.a]) if sd.is_fixed else (edges[1:] + edges[:-1]) / 2
    at_mean = np.arange(len(_LOGITS)) == np.abs(_LOGITS - mean.a).argmin()
    with np.errstate(divide="ignore", invalid="ignore"):
        prior = np.log(at_mean * 1.0) if mean.is_fixed else mean.log_density(_LOGITS)
        joint = np.array([np.log(_blurred(likelihoods, one)).sum(axis=0) for one in spreads])
        joint += (
            prior + np.log(_INSIDE * 1.0) + (0 if sd.is_fixed else sd.log_density(spreads)[:, None])
        )
        posterior = softmax(joint)
    return np.asarray(sum(map(_blurred, posterior, spreads)))


@lru_cache(maxsize=64)
def pooled(studies: tuple[tuple[int, int], ...], mean: Distribution, sd: Distribution) -> Parts:
    """By EM. It is empty if the priors leave no room for the studies."""
    mass = predictive(studies, mean, sd)
    if not mass.sum() > 0:
        return ()
    logits, mass = _LOGITS[mass > 0], mass[mass > 0] / mass.sum()
    centre = mass @ logits
    least = (_LOGITS[1] - _LOGITS[0]) ** 2
    variances = (mass @ (logits - centre) ** 2 + least) * np.geomspace(0.2, 12, _PARTS)
    means, weights = np.full(_PARTS, centre), np.geomspace(1, 0.01, _PARTS)
    for _ in range(200):
        squares = (logits[:, None] - means) ** 2
        shares = mass[:, None] * softmax(
            np.log(weights / np.sqrt(variances)) - squares / variances / 2, 1
        )
        weights = shares.sum(axis=0) + 1e-300
        means = logits @ shares / weights
        variances = np.maximum(
            (shares * (logits[:, None] - means) ** 2).sum(axis=0) / weights, least
        )
    return tuple(zip(weights.tolist(), means.tolist(), np.sqrt(variances).tolist(), strict=True))
