"""The answer of an analysis, as sentences and as the table for a paper."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from epilatent.config.plan import Plan
from epilatent.modelling.fit import estimate_in
from epilatent.modelling.words import Words, capital, term
from epilatent.reporting.regions import region
from epilatent.results.outcomes import Outcome
from epilatent.text import listing, number, percentage, points

_MOST_ANSWERS = 6
_MOST_RANGES = 3
_MOST_GROUPS = 8


def answers(plan: Plan, words: Words, cells: Sequence[Outcome]) -> list[dict[str, str]]:
    """One for each cell; or, for a large grid, the range across it and the setting that matters."""
    if len(cells) <= _MOST_ANSWERS:
        return [
            {
                "cell": f"With {words.cell(o.labels)}" * bool(o.labels),
                "text": o.answer,
                "reliance": o.reliance,
                "precision": o.precision,
            }
            for o in cells
        ]
    sound = [o for o in cells if o.record.diagnostics.converged] or cells
    axes = listing(words.axis(axis.key) for axis in plan.axes)
    text = f"We tried {len(cells):,} settings of {axes}"
    text += f", and leave out here the {len(cells) - len(sound):,} that did not converge" * (
        len(sound) < len(cells)
    )
    reliance = cells[0].reliance * ("prior_sensitivity" not in cells[0].checks)
    if leaning := [o.labels for o in cells if o.leans]:
        where = region(plan, words, leaning) or "in every setting"
        reliance = f"At least one estimate leans on its priors {where}."
    return [{"cell": "", "text": f"{text}. {_across(plan, words, sound)}", "reliance": reliance}]


def _across(plan: Plan, words: Words, cells: Sequence[Outcome]) -> str:
    names = list(dict.fromkeys(name for o in cells for name in o.headline))[:_MOST_RANGES]
    if not names:
        return "Nothing was left to estimate."
    medians = pd.DataFrame([o.record.summary["median"].reindex(names) for o in cells])
    medians.index = pd.MultiIndex.from_frame(pd.DataFrame([o.labels for o in cells]))
    percent = {name for o in cells for name in o.percentages}
    spans = [
        f"from {show(own.min())} to {show(own.max())} for {words.quantity(name)}"
        for name, own in medians.items()
        for show in [percentage if name in percent else number]
    ]
    text = f"The estimate ranged {listing(spans)}."
    keys = [axis.key for axis in plan.axes if len(axis.labels) > 1]
    if len(keys) < 2:
        return text
    # How far each setting moves an estimate with the others held, at the most.
    moves = {}
    for key in keys:
        held = medians.groupby([other for other in keys if other != key])
        moves[key] = (held.max() - held.min()).max()
    widest = (medians.max() - medians.min()).idxmax() if set(names) <= percent else names[0]
    first, *rest = sorted(keys, key=lambda key: -moves[key][widest])
    size = points if widest in percent else number
    against = listing(f"{size(moves[key][widest], 2)} for {words.axis(key)}" for key in rest)
    return (
        f"{text} {capital(words.axis(first))} matters most: alone it moves "
        f"{words.quantity(widest)} by up to {size(moves[first][widest], 2)}, against {against}."
    )


def paper_table(words: Words, cells: Sequence[Outcome]) -> pd.DataFrame:
    """A row a quantity. A column is a cell or, without a grid, a site or test that they share."""

    def shown(outcome: Outcome, name: str) -> str:
        if name in outcome.record.summary.index:
            text = estimate_in(outcome.record.summary, name, name in outcome.percentages)
        elif not (text := outcome.paper_rows.get(name, "")):
            return ""
        median, bracket, limits = text.partition(" (")
        mark = " (not converged)" * (not outcome.record.diagnostics.converged)
        return median + bracket + limits.replace("%", "") + mark

    names = list(dict.fromkeys(name for o in cells for name in [*o.paper_rows, *o.headline]))
    split = [name.removesuffix("]").partition("[")[::2] for name in names]
    shared = [
        label for label, count in Counter(own for _, own in split if own).items() if count > 1
    ]
    heading = {
        name: said if words.verbatim else capital(said.removeprefix("the "))
        for o in cells
        for name, said in o.phrases.items()
    }
    rows: dict[str, dict[str, str]] = {}
    for name, (stem, label) in zip(names, split, strict=True):
        if len(cells) > 1:
            columns = {capital(words.cell(o.labels)): shown(o, name) for o in cells}
            rows[heading.get(name, name)] = columns
        elif label in shared and 1 < len(shared) <= _MOST_GROUPS:
            rows.setdefault(words.heading(stem), {})[term(label)] = shown(cells[0], name)
        else:
            rows[heading.get(name, name)] = {"Estimate": shown(cells[0], name)}
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(list(rows)).fillna("")
    if len(table.columns) > 1:
        table = table.rename(columns={"Estimate": "Overall"})
    return table.rename_axis("Quantity").reset_index()
