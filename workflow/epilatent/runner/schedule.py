"""How an analysis is cut into jobs, and what each needs. Snakemake asks this at every start."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from epilatent.config.plan import Plan
from epilatent.steps.batches import replicates, spans

_SMALL_FILE = 100_000
"""Bytes. Up to this size, a job's start costs more than a fit."""


@dataclass(frozen=True)
class Schedule:
    plan: Plan

    @cached_property
    def data_bytes(self) -> int:
        """The size of the data, as text: other formats are compressed."""
        found = [path for path in map(Path, self.plan.files) if path.is_file()]
        return sum(
            p.stat().st_size * (1 if p.suffix in (".csv", ".tsv", ".txt") else 6) for p in found
        )

    @cached_property
    def batches(self) -> list[str]:
        """Names such as `stan-1-25`. How cells are batched never changes a result."""
        most = min(200, max(25, len(self.plan) // 50))
        most = self.plan.settings.batch_size or max(1, most // (1 + self.data_bytes // _SMALL_FILE))
        engines = self.plan.settings.engine
        return [f"{engine}-{span}" for engine in engines for span in spans(len(self.plan), most)]

    def simulation_batches(self, target: str) -> list[str]:
        return spans(len(replicates(self.plan, target)), self.plan.settings.batch_size or 50)

    @cached_property
    def programs(self) -> dict[str, Path]:
        """The Stan programs, by the names of their builds."""
        return {cell.settings.program(): cell.settings.program_path("stan") for cell in self.plan}

    def threads(self, alone: bool) -> int:
        """Chains run side by side where jobs cannot: in a large fit, or the only one."""
        worthwhile = self.data_bytes > _SMALL_FILE or (alone and len(self.batches) == 1)
        return self.plan.settings.sampling.chains if worthwhile else 1

    def memory_mb(self, attempt: int) -> int:
        """Measured use is a few hundred MB, and some 20 bytes for each byte of a large file."""
        return int(1000 + self.data_bytes * 40 / 1e6 + len(self.plan) / 10) * 2 ** (attempt - 1)

    def minutes(self, attempt: int, fits: int = 0, engine: str = "stan") -> int:
        """A generous limit for a job with so many fits; a job without any gathers all cells."""
        megabytes = self.data_bytes / 1e6
        each = (0.3 + 4 * megabytes) * (1 if engine == "stan" else 5)
        work = fits * each if fits else megabytes / 2 + len(self.plan) / 500
        return math.ceil(10 + work) * 3 ** (attempt - 1)
