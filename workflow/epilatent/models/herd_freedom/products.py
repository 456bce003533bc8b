"""The likelihood as a short list of 2 × 2 products, worked out once for both programs.

A herd's likelihood is a product with one matrix for each tested month: the change of status since
the last test, then the results. The product is associative, so a run of matrices that many herds
have in common is multiplied once, as a block, and the forward algorithm steps over whole blocks.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from epilatent.arrays import Array
from epilatent.models.herd_freedom.exposure import distinct_rows
from epilatent.models.herd_freedom.records import ranges
from epilatent.models.herd_freedom.study import UNTESTED, Programme

_WORTH_A_BLOCK = 3
"""A block costs about two forward steps, so a pair must occur more often than that."""
_WORTH_A_ROUND = 30
"""A round's overhead, in forward steps."""


@dataclass(frozen=True)
class Joins:
    """Nodes made of two earlier ones, numbered on from the leaves, a round at a time."""

    left: Array
    right: Array
    round_sizes: Array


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
    weights: Array
    """The herds that have each history. Histories with more blocks come first."""
    step_sizes: Array
    """How many histories have a first block, a second block, and so on."""
    step_blocks: Array
    """Those blocks, step after step."""
    rescale: Array
    """Whether to rescale before each step."""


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

    lengths = np.bincount(owner)
    longest_first = np.argsort(-lengths, kind="stable")
    step = ranges(np.zeros_like(lengths), lengths)
    order = np.lexsort((np.argsort(longest_first)[owner], step))
    step_sizes = np.bincount(step)
    widest = np.maximum.reduceat(spans[order], np.cumsum(step_sizes) - step_sizes)
    return Products(
        gap_leaves=gap_leaves,
        gap_joins=gap_joins,
        leaf_gap=gap[examples],
        leaf_reading=reading[examples],
        block_joins=block_joins,
        reading_weights=np.bincount(reading, histories.weights[history]),
        weights=histories.weights[longest_first],
        step_sizes=step_sizes,
        step_blocks=blocks[order],
        rescale=_when_to_rescale(widest, reach),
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
        if reach and len(taken) - 2 * len(examples) < _WORTH_A_ROUND:
            break
        lefts.append(nodes[taken[examples]])
        rights.append(nodes[taken[examples] + 1])
        nodes = nodes.copy()
        nodes[taken], count = count + made, count + len(examples)
        spans[taken] += spans[taken + 1]
        nodes, owner, spans = (np.delete(array, taken + 1) for array in (nodes, owner, spans))
    left, right = (np.concatenate([np.zeros(0, dtype=int), *side]) for side in (lefts, rights))
    return Joins(left, right, np.array(list(map(len, lefts)), dtype=int)), nodes, owner, spans


def _when_to_rescale(widest: Array, reach: int) -> Array:
    rescale, since = np.zeros(len(widest), dtype=int), 0
    for step, span in enumerate(widest):
        rescale[step] = since + span > reach
        since = span if rescale[step] else since + span
    return rescale
