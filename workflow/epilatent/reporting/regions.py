"""Where in a grid something holds, in words."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from epilatent.config.plan import Plan
from epilatent.modelling.words import Words, capital
from epilatent.text import counted, listing


def holders[T](
    by_cell: Iterable[tuple[dict[str, str], Iterable[T]]],
) -> dict[T, list[dict[str, str]]]:
    """Each item, with the labels of the cells that have it."""
    found = defaultdict(list)
    for labels, items in by_cell:
        for item in dict.fromkeys(items):
            found[item].append(labels)
    return found


def region(plan: Plan, words: Words, cells: Sequence[dict[str, str]]) -> str:
    """As in `with a specificity of 0.7 to 0.8`; nothing if these are all the cells."""
    axes = [axis for axis in plan.axes if axis.key in cells[0]]
    used = [{cell[axis.key] for cell in cells} for axis in axes]
    limits = []
    for axis, own in zip(axes, used, strict=True):
        places = [place for place, label in enumerate(axis.labels) if label in own]
        if len(places) == len(axis.labels):
            continue
        labels = [axis.labels[place] for place in places]
        is_run = len(places) > 2 and places[-1] - places[0] == len(places) - 1 and axis.is_numeric
        limits.append(
            words.setting(axis.key, [f"{labels[0]} to {labels[-1]}"] if is_run else labels)
        )
    where = f"with {listing(limits)}" * bool(limits)
    if len(cells) == math.prod(map(len, used)):
        return where
    every = math.prod(len(axis.labels) for axis in axes)
    return f"in {len(cells):,} of the {counted(every, 'setting')}" + f", all {where}" * bool(limits)


def merge_messages(
    plan: Plan, words: Words, by_cell: Iterable[tuple[dict[str, str], Iterable[str]]]
) -> list[str]:
    """One message of each kind, which says where in the grid it applies, if not everywhere."""
    kinds: dict[tuple[str, int], list[tuple[dict[str, str], str]]] = defaultdict(list)
    for labels, messages in by_cell:
        seen: Counter[str] = Counter()
        for message in dict.fromkeys(messages):
            opening = " ".join(re.sub(r"[\d.,%]+", "", message).split()[:5])
            seen[opening] += 1
            kinds[opening, seen[opening]].append((labels, message))
    merged = []
    for found in kinds.values():
        where = capital(region(plan, words, [labels for labels, _ in found]))
        labels, message = found[0]
        if any(other != message for _, other in found):
            where = f"{where or 'In every setting'}. For example, with {words.cell(labels)}"
        merged.append(f"{where}: {message}" if where else message)
    return merged
