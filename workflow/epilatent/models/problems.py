"""From a cell's settings to the problem that is sampled: data first, then priors."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from epilatent.config.analysis import Analysis
from epilatent.modelling.model import Prepared, Problem
from epilatent.models import get_model
from epilatent.priors import PriorSet, resolve_priors
from epilatent.reading.sources import Sources


def prepare(settings: Analysis, frames: Mapping[str, pd.DataFrame] | None = None) -> Prepared[Any]:
    return get_model(settings.model).prepare(settings, Sources(settings, frames or {}))


def pose(settings: Analysis, study: Any) -> Problem[Any, Any]:
    model = get_model(settings.model)
    priors = resolve_priors(model.parameters(settings, study), settings.priors)
    if model.passes_priors:
        return Problem(settings, study, PriorSet((), ()), model, priors)
    return Problem(
        settings, model.centre(study, priors) if priors.centred else study, priors, model
    )
