"""The sum over chains, against exact arithmetic, the programs and a direct simulation."""

from decimal import Decimal, localcontext
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epilatent.arrays import as_values
from epilatent.errors import InputError
from epilatent.models.household_final_size import derived
from epilatent.models.household_final_size.model import MODEL
from helpers import (
    numpy_log_likelihood,
    point_of,
    problem_of,
    program_log_likelihood,
    reference,
    shared,
)

FINAL = {"model": "household_final_size"}
EVERY = {"community": ["w"], "susceptibility": ["z"], "infectivity": ["x"]}
FIXED = {
    "p_community": 0.15,
    "p_household": 0.3,
    "community": 0.4,
    "susceptibility": -0.5,
    "infectivity": 0.6,
}
FIXED |= {"size_exponent": 0.7, "infectivity_cv": 1.2, "sensitivity": 0.85, "specificity": 0.93}


def subsets(items):
    return [frozenset(some) for size in range(len(items) + 1) for some in combinations(items, size)]


def by_balls_equations(infected, outside, inside, cv, primaries):
    """With 120 digits. `inside[i][j]` is the hazard to i from j; primaries follow those at risk."""
    with localcontext(prec=120):
        cv = Decimal(cv)

        def escape(some, cases):
            chance = (-sum((Decimal(outside[i]) for i in some), Decimal(0))).exp()
            for j in [*cases, *range(len(outside), len(outside) + primaries)]:
                total = sum((Decimal(inside[i][j]) for i in some), Decimal(0))
                chance *= (1 + cv**2 * total) ** (-1 / cv**2) if cv else (-total).exp()
            return chance

        everyone, exactly = frozenset(range(len(outside))), {}
        for cases in subsets(infected):
            rest = everyone - cases
            smaller = sum(p / escape(rest, b) for b, p in exactly.items() if b < cases)
            exactly[cases] = (1 - smaller) * escape(rest, cases)
        return float(exactly[frozenset(infected)].ln())


def household(results, primaries=0, seed=0, name=1):
    members = len(results) + primaries
    covariates = np.random.default_rng(seed).normal(size=(members, 3)).round(2)
    frame = pd.DataFrame(covariates, columns=list("wzx"))
    return frame.assign(
        household=name,
        infected=[*results, *[1] * primaries],
        primary=np.arange(members) >= len(results),
    )


def chance_of(data, priors, **options):
    """Of the first household. A second keeps each covariate from being constant."""
    other = household([1, 0, 0], 1, seed=99, name=2)
    problem = problem_of(
        FINAL | {"options": EVERY | options, "priors": priors}, pd.concat([data, other])
    )
    logs = MODEL.log_likelihood(problem, as_values(point_of(problem, {})), slice(None))
    return logs[0, problem.study.merged[1][0]]


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.lists(st.booleans(), min_size=1, max_size=6),
    st.integers(0, 2),
    st.sampled_from([1e-9, 1e-4, 0.1, 0.8]),
    st.sampled_from([1e-9, 1e-4, 0.2, 0.95]),
    st.sampled_from([0, 0, 0.01, 0.4, 1, 2.5]),
)
def test_no_digit_is_lost_even_when_many_are_infected_at_small_rates(
    results, primaries, community, at_home, cv
):
    data = household(results, primaries)
    priors = FIXED | {"p_community": community, "p_household": at_home, "infectivity_cv": cv}
    found = chance_of(data, priors | {"sensitivity": 1, "specificity": 1})
    risk = data[: len(results)]
    outside = -np.log1p(-community) * np.exp(0.4 * risk["w"] - 0.5 * risk["z"])
    inside = np.exp(np.add.outer(-0.5 * risk["z"].to_numpy(), 0.6 * data["x"].to_numpy()))
    inside *= -np.log1p(-at_home) / max(len(data) - 1, 1) ** 0.7
    exact = by_balls_equations(
        np.flatnonzero(results).tolist(), outside.tolist(), inside.tolist(), cv, primaries
    )
    assert found == pytest.approx(exact, abs=1e-6 if cv else 1e-10)


def test_thirty_members_alike_are_all_infected_at_a_tiny_rate():
    # Each of the 30^28 trees on them has 29 infections; anything else is rarer by the rate.
    data = pd.DataFrame({"size": [29], "cases": [29], "primaries": [1]})
    problem = problem_of(FINAL | {"priors": {"p_community": 0, "p_household": 1e-10}}, data)
    found = numpy_log_likelihood(problem, point_of(problem, {}))
    assert found == pytest.approx(28 * np.log(30) + 29 * np.log(1e-10), abs=1e-6)


@pytest.mark.parametrize(
    ("primaries", "conditioned", "specificity"),
    [(0, False, 0.93), (1, False, 0.93), (0, True, 0.93), (0, True, 1)],
)
def test_all_outcomes_add_up_to_1_and_agree_with_a_simulation(primaries, conditioned, specificity):
    priors = FIXED | {"specificity": specificity}
    outcomes = list(product([0, 1], repeat=3))[conditioned:]
    homes = [household([*outcome, None], primaries) for outcome in outcomes]
    chances = np.exp([chance_of(one, priors, at_least_one_case=conditioned) for one in homes])
    assert chances.sum() == pytest.approx(1, abs=1e-6)

    count, rng, members = 60_000, np.random.default_rng(1), homes[0]
    infectivity = np.exp(0.6 * members["x"].to_numpy()) * rng.gamma(
        1.2**-2, 1.2**2, (count, len(members))
    )
    rate = -np.log(0.7) * np.exp(-0.5 * members["z"].to_numpy()) / (len(members) - 1) ** 0.7
    edges = rng.random((count, len(members), len(members))) > np.exp(
        -rate[:, None] * infectivity[:, None]
    )
    escapes = 0.85 ** np.exp(0.4 * members["w"] - 0.5 * members["z"]).to_numpy()
    infected = (rng.random(infectivity.shape) > escapes) | members["primary"].to_numpy()
    for _ in range(len(members)):
        infected |= (edges & infected[:, None]).any(axis=2)
    direct = (rng.random(infected.shape) < np.where(infected, 0.85, 1 - specificity))[:, :3]

    options = EVERY | {"at_least_one_case": conditioned}
    problem = problem_of(
        FINAL | {"options": options, "priors": priors},
        pd.concat(
            [homes[-1].assign(count=count), household([1, 0, 0], 1, 99, 2).assign(count=1)]
        ).assign(household=lambda d: d["household"].map({1: "a", 2: "b"})),
    )
    status = MODEL.simulator.simulate(problem, point_of(problem, {}), rng).status
    ours = status[: count * len(members)].reshape(count, -1)[:, :3]
    for results in (direct, ours):
        seen = np.bincount(results @ [4, 2, 1])[conditioned:]
        assert (np.abs(seen - seen.sum() * chances) < 4 * np.sqrt(seen.sum() * chances)).all()


@pytest.mark.parametrize("engine", ["stan", "jags"])
@pytest.mark.parametrize(
    "changes", [{}, {"infectivity_cv": 0, "sensitivity": 1, "specificity": 1}, {"p_community": 0}]
)
def test_programs_hold_the_numpy_likelihood(engine, changes):
    results = [[1, 0, None], [1, 1], [0, 1, 1, 0], [1]]
    data = pd.concat(household(one, place % 2, place, place) for place, one in enumerate(results))
    analysis = FINAL | {"options": EVERY | {"at_least_one_case": True}, "priors": FIXED | changes}
    problem = problem_of(analysis, data)
    point = point_of(problem, {})
    assert program_log_likelihood(problem, point, engine) == pytest.approx(
        numpy_log_likelihood(problem, point), abs=1e-8
    )


@pytest.mark.parametrize("name", ["colds", "tecumseh_1977", "tecumseh_1980", "matsumoto"])
def test_reference_log_likelihoods(name):
    case = reference("household_final_size")[name]
    problem = problem_of(case["analysis"] | {"data": shared(f"data/{case['analysis']['data']}")})
    for known in (case[key] for key in ("at_point", "maximum_likelihood") if key in case):
        found = numpy_log_likelihood(problem, point_of(problem, known["parameters"]))
        assert found == pytest.approx(known["log_likelihood"], abs=1e-6)


def test_share_and_attack_rates_by_hand():
    data = pd.DataFrame({"size": [2, 3], "cases": 0, "count": [5, 0]})
    problem = problem_of(
        FINAL | {"columns": {"count": "count"}, "priors": {"p_community": 0.2, "p_household": 0.3}},
        data,
    )
    found = MODEL.derive(problem, as_values(point_of(problem, {})), None)
    added = 0.8 * 0.2 * 0.3
    assert found["share_household"].values == pytest.approx(added / (0.2 + added))
    problem = problem_of(
        FINAL | {"priors": {"p_community": 0.2, "p_household": 0.3}}, data[["size", "cases"]]
    )
    rates = MODEL.derive(problem, as_values(point_of(problem, {})), None)["secondary_attack_rate"]
    np.testing.assert_allclose(rates.values, [[0.3, 0.3 + 0.7 * 0.3**2]])


def test_the_simulated_share_is_the_exact_one(monkeypatch):
    data = pd.concat(household([1, 0, 0], 0, seed, seed) for seed in range(20))
    priors = FIXED | {"p_household": {"beta": [30, 70]}, "p_community": {"beta": [20, 80]}}
    problem = problem_of(FINAL | {"options": EVERY, "priors": priors}, data)
    rng = np.random.default_rng(1)
    values = problem.priors.unpack(
        np.array([problem.priors.pack(problem.priors.draw(rng)) for _ in range(300)])
    )
    exact = MODEL.derive(problem, values, rng)["share_household"].values
    monkeypatch.setattr(derived, "_EXACT_BUDGET", 0)
    error = MODEL.derive(problem, values, rng)["share_household"].values - exact
    assert 0 < np.sqrt((error**2).mean()) < 0.1 * exact.std()


def test_a_household_with_too_many_chains_is_refused_by_name():
    data = household([1] * 20, name="the hostel")
    with pytest.raises(InputError, match=r"Household the hostel has too many .*read\.bands"):
        problem_of(FINAL | {"options": EVERY}, data)
