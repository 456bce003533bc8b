"""Studies on which a confident answer would be wrong. All data here are simulated or made up."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import epilatent
from epilatent.checks.reassurance import RESTS
from epilatent.simulation.studies import simulate_frames
from helpers import ROOT, settings_of
from running import SURVEY

HOMES = {
    "model": "household_transmission",
    "data": str(ROOT / "resources/household_transmission_simulated.csv"),
}
HUI_WALTER = {
    "model": "latent_class",
    "data": str(ROOT / "resources/hui_walter.csv"),
    "columns": {"tests": ["mantoux", "tine"]},
}
TWO_TESTS = {"model": "latent_class", "columns": {"tests": ["a", "b"]}}


def told(analysis, data=None, seed=1):
    """The first answer, and all the warnings."""
    findings = epilatent.fit(analysis, data, seed=seed).findings
    return findings["answers"][0], findings["warnings"]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_clear_case_is_said_to_rest_on_the_data_on_every_seed(seed):
    answer, warnings = told(HUI_WALTER, seed=seed)
    assert (answer["reliance"], warnings) == (RESTS, [])


@pytest.mark.parametrize(
    ("analysis", "bound"),
    [
        (HOMES | {"priors": {"household_rate": {"uniform": [0, 0.1]}}}, "0.1"),
        (HUI_WALTER | {"priors": {"sensitivity": {"uniform": [0.5, 0.88]}}}, "0.88"),
    ],
)
def test_a_bound_that_shapes_the_posterior_is_named_first(analysis, bound):
    answer, warnings = told(analysis)
    assert f"upper bound of its prior, {bound}:" in warnings[0]
    assert answer["reliance"] != RESTS


def test_a_level_with_no_events_leans_on_its_prior():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"x": rng.normal(size=1500), "ward": rng.choice(["a", "b"], 1500)})
    data["outcome"] = rng.random(1500) < 0.05 + 0.95 * expit(2 * data["x"] - 1)
    data.loc[:39, ["ward", "outcome"]] = "c", False
    answer, warnings = told(
        {"model": "household_risk", "options": {"predictors": ["x", "ward"]}}, data
    )
    assert any("None of the 40 with ward = c" in warning for warning in warnings)
    assert "ward (c against a) lean" in answer["reliance"]


def test_weak_predictors_leave_the_sources_apart_with_a_warning():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"age": rng.integers(1, 80, 400), "outcome": rng.random(400) < 0.4})
    results = epilatent.fit({"model": "household_risk", "options": {"predictors": ["age"]}}, data)
    summary = results.summary.set_index("parameter")
    assert summary.loc["odds_ratio[age]", "lower"] < 1 < summary.loc["odds_ratio[age]", "upper"]
    assert summary.loc["share_household", "upper"] - summary.loc["share_household", "lower"] > 0.5
    assert any("hardly separate" in warning for warning in results.findings["warnings"])


def test_many_flat_priors_are_said_to_add_up():
    rng = np.random.default_rng(1)
    infected = rng.random(300) < 0.05
    data = pd.DataFrame({test: rng.random(300) < np.where(infected, 0.8, 0.03) for test in "abc"})
    priors = {"sensitivity": {"beta": [4, 2]}, "specificity": {"beta": [30, 1]}}
    analysis = {"model": "latent_class", "columns": {"tests": list("abc")}, "priors": priors}
    _, warnings = told(analysis, data.assign(population=np.arange(300) // 12))
    assert any("25 populations" in one and "options.clusters" in one for one in warnings)


def test_populations_too_alike_do_not_identify_the_tests():
    counts = {"population": ["a", "b"], "n11": 70, "n10": 25, "n01": 15, "n00": 290}
    answer, warnings = told(TWO_TESTS, pd.DataFrame(counts))
    assert answer["reliance"] != RESTS
    assert any("they count as one" in warning for warning in warnings)


def test_one_household_gets_no_reassurance():
    data = {"household": 1, "member": [0, 1, 2], "infected": 1, "onset": [0, 2, 5], "end": 12}
    answer, warnings = told({"model": "household_transmission"}, pd.DataFrame(data))
    assert answer["reliance"] != RESTS
    assert any("too few" in warning for warning in warnings)


def test_an_unconverged_fit_gets_no_reassurance():
    short = {"sampling": {"draws": 20}, "convergence": {"max_retries": 0}}
    with pytest.warns(RuntimeWarning, match="did not converge"):
        answer, _ = told(HUI_WALTER | short)
    assert answer["reliance"] == ""


def test_herd_classes_that_hang_on_a_new_test_lean_on_its_priors():
    herds = range(120)
    rows = [(h, f"2020-{m:02}-15", "old", h < 30) for h in herds for m in range(1, 12, 2)]
    rows += [(h, f"2021-{m:02}-15", "new", h % 2 == 0) for h in range(120, 320) for m in [1]]
    priors = {
        "sensitivity": {"old": {"beta": [95, 5]}, "new": {"beta": [3, 3]}},
        "specificity": {"old": {"beta": [198, 2]}, "new": {"beta": [4, 3]}},
    }
    data = pd.DataFrame(rows, columns=["herd", "date", "test", "result"])
    answer, _ = told({"model": "herd_freedom", "priors": priors}, data)
    assert "the herds' classes" in answer["reliance"]


def test_herds_that_have_left_are_pointed_out_and_can_be_left_out():
    rows = [
        (h, f"{y}-{m:02}-15", h % 4 == 0)
        for h in range(20)
        for y in (2020, 2021, 2022)
        for m in (1, 7)
    ]
    data = pd.DataFrame(rows, columns=["herd", "date", "result"]).query("herd > 2 or date < '2021'")
    analysis = {"model": "herd_freedom", "priors": {"sensitivity": 0.9, "specificity": 0.99}}
    answer, warnings = told(analysis, data)
    assert "20 herds" in answer["text"]
    assert any("3 herds have had no test" in warning for warning in warnings)
    answer, _ = told(analysis | {"options": {"max_months_untested": 12}}, data)
    assert "17 herds" in answer["text"]


def test_the_risk_from_one_case_does_not_depend_on_what_the_weights_add_up_to():
    def risk(scale):
        options = {"serial_interval": [scale * weight for weight in (1, 2, 3, 2, 1, 1)]}
        summary = epilatent.fit(HOMES | {"options": options}).summary.set_index("parameter")
        return summary.loc["p_household"]

    shares, percents = risk(0.1), risk(10)
    assert percents["median"] == pytest.approx(shares["median"], abs=6 * shares["mcse_median"])


def test_spread_before_onset_is_warned_of():
    truth = {"community_rate": 0.003, "household_rate": 0.2}
    analysis = {"model": "household_transmission", "design": {"households": 80}, "truth": truth}
    data = simulate_frames(settings_of(analysis), 1)["data"]
    early = (data["member"] > 0) & (data["household"].astype(int) % 3 == 0)
    data.loc[early, "onset"] -= 10
    _, warnings = told({"model": "household_transmission"}, data)
    assert any("on or before their index case's day" in warning for warning in warnings)


def test_the_methods_describe_every_cell():
    grid = {"options.dependence": ["none", "covariance"], "priors.specificity.tine": [0.97, 0.99]}
    checks = {"fit": False, "prior_sensitivity": False, "comparison": False}
    findings = epilatent.fit(HUI_WALTER | {"grid": grid, "checks": checks}).findings
    text = " ".join(findings["methods"])
    assert all(words in text for words in ("independent", "covariance", "0.97 or 0.99"))


@pytest.mark.filterwarnings("ignore:.*(did not converge|diagnostics.csv):RuntimeWarning")
@pytest.mark.parametrize("engine", ["stan", "jags"])
def test_very_short_chains_only_miss_the_gate_of_a_grid(engine):
    short = {"sampling": {"warmup": 1, "draws": 10}, "convergence": {"max_retries": 0}}
    grid = {"engine": engine, "grid": {"priors.sensitivity": [0.9, 0.95]}}
    results = epilatent.fit(SURVEY | short | grid, ROOT / "resources/zika.csv")
    assert not results.diagnostics["converged"].any()
    assert "prefers" not in results.findings["comparison"]
