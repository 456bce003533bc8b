"""The sums of many households, laid out so that each layer of them is one vector operation."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np
from pandas.util import hash_array
from scipy.sparse import csr_array, hstack

from epilatent.arrays import Array
from epilatent.errors import InputError
from epilatent.modelling.merging import (
    digest,
    digest_groups,
    distinct_rows,
    merge,
    merge_rows,
    spread,
    starts,
    tally,
)
from epilatent.models.household_final_size.likelihood.chains import (
    COMMUNITY,
    MOST_TERMS,
    Shape,
    TooManyTermsError,
    chains_of,
)
from epilatent.models.household_final_size.study import NEGATIVE, PRIMARY, Study

_MOST_IN_ALL = 10_000_000


@dataclass(frozen=True)
class Structure:
    """What the priors leave possible."""

    has_community: bool = True
    has_false_positives: bool = False
    has_false_negatives: bool = False


@dataclass(frozen=True)
class Circuit:
    """See `Chains`. The nodes are one of value 0, then the ends, then each block."""

    design: Array
    """Shaped (contact, coefficient)."""
    at_home: Array
    """For each contact: whether its source is a case."""
    caught: csr_array
    """Its columns are the positives, the negatives, and then the contacts."""
    spared: csr_array
    steps: Array
    """Rows of (caught, spared), by stage."""
    stages: Array
    """The number of steps in each."""
    ends: Array
    """Rows of (positives, negatives)."""
    blocks: Array
    """Rows of (nodes, terms in each). A node with fewer terms has some with 0 ways."""
    terms: Array
    """Rows of (ways, step, next node), node after node."""
    roots: Array
    """Each household's node."""


def _shapes(
    study: Study, structure: Structure
) -> dict[Shape, list[tuple[int, list[int], list[int]]]]:
    """For each shape its households, each with a person of every kind and of every source."""
    outside, inside, infectivity = (merge(digest(*one.T))[1] for one in study.designs)
    cannot = (study.status == NEGATIVE) & (not structure.has_false_negatives)
    keys = list(
        zip(
            study.status.tolist(),
            inside.tolist(),
            np.where(cannot, COMMUNITY, infectivity).tolist(),
            outside.tolist(),
            strict=True,
        )
    )
    found = defaultdict(list)
    for household, (first, size) in enumerate(
        zip(starts(study.members).tolist(), study.members.tolist(), strict=True)
    ):
        person = {keys[at]: at for at in range(first, first + size)}
        counts = Counter(keys[first : first + size])
        kinds = sorted(key for key in counts if key[0] != PRIMARY)
        groups = list(dict.fromkeys(key[:3] for key in kinds))
        sources = {key[2]: person[key] for key in sorted(counts) if key[2] != COMMUNITY}
        order = [*sources]
        shape = Shape(
            tuple(counts[key] for key in kinds),
            tuple(groups.index(key[:3]) for key in kinds),
            tuple(group[0] for group in groups),
            tuple(
                COMMUNITY if group[2] == COMMUNITY else order.index(group[2]) for group in groups
            ),
            tuple(
                sum(n for key, n in counts.items() if key[0] == PRIMARY and key[2] == one)
                for one in order
            ),
            structure.has_community,
            structure.has_false_positives,
        )
        found[shape].append((household, [person[key] for key in kinds], [*sources.values(), first]))
    return found


def build(study: Study, structure: Structure) -> Circuit:
    outside, inside, infectivity = study.designs
    parts: dict[str, list[Array]] = defaultdict(list)
    sizes: Counter[str] = Counter()
    roots = np.zeros(len(study), dtype=int)
    for shape, found in _shapes(study, structure).items():
        households, kinds, sources = map(np.array, zip(*found, strict=True))
        try:
            chains = chains_of(shape)
        except TooManyTermsError:
            raise _too_large(f"Household {study.ids[households[0]]} has", MOST_TERMS) from None
        if sizes["terms"] + len(households) * len(chains.terms) > _MOST_IN_ALL:
            raise _too_large("The households together have", _MOST_IN_ALL)
        source, kind = chains.contacts.T
        at_home = (source != COMMUNITY)[:, None]
        rows = np.where(
            at_home,
            inside[kinds[:, kind]] + infectivity[sources[:, source]],
            outside[kinds[:, kind]],
        )
        parts["contacts"].append(np.dstack([np.broadcast_to(at_home, (*rows.shape[:2], 1)), rows]))
        # Each household's own first place in every table.
        at = {
            name: sizes[name] + len(table) * np.arange(len(households))[:, None]
            for name, table in vars(chains).items()
        }
        zero = 0 * at["nodes"]
        for name, own, shift in [
            ("caught", _entries(chains.caught[:, 2:]), [at["caught"], at["contacts"], zero]),
            ("spared", _entries(chains.spared), [at["spared"], at["contacts"], zero]),
            ("shown", chains.caught[:, :2], [zero, zero]),
            ("steps", chains.steps, [at["caught"], at["spared"], zero]),
            ("nodes", chains.nodes, [zero, zero, zero]),
            ("terms", chains.terms, [at["nodes"], zero, at["steps"], at["nodes"]]),
        ]:
            parts[name].append(own + np.dstack(shift))
        roots[households] = at["nodes"][:, 0]
        sizes += Counter(
            {name: len(households) * len(table) for name, table in vars(chains).items()}
        )
    whole = {
        name: np.concatenate([one.reshape(-1, one.shape[2]) for one in own])
        for name, own in parts.items()
    }
    return _laid_out(whole, sizes, roots)


def _too_large(subject: str, limit: int) -> InputError:
    return InputError(
        f"{subject} too many ways for infection to have spread: the limit is {limit:,} terms. They "
        "grow quickly with the members who may have been infected and who all differ. Turn a "
        "numeric covariate into a few bands with `read.bands`, or leave out the largest households."
    )


def _entries(matrix: Array) -> Array:
    return np.column_stack([*np.nonzero(matrix), matrix[np.nonzero(matrix)]])


def _laid_out(whole: dict[str, Array], sizes: Counter[str], roots: Array) -> Circuit:
    """With what the households share taken once."""
    contacts = np.vstack(
        [whole["contacts"], np.ones((1, whole["contacts"].shape[1]))]
    )  # never empty
    contact_of, distinct = distinct_rows(contacts.T)
    caught, spared = (
        tally(row, contact_of[column], count, (sizes[name], len(distinct)))
        for name in ("caught", "spared")
        for row, column, count in [whole[name].T]
    )
    caught, caught_of = merge_rows(csr_array(hstack([csr_array(whole["shown"]), caught])))
    spared, spared_of = merge_rows(spared)
    steps = np.column_stack(
        [whole["steps"][:, 2], caught_of[whole["steps"][:, 0]], spared_of[whole["steps"][:, 1]]]
    )
    first, step_of = merge(
        (steps[:, 0] * caught.shape[0] + steps[:, 1]) * spared.shape[0] + steps[:, 2]
    )

    nodes, (node, ways, step, after) = whole["nodes"], whole["terms"].T
    step = step_of[step]
    # Nodes with the same terms are one, which settles layer by layer.
    keys = digest(*nodes.T)
    for layer in range(1, nodes[:, 0].max() + 1):
        own = nodes[node, 0] == layer
        keys += digest_groups(
            hash_array(digest(ways[own], step[own]) + keys[after[own]]), node[own], len(nodes)
        )
    kept, same = merge(keys)
    is_kept = kept[same[node]] == node
    nodes, roots = nodes[kept], same[roots]
    node = same[node[is_kept]]
    ways = ways[is_kept]
    step = step[is_kept]
    after = same[after[is_kept]]
    is_end = nodes[:, 0] == 0
    ends, end_of = np.unique(nodes[is_end, 1:], axis=0, return_inverse=True)
    lengths = np.bincount(node, minlength=len(nodes))
    widths = 2 ** np.ceil(np.log2(np.maximum(lengths, 1))).astype(int)
    inner = np.flatnonzero(~is_end)
    inner = inner[np.lexsort((widths[inner], nodes[inner, 0]))]
    place, start = np.zeros((2, len(nodes)), dtype=int)
    place[is_end], place[inner] = 1 + end_of, 1 + len(ends) + np.arange(len(inner))
    start[inner] = starts(widths[inner])
    order = np.argsort(node, kind="stable")
    terms = np.zeros((widths[inner].sum(), 3), dtype=np.int64)
    terms[start[node[order]] + spread(lengths)[1]] = np.column_stack([ways, step, place[after]])[
        order
    ]
    kinds, counts = np.unique(
        np.column_stack([nodes[inner, 0], widths[inner]]), axis=0, return_counts=True
    )
    return Circuit(
        design=contacts[distinct, 1:],
        at_home=contacts[distinct, 0] > 0,
        caught=caught,
        spared=spared,
        steps=steps[first, 1:],
        stages=np.bincount(steps[first, 0], minlength=3),
        ends=ends,
        blocks=np.column_stack([counts, kinds[:, 1]]),
        terms=terms,
        roots=place[roots],
    )
