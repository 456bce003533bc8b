"""Draws as netCDF in ArviZ's layout.

A netCDF-4 file is HDF5 with a dimension scale for each coordinate. It is written with h5py,
because going through xarray takes 0.1 s a file, which is more than a small fit.
"""

import io
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

from epilatent.arrays import Array, Dims, Variable
from epilatent.modelling.fit import Fit, Record
from epilatent.modelling.model import Problem
from epilatent.paths import VERSION


def to_netcdf(fit: Fit[Any, Any], labels: dict[str, str]) -> bytes:
    """The file's bytes. HDF5 can crash on a full disk, so it never meets one."""
    record, priors = fit.record, fit.problem.priors
    chains = record.tuning.chains
    fixed = {name for name, places in priors.positions.items() if not priors.free[places].any()}
    draws = len(next(iter(fit.values.values()))) // chains
    sample: Dims = {"chain": range(chains), "draw": range(draws)}  # type: ignore[dict-item]
    groups: dict[str, dict[str, tuple[Array, Dims]]] = {
        "posterior": {},
        "constant_data": {},
        "sample_stats": {name: (values, sample) for name, values in fit.stats.items()},
    }
    for name, variable in fit.variables.items():
        values, dims = variable.values, variable.dims
        if name in fixed:
            groups["constant_data"][name] = (values[0], dims)
        else:
            shape = (chains, draws, *values.shape[1:])
            groups["posterior"][name] = (values.reshape(shape), {**sample, **dims})
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", track_order=True) as file:
        file.attrs.update(labels, engine=record.engine, seed=record.seed, epilatent=VERSION)
        for name, variables in groups.items():
            if variables:
                _write_group(file.create_group(name, track_order=True), variables)
        if groups["posterior"]:
            unreported = [name for name, v in fit.variables.items() if not v.reported]
            file["posterior"].attrs["not_in_summary"] = " ".join(unreported)
    return buffer.getvalue()


def _write_group(group: h5py.Group, variables: dict[str, tuple[Array, Dims]]) -> None:
    scales = {}
    for name, (values, dims) in variables.items():
        if not values.size:
            continue
        # netCDF has no booleans; small integers with this attribute are xarray's convention.
        is_bool = values.dtype == bool
        dataset = group.create_dataset(name, data=values.astype(np.int8) if is_bool else values)
        if is_bool:
            dataset.attrs["dtype"] = "bool"
        for axis, (dim, labels) in zip(dataset.dims, dims.items(), strict=True):
            if dim not in scales:
                kind = int if isinstance(labels, range) else h5py.string_dtype()
                scales[dim] = group.create_dataset(dim, data=np.array(labels, dtype=kind))
                scales[dim].make_scale(dim)
            axis.attach_scale(scales[dim])


def read_fit(path: Path, problem: Problem[Any, Any], record: Record) -> Fit[Any, Any]:
    count = record.tuning.chains * record.tuning.draws
    variables = {
        p.name: Variable(np.zeros((count, *p.shape)), p.dims) for p in problem.priors.parameters
    }
    stats = {}
    with h5netcdf.File(path, "r", decode_vlen_strings=True) as file:
        for kind, group in file.groups.items():
            unreported = str(group.attrs.get("not_in_summary", "")).split()
            for name in (name for name in group.variables if name not in group.dimensions):
                values, dims = group[name][...], group[name].dimensions
                if kind == "sample_stats":
                    stats[name] = values
                    continue
                if kind == "constant_data":
                    values = np.broadcast_to(values, (count, *np.shape(values)))
                else:
                    values, dims = values.reshape(count, *values.shape[2:]), dims[2:]
                labels = {dim: tuple(map(str, group[dim][...])) for dim in dims}
                variables[name] = Variable(values, labels, name not in unreported)
    return Fit(problem, record, variables, stats)
