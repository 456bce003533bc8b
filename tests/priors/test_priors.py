import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from epilatent.config.priors import Prior
from epilatent.errors import InputError
from epilatent.priors import POSITIVE, PROBABILITY, REAL
from epilatent.priors.resolve import to_distribution
from helpers import CMDSTAN, assert_within_monte_carlo_error, fit_of, problem_of

LEVELS = [0.5, 0.025, 0.975]
COUNTS = ["pos_symptomatic", "pos_asymptomatic", "neg_symptomatic", "neg_asymptomatic"]
SITES = pd.DataFrame([["Yap", 0, 0, 0, 0], ["No", 5, 5, 5, 5]], columns=["site", *COUNTS])


def resolved(written, support=PROBABILITY):
    return to_distribution(Prior.model_validate(written), support)[0]


def survey(**priors):
    return {"model": "serosurvey", "priors": {"sensitivity": 0.9, "specificity": 0.9} | priors}


@pytest.mark.parametrize(
    ("written", "support", "expected"),
    [
        ({"beta": [3, 7]}, PROBABILITY, stats.beta(3, 7)),
        ({"uniform": [1, 5], "within": [2, None]}, POSITIVE, stats.uniform(2, 3)),
        ({"normal": {"mean": 1, "precision": 4}}, REAL, stats.norm(1, 0.5)),
        ({"normal": {"mean": 0, "sd": 1}, "within": [6, 9]}, REAL, stats.truncnorm(6, 9)),
        ({"normal": {"mean": 0.5, "sd": 1}}, PROBABILITY, stats.truncnorm(-0.5, 0.5, 0.5)),
        ({"half_normal": {"sd": 2}}, REAL, stats.halfnorm(0, 2)),
        ({"logit_normal": {"mean": 3, "sd": 2}}, PROBABILITY, stats.johnsonsb(-1.5, 0.5)),
        ({"correct": 399, "tested": 401}, PROBABILITY, stats.beta(400, 3)),
    ],
)
def test_each_spelling_is_the_distribution_it_names(written, support, expected):
    prior, x = resolved(written, support), expected.ppf(LEVELS)
    np.testing.assert_allclose(prior.quantile(LEVELS), x)
    np.testing.assert_allclose(prior.cdf(x), LEVELS)
    np.testing.assert_allclose(prior.log_density(x), expected.logpdf(x))


def test_a_truncated_density_integrates_to_one():
    prior = resolved({"beta": [2, 5], "within": [0.2, 0.6]})
    assert integrate.quad(lambda x: np.exp(prior.log_density(x)), 0.2, 0.6)[0] == pytest.approx(1)
    assert prior.log_density(0.1) == -np.inf


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.floats(0.8, 500), st.floats(0.8, 500))
def test_a_betas_own_quantiles_give_it_back(a, b):
    median, *interval = stats.beta(a, b).ppf(LEVELS)
    prior = resolved({"median": median, "interval": interval})
    np.testing.assert_allclose([prior.a, prior.b], [a, b], rtol=1e-3)


def test_the_zika_papers_stated_quantiles():
    sensitivity = resolved({"median": 0.95, "interval": [0.85, 0.99]})
    specificity = resolved({"median": 0.96, "interval": [0.80, 1.00]})
    np.testing.assert_allclose([sensitivity.a, sensitivity.b], [36.3, 2.25], rtol=0.01)
    np.testing.assert_allclose([specificity.a, specificity.b], [16.3, 0.97], rtol=0.01)


def test_a_statement_that_no_beta_meets_is_warned_of():
    problem = problem_of(survey(sensitivity={"median": 0.9, "interval": [0.2, 0.91]}), SITES)
    warnings = {scalar.warning for scalar in problem.priors.scalars} - {""}
    assert len(warnings) == 1
    assert "priors.sensitivity, no Beta distribution comes close" in warnings.pop()


@pytest.mark.parametrize(
    ("statement", "below"), [({"mode": 0.9, "above": 0.8}, 0.05), ({"mode": 0, "below": 0.3}, 0.95)]
)
def test_an_experts_statement_holds_in_its_beta(statement, below):
    prior = resolved(statement | {"certainty": 0.95})
    assert (prior.a - 1) / (prior.a + prior.b - 2) == pytest.approx(statement["mode"], abs=1e-5)
    bound = statement.get("above") or statement["below"]
    assert stats.beta(prior.a, prior.b).cdf(bound) == pytest.approx(below, abs=1e-5)


def test_labels_get_their_own_priors_in_either_spelling():
    priors = {"p_infected": {"yap": 0.5}, "sensitivity[No]": {"beta": [9, 1]}}
    found = {s.name: s.written for s in problem_of(survey(**priors), SITES).priors.scalars}
    assert (found["p_infected[Yap]"], found["p_infected[No]"]) == ("0.5", "{uniform: [0, 1]}")
    assert (found["sensitivity[Yap]"], found["sensitivity[No]"]) == ("0.9", "{beta: [9, 1]}")


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        (95, "95 is impossible.*0.95, not 95"),
        ({"uniform": [0, 2]}, "impossible"),
        ({"beta": [2, 2], "within": [2, 3]}, "no possible value"),
        ({"fixed": 0.5, "within": [0.6, 1]}, "no possible value"),
        ({"mode": 0.9, "above": 0.01, "certainty": 0.6}, "Move the bound towards"),
        ({"Yapp": 0.9}, "Did you mean 'Yap'"),
        ({"Yap": 0.9}, r"sensitivity\[No\] has no default"),
    ],
)
def test_an_impossible_prior_is_named(prior, message):
    with pytest.raises(InputError, match=f"priors.sensitivity.*{message}|priors.{message}"):
        problem_of(survey(sensitivity=prior), SITES)


@pytest.mark.parametrize("engine", ["stan", "jags", CMDSTAN])
def test_without_data_every_engine_samples_the_prior(engine):
    priors = {
        "p_infected": {"logit_normal": {"mean": -1, "sd": 1}, "within": [0.1, 1]},
        "p_symptomatic": {"beta": [2, 5], "within": [0.2, 0.9]},
        "p_background": {"half_normal": {"sd": 0.3}},
        "sensitivity": {"uniform": [0.6, 0.8]},
        "specificity": {"normal": {"mean": 0.9, "precision": 100}},
    }
    fit = fit_of(survey(**priors), SITES, engine)
    ends = ("median", "lower", "upper")
    expected = {
        scalar.name: dict(zip(ends, scalar.distribution.quantile(LEVELS), strict=True))
        for scalar in fit.problem.priors.scalars
        if scalar.name.endswith("[Yap]")
    }
    assert_within_monte_carlo_error(fit, expected)
