"""One simulated study: a design, true values, and outcomes drawn from them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from epilatent.config.analysis import Analysis
from epilatent.config.priors import EVERY_LABEL
from epilatent.errors import InputError
from epilatent.modelling.model import Problem
from epilatent.models import get_model
from epilatent.models.problems import prepare
from epilatent.priors import resolve_priors

MAX_SIZE = 20_000_000


def own_study(settings: Analysis) -> Any:
    """The user's data, if they are the design to simulate on; else None."""
    return prepare(settings).study if settings.design is None else None


def lay_out(settings: Analysis, own: Any, size: int | None, rng: Generator) -> Any:
    """The stated design, or else that of the user's `own` study, at the size asked for."""
    model = get_model(settings.model)
    study = own if settings.design is None else model.simulation.design(settings, rng)
    if size is None or size == model.simulation.size(study):
        return study
    if not 1 <= size <= MAX_SIZE:
        raise InputError(f"A simulated study has 1 to {MAX_SIZE:,} {model.unit}, not {size:,}.")
    return model.simulation.resize(study, size, rng)


def true_problem(settings: Analysis, study: Any) -> Problem[Any, Any]:
    """The problem whose priors are `truth`. A parameter that the analysis fixes keeps its value."""
    parameters = [
        replace(parameter, default=None)
        if isinstance(parameter.default, dict | tuple) and not parameter.auxiliary
        else parameter
        for parameter in get_model(settings.model).parameters(settings, study)
    ]
    stated = {}
    for name, truth in settings.truth:
        priors = {} if EVERY_LABEL in truth else getattr(settings.priors, name)
        stated[name] = {label: p for label, p in priors.items() if p.fixed is not None} | truth
    truths = resolve_priors(parameters, settings.truth.model_copy(update=stated), "truth")
    return Problem(settings, study, truths, get_model(settings.model))


def simulate_frames(
    settings: Analysis, seed: int, size: int | None = None, factor: float = 1.0
) -> dict[str, pd.DataFrame]:
    """Input files for the model, keyed as `Analysis.files`."""
    simulator = get_model(settings.model).simulation
    rng = np.random.default_rng(seed)
    study = lay_out(settings, own_study(settings), None, rng)
    size = round((size or simulator.size(study)) * factor)
    unstated = settings.model_copy(update={"design": None})
    problem = true_problem(settings, lay_out(unstated, study, size, rng))
    study = simulator.simulate(problem, simulator.draw_prior(problem, rng), rng)
    return simulator.frames(replace(problem, study=study))
