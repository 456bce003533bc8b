"""Two solutions of equal weight: tests a and b follow one trait, and c and d another."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import epilatent
from epilatent.inference.fitting import fit_problem
from helpers import problem_of

ANALYSIS = {"model": "latent_class", "columns": {"tests": list("abcd")}}


def symmetric():
    def pair(first, second):
        agree = first + second
        return 0.3 * 0.9**agree * 0.1 ** (2 - agree) + 0.7 * 0.1**agree * 0.9 ** (2 - agree)

    rows = [(*r, round(1500 * pair(*r[:2]) * pair(*r[2:]))) for r in product([0, 1], repeat=4)]
    return pd.DataFrame(rows, columns=[*"abcd", "count"])


def test_both_solutions_are_shown_with_what_would_settle_it():
    with pytest.warns(RuntimeWarning, match="two solutions .* would settle it"):
        results = epilatent.fit(ANALYSIS, symmetric())
    assert results.findings["verdict"] == "Two solutions"
    assert not results.diagnostics["converged"].any()
    table = results.tables["solutions"].pivot(index="parameter", columns="solution")
    np.testing.assert_allclose(table["weight"], 0.5, atol=0.15)
    first, second = table["median"].loc[["sensitivity[a]", "sensitivity[c]"]].to_numpy()
    np.testing.assert_allclose(first, second[::-1], atol=0.05)
    assert np.ptp(first) > 0.3


@pytest.mark.parametrize("engine", ["stan", "jags"])
@pytest.mark.parametrize("seeds", [1, pytest.param(20, marks=pytest.mark.validation)])
def test_they_are_found_on_every_seed(engine, seeds):
    problem = problem_of(ANALYSIS, symmetric())
    assert all(fit_problem(problem, engine, seed).record.solutions for seed in range(seeds))


def test_a_prior_that_chooses_between_them_settles_it():
    priors = {"sensitivity": {"a": {"beta": [180, 20]}}, "specificity": {"a": {"beta": [180, 20]}}}
    fit = fit_problem(problem_of(ANALYSIS | {"priors": priors}, symmetric()), "stan", 1)
    assert fit.record.diagnostics.converged
