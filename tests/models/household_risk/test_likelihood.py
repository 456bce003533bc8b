from itertools import product

import numpy as np
import pandas as pd
import pyjags
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit, logsumexp
from scipy.stats import binom, norm

from epilatent.arrays import as_values
from epilatent.inference.engines.jags import jags_data, source
from epilatent.inference.engines.stan import build
from epilatent.inference.engines.stan_io import stan_data
from epilatent.models.household_risk.model import MODEL
from helpers import numpy_log_likelihood, point_of, problem_of, program_log_likelihood

RISK = {"model": "household_risk", "options": {"predictors": ["x", "z"]}}
ONE = {"model": "household_risk", "options": {"predictors": ["x"]}}


def deviance(problem, values):
    return MODEL.derive(problem, values, None)["deviance"].values


def one_household(x, outcome):
    return pd.DataFrame({"household": 1, "x": x, "outcome": outcome})


def point_for(problem, intercept, slope, sd, community):
    named = {"intercept": intercept, "coefficient[x]": slope, "household_sd": sd}
    return point_of(problem, named | {"community_risk": community, "overall_risk": 0.5})


@pytest.mark.parametrize(
    ("test", "chances"),
    [
        ({}, [0.6, 0.6, 0.4, 0.8]),
        ({"sensitivity": 0.9, "specificity": 0.8}, [0.62, 0.62, 0.38, 0.76]),
    ],
)
def test_likelihood_by_hand(test, chances):
    # θ is 1/2 and 3/4, so with c = 0.2 the risk of infection is 0.6 and 0.8.
    data = pd.DataFrame({"x": [0, 0, 0, 1], "outcome": [1, 1, 0, 1]})
    problem = problem_of(ONE | {"priors": test}, data)
    point = point_for(problem, 0, np.log(3), None, 0.2)
    assert len(problem.study.patterns.count) == 3
    assert numpy_log_likelihood(problem, point) == pytest.approx(np.log(chances).sum())
    assert deviance(problem, as_values(point)) == pytest.approx(-2 * np.log(chances).sum())


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.sampled_from([2, 5, 12, 150]),
    st.sampled_from([0, 0.01, 0.3, 1, 3, 10]),
    st.floats(-8, 8),
    st.floats(-4, 4),
    st.integers(0, 2**31),
)
def test_the_household_effect_is_integrated_out_accurately(size, sd, intercept, slope, seed):
    rng = np.random.default_rng(seed)
    x, positive, community = rng.normal(size=size), rng.random(size) < rng.random(), rng.random()
    problem = problem_of(ONE, one_household(x, positive))
    z = np.linspace(-30, 30, 10_001)
    escapes = (1 - community) * expit(-(intercept + slope * x + sd * z[:, None]))
    each = np.log(np.where(positive, 1 - escapes, escapes)).sum(axis=1)
    exact = logsumexp(each + norm.logpdf(z)) + np.log(z[1] - z[0])
    found = numpy_log_likelihood(problem, point_for(problem, intercept, slope, sd, community))
    assert found == pytest.approx(exact, abs=1e-4)


def test_the_simulator_and_the_likelihood_give_each_outcome_the_same_chance():
    analysis = ONE | {"priors": {"sensitivity": 0.9, "specificity": 0.8}}
    outcomes, x = list(product([0, 1], repeat=3)), [0.0, 1, 2]
    problems = [problem_of(analysis, one_household(x, outcome)) for outcome in outcomes]
    point = point_for(problems[0], -1, 0.7, 2.5, 0.2)
    chances = np.exp([numpy_log_likelihood(problem, point) for problem in problems])
    assert chances.sum() == pytest.approx(1, abs=1e-5)

    homes = 20_000
    many = pd.DataFrame({"household": np.arange(3 * homes) // 3, "x": x * homes, "outcome": 0})
    study = MODEL.simulator.simulate(problem_of(analysis, many), point, np.random.default_rng(1))
    seen = np.bincount(study.positive.reshape(homes, 3) @ [4, 2, 1])
    assert (np.abs(seen - homes * chances) < 4 * np.sqrt(homes * chances)).all()


def test_a_slice_of_households_is_that_part_of_the_whole(contacts):
    problem = problem_of(RISK, contacts)
    values = as_values(MODEL.start(problem, np.random.default_rng(1)))
    whole = MODEL.log_likelihood(problem, values, slice(0, 12))
    part = MODEL.log_likelihood(problem, values, slice(4, 6))
    np.testing.assert_allclose(part, whole[:, 4:6], atol=1e-4)


@pytest.mark.parametrize("engine", ["stan", "jags"])
@pytest.mark.parametrize("predictors", [[], ["z"], ["x", "z", "x:z"]])
def test_programs_hold_the_numpy_likelihood_without_households(engine, predictors, contacts):
    priors = {"sensitivity": {"beta": [9, 1]}, "specificity": {"beta": [9, 1]}}
    analysis = RISK | {"options": {"predictors": predictors}, "priors": priors}
    problem = problem_of(analysis, contacts.drop(columns="household"))
    rng = np.random.default_rng(1)
    gaps = [
        program_log_likelihood(problem, point, engine) - numpy_log_likelihood(problem, point)
        for point in (MODEL.start(problem, rng) for _ in range(3))
    ]
    assert np.ptp(gaps) < 1e-8


@pytest.mark.parametrize("household", ["household", None])
def test_stan_has_the_stated_posterior_in_its_own_coordinates(household, priors, contacts):
    """Its density is NumPy's likelihood and priors, times a Jacobian found by differences."""
    problem = problem_of(RISK | {"columns": {"household": household}, "priors": priors}, contacts)
    program, free = MODEL.program(problem, "stan"), problem.priors.free
    model = build(problem.settings.program_path("stan"), stan_data(problem.priors, program))

    def constrain(points):
        still = {"warmup": 0, "samples": 1, "step_size": 1e-14, "max_depth": 1, "refresh": 0}
        fit = model.sample(
            chains=len(points), parallel_chains=1, inits=points, adapt_engaged=False, **still
        )
        return fit["theta"], fit["effect"] if household else np.empty((len(points), 0))

    gaps, step = [], 1e-5 * np.eye(model.n_unconstrained)
    for raw in np.random.default_rng(1).normal(size=(4, model.n_unconstrained)):
        theta, effects = constrain(np.vstack([raw, raw + step, raw - step]))
        above, below = np.split(np.column_stack([theta[:, free], effects])[1:], 2)
        values = problem.priors.unpack(theta[:1])
        stated = np.linalg.slogdet(above - below)[1] + problem.priors.log_densities(theta[0]).sum()
        stated += binom.logpmf(contacts["outcome"].sum(), 30, values["overall_risk"][0])
        if household:
            values["household_effect"] = effects[:1]
            stated += norm.logpdf(effects[0], 0, values["household_sd"]).sum()
        gaps.append(model.log_prob_grad(raw)[0] - stated + deviance(problem, values)[0] / 2)
    assert np.ptp(gaps) < 1e-5


def test_the_reported_deviance_is_the_one_that_jags_monitors(priors, contacts):
    problem = problem_of(RISK | {"priors": priors | {"overall_risk": 0.5}}, contacts)
    data = jags_data(problem.priors, MODEL.program(problem, "jags"))
    pyjags.load_module("dic")
    code = source(problem.settings.program_path("jags"))
    model = pyjags.Model(code, data, chains=1, adapt=20, seed=1, progress_bar=False)
    drawn = model.sample(5, vars=["theta", "effect", "deviance"])
    values = problem.priors.unpack(drawn["theta"][..., 0].T)
    values["household_effect"] = drawn["effect"][..., 0].T
    np.testing.assert_allclose(deviance(problem, values), drawn["deviance"].ravel())
