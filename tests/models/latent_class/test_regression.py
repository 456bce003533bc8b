"""Predictors, clusters, post-stratification, accuracy by level, and negative covariance."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.special import expit
from scipy.stats import norm

import epilatent
from epilatent.arrays import as_values
from epilatent.errors import InputError
from epilatent.models.latent_class.model import MODEL
from helpers import (
    CMDSTAN,
    assert_within_monte_carlo_error,
    fit_of,
    numpy_log_likelihood,
    point_of,
    problem_of,
    program_log_likelihood,
    reference,
    shared,
)

KNOWN = {"sensitivity": 0.9, "specificity": 0.8, "intercept": -1, "coefficient": 0.7}
ONE = {"model": "latent_class", "columns": {"tests": ["a"]}}


def subjects(count=60):
    rng = np.random.default_rng(1)
    infected = rng.random(count) < 0.4
    data = pd.DataFrame(
        {test: 1.0 * (rng.random(count) < np.where(infected, 0.85, 0.1)) for test in "abc"}
    )
    data.loc[:5, "c"] = np.nan
    return data.assign(
        x=rng.normal(size=count),
        week=rng.integers(1, 3, count),
        herd=np.arange(count) // 10,
        vet=np.arange(count) % 3,
    )


def test_a_clusters_effect_is_integrated_out():
    data = pd.DataFrame({"a": [1, 0, 1], "x": [0, 1, 2], "herd": "h"})
    analysis = ONE | {
        "options": {"predictors": ["x"], "clusters": ["herd"]},
        "priors": KNOWN | {"cluster_sd": 1.3},
    }
    problem = problem_of(analysis, data)

    def given(effect):
        positive = 0.2 + 0.7 * expit(-1 + 0.7 * data["x"] + effect)
        return np.where(data["a"], positive, 1 - positive).prod() * norm.pdf(effect, 0, 1.3)

    assert numpy_log_likelihood(problem, point_of(problem, {})) == pytest.approx(
        np.log(quad(given, -12, 12)[0]), abs=1e-5
    )


@pytest.mark.parametrize("engine", ["stan", "jags"])
@pytest.mark.parametrize("dependence", ["none", "covariance", "random_effect"])
def test_programs_hold_the_numpy_likelihood(engine, dependence):
    options = {
        "predictors": ["x"],
        "accuracy_by": {"b": "week"},
        "dependence": dependence,
        "pairs": [["a", "b"], ["b", "c"]],
    }
    priors = {"sensitivity": {"beta": [8, 2]}, "specificity": {"beta": [8, 2]}}
    problem = problem_of(
        {
            "model": "latent_class",
            "columns": {"tests": list("abc")},
            "options": options,
            "priors": priors,
        },
        subjects(),
    )
    points = [MODEL.start(problem, np.random.default_rng(seed)) for seed in range(3)]
    gaps = [
        program_log_likelihood(problem, one, engine) - numpy_log_likelihood(problem, one)
        for one in points
    ]
    assert np.ptp(gaps) < 1e-6


def test_the_engines_agree_with_everything_on():
    options = {"predictors": ["x"], "clusters": ["herd", "vet"], "accuracy_by": {"b": "week"}}
    options |= {
        "dependence": "covariance",
        "pairs": [["a", "b"], ["b", "c"]],
        "negative_covariance": True,
    }
    priors = {"sensitivity": {"beta": [16, 4]}, "specificity": {"beta": [18, 2]}}
    analysis = {
        "model": "latent_class",
        "columns": {"tests": list("abc")},
        "options": options,
        "priors": priors,
    }
    short = {
        "sampling": {"chains": 2, "draws": 600, "warmup": 300},
        "convergence": {"max_retries": 0},
    }
    stan, jags = (fit_of(analysis | short, subjects(), engine) for engine in ("stan", "jags"))
    expected = jags.summary[["mean"]].to_dict("index")
    assert_within_monte_carlo_error(stan, expected, jags.summary["ess_bulk"].min())


def test_poststratification_averages_over_unseen_clusters(tmp_path):
    census = pd.DataFrame({"sex": ["f", "m", "m"], "herd": ["h", "h", "new"], "n": [1, 2, 5]})
    census.to_csv(path := tmp_path / "census.csv", index=False)
    options = {
        "predictors": ["sex"],
        "clusters": ["herd"],
        "poststratify": {"data": str(path), "count": "n"},
    }
    analysis = ONE | {"options": options, "priors": KNOWN | {"cluster_sd": 1.3}}
    data = pd.DataFrame({"a": [1, 0], "sex": ["f", "m"], "herd": "h"})
    problem = problem_of(analysis, data)
    values = as_values(point_of(problem, {}) | {"cluster_effect": np.array([0.5])})
    unseen = quad(lambda u: expit(-0.3 + u) * norm.pdf(u, 0, 1.3), -12, 12)[0]
    found = MODEL.derive(problem, values, None)["prevalence_poststratified"].values
    assert found == pytest.approx((expit(-0.5) + 2 * expit(0.2) + 5 * unseen) / 8)
    census.assign(sex=["f", "m", "male"]).to_csv(path, index=False)
    with pytest.raises(InputError, match="no subject has the level 'male'"):
        problem_of(analysis, data)


def test_a_headline_names_its_column_and_populations_are_compared():
    data = pd.DataFrame({"farm": [0, 1], "positives": [10, 40], "tested": 100})
    analysis = {
        "model": "latent_class",
        "columns": {"population": "farm"},
        "priors": {"sensitivity": 1, "specificity": 1},
    }
    results = epilatent.fit(analysis, data)
    assert "in farm 0" in results.findings["answers"][0]["text"]
    np.testing.assert_allclose(
        results.tables["populations"]["mean"], [26 / 102, 30 / 102], atol=0.005
    )


def test_the_prior_from_validation_studies_keeps_its_tails():
    studies = [
        {"correct": 90, "tested": 100},
        {"correct": 30, "tested": 30},
        {"correct": 37, "tested": 50},
    ]
    priors = {"sensitivity": {"studies": studies}, "specificity": 1}
    (prior,) = problem_of(ONE | {"priors": priors}, pd.DataFrame({"a": [0, 1]})).priors.of(
        "sensitivity"
    )
    rng = np.random.default_rng(1)
    logits = rng.normal(2, 2, 2_000_000) + np.abs(rng.normal(0, 0.5, 2_000_000)) * rng.normal(
        size=(4, 2_000_000)
    )
    own = expit(logits)
    weights = np.prod(
        [
            own[at] ** one["correct"] * (1 - own[at]) ** (one["tested"] - one["correct"])
            for at, one in enumerate(studies)
        ],
        axis=0,
    )
    for level in (0.01, 0.5, 0.99):
        assert weights @ (own[3] < prior.quantile(level)) / weights.sum() == pytest.approx(
            level, abs=0.25 * min(level, 1 - level, 0.1)
        )


@pytest.mark.parametrize(
    "engine",
    [
        "stan",
        *(
            pytest.param(one, marks=[pytest.mark.validation, *CMDSTAN.marks * (one == "cmdstan")])
            for one in ("jags", "cmdstan")
        ),
    ],
)
@pytest.mark.parametrize(
    "name", ["foxes", "goats", "juba", "covid_weeks", "covid_weeks_negative", "santa_clara_sites"]
)
def test_published_studies(name, engine, monkeypatch):
    case = reference("latent_class_studies")[name]
    monkeypatch.chdir(shared("data"))
    fit = fit_of(case["analysis"], engine=engine)
    assert fit.record.diagnostics.converged
    for quantity, known in case["posterior"].items():
        row = fit.summary.loc[quantity]
        assert abs(row["mean"] - known["mean"]) < 4 * np.hypot(
            known["mcse"], row["sd"] / np.sqrt(row["ess_bulk"])
        )
