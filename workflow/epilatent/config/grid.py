"""Grids: the axes as written, and the settings of each combination."""

import json
import math
import re
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from epilatent.config.priors import EVERY_LABEL, Prior, is_label_map
from epilatent.config.section import as_label
from epilatent.errors import InputError

MAX_CELLS = 100_000
_SECTIONS = ("priors", "options", "read")
_FORMS = "a list, {from: , to: , step: } or {values: {name: value}}"


@dataclass(frozen=True)
class Axis:
    key: str
    labels: tuple[str, ...]
    values: tuple[Any, ...]

    @property
    def is_numeric(self) -> bool:
        """Whether it is labelled by numbers."""
        return all(re.fullmatch(r"-?[0-9.]+(e-?[0-9]+)?", label) for label in self.labels)


def parse_axes(grid: Any, place: str) -> tuple[Axis, ...]:
    if not isinstance(grid, dict):
        raise InputError(f"{place}: write a map from a dotted key to {_FORMS}.")
    axes = tuple(_parse_axis(str(key), values, f"{place}.{key}") for key, values in grid.items())
    _refuse_too_many(math.prod(len(axis.values) for axis in axes), place)
    return axes


def _refuse_too_many(cells: int, place: str) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"{place}: {cells:,} cells is past the limit of {MAX_CELLS:,}. "
            "Use a coarser step, or split the analysis."
        )


def _parse_axis(key: str, written: Any, place: str) -> Axis:
    if key.partition(".")[0] not in _SECTIONS:
        raise InputError(
            f"{place}: a grid key starts with priors., options. or read., as in priors.sensitivity."
        )
    if isinstance(written, dict) and written.keys() == {"values"}:
        written = written["values"]
    elif isinstance(written, dict) and written.keys() == {"from", "to", "step"}:
        written = _steps(written, place)
    elif not isinstance(written, list):
        raise InputError(f"{place}: write {_FORMS}.")
    if not isinstance(written, list | dict) or not written:
        raise InputError(f"{place}: give at least one value, as {_FORMS}.")
    labels = [_label(value) for value in written]
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise InputError(f"{place}: {repeated[0]} is given twice. Remove one.")
    return Axis(key, tuple(labels), tuple(written.values() if type(written) is dict else written))


def _steps(written: dict[str, Any], place: str) -> list[float]:
    ends = [written[key] for key in ("from", "to", "step")]
    if not all(type(end) in (int, float) and math.isfinite(end) for end in ends):
        raise InputError(f"{place}: from, to and step must be numbers.")
    # Decimals, so that 0.7 + 2 × 0.05 is the 0.8 that a list would hold.
    start, stop, step = (Decimal(str(end)) for end in ends)
    if step == 0 or (stop - start) / step < 0:
        raise InputError(f"{place}: a step of {step} never leads from {start} to {stop}.")
    count = int((stop - start) / step) + 1
    _refuse_too_many(count, place)
    kind = int if all(type(end) is int for end in ends) else float
    return [kind(start + step * index) for index in range(count)]


def _label(value: Any) -> str:
    if isinstance(value, str | int | float):
        return str(as_label(value))
    return json.dumps(value, ensure_ascii=False, default=str).replace('"', "")


def with_setting(settings: dict[str, Any], key: str, value: Any) -> dict[str, Any]:
    """A copy of the settings with a dotted key set. A label in brackets may hold dots."""
    path = [label or name for label, name in re.findall(r"\[(.+)\]|([^.\[]+)", key)]

    def replaced(node: Any, depth: int) -> Any:
        if depth == len(path) == 1 and isinstance(node, dict) and isinstance(value, dict):
            return node | value  # a whole section: the keys it does not name are kept
        if depth == len(path):
            return value
        step = path[depth]
        of_priors = path[0] in ("priors", "truth")
        sets_a_label = of_priors and depth == 2 and step not in Prior.model_fields
        if sets_a_label and node is not None and not is_label_map(node):
            node = {EVERY_LABEL: node}
        children = {as_label(k): v for k, v in node.items()} if isinstance(node, dict) else {}
        return {**children, step: replaced(children.get(step), depth + 1)}

    return dict(replaced(settings, 0))
