"""The likelihood at known values, and both programs against it. Nothing is sampled."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import multivariate_normal, norm

from epilatent.errors import InputError
from epilatent.inference.engines.stan import build
from epilatent.inference.engines.stan_io import stan_data
from epilatent.models.latent_class.likelihood.covariance import covariances, pairs_of
from epilatent.models.latent_class.likelihood.patterns import given_class
from epilatent.models.latent_class.model import MODEL
from epilatent.models.latent_class.priors.joint_prior import draw_prior, is_allowed
from epilatent.models.latent_class.priors.labelling import mirror
from epilatent.models.latent_class.study import MISSING, every_pattern
from helpers import (
    numpy_log_likelihood,
    point_of,
    problem_of,
    program_log_likelihood,
    reference,
    shared,
)

OVERLAPPING = [["a", "b"], ["c", "b"], ["a", "c"], ["d", "e"]]
KINDS = {
    "one test": (1, {}),
    "independent": (5, {}),
    "one pair": (2, {"dependence": "covariance"}),
    "overlapping pairs": (5, {"dependence": "covariance", "pairs": OVERLAPPING}),
    "effect on two": (2, {"dependence": "random_effect"}),
    "effect on five": (5, {"dependence": "random_effect"}),
    "shared effect": (3, {"dependence": "random_effect", "shared_loading": True}),
}
SEEDS = st.integers(0, 2**31)


def made_up(count, options, priors=None, populations=2, subjects=40):
    """Arbitrary results, some of them missing."""
    rng = np.random.default_rng(0)
    tests = list("abcdefghijklmnopqrstuvwxyz"[:count])
    frame = pd.DataFrame(
        rng.choice([0, 1, np.nan], (subjects, count), p=[0.4, 0.4, 0.2]), columns=tests
    )
    frame["population"] = rng.choice(["x", "y"][:populations], subjects)
    analysis = {"model": "latent_class", "columns": {"tests": tests}, "options": options}
    return problem_of(analysis | {"priors": priors or {}}, frame)


@pytest.fixture(scope="module", params=KINDS)
def problem(request):
    return made_up(*KINDS[request.param])


def two_tests(options, **more):
    frame = pd.DataFrame({"n11": [3], "n10": [1], "n01": [4], "n00": [2]})
    analysis = {"model": "latent_class", "columns": {"tests": ["a", "b"]}, "options": options}
    problem = problem_of(analysis, frame)
    named = {"prevalence": 0.4, "sensitivity[a]": 0.9, "sensitivity[b]": 0.6}
    named |= {"specificity[a]": 0.8, "specificity[b]": 0.7}
    return problem, point_of(problem, named | more)


def test_independent_tests_by_hand():
    cells = 0.4 * np.array([0.54, 0.36, 0.06, 0.04]) + 0.6 * np.array([0.06, 0.14, 0.24, 0.56])
    assert numpy_log_likelihood(*two_tests({})) == pytest.approx(np.log(cells) @ [3, 1, 4, 2])


def test_covariance_by_hand():
    # The bounds are 0.6 − 0.54 and 0.7 − 0.56, so the covariances are 0.03 and 0.035.
    shares = {"dependence_infected[a,b]": 0.5, "dependence_uninfected[a,b]": 0.25}
    cells = 0.4 * np.array([0.57, 0.33, 0.03, 0.07]) + 0.6 * np.array([0.095, 0.105, 0.205, 0.595])
    found = numpy_log_likelihood(*two_tests({"dependence": "covariance"}, **shares))
    assert found == pytest.approx(np.log(cells) @ [3, 1, 4, 2])


def test_the_random_effect_gives_bivariate_normal_orthants():
    loadings = {"loading[infected]": 1.0, "loading[uninfected]": 0.5}
    problem, point = two_tests({"dependence": "random_effect"}, **loadings)
    chances = given_class(problem, point, every_pattern(2))
    for found, accuracy, rho in [
        (chances[0, 0], [0.9, 0.6], 0.5),
        (chances[1, 3], [0.8, 0.7], 0.2),
    ]:
        exact = multivariate_normal([0, 0], [[1, rho], [rho, 1]]).cdf(norm.ppf(accuracy))
        assert found == pytest.approx(exact, abs=2e-5)


def moderate_draw(problem, seed):
    """Loadings stay where 20 quadrature points are accurate."""
    point = draw_prior(problem, np.random.default_rng(seed))
    return point | {name: np.minimum(point[name], 1.2) for name in point.keys() & {"loading"}}


@settings(derandomize=True, deadline=None, max_examples=8)
@given(SEEDS)
def test_patterns_are_a_distribution_whose_margins_are_the_parameters(problem, seed):
    point, patterns = moderate_draw(problem, seed), every_pattern(len(problem.study.tests))
    chances = given_class(problem, point, patterns)
    assert (chances >= 0).all()
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    positive = chances @ patterns
    error = 1e-6 if "loading" in point else 1e-12
    np.testing.assert_allclose(
        positive, [point["sensitivity"], 1 - point["specificity"]], atol=error
    )
    if "dependence_infected" in point:
        pairs = pairs_of(problem.settings.options, problem.study.versions)
        both = chances @ (patterns[:, pairs.first] * patterns[:, pairs.second])
        found = both - positive[:, pairs.first] * positive[:, pairs.second]
        np.testing.assert_allclose(found, covariances(pairs, problem.priors, point), atol=1e-12)


@settings(derandomize=True, deadline=None, max_examples=8)
@given(SEEDS)
def test_a_missing_result_is_the_sum_over_what_it_could_be(problem, seed):
    point, count = moderate_draw(problem, seed), len(problem.study.tests)
    whole, partial = every_pattern(count), np.array(list(product([1, 0, MISSING], repeat=count)))
    agrees = ((partial[:, None] == whole) | (partial[:, None] == MISSING)).all(axis=2)
    summed = given_class(problem, point, whole) @ agrees.T
    np.testing.assert_allclose(given_class(problem, point, partial), summed, atol=1e-13)


@settings(derandomize=True, deadline=None, max_examples=8)
@given(SEEDS)
def test_the_mirror_image_has_the_same_likelihood(problem, seed):
    point = moderate_draw(problem, seed)
    mirrored = numpy_log_likelihood(problem, mirror(point))
    assert mirrored == pytest.approx(numpy_log_likelihood(problem, point))


def assert_program_holds_numpy(problem, points, engine):
    for point in points:
        found = program_log_likelihood(problem, point, engine)
        assert found == pytest.approx(numpy_log_likelihood(problem, point), abs=1e-7)


@pytest.mark.parametrize("engine", ["stan", "jags"])
def test_programs_hold_the_numpy_likelihood(problem, engine):
    points = [moderate_draw(problem, seed) for seed in range(2)]
    perfect = points[0] | {"specificity": np.append(1.0, points[0]["specificity"][1:])}
    perfect |= {name: perfect[name] / 4 for name in perfect if name.startswith("dependence")}
    assert_program_holds_numpy(problem, [*points, perfect], engine)


def test_sparse_patterns_of_many_tests_are_not_split_in_halves():
    problem = made_up(24, {"dependence": "random_effect"})
    assert MODEL.program(problem, "stan").data["n_right"] == 1
    assert_program_holds_numpy(problem, [moderate_draw(problem, 0)], "stan")


@pytest.mark.parametrize(
    ("kind", "priors"),
    [
        ("one test", {"sensitivity": {"beta": [2, 8]}, "prevalence": {"uniform": [0.1, 0.6]}}),
        ("one pair", {"sensitivity": {"beta": [8, 2]}, "specificity": {"beta": [9, 2]}}),
        (
            "overlapping pairs",
            {"dependence_infected": {"a,b": 0.2, "a,c": {"uniform": [0.1, 0.9]}}},
        ),
        ("effect on two", {"sensitivity": {"beta": [8, 2]}, "specificity": {"beta": [9, 2]}}),
        (
            "effect on five",
            {
                "loading": {
                    "infected": {"normal": {"mean": 1, "sd": 0.3}, "within": [0.2, None]},
                    "uninfected": {"logit_normal": {"mean": 0, "sd": 1}},
                }
            },
        ),
    ],
)
def test_stans_changes_of_variables_leave_the_posterior_alone(kind, priors):
    """Its density must be NumPy's times the Jacobian, which is taken here by differences."""
    problem = made_up(*KINDS[kind], priors, populations=1)
    priors, program = problem.priors, MODEL.program(problem, "stan")
    model = build(problem.settings.program_path("stan"), stan_data(priors, program))
    size, step = model.n_unconstrained, 1e-6

    def thetas(points):
        # With a step size of almost 0, a chain reports the point that it started from.
        still = {"warmup": 0, "samples": 1, "adapt_engaged": False, "max_depth": 1, "refresh": 0}
        return model.sample(
            chains=len(points), parallel_chains=1, inits=points, step_size=1e-300, seed=1, **still
        )["theta"]

    gaps = []
    for point in np.random.default_rng(1).normal(size=(5, size)):
        moves = step * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
        theta, *near = thetas(point + moves)
        slopes = np.subtract(near[:size], near[size:])[:, priors.free] / (2 * step)
        assert is_allowed(problem, priors.unpack(theta))
        density = numpy_log_likelihood(problem, priors.unpack(theta))
        density += priors.log_densities(theta).sum() + np.linalg.slogdet(slopes)[1]
        gaps.append(model.log_prob_grad(point)[0] - density)
    assert np.ptp(gaps) < 1e-4


def test_dentistry_at_the_published_maximum():
    target = reference("latent_class")["dentistry_random_effect"]
    tests = [f"V{place}" for place in range(1, 6)]
    problem = problem_of(
        {
            "model": "latent_class",
            "data": shared("data/dentistry.csv"),
            "columns": {"tests": tests, "count": "freq"},
            "options": {"dependence": "random_effect", "shared_loading": True},
        }
    )
    point = {name: np.array(target[name]) for name in problem.priors.positions}
    assert numpy_log_likelihood(problem, point) == pytest.approx(target["log_likelihood"], abs=0.01)


def test_simulated_counts_match_subjects_drawn_one_by_one():
    problem = made_up(3, {"dependence": "random_effect"}, populations=1)
    point, rng, size = moderate_draw(problem, 3), np.random.default_rng(1), 200_000
    infected = rng.random((size, 1)) < point["prevalence"]
    loading = np.where(infected, *point["loading"])
    probit = norm.ppf(np.where(infected, point["sensitivity"], point["specificity"]))
    noise = loading * rng.normal(size=(size, 1)) + rng.normal(size=(size, 3))
    results = (noise < probit * np.hypot(1, loading)) == infected
    direct = np.bincount(~results @ [4, 2, 1])

    rows = problem.study.rows((problem.study.results != MISSING).all(axis=1))
    blank = replace(problem, study=MODEL.simulator.resize(rows, size, rng))
    counts = MODEL.simulator.simulate(blank, point, rng).counts
    assert np.abs((counts - direct) / np.sqrt(counts + direct)).max() < 4


def test_simulation_keeps_who_had_which_tests(problem):
    rng = np.random.default_rng(1)
    study = MODEL.simulator.simulate(problem, moderate_draw(problem, 1), rng)
    before, after = problem.study.blanked().merged(), study.blanked().merged()
    assert (before.keys().tolist(), before.counts.tolist()) == (
        after.keys().tolist(),
        after.counts.tolist(),
    )
    assert (
        MODEL.statistics(problem, study).keys() == MODEL.statistics(problem, problem.study).keys()
    )


def test_many_separate_pairs_do_not_cost_every_pattern():
    tests = "abcdefghijklmnopqrstuvwxyz"
    pairs = [list(tests[place : place + 2]) for place in range(0, 26, 2)]
    problem = made_up(26, {"dependence": "covariance", "pairs": pairs})
    assert MODEL.program(problem, "stan").data["n_checks"] == 1
    assert_program_holds_numpy(problem, [moderate_draw(problem, 0)], "stan")


def test_fixed_shares_that_make_a_probability_negative_are_refused():
    options = KINDS["overlapping pairs"][1]
    with pytest.raises(InputError, match=r"priors.dependence_infected.*add up to 2.7"):
        made_up(5, options, {"dependence_infected": 0.9})
    with pytest.raises(InputError, match="negative"):
        made_up(5, options, {"dependence_infected": 0.9, "sensitivity": 0.6})
