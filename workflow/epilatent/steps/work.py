"""What one step hands to the next, under `.work`. Only this version's steps ever read it."""

import pickle
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epilatent.config.plan import Cell, Plan
from epilatent.modelling.model import Prepared, Problem
from epilatent.models.problems import pose
from epilatent.results.atomic import write_bytes
from epilatent.results.folder import Folder
from epilatent.text import marked

if TYPE_CHECKING:
    from epilatent.results.outcomes import Outcome


def save(path: Path, content: Any) -> None:
    write_bytes(path, pickle.dumps(content))


def restore(path: Path) -> Any:
    return pickle.loads(path.read_bytes())


@dataclass(frozen=True)
class Studies:
    """The result of `prepare`."""

    plan: Plan
    variants: dict[str, tuple[dict[str, str], Prepared[Any]]]
    """`Cell.study_key`: the grid labels that set this preparation apart, and the data."""
    hashes: dict[str, str | None]

    @property
    def labels(self) -> dict[str, str]:
        """The user's, and what `text.labelled` must know of the data."""
        own, every = self.plan.settings.labels, [one for _, one in self.variants.values()]
        told = marked(" ".join(line for one in every for line in one.understood))
        found = {name: name for name in told if ":" in name}  # a column, and not an interaction
        for column in {column for one in every for column in one.references}:
            level, *others = {one.references[column] for one in every if column in one.references}
            if not others:
                found[f"{column}="] = f" against {own.get(level, level)}"
        return found | own

    def prepared(self, cell: Cell) -> Prepared[Any]:
        return self.variants[cell.study_key][1]

    def problem(self, cell: Cell) -> Problem[Any, Any]:
        return pose(cell.settings, self.prepared(cell).study)


@dataclass(frozen=True)
class Work:
    folder: Folder

    @cached_property
    def studies(self) -> Studies:
        studies: Studies = restore(self.folder.work / "prepared.pickle")
        return studies

    def outcomes(self, batches: Sequence[str]) -> "list[Outcome]":
        """By cell, then by engine in the order of the config."""
        from epilatent.results.outcomes import beside_published

        plan, every = self.studies.plan, []
        engines: list[str] = list(plan.settings.engine)
        for batch in batches:
            for outcome in restore(self.batch(batch) / "outcomes.pickle"):
                labels = {axis.key: outcome.labels[axis.key] for axis in plan.axes}
                placed = replace(outcome, cell=plan.index_of(labels), labels=labels)
                every.append(beside_published(placed, plan.settings.published))
        return sorted(every, key=lambda o: (o.cell, engines.index(o.record.engine)))

    def batch(self, name: str) -> Path:
        return self.folder.work / "fits" / name
