"""What an engine is given, and what it gives back."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from epilatent.arrays import Array, Point
from epilatent.errors import InputError
from epilatent.modelling.program import Program, Tuning
from epilatent.priors import PriorSet


class EngineError(RuntimeError):
    """The sampler could not start or finish."""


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
    peaks: Sequence[Mapping[str, Any]] = ()
    """For Stan: each chain's start in the program's own variables, in place of `starts`."""

    def own_initial(self, start: Point, rng: np.random.Generator) -> dict[str, Any]:
        return self.program.initial(start, rng) if self.program.initial else {}


@dataclass(frozen=True)
class Chains:
    """Every array starts with the axes (chain, draw)."""

    theta: Array
    latent: dict[str, Array]
    stats: dict[str, Array]
    """The sampler's statistics under ArviZ's names. They are of every transition, whether
    it was kept or thinned away. JAGS has none."""
    cpu_seconds: float


class Engine(Protocol):
    def version(self) -> str: ...

    def sample(self, job: Job) -> Chains: ...


def refuse_too_many_draws(sizes: Mapping[str, int], tuning: Tuning) -> None:
    """`sizes` are the monitored variables' elements. Summing up and storing take a few copies."""
    needed = 4 * 8 * sum(sizes.values()) * tuning.chains * tuning.draws
    if needed > (memory := os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")):
        largest = max(sizes, key=sizes.__getitem__)
        raise InputError(
            f"These draws would take {needed / 1e9:,.1f} GB, and this machine has "
            f"{memory / 1e9:,.1f}. The largest variable is {largest}, with {sizes[largest]:,} "
            "elements. Leave it out of options.monitor, or lower sampling.draws."
        )
