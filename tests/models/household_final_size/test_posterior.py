import numpy as np
import pandas as pd
import pytest

from epilatent.errors import InputError
from epilatent.models.problems import prepare
from helpers import CMDSTAN, ROOT, fit_of, problem_of, reference, settings_of, shared

FINAL = {"model": "household_final_size"}
LONG = pytest.mark.validation


@pytest.mark.parametrize(
    "engine", ["stan", "jags", pytest.param("cmdstan", marks=[LONG, *CMDSTAN.marks])]
)
@pytest.mark.parametrize(
    "name", ["colds", "tecumseh_1977", "tecumseh_1980", pytest.param("matsumoto", marks=LONG)]
)
def test_reference_posteriors(name, engine, monkeypatch):
    case = reference("household_final_size")[name]
    monkeypatch.chdir(shared("data"))
    fit = fit_of(case["analysis"], engine=engine)
    assert fit.record.diagnostics.converged
    for quantity, known in case["posterior"].items():
        row = fit.summary.loc[quantity]
        error = 4 * np.hypot(known.get("mcse", 0), row["sd"] / np.sqrt(row["ess_bulk"]))
        # Matsumoto's reference has other priors, for which it allows 0.3 sd.
        assert abs(row["mean"] - known["mean"]) < error + 0.3 * known["sd"] * (name == "matsumoto")


def test_the_shipped_table_gives_the_published_estimate():
    fit = fit_of(FINAL | {"data": ROOT / "resources/colds.csv", "priors": {"p_community": 0}})
    assert fit.summary.loc["p_household", "median"] == pytest.approx(0.1113, abs=0.001)


def test_a_sample_found_through_its_cases_is_warned_of_and_cannot_lack_a_source():
    data = pd.DataFrame({"size": [2, 3, 3], "cases": [1, 1, 2], "count": [9, 7, 4]})
    (warning,) = prepare(settings_of(FINAL), {"data": data}).warnings
    assert "options.at_least_one_case" in warning
    with pytest.raises(InputError, match="nothing can have infected household"):
        problem_of(FINAL | {"priors": {"p_community": 0}}, data)
