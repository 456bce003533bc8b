"""The program's variables under their labels, and the checks that they allow."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.random import Generator

from epilatent.arrays import Array, Dims, Values, Variable, element_names
from epilatent.errors import InputError, suggest
from epilatent.modelling.fit import Fit
from epilatent.modelling.model import Units, fingerprint
from epilatent.models.custom.data import Study
from epilatent.models.custom.programs.sampling import CustomProblem, monitors
from epilatent.models.custom.settings import Settings

type CustomFit = Fit[Settings, Study]

_MOST_ELEMENTS = 60


def derive(problem: CustomProblem, values: Values, rng: Generator) -> dict[str, Variable]:
    options, found = problem.settings.options, {}
    wanted = [
        re.sub(r"\s", "", name).removesuffix("]").partition("[")[::2] for name in monitors(problem)
    ]
    for name, draws in values.items():
        if problem.study.saved and draws.shape[1:] == (1,) and name not in options.labels:
            draws = draws[:, 0]  # JAGS has no scalars
        if (indices := [index for own, index in wanted if own == name]) and all(indices):
            draws = np.where(_chosen(name, indices, draws.shape[1:]), draws, np.nan)
        stored = name + "_" * (name in ("chain", "draw"))
        found[stored] = Variable(
            draws.astype(float), _dims(problem, name, draws.shape[1:]), bool(indices)
        )
    for name in options.replicates:
        _observed(problem, name, values[name][0].size)
    return found


def _chosen(name: str, indices: list[str], shape: tuple[int, ...]) -> Array:
    chosen = np.zeros(shape, dtype=bool)
    for index in indices:
        parts = [re.fullmatch(r"(?:([1-9]\d*)(?::(\d+))?)?", part) for part in index.split(",")]
        ends = [
            (int(one[1] or 1), int(one[2] or one[1] or size))
            for one, size in zip(parts, shape, strict=False)
            if one
        ]
        if not len(parts) == len(ends) == len(shape) or any(
            end > size for (_, end), size in zip(ends, shape, strict=True)
        ):
            raise InputError(
                f"options.monitor: {name} has the shape {list(shape)}, and so no [{index}]."
            )
        chosen[tuple(slice(first - 1, last) for first, last in ends)] = True
    return chosen


def _dims(problem: CustomProblem, name: str, shape: tuple[int, ...]) -> Dims:
    study, stated = problem.study, problem.settings.options.labels.get(name)
    every = [tuple(map(str, range(1, size + 1))) for size in shape]
    if isinstance(stated, str):
        if stated not in study.levels:
            raise InputError(
                f"options.labels.{name}: there is no text column '{stated}'. "
                f"{suggest(stated, study.levels)}"
            )
        every = [study.levels[stated], *every[1:]]
    elif stated:
        lists = stated if isinstance(stated[0], list) else [stated]
        every = [*(tuple(map(str, own)) for own in lists), *every[len(lists) :]]
    elif len(shape) == 1:
        for column, levels in study.levels.items():
            is_index = re.search(
                rf"(?<![\w.]){re.escape(name)}\s*\[\s*{re.escape(column)}\s*[][]", study.source.text
            )
            every = [levels] if is_index and len(levels) == shape[0] else every
    if [len(set(own)) for own in every] != list(shape) or list(map(len, every)) != list(shape):
        raise InputError(
            f"options.labels.{name}: it has the shape {list(shape)}. Give that many different "
            f"labels."
        )
    return {f"{name}_dim_{axis}": labels for axis, labels in enumerate(every)}


def _observed(problem: CustomProblem, name: str, size: int) -> Array:
    original, data = problem.settings.options.replicates[name], problem.study.data
    if original not in data:
        raise InputError(
            f"options.replicates: the data have no '{original}'. {suggest(original, data)}"
        )
    if data[original].size != size:
        raise InputError(
            f"options.replicates: {name} has {size:,} elements, but {original} has "
            f"{data[original].size:,}."
        )
    return data[original]


def replicates(fit: CustomFit) -> pd.DataFrame:
    found: dict[str, Array] = {}
    values = fit.thinned(1000)
    for name, original in fit.problem.settings.options.replicates.items():
        real = _observed(fit.problem, name, values[name][0].size)
        table = np.vstack([real.ravel(), values[name].reshape(len(values[name]), -1)])
        known = np.isfinite(table).all(axis=0)
        table = table[:, known]
        if known.sum() <= _MOST_ELEMENTS:
            found |= zip(
                np.array(element_names(original, fit.variables[name].dims))[known],
                table.T,
                strict=True,
            )
        if known.sum() > 8:
            found[f"mean of {original}"] = table.mean(axis=1)
            found[f"sd of {original}"] = table.std(axis=1)
            found[f"least of {original}"] = table.min(axis=1)
            found[f"greatest of {original}"] = table.max(axis=1)
            found[f"zeros in {original}"] = (table == 0).sum(axis=1)
    return pd.DataFrame(found)


def log_likelihood(problem: CustomProblem, values: Values, columns: slice) -> Array:
    draws = values[str(problem.settings.options.log_likelihood)]
    flat = draws.reshape(len(draws), -1)
    return flat[:, np.flatnonzero(~np.isnan(flat[0]))[columns]]


def complete(problem: CustomProblem, values: Values) -> CustomProblem:
    if not problem.settings.options.log_likelihood:
        return problem
    count = log_likelihood(problem, values, slice(None)).shape[1]
    return replace(problem, study=replace(problem.study, pointwise=count))


def units(problem: CustomProblem) -> Units:
    study = problem.study
    same = fingerprint(study.pointwise, *(study.data[name].ravel() for name in study.observed))
    return Units(np.arange(study.pointwise), np.ones(study.pointwise), same)


def unchecked(problem: CustomProblem) -> dict[str, str]:
    options = problem.settings.options
    found = {
        "prior_sensitivity": (
            "How far these estimates lean on the priors was not checked: put other priors on a "
            "grid to see."
        )
    }
    if not options.replicates:
        found["fit"] = "The fit to the data was not checked, as the program names no replicates."
    if not options.log_likelihood:
        found["comparison"] = "The fits were not compared, as it names no pointwise log-likelihood."
    return found
