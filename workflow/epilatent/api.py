"""One analysis from Python, through the same steps as the workflow."""

import atexit
import json
import re
import shutil
import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from epilatent.errors import InputError, refuse_windows, suggest
from epilatent.inference.engines.availability import require_engines
from epilatent.models.plans import parse_config
from epilatent.results.folder import Folder
from epilatent.results.stored import Results, load
from epilatent.runner.lock import hold
from epilatent.runner.progress import reporting
from epilatent.runner.schedule import Schedule
from epilatent.steps import gathering, preparation, presentation, sampling

_FRAME = "the data frame"


def fit(
    analysis: Mapping[str, Any],
    data: pd.DataFrame | Mapping[str, pd.DataFrame] | str | Path | None = None,
    *,
    seed: int = 1,
    folder: str | Path | None = None,
    report: bool = False,
    cores: int = 1,
) -> Results:
    """Fit one analysis, written as it would stand under `analyses` in the YAML.

    `data` replaces the analysis's data file. A map of frames replaces several: the main one is
    `data`, and a risk factor's goes by its name. Results are kept in `folder`, or else until
    Python exits; `report` adds figures, report.html and `notebooks`. With the same seed, estimates
    are the workflow's. A fit that misses its gate gives a warning and `converged` false.
    """
    refuse_windows()
    written = json.loads(json.dumps(dict(analysis), default=_plain))
    frames: dict[str, pd.DataFrame] = {}
    if isinstance(data, str | Path):
        written["data"] = str(data)
    elif data is not None:
        frames = {"data": data} if isinstance(data, pd.DataFrame) else dict(data)
        if "data" in frames:
            written["data"] = _FRAME
    path = Path(folder) if folder else _temporary() / "analysis"
    if any(path.glob("*")) and not (path / ".lock").exists():
        raise InputError(f"folder: {path} holds files that `fit` did not write. Name a new folder.")
    name = re.sub(r"\W", "_", path.resolve().name)[:100]
    plan = parse_config({"seed": seed, "analyses": {name: written}}, "epilatent.fit").plans[name]
    for key in frames.keys() - (files := plan.settings.files()).keys():
        raise InputError(f"data: this analysis reads no table '{key}'. {suggest(key, files)}")
    require_engines(plan.settings.engine)

    out, batches = Folder(path), Schedule(plan).batches
    with hold(path):
        studies = preparation.read_studies(plan, frames)  # bad data leave old results alone
        out.retire()
        preparation.store_studies(out, studies)
        preparation.priors(out)
        for batch in batches:
            with reporting(name) as tell:
                sampling.fit(out, batch, cores, tell=tell, precompiled=False)
        gathering.check(out, *batches)
        gathering.tables(out, *batches)
        if report:
            presentation.figures(out, *batches)
            presentation.report(out)
            for notebook in plan.settings.notebooks:
                presentation.run_notebook(out, Path(notebook))
        shutil.rmtree(out.work)
    results = replace(load(path), frames=frames)
    for failure in results.findings["failures"]:
        warnings.warn(failure, RuntimeWarning, stacklevel=2)
    return results


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays, ranges and paths, as YAML would have given them."""
    if hasattr(value, "tolist"):
        return value.tolist()
    return list(value) if isinstance(value, range) else str(value)


def _temporary() -> Path:
    path = Path(tempfile.mkdtemp(prefix="epilatent-"))
    atexit.register(shutil.rmtree, path, ignore_errors=True)
    return path
