"""What an engine is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from epilatent.arrays import Array, Point
from epilatent.priors import PriorSet


class EngineError(RuntimeError):
    """The sampler could not start or finish."""


@dataclass(frozen=True)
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


@dataclass(frozen=True)
class Job:
    path: Path
    program: Program
    priors: PriorSet
    starts: list[Point]
    tuning: Tuning
    seed: int
    threads: int = 1
    executable: Path | None = None
    """For CmdStan: the program, already compiled."""
    progress: Callable[[str], None] = lambda detail: None
    """Told now and then how far the chains have come."""

    def own_initial(self, start: Point, rng: np.random.Generator) -> dict[str, Any]:
        return self.program.initial(start, rng) if self.program.initial else {}


@dataclass(frozen=True)
class Chains:
    """Every array starts with the axes (chain, draw)."""

    theta: Array
    latent: dict[str, Array]
    stats: dict[str, Array]
    """The sampler's statistics under ArviZ's names. JAGS has none."""
    cpu_seconds: float


class Engine(Protocol):
    def version(self) -> str: ...

    def sample(self, job: Job) -> Chains: ...
