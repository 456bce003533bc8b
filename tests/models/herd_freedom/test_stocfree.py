"""STOCfree's worked example, straight from its R files, against the reference values."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import yaml

from epilatent.checks.predictive import fit_checks
from epilatent.inference.fitting import fit_problem
from epilatent.models.herd_freedom.data.screening import intervals_of, together
from epilatent.models.herd_freedom.derived import timelines
from epilatent.models.herd_freedom.report.tables import tables
from epilatent.models.problems import pose, prepare
from helpers import (
    CMDSTAN,
    ROOT,
    assert_within_monte_carlo_error,
    numpy_log_likelihood,
    point_of,
    program_log_likelihood,
    reference,
    settings_of,
    shared,
)

ANALYSES = {"plain": "herdBTM", "risk_factor": "herdBTM_purchases"}


@cache
def reproduction(model, lag=8):
    config = yaml.safe_load((ROOT / "config/reproductions/stocfree.yaml").read_text())
    analysis = config["analyses"][ANALYSES[model]] | {"data": shared("data/herdBTM.RData")}
    for factor in analysis.get("options", {}).get("risk_factors", {}).values():
        factor |= {"data": str(shared("data/intro.RData")), "lags": [lag, lag]}
        if lag != 8:
            del factor["scan_lags"]
    stated = settings_of(analysis)
    prepared = prepare(stated)
    return pose(stated, prepared.study), prepared.tables


def fixed(problem, point):
    return pose(
        settings_of({"model": "herd_freedom", "priors": point["parameters"]}), problem.study
    )


def herd_reference():
    return pd.read_csv(shared("reference/herd_probabilities.csv"))


@pytest.mark.parametrize("model", ANALYSES)
@pytest.mark.parametrize("which", [0, 1])
def test_log_likelihoods(model, which):
    problem = reproduction(model)[0]
    case = reference("herd_freedom")["log_likelihood"][model][which]
    point, expected = point_of(problem, case["parameters"]), case["log_likelihood"]
    assert numpy_log_likelihood(problem, point) == pytest.approx(expected, abs=1e-6)
    assert program_log_likelihood(problem, point, "stan") == pytest.approx(expected, abs=1e-6)
    assert program_log_likelihood(problem, point, "jags") + 1 == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("model", ANALYSES)
def test_herd_probabilities_with_every_parameter_fixed(model):
    point = reference("herd_freedom")["log_likelihood"][model][0]
    herds = tables(fit_problem(fixed(reproduction(model)[0], point), "stan", seed=1))["herds"]
    expected = herd_reference()
    assert herds["herd"].tolist() == expected["herd"].tolist()
    for column in ("mean", "median", "lower", "upper"):
        found = herds[column]
        np.testing.assert_allclose(
            found, expected[f"p_infected_{model}_point_A"], rtol=0, atol=1e-6
        )


def test_lag_scan():
    expected = pd.read_csv(shared("reference/herd_lag_scan.csv"))
    found = reproduction("risk_factor")[1]["lag_scan"][expected.columns]
    assert len(found) == 325
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-4)


def test_screening_regression():
    expected = reference("herd_freedom")["screening_glm"]
    study = reproduction("risk_factor", lag=7)[0].study
    intercept, slope = together(study, study.factors, intervals_of(study, "mid")).itertuples()
    found = [slope.intervals, slope.events, intercept.estimate, slope.estimate, slope.se, slope.aic]
    names = ["intervals", "events", "intercept", "slope", "slope_se", "aic"]
    assert found == pytest.approx([expected[name] for name in names], abs=1e-4)


@pytest.mark.parametrize("model", ANALYSES)
@pytest.mark.parametrize(
    "engine",
    [
        "stan",
        pytest.param("jags", marks=pytest.mark.validation),
        pytest.param("cmdstan", marks=[pytest.mark.validation, *CMDSTAN.marks]),
    ],
)
def test_posterior(model, engine):
    from arviz_stats.base import array_stats

    problem = reproduction(model)[0]
    fit = fit_problem(problem, engine, seed=1)
    assert fit.record.diagnostics.converged
    expected = reference("herd_freedom")["posterior"][model]
    assert_within_monte_carlo_error(fit, expected, rounding=5e-6)  # 0.999997 is printed as 1.0
    assert not fit_checks(fit)["flagged"].any()
    if model == "plain":
        draws = timelines(problem.study, fit.values, np.arange(100))[..., problem.study.months - 1]
        errors = array_stats.mcse(draws.T.reshape(100, 4, -1), method="mean")
        misses = tables(fit)["herds"]["mean"] - herd_reference()["posterior_mean_plain"]
        assert (misses.abs() <= 4 * errors).all()
