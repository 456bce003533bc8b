from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import beta

from epilatent.checks.predictive import fit_checks
from epilatent.checks.reassurance import piled_at_bounds
from epilatent.inference.fitting import fit_problem
from epilatent.modelling.view import View
from epilatent.models.household_risk.model import MODEL
from epilatent.models.household_risk.report.figures import figures
from epilatent.models.plans import plan_of
from epilatent.models.problems import pose, prepare
from epilatent.results.outcomes import assess
from epilatent.simulation import calibration, planning
from epilatent.simulation.studies import simulate_frames
from epilatent.text import labelled
from helpers import (
    CMDSTAN,
    as_peer,
    assert_within_monte_carlo_error,
    fit_of,
    problem_of,
    reference,
    settings_of,
    shared,
)

RISK = {"model": "household_risk", "options": {"predictors": ["x", "z"]}}
SHORT = {"sampling": {"warmup": 150, "draws": 300}, "convergence": {"max_retries": 0}}
FIVE = {"model": "household_risk", "options": {"predictors": ["x1", "x2", "x3", "x4", "x5"]}}
NO_HOUSEHOLDS = {"columns": {"household": None}}
LONG = pytest.mark.validation


def five_predictors():
    covariates = {
        "x1": {"mean": 1, "sd": 2},
        "x2": {"mean": 0.5},
        "x3": {"mean": 1},
        "x4": {"mean": 3, "sd": 2, "shared": True},
        "x5": {"levels": {0: 0.8, 1: 0.2}},
    }
    truth = {"intercept": -1.5, "household_sd": 1.5, "community_risk": 0.16}
    truth["coefficient"] = {"x1": 0.15, "x2": -2.25, "x3": 0, "x4": 0.2, "x5": -0.1}
    stated = settings_of(FIVE | {"design": {"covariates": covariates}, "truth": truth})
    return simulate_frames(stated, 1)["data"]


def using(*predictors):
    return RISK | {"options": {"predictors": list(predictors)}}


def upmdata(household):
    data = {"data": shared("data/upmdata.csv"), "columns": {"outcome": "y", "household": household}}
    return as_peer(FIVE) | data | {"convergence": {"max_retries": 0}}


def by_importance_sampling(problem, draws=150_000):
    """Posterior means from the priors' draws, weighted by a likelihood that is written afresh."""
    rng, study = np.random.default_rng(1), problem.study
    theta = np.column_stack(
        [s.distribution.quantile(rng.random(draws)) for s in problem.priors.scalars]
    )
    values = {name: x.reshape(draws, -1) for name, x in problem.priors.unpack(theta).items()}
    effects = values["household_sd"] * rng.normal(size=(draws, len(study.households)))
    odds = values["intercept"] + values["coefficient"] @ study.matrix.values.T
    escapes = expit(-odds - effects[:, study.household]) * (1 - values["community_risk"])
    positive = values["sensitivity"] * (1 - escapes) + (1 - values["specificity"]) * escapes
    weights = np.where(study.positive, positive, 1 - positive).prod(axis=1)
    weights /= weights.sum()
    means = {
        scalar.name: {"mean": weights @ column}
        for scalar, column in zip(problem.priors.scalars, theta.T, strict=True)
        if not scalar.distribution.is_fixed and scalar.name != "overall_risk"
    }
    return means, 1 / (weights @ weights)


@pytest.mark.parametrize(
    "engine", ["stan", "jags", pytest.param("cmdstan", marks=[LONG, *CMDSTAN.marks])]
)
def test_every_kind_of_prior_gives_the_exact_posterior(engine, priors, contacts):
    lengths = {"sampling": {"warmup": 200, "draws": 800, "thin": 1, "target_accept": 0.9}}
    fit = fit_of(RISK | SHORT | lengths | {"priors": priors}, contacts, engine)
    assert_within_monte_carlo_error(fit, *by_importance_sampling(fit.problem))
    for scalar in fit.problem.priors.scalars:
        draws, prior = fit.scalars[scalar.name], scalar.distribution
        assert prior.lower <= draws.min() and draws.max() <= prior.upper


@pytest.mark.parametrize(
    ("engine", "household"),
    [
        ("stan", "cluster"),
        ("stan", None),
        pytest.param("jags", "cluster", marks=LONG),
    ],
)
def test_upmdata_meets_upmfit(engine, household):
    fit = fit_of(upmdata(household), engine=engine)
    key = "with_households" if household else "without_households"
    expected = reference("household_risk")
    assert_within_monte_carlo_error(fit, expected[key])
    assert fit.record.diagnostics.converged
    assert MODEL.warnings(fit) == []
    assert not fit_checks(fit)["flagged"].any()
    # pD is a variance, so at an ESS of 400 on each side its relative error is 0.1.
    dic = MODEL.tables(fit)["dic"].iloc[0]
    assert dic["pd"] == pytest.approx(expected[f"{key}_dic"]["pD"], rel=0.3)
    assert dic["dic"] == pytest.approx(fit.summary.loc["deviance", "mean"] + dic["pd"])


@LONG
def test_jags_meets_upmfit_without_households():
    lengths = {"sampling": {"warmup": 150, "draws": 1000, "thin": 1}}
    fit = fit_of(upmdata(None) | lengths, engine="jags")
    assert_within_monte_carlo_error(fit, reference("household_risk")["without_households"])


def test_a_users_prior_moves_the_posterior_and_a_precision_is_the_matching_sd(contacts):
    def summary(**width):
        priors = {"coefficient": {"x": {"normal": {"mean": -1, **width}}}} if width else {}
        return fit_of(RISK | SHORT | NO_HOUSEHOLDS | {"priors": priors}, contacts).summary

    default, by_sd, by_precision = summary(), summary(sd=0.25), summary(precision=16)
    assert by_sd.loc["coefficient[x]", "upper"] < 0 < default.loc["coefficient[x]", "median"]
    pd.testing.assert_frame_equal(by_sd, by_precision)


@pytest.mark.parametrize(
    ("predictors", "names", "household"),
    [
        ([], [], None),
        (["n"], ["coefficient[n]"], None),
        (["z"], ["coefficient[z=red]"], None),
        pytest.param([], [], "household", marks=LONG),
        pytest.param(["n"], ["coefficient[n]"], "household", marks=LONG),
        pytest.param(["z"], ["coefficient[z=red]"], "household", marks=LONG),
    ],
)
def test_the_smallest_regressions_pass_the_gate(predictors, names, household):
    data = five_predictors()
    data = data.assign(n=data["x2"].round(), z=np.where(data["x5"], "red", "blue"))
    fit = fit_of(using(*predictors) | {"columns": {"household": household}}, data)
    assert fit.record.diagnostics.converged
    assert fit.names("coefficient") == names
    if not household:
        unseparated = any("hardly separate" in warning for warning in MODEL.doubts(fit))
        assert unseparated == (predictors != ["n"])


@pytest.mark.parametrize("engine", ["stan", "jags"])
@pytest.mark.parametrize(
    ("predictors", "data"),
    [
        ([], {"household": list("AABB"), "outcome": [1, 0, 0, 0]}),
        ([], {"household": ["A"], "outcome": [1]}),
        (["n"], {"household": list("AAB"), "n": [1, 2, 3], "outcome": [0, 0, 0]}),
        ([], {"outcome": [0, 0, 0]}),
    ],
)
def test_the_smallest_studies_are_fitted(engine, predictors, data):
    lengths = {"sampling": {"warmup": 50, "draws": 50, "thin": 1}}
    fit = fit_of(using(*predictors) | SHORT | lengths, pd.DataFrame(data), engine)
    assert np.isfinite(fit.summary["mean"]).all()
    assert len(MODEL.tables(fit)["attribution"]) == sum(data["outcome"])


def test_a_predictors_unit_changes_neither_the_answer_nor_the_work():
    data = five_predictors()[:400]

    def fit_in(unit):
        priors = {"x1": {"half_normal": {"sd": 3 / unit}}, "x2": {"uniform": [-9 * unit, 9 * unit]}}
        analysis = FIVE | SHORT | NO_HOUSEHOLDS | {"priors": {"coefficient": priors}}
        return fit_of(analysis, data.assign(x1=data["x1"] * unit, x2=data["x2"] / unit))

    plain, wild = fit_in(1), fit_in(1e6)
    expected = {
        name: {"mean": plain.summary.loc[name, "mean"] * factor}
        for name, factor in [("coefficient[x1]", 1e-6), ("coefficient[x2]", 1e6), ("intercept", 1)]
    }
    assert_within_monte_carlo_error(wild, expected, plain.summary["ess_bulk"].min())
    assert wild.stats["n_steps"].sum() < 1.5 * plain.stats["n_steps"].sum()
    shown = wild.problem.study.regression.shown(wild.summary, "coefficient").iloc[0]
    assert labelled(shown.name, {}) == "x1 (per 1,000,000)"
    slope = wild.summary.loc["coefficient[x1]", "median"]
    assert shown["median"] == pytest.approx(np.exp(1e6 * slope))


@pytest.mark.parametrize("engine", ["stan", "jags"])
def test_derived_quantities_by_hand(engine):
    # θ is 1/2 for two contacts and 3/4 for two, so the household adds 0.625 × 0.8 to 0.2.
    priors = {"intercept": 0, "coefficient": np.log(3), "community_risk": 0.2}
    priors |= {"sensitivity": 0.9, "specificity": 0.8, "overall_risk": {"beta": [2, 5]}}
    data = pd.DataFrame({"x": [0, 0, 1, 1], "outcome": [1, 0, 1, 1]})
    fit = fit_of(using("x") | {"priors": priors}, data, engine)
    exact = {"odds_ratio[x]": 3, "household_risk_fitted": 0.5, "share_household": 5 / 7}
    assert fit.summary.loc[list(exact), "mean"].to_dict() == pytest.approx(exact)
    overall = beta(2 + 3, 5 + 1)
    expected = {
        "overall_risk": {"mean": overall.mean(), "sd": overall.std()},
        "household_risk": {"mean": (overall.mean() - 0.2) / 0.7 - 0.2},
    }
    assert_within_monte_carlo_error(fit, expected)
    table = MODEL.tables(fit)["attribution"]
    columns = ["p_household", "p_community", "p_false_positive", "p_household_or_both"]
    np.testing.assert_allclose(table.loc[0, columns], np.array([0.36, 0.18, 0.08, 0.45]) / 0.62)
    np.testing.assert_allclose(table[columns[:3]].sum(axis=1), 1)


@pytest.mark.parametrize("engine", ["stan", "jags"])
@pytest.mark.parametrize("sd", [0, 1.5])
def test_every_parameter_may_be_fixed(engine, sd, contacts):
    priors = {"intercept": -1, "coefficient": 0.5, "community_risk": 0.2, "overall_risk": 0.5}
    plan = plan_of("fixed", 1, RISK | SHORT | {"priors": priors | {"household_sd": sd}})
    fit = fit_of(plan.written, contacts, engine)
    assert (fit.summary.loc["deviance", "sd"] > 0) == (sd > 0)
    assert "household accounted for" in assess(fit, plan.cell(0)).answer


def test_a_messy_file_gives_the_summary_of_its_clean_twin(contacts, tmp_path):
    contacts.to_csv(tmp_path / "clean.csv", index=False)
    messy = contacts.assign(outcome=contacts["outcome"].map({1: " Pos", 0: "NEG "}))
    messy.columns = ["Household ", "X", " Z", "OUTCOME"]
    text = "Contact study\r\n\r\n" + messy.to_csv(sep=";", decimal=",", index=False)
    (tmp_path / "messy.csv").write_text(text + "H3;n/a;red;pos\n", encoding="utf-16")
    clean, twin = (
        fit_of(RISK | SHORT | {"data": tmp_path / f"{name}.csv"}) for name in ("clean", "messy")
    )
    pd.testing.assert_frame_equal(clean.summary, twin.summary)


def test_a_bent_effect_is_flagged_with_the_option_to_try():
    rng = np.random.default_rng(1)
    x = rng.integers(-2, 3, 600)
    data = pd.DataFrame({"x": x, "outcome": rng.random(600) < expit(x**2 - 2)})
    plan = plan_of("bent", 1, using("x") | SHORT)
    outcome = assess(fit_of(plan.written, data), plan.cell(0))
    assert any("positives with x = " in w and "age:age" in w for w in outcome.warnings)


def test_a_grid_is_compared_and_drawn(contacts):
    grid = {"priors.household_sd": [0, 1]}
    plan = plan_of("grid", 1, RISK | SHORT | {"grid": grid})
    prepared = prepare(plan.settings, {"data": contacts})
    fits = [fit_problem(pose(cell.settings, prepared.study), "stan", 1) for cell in plan]
    outcomes = [assess(fit, cell) for fit, cell in zip(fits, plan, strict=True)]
    assert outcomes[0].score.units.fingerprint == outcomes[1].score.units.fingerprint
    assert len(outcomes[1].score.elpd) == len(outcomes[1].tables["household_effects"]) == 12
    view = View(plan, outcomes, prepared, lambda outcome: fits[outcome.cell])
    for shown in (view, replace(view, outcomes=outcomes[:1])):
        assert [plot.name for plot in figures(shown)] == ["sources", "odds_ratios", "attribution"]


def test_a_household_sd_at_the_end_of_its_prior_is_pointed_out():
    data = pd.DataFrame({"household": np.arange(60) // 5, "outcome": np.arange(60) < 30})
    fit = fit_of(as_peer(using()) | SHORT, data)
    assert any("upper bound of its default prior, 10" in one for one in piled_at_bounds(fit))


def test_overall_risk_needs_no_truth_and_is_not_ranked():
    values = {"intercept": -1, "coefficient": 1, "community_risk": 0.2}
    design = {"contacts": 40, "households": None}
    simulated = {"design": design, "truth": values, "planning": {"sizes": [40]}}
    cell = plan_of("simulated", 1, using("x") | SHORT | simulated).cell(0)
    estimated = ["intercept", "coefficient[x]", "community_risk"]
    assert list(planning.replicate(cell, None, 40, 0)["parameter"]) == estimated
    assert list(calibration.replicate(cell, None, 0)["parameter"]) == [*estimated, "log_likelihood"]


def test_methods_describe_the_study(contacts):
    text = labelled(MODEL.wording.methods(problem_of(RISK, contacts)), {})
    assert "30 contacts in 12 households" in text and "linear in x and z" in text
