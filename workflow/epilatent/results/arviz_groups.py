"""The groups that ArviZ wants beside the draws. They would swell the results, so are not stored."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from epilatent.arrays import Array, Values, Variable, count_draws, evenly, take
from epilatent.errors import InputError
from epilatent.modelling.fit import as_sampled, variables_of
from epilatent.modelling.model import Problem
from epilatent.modelling.pointwise import blocks

_BUDGET = 30_000_000
"""Numbers in a group with a column for each unit: 240 MB."""
_LEAST_DRAWS = 100
_PRIOR_DRAWS = 1000
_SAMPLE = ("chain", "draw")


def with_groups(
    stored: xr.DataTree, problem: Problem[Any, Any], draws: int | None, seed: int
) -> xr.DataTree:
    model, rng = problem.model, np.random.default_rng(seed)
    if model.outcomes is None:
        return _with_own_likelihood(stored, problem)
    units = model.units(problem)
    counts = units.counts.astype(int)
    chains, length = (stored.posterior.sizes[name] for name in _SAMPLE)
    affordable = _BUDGET // (chains * counts.sum())
    if draws is None and affordable < min(_LEAST_DRAWS, length):
        raise InputError(
            f"With {counts.sum():,} units, 100 draws a chain take "
            f"{0.0016 * chains * counts.sum():,.0f} MB. Say how many to keep: to_arviz(draws=100)."
        )
    kept = evenly(length, draws or affordable)
    tree = stored.isel(draw=kept, missing_dims="ignore")
    values, shape = _values(tree, problem), (chains, len(kept))
    sample = {name: tree.posterior[name].values for name in _SAMPLE}

    def by_unit(array: Array) -> xr.Dataset:
        coords = sample | {"unit": np.arange(counts.sum())}
        return xr.Dataset({"outcome": (list(coords), array.reshape(*shape, -1))}, coords)

    pointwise = np.hstack([block for _, block in blocks(problem, values, len(units.weights))])
    tree["log_likelihood"] = by_unit(pointwise[:, np.repeat(units.rows, counts)])

    strata, observed = model.outcomes(problem.study)
    places = np.argsort(strata, kind="stable")
    replicates = np.empty((count_draws(values), len(observed)), dtype=int)
    for draw, replicate in enumerate(replicates):
        own, outcome = model.outcomes(model.simulation.simulate(problem, take(values, draw), rng))
        replicate[places] = outcome[np.lexsort((rng.random(len(own)), own))]
    tree["posterior_predictive"] = by_unit(replicates)
    unit = {"unit": np.arange(len(observed))}
    tree["observed_data"] = xr.Dataset({"outcome": ("unit", observed.astype(int))}, unit)

    points = [model.simulation.draw_prior(problem, rng) for _ in range(_PRIOR_DRAWS)]
    drawn = {name: np.array([point[name] for point in points]) for name in points[0]}
    with np.errstate(all="ignore"):
        variables = variables_of(problem, drawn, rng)
    tree["prior"] = _dataset({n: v for n, v in variables.items() if n in tree.posterior})
    # Latent effects have no counterpart in the prior. `draws_of` has them.
    latent = set(tree.posterior.data_vars) - set(tree["prior"].data_vars)
    tree["posterior"] = tree.posterior.to_dataset().drop_vars(latent)
    return tree


def _with_own_likelihood(tree: xr.DataTree, problem: Problem[Any, Any]) -> xr.DataTree:
    """For a model with no simulator, whose draws hold the log-likelihood if anything does."""
    if "comparison" not in problem.model.unchecked(problem):
        pointwise = problem.model.log_likelihood(problem, _values(tree, problem), slice(None))
        sample = {name: tree.posterior[name].values for name in _SAMPLE}
        shaped = pointwise.reshape(*map(len, sample.values()), -1)
        tree["log_likelihood"] = xr.Dataset({"outcome": ([*sample, "unit"], shaped)}, sample)
    return tree


def _values(tree: xr.DataTree, problem: Problem[Any, Any]) -> Values:
    count = tree.posterior.sizes["chain"] * tree.posterior.sizes["draw"]
    values = {p.name: np.zeros((count, *p.shape)) for p in problem.priors.parameters}
    for name, array in tree.posterior.data_vars.items():
        values[str(name)] = array.values.reshape(count, *array.shape[2:])
    for name, array in tree["constant_data"].data_vars.items() if "constant_data" in tree else ():
        values[str(name)] = np.broadcast_to(array.values, (count, *array.shape))
    return as_sampled(values)


def _dataset(variables: Mapping[str, Variable]) -> xr.Dataset:
    return xr.Dataset(
        {
            name: xr.DataArray(
                one.values[None],
                {"chain": [0], "draw": range(len(one.values))}
                | {dim: list(labels) for dim, labels in one.dims.items()},
            )
            for name, one in variables.items()
        }
    )
