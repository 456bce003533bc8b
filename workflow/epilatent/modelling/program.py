"""A model's side of a Stan or JAGS run: the program's data, and the sampler's settings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epilatent.arrays import Array, Point
from epilatent.config.program_files import Source


@dataclass(frozen=True)
class Verbatim:
    """A program that is the user's own. It has no `theta`: all that is kept of it is `latent`."""

    source: Source
    initial: Sequence[Mapping[str, Array]] = ()
    """Chains take these in turn. They may leave variables out."""
    scattered: Mapping[str, tuple[str, float, float]] = field(default_factory=dict)
    """For JAGS, which would start all chains alike: the nodes to move, each with its distribution
    and its bounds."""
    modules: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Program:
    """A model's side of a Stan or JAGS run. The engine adds the priors' data."""

    data: dict[str, Any]
    latent: tuple[str, ...] = ()
    """Variables to keep besides `theta`."""
    apart: Array = field(default_factory=lambda: np.zeros(0, dtype=int))
    """Places in `theta` (from 0) that the program samples in coordinates of its own.

    In Stan they are left out of `free`, and `priors.stan` still gives their density.
    In JAGS `priors.jags` leaves them out, and the program defines them.
    """
    initial: Callable[[Point, np.random.Generator], dict[str, Any]] | None = None
    """From a chain's starting point, the initial values of the program's own variables."""
    verbatim: Verbatim | None = None


@dataclass(frozen=True)
class Tuning:
    """The sampler's settings for one attempt. Lengths are for each chain."""

    warmup: int
    draws: int
    thin: int = 1
    chains: int = 4
    target_accept: float = 0.8
    max_tree_depth: int = 10
    dense: bool = True
    """Whether Stan's metric is a full matrix. That suits up to a few dozen dimensions."""
    from_mode: bool = True
    """Whether `stan` starts near the mode, with its curvature as the first metric."""
    measured: int = 0
    """Otherwise, how many leading coordinates get their first scale from the curvature at the
    start. The rest must be near standard normal."""
    smooth: bool = True
    """Whether the log density is free of kinks, such as a `min` of two parameters makes."""
