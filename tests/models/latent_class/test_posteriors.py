"""Fits against the published values, the checks made on them, and awkward studies."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.optimize import minimize
from scipy.special import expit, logit

from epilatent.checks.comparison import rank, score
from epilatent.checks.predictive import fit_checks, misfit_warnings
from epilatent.checks.prior_sensitivity import prior_sensitivity
from epilatent.inference.fitting import fit_problem
from epilatent.modelling.view import View
from epilatent.models.latent_class.model import MODEL
from epilatent.models.latent_class.report.figures import figures
from epilatent.models.plans import plan_of
from epilatent.models.problems import pose, prepare
from epilatent.results.outcomes import assess
from epilatent.simulation.studies import simulate_frames
from epilatent.text import labelled
from helpers import (
    CMDSTAN,
    ROOT,
    assert_within_monte_carlo_error,
    fit_of,
    numpy_log_likelihood,
    problem_of,
    reference,
    settings_of,
    shared,
)

LONG = pytest.mark.validation
ENGINES = ["stan", "jags"]
JAGS_IS_LONG = ["stan", pytest.param("jags", marks=LONG)]
PRIORS = {
    "sensitivity": {"serology": {"beta": [21.96, 5.49]}, "stool": {"beta": [4.44, 13.31]}},
    "specificity": {"serology": {"beta": [4.1, 1.76]}, "stool": {"beta": [71.25, 3.75]}},
}
STRONGYLOIDES = {
    "model": "latent_class",
    "data": ROOT / "resources/strongyloides.csv",
    "columns": {"tests": ["serology", "stool"]},
    "priors": PRIORS,
}
REFERENCE_ESS = 20_000
"""Taken for the importance-sampling references, which do not state their error."""


def target(name):
    return {key: value for key, value in reference("latent_class")[name].items() if key != "source"}


def reproduction(name):
    config = yaml.safe_load((ROOT / f"config/reproductions/{name}.yaml").read_text())
    analysis = config["analyses"][name]
    return analysis | {"data": ROOT / analysis["data"]}


@cache
def strongyloides(dependence, engine):
    return fit_of(STRONGYLOIDES | {"options": {"dependence": dependence}}, engine=engine)


@cache
def hui_walter(engine):
    return fit_of(reproduction("hui_walter"), engine=engine)


def dentistry(dependence, engine, **more):
    shared("data/dentistry.csv")
    options = {"dependence": dependence, "shared_loading": True}
    return fit_of(
        reproduction("dentistry") | {"grid": {}, "options": options} | more, engine=engine
    )


def assert_well_inside(fit, estimates):
    """Within the central 90%, which is tighter than the interval reported."""
    assert fit.record.diagnostics.converged
    levels = {name: (fit.scalars[name] < value).mean() for name, value in estimates.items()}
    assert all(0.05 < level < 0.95 for level in levels.values()), levels


@pytest.mark.parametrize("engine", [*ENGINES, CMDSTAN])
def test_strongyloides_independent(engine):
    fit = strongyloides("none", engine)
    assert fit.record.diagnostics.converged
    # The reference is a Gibbs sampler over latent counts, whose 20,000 draws are worth far fewer.
    assert_within_monte_carlo_error(fit, target("strongyloides_independent"), 500, 5e-5)


@pytest.mark.parametrize("engine", [*JAGS_IS_LONG, CMDSTAN])
@pytest.mark.parametrize(
    ("dependence", "rounding"), [("covariance", 5e-4), ("random_effect", 5e-5)]
)
def test_strongyloides_dependent(dependence, rounding, engine):
    fit, expected = strongyloides(dependence, engine), target(f"strongyloides_{dependence}")
    assert fit.record.diagnostics.converged
    assert_within_monte_carlo_error(fit, expected, REFERENCE_ESS, rounding)
    assert not MODEL.warnings(fit)


@pytest.mark.parametrize("engine", ENGINES)
def test_stool_alone(engine):
    priors = {name: by_test["stool"] for name, by_test in PRIORS.items()}
    analysis = {"model": "latent_class", "columns": {"tests": "stool"}, "priors": priors}
    fit = fit_of(analysis, pd.DataFrame({"n1": [40], "n0": [122]}), engine)
    assert fit.record.diagnostics.converged
    assert_within_monte_carlo_error(fit, target("strongyloides_stool_alone"), 500, 0.005)
    assert not MODEL.warnings(fit)


@pytest.mark.parametrize("engine", ENGINES)
def test_santa_clara(engine):
    analysis = reproduction("santa_clara")
    fit = fit_of(analysis, engine=engine)
    published = dict(
        zip(["median", "lower", "upper"], analysis["published"]["prevalence"], strict=True)
    )
    assert fit.record.diagnostics.converged
    assert_within_monte_carlo_error(fit, {"prevalence": published}, REFERENCE_ESS, 5e-5)


@pytest.mark.parametrize("engine", ENGINES)
def test_hui_walter(engine):
    fit, expected = hui_walter(engine), target("hui_walter_1980")
    assert_well_inside(fit, {name: estimate for name, (estimate, _) in expected.items()})
    for name, (_, error) in expected.items():
        assert fit.summary.loc[name, "sd"] == pytest.approx(error, rel=0.2)


@LONG
@pytest.mark.parametrize("engine", ENGINES)
def test_dentistry_random_effect(engine):
    expected = target("dentistry_random_effect")
    estimates = {name: expected[name] for name in ("prevalence", "loading")}
    for name in ("sensitivity", "specificity"):
        estimates |= {f"{name}[V{i + 1}]": value for i, value in enumerate(expected[name])}
    assert_well_inside(dentistry("random_effect", engine), estimates)


@pytest.mark.parametrize("engine", JAGS_IS_LONG)
def test_dentistry_independent(engine):
    fit, expected = dentistry("none", engine), target("dentistry_independent")
    priors = fit.problem.priors
    best = minimize(
        lambda x: -numpy_log_likelihood(fit.problem, priors.unpack(expit(x))),
        logit(priors.pack(fit.values).mean(axis=0)),
    )
    assert -best.fun == pytest.approx(expected["log_likelihood"], abs=0.002)
    assert_well_inside(fit, dict(zip([s.name for s in priors.scalars], expit(best.x), strict=True)))

    checks = fit_checks(fit)
    row = checks.set_index("statistic").loc["pattern V1+ V2+ V3+ V4+ V5+"]
    assert row["flagged"]
    assert row["observed"] == expected["all_positive_observed"]
    assert row["expected"] == pytest.approx(expected["all_positive_expected"], abs=2)
    assert "options.dependence: random_effect" in misfit_warnings(fit, checks)[0]


def test_loo_prefers_the_random_effect_for_the_dentists():
    brief = {"sampling": {"warmup": 100, "draws": 200}, "convergence": {"max_retries": 0}}
    table = rank([score(dentistry(kind, "stan", **brief)) for kind in ("none", "random_effect")])
    assert table.index.tolist() == [1, 0]
    assert table.loc[0, "elpd_diff"] < -2 * table.loc[0, "se_diff"]


@pytest.mark.parametrize("engine", JAGS_IS_LONG)
@pytest.mark.parametrize("name", ["hiv", "hiv with a perfect test", "carcinoma"])
def test_outside_data_converge_with_flat_priors(name, engine):
    if name == "carcinoma":
        analysis = {
            "data": shared("data/carcinoma_polca_1_2_coded.csv"),
            "columns": {"tests": list("ABCDEFG")},
            "read": {"recode": {test: {1: 0, 2: 1} for test in "ABCDEFG"}},
        }
    else:
        analysis = {
            "data": shared("data/hivtests.csv"),
            "columns": {"tests": ["V1", "V2", "V3", "V4"], "count": "freq"},
            "priors": {"specificity": {"V3": 1}} if "perfect" in name else {},
        }
    fit = fit_of({"model": "latent_class"} | analysis, engine=engine)
    assert fit.record.diagnostics.converged
    assert (fit.summary.loc[fit.names("youden"), "lower"] > 0).all()
    assert not any(table.isna().any(axis=None) for table in MODEL.tables(fit).values())


def test_prevalence_leans_on_the_priors_only_where_the_data_cannot_tell_it():
    def leaning(fit):
        table = prior_sensitivity(fit).set_index("parameter")
        return table.loc[fit.names("prevalence"), "leans_on_prior"].tolist()

    assert (
        leaning(strongyloides("none", "stan"))
        == leaning(strongyloides("random_effect", "stan"))
        == [True]
    )
    assert leaning(hui_walter("stan")) == [False, False]


@pytest.mark.parametrize(
    ("tests", "studies", "most"),
    [(3, 6, 1), pytest.param(4, 50, 3, marks=LONG), pytest.param(8, 20, 2, marks=LONG)],
)
def test_data_from_the_model_are_rarely_flagged(tests, studies, most):
    settings = settings_of(
        {
            "model": "latent_class",
            "columns": {"tests": list("abcdefgh"[:tests])},
            "design": {"subjects": 400, "missing": 0.05},
            "truth": {"prevalence": 0.3, "sensitivity": 0.8, "specificity": 0.93},
            "sampling": {"warmup": 100, "draws": 100},
            "convergence": {"max_retries": 0},
        }
    )
    flagged = 0
    for seed in range(studies):
        problem = pose(settings, prepare(settings, simulate_frames(settings, seed)).study)
        flagged += fit_checks(fit_problem(problem, "stan", seed))["flagged"].any()
    assert flagged <= most


def test_tables_by_hand_with_every_parameter_fixed():
    priors = {
        "prevalence": 0.4,
        "sensitivity": {"serology": 0.9, "stool": 0.6},
        "specificity": {"serology": 0.8, "stool": 0.7},
        "dependence_infected": 0.5,
        "covariance_uninfected": 0,
    }
    fit = fit_of(STRONGYLOIDES | {"priors": priors, "options": {"dependence": "covariance"}})
    tables = MODEL.tables(fit)
    infected = 0.4 * np.array([0.57, 0.33, 0.03, 0.07])
    cells = infected + 0.6 * np.array([0.06, 0.14, 0.24, 0.56])
    np.testing.assert_allclose(tables["patterns"]["expected"], 162 * cells)
    np.testing.assert_allclose(tables["infection_given_pattern"]["mean"], infected / cells)
    np.testing.assert_allclose(tables["combined_tests"]["mean"], [0.57, 0.94, 0.93, 0.56])
    assert tables["test_comparison"]["probability_higher"].tolist() == [1, 1, 1]
    found = fit.summary.loc[["ppv[serology]", "npv[stool]", "covariance_infected[serology,stool]"]]
    np.testing.assert_allclose(found["mean"], [0.36 / 0.48, 0.42 / 0.58, 0.03])
    assert "40% (fixed)" in MODEL.wording.answer(fit)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("dependence", ["none", "covariance", "random_effect"])
def test_empty_patterns_an_empty_population_and_a_perfect_test_give_no_nan(dependence, engine):
    frame = pd.DataFrame(
        {
            "population": ["x", "y", "z"],
            "n11": [9, 0, 0],
            "n10": [4, 2, 0],
            "n01": 0,
            "n00": [7, 30, 0],
        }
    )
    analysis = {
        "model": "latent_class",
        "columns": {"tests": ["a", "b"]},
        "options": {"dependence": dependence},
        "priors": {"sensitivity": {"a": 1}, "specificity": {"b": 1}},
        "sampling": {"warmup": 150, "draws": 300, "thin": 1},
        "convergence": {"max_retries": 0},
    }
    fit = fit_of(analysis, frame, engine)
    assert np.isfinite(fit.summary).all(axis=None)
    tables = MODEL.tables(fit)
    overall = tables["populations"].iloc[0]  # it is compared with nothing
    assert list(overall.index[overall.isna()]) == ["probability_higher"]
    tables["populations"] = tables["populations"].iloc[1:]
    assert not any(table.isna().any(axis=None) for table in tables.values())
    assert_within_monte_carlo_error(fit, {"prevalence[z]": {"mean": 0.5}})


def test_coarse_quadrature_is_reported():
    fit = strongyloides("random_effect", "stan")
    settings = settings_of(
        STRONGYLOIDES | {"options": {"dependence": "random_effect", "quadrature_points": 4}}
    )
    (warning,) = MODEL.warnings(replace(fit, problem=replace(fit.problem, settings=settings)))
    assert "Set options.quadrature_points: 40" in warning


def test_many_populations_get_their_predictive_values_in_a_table():
    frame = pd.DataFrame({"population": range(51), "n11": 20, "n10": 3, "n01": 2, "n00": 50})
    priors = {"sensitivity": 0.9, "specificity": 0.95, "prevalence": 0.3}
    fit = fit_of({"model": "latent_class", "priors": priors, "sampling": {"draws": 10}}, frame)
    assert not fit.names("ppv")
    assert len(MODEL.tables(fit)["predictive_values"]) == 51 * 2 * 2


def test_the_report_has_its_figures_and_the_methods_that_stard_blcm_asks_for():
    fit, plan = hui_walter("stan"), plan_of("test", 1, reproduction("hui_walter") | {"data": "any"})
    view = View(plan, [assess(fit, plan.cell(0))], prepare(fit.problem.settings), lambda _: fit)
    assert [plot.name for plot in figures(view)] == ["accuracy", "patterns"]

    frame = pd.DataFrame({"serology": [1, 0, None], "stool": [1, 0, 0]})
    methods = labelled(MODEL.wording.methods(problem_of(STRONGYLOIDES, frame)), {})
    for topic in ("target condition", "independent", "degrees of freedom", "label switching"):
        assert topic in methods
    assert "missing for 1 subject (1 for serology)" in methods
