"""Every way in which a household's results can come about, for households of one shape.

Ball's recursion subtracts nearly equal numbers. Here nothing is subtracted. Sources take their
turn one by one, the community first, and each infects some of those who are left:

    value(waiting, left) = Σ over D ⊆ left of P(the first waiting infects just D)
                           × P(D's results | infected) × value(the other waiting and D, left − D)

With nobody waiting, the value is P(the results of those left | uninfected). The order of the turns
does not change who is infected in the end. Members of a kind are counted, not told apart.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product
from math import comb, prod

import numpy as np

from epilatent.arrays import Array
from epilatent.models.household_final_size.study import NEGATIVE, POSITIVE

MOST_TERMS = 400_000
COMMUNITY = -1

type Counts = tuple[int, ...]


class TooManyTermsError(Exception):
    pass


@dataclass(frozen=True)
class Shape:
    """A kind is of members who are alike in everything, and a group of those alike within the
    household. Sources are the distinct infectivities."""

    counts: Counts
    """By kind."""
    group_of: Counts
    status: Counts
    """By group."""
    source_of: Counts
    """By group; `COMMUNITY` for those who cannot have been infected."""
    primaries: Counts
    """By source."""
    has_community: bool
    has_false_positives: bool


@dataclass(frozen=True)
class Chains:
    """The sum for a shape. An end is a node with nobody waiting; node 0 is the whole household."""

    contacts: Array
    """Rows of (source, kind): each is one hazard."""
    caught: Array
    """Rows of counts: of positives, of negatives, and of the infections by each contact."""
    spared: Array
    """Rows of counts of the contacts that did not infect."""
    steps: Array
    """Rows of (caught, spared, stage): 0 for the community, 1 for no infection, and 2 for some."""
    nodes: Array
    """Rows of (layer, positives, negatives). Layer 0 is the ends, which alone have the counts."""
    terms: Array
    """Rows of (node, ways, step, next node). The next is in a lower layer."""


def _number[K](known: dict[K, int], key: K) -> int:
    return known.setdefault(key, len(known))


@lru_cache(maxsize=2048)
def chains_of(shape: Shape) -> Chains:
    groups = range(len(shape.status))
    group_counts = tuple(np.bincount(shape.group_of, shape.counts).astype(int).tolist())
    first_kind = [shape.group_of.index(group) for group in groups]
    contacts: dict[tuple[int, int], int] = {}
    caught: dict[tuple[int, Counts], int] = {}
    spared: dict[tuple[int, Counts], int] = {}
    steps: dict[tuple[int, int, int], int] = {}
    nodes: list[tuple[int, int, int]] = [(0, 0, 0)]
    terms: list[tuple[int, int, int, int]] = []

    def results(counts: Counts, group_of: Counts) -> list[int]:
        statuses = [shape.status[group] for group in group_of]
        return [
            sum(n for n, own in zip(counts, statuses, strict=True) if own == status)
            for status in (POSITIVE, NEGATIVE)
        ]

    @cache
    def splits(left: Counts, group_of: Counts) -> list[tuple[int, Counts, Counts, Counts, Counts]]:
        """The ways, those infected, those spared, those spared by group, and the new sources."""
        found = []
        sizes = [
            n + 1 if shape.source_of[g] != COMMUNITY else 1
            for n, g in zip(left, group_of, strict=True)
        ]
        if prod(sizes) > MOST_TERMS:
            raise TooManyTermsError
        for some in product(*map(range, sizes)):
            rest = tuple(n - d for n, d in zip(left, some, strict=True))
            by_group, sources = [0] * len(groups), [0] * len(shape.primaries)
            for group, infected, others in zip(group_of, some, rest, strict=True):
                by_group[group] += others
                if infected:
                    sources[shape.source_of[group]] += infected
            found.append((prod(map(comb, left, some)), some, rest, tuple(by_group), tuple(sources)))
        return found

    def turn(
        source: int, waiting: Counts, left: Counts, group_of: Counts
    ) -> list[tuple[int, int, int]]:
        found = []
        for ways, some, rest, by_group, sources in splits(left, group_of):
            after = node(tuple(map(int.__add__, waiting, sources)), by_group)
            if after is not None:
                stage = 0 if source == COMMUNITY else 1 + any(some)
                step = _number(caught, (source, some)), _number(spared, (source, rest)), stage
                found.append((ways, _number(steps, step), after))
        return found

    def add(place: int, own: list[tuple[int, int, int]]) -> None:
        nodes[place] = (1 + max(nodes[after][0] for *_, after in own), 0, 0)
        terms.extend((place, *term) for term in own)
        if len(terms) > MOST_TERMS:
            raise TooManyTermsError

    @cache
    def node(waiting: Counts, left: Counts) -> int | None:
        """None if the results cannot come about from here."""
        if not any(waiting):
            positives, negatives = results(left, tuple(groups))
            if positives and not shape.has_false_positives:
                return None
            nodes.append((0, positives, negatives))
            return len(nodes) - 1
        source = next(place for place, count in enumerate(waiting) if count)
        others = tuple(count - (place == source) for place, count in enumerate(waiting))
        own = turn(source, others, left, tuple(groups))
        nodes.append((0, 0, 0))
        add(len(nodes) - 1, own)
        return len(nodes) - 1

    if shape.has_community:
        add(0, turn(COMMUNITY, shape.primaries, shape.counts, shape.group_of))
    else:  # a turn in which nothing happens
        start, nothing = node(shape.primaries, group_counts), (COMMUNITY, (0,) * len(shape.counts))
        step = _number(steps, (_number(caught, nothing), _number(spared, nothing), 0))
        add(0, [(0, step, 0)] if start is None else [(1, step, start)])

    def table(subsets: dict[tuple[int, Counts], int]) -> list[dict[int, int]]:
        return [
            {
                _number(contacts, (source, at if source == COMMUNITY else first_kind[at])): n
                for at, n in enumerate(counts)
                if n
            }
            for source, counts in subsets
        ]

    sparse = table(caught), table(spared)
    dense = [np.zeros((len(rows), len(contacts)), dtype=int) for rows in sparse]
    for matrix, rows in zip(dense, sparse, strict=True):
        for row, own in zip(matrix, rows, strict=True):
            row[list(own)] = list(own.values())
    shown = [
        results(some, shape.group_of if source == COMMUNITY else tuple(groups))
        for source, some in caught
    ]
    pairs = np.array(list(contacts), dtype=int).reshape(-1, 2)
    return Chains(
        pairs,
        np.hstack([shown, dense[0]]),
        dense[1],
        np.array(list(steps)),
        np.array(nodes),
        np.array(terms),
    )
