"""The likelihood as a short list of 2 × 2 products, worked out once for both programs.

A herd's likelihood is a product with one matrix for each tested month: the change of status since
the last test, then the results. The product is associative, so a run of matrices that many herds
have in common is multiplied once, as a block, and the forward algorithm steps over whole blocks.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epilatent.arrays import Array, Values
from epilatent.modelling.merging import distinct_rows, ranges, starts
from epilatent.models.herd_freedom.data.study import UNTESTED, Programme
from epilatent.models.herd_freedom.likelihood import new_infection, reading_chances

_WORTH_A_BLOCK = 3
"""A block costs between two and three forward steps, so a pair must occur this often."""
_OVERHEAD = 10
"""Starting a vector operation costs as much as this many of its elements."""


@dataclass(frozen=True)
class Joins:
    """Nodes made of two earlier ones, numbered on from the leaves, a round at a time."""

    left: Array
    right: Array
    round_sizes: Array

    def rounds(self) -> Iterator[tuple[Array, Array]]:
        for size, end in zip(self.round_sizes, np.cumsum(self.round_sizes), strict=True):
            yield self.left[end - size : end], self.right[end - size : end]


@dataclass(frozen=True)
class Group:
    """Histories that step through their blocks together. Short ones end in identity blocks."""

    blocks: Array
    """Shaped (step, history)."""
    weights: Array
    """The herds that have each history."""
    rescale: Array
    """Whether to rescale before each step."""


@dataclass(frozen=True)
class Products:
    """Every number counts from 0. Gap 0 is a herd's entry, and the gaps' leaves follow it."""

    gap_leaves: Array
    """Rows of the exposure, each a month long; without risk factors, lengths from 1 month up."""
    gap_joins: Joins
    leaf_gap: Array
    leaf_reading: Array
    block_joins: Joins
    reading_weights: Array
    identity: int
    """The block that changes nothing. It follows the leaves and the joins."""
    groups: list[Group]


def products_of(study: Programme, reach: int) -> Products:
    """At most `reach` tested months are multiplied together without rescaling."""
    histories = study.histories
    history, month = np.nonzero(histories.seen != UNTESTED)
    reading = histories.seen[history, month]
    entry = np.diff(history, prepend=-1) != 0
    gap = np.where(entry, 0, np.diff(month, prepend=0))
    if study.exposure and not entry.all():
        visit = np.repeat(np.arange(len(gap)), gap)
        rows, gap_leaves = pd.factorize(histories.row[history[visit], ranges(month - gap + 1, gap)])
        gap_joins, nodes, _, _ = join_neighbours(rows + 1, visit, len(gap_leaves) + 1)
        gap[~entry] = nodes
    else:
        gap_leaves, gap_joins = np.arange(gap.max()) + 1, Joins(*np.zeros((3, 0), dtype=int))

    leaf, examples = distinct_rows([gap, reading])
    block_joins, blocks, owner, spans = join_neighbours(leaf, history, len(examples), reach)

    identity = len(examples) + len(block_joins.left)
    return Products(
        gap_leaves=gap_leaves,
        gap_joins=gap_joins,
        leaf_gap=gap[examples],
        leaf_reading=reading[examples],
        block_joins=block_joins,
        reading_weights=np.bincount(reading, histories.weights[history]),
        identity=identity,
        groups=list(_groups(blocks, owner, spans, histories.weights, identity, reach)),
    )


def join_neighbours(
    nodes: Array, owner: Array, leaves: int, reach: int | None = None
) -> tuple[Joins, Array, Array, Array]:
    """Shorten each owner's sequence by joining neighbours, the commonest pairs first.

    With `reach`, only pairs that repay it are joined, into nodes of at most so many leaves.
    Without, every sequence ends as one node. It also returns what is left of the sequences:
    their nodes, their owners, and the leaves in each node.
    """
    spans = np.ones(len(nodes), dtype=int)
    lefts: list[Array] = []
    rights: list[Array] = []
    count = leaves
    while (allowed := owner[:-1] == owner[1:]).any():
        pair = pd.factorize(nodes[:-1] * count + nodes[1:])[0]
        if reach:
            allowed &= spans[:-1] + spans[1:] <= reach
        # A pair is taken if it is commoner than the two that overlap it. In a run of equals,
        # every other one is taken, counting from the start of the run.
        place = np.arange(len(pair))
        uses = np.bincount(pair, allowed)[pair] * allowed
        run_start = np.maximum.accumulate(place * (np.diff(uses, prepend=0) != 0))
        rank = np.pad(2 * uses + allowed * ((place - run_start) % 2 == 0), 1)
        taken = np.flatnonzero((rank[1:-1] > rank[:-2]) & (rank[1:-1] > rank[2:]))
        if reach:
            taken = taken[np.bincount(pair[taken])[pair[taken]] >= _WORTH_A_BLOCK]
        made, examples = distinct_rows([pair[taken]]) if len(taken) else (taken, taken)
        if reach and len(taken) - 2 * len(examples) < _OVERHEAD:
            break
        lefts.append(nodes[taken[examples]])
        rights.append(nodes[taken[examples] + 1])
        nodes = nodes.copy()
        nodes[taken], count = count + made, count + len(examples)
        spans[taken] += spans[taken + 1]
        nodes, owner, spans = (np.delete(array, taken + 1) for array in (nodes, owner, spans))
    left, right = (np.concatenate([np.zeros(0, dtype=int), *side]) for side in (lefts, rights))
    return Joins(left, right, np.array(list(map(len, lefts)), dtype=int)), nodes, owner, spans


def _groups(
    blocks: Array, owner: Array, spans: Array, weights: Array, identity: int, reach: int
) -> Iterator[Group]:
    lengths = np.bincount(owner)
    first = starts(lengths)
    # A length shares the steps of a longer one, if that costs less than steps of its own.
    steps, longest = np.empty_like(lengths), max(2, int(lengths.max()))
    for length in np.unique(lengths)[::-1]:
        if np.sum(lengths == length) * (longest - length) > _OVERHEAD * length:
            longest = max(2, int(length))
        steps[lengths == length] = longest
    for count in np.unique(steps):
        members, step = np.flatnonzero(steps == count), np.arange(count)[:, None]
        within = step < lengths[members]
        places = (first[members] + step) * within
        rescale = _when_to_rescale(spans[places] * within, reach)
        yield Group(np.where(within, blocks[places], identity), weights[members], rescale)


def _when_to_rescale(spans: Array, reach: int) -> Array:
    rescale, since = np.zeros(len(spans), dtype=int), np.zeros_like(spans[0])
    for step, span in enumerate(spans):
        rescale[step] = (since + span).max() > reach
        since = span if rescale[step] else since + span
    return rescale


def multiply_out(products: Products, study: Programme, values: Values) -> Array:
    """The whole log-likelihood of each draw, up to a constant, just as the programs find it."""
    if_free, if_infected, log_scale = reading_chances(study, values, slice(None))
    catching = new_infection(study, values, products.gap_leaves)
    clearing = 1 - values["persistence"] + np.zeros_like(catching)
    months = np.ones(1)
    if not study.exposure:
        months = np.cumsum((1 - catching - clearing) ** (products.gap_leaves[:, None] - 1), axis=0)
    entry = np.array([[values["initial_prevalence"]], [1 - values["initial_prevalence"]]])
    gaps = np.hstack([entry, [catching * months, clearing * months]])
    for left, right in products.gap_joins.rounds():
        then = gaps[:, right]
        gaps = np.hstack([gaps, gaps[:, left] * (1 - then.sum(axis=0)) + then])

    caught, cleared = gaps[:, products.leaf_gap]
    seen = np.array([if_free, if_infected])[:, products.leaf_reading]
    # Shaped (status before, status after, block, draw).
    blocks = np.array([[1 - caught, caught], [cleared, 1 - cleared]]) * seen
    for left, right in products.block_joins.rounds():
        joined = np.einsum("ijbd,jkbd->ikbd", blocks[:, :, left], blocks[:, :, right])
        blocks = np.concatenate([blocks, joined], axis=2)
    identity = np.eye(2)[:, :, None, None] * np.ones(blocks.shape[-1])
    blocks = np.concatenate([blocks, identity], axis=2)

    total = products.reading_weights @ log_scale
    with np.errstate(divide="ignore", invalid="ignore"):
        for group in products.groups:
            status = blocks[0].take(group.blocks[0], axis=1)
            for step, rescale in zip(group.blocks[1:], group.rescale[1:], strict=True):
                if rescale:
                    total += group.weights @ np.log(status.sum(axis=0))
                    status /= status.sum(axis=0)
                status = np.einsum("ihd,ijhd->jhd", status, blocks.take(step, axis=2))
            total += group.weights @ np.log(status.sum(axis=0))
    return np.asarray(total)
