"""The posteriors of stan-dev/posteriordb with reference means. Set POSTERIORDB to a checkout."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

from helpers import fit_of

HOME = Path(os.environ.get("POSTERIORDB", "absent"), "posterior_database")
MEANS = HOME / "reference_posteriors/summary_statistics/mean_value/mean_value"
ABSENT = pytest.param("", marks=pytest.mark.skip(reason="POSTERIORDB is not set"))


@pytest.mark.validation
@pytest.mark.parametrize("name", sorted(path.stem for path in MEANS.glob("*.json")) or [ABSENT])
def test_it_agrees_with_the_reference(name):
    about = json.loads((HOME / f"posteriors/{name}.json").read_text())
    known = json.loads((MEANS / f"{name}.json").read_text())
    options = {"program": str(HOME / f"models/stan/{about['model_name']}.stan")}
    options["monitor"] = list(dict.fromkeys(one.partition("[")[0] for one in known["names"]))
    data = HOME / f"data/data/{about['data_name']}.json.zip"
    fit = fit_of(
        {"model": "custom", "data": data, "options": options, "convergence": {"max_retries": 1}}
    )
    rows, found = fit.summary.loc[known["names"]], fit.record.diagnostics
    errors = np.hypot(rows["sd"] / np.sqrt(rows["ess_bulk"]), known["mcse_mean"])
    worst = ((rows["mean"] - known["mean_value"]).abs() / errors).max()
    if not found.converged:
        pytest.xfail(f"{found.reason}; the largest z is {worst:.1f}")
    assert worst < 4.5
