import shutil

import arviz as az
import numpy as np
import pandas as pd
import pytest

import epilatent
from epilatent.models.plans import load_config
from helpers import ROOT
from running import SURVEY

FRAME = pd.read_csv(ROOT / "resources/zika.csv")
BRIEF = {
    "sampling": {"warmup": 100, "draws": 50},
    "convergence": {"max_rhat": 9, "min_ess": 0, "max_divergences": 999, "max_retries": 0},
    "checks": {"fit": False, "prior_sensitivity": False},
}


def test_loo_and_compare_agree_with_our_own_table():
    results = epilatent.fit(SURVEY | {"grid": {"priors.specificity": [0.7, 1]}}, FRAME)
    trees = {value: results.to_arviz({"priors.specificity": value}) for value in (0.7, 1)}
    ours = results.tables["comparison"].set_index("priors.specificity")
    for value, tree in trees.items():
        assert tree.log_likelihood.sizes["unit"] == FRAME.iloc[:, 1:].sum(axis=None)
        assert az.loo(tree).elpd == pytest.approx(ours.loc[value, "elpd_loo"], abs=0.05)
    assert az.compare({str(value): tree for value, tree in trees.items()}).index[0] == "1"


@pytest.mark.parametrize(
    "name", ["strongyloides", "household_risk", "household_transmission", "herd_freedom"]
)
def test_each_model_gives_groups_that_arviz_plots(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    written = load_config(ROOT / "config/config.yaml").plans[name].written
    tree = epilatent.fit(written | BRIEF | {"grid": {}}).to_arviz(draws=25)
    observed, replicates = tree.observed_data["outcome"], tree.posterior_predictive["outcome"]
    assert replicates.shape == tree.log_likelihood["outcome"].shape == (4, 25, len(observed))
    assert np.isfinite(tree.log_likelihood["outcome"]).all()
    assert replicates.mean() == pytest.approx(float(observed.mean()), rel=0.15)
    assert set(tree.prior) == set(tree.posterior)
    az.plot_prior_posterior(tree, backend="none")
    az.plot_ppc_rootogram(tree, backend="none")


def test_the_data_are_found_from_the_results_and_must_be_unchanged(tmp_path):
    stored = ROOT / "tests/stored/format-1"
    shutil.copytree(stored, tmp_path / "results/a")
    data = tmp_path / epilatent.load(stored).provenance["config"]["data"]
    data.parent.mkdir(exist_ok=True)
    shutil.copy(ROOT / "resources/zika.csv", data)
    results = epilatent.load(tmp_path / "results/a")
    assert results.to_arviz(draws=5).prior["p_infected"].mean() == pytest.approx(0.5, abs=0.03)
    data.write_text(data.read_text().replace("156", "157"))
    with pytest.raises(epilatent.InputError, match="has changed since the fit"):
        results.to_arviz(data=tmp_path)
