"""The data of the Stan program, in which every missing value is summed out."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from epilatent.arrays import Array
from epilatent.errors import InputError
from epilatent.modelling.merging import merge_rows, spread, tally
from epilatent.modelling.program import Program
from epilatent.models.household_transmission.completions import (
    MOST_COMPLETIONS,
    choices_of,
    workload,
)
from epilatent.models.household_transmission.data.study import Study
from epilatent.models.household_transmission.programs.program_data import (
    regression_data,
    route_data,
)
from epilatent.models.household_transmission.terms import (
    Structure,
    TransmissionProblem,
    build_terms,
)
from epilatent.text import counted, listing

MOST_WORK = 8_000_000
"""The limit on all households' sums together, which keeps them within about 2 GB."""
_FEW_ENTRIES = 400
"""Up to this many, one padded block is quicker than several tight ones."""


def refuse_vast_sums(study: Study) -> None:
    choices = choices_of(study)
    fix = "Set `engine: jags`, which samples missing values, or fill some of them in."
    if choices.too_many.any():
        ids = [f"'{one}'" for one in study.ids[choices.too_many]]
        some = counted(len(ids), "household has", "households have")
        raise InputError(
            "Stan sums over every way to fill in a household's missing onsets and categories, "
            f"up to {MOST_COMPLETIONS:,} ways. {some} more (as many as "
            f"{choices.total.max():,.9g}): {listing(ids)}. {fix}"
        )
    work = (workload(study) * (choices.total > 1))[study.distinct]
    if work.sum() > MOST_WORK:
        ids = [f"'{one}'" for one in study.ids[study.distinct[np.argsort(-work)[:3]]]]
        raise InputError(
            f"Summing out all the missing values would take {work.sum():,} terms, and the limit "
            f"for Stan is {MOST_WORK:,}. Households {listing(ids)} take the most. {fix}"
        )


def stan_program(problem: TransmissionProblem) -> Program:
    structure, whole = Structure.of(problem), problem.study
    refuse_vast_sums(whole)
    if structure.by_case:
        study, copies = whole.select(whole.in_order), np.ones(len(whole))
    else:
        study, copies = whole.select(whole.distinct), np.bincount(whole.pattern).astype(float)
    terms = build_terms(study, structure, np.cumsum(study.infectious) - 1)

    # A household with one completion needs no sum, and adds straight to the weights.
    household, _ = spread(terms.filled.counts)
    summed = terms.filled.counts[household] > 1
    direct = (copies[household] * ~summed) @ terms.completions
    completions, completion = merge_rows(terms.completions[np.flatnonzero(summed)])
    kept, place = np.unique(household[summed], return_inverse=True)
    households, merged = merge_rows(tally(place, completion, 1, (len(kept), completions.shape[0])))

    # Each layer's rows are sorted by length, so the next layer's columns follow suit.
    blocks, routes = _Blocks(), np.arange(len(terms.routes.source))
    onsets = blocks.add(terms.onsets, routes)
    known = np.append(routes, len(routes) + onsets)
    mixtures = blocks.add(terms.mixtures, blocks.add(terms.candidates, known, 2), 3)
    every = np.append(known, len(known) + mixtures)
    sums = blocks.add(households, blocks.add(completions, every, 4), 5)
    counts = np.split(direct[np.argsort(every)], [len(routes), len(known)])

    data = regression_data(problem, terms.kinds.design, terms.contact_design)
    cases = int(study.infectious.sum()) * structure.by_case
    data |= route_data(terms.routes) | blocks.data()
    data |= {
        "n_cases": cases,
        "source_case": terms.kinds.case + 1,
        "log_day": np.log(np.arange(data["n_days"]) + 1.0),
        "n_onsets": len(onsets),
        "n_candidates": terms.candidates.shape[0],
        "n_mixtures": len(mixtures),
        "n_completions": completions.shape[0],
        "n_households": len(sums),
        "route_count": counts[0],
        "onset_count": counts[1],
        "mixture_count": counts[2],
        "household_count": np.bincount(sums[merged], copies[kept]).astype(float),
    }
    return Program(data, initial=lambda start, rng: {"individual": rng.normal(0, 0.5, cases)})


class _Blocks:
    """Sparse matrices as the program's `sums` reads them.

    Stan's own sparse product would do, but under stanli its time grows faster than its size.
    """

    def __init__(self) -> None:
        # A block of no layer, so that no array is empty.
        self.table = [[0, 1, 1, 1, 1]]
        self.columns, self.weights = [np.zeros(1, dtype=int)], [np.zeros(1)]

    def add(self, matrix: csr_array, place_of_column: Array, layer: int = 1) -> Array:
        """Add a layer. Gives the place that each of its rows has in the program."""
        lengths = np.diff(matrix.indptr)
        group = np.ceil(2 * np.log2(np.maximum(lengths, 1)))  # pads by at most 41%
        if len(lengths) * lengths.max(initial=0) <= _FEW_ENTRIES:
            group[:] = 0
        done = 0
        for one in np.unique(group):
            part = matrix[np.flatnonzero(group == one)]
            row, entry = spread(np.diff(part.indptr))
            shape = (entry.max(initial=0) + 1, part.shape[0])
            columns, weights = np.zeros(shape, dtype=int), np.zeros(shape)
            columns[entry, row], weights[entry, row] = place_of_column[part.indices], part.data
            self.table.append([layer, sum(map(len, self.columns)) + 1, done + 1, *shape[::-1]])
            self.columns.append(columns.ravel())
            self.weights.append(weights.ravel())
            done += part.shape[0]
        return np.argsort(np.argsort(group, kind="stable"))

    def data(self) -> dict[str, Any]:
        weight = np.concatenate(self.weights)
        return {
            "n_blocks": len(self.table),
            "blocks": np.array(self.table),
            "n_entries": len(weight),
            "column": np.concatenate(self.columns) + 1,
            "weight": weight,
        }
