"""Fit checks, prior sensitivity, comparison, calibration and planning, on the serosurvey."""

import arviz_base
import arviz_stats
import numpy as np
import pandas as pd
import pytest

import epilatent
from epilatent.checks import comparison
from epilatent.checks.predictive import FALSE_ALARM, fit_checks, flag_outliers, misfit_warnings
from epilatent.checks.prior_sensitivity import conflict_warnings, prior_sensitivity
from epilatent.checks.reassurance import reliance
from epilatent.config.analysis import Analysis
from epilatent.errors import InputError
from epilatent.models import get_model
from epilatent.models.plans import plan_of
from epilatent.simulation import calibration, planning
from epilatent.simulation.studies import simulate_frames
from helpers import ROOT, fit_of, settings_of
from running import SURVEY

ZIKA = SURVEY | {"data": str(ROOT / "resources/zika.csv")}
MODEL = get_model("serosurvey")
TRUTH = {"p_infected": 0.5, "p_symptomatic": 0.4, "p_background": 0.1}


def with_priors(**priors):
    return ZIKA | {"priors": ZIKA["priors"] | priors}


@pytest.fixture(scope="module")
def fit():
    return fit_of(ZIKA)


@pytest.mark.parametrize("statistics", [3, 300])
def test_false_flags_stay_rare_however_many_statistics_there_are(statistics):
    rng = np.random.default_rng(0)
    means = np.geomspace(0.05, 500, statistics)
    alarms = sum(flag_outliers(rng.poisson(means, (200, statistics))).any() for _ in range(400))
    assert alarms <= 400 * FALSE_ALARM + 3 * (400 * FALSE_ALARM) ** 0.5


def test_a_misfit_is_flagged_with_advice_and_a_good_fit_is_not(fit):
    checks = fit_checks(fit)
    assert list(checks) == [
        "statistic",
        "observed",
        "expected",
        "lower",
        "upper",
        "p_value",
        "flagged",
    ]
    assert not misfit_warnings(fit, checks)
    # A test that finds 55% of infections cannot be positive in 74% of Yap.
    wrong = fit_of(with_priors(sensitivity=0.55))
    (warning,) = misfit_warnings(wrong, fit_checks(wrong))
    assert "Yap" in warning
    assert "priors.sensitivity" in warning


def test_estimates_from_plenty_of_data_do_not_lean_on_flat_priors(fit):
    table = prior_sensitivity(fit)
    assert not table["leans_on_prior"].any()
    assert "rest on the data" in reliance(fit, table, ["p_infected[Yap]"], False)


def test_a_flat_prior_that_is_only_echoed_is_found_by_its_shrinkage():
    # Just the false positives expected: with no infections, their symptomatic share is unknown.
    data = pd.read_csv(ROOT / "resources/zika.csv")
    data.iloc[2] = ["Puerto Rico", 5, 45, 95, 855]
    table = prior_sensitivity(fit_of(ZIKA, data)).set_index("parameter")
    assert table.loc["p_symptomatic[Puerto Rico]", "leans_on_prior"]
    assert not table.loc["p_symptomatic[Yap]", "leans_on_prior"]


def test_flat_priors_on_an_unidentified_model_are_not_said_to_rest_on_the_data():
    analysis = {
        "model": "latent_class",
        "data": ROOT / "resources/hui_walter.csv",
        "columns": {"tests": ["mantoux", "tine"]},
        "options": {"dependence": "covariance"},
    }
    fit = fit_of(analysis)
    said = reliance(fit, prior_sensitivity(fit), ["prevalence[sanatorium]"], False)
    assert "leans on the priors" in said


def test_a_prior_in_conflict_with_the_data_is_named():
    fit = fit_of(with_priors(p_infected={"Yap": {"beta": [30, 70]}}))
    table = prior_sensitivity(fit)
    (warning,) = conflict_warnings(table)
    assert "prior of p_infected[Yap]:" in warning
    assert "leans on the priors" in reliance(fit, table, ["p_infected[Yap]"], False)


def test_merged_rows_give_the_loo_of_one_row_a_person():
    small = pd.read_csv(ROOT / "resources/zika.csv", index_col="site").floordiv(20).reset_index()
    fit = fit_of(ZIKA, small)
    by_cell = MODEL.log_likelihood(fit.problem, fit.values, slice(None))
    by_person = np.repeat(by_cell, fit.problem.study.counts.ravel(), axis=1)
    tree = arviz_base.from_dict(
        {
            "posterior": {"x": fit.values["p_infected"].reshape(4, -1, 3)},
            "log_likelihood": {"y": by_person.reshape(4, -1, by_person.shape[1])},
        }
    )
    expected = arviz_stats.loo(tree, reff=1.0)
    row = comparison.rank([comparison.score(fit)]).iloc[0]
    np.testing.assert_allclose(
        row[["elpd_loo", "se", "p_loo"]].astype(float), [expected.elpd, expected.se, expected.p]
    )
    deviance = -2 * by_person.sum(axis=1)
    assert row["dic"] == pytest.approx(deviance.mean() + deviance.var(ddof=1) / 2)


def test_only_fits_of_the_same_observations_are_compared():
    grid = {
        "read.where": {"values": {"yap": {"site": ["Yap"]}, "rico": {"site": ["Puerto Rico"]}}},
        "priors.sensitivity": [0.55, 0.95],
    }
    results = epilatent.fit(
        ZIKA | {"grid": grid, "checks": {"fit": False, "prior_sensitivity": False}}
    )
    table = results.tables["comparison"]
    assert table.groupby("data_set")["read.where"].unique().map(list).tolist() == [
        ["yap"],
        ["rico"],
    ]
    yap = table[table["read.where"] == "yap"]
    assert yap["priors.sensitivity"].tolist() == [0.95, 0.55]
    assert yap["elpd_diff"].iloc[1] < -3 * yap["se_diff"].iloc[1]
    assert results.data_flow.groupby("read.where")["rows"].sum().tolist() == [6, 6]


def calibrated(replicates):
    analysis = SURVEY | {
        "design": {"people": {"A": 300}},
        "options": {"symptom_overlap": False},
        "sampling": {"chains": 2, "draws": 150},
        "convergence": {"max_retries": 0},
    }
    cell = plan_of("a", 1, analysis).cell(0)
    ranks = pd.concat(calibration.replicate(cell, None, number) for number in range(replicates))
    return calibration.uniformity(ranks, [])["passed"].all()


def test_calibration_passes_and_catches_a_wrong_likelihood(tmp_path, monkeypatch):
    assert calibrated(60)
    right = settings_of(SURVEY).program_path("stan")
    # The program now takes the test to be perfectly specific.
    wrong = right.read_text().replace("(1 - infected) .* theta[specificity_at]", "1 - infected")
    assert wrong != right.read_text()
    (tmp_path / "wrong.stan").write_text(wrong)
    monkeypatch.setattr(Analysis, "program_path", lambda *_: tmp_path / "wrong.stan")
    assert not calibrated(60)


def test_planning_measures_bias_width_coverage_and_power():
    estimates = pd.DataFrame(
        {"median": [1.0, 2, 6, 3], "lower": [-1, 1, 5, 1], "upper": [3, 3, 7, 5]}
    ).assign(parameter="b", size=10, truth=2.0, detect=0.0, converged=[True, True, True, False])
    (row,) = planning.operating_characteristics(estimates, []).to_dict("records")
    expected = {"bias": 1, "interval_width": 3, "coverage": 0.75, "power": 0.75, "not_converged": 1}
    assert {key: row[key] for key in expected} == expected


def test_simulating_on_the_users_design_enlarged():
    frame = simulate_frames(settings_of(ZIKA | {"truth": TRUTH}), seed=1, factor=1000)["data"]
    people = frame.set_index("site").sum(axis=1)
    assert people.to_dict() == {"French Polynesia": 196_000, "Puerto Rico": 367_000, "Yap": 557_000}
    # 0.5 × 0.95 × 0.46 + 0.5 × 0.05 × 0.1
    assert frame["pos_symptomatic"].sum() / people.sum() == pytest.approx(0.221, abs=0.002)


def test_a_missing_true_value_is_asked_for():
    with pytest.raises(InputError, match=r"truth\.p_background is needed"):
        simulate_frames(settings_of(ZIKA | {"truth": {"p_infected": 0.5, "p_symptomatic": 0.4}}), 1)


def test_a_large_grid_is_answered_by_its_range_and_the_cells_that_lean():
    flat, tight = {"beta": [1, 1]}, {"beta": [300, 700]}
    grid = {
        "priors.specificity": [0.94, 0.96, 0.98, 1.0],
        "priors.p_infected": {"values": {"flat": flat, "tight": tight}},
    }
    counts = {"pos_symptomatic": 156, "pos_asymptomatic": 258, "neg_symptomatic": 27}
    data = pd.DataFrame([counts | {"site": "Yap", "neg_asymptomatic": 116}])
    analysis = {"model": "serosurvey", "priors": {"sensitivity": 0.95}, "grid": grid}
    results = epilatent.fit(analysis | {"checks": {"fit": False}}, data)
    (answer,) = results.findings["answers"]
    medians = results.summary.set_index("parameter").loc["p_infected[Yap]", "median"]
    assert f"from {medians.min():.0%} to {medians.max():.0%} for the" in answer["text"]
    assert "matters most" in answer["text"]
    assert "leans on its priors with the share of people infected as tight" in answer["reliance"]
