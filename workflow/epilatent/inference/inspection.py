"""Compile a user's own program against its data, before any sampling."""

import math
from collections.abc import Hashable
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from epilatent.errors import InputError, suggest
from epilatent.inference.engines import LANGUAGES
from epilatent.inference.engines.base import refuse_too_many_draws
from epilatent.modelling.model import Problem

_MOST_INSPECTED = 20


def inspect(problem: Problem[Any, Any], seen: set[Hashable]) -> None:
    """Of a grid's cells, one of each shape of program and data is enough, up to a limit."""
    settings, model = problem.settings, problem.model
    if not model.passes_priors or len(seen) >= _MOST_INSPECTED:
        return
    engine = settings.engine[0]
    program = model.program(problem, LANGUAGES[engine])
    assert program.verbatim
    shape = (
        program.verbatim.source.text,
        program.latent,
        *((n, np.shape(x)) for n, x in program.data.items()),
    )
    if shape in seen:
        return
    seen.add(shape)
    module = import_module(f"epilatent.inference.engines.verbatim_{LANGUAGES[engine]}")
    shapes: dict[str, tuple[int, ...]] | None = module.shapes(program, "stan" in settings.engine)
    if shapes is None:
        return
    for name in (name for name in program.latent if name not in shapes):
        raise InputError(
            f"{program.verbatim.source.place()} has no variable '{name}' to monitor. "
            + suggest(name, shapes)
        )
    tuning = replace(
        model.tuning(problem, engine), **settings.sampling.model_dump(exclude_none=True)
    )
    refuse_too_many_draws({name: math.prod(shapes[name]) for name in program.latent}, tuning)
    draws = {name: np.zeros((1, *shapes[name])) for name in program.latent}
    model.derive(problem, draws, np.random.default_rng(0))  # raises if labels or replicates misfit
