"""The merged likelihood, both programs and the reconstruction, against a day-by-day sum."""

from collections import Counter
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm, weibull_min

from epilatent.arrays import as_values
from epilatent.inference.engines.stan import build
from epilatent.inference.engines.stan_io import stan_data
from epilatent.inference.fitting import fit_problem
from epilatent.models.household_transmission import serial_interval
from epilatent.models.household_transmission.completions import choices_of
from epilatent.models.household_transmission.model import MODEL
from helpers import (
    numpy_log_likelihood,
    point_of,
    problem_of,
    program_log_likelihood,
    reference,
    shared,
)

TRUTH = {
    "community_rate": 0.02,
    "household_rate": 0.4,
    "size_exponent": 0.6,
    "infectivity[sex=m]": 0.5,
    "infectivity[age=young]": -0.3,
    "susceptibility[age=old]": -0.6,
    "susceptibility[age=young]": 0.4,
    "susceptibility[dose]": 0.2,
    "susceptibility[job=b]": 0.7,
    "infectivity[age=old]": 0.2,
}
WEIGHTS = [0.2, 0.5, 0.0, 0.3]
WEIBULL = {"si_shape": 1.7, "si_scale": 2.8}
LEVELS = {"sex": ["f", "m"], "age": ["mid", "old", "young"], "job": ["a", "b"]}


def analysis(estimate=False, **priors):
    options = {"infectivity": ["sex", "age"], "susceptibility": ["age", "dose", "job"]}
    options |= {"serial_interval": "estimate" if estimate else WEIGHTS, "serial_interval_days": 5}
    priors = TRUTH | WEIBULL | priors if estimate else TRUTH | priors
    return {"model": "household_transmission", "options": options, "priors": priors}


def households(seed, gaps=0.15):
    """Co-primary cases, late onsets, own ends and missing values, after two plain households."""
    rng = np.random.default_rng(seed)
    rows = []
    for household in range(6):
        plain = household < 2
        for member in range(7 if plain else rng.integers(1, 5)):
            infected = member == 0 or plain or rng.random() < 0.6
            onset = 0 if member == 0 else rng.integers(1, 4) if plain else rng.integers(-3, 7)
            row = {"household": household, "member": member, "infected": int(infected)}
            row |= {"onset": onset if infected else None, "end": rng.integers(3, 6)}
            row |= {name: levels[member % len(levels)] for name, levels in LEVELS.items()}
            row["dose"] = round(rng.normal(), 2)
            for name in ["onset"] * bool(member) + list(LEVELS):
                if not plain and rng.random() < gaps:
                    row[name] = None
            rows.append(row)
    return pd.DataFrame(rows, dtype=object)


def ways(people, weights, individual=None):
    """Each way to fill in one household: its people, its probability, and each case's hazards."""
    blanks = [
        (i, name, LEVELS.get(name) or range(1, person["end"] + 1))
        for i, person in enumerate(people)
        for name in [*LEVELS, *["onset"] * person["infected"]]
        if person[name] is None
    ]
    for chosen in product(*(values for *_, values in blanks)):
        filled, probability, shares = [dict(person) for person in people], 1.0, {}
        for (i, name, values), value in zip(blanks, chosen, strict=True):
            filled[i][name] = value
            probability /= len(values) if name in LEVELS else 1
        for i, contact in enumerate(filled):
            if contact["infected"] and contact["onset"] <= 0:
                continue
            for day in range(1, contact["end"] + 1):
                parts = hazards(filled, i, day, weights, individual or {})
                if day == contact["onset"]:
                    probability *= 1 - np.exp(-sum(parts.values()))
                    shares[i] = {j: part / sum(parts.values()) for j, part in parts.items()}
                    break
                probability *= np.exp(-sum(parts.values()))
        yield filled, probability, shares


def hazards(people, i, day, weights, individual):
    def relative(kind, person):
        log = sum(TRUTH.get(f"{kind}[{name}={person[name]}]", 0) for name in LEVELS)
        return np.exp(log + TRUTH.get(f"{kind}[dose]", 0) * person["dose"])

    parts = {"": TRUTH["community_rate"]}
    rate = TRUTH["household_rate"] / (len(people) - 1) ** TRUTH["size_exponent"]
    for j, case in enumerate(people):
        if j != i and case["infected"] and 1 <= day - case["onset"] <= len(weights):
            own = relative("infectivity", case) * np.exp(individual.get(j, 0))
            parts[str(j)] = rate * own * weights[day - case["onset"] - 1]
    return {j: part * relative("susceptibility", people[i]) for j, part in parts.items()}


def by_household(frame):
    return {str(id_): rows.to_dict("records") for id_, rows in frame.groupby("household")}


def plain_log_likelihood(frame, estimate=False):
    cdf = weibull_min(WEIBULL["si_shape"], scale=WEIBULL["si_scale"]).cdf
    weights = np.diff(cdf(np.arange(1, 7))) if estimate else WEIGHTS
    return sum(
        np.log(sum(probability for _, probability, _ in ways(people, weights)))
        for people in by_household(frame).values()
    )


def test_likelihood_by_hand():
    frame = pd.DataFrame({"household": 1, "member": [0, 1, 2], "infected": [1, 1, 0]})
    frame = frame.assign(onset=[10, 12, None], end=13)
    written = {"model": "household_transmission", "options": {"serial_interval": [0.6, 0.4]}}
    problem = problem_of(written, frame)
    point = point_of(problem, {"community_rate": 0.01, "household_rate": 0.5})
    # Member 1 escapes day 1 and falls ill on day 2. Member 2 escapes three days, all of the
    # index case's serial interval and the first day of member 1's.
    expected = -(0.01 + 0.3) + np.log(1 - np.exp(-(0.01 + 0.2))) - (0.03 + 0.5 + 0.3)
    assert numpy_log_likelihood(problem, point) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("engine", ["numpy", "stan", "jags"])
def test_reference_log_likelihoods(engine):
    known = reference("household_transmission")
    assert list(serial_interval.INFLUENZA) == known["influenza_serial_interval"][:7]
    for case in known["log_likelihood"]:
        interval = "estimate" if "si_shape" in case["parameters"] else "influenza"
        written = {
            "model": "household_transmission",
            "data": shared("data/inputdata.csv"),
            "columns": {"household": "hhID", "infected": "inf"},
            "options": {"infectivity": "sex", "susceptibility": "age", "serial_interval": interval}
            | {"categorical": ["age", "sex"]},
            "priors": case["parameters"],
        }
        problem = problem_of(written)
        point = point_of(problem, {})
        if engine == "numpy":
            found = numpy_log_likelihood(problem, point)
        else:
            found = program_log_likelihood(problem, point, engine)
        assert found == pytest.approx(case["log_likelihood"], abs=1e-6)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.integers(0, 2**31), st.booleans())
def test_numpy_and_stan_hold_the_day_by_day_sum(seed, estimate):
    frame = households(seed)
    problem = problem_of(analysis(estimate), frame)
    point, expected = point_of(problem, {}), plain_log_likelihood(frame, estimate)
    assert numpy_log_likelihood(problem, point) == pytest.approx(expected, abs=1e-9)
    # Stan leaves out the constant prior weight of the cases' missing categories.
    constant = np.log(choices_of(problem.study).variants).sum()
    found = program_log_likelihood(problem, point, "stan") - constant
    assert found == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("estimate", [False, True])
def test_jags_holds_the_day_by_day_sum(estimate):
    frame = households(3, gaps=0)
    problem = problem_of(analysis(estimate), frame)
    found = program_log_likelihood(problem, point_of(problem, {}), "jags")
    assert found == pytest.approx(plain_log_likelihood(frame, estimate), abs=1e-9)


def test_stan_gives_each_case_their_own_infectivity():
    frame = households(4).query("household == 0")
    problem = problem_of(analysis(infectivity_sd=0.8), frame)
    data = stan_data(problem.priors, MODEL.program(problem, "stan"))
    model = build(problem.settings.program_path("stan"), data)
    gaps = []
    for standard in np.random.default_rng(1).normal(size=(3, 7)):
        individual = dict(zip(map(int, problem.study.member), 0.8 * standard, strict=True))
        ((_, probability, _),) = ways(by_household(frame)["0"], WEIGHTS, individual)
        expected = np.log(probability) + norm.logpdf(standard).sum()
        gaps.append(model.log_prob_grad(standard)[0] - expected)
    assert np.ptp(gaps) < 1e-9


@pytest.mark.parametrize("sd", [0.5, 1.5])
def test_individual_effects_are_integrated_out(sd):
    frame = pd.DataFrame({"household": 1, "member": [0, 1, 2], "infected": [1, 1, 0]})
    frame = frame.assign(onset=[0, 1, None], end=2)
    written = {"model": "household_transmission", "options": {"serial_interval": [1]}}
    priors = {"community_rate": 0.01, "household_rate": 0.2, "infectivity_sd": sd}
    problem = problem_of(written | {"priors": priors}, frame)

    def escape(rate):
        return norm.expect(lambda z: np.exp(-rate * np.exp(sd * z)), lb=-9, ub=9)

    exact = (escape(0.2) - np.exp(-0.01) * escape(0.4)) * escape(0.2) * np.exp(-0.02)
    found = numpy_log_likelihood(problem, point_of(problem, {}))
    assert found == pytest.approx(np.log(exact), abs=0.01)


@pytest.mark.parametrize("seed", [2, 5, 11])
def test_sources_and_missing_values_follow_bayes_rule(seed):
    frame = households(seed, gaps=0.25)
    tables = MODEL.tables(fit_problem(problem_of(analysis(), frame), "stan", 1))
    sources, missing = Counter(), Counter()
    for id_, people in by_household(frame).items():
        every = list(ways(people, WEIGHTS))
        total = sum(probability for _, probability, _ in every)
        for filled, probability, shares in every:
            for i, person in enumerate(people):
                for j, share in shares.get(i, {}).items():
                    sources[id_, str(i), j] += probability / total * share
                for name in [*LEVELS, "onset"]:
                    if person[name] is None and filled[i][name] is not None:
                        missing[id_, str(i), name, str(filled[i][name])] += probability / total
    found = tables["sources"].set_index(["household", "member", "source_member"])
    assert found["probability"].to_dict() == pytest.approx(dict(+sources), abs=1e-9)
    found = tables["missing_values"].assign(column=lambda t: t["column"].str.split().str[0])
    found = found.set_index(["household", "member", "column", "value"])
    assert found["probability"].to_dict() == pytest.approx(dict(missing), abs=1e-9)


def test_the_simulator_draws_outcomes_as_often_as_the_likelihood_says():
    rows = [(0, 1, 0, "m", "mid"), (1, 1, -1, "f", "old"), (2, 0, None, None, "young")]
    rows.append((3, 0, None, "f", None))
    frame = pd.DataFrame(rows, columns=["member", "infected", "onset", "sex", "age"])
    frame = frame.assign(household="x", end=[3, 3, 3, 2], job="a", dose=0.5)
    problem = problem_of(analysis(), pd.concat([households(1, 0), frame]))
    point, copies = point_of(problem, {}), 40_000
    many = problem.study.select(np.full(copies, list(problem.study.ids).index("x")))
    study = MODEL.simulator.simulate(replace(problem, study=many), point, np.random.default_rng(1))
    simulated = replace(problem, study=study)
    probability = np.exp(MODEL.log_likelihood(simulated, as_values(point), slice(0, None))[0])
    assert probability.sum() == pytest.approx(1)
    expected = copies * probability
    assert (np.abs(MODEL.units(simulated).weights - expected) < 4 * np.sqrt(expected)).all()


def test_survival_collapses_however_many_households_there_are():
    written = {"model": "household_transmission", "options": {"susceptibility": "age"}}
    problem = problem_of(written, households(1, 0))
    many = MODEL.simulator.resize(problem.study, 6_000, np.random.default_rng(1))
    small, large = (
        MODEL.program(replace(problem, study=s), "stan").data for s in (problem.study, many)
    )
    assert large["n_routes"] == small["n_routes"] == 6
    np.testing.assert_allclose(large["onset_count"], 1000 * small["onset_count"])
