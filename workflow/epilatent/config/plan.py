"""A validated analysis, as the grid cells to fit."""

import hashlib
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from pydantic import ValidationError

from epilatent.config.analysis import Analysis
from epilatent.config.grid import Axis, parse_axes, with_setting
from epilatent.config.messages import explain
from epilatent.config.priors import fold_labelled_keys
from epilatent.errors import InputError


def derive_seed(*parts: object) -> int:
    """A seed that every engine accepts, which depends on the parts and on nothing else."""
    digest = hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).digest()
    return int.from_bytes(digest[:4]) % (2**31 - 1) + 1


def describe_cell(labels: dict[str, str]) -> str:
    return ", ".join(f"{key} = {label}" for key, label in labels.items())


@dataclass(frozen=True)
class Cell:
    """One combination of the grid. An analysis without a grid has a single cell."""

    index: int
    labels: dict[str, str]
    settings: Analysis
    seed: int

    @property
    def title(self) -> str:
        return describe_cell(self.labels)

    @property
    def study_key(self) -> str:
        """Equal for cells whose data are prepared alike, so that it is done once."""
        return self.settings.model_dump_json(include={"columns", "read", "options"})


@dataclass(frozen=True)
class Plan:
    """An analysis as written, with the run's defaults merged in. Cells are made on demand."""

    name: str
    seed: int
    written: dict[str, Any]
    settings_class: type[Analysis]
    """That of its model."""
    source: str = "config"
    """The config file, as errors name it."""

    @property
    def place(self) -> str:
        return f"{self.source}: analyses.{self.name}"

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        return parse_axes(self.written.get("grid") or {}, f"{self.place}.grid")

    @cached_property
    def settings(self) -> Analysis:
        """The first cell's settings: read from it only what a grid cannot vary."""
        return self.cell(0).settings

    @cached_property
    def in_standard_order(self) -> "Plan":
        """With the axes, and any named values, sorted. Fits are batched in this order, so that
        reordering a grid's keys leaves every batch as it was."""
        grid = dict(sorted((self.written.get("grid") or {}).items()))
        for key, axis in grid.items():
            if isinstance(axis, dict) and isinstance(named := axis.get("values"), dict):
                grid[key] = {"values": dict(sorted(named.items(), key=lambda item: str(item[0])))}
        return replace(self, written=self.written | {"grid": grid})

    def index_of(self, labels: dict[str, str]) -> int:
        index = 0
        for axis in self.axes:
            index = index * len(axis.labels) + axis.labels.index(labels[axis.key])
        return index

    @cached_property
    def files(self) -> list[str]:
        """The data files of every cell."""
        may_differ = any(axis.key.startswith(("options", "read")) for axis in self.axes)
        every = [cell.settings for cell in self] if may_differ else [self.settings]
        return list(dict.fromkeys(path for settings in every for path in settings.files().values()))

    def __len__(self) -> int:
        return math.prod(len(axis.values) for axis in self.axes)

    def __iter__(self) -> Iterator[Cell]:
        return (self.cell(index) for index in range(len(self)))

    def _places(self, index: int) -> list[tuple[Axis, int]]:
        places = []
        for axis in reversed(self.axes):
            index, place = divmod(index, len(axis.values))
            places.append((axis, place))
        return places[::-1]

    def labels(self, index: int) -> dict[str, str]:
        return {axis.key: axis.labels[place] for axis, place in self._places(index)}

    def cell(self, index: int) -> Cell:
        written = {key: value for key, value in self.written.items() if key != "grid"}
        if isinstance(written.get("priors"), dict):
            written["priors"] = fold_labelled_keys(written["priors"])
        labels = self.labels(index)
        values = {axis.key: axis.values[place] for axis, place in self._places(index)}
        for key in sorted(values):  # a key before the keys inside it
            written = with_setting(written, key, values[key])
        # 1 and 1.0 are the same cell.
        identity = json.loads(json.dumps(values, default=str), parse_int=float)
        return Cell(index, labels, self._validated(written), derive_seed(self.seed, identity))

    def _validated(self, written: dict[str, Any]) -> Analysis:
        try:
            return self.settings_class.model_validate(written)
        except ValidationError as error:
            raise InputError(explain(error, self.place)) from None

    def validate(self) -> None:
        """Check every cell, so that no fault waits until its batch is reached."""
        for cell in self:
            if cell.settings.engine != self.settings.engine:
                raise InputError(
                    f"{self.place}.grid: these cells need different engines. Make an analysis for "
                    "each language."
                )
            if not cell.settings.can_fit and cell.settings.design is None:
                raise InputError(f"{self.place}: name the data file, as in data: results.csv.")
