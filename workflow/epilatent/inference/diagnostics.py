"""R-hat, effective sample sizes and Monte Carlo errors (Vehtari et al. 2021).

These are ArviZ's estimators, and a test holds them to its results. ArviZ takes one quantity and one
lag at a time, which for a small fit costs more than the sampling; here all go together.
"""

import math

import numpy as np
from scipy import fft
from scipy.special import betaincinv, ndtri

from epilatent.arrays import Array

LEVELS = {"median": 0.5, "lower": 0.025, "upper": 0.975}
_ONE_SD = np.array([0.1586553, 0.8413447])


def diagnose_draws(draws: Array) -> dict[str, Array]:
    """The summary's columns, for draws shaped (quantity, chain, draw) that all vary."""
    ordered = np.sort(draws.reshape(len(draws), -1), axis=1)
    halves = _halves(draws)
    bulk = normal_scores(halves)
    folded = normal_scores(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
    levels = [0.05, 0.95, *LEVELS.values()]
    tails = [_ess(halves <= end[:, None, None]) for end in np.quantile(ordered, levels, axis=1)]
    found = {"ess_bulk": _ess(bulk), "ess_tail": np.minimum(*tails[:2])}
    found["r_hat"] = np.fmax(_r_hat(bulk), _r_hat(folded))
    for (name, level), ess in zip(LEVELS.items(), tails[2:], strict=True):
        places = betaincinv(ess * level + 1, ess * (1 - level) + 1, _ONE_SD[:, None])
        places = np.clip(np.nan_to_num(places) * ordered.shape[1] - 1, 0, ordered.shape[1] - 1)
        ends = np.array([np.floor(places[0]), np.ceil(places[1])], dtype=int)
        low, high = ordered[np.arange(len(ordered)), ends]
        found[f"mcse_{name}"] = (high - low) / 2
    return found


def _halves(draws: Array) -> Array:
    half = draws.shape[2] // 2
    return np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)


def normal_scores(draws: Array) -> Array:
    """Of each quantity's ranks, in which ties share their mean."""
    flat = draws.reshape(len(draws), math.prod(draws.shape[1:]))
    size, order = flat.shape[1], np.argsort(flat, axis=1)
    ordered = np.take_along_axis(flat, order, axis=1)
    opens = np.ones(flat.shape, dtype=bool)
    opens[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    firsts = np.flatnonzero(opens)
    lengths = np.diff(firsts, append=flat.size)
    doubled = np.repeat(2 * (firsts % size) + lengths - 1, lengths).reshape(flat.shape)
    scores = ndtri((np.arange(2 * size) / 2 + 1 - 3 / 8) / (size + 1 / 4))
    result = np.empty(flat.shape)
    np.put_along_axis(result, order, scores[doubled], axis=1)
    return result.reshape(draws.shape)


def _r_hat(draws: Array) -> Array:
    length = draws.shape[2]
    between = length * draws.mean(axis=2).var(axis=1, ddof=1)
    within = draws.var(axis=2, ddof=1).mean(axis=1)
    return np.asarray(np.sqrt((between / within + length - 1) / length))


def _ess(draws: Array) -> Array:
    """By Geyer's initial monotone sequence of the sums of pairs of autocorrelations."""
    _, chains, length = draws.shape
    means, padded = draws.mean(axis=2), fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(draws - means[..., None], padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = fft.irfft(power, padded)[:, :length] / length
    total = covariance[:, :1] + means.var(axis=1, ddof=1)[:, None]
    rho = 1 - (covariance[:, :1] * length / (length - 1) - covariance) / total
    rho[:, 0] = 1
    count = max((length - 1) // 2, 1)
    even = rho[:, : 2 * count : 2]
    pairs = even + rho[:, 1 : 2 * count : 2]
    ended = pairs <= 0
    ended[:, -1] = True
    last, rows = ended.argmax(axis=1), np.arange(len(rho))
    kept = np.minimum.accumulate(pairs, axis=1) * (np.arange(count) < last[:, None])
    extra = np.where(pairs[rows, last] >= 0, even[rows, last], even[rows, last].clip(0))
    size = chains * length
    time = np.maximum(2 * kept.sum(axis=1) - 1 + extra, 1 / np.log10(size))
    return np.where(total[:, 0] > 0, size / time, size)
