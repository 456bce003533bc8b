"""Where in a grid something holds, in words."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence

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
    used = [Counter(cell[axis.key] for cell in cells) for axis in axes]
    every = math.prod(len(axis.labels) for axis in axes)

    def limits(kept: Iterable[Collection[str]]) -> list[str]:
        found = []
        for axis, own in zip(axes, kept, strict=True):
            places = [place for place, label in enumerate(axis.labels) if label in own]
            if 0 < len(places) < len(axis.labels):
                labels = [axis.labels[place] for place in places]
                if len(places) > 2 and places[-1] - places[0] < len(places) and axis.is_numeric:
                    labels = [f"{labels[0]} to {labels[-1]}"]
                found.append(words.setting(axis.key, labels))
        return found

    bounds = limits(used)
    where = f"with {listing(bounds)}" * bool(bounds)
    if len(cells) == math.prod(map(len, used)):
        return where
    some = f"in {len(cells):,} of the {counted(every, 'setting')}"
    if where:
        return f"{some}, all {where}"
    slices = limits(
        [label for label, count in own.items() if count * len(axis.labels) == every]
        for axis, own in zip(axes, used, strict=True)
    )
    return some + f", including all with {', and all with '.join(slices)}" * bool(slices)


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
        where, (labels, message) = region(plan, words, [one for one, _ in found]), found[0]
        if any(other != message for _, other in found):
            extent = f"This holds, with other figures, {where or 'in every setting'}."
            merged.append(f"With {words.cell(labels)}: {message} {extent}")
        else:
            merged.append(f"{capital(where)}: {message}" if where else message)
    return merged
