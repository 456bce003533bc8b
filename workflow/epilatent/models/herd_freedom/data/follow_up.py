"""Tests that are made because an earlier one was positive.

Such a design is ignorable: it rests on results that were seen, so the likelihood stands as it is.
A simulation must follow it all the same, or it would confirm herds that were never suspected.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtrc

from epilatent.arrays import Array
from epilatent.models.herd_freedom.data.records import Records

LONGEST_DELAY = 3
_MOST_BETWEEN = 6
"""A follow-up is looked for among this many records after its positive."""
_TIMES_AS_OFTEN = 5
_BY_CHANCE = 1e-3


@dataclass(frozen=True)
class FollowUp:
    """After a positive of test `after`, `test` is made `delay` months later, in this share."""

    after: int
    after_routine: bool
    """Whether that positive is of a routine test, or itself of a follow-up."""
    test: int
    delay: int
    share: float
    tested: Array
    """The numbers of animals to choose from."""


@dataclass(frozen=True)
class Schedule:
    routine: Records
    """The tests that are made whatever the results."""
    follow_ups: tuple[FollowUp, ...] = ()


def infer_schedule(records: Records, tests: int, months: int) -> Schedule:
    """Take as follow-ups the tests that come far more often after a positive than a negative."""
    cause, effect = _near_pairs(records)
    positive = records.positives > 0
    delay = records.month[effect] - records.month[cause]
    shape = (tests, tests, LONGEST_DELAY + 1)
    kind = np.ravel_multi_index((records.test[cause], records.test[effect], delay), shape)
    after = np.indices(shape)[0].ravel()
    positives = np.bincount(records.test, positive, tests)[after]
    negatives = np.bincount(records.test, ~positive, tests)[after]

    # The commonest kind of pair claims its tests first, so that none is explained twice.
    claimed_by = np.full(len(records), -1)
    while True:
        routine = claimed_by < 0
        unclaimed = routine[effect] & (routine[cause] | (delay > 0))
        hits = np.bincount(kind[unclaimed & positive[cause]], minlength=len(after))
        misses = np.bincount(kind[unclaimed & ~positive[cause]], minlength=len(after))
        by_chance = bdtrc(hits - 1, hits + misses, positives / np.maximum(positives + negatives, 1))
        found = (hits * negatives > _TIMES_AS_OFTEN * misses * positives) & (by_chance < _BY_CHANCE)
        if not found.any():
            break
        pairs = np.flatnonzero(unclaimed & positive[cause] & (kind == (hits * found).argmax()))
        claimed_by[effect[pairs]] = pairs

    pairs = claimed_by[~routine]
    groups = 2 * kind[pairs] + routine[cause[pairs]]
    rules = []
    for group in np.unique(groups):
        first, then, wait = map(int, np.unravel_index(group // 2, shape))
        after_routine = bool(group % 2)
        could = positive & (records.test == first) & (routine == after_routine)
        tested = records.tested[effect[pairs[groups == group]]]
        share = min(1.0, len(tested) / (could & (records.month + wait < months)).sum())
        rules.append(FollowUp(first, after_routine, then, wait, share, tested))
    return Schedule(records.take(routine), tuple(rules))


def _near_pairs(records: Records) -> tuple[Array, Array]:
    """Every record with each that could follow it up. In one month, positives are sorted first."""
    causes, effects = [], []
    for shift in range(1, _MOST_BETWEEN + 1):
        delay = records.month[shift:] - records.month[:-shift]
        near = (records.herd[shift:] == records.herd[:-shift]) & (delay <= LONGEST_DELAY)
        earlier = np.flatnonzero(near)
        # Within a month either of two different tests may have come first.
        either = np.flatnonzero(
            near & (delay == 0) & (records.test[shift:] != records.test[:-shift])
        )
        causes += [earlier, either + shift]
        effects += [earlier + shift, either]
    return np.concatenate(causes), np.concatenate(effects)
