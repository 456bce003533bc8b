import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epilatent.errors import InputError
from epilatent.models.problems import prepare
from epilatent.models.serosurvey.likelihood import cell_probabilities
from epilatent.models.serosurvey.programs.sampling import allowed_draw
from helpers import (
    ROOT,
    numpy_log_likelihood,
    point_of,
    problem_of,
    program_log_likelihood,
    settings_of,
)

ZIKA = {
    "model": "serosurvey",
    "data": ROOT / "resources/zika.csv",
    "priors": {"sensitivity": {"beta": [9, 1]}, "specificity": {"beta": [9, 1]}},
}
COUNTS = ["pos_symptomatic", "pos_asymptomatic", "neg_symptomatic", "neg_asymptomatic"]


def one_site(counts):
    return pd.DataFrame([["A", *counts]], columns=["site", *COUNTS])


@pytest.mark.parametrize(
    ("overlap", "cells"),
    [(True, [0.24, 0.24, 0.12, 0.4]), (False, [0.276, 0.204, 0.124, 0.396])],
)
def test_likelihood_by_hand(overlap, cells):
    # s is 0.6 with overlap and 0.7 without; the first cell is 0.4 × 0.9 s + 0.6 × 0.2 × 0.2.
    problem = problem_of(ZIKA | {"options": {"symptom_overlap": overlap}}, one_site([3, 1, 4, 2]))
    named = {"p_infected": 0.4, "p_symptomatic": 0.5, "p_background": 0.2}
    named |= {"sensitivity": 0.9, "specificity": 0.8}
    point = point_of(problem, {f"{name}[A]": value for name, value in named.items()})
    assert numpy_log_likelihood(problem, point) == pytest.approx(np.log(cells) @ [3, 1, 4, 2])


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.booleans(), st.booleans(), st.integers(0, 2**31))
def test_cells_sum_to_one(overlap, shared_test, seed):
    options = {"symptom_overlap": overlap, "shared_test": shared_test}
    problem = problem_of(ZIKA | {"options": options})
    cells = cell_probabilities(problem, allowed_draw(problem, np.random.default_rng(seed)))
    assert (cells >= 0).all()
    np.testing.assert_allclose(cells.sum(axis=1), 1)


@pytest.mark.parametrize("engine", ["stan", "jags"])
@pytest.mark.parametrize("overlap", [True, False])
@pytest.mark.parametrize("shared_test", [True, False])
def test_programs_hold_the_numpy_likelihood(engine, overlap, shared_test):
    options = {"symptom_overlap": overlap, "shared_test": shared_test}
    problem = problem_of(ZIKA | {"options": options})
    rng = np.random.default_rng(1)
    points = [allowed_draw(problem, rng) for _ in range(3)]
    gaps = [
        program_log_likelihood(problem, point, engine) - numpy_log_likelihood(problem, point)
        for point in points
    ]
    assert np.ptp(gaps) < 1e-8


def test_a_row_a_person_gives_the_counts_and_accounts_for_missing_rows():
    people = pd.DataFrame(
        {
            "site": ["A"] * 7,
            "test": ["pos", "pos", "pos", "neg", "neg", None, "pos"],
            "symptoms": ["yes", "yes", "no", "no", "no", "yes", None],
        }
    )
    prepared = prepare(settings_of(ZIKA), {"data": people})
    assert prepared.study.counts.tolist() == [[2, 1, 0, 2]]
    assert [(step.step, step.rows) for step in prepared.flow] == [
        ("read", 7),
        ("dropped", 1),
        ("dropped", 1),
        ("used", 5),
    ]


def test_data_that_fixed_values_rule_out_are_named():
    priors = {"sensitivity": 0.9, "specificity": 1, "p_infected": 0}
    with pytest.raises(InputError, match=r"A has 3 people in pos_symptomatic.*specificity"):
        problem_of(ZIKA | {"priors": priors}, one_site([3, 1, 4, 2]))
