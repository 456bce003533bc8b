"""What a file was understood to hold, and what in that should give a user pause."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from epilatent.arrays import Array
from epilatent.modelling.design_matrix import Covariate
from epilatent.modelling.model import Prepared
from epilatent.reading import Table
from epilatent.reading.audit import idle_settings
from epilatent.text import counted, listing, named, number, percentage, were

_LARGE_SHARE = 0.2


def account[D](
    table: Table,
    study: D,
    units: str,
    results: Sequence[str] = (),
    covariates: Iterable[Covariate] = (),
    notes: Sequence[str] = (),
    warnings: Sequence[str] = (),
    tables: Mapping[str, pd.DataFrame] | None = None,
    weights: Array | None = None,
    also_used: Sequence[str] = (),
) -> Prepared[D]:
    """`units` is as in `800 contacts in 108 households`. `results` are the columns of results, and
    `weights` how many each of the covariates' rows stands for."""
    understood, doubts = [f"The analysis has {units}."], []
    for name in results:
        values, counts, kept = table.tally(name)
        positive, negative = counts @ (values == 1), counts @ (values == 0)
        missing = float(counts @ np.isnan(values))
        dropped = float(counts @ (~np.isnan(values) & ~kept))
        understood.append(
            describe_results(name, positive, negative, missing)
            + f" Of those with a result, {were(dropped)} dropped." * bool(dropped)
        )
        if positive + negative > 1 and not positive * negative:
            doubts.append(
                f"Column '{name}' has no {'negative' if positive else 'positive'}. Check its "
                "coding, and whether an empty cell stands for one."
            )
        if (lost := counts @ ((values == 1) & ~kept)) > max(2, _LARGE_SHARE * positive):
            doubts.append(f"{lost:,.0f} of the {positive:,.0f} positives in '{name}' were dropped.")
    if table.lost_share > _LARGE_SHARE:
        doubts.append(
            f"{percentage(table.lost_share)} of the rows were dropped; data_flow.csv says why. The "
            "estimates hold for the rest only, who may differ."
        )
    found = [*table.warnings, *idle_settings(table, also_used), *warnings, *doubts]
    made = Prepared(study, table.flow(), [*table.notes, *notes], found, tables or {}, understood)
    return with_covariates(made, list(covariates), weights)


def with_covariates[D](
    made: Prepared[D], covariates: Sequence[Covariate], weights: Array | None = None
) -> Prepared[D]:
    return replace(
        made,
        understood=[*made.understood, *(describe_covariate(one, weights) for one in covariates)],
        references={one.name: one.levels[0] for one in covariates if one.levels},
    )


def describe_results(name: str, positive: float, negative: float, missing: float = 0) -> str:
    tally = f"{positive:,.0f} positive, {negative:,.0f} negative, {missing:,.0f} missing"
    return f"{named(name)}: {tally}."


def describe_covariate(covariate: Covariate, weights: Array | None = None) -> str:
    known = ~covariate.missing
    values = covariate.values[known]
    weights = np.ones(len(known)) if weights is None else weights
    gaps = f"; {weights[~known].sum():,.0f} missing" * (not known.all())
    if covariate.levels:
        sizes = np.bincount(values, weights[known], len(covariate.levels))
        each = [
            f"{named(level)} ({size:,.0f})"
            for level, size in zip(covariate.levels, sizes, strict=True)
        ]
        each[0] = each[0][:-1] + ", the reference)"
        return f"{named(covariate.name)}: {counted(len(each), 'level')}, {listing(each, 12)}{gaps}."
    if not weights[known].sum():
        return f"{named(covariate.name)}: no values."
    low, mean, high = values.min(), np.average(values, weights=weights[known]), values.max()
    return (
        f"{named(covariate.name)}: a number from {low:.7g} to {high:.7g}, mean "
        f"{number(mean)}{gaps}."
    )


def disagreements(tests: Sequence[str], results: Array, counts: Array) -> list[str]:
    """Tests of one infection agree more often than chance. A missing result is below 0."""
    pairs = []
    for (first, one), (second, other) in combinations(zip(tests, results.T, strict=True), 2):
        both = (one >= 0) & (other >= 0)
        cells = np.bincount(2 * one[both] + other[both], counts[both], 4).reshape(2, 2)
        margins = cells.sum(axis=0).prod() * cells.sum(axis=1).prod()
        if margins and np.linalg.det(cells) * np.sqrt(cells.sum() / margins) < -3:
            pairs.append(f"{first} with {second}")
    return [
        f"Some tests disagree more often than chance would have it: {listing(pairs, 5)}. One may "
        "be coded the wrong way round, or have its cut-off on the wrong side, as a PCR's Ct needs "
        "`below`."
    ] * bool(pairs)
