"""A search for the posterior's peaks, so that chains start at each one that may hold weight.

It climbs the model's Stan program, whichever engine is to sample.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import stanli

from epilatent.arrays import Array
from epilatent.inference.engines.warmup import climb, precisions_at

_STARTS = 16
"""If a rival draws a third of random starts, all of these miss it one time in 650."""
_APART = 3.0
"""Standard deviations between two peaks that are not the same."""
_HOPELESS = 30.0
"""A peak this far below the highest, in log density, holds no weight however wide it is."""


@dataclass(frozen=True)
class Mode:
    log_mass: float
    """By Laplace's approximation, up to a constant."""
    values: dict[str, Any]
    """Every variable of the Stan program."""


def find_modes(
    model: stanli.Model, known: Array, rng: np.random.Generator, smooth: bool
) -> list[Mode]:
    """The distinct peaks, heaviest first, from these points and from random ones."""
    starts = [*known, *rng.uniform(-2, 2, (_STARTS, model.n_unconstrained))]
    peaks = [peak for start in starts if (peak := climb(model, start, smooth)) is not None]
    peaks.sort(key=lambda peak: -peak.lp)
    modes: list[Mode] = []
    whitened: list[tuple[Array, Array]] = []
    for peak in (peak for peak in peaks if peak.lp > peaks[0].lp - _HOPELESS):
        point = np.asarray(peak.unconstrained)
        if any(np.linalg.norm((point - centre) @ root) < _APART for centre, root in whitened):
            continue
        if (found := precisions_at(model, point)) is not None:
            precisions, directions = found
            whitened.append((point, directions * np.sqrt(precisions)))
            values = {name: peak[name] for name in peak.variables}
            modes.append(Mode(peak.lp - np.log(precisions).sum() / 2, values))
    return sorted(modes, key=lambda mode: -mode.log_mass)
