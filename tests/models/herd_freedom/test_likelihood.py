"""The likelihood and the statuses, held against enumeration and against each other."""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit, logit
from scipy.stats import binom

from epilatent.arrays import as_values
from epilatent.errors import InputError
from epilatent.inference.engines.stan import build
from epilatent.inference.engines.stan_io import stan_data
from epilatent.models.herd_freedom.derived import summarise, timelines
from epilatent.models.herd_freedom.programs import sampling
from epilatent.models.herd_freedom.programs.products import (
    join_neighbours,
    multiply_out,
    products_of,
)
from epilatent.models.problems import pose
from epilatent.simulation.studies import simulate_frames
from helpers import (
    centred,
    numpy_log_likelihood,
    point_of,
    problem_of,
    program_log_likelihood,
    settings_of,
)

BASE = {
    "model": "herd_freedom",
    "priors": {"sensitivity": {"beta": [9, 1]}, "specificity": {"beta": [19, 1]}},
}
MONTHS = 6


def date(month):
    return f"{2020 + month // 12}-{month % 12 + 1:02}-15"


def table(rows, by_animal=False):
    """From rows of herd, month, test, tested and positives."""
    frame = pd.DataFrame(rows, columns=["herd", "date", "test", "tested", "positives"])
    frame["date"] = frame["date"].map(date)
    if by_animal:
        return frame
    return frame.drop(columns="tested").rename(columns={"positives": "result"})


def constant_of(problem):
    """The binomial coefficients, which the programs leave out."""
    records = problem.study.records
    return (binom.logpmf(records.positives, records.tested, 0.5) + records.tested * np.log(2)).sum()


def test_likelihood_by_hand():
    problem = problem_of(BASE, table([("A", 0, "t", 1, 1), ("A", 2, "t", 1, 0)]))
    named = {"initial_prevalence": 0.3, "new_infection": 0.1, "persistence": 0.8}
    point = point_of(problem, named | {"sensitivity[t]": 0.9, "specificity[t]": 0.95})
    # Two months on, an infected herd is infected with chance 0.66 and a free one with 0.17.
    expected = 0.3 * 0.9 * (0.66 * 0.1 + 0.34 * 0.95) + 0.7 * 0.05 * (0.17 * 0.1 + 0.83 * 0.95)
    assert numpy_log_likelihood(problem, point) == pytest.approx(np.log(expected))


def enumerate_herd(rows, bought, point, tests, months):
    """The likelihood, and each month's probability of infection, summed over every path."""
    first = min(row[1] for row in rows)
    total, infected = 0.0, np.zeros(months - first)
    for path in product([0, 1], repeat=months - first):
        chance = point["initial_prevalence"] if path[0] else 1 - point["initial_prevalence"]
        for month, (before, after) in enumerate(pairwise(path), first + 1):
            if before:
                onward = point["persistence"]
            elif "intercept" in point:
                x = sum(count for when, count in bought if month - 2 <= when <= month - 1)
                onward = expit(point["intercept"] + point["coefficient"][0] * x)
            else:
                onward = point["new_infection"]
            chance = chance * (onward if after else 1 - onward)
        for _, month, test, tested, positives in rows:
            share = path[month - first] * point.get("within_herd_prevalence", 1)
            se, sp = (point[name][tests.index(test)] for name in ("sensitivity", "specificity"))
            positive = se * share + (1 - sp) * (1 - share)
            ways = np.prod([(tested - k) / (k + 1) for k in range(positives)])
            chance = chance * ways * positive**positives * (1 - positive) ** (tested - positives)
        total, infected = total + chance, infected + chance * np.array(path)
    return total, np.append(np.full(first, np.nan), infected / total)


@st.composite
def short_series(draw):
    by_animal, herd = draw(st.booleans()), st.sampled_from("ABC")
    row = st.tuples(herd, st.integers(0, MONTHS - 1), st.sampled_from("xy"))
    rows = []
    for place in [("A", 0, "x"), ("A", MONTHS - 1, "x"), *draw(st.lists(row, max_size=12))]:
        tested = draw(st.integers(1, 12)) if by_animal else 1
        rows.append((*place, tested, draw(st.integers(0, tested))))
    purchase = st.tuples(herd, st.integers(-2, MONTHS), st.integers(1, 5))
    bought = [("A", 0, 99), *draw(st.lists(purchase, max_size=8))] if draw(st.booleans()) else []
    return by_animal, rows, bought


@settings(derandomize=True, deadline=None, max_examples=40)
@given(short_series(), st.integers(0, 2**31))
def test_likelihood_and_statuses_match_enumeration(series, seed):
    by_animal, rows, bought = series
    frames, options = {"data": table(rows, by_animal)}, {"forecast_months": 2}
    if bought:
        frames["bought"] = pd.DataFrame(
            [(herd, date(month), count) for herd, month, count in bought],
            columns=["herd", "date", "value"],
        )
        options["risk_factors"] = {"bought": {"lags": [1, 2]}}
    problem = problem_of(BASE | {"options": options}, frames)
    study, rng = problem.study, np.random.default_rng(seed)
    point = {p.name: rng.uniform(0.02, 0.98, p.shape) for p in problem.priors.parameters}
    if bought:
        point |= {"intercept": np.array(rng.normal(-2)), "coefficient": rng.normal(0, 0.05, 1)}
    likelihoods, statuses = zip(
        *(
            enumerate_herd(
                [row for row in rows if row[0] == herd],
                [row[1:] for row in bought if row[0] == herd],
                point,
                study.tests,
                MONTHS + 2,
            )
            for herd in study.herds
        ),
        strict=True,
    )
    point = centred(problem.priors, point)
    expected, values, statuses = np.log(likelihoods).sum(), as_values(point), np.array(statuses)
    assert numpy_log_likelihood(problem, point) == pytest.approx(expected, abs=1e-9)
    in_blocks = multiply_out(products_of(study, reach=2), study, values)[0]
    assert in_blocks + constant_of(problem) == pytest.approx(expected, abs=1e-9)

    np.testing.assert_allclose(timelines(study, values, np.arange(len(statuses)))[0], statuses)
    found, of_herd = summarise(study, values, rng), study.histories.of_herd
    np.testing.assert_allclose(found.now["mean"][of_herd], statuses[:, MONTHS - 1])
    np.testing.assert_allclose(found.ahead[of_herd], statuses[:, MONTHS:])
    np.testing.assert_allclose(found.expected[:, 0], np.nansum(statuses, axis=0)[:MONTHS])


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 2**31), st.sampled_from([None, 2, 5, 32]))
def test_joined_nodes_spell_the_same_sequences(seed, reach):
    rng = np.random.default_rng(seed)
    owner = np.repeat(np.arange(40), rng.integers(1, 30, 40))
    leaves = rng.choice(3, len(owner), p=[0.7, 0.2, 0.1])
    joins, nodes, owners, spans = join_neighbours(leaves, owner, 3, reach)
    spelt = [[leaf] for leaf in range(3)]
    for left, right in joins.rounds():
        spelt += [spelt[a] + spelt[b] for a, b in zip(left, right, strict=True)]
    assert [leaf for node in nodes for leaf in spelt[node]] == leaves.tolist()
    assert np.repeat(owners, spans).tolist() == owner.tolist()
    assert spans.max() <= reach if reach else len(nodes) == 40


def simulated(design, options=None, priors=None):
    truth = {"initial_prevalence": 0.3, "new_infection": 0.05, "persistence": 0.9}
    truth |= {"sensitivity": 0.9, "specificity": 0.95, "within_herd_prevalence": 0.3}
    truth |= {"intercept": -3, "coefficient": 0.1}
    analysis = BASE | {"options": options or {}, "design": design, "truth": truth}
    frames = simulate_frames(settings_of(analysis), seed=1)
    return problem_of(analysis | {"priors": BASE["priors"] | (priors or {})}, frames)


TWO_FACTORS = {"risk_factors": {"bought": {"data": "unread", "lags": [0, 2]}, "kind": {}}}
KIND = {"kind": {"value": {"levels": {"beef": 0.3, "dairy": 0.4, "mixed": 0.3}, "shared": True}}}
CASES = {
    "plain": ({"herds": 60, "late_entry": 0.5},),
    "same month": ({"herds": 20, "months": 50, "interval": 1},),
    "animals": ({"herds": 20, "animals": 30},),
    "risk factors": ({"herds": 30, "late_entry": 0.5, "risk_factors": KIND}, TWO_FACTORS),
    "one test a herd": ({"herds": 5, "months": 1},),
}


def assert_programs_agree(problem, point, engines=("stan", "jags")):
    expected = numpy_log_likelihood(problem, point) - constant_of(problem)
    assert np.isfinite(expected)
    for engine in engines:
        found = program_log_likelihood(problem, point, engine) + (engine == "jags")
        assert found == pytest.approx(expected, rel=1e-10), engine


@pytest.mark.parametrize("case", CASES)
def test_programs_hold_the_numpy_likelihood(case):
    problem = simulated(*CASES[case])
    assert_programs_agree(problem, sampling.start(problem, np.random.default_rng(1)))


@pytest.mark.parametrize(
    "fixed",
    [
        {"specificity": 1},
        {"sensitivity": 1, "initial_prevalence": 0},
        {"new_infection": 0, "persistence": 1},
        {"new_infection": 0.9, "persistence": 0.2},
    ],
)
def test_programs_take_extreme_fixed_values(fixed):
    problem = simulated({"herds": 20}, priors=fixed)
    assert_programs_agree(problem, sampling.start(problem, np.random.default_rng(1)))


def test_a_long_series_does_not_underflow():
    problem = problem_of(BASE, table([("A", month, "t", 1, month % 2) for month in range(1100)]))
    named = {"initial_prevalence": 0.3, "new_infection": 1e-4, "persistence": 0.9999}
    point = point_of(problem, named | {"sensitivity[t]": 0.9999, "specificity[t]": 0.9999})
    assert numpy_log_likelihood(problem, point) < -4000
    assert_programs_agree(problem, point)
    assert np.isfinite(timelines(problem.study, as_values(point), np.array([0]))).all()


@pytest.mark.parametrize(
    ("fixed", "tested", "positives"),
    [
        ({}, 5000, [0, 1500] * 10),
        ({"specificity": 1}, 5000, [0, 1] * 10),
        ({"persistence": 1}, 200, [0, 60] * 20),
    ],
)
def test_large_samples_of_animals_do_not_underflow(fixed, tested, positives):
    rows = [("A", month, "t", tested, count) for month, count in enumerate(positives)]
    problem = problem_of(BASE | {"priors": BASE["priors"] | fixed}, table(rows, by_animal=True))
    named = {"initial_prevalence": 0.3, "new_infection": 0.1, "persistence": 0.8}
    named |= {"sensitivity[t]": 0.9, "within_herd_prevalence": 0.3}
    named |= {"specificity[t]": fixed.get("specificity", 0.99)} | fixed
    assert_programs_agree(problem, point_of(problem, named))


def test_the_curves_leave_the_posterior_as_it_is():
    priors = {
        "specificity": {"bulk_milk": {"beta": [19, 1]}, "confirm": {"beta": [5000, 1]}},
        "persistence": {"logit_normal": {"mean": 2, "sd": 1}, "within": [0.5, 0.99]},
    }
    problem = simulated({"herds": 12, "risk_factors": KIND}, TWO_FACTORS, priors)
    program = sampling.program(problem, "stan")
    assert 0 < program.data["n_boxed"] < program.data["n_curved"]
    model = build(problem.settings.program_path("stan"), stan_data(problem.priors, program))
    size, rng = model.n_unconstrained, np.random.default_rng(1)

    def theta(points):
        # With so small a step, each chain's first draw is its starting point.
        return model.sample(
            chains=len(points), parallel_chains=1, inits=points, warmup=0, samples=1, refresh=0,
            adapt_engaged=False, step_size=1e-14, max_depth=1,
        )["theta"]  # fmt: skip

    gaps = []
    for point in rng.normal(0, 1, (4, size)):
        moved = theta(point + 1e-5 * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)]))
        jacobian = np.linalg.slogdet(moved[1 : size + 1] - moved[size + 1 :])[1]
        posterior = numpy_log_likelihood(problem, problem.priors.unpack(moved[0]))
        posterior += problem.priors.log_densities(moved[0]).sum()
        gaps.append(model.log_prob_grad(point)[0] - posterior - jacobian)
    assert np.ptp(gaps) < 1e-4


def test_a_risk_factor_without_effect_gives_the_plain_likelihood():
    risky = simulated({"herds": 30, "risk_factors": KIND}, TWO_FACTORS)
    plain = pose(settings_of(BASE), replace(risky.study, factors=(), exposure=None))
    point = sampling.start(plain, np.random.default_rng(1))
    effects = {"intercept": np.array(logit(point["new_infection"])), "coefficient": np.zeros(3)}
    expected = numpy_log_likelihood(plain, point)
    assert numpy_log_likelihood(risky, point | effects) == pytest.approx(expected)


def test_identical_histories_are_merged():
    rows = [(herd, month, "t", 1, int(herd == "C")) for herd in "ABCD" for month in (0, 4)]
    assert sorted(problem_of(BASE, table(rows)).study.histories.weights) == [1, 3]


def test_results_that_fixed_values_rule_out_are_named():
    rows = [("A", 0, "t", 1, 1), ("B", 0, "t", 1, 1), ("B", 0, "t", 1, 0)]
    with pytest.raises(InputError, match=r"results of B are impossible with sensitivity\[t\]"):
        problem_of(BASE | {"priors": {"sensitivity": 1, "specificity": 1}}, table(rows))
