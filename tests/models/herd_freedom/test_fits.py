"""Whole fits of simulated programmes: engines, priors, outputs and fit checks."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from epilatent.checks.agreement import differences, monte_carlo_errors, threshold
from epilatent.checks.predictive import fit_checks
from epilatent.inference.fitting import fit_problem
from epilatent.modelling.view import View
from epilatent.models.herd_freedom.derived import _draw_infected
from epilatent.models.herd_freedom.likelihood import units
from epilatent.models.herd_freedom.report.tables import tables
from epilatent.models.plans import plan_of
from epilatent.models.problems import pose, prepare
from epilatent.results.outcomes import assess
from epilatent.simulation.studies import simulate_frames
from helpers import ROOT, fit_of, problem_of, settings_of

TESTS = ROOT / "resources/herd_tests_simulated.csv"
PURCHASES = ROOT / "resources/herd_purchases_simulated.csv"
ACCURACY = {"sensitivity": {"beta": [45, 5]}, "specificity": {"beta": [97, 3]}}
PLAIN = {"model": "herd_freedom", "data": str(TESTS), "priors": ACCURACY}
FACTOR = {"data": str(PURCHASES), "columns": {"value": "animals"}, "lags": [1, 4]}
EXAMPLE = PLAIN | {"options": {"risk_factors": {"purchases": FACTOR | {"scan_lags": [0, 5]}}}}
BRIEF = {"sampling": {"draws": 50}, "convergence": {"max_retries": 0}}
TRUTH = {"initial_prevalence": 0.3, "new_infection": 0.03, "persistence": 0.93}
TRUTH |= {"sensitivity": 0.9, "specificity": 0.97, "within_herd_prevalence": 0.3}


@pytest.fixture(scope="module")
def view():
    plan = plan_of("example", 1, EXAMPLE)
    prepared = prepare(plan.settings)
    fit = fit_problem(pose(plan.settings, prepared.study), "stan", seed=1)
    return View(plan, [assess(fit, plan.cell(0))], prepared, lambda outcome: fit)


def test_the_example_recovers_its_truth_and_fits(view):
    summary = view.fit.summary
    assert view.fit.record.diagnostics.converged
    for name, truth in {
        "intercept": -4.2,
        "coefficient[purchases]": 0.2,
        "persistence": 0.94,
    }.items():
        assert abs(summary.loc[name, "mean"] - truth) < 3 * summary.loc[name, "sd"]
    assert not view.tables["fit_checks"]["flagged"].any()


def test_the_tables_agree_with_each_other(view):
    herds, months, ahead = (view.tables[n] for n in ("herds", "monthly_prevalence", "forecast"))
    assert (len(herds), len(months), len(ahead)) == (100, 33, 100)
    assert months["mean"].iloc[-1] == pytest.approx(herds["mean"].mean())
    assert months["mean"].between(months["lower"], months["upper"]).all()
    assert herds["median"].between(herds["lower"], herds["upper"]).all()
    assert ((herds["class"] == "free") == (herds["p_free"] > 0.5)).all()
    free = ahead[ahead["class"] == "free"]
    assert free["month_6"].is_monotonic_decreasing and free["priority"].max() == len(free)
    assert f"{len(free)} are classed as free" in view.outcomes[0].answer


def test_figures(view):
    from epilatent.models.herd_freedom.report.figures import figures

    plots = list(figures(view))
    assert {"herd_probabilities", "monthly_prevalence", "herd_timelines", "lag_scan"} < {
        plot.name for plot in plots
    }


def test_merged_herds_are_drawn_independently():
    probability = np.repeat([[0.2], [0.7]], 20_000, axis=1)
    counts = _draw_infected(probability, np.array([50, 1]), np.random.default_rng(1))
    assert (counts.mean(), counts.var()) == pytest.approx((10.7, 8.21), rel=0.04)


def test_cells_with_and_without_a_risk_factor_have_the_same_units(view):
    plain, risky = units(problem_of(PLAIN)), units(view.fit.problem)
    assert plain.fingerprint == risky.fingerprint
    assert plain.weights.sum() == risky.weights.sum() == 100
    earlier = problem_of(PLAIN | {"options": {"predict_month": "2023-12"}})
    assert units(earlier).fingerprint != plain.fingerprint


def test_messy_files_give_the_same_summary(tmp_path):
    def save(path, name, change):
        frame = change(pd.read_csv(path).sample(frac=1, random_state=1))
        frame["date"] = (pd.to_datetime(frame["date"]) + pd.Timedelta(days=19)).dt.strftime(
            "%d/%m/%Y"
        )
        frame = frame.assign(herd=frame["herd"] + " ").rename(columns=lambda c: f" {c.upper()}")
        text = "Contrôle laitier\r\n\r\n" + frame.to_csv(
            index=False, sep=";", lineterminator="\r\n"
        )
        (tmp_path / name).write_bytes(text.encode("cp1252"))
        return str(tmp_path / name)

    tests = save(
        TESTS, "tests.csv", lambda f: f.assign(result=f["result"].map({0: "neg", 1: "POS"}))
    )
    bought = save(
        PURCHASES, "bought.csv", lambda f: f.assign(animals=f["animals"].map("{},0".format))
    )
    clean = PLAIN | BRIEF | {"options": {"risk_factors": {"purchases": FACTOR}}}
    messy = clean | {"options": {"risk_factors": {"purchases": FACTOR | {"data": bought}}}}
    pd.testing.assert_frame_equal(
        fit_of(messy | {"data": tests}).summary, fit_of(clean).summary, check_exact=True
    )


def simulated(design, **analysis):
    analysis = {"model": "herd_freedom", "design": design, "truth": TRUTH} | analysis
    return problem_of(analysis, simulate_frames(settings_of(analysis), seed=1))


def assert_engines_agree(problem):
    fits = [fit_problem(problem, engine, seed=1) for engine in ("stan", "jags")]
    assert all(fit.record.diagnostics.converged for fit in fits)
    found = differences([fit.summary for fit in fits], [monte_carlo_errors(fit) for fit in fits])
    assert found["z"].abs().max() < threshold(len(found))
    means = [tables(fit)["herds"]["mean"] for fit in fits]
    np.testing.assert_allclose(*means, atol=0.02)


def test_engines_agree_on_counts_of_animals_under_every_kind_of_prior():
    priors = {
        "initial_prevalence": {"uniform": [0.1, 0.6]},
        "new_infection": {"half_normal": {"sd": 0.1}},
        "persistence": {"logit_normal": {"mean": 2.5, "sd": 1}, "within": [0.6, 0.99]},
        "within_herd_prevalence": {"normal": {"mean": 0.3, "sd": 0.2}},
        "sensitivity": 0.9,
        "specificity": {"correct": 200, "tested": 200},
    }
    design = {"herds": 12, "months": 18, "animals": 6, "confirmation": None}
    assert_engines_agree(simulated(design, priors=priors))


@pytest.mark.parametrize(
    "priors",
    [
        {"coefficient": {"half_normal": {"sd": 1}}, "intercept": {"uniform": [-6, -2]}},
        {"coefficient": {"uniform": [-1, 1]}, "intercept": -4},
        {"coefficient": 0.2, "intercept": {"normal": {"mean": -4, "sd": 1}, "within": [None, -2]}},
    ],
)
def test_engines_agree_on_bounded_and_fixed_effects(priors):
    analysis = {
        "options": {"risk_factors": {"purchases": {"data": "unread"}}},
        "truth": TRUTH | {"intercept": -4, "coefficient": 0.3},
        "priors": priors | {"initial_prevalence": 0.3, "persistence": 0.93},
    }
    analysis["priors"] |= {"sensitivity": 0.9, "specificity": 1}
    assert_engines_agree(simulated({"herds": 10, "months": 18}, **analysis))


def test_herds_that_differ_in_their_risk_are_flagged():
    kind = {"value": {"levels": {"closed": 0.5, "open": 0.5}, "shared": True}}
    # With tests that err often, a fit can explain much of the difference as their errors.
    known = {"sensitivity": 0.98, "specificity": 0.999, "initial_prevalence": 0.05}
    problem = simulated(
        {"herds": 300, "months": 60, "risk_factors": {"kind": kind}},
        options={"risk_factors": {"kind": {}}},
        truth=TRUTH | known | {"intercept": -7, "coefficient": 5, "persistence": 0.8},
        priors=known,
        **BRIEF,
    )
    ignoring = pose(problem.settings, replace(problem.study, factors=(), exposure=None))
    checks = fit_checks(fit_problem(ignoring, "stan", seed=1)).set_index("statistic")
    assert checks.loc["herds never positive", "flagged"]
