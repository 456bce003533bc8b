"""The problem that a stored fit solved, posed again from its config and its data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from epilatent.errors import InputError
from epilatent.modelling.model import Problem
from epilatent.models.plans import plan_of
from epilatent.models.problems import pose, prepare
from epilatent.results.stamps import file_hash, frame_hash

type Data = pd.DataFrame | Mapping[str, pd.DataFrame] | str | Path | None
"""The folder that the config's paths start from, or the frames that `fit` was given."""


def rebuild(
    folder: Path, provenance: dict[str, Any], priors: pd.DataFrame, cell: int, data: Data
) -> Problem[Any, Any]:
    """`priors` is the stored table, against which this version's reading of the config is held."""
    hashes = provenance["data_sha256"]
    frames = {"data": data} if isinstance(data, pd.DataFrame) else data
    frames = frames if isinstance(frames, Mapping) else {}
    homes = [Path(data)] if isinstance(data, str | Path) else [Path.cwd(), *folder.parents]
    found = {}
    for name, known in hashes.items():
        if (key := name.removeprefix("data frame: ")) != name:
            if key not in frames or frame_hash(frames[key]) != known:
                raise InputError(
                    f"These results are of a data frame ('{key}'). Pass the same one as data=."
                )
        elif same := [home / name for home in homes if file_hash(home / name) == known]:
            found[name] = str(same[0])
        else:
            raise InputError(
                f"{name} is missing, or has changed since the fit. Run the analysis again, or pass "
                "the folder that holds the data as they were, as data=."
            )
    written = _moved(provenance["config"], found)
    if "default_priors" not in provenance["resolved_config"]["options"]:  # from release 1
        written["options"] = (written.get("options") or {}) | {"default_priors": "peer"}
    plan = plan_of(provenance["analysis"], provenance["seed"], written)
    settings = plan.cell(cell).settings
    problem = pose(settings, prepare(settings, frames).study)
    stored = set(zip(priors["parameter"], priors["resolved"], strict=True))
    for scalar in problem.priors.scalars:
        if (scalar.name, str(scalar.distribution)) not in stored:
            raise InputError(
                f"This epilatent gives {scalar.name} another prior than the one that made "
                f"{folder}. Run the analysis again."
            )
    return problem


def _moved(written: Any, paths: Mapping[str, str]) -> Any:
    if isinstance(written, dict):
        return {key: _moved(value, paths) for key, value in written.items()}
    if isinstance(written, list):
        return [_moved(value, paths) for value in written]
    return paths.get(written, written) if isinstance(written, str) else written
