"""The fits of an analysis gathered into its tables, a column for each grid axis first."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from epilatent.checks import agreement, comparison
from epilatent.config.plan import Cell, Plan
from epilatent.modelling.fit import Estimates
from epilatent.modelling.model import Prepared
from epilatent.priors import Distribution, PriorSet
from epilatent.results.folder import draws_name
from epilatent.results.outcomes import Outcome

_INTERNAL = ("misses", "shortfall")
_PRIOR_COLUMNS = (
    "parameter",
    "written",
    "resolved",
    "median",
    "lower",
    "upper",
    "default",
    "warning",
    "note",
)

type Labelled = tuple[dict[str, Any], pd.DataFrame]


def stack(parts: Iterable[Labelled]) -> pd.DataFrame:
    """Tables end to end, each behind columns that say whose it is. `converged` goes last."""
    labels, tables = zip(*parts, strict=True)
    body = pd.concat([t for t in tables if len(t)] or tables[:1], ignore_index=True)
    whose = pd.DataFrame(list(labels), index=range(len(labels)))
    whose = whose.loc[whose.index.repeat([len(t) for t in tables])].reset_index(drop=True)
    last = whose.columns.intersection(["converged"])
    return pd.concat([whose.drop(columns=last), body, whose[last]], axis="columns")


def _whose(outcome: Outcome) -> dict[str, Any]:
    record = outcome.record
    return {**outcome.labels, "engine": record.engine, "converged": record.diagnostics.converged}


def study_variants(plan: Plan) -> list[tuple[dict[str, str], Cell]]:
    """The first cell of each way to prepare the data, and the axes that tell those apart."""
    variants: dict[str, Cell] = {}
    for cell in plan:
        variants.setdefault(cell.study_key, cell)
    return [
        ({key: label for key, label in cell.labels.items() if not key.startswith("priors")}, cell)
        for cell in variants.values()
    ]


def _once_if_alike(parts: Sequence[Labelled]) -> pd.DataFrame:
    first = parts[0][1]
    return first if all(table.equals(first) for _, table in parts) else stack(parts)


def flow_table(variants: Sequence[tuple[dict[str, str], Prepared[Any]]]) -> pd.DataFrame:
    return _once_if_alike(
        [(labels, pd.DataFrame(map(asdict, prepared.flow))) for labels, prepared in variants]
    )


def priors_table(resolved: Iterable[tuple[dict[str, str], PriorSet]]) -> pd.DataFrame:
    @cache
    def implied(prior: Distribution) -> dict[str, Any]:
        quantiles = prior.quantile([0.5, 0.025, 0.975])
        ends = dict(zip(("median", "lower", "upper"), quantiles, strict=True))
        return {"resolved": str(prior), **ends}

    rows = [
        {
            **labels,
            "parameter": scalar.name,
            "written": scalar.written,
            **implied(scalar.distribution),
            "default": scalar.is_default,
            "warning": scalar.warning,
            "note": scalar.note,
        }
        for labels, priors in resolved
        for scalar in priors.scalars
    ]
    return pd.DataFrame(rows, columns=None if rows else _PRIOR_COLUMNS)


def summary_table(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    table = stack((_whose(o), o.record.summary.reset_index()) for o in outcomes)
    last = [name for name in table if name.startswith("mcse_")]  # release 1 had the others
    return table[[*table.columns.drop(last), *last]]


def diagnostics_table(outcomes: Sequence[Outcome], cells: int) -> pd.DataFrame:
    def row(outcome: Outcome) -> dict[str, Any]:
        record, found = outcome.record, outcome.record.diagnostics
        return {
            **outcome.labels,
            "engine": record.engine,
            **{name: value for name, value in vars(found).items() if name not in _INTERNAL},
            "retries": record.retries,
            "chains": record.tuning.chains,
            "warmup": record.tuning.warmup,
            "draws_per_chain": record.tuning.draws,
            "thin": record.tuning.thin,
            "converged": found.converged,
            "verdict": "two solutions"
            if record.solutions
            else "not " * (not found.converged) + "converged",
            "reason": found.reason,
            "draws": draws_name(outcome.cell, cells, record.engine),
        }

    return pd.DataFrame(map(row, outcomes))


def agreement_table(outcomes: Sequence[Outcome]) -> pd.DataFrame | None:
    """Every pair of engines in every cell, or None if there is one engine."""
    by_cell = defaultdict(list)
    for outcome in outcomes:
        by_cell[outcome.cell].append(outcome)
    parts = [
        (
            {
                **_whose(first),
                "other_engine": second.record.engine,
                "converged": all(o.record.diagnostics.converged for o in (first, second)),
            },
            agreement.differences(
                (first.record.summary, second.record.summary), (first.errors, second.errors)
            ),
        )
        for fits in by_cell.values()
        for place, first in enumerate(fits)
        for second in fits[place + 1 :]
    ]
    if not parts:
        return None
    table = stack(parts)
    limit = agreement.threshold(len(table))
    return table.assign(limit=limit, agrees=table["z"].abs() <= limit)


def comparison_table(outcomes: Sequence[Outcome]) -> pd.DataFrame | None:
    """Cells ranked within each `data_set`: the groups that fit the same observations."""
    groups = defaultdict(list)
    for outcome in outcomes:
        if outcome.score:
            groups[outcome.score.units.fingerprint].append((outcome, outcome.score))
    tables = []
    for number, group in enumerate((g for g in groups.values() if len(g) > 1), start=1):
        whose = pd.DataFrame([_whose(outcome) for outcome, _ in group]).assign(data_set=number)
        ranked = comparison.rank([score for _, score in group])
        table = whose.loc[ranked.index].join(ranked)
        tables.append(table.assign(converged=table.pop("converged")))
    return pd.concat(tables, ignore_index=True) if tables else None


def named_tables(
    outcomes: Sequence[Outcome], variants: Sequence[tuple[dict[str, str], Prepared[Any]]]
) -> dict[str, pd.DataFrame]:
    """Those of the data, and those of each fit."""
    of_data, of_fits = defaultdict(list), defaultdict(list)
    for labels, prepared in variants:
        for name, table in prepared.tables.items():
            of_data[name].append((labels, table))
    for outcome in outcomes:
        for name, table in outcome.tables.items():
            of_fits[name].append((_whose(outcome), table))
    tables = {name: _once_if_alike(parts) for name, parts in of_data.items()}
    tables |= {name: stack(parts) for name, parts in of_fits.items()}
    return tables


def tables_across(outcomes: Sequence[Outcome]) -> dict[str, pd.DataFrame]:
    """Those that set fits beside each other."""
    made = {"engine_agreement": agreement_table(outcomes), "comparison": comparison_table(outcomes)}
    return {name: table for name, table in made.items() if table is not None}


def worst_first[E: Estimates](outcomes: Sequence[E]) -> list[E]:
    def health(outcome: E) -> tuple[bool, float]:
        found = outcome.record.diagnostics
        return found.converged, float(np.nan_to_num(min(found.min_ess_bulk, found.min_ess_tail)))

    return sorted(outcomes, key=health)
