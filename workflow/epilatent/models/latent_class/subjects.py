"""How subjects differ: in what bears on their prevalence, and on their tests' accuracy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from epilatent.arrays import Array
from epilatent.errors import InputError, suggest
from epilatent.modelling.design_matrix import Covariate, DesignMatrix, design_matrix
from epilatent.modelling.merging import digest, merge
from epilatent.modelling.regression import Regression, design
from epilatent.models.latent_class.settings import MAX_TESTS, Options
from epilatent.priors import PriorSet
from epilatent.reading.spellings import fold


@dataclass(frozen=True)
class Versions:
    """A test whose accuracy varies counts as one test for each level, of which a subject has one.

    The others' results are missing, and so are summed out of the likelihood.
    """

    tests: tuple[str, ...]
    test_of: tuple[int, ...]
    levels: tuple[str, ...]
    """For each version, such as `week=1`; or nothing."""
    panels: tuple[tuple[int, ...], ...]
    """The sets of versions that go together, with one of each test."""

    @classmethod
    def plain(cls, tests: Sequence[str]) -> Self:
        places = tuple(range(len(tests)))
        return cls(tuple(tests), places, ("",) * len(tests), (places,))

    @classmethod
    def of(
        cls, tests: Sequence[str], by: Mapping[str, Covariate], results: Array
    ) -> tuple[Self, Array]:
        """With the results spread over the versions. `by` holds the levels of some of the tests."""
        if not by:
            return cls.plain(tests), results
        test_of: list[int] = []
        levels: list[str] = []
        version = np.zeros(results.shape, dtype=int)
        for place, test in enumerate(tests):
            one = by.get(test)
            version[:, place] = len(levels) + (one.values.clip(0) if one else 0)
            levels += [f"{one.name}={level}" for level in one.levels] if one else [""]
            test_of += [place] * (len(levels) - len(test_of))
        if len(levels) > MAX_TESTS:
            raise InputError(
                f"options.accuracy_by: counting each level as a test there are {len(levels)}, past "
                f"the limit of {MAX_TESTS}. Merge levels with `read.recode` or `read.bands`."
            )
        spread = np.full((len(results), len(levels)), -1, dtype=np.int8)
        np.put_along_axis(spread, version, results, axis=1)
        panels = tuple(map(tuple, np.unique(version, axis=0).tolist()))
        return cls(tuple(tests), tuple(test_of), tuple(levels), panels), spread

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return tuple(self.label([version]) for version in range(len(self.levels)))

    def label(self, versions: Sequence[int], joint: str = ",") -> str:
        """As `pcr,ab,week=1`."""
        levels = dict.fromkeys(self.levels[one] for one in versions)
        return joint.join(
            [*(self.tests[self.test_of[one]] for one in versions), *filter(None, levels)]
        )

    @property
    def varies(self) -> bool:
        return any(self.levels)

    def together(self, tests: Sequence[int]) -> list[tuple[int, ...]]:
        """The sets of versions of these tests that go together."""
        return sorted({tuple(panel[test] for test in tests) for panel in self.panels})

    def by_test(self, results: Array) -> Array:
        """Results with a column for each test, whatever its version."""
        return np.maximum.reduceat(results, np.unique(self.test_of, return_index=True)[1], axis=1)


def varying_tests(options: Options, tests: Sequence[str]) -> dict[str, str]:
    """`accuracy_by`, under the tests' own spelling."""
    known = {fold(test): test for test in tests}
    for name in (name for name in options.accuracy_by if fold(name) not in known):
        raise InputError(f"options.accuracy_by: there is no test '{name}'. {suggest(name, tests)}")
    return {known[fold(name)]: column for name, column in options.accuracy_by.items()}


@dataclass(frozen=True, eq=False)
class Cells:
    """Kinds of subject, by their predictors and clusters."""

    covariates: Mapping[str, Covariate]
    clusters: Mapping[str, Covariate]
    """By column. A level of −1 is a cluster that the sample never saw."""
    matrix: DesignMatrix
    design: Array
    """Shaped (cell, term): 1, and then the matrix as the sampled coefficients need it."""

    def __len__(self) -> int:
        return len(self.design)

    @classmethod
    def of(
        cls,
        covariates: Mapping[str, Covariate],
        clusters: Mapping[str, Covariate],
        terms: Sequence[str],
        rows: int,
    ) -> Self:
        matrix = design_matrix(covariates, terms, rows)
        return cls(covariates, clusters, matrix, np.column_stack([np.ones(rows), matrix.values]))

    def centred(self, priors: PriorSet) -> Self:
        values = design(priors, self.matrix.values, "coefficient", "intercept")
        return replace(self, design=np.column_stack([np.ones(len(self)), values]))

    @cached_property
    def effect_at(self) -> Array:
        """Shaped (cluster column, cell): places among all the columns' effects, laid end to end."""
        starts = np.cumsum([0, *(len(one.levels) for one in self.clusters.values())])
        places = [
            one.values + start for one, start in zip(self.clusters.values(), starts, strict=False)
        ]
        return np.array(places, dtype=int).reshape(len(places), len(self))

    @cached_property
    def column_of_effect(self) -> Array:
        sizes = [len(one.levels) for one in self.clusters.values()]
        return np.repeat(np.arange(len(sizes)), sizes)


@dataclass(frozen=True)
class Census:
    """The population to post-stratify to."""

    cells: Cells
    weights: Array
    groups: Mapping[str, Covariate]
    """The columns by which it is also broken down."""


@dataclass(frozen=True)
class Profiles:
    cells: Cells
    """The distinct ones in the sample, in the order of the first column's clusters."""
    terms: tuple[str, ...]
    regression: Regression
    census: Census | None = None

    @classmethod
    def of(
        cls,
        covariates: Mapping[str, Covariate],
        clusters: Mapping[str, Covariate],
        terms: Sequence[str],
        counts: Array,
    ) -> tuple[Self, Array]:
        """With each row's profile."""
        columns = [one.values for one in (*clusters.values(), *covariates.values())]
        first, profile = merge(digest(np.zeros(len(counts)), *columns))
        order = np.argsort(columns[0][first] if clusters else first * 0, kind="stable")
        own, groups = (
            {n: one.take(first[order]) for n, one in part.items()}
            for part in (covariates, clusters)
        )
        cells = Cells.of(own, groups, terms, len(first))
        regression = Regression.of(covariates, terms, counts)
        return cls(cells, tuple(terms), regression), np.argsort(order)[profile]

    def centred(self, priors: PriorSet) -> Self:
        census = self.census and replace(self.census, cells=self.census.cells.centred(priors))
        return replace(self, cells=self.cells.centred(priors), census=census)
