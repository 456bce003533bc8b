"""What a model provides. Rules, engines, grids and checks see a model only through this.

`S` is the model's settings class, and `D` its study: a frozen dataclass of the prepared data.
"""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from epilatent.arrays import Array, Point, Values, Variable
from epilatent.config.analysis import Analysis
from epilatent.errors import InputError
from epilatent.modelling.program import Program, Tuning
from epilatent.modelling.words import Words
from epilatent.priors import Parameter, PriorSet
from epilatent.reading import FlowStep
from epilatent.reading.sources import Sources

if TYPE_CHECKING:
    from epilatent.modelling.fit import Fit


@dataclass(frozen=True)
class Prepared[D]:
    """The data made ready. It depends on columns, read and options, and never on priors."""

    study: D
    flow: Sequence[FlowStep]
    notes: Sequence[str] = ()
    """How the data were read and handled."""
    warnings: Sequence[str] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Tables that need no fit, such as a design matrix."""
    understood: Sequence[str] = ()
    """What the file was taken to hold: its units, each test's results, each covariate's range."""
    listings: Mapping[str, str] = field(default_factory=dict)
    """Files for the report to show in full, by name."""
    references: Mapping[str, str] = field(default_factory=dict)
    """Each category's reference level."""


@dataclass(frozen=True, eq=False)
class Problem[S: Analysis, D]:
    """Everything that defines one posterior."""

    settings: S
    study: D
    priors: PriorSet
    model: "Model[S, D]"
    passed: PriorSet = field(default_factory=lambda: PriorSet((), ()))
    """Priors that a program takes as plain data, to use as it likes."""

    @property
    def stated(self) -> PriorSet:
        """Every prior, for showing."""
        return self.passed if self.passed.scalars else self.priors


@dataclass(frozen=True)
class Units:
    """The independent units that cross-validation leaves out, and how they were merged.

    Units come in an order that options do not change, so two cells can be compared unit by unit.
    """

    rows: Array
    """For each unit, its column in the log-likelihood. Identical units share a column."""
    counts: Array
    """How many times each unit was observed: 1 for a herd, the count for a result pattern."""
    fingerprint: str
    """Equal between two studies just when they hold the same outcomes of the same units."""

    @property
    def weights(self) -> Array:
        """The weight of each column of the log-likelihood."""
        return np.bincount(self.rows, self.counts)


def fingerprint(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in map(np.asarray, parts):
        text = part.dtype.kind in "OUS"
        digest.update(repr(part.tolist()).encode() if text else part.astype(float).tobytes())
        digest.update(repr(part.shape).encode())
    return digest.hexdigest()


def _independent_draw(problem: Problem[Any, Any], rng: Generator) -> Point:
    return problem.priors.draw(rng)


@dataclass(frozen=True)
class Simulator[S: Analysis, D]:
    design: Callable[[S, Generator], D]
    """A study laid out as `settings.design` says. Its outcomes are placeholders."""
    size: Callable[[D], int]
    """The number of `Model.unit` in a study."""
    resize: Callable[[D, int, Generator], D]
    """The same design with this many units, and the same labels for every parameter."""
    simulate: Callable[[Problem[S, D], Point, Generator], D]
    """New outcomes on the problem's design, from these parameters. Latent effects are new too."""
    frames: Callable[[Problem[S, D]], dict[str, pd.DataFrame]]
    """The study as input files, keyed as `Analysis.files`, under the user's column names."""
    draw_prior: Callable[[Problem[S, D], Generator], Point] = _independent_draw
    """A draw from the joint prior, with any constraint that the programs impose."""


@dataclass(frozen=True)
class Wording[S: Analysis, D]:
    """The model's part of the report, in plain text."""

    headline: Callable[["Fit[S, D]"], list[str]]
    """The few rows of the summary that answer the model's question."""
    answer: Callable[["Fit[S, D]"], str]
    """Those estimates in a sentence or three."""
    methods: Callable[[Problem[S, D]], str]
    """The data and the model, for a paper. Priors, sampling and checks are added to it."""
    advice: Callable[[Problem[S, D], list[str]], str]
    """What to try when the posterior predictive check flags these statistics."""
    references: Sequence[str]
    captions: Mapping[str, str] = field(default_factory=dict)
    """Table name: caption. The report shows these tables, in this order."""
    words: Words = field(default_factory=Words)
    others_quoted: Callable[["Fit[S, D]"], dict[str, Array]] = lambda fit: {}
    """Draws of what the answer quotes besides the headline, as `Fit.thinned` would space them."""
    paper_rows: Callable[["Fit[S, D]"], dict[str, str]] = lambda fit: {}
    """Rows that lead the table for a paper, and are no quantity of the summary."""
    to_settle: str = (
        "an informative prior on a parameter in which they differ, or data that bear on it"
    )
    """What would choose between two rival solutions."""


def default_tuning(problem: Problem[Any, Any], engine: str) -> Tuning:
    lengths = {"stan": (200, 1000), "cmdstan": (1000, 1000), "jags": (1000, 2500)}
    return Tuning(*lengths[engine])


def _central_draw(problem: Problem[Any, Any], rng: Generator) -> Point:
    return problem.priors.draw(rng, central=0.6)


@dataclass(frozen=True)
class Model[S: Analysis, D]:
    """A model, as the functions that make it up.

    Its figures are `figures(view)` in its `report.figures` module, which is imported only to draw.
    """

    title: str
    unit: str
    """What the size of a study counts, in the plural."""
    prepare: Callable[[S, Sources], Prepared[D]]
    parameters: Callable[[S, D], list[Parameter]]
    program: Callable[[Problem[S, D], str], Program]
    """The data for the `stan` or the `jags` program."""
    log_likelihood: Callable[[Problem[S, D], Values, slice], Array]
    """Shaped (draws, columns), for a slice of the columns of `Units`, each taken once.

    It reads the parameters alone: anything latent is summed or integrated out.
    """
    units: Callable[[Problem[S, D]], Units]
    cost: Callable[[D], int]
    """Roughly the array elements in one likelihood or one simulation. It sizes chunks."""
    wording: Wording[S, D]
    simulator: Simulator[S, D] | None = None
    """Without one there is no planning or calibration, and the fit check needs `replicates`."""
    statistics: Callable[[Problem[S, D], D], dict[str, float]] = lambda problem, study: {}
    """What the posterior predictive check compares, for the real or a simulated study."""
    replicates: Callable[["Fit[S, D]"], pd.DataFrame] | None = None
    """Those statistics as columns: of the real study in the first row, and then of replicates."""
    outcomes: Callable[[D], tuple[Array, Array]] | None = None
    """For each unit, with `Units.counts` spelt out: its stratum, and its outcome as a whole number.
    Units of a stratum are exchangeable. ArviZ's predictive plots show these."""
    unchecked: Callable[[Problem[S, D]], dict[str, str]] = lambda problem: {}
    """The keys of `checks` that cannot be made, each with a sentence that says so."""
    passes_priors: bool = False
    """Whether `parameters` are only passed to the program, as `Problem.passed`."""
    complete: Callable[[Problem[S, D], Values], Problem[S, D]] = lambda problem, values: problem
    """The problem, with what only its draws can tell, such as its number of units."""
    centre: Callable[[D, PriorSet], D] = lambda study, priors: study
    """The study with the design matrices that these priors call for; see `regression`."""
    review: Callable[[Problem[S, D]], list[str]] = lambda problem: []
    """Warnings before sampling. It raises `InputError` if data and settings cannot agree."""
    start: Callable[[Problem[S, D], Generator], Point] = _central_draw
    """A random point of positive density, strictly inside the bounds, to start a chain from."""
    tuning: Callable[[Problem[S, D], str], Tuning] = default_tuning
    """Sampler settings for an engine, where the user gives none."""
    tidy: Callable[[Problem[S, D], Values], Values] = lambda problem, values: values
    """Bring an engine's draws to one form: relabel classes, rescale latent effects."""
    orient: Callable[[Problem[S, D], Values], Values] = lambda problem, values: values
    """Give one form to values that differ only in the names of the classes."""
    derive: Callable[[Problem[S, D], Values, Generator], dict[str, Variable]] = (
        lambda problem, values, rng: {}
    )
    """Further quantities to report or store. Latent variables are kept only if returned here."""
    tables: Callable[["Fit[S, D]"], dict[str, pd.DataFrame]] = lambda fit: {}
    warnings: Callable[["Fit[S, D]"], list[str]] = lambda fit: []
    doubts: Callable[["Fit[S, D]"], list[str]] = lambda fit: []
    """Warnings that also forbid saying that the estimates rest on the data."""

    @property
    def simulation(self) -> Simulator[S, D]:
        if self.simulator is None:
            raise InputError(f"The model '{self.title}' has no simulator, which this needs.")
        return self.simulator
