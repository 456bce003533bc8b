"""The array types that cross modules, and what all of them do with draws."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

type Array = NDArray[Any]

type Point = dict[str, Array]
"""One value of each parameter: an array shaped as its labels are, 0-d for a scalar."""

type Values = dict[str, Array]
"""Many values of each parameter: as `Point`, with a leading axis of draws."""

type Dims = Mapping[str, Sequence[str]]
"""Dimension name: the user's labels along it."""


@dataclass(frozen=True)
class Variable:
    """Draws of one labelled quantity, shaped (draws, *dims)."""

    values: Array
    dims: Dims = field(default_factory=dict)
    reported: bool = True
    """Whether it is in the summary and the gate. All variables are stored with the draws."""


def element_labels(dims: Dims) -> list[str]:
    """The label of each element in C order: `stool`, `stool,school`, or `` for a scalar."""
    return [",".join(labels) for labels in product(*dims.values())]


def element_names(name: str, dims: Dims) -> list[str]:
    return [f"{name}[{label}]" if dims else name for label in element_labels(dims)]


def count_draws(values: Values) -> int:
    return len(next(iter(values.values())))


def take(values: Values, which: int | slice | Array) -> Values:
    """Some of the draws. An integer gives a `Point`."""
    return {name: array[which] for name, array in values.items()}


def as_values(point: Point) -> Values:
    return {name: array[None] for name, array in point.items()}


def evenly(count: int, most: int) -> Array:
    """At most `most` places among `count`, evenly spaced from the first to the last."""
    return np.linspace(0, count - 1, min(most, count)).astype(int)


def median_and_interval(draws: Array) -> tuple[Any, Any, Any]:
    """The median and the ends of the central 95% interval, over the first axis."""
    median, lower, upper = np.quantile(draws, [0.5, 0.025, 0.975], axis=0)
    return median, lower, upper


def interval(draws: Array) -> dict[str, Array]:
    """The same with the mean, as columns of a table."""
    median, lower, upper = median_and_interval(draws)
    return {"mean": draws.mean(axis=0), "median": median, "lower": lower, "upper": upper}


def ratios(logs: Array) -> Array:
    """From coefficients. A prior may allow one whose ratio, or its square, would overflow."""
    return np.asarray(np.exp(np.minimum(logs, 300)))


def chunks(count: int, cost: int, budget: int = 1_000_000) -> Iterator[slice]:
    """Slices of range(count), each small enough that its length times `cost` fits the budget."""
    step = max(1, budget // max(1, cost))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))
