"""An analysis in words: its verdict, and what the comparison of its cells shows."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from epilatent.config.plan import Plan
from epilatent.inference.convergence import advice
from epilatent.modelling.model import Wording
from epilatent.modelling.words import Words
from epilatent.results.outcomes import Outcome
from epilatent.results.tabulate import worst_first
from epilatent.text import counted, were

_MOST_DATA_SETS = 6
_MOST_FAILURES = 8


def verdict(
    plan: Plan,
    wording: Wording[Any, Any],
    outcomes: Sequence[Outcome],
    agreement: pd.DataFrame | None,
) -> dict[str, Any]:
    """`failures` says what missed the gate and what to try; it is empty if nothing did."""
    missed = [o for o in worst_first(outcomes) if not o.record.diagnostics.converged]
    missed.sort(key=lambda outcome: not outcome.record.solutions)
    failures = [_failure(plan, wording, outcome) for outcome in missed[:_MOST_FAILURES]]
    if len(missed) > _MOST_FAILURES:
        more = were(len(missed) - _MOST_FAILURES, "more is|more are")
        failures.append(f"{more} listed in diagnostics.csv.")
    fits = counted(len(outcomes), "fit")
    if rivals := sum(bool(outcome.record.solutions) for outcome in missed):
        text = "Two solutions" + f" in {rivals:,} of {fits}" * (len(outcomes) > 1)
        text += f"; {len(missed) - rivals:,} more not converged" * (len(missed) > rivals)
    elif missed:
        text = "Not converged" + f": {len(missed):,} of {fits}" * (len(outcomes) > 1)
    else:
        text = "Converged" + f", all {fits}" * (len(outcomes) > 1)
    if agreement is not None and not rivals:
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


def _failure(plan: Plan, wording: Wording[Any, Any], outcome: Outcome) -> str:
    record = outcome.record
    which = f" with {wording.words.cell(outcome.labels)}" if outcome.labels else ""
    if record.solutions:
        return (
            f"The {record.engine} fit{which} has two solutions that both hold real weight; "
            "tables/solutions.csv gives each. The summary mixes them in proportions that mean "
            "nothing, and longer chains will not help. What would settle it is "
            f"{wording.to_settle}."
        )
    return (
        f"The {record.engine} fit{which} did not converge after "
        f"{counted(record.retries, 'retry', 'retries')}: {record.diagnostics.reason}. "
        f"{advice(record.diagnostics, record.tuning, plan.settings.engine)}"
    )


def comparison_in_words(plan: Plan, words: Words, table: pd.DataFrame | None) -> str:
    if table is None:
        return ""
    sentences = []
    for _, group in list(table.groupby("data_set"))[:_MOST_DATA_SETS]:
        if not group["converged"].iloc[0]:
            sentences.append("The fit that predicts best did not converge, so none is preferred.")
            continue
        group = group[group["converged"]]
        # Under 4 the standard error is unreliable, and the difference small (Sivula et al. 2020).
        worse = int(
            ((group["elpd_diff"] < -4) & (group["elpd_diff"] < -2 * group["se_diff"])).sum()
        )
        best = words.cell({axis.key: group[axis.key].iloc[0] for axis in plan.axes})
        if worse and worse == len(group) - 1:
            sentences.append(f"Cross-validation clearly prefers the fit with {best}.")
        elif worse:
            sentences.append(
                f"Cross-validation cannot tell the best {len(group) - worse:,} fits apart; "
                f"{were(worse, 'other is|others are')} clearly worse."
            )
        elif len(group) > 1:
            sentences.append(f"Cross-validation cannot tell these {len(group):,} fits apart.")
    if table["warning"].any():
        sentences.append(
            f"In {counted(table['warning'].sum(), 'fit')} some units have a Pareto k above "
            f"{table['pareto_k_limit'].min():.2f}, which makes cross-validation unreliable there."
        )
    return " ".join(sentences)
