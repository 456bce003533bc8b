"""A finished analysis, as figures see it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from epilatent.arrays import evenly
from epilatent.config.plan import Plan
from epilatent.modelling.fit import Estimates, Fit
from epilatent.modelling.model import Prepared
from epilatent.modelling.words import Words, capital

MOST_SHOWN = 6


@dataclass(frozen=True)
class View:
    plan: Plan
    outcomes: Sequence[Estimates]
    """By cell, then by engine."""
    prepared: Prepared[Any]
    """The first cell's data."""
    fit_of: Callable[[Estimates], Fit[Any, Any]]
    """An outcome's fit, draws included."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """For `text.labelled`."""

    @cached_property
    def fit(self) -> Fit[Any, Any]:
        """The first cell on the first engine: the one that detailed figures draw."""
        return self.fit_of(self.outcomes[0])

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables of that fit and of its data."""
        return {**self.prepared.tables, **self.outcomes[0].tables}

    @property
    def words(self) -> Words:
        return self.fit.problem.model.wording.words

    @property
    def which(self) -> str:
        """For the end of a caption: which cell that is, if there are several."""
        return f" Shown with {self.words.cell(self.plan.labels(0))}." if len(self.plan) > 1 else ""

    @property
    def by_cell(self) -> Sequence[Estimates]:
        """Every cell on the first engine."""
        return self.outcomes[:: len(self.plan.settings.engine)]

    @property
    def shown(self) -> dict[str, Estimates]:
        """A few cells to set side by side, spread over the grid, each under a short title."""
        cells = self.by_cell
        places = evenly(len(cells), MOST_SHOWN)
        return {capital(self.words.cell(cells[place].labels)): cells[place] for place in places}

    @property
    def summaries(self) -> dict[str, pd.DataFrame]:
        """The summaries of the cells shown, ready for `style.forest`."""
        return {title: outcome.record.summary for title, outcome in self.shown.items()}
