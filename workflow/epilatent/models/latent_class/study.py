"""A study as its distinct result patterns, and how many subjects had each."""

from dataclasses import dataclass, replace

import numpy as np

from epilatent.arrays import Array
from epilatent.modelling.merging import merge
from epilatent.modelling.model import Problem
from epilatent.models.latent_class.settings import Settings
from epilatent.models.latent_class.subjects import Profiles, Versions

MISSING = -1
_SIGNS = {1: "+", 0: "−", MISSING: "?"}


@dataclass(frozen=True)
class Origin:
    """The entries of the user's file, before like ones were merged."""

    rows: Array
    """Their rows in the file."""
    merged: Array
    """Their rows in the study."""
    counts: Array


@dataclass(frozen=True)
class Study:
    """A row for each pattern of each population or, with a regression, of each profile."""

    versions: Versions
    populations: tuple[str, ...]
    group: Array
    """Each row's place in `populations`, or else in `profiles`."""
    results: Array
    """Shaped (row, version): 1, 0 or `MISSING`."""
    counts: Array
    profiles: Profiles | None = None
    origin: Origin | None = None

    @property
    def tests(self) -> tuple[str, ...]:
        """A test whose accuracy varies is here once for each level."""
        return self.versions.labels

    @property
    def is_stratified(self) -> bool:
        return len(self.populations) > 1

    @property
    def population(self) -> Array:
        """Each row's place in `populations`."""
        return self.group * self.is_stratified

    @property
    def subjects(self) -> Array:
        """The number in each population."""
        return np.bincount(self.population, self.counts, len(self.populations)).astype(int)

    def keys(self) -> Array:
        """A number for each row, which sorts by group and then from all-positive down."""
        distinct, ranks = np.unique(pattern_codes(self.results), return_inverse=True)
        return np.asarray(self.group * len(distinct) + ranks)

    def rows(self, which: slice | Array) -> "Study":
        parts = {name: getattr(self, name)[which] for name in ("group", "results", "counts")}
        return replace(self, origin=None, **parts)

    def merged(self, file_rows: Array | None = None) -> "Study":
        """Like rows added together and put in order, without those that hold nobody."""
        filled = self.rows(self.counts > 0)
        first, row = merge(filled.keys())
        counts = np.bincount(row, filled.counts).astype(np.int64)
        origin = (
            None if file_rows is None else Origin(file_rows[self.counts > 0], row, filled.counts)
        )
        return replace(filled.rows(first), counts=counts, origin=origin)

    def pooled(self) -> "Study":
        """As one population, with no regression."""
        return replace(self, populations=("all",), group=0 * self.group, profiles=None).merged()

    def blanked(self) -> "Study":
        """Who had which tests, with every result set to negative. Rows are not merged."""
        return replace(self, results=np.minimum(self.results, 0))

    def pattern_names(self) -> list[str]:
        """As `serology+ stool−`, with `?` for a missing result, and any level after its test."""
        versions = self.versions
        if not versions.varies:
            return pattern_names(self.tests, self.results)
        names = []
        for place, test in enumerate(versions.tests):
            own = np.flatnonzero(np.equal(versions.test_of, place))
            done = own[self.results[:, own].argmax(axis=1)]
            results = self.results[np.arange(len(done)), done]
            labels = np.where(results == MISSING, test, np.array(self.tests)[done])
            names.append(
                [label + _SIGNS[result] for label, result in zip(labels, results, strict=True)]
            )
        return [" ".join(row) for row in zip(*names, strict=True)]

    def describe(self, row: int) -> str:
        place = f" in {self.populations[self.population[row]]}" * self.is_stratified
        return self.rows(np.array([row])).pattern_names()[0] + place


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
