"""Under the default priors, covariates' units do not matter and intervals hold the truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

from epilatent.arrays import as_values
from epilatent.inference.fitting import fit_problem
from epilatent.modelling.fit import scalars_of, variables_of
from epilatent.simulation.studies import lay_out, true_problem
from helpers import numpy_log_likelihood, problem_of, settings_of

COVARIATES = {"bmi": {"mean": 25, "sd": 4}, "sex": {"levels": {"female": 0.5, "male": 0.5}}}


def by_our_simulator(analysis, design, truth):
    def study(rng):
        stated = settings_of(analysis | {"design": design, "truth": truth})
        world = true_problem(stated, lay_out(stated, None, None, rng))
        simulator = world.model.simulator
        point = simulator.draw_prior(world, rng)
        world = replace(world, study=simulator.simulate(world, point, rng))
        true = scalars_of(variables_of(world, as_values(point), rng))
        return analysis, simulator.frames(world), {name: x[0] for name, x in true.items()}

    return study


def household_risk(rng):
    household = np.arange(320) // 4
    data = pd.DataFrame({"household": household, "bmi": rng.normal(25, 4, 320)})
    data["sex"] = np.where(male := rng.random(320) < 0.5, "male", "female")
    at_home = expit(-1.3 + 0.9 * male + rng.normal(0, 0.8, 80)[household])
    data["outcome"] = rng.random(320) < 1 - (1 - at_home) * 0.8
    added = 0.8 * at_home.mean()
    true = {"share_household": added / (added + 0.2), "household_risk_fitted": added}
    true |= {"community_risk": 0.2, "odds_ratio[bmi]": 1, "odds_ratio[sex=male]": np.exp(0.9)}
    analysis = {"model": "household_risk", "options": {"predictors": ["bmi", "sex"]}}
    return analysis, {"data": data}, true


STUDIES = {
    "household_risk": household_risk,
    "household_transmission": by_our_simulator(
        {"model": "household_transmission", "options": {"susceptibility": ["bmi", "sex"]}},
        {"households": 100, "covariates": COVARIATES},
        {
            "community_rate": 0.004,
            "household_rate": 0.12,
            "susceptibility": {"bmi": 0, "sex=male": 0.5},
        },
    ),
    "household_final_size": by_our_simulator(
        {"model": "household_final_size", "options": {"susceptibility": ["bmi", "sex"]}},
        {"households": 100, "sizes": {2: 0.3, 3: 0.4, 4: 0.3}, "covariates": COVARIATES},
        {"p_community": 0.15, "p_household": 0.2, "susceptibility": {"bmi": 0, "sex=male": 0.5}},
    ),
    "latent_class": by_our_simulator(
        {
            "model": "latent_class",
            "columns": {"tests": ["a"], "count": None},
            "options": {"predictors": ["bmi", "sex"], "clusters": ["village"]},
            "priors": {"sensitivity": 0.85, "specificity": 0.97},
        },
        {"subjects": 300, "clusters": {"village": 15}, "covariates": COVARIATES},
        {"intercept": -1.2, "coefficient": {"bmi": 0, "sex=male": 0.5}, "cluster_sd": 0.6},
    ),
    "herd_freedom": by_our_simulator(
        {
            "model": "herd_freedom",
            "options": {"risk_factors": {"bmi": {}}},
            "priors": {"sensitivity": 0.9, "specificity": 0.98},
        },
        {
            "herds": 80,
            "months": 18,
            "interval": 3,
            "spread": 0,
            "confirmation": None,
            "risk_factors": {"bmi": {"value": COVARIATES["bmi"] | {"shared": True}}},
        },
        {"initial_prevalence": 0.3, "intercept": -3.5, "coefficient": 0, "persistence": 0.92},
    ),
}


@pytest.mark.parametrize("model", STUDIES)
@settings(derandomize=True, deadline=None, max_examples=4)
@given(unit=st.sampled_from([1e-4, 0.3, 12, 1e5]), origin=st.floats(-2000, 2000))
def test_a_covariates_unit_and_origin_leave_the_posterior_as_it_is(model, unit, origin):
    analysis, frames, _ = STUDIES[model](np.random.default_rng(1))
    if "clusters" in analysis["options"]:  # a draw from the priors has no effects for them
        analysis = analysis | {"options": analysis["options"] | {"clusters": []}}

    def moved(frame):
        column = "value" if "value" in frame else "bmi"
        if column not in frame:
            return frame
        return frame.assign(**{column: (frame[column] + origin) * unit})

    def seen(frames):
        """At the same quantiles of the priors: the likelihood, and the risks that are quoted."""
        problem = problem_of(analysis, frames)
        point = problem.priors.draw(np.random.default_rng(2), central=0.6)
        scalars = scalars_of(variables_of(problem, as_values(point), None))
        risks = [x[0] for name, x in scalars.items() if "typical" in name or "share" in name]
        (effect,) = [x[0] for name, x in scalars.items() if name.endswith("[bmi]")][:1]
        return [numpy_log_likelihood(problem, point), *risks], effect

    (plain, effect), (other, per_unit) = (
        seen(frames),
        seen({k: moved(f) for k, f in frames.items()}),
    )
    np.testing.assert_allclose(other, plain, rtol=1e-4)
    assert per_unit * unit == pytest.approx(effect, rel=1e-4)


@pytest.mark.validation
@pytest.mark.parametrize("model", STUDIES)
def test_null_effects_are_seldom_found_and_intervals_hold_the_truth(model):
    held = []
    # Two short chains: the limits' Monte Carlo error can only lower the coverage.
    short = {"sampling": {"chains": 2, "draws": 500}, "convergence": {"max_retries": 0}}
    for number in range(200):
        analysis, frames, true = STUDIES[model](np.random.default_rng(number))
        fit = fit_problem(problem_of(analysis | short, frames), "stan", number)
        rows = fit.summary.loc[fit.problem.model.wording.headline(fit)]
        held.append({name: row.lower <= true[name] <= row.upper for name, row in rows.iterrows()})
    coverage = pd.DataFrame(held).mean()
    print(f"\n{model}\n{coverage.to_string()}")
    assert 1 - coverage.filter(like="[bmi]").item() <= 0.08
    assert coverage.min() >= 0.88
