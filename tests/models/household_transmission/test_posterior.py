"""Posteriors against the reference, between engines, and against simulated truths."""

import numpy as np
import pandas as pd
import pytest

from epilatent.checks.predictive import fit_checks, misfit_warnings
from epilatent.modelling.view import View
from epilatent.models.household_transmission import completions
from epilatent.models.household_transmission.model import MODEL
from epilatent.models.plans import load_config, plan_of
from epilatent.models.problems import prepare
from epilatent.results.outcomes import assess
from epilatent.simulation import planning
from epilatent.simulation.studies import simulate_frames
from helpers import (
    CMDSTAN,
    ROOT,
    as_peer,
    assert_within_monte_carlo_error,
    fit_of,
    reference,
    settings_of,
    shared,
)

PLAIN = {"model": "household_transmission"}
SEX_AGE = {"infectivity": "sex", "susceptibility": "age", "categorical": ["sex", "age"]}
REFERENCES = {
    "no_covariates": ("inputdata", {}),
    "sex_age": ("inputdata", SEX_AGE),
    "sex_age_estimated_serial_interval": ("inputdata", SEX_AGE | {"serial_interval": "estimate"}),
    "sex_age_missing_age": ("inputdata_missing_age", SEX_AGE),
    "sex_age_missing_onset": ("inputdata_missing_onset", SEX_AGE),
}
RATES = {"community_rate": 0.005, "household_rate": 0.3}
validation = pytest.mark.validation


def simulated(design, truth, **written):
    written = PLAIN | {"design": design, "truth": RATES | truth} | written
    return written, simulate_frames(settings_of(written), seed=1)


def assert_same_posterior(fit, other):
    expected = other.summary[["mean", "median"]].to_dict("index")
    assert_within_monte_carlo_error(fit, expected, other.summary["ess_bulk"].min())


@pytest.mark.parametrize(
    ("engine", "name"),
    [("stan", name) for name in REFERENCES]
    + [("jags", "sex_age")]
    + [pytest.param("jags", name, marks=validation) for name in REFERENCES if name != "sex_age"],
)
def test_reference_posteriors(engine, name):
    file, options = REFERENCES[name]
    written = {"data": shared(f"data/{file}.csv"), "options": options}
    written |= PLAIN | {"columns": {"household": "hhID", "infected": "inf"}}
    fit = fit_of(as_peer(written), engine=engine)
    assert fit.record.diagnostics.converged
    assert_within_monte_carlo_error(fit, reference("household_transmission")["posterior"][name])


def with_gaps(households, **written):
    design = {"households": households, "follow_up_days": 5, "missing_onsets": 0.3}
    design |= {"covariates": {"age": {"levels": {"adult": 0.5, "child": 0.5}}}}
    design |= {"missing_categories": {"age": 0.2}}
    options = {"infectivity": "age", "susceptibility": "age"}
    priors = {name: {"normal": {"mean": 0, "sd": 0.5}} for name in options}
    truth = {"infectivity": 0.5, "susceptibility": 0.5}
    return simulated(design, truth, options=options, priors=priors | written)


@pytest.mark.parametrize("engine", ["jags", CMDSTAN])
def test_engines_agree_with_missing_values(engine, monkeypatch):
    written, frames = with_gaps(15)
    summed = fit_of(written, frames)
    exact = MODEL.tables(summed)
    if engine == "jags":  # so that the tables come from its own draws of the missing values
        monkeypatch.setattr(completions, "MOST_COMPLETIONS", 4)
    fit = fit_of(written | {"engine": engine}, frames, engine)
    assert ("drawn" in fit.values) == (engine == "jags")
    assert_same_posterior(fit, summed)
    for name in ("sources", "missing_values"):
        keys = list(exact[name].columns.drop("probability"))
        both = exact[name].merge(MODEL.tables(fit)[name], on=keys, how="outer")
        # Four standard errors of a share of 2,000 draws.
        np.testing.assert_allclose(*both.filter(like="probability").fillna(0).T.values, atol=0.045)


@validation
def test_engines_agree_on_individual_effects():
    priors = {"infectivity_sd": {"uniform": [0.009, 1.5]}, "size_exponent": {"uniform": [0, 1]}}
    written, frames = with_gaps(25, **priors)
    written["truth"] |= {"infectivity_sd": 1}
    assert_same_posterior(fit_of(written, frames, "jags"), fit_of(written, frames))


@pytest.mark.parametrize(
    ("truth", "written", "households", "widest"),
    [
        ({"size_exponent": 0.6}, {"priors": {"size_exponent": {"uniform": [0, 1]}}}, 3000, 0.3),
        ({"si_shape": 2.5, "si_scale": 4}, {"options": {"serial_interval": "estimate"}}, 400, 0.9),
        pytest.param(
            {"infectivity_sd": 1.0},
            {"priors": {"infectivity_sd": {"uniform": [0.009, 5]}}},
            400,
            0.7,
            marks=validation,
        ),
    ],
)
def test_simulated_studies_recover_the_truth(truth, written, households, widest):
    design = {"households": households, "sizes": {2: 1, 3: 1, 4: 1, 6: 1}}
    fit = fit_of(*simulated(design, truth, **written))
    assert fit.record.diagnostics.converged
    for name, value in (RATES | truth).items():
        row = fit.summary.loc[name]
        assert abs(row["mean"] - value) < 3 * row["sd"]
        assert row["upper"] - row["lower"] < widest


@pytest.mark.parametrize("engine", ["stan", "jags"])
def test_any_spelling_of_a_prior_serves_and_no_community_is_allowed(engine):
    design = {"households": 12, "missing_onsets": 0.2, "follow_up_days": 6}
    design |= {"covariates": {"years": {"mean": 40, "sd": 20}}}
    priors = {
        "community_rate": 0,
        "household_rate": {"logit_normal": {"mean": -1, "sd": 1}},
        "susceptibility": {"normal": {"mean": 0, "sd": 0.01}, "within": [0, None]},
        "size_exponent": {"beta": [2, 2]},
    }
    truth = {"community_rate": 0, "susceptibility": 0.005}
    written, frames = simulated(design, truth, options={"susceptibility": "years"}, priors=priors)
    fit = fit_of(written, frames, engine)
    assert fit.record.diagnostics.converged
    assert fit.scalars["susceptibility[years]"].min() >= 0
    assert "community" not in set(MODEL.tables(fit)["sources"]["source"])


def test_a_wrong_serial_interval_is_flagged_with_the_option_to_try():
    slow = {"serial_interval": [0, 0, 0, 0.2, 0.4, 0.4]}
    fit = fit_of(PLAIN, simulated({"households": 200}, {}, options=slow)[1])
    (warning,) = misfit_warnings(fit, fit_checks(fit))
    assert "options.serial_interval: estimate" in warning


def report_of(written, frames=None):
    from epilatent.models.household_transmission.report.figures import figures

    plan, fit = plan_of("test", 1, written), fit_of(written, frames)
    outcome = assess(fit, plan.cell(0))
    view = View(plan, [outcome], prepare(plan.settings, frames), lambda outcome: fit)
    return view, [plot.name for plot in figures(view)]


def test_the_example_has_its_tables_and_figures():
    data = str(ROOT / "resources/household_transmission_simulated.csv")
    view, plots = report_of(PLAIN | {"data": data, "options": SEX_AGE})
    assert view.fit.record.retries == 0
    assert not view.outcomes[0].warnings
    assert MODEL.wording.captions.keys() <= view.tables.keys()
    assert len(plots) == 5
    total = view.tables["sources"].groupby(["household", "member"])["probability"].sum()
    np.testing.assert_allclose(total, np.ones(view.fit.problem.study.secondary.sum()))


def test_a_study_in_which_nobody_was_infected_still_reports():
    frame = pd.DataFrame({"household": np.arange(40) // 2, "member": np.arange(40) % 2, "end": 9})
    frame = frame.assign(infected=1 - frame["member"], onset=0)
    view, plots = report_of(PLAIN, {"data": frame})
    assert view.tables["sources"].empty
    assert "effects" not in plots


def test_the_planning_example_runs_a_replicate():
    (plan,) = load_config(ROOT / "config/planning.yaml").plans.values()
    table = planning.replicate(plan.cell(0), None, 100, 0).set_index("parameter")
    assert np.exp(table.loc["susceptibility[vaccinated=yes]", "truth"]) == pytest.approx(0.5, 1e-3)
