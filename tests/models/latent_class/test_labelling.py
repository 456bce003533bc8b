"""Label switching: each rule gives exactly the stated posterior, on each engine."""

import numpy as np
import pandas as pd
import pytest

from epilatent.modelling.pointwise import total_log_likelihood
from epilatent.models.latent_class.model import MODEL
from epilatent.models.latent_class.priors.joint_prior import draw_prior, is_allowed
from epilatent.models.latent_class.priors.labelling import Rule, beats_chance, rule_of
from epilatent.simulation.studies import simulate_frames
from helpers import assert_within_monte_carlo_error, fit_of, problem_of, settings_of

THREE = {"model": "latent_class", "columns": {"tests": ["a", "b", "c"]}}
FEW = pd.DataFrame(
    {"a": [1, 1, 0, 0, 1], "b": [1, 1, 0, 1, None], "c": [1, 0, 0, 0, 1], "count": [3, 2, 4, 1, 1]}
)
CHAIN = {"dependence": "covariance", "pairs": [["a", "b"], ["b", "c"]]}
EFFECT = {"dependence": "random_effect", "quadrature_points": 8}
SPELLINGS = {
    "prevalence": {"uniform": [0.2, 0.7]},
    "sensitivity": {"a": 0.8, "b": {"beta": [6, 2], "within": [0.5, 0.9]}, "c": {"beta": [4, 4]}},
    "specificity": {"logit_normal": {"mean": 1.5, "sd": 0.7}, "within": [0.6, 1]},
    "loading": {"infected": {"normal": {"mean": 1, "sd": 0.5}}, "uninfected": {"uniform": [0, 1]}},
}
POOR = {"sensitivity": {"beta": [8, 12]}, "specificity": {"beta": [11, 9]}}


@pytest.mark.parametrize(
    ("priors", "options", "rule"),
    [
        ({}, {}, Rule.RELABEL),
        ({}, CHAIN, Rule.RELABEL),
        ({"loading": 1, "prevalence": 0.5}, EFFECT, Rule.RELABEL),
        ({"sensitivity": {"beta": [2, 3]}, "specificity": {"beta": [3, 2]}}, {}, Rule.RELABEL),
        ({"prevalence": {"beta": [2, 8]}}, {}, Rule.RESTRICT),
        ({"loading": {"infected": 1}}, EFFECT, Rule.RESTRICT),
        ({"covariance_uninfected": 0}, CHAIN, Rule.RESTRICT),
        ({"sensitivity": {"beta": [2, 1]}, "specificity": {"beta": [2, 1]}}, {}, Rule.RESTRICT),
        ({"sensitivity": {"a": 0.3}}, {}, Rule.RESTRICT),
        ({"sensitivity": {"a": 0.3}, "specificity": {"a": 0.7, "b": 0.9}}, {}, Rule.RESTRICT),
        ({"sensitivity": 0.05}, {}, Rule.PRIORS),
        ({"specificity": {"a": 1}}, {}, Rule.PRIORS),
        ({"sensitivity": {"a": 0.1}, "specificity": {"a": 0.2}}, {}, Rule.PRIORS),
        (POOR, {}, Rule.PRIORS),
        ({"sensitivity": 0.5, "specificity": 0.5}, {}, Rule.PRIORS),
    ],
)
def test_the_priors_choose_the_rule(priors, options, rule):
    problem = problem_of(THREE | {"priors": priors, "options": options}, FEW)
    assert rule_of(problem.priors) is rule
    rng = np.random.default_rng(1)
    for point in (draw_prior(problem, rng), MODEL.start(problem, rng)):
        assert rule is Rule.PRIORS or beats_chance(point)


def by_importance_sampling(problem, size=60_000):
    """Posterior means and sds from weighted draws of the stated prior, with no Markov chain."""
    priors, rng = problem.priors, np.random.default_rng(1)
    theta = np.column_stack([one.distribution.quantile(rng.random(size)) for one in priors.scalars])
    theta = theta[is_allowed(problem, priors.unpack(theta))]
    weights = np.exp(total_log_likelihood(problem, priors.unpack(theta)))
    weights /= weights.sum()
    mean = weights @ theta
    sd = np.sqrt(weights @ (theta - mean) ** 2)
    expected = {
        priors.scalars[place].name: {"mean": mean[place], "sd": sd[place]}
        for place in np.flatnonzero(priors.free)
    }
    return expected, 1 / (weights @ weights)


@pytest.mark.parametrize("engine", ["stan", "jags"])
@pytest.mark.parametrize(
    ("priors", "options"),
    [
        ({}, CHAIN),
        ({"prevalence": {"beta": [2, 5]}, "sensitivity": {"a": {"uniform": [0.1, 0.8]}}}, {}),
        ({"dependence_uninfected": {"a,b": 0.3}}, CHAIN),
        ({}, EFFECT),
        (SPELLINGS, EFFECT),
        (POOR, {}),
    ],
    ids=[
        "relabel pairs",
        "restrict",
        "restrict pairs",
        "relabel effect",
        "every family",
        "poor by prior",
    ],
)
def test_the_posterior_is_the_stated_one(priors, options, engine):
    sampling = {"warmup": 200, "draws": 800, "thin": 1}
    if engine == "jags" and options is EFFECT:  # a random walk, in many small steps
        sampling = {"warmup": 2500, "draws": 400, "thin": 12}
    analysis = {"priors": priors, "options": options, "sampling": sampling}
    fit = fit_of(THREE | analysis | {"convergence": {"max_retries": 0}}, FEW, engine)
    assert is_allowed(fit.problem, fit.values).all()
    assert_within_monte_carlo_error(fit, *by_importance_sampling(fit.problem))


def test_classes_swap_whole():
    problem = problem_of(THREE | {"options": EFFECT}, FEW)
    values = {
        "prevalence": np.array([0.2, 0.8]),
        "sensitivity": np.array([[0.9, 0.8, 0.3], [0.3, 0.4, 0.5]]),
        "specificity": np.array([[0.7, 0.6, 0.5], [0.1, 0.2, 0.7]]),
        "loading": np.array([[1.0, 2.0], [2.0, 1.0]]),
    }
    for name, (kept, swapped) in MODEL.tidy(problem, values).items():
        np.testing.assert_allclose([kept, swapped], [values[name][0]] * 2)


@pytest.mark.parametrize("priors", [{}, {"prevalence": {"beta": [3, 2]}}])
def test_one_test_worse_than_chance_is_kept_among_good_ones(priors):
    analysis = {
        "model": "latent_class",
        "columns": {"tests": ["a", "b", "c", "poor"]},
        "design": {"subjects": 2000},
        "truth": {
            "prevalence": 0.7,
            "sensitivity": {"*": 0.9, "poor": 0.3},
            "specificity": {"*": 0.9, "poor": 0.4},
        },
    }
    fit = fit_of(analysis | {"priors": priors}, simulate_frames(settings_of(analysis), 1))
    assert fit.record.diagnostics.converged
    assert fit.summary.loc["youden[poor]", "median"] == pytest.approx(-0.3, abs=0.08)
    assert fit.summary.loc["prevalence", "median"] == pytest.approx(0.7, abs=0.05)
    assert ["positive on poor more often" in warning for warning in MODEL.warnings(fit)] == [True]
    assert "Youden indices" in MODEL.wording.methods(fit.problem)


def test_a_labelling_that_the_chains_cannot_reach_is_reported():
    counts = [216, 54, 54, 36, 54, 36, 36, 216]
    names = ["n111", "n110", "n101", "n100", "n011", "n010", "n001", "n000"]
    # Informative, yet hardly different from their mirror image.
    priors = {"sensitivity": {"beta": [4.1, 4]}, "specificity": {"beta": [4.1, 4]}}
    fit = fit_of(THREE | {"priors": priors}, pd.DataFrame([counts], columns=names))
    warnings = MODEL.doubts(fit)
    assert any("do not settle which class" in warning for warning in warnings)
