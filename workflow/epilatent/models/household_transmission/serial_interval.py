"""The share of a case's transmission that falls on each day after their onset."""

import numpy as np

from epilatent.arrays import Array, Values
from epilatent.models.household_transmission.settings import Options

INFLUENZA = (
    0.0587219006869142,
    0.315508384841314,
    0.486367031894345,
    0.136900041487688,
    0.00250228735840334,
    3.53731322417537e-07,
    1.25703885948041e-14,
)
"""Tsang et al. 2014, from day 1."""


def known_weights(options: Options) -> Array:
    """The weights that the config states. Not for an estimated serial interval."""
    stated = options.serial_interval
    return np.array(stated if isinstance(stated, list) else INFLUENZA)


def length(options: Options) -> int:
    if options.estimates_interval:
        return options.serial_interval_days
    return len(known_weights(options))


def remaining(options: Options, values: Values) -> Array:
    """R(d) for d = 1 … length + 1 on the last axis: days a to b − 1 weigh R(a) − R(b)."""
    if options.estimates_interval:
        return np.asarray(np.exp(-_cumulative_hazard(options, values)))
    return np.append(np.cumsum(known_weights(options)[::-1])[::-1], 0.0)


def weights(options: Options, values: Values) -> Array:
    return -np.diff(remaining(options, values))


def moments(options: Options, values: Values) -> tuple[Array, Array]:
    """Mean and sd of the whole days between two onsets, for an estimated serial interval."""
    hazard = _cumulative_hazard(options, values)
    # Dividing by R(1) first keeps the shares defined where every weight would round to 0.
    shares = -np.diff(np.exp(hazard[..., :1] - hazard))
    shares /= shares.sum(axis=-1, keepdims=True)
    days = np.arange(1, shares.shape[-1] + 1)
    mean = shares @ days
    return mean, np.sqrt((shares * (days - mean[..., None]) ** 2).sum(axis=-1))


def _cumulative_hazard(options: Options, values: Values) -> Array:
    days = np.arange(1, options.serial_interval_days + 2)
    log_hazard = values["si_shape"][..., None] * np.log(days / values["si_scale"][..., None])
    return np.asarray(np.exp(np.minimum(log_hazard, 700)))
