"""A study as its distinct result patterns, and how many subjects had each."""

from dataclasses import dataclass, replace

import numpy as np

from epilatent.arrays import Array
from epilatent.modelling.merging import merge
from epilatent.modelling.model import Problem
from epilatent.models.latent_class.settings import Settings

MISSING = -1
_SIGNS = {1: "+", 0: "−", MISSING: "?"}


@dataclass(frozen=True)
class Study:
    """A row for each pattern of each population."""

    tests: tuple[str, ...]
    populations: tuple[str, ...]
    population: Array
    """Each row's place in `populations`."""
    results: Array
    """Shaped (row, test): 1, 0 or `MISSING`."""
    counts: Array

    @property
    def is_stratified(self) -> bool:
        return len(self.populations) > 1

    @property
    def subjects(self) -> Array:
        """The number in each population."""
        return np.bincount(self.population, self.counts, len(self.populations)).astype(int)

    def keys(self) -> Array:
        """A number for each row, which sorts by population and then from all-positive down."""
        return self.population * 3 ** len(self.tests) + pattern_codes(self.results)

    def rows(self, which: slice | Array) -> "Study":
        return replace(
            self,
            population=self.population[which],
            results=self.results[which],
            counts=self.counts[which],
        )

    def merged(self) -> "Study":
        """Like rows added together and put in order, without those that hold nobody."""
        first, row = merge(self.keys())
        counts = np.bincount(row, self.counts).astype(np.int64)
        return replace(self.rows(first), counts=counts).rows(counts > 0)

    def blanked(self) -> "Study":
        """Who had which tests, with every result set to negative. Rows are not merged."""
        return replace(self, results=np.minimum(self.results, 0))

    def describe(self, row: int) -> str:
        place = f" in {self.populations[self.population[row]]}" * self.is_stratified
        return pattern_names(self.tests, self.results[[row]])[0] + place


type StudyProblem = Problem[Settings, Study]


def pattern_codes(results: Array) -> Array:
    """Each pattern as a number in base 3."""
    codes = np.zeros(len(results), dtype=np.int64)
    for column in results.T:
        codes = 3 * codes + (1 - column)
    return codes


def every_pattern(tests: int) -> Array:
    """All complete patterns of so many tests, from all-positive to all-negative."""
    digits = np.arange(2**tests)[::-1, None] >> np.arange(tests)[::-1] & 1
    return digits.astype(np.int8)


def pattern_names(tests: tuple[str, ...], results: Array) -> list[str]:
    """As `serology+ stool−`, with `?` for a missing result."""
    words = [{result: test + sign for result, sign in _SIGNS.items()} for test in tests]
    return [" ".join(map(dict.__getitem__, words, row)) for row in results.tolist()]


def indicators(results: Array) -> Array:
    """Shaped (row, 2 × test): the positive results, then the negative. Missing is neither."""
    return np.hstack([results == 1, results == 0]).astype(float)
