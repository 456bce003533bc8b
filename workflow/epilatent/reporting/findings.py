"""An analysis in words: its verdict, its answer and its warnings."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from epilatent.checks.comparison import HIGH_PARETO_K
from epilatent.config.plan import Plan, describe_cell
from epilatent.inference.convergence import advice
from epilatent.results.outcomes import Outcome
from epilatent.results.tabulate import worst_first
from epilatent.text import counted, listing, number

_MOST_ANSWERS = 6
_MOST_MESSAGES = 8


def verdict(outcomes: Sequence[Outcome], agreement: pd.DataFrame | None) -> dict[str, Any]:
    """`failures` says what missed the gate and what to try; it is empty if nothing did."""
    missed = [o for o in worst_first(outcomes) if not o.record.diagnostics.converged]
    failures = [_failure(outcome) for outcome in missed[:_MOST_MESSAGES]]
    if len(missed) > _MOST_MESSAGES:
        failures.append(f"{len(missed) - _MOST_MESSAGES:,} more are listed in diagnostics.csv.")
    if missed:
        text = f"Not converged: {len(missed):,} of {counted(len(outcomes), 'fit')}"
    else:
        text = "Converged" + f", all {len(outcomes):,} fits" * (len(outcomes) > 1)
    if agreement is not None:
        apart = agreement[~agreement["agrees"]]
        text += "; the engines disagree" if len(apart) else "; the engines agree"
        if len(apart):
            worst = apart.loc[apart["z"].abs().idxmax()]
            failures.append(
                f"{worst['engine']} and {worst['other_engine']} differ by {abs(worst['z']):.1f} "
                f"Monte Carlo standard errors in the {worst['statistic']} of {worst['parameter']} "
                "(see tables/engine_agreement.csv). Try longer chains, with sampling: "
                "{draws: 10000}; if the difference stays, it is a fault to report."
            )
    return {"verdict": text, "failures": failures}


def _failure(outcome: Outcome) -> str:
    record = outcome.record
    which = f" with {describe_cell(outcome.labels)}" if outcome.labels else ""
    return (
        f"The {record.engine} fit{which} did not converge after "
        f"{counted(record.retries, 'retry', 'retries')}: {record.diagnostics.reason}. "
        f"{advice(record.diagnostics, record.tuning, record.engine)}"
    )


def answers(plan: Plan, outcomes: Sequence[Outcome]) -> list[dict[str, str]]:
    """For each cell on the first engine; or, for a large grid, the range across the cells."""
    cells = outcomes[:: len(plan.settings.engine)]
    if len(cells) <= _MOST_ANSWERS:
        return [
            {"cell": describe_cell(o.labels), "text": o.answer, "reliance": o.reliance}
            for o in cells
        ]
    headline = list(dict.fromkeys(name for o in cells for name in o.headline))
    medians = pd.concat([o.record.summary for o in cells])["median"]
    ranges = medians.groupby(level=0).agg(["min", "max"]).loc[headline]
    spans = [
        f"from {number(low)} to {number(high)} for {name}"
        for name, low, high in ranges.itertuples()
    ]
    text = (
        f"Across the {len(cells):,} settings of {listing(axis.key for axis in plan.axes)}, "
        f"the posterior median ranged {listing(spans) or 'nowhere, as all is fixed'}."
    )
    reliance = ""
    if plan.settings.checks.prior_sensitivity:
        table = pd.concat({o.cell: o.tables["prior_sensitivity"] for o in cells})
        leans = table["parameter"].isin(headline) & table["leans_on_prior"].astype(bool)
        leaning = len(table[leans].index.unique(0))
        reliance = (
            "The spread shows how much the answer depends on those settings. Apart from them, "
            f"a headline estimate leans on its priors in {leaning:,} of the {len(cells):,} cells."
        )
    return [{"cell": "", "text": text, "reliance": reliance}]


def merge_messages(by_cell: Iterable[tuple[dict[str, str], Iterable[str]]]) -> list[str]:
    """Each message once, naming its cells unless it holds for all of them."""
    cells, holders = 0, defaultdict(list)
    for labels, messages in by_cell:
        cells += 1
        for message in dict.fromkeys(messages):
            holders[message].append(describe_cell(labels))
    everywhere = [message for message, where in holders.items() if len(where) == cells]
    some = [
        f"With {where[0]}{f', and in {counted(len(where) - 1, "other cell")}' * (len(where) > 1)}: "
        f"{message}"
        for message, where in holders.items()
        if len(where) < cells
    ]
    if len(some) > _MOST_MESSAGES:
        more = f"{len(some) - _MOST_MESSAGES:,} more about single cells are in the logs."
        some = [*some[:_MOST_MESSAGES], more]
    return everywhere + some


def comparison_in_words(plan: Plan, table: pd.DataFrame | None) -> str:
    if table is None:
        return ""
    sentences = []
    for _, group in list(table.groupby("data_set"))[:_MOST_ANSWERS]:
        best = describe_cell({axis.key: group[axis.key].iloc[0] for axis in plan.axes})
        # Under 4 the standard error is unreliable, and the difference small (Sivula et al. 2020).
        worse = (group["elpd_diff"] < -4) & (group["elpd_diff"] < -2 * group["se_diff"])
        others = len(group) - 1
        sentences.append(
            f"Cross-validation prefers {best}; {worse.sum():,} of the "
            f"{counted(others, 'other cell')} {'is' if worse.sum() == 1 else 'are'} clearly worse."
            if worse.any()
            else f"Cross-validation cannot tell these {len(group):,} cells apart."
        )
    if table["warning"].any():
        sentences.append(
            f"In {counted(table['warning'].sum(), 'cell')} some units have a Pareto k above "
            f"{HIGH_PARETO_K}, which makes elpd_loo unreliable there."
        )
    return " ".join(sentences)
