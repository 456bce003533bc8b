"""Dependence as a covariance for each of some pairs of tests.

Pairs that share a test are linked into a group. Within a class the groups are independent, and
a group multiplies the probability that independent tests would give a pattern by

    1 + Σ over its pairs of ± covariance / (chance of one result × chance of the other),

with + where the two results agree. A pair with a missing result adds nothing, which is exactly
what summing that result out gives.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from epilatent.arrays import Array, Values
from epilatent.errors import InputError, suggest
from epilatent.models.latent_class.settings import CLASSES, MAX_LINKED_TESTS, Options
from epilatent.models.latent_class.study import MISSING, every_pattern, indicators
from epilatent.models.latent_class.subjects import Versions
from epilatent.priors import PriorSet
from epilatent.text import listing

TINY = 1e-100
"""Added to a chance of 0 before it is divided by, or its log is taken."""


@dataclass(frozen=True)
class Pairs:
    """Each pair has four cells, laid out as every ++, then every +−, −+ and −−."""

    versions: Versions
    first: Array
    second: Array
    groups: tuple[Array, ...]
    """The pairs of each linked group. A pair is there once for each level that its accuracy has."""
    negative: bool

    @cached_property
    def labels(self) -> tuple[str, ...]:
        ends = zip(self.first, self.second, strict=True)
        return tuple(map(self.versions.label, ends))

    @property
    def tests(self) -> tuple[str, ...]:
        return self.versions.labels

    def real(self, group: Array | slice = slice(None)) -> list[tuple[int, int]]:
        """The pairs as the user wrote them, whatever their levels."""
        test_of = np.array(self.versions.test_of)
        return list(
            dict.fromkeys(zip(test_of[self.first[group]], test_of[self.second[group]], strict=True))
        )

    @cached_property
    def cell_pair(self) -> Array:
        return np.tile(np.arange(len(self.first)), 4)

    @cached_property
    def cell_results(self) -> Array:
        """Shaped (2, cell): the cell's two results, as columns of `indicators`."""
        negative = len(self.tests) * np.array([[0, 0, 1, 1], [0, 1, 0, 1]])
        ends = np.array([self.first, self.second])[:, self.cell_pair]
        return np.asarray(ends + np.repeat(negative, len(self.first), axis=1))

    @property
    def overlapping(self) -> list[Array]:
        return [group for group in self.groups if len(self.real(group)) > 1]

    def members(self, group: Array) -> Array:
        return np.union1d(self.first[group], self.second[group])

    def cells(self, group: Array, results: Array) -> Array:
        """Shaped (row, cell): +1 or −1 in the cell that a pattern shows of each pair of a group."""
        shown = indicators(results)
        signs = np.zeros((4, len(self.first)))
        signs[:, group] = [[1], [-1], [-1], [1]]
        one, other = self.cell_results
        return np.asarray(shown[:, one] * shown[:, other] * signs.ravel())

    def every_cell(self, group: Array) -> Array:
        """`cells` for all the patterns of a group's own tests."""
        tests, parts = np.unique(self.real(group)).tolist(), []
        for members in self.versions.together(tests):
            parts.append(np.full((2 ** len(tests), len(self.tests)), MISSING))
            parts[-1][:, list(members)] = every_pattern(len(tests))
        return self.cells(group, np.vstack(parts))


def pairs_of(options: Options, versions: Versions) -> Pairs:
    return _pairs(tuple(options.pairs), versions, options.negative_covariance)


@lru_cache(maxsize=32)
def _pairs(written: tuple[tuple[str, str], ...], versions: Versions, negative: bool) -> Pairs:
    tests = versions.tests
    if not written and len(tests) > 2:
        raise InputError(
            f"options.pairs: with {len(tests)} tests, say which of them covary, as in "
            f"pairs: [[{tests[0]}, {tests[1]}]]."
        )
    place = {test.strip().casefold(): index for index, test in enumerate(tests)}
    ends: list[list[int]] = []
    for pair in written or [(tests[0], tests[1])]:
        for name in pair:
            if name.strip().casefold() not in place:
                raise InputError(
                    f"options.pairs: there is no test '{name}'. {suggest(name, tests)}"
                )
        a, b = (place[name.strip().casefold()] for name in pair)
        if a == b or [a, b] in ends or [b, a] in ends:
            fault = "names one test twice" if a == b else "is given twice"
            raise InputError(f"options.pairs: [{', '.join(pair)}] {fault}. Remove it.")
        ends.append([a, b])

    first, second = np.array([pair for both in ends for pair in versions.together(both)]).T
    group_of = np.arange(len(tests))
    for a, b in ends:
        group_of[group_of == group_of[b]] = group_of[a]
    own = group_of[np.array(versions.test_of)[first]]
    groups = tuple(np.flatnonzero(own == one) for one in np.unique(own))
    pairs = Pairs(versions, first, second, groups, negative)
    for linked in (np.unique(pairs.real(group)) for group in groups):
        if len(linked) > MAX_LINKED_TESTS:
            raise InputError(
                f"options.pairs links {listing(tests[i] for i in linked)} into one group, past "
                f"the limit of {MAX_LINKED_TESTS} tests. Remove some pairs, or use "
                "options.dependence: random_effect."
            )
    return pairs


def result_chances(values: Values) -> Array:
    """Shaped (..., class, 2 × test): the chance of each positive result, then each negative."""
    sensitivity, specificity = values["sensitivity"], values["specificity"]
    both = np.concatenate([sensitivity, 1 - sensitivity, 1 - specificity, specificity], axis=-1)
    return both.reshape(*both.shape[:-1], 2, -1)


def may_be_negative(pairs: Pairs, priors: PriorSet) -> Array:
    """Shaped (class, pair). A fixed share is always one of the upper bound, so that 0 is none."""
    places = np.array([priors.positions[f"dependence_{one}"] for one in CLASSES])
    return np.asarray(priors.free[places] & pairs.negative)


def bounds(pairs: Pairs, priors: PriorSet, values: Values) -> tuple[Array, Array]:
    """Each shaped (..., class, pair). The upper, min(x₁, x₂) − x₁x₂, is the rarer way to disagree,
    and the lower is minus the rarer way to agree."""
    positive, negative = np.split(result_chances(values), 2, axis=-1)
    first, second = (
        (positive[..., one], negative[..., one]) for one in (pairs.first, pairs.second)
    )
    lower = -np.minimum(first[0] * second[0], first[1] * second[1]) * may_be_negative(pairs, priors)
    return lower, np.minimum(first[0] * second[1], first[1] * second[0])


def covariances(pairs: Pairs, priors: PriorSet, values: Values) -> Array:
    """Shaped (..., class, pair)."""
    lower, upper = bounds(pairs, priors, values)
    shares = np.stack([values[f"dependence_{one}"] for one in CLASSES], axis=-2)
    return np.asarray(lower + shares * (upper - lower))


def cell_effects(pairs: Pairs, priors: PriorSet, values: Values) -> Array:
    """Shaped (..., class, cell): each covariance over the chances of the cell's two results."""
    chances = result_chances(values)
    one, other = pairs.cell_results
    independent = chances[..., one] * chances[..., other] + TINY
    return np.asarray(covariances(pairs, priors, values)[..., pairs.cell_pair] / independent)


def factors(pairs: Pairs, priors: PriorSet, values: Values, results: Array) -> Array:
    """Shaped (..., class, row): what the covariances multiply each pattern's probability by."""
    effects = cell_effects(pairs, priors, values)
    product = np.ones(1)
    for group in pairs.groups:
        product = product * np.maximum(1 + effects @ pairs.cells(group, results).T, 0)
    return product


def is_non_negative(pairs: Pairs, priors: PriorSet, values: Values) -> Array:
    """Shaped (...): whether no pattern has a negative probability. A lone pair cannot."""
    effects = cell_effects(pairs, priors, values)
    allowed = np.ones(effects.shape[:-2], dtype=bool)
    for group in pairs.overlapping:
        allowed &= (1 + effects @ pairs.every_cell(group).T >= -1e-12).all(axis=(-2, -1))
    return allowed
