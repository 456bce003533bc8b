"""The simulator, the follow-ups that it finds in real data, and the shipped example."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml

from epilatent.errors import InputError
from epilatent.models.herd_freedom.data.follow_up import FollowUp, infer_schedule
from epilatent.models.herd_freedom.simulate import SIMULATOR
from epilatent.models.herd_freedom.statistics import statistics
from epilatent.models.problems import prepare
from epilatent.simulation.studies import lay_out, simulate_frames, true_problem
from helpers import ROOT, numpy_log_likelihood, settings_of

TRUTH = {"initial_prevalence": 0.3, "new_infection": 0.05, "persistence": 0.9}
TRUTH |= {"sensitivity": 0.9, "specificity": 0.95, "within_herd_prevalence": 0.3}
TRUTH |= {"intercept": -3, "coefficient": 0.2}
FACTORS = {"bought": {"data": "unread", "lags": [1, 3]}, "kind": {}, "nearby": {"lags": 0}}
DRAWN = {
    "kind": {"value": {"levels": {"beef": 0.5, "dairy": 0.5}, "shared": True}},
    "nearby": {"chance": 0.3, "value": {"mean": 1}},
}


def world(design, follow_ups=None, **options):
    """A simulated study, as the problem whose fixed parameters are the truth."""
    analysis = {"model": "herd_freedom", "design": design, "truth": TRUTH, "options": options}
    stated, rng = settings_of(analysis), np.random.default_rng(1)
    study = lay_out(stated, None, None, rng)
    if follow_ups is not None:
        study = replace(study, schedule=replace(study.schedule, follow_ups=follow_ups))
    problem = true_problem(stated, study)
    truth = problem.priors.draw(rng)
    return replace(problem, study=SIMULATOR.simulate(problem, truth, rng)), truth


def test_the_shipped_example_comes_from_its_config():
    config = yaml.safe_load((ROOT / "config/simulations/herd_freedom.yaml").read_text())
    stated = settings_of(config["analyses"]["herd_freedom"])
    frames = simulate_frames(stated, config["seed"])
    assert frames.keys() == stated.files().keys()
    for key, path in stated.files().items():
        assert frames[key].to_csv(index=False, lineterminator="\n") == (ROOT / path).read_text()


def test_each_positive_is_confirmed_a_month_later_and_nothing_else_is():
    study = world({"herds": 200})[0].study
    records, routine = study.records, study.records.test == study.tests.index("bulk_milk")
    due = records.take(routine & (records.positives > 0) & (records.month < study.months - 1))
    made = records.take(~routine)
    assert (made.herd.tolist(), made.month.tolist()) == (
        due.herd.tolist(),
        (due.month + 1).tolist(),
    )


def test_the_score_of_simulated_data_has_mean_zero():
    # It would not, if the simulator and the likelihood differed, or the follow-ups were not
    # ignorable. The curvature gives each score's standard deviation.
    problem, truth = world({"herds": 3000, "animals": 3}, risk_factors={"bought": {"lags": [1, 2]}})
    theta = problem.priors.pack(truth)
    centre = numpy_log_likelihood(problem, truth)
    for step in 1e-3 * np.eye(len(theta)):
        up, down = (
            numpy_log_likelihood(problem, problem.priors.unpack(theta + sign * step))
            for sign in (1, -1)
        )
        assert abs(up - down) / 2 < 4 * np.sqrt(2 * centre - up - down)


ONE = np.ones(1, dtype=int)


@pytest.mark.parametrize(
    ("interval", "rules"),
    [
        (6, []),
        (1, []),
        (1, [(0, True, 1, 1, 1.0)]),
        (6, [(0, True, 1, 0, 0.8)]),
        (6, [(0, True, 1, 1, 0.6), (0, True, 1, 2, 0.3)]),
        (12, [(0, True, 0, 1, 0.9)]),
        (12, [(0, True, 1, 1, 1.0), (1, False, 1, 2, 0.7)]),
    ],
)
def test_follow_ups_are_found_in_the_records(interval, rules):
    design = {"herds": 1000, "months": 36, "interval": interval}
    study = world(design, tuple(FollowUp(*rule, ONE) for rule in rules))[0].study
    schedule = infer_schedule(study.records, len(study.tests), study.months)
    found = [(r.after, r.after_routine, r.test, r.delay, r.share) for r in schedule.follow_ups]
    assert [rule[:4] for rule in found] == [rule[:4] for rule in rules]
    assert [rule[4] for rule in found] == pytest.approx([rule[4] for rule in rules], abs=0.06)
    assert len(schedule.routine) == len(study.schedule.routine)


@pytest.mark.parametrize("animals", [None, 10])
def test_files_read_back_as_the_same_study(animals):
    design = {"herds": 40, "animals": animals, "late_entry": 0.3, "risk_factors": DRAWN}
    problem, truth = world(design, risk_factors=FACTORS)
    again = replace(problem, study=prepare(problem.settings, SIMULATOR.frames(problem)).study)
    assert again.study.terms == ("bought", "kind=dairy", "nearby")
    assert numpy_log_likelihood(again, truth) == pytest.approx(numpy_log_likelihood(problem, truth))
    assert statistics(again, again.study) == statistics(problem, problem.study)


@pytest.mark.parametrize("size", [25, 130])
def test_real_data_are_resized_with_their_risk_factors(size):
    problem, truth = world({"herds": 40, "risk_factors": DRAWN}, risk_factors=FACTORS)
    own, rng = prepare(problem.settings, SIMULATOR.frames(problem)).study, np.random.default_rng(2)
    resized = replace(problem, study=SIMULATOR.resize(own, size, rng))
    resized = replace(resized, study=SIMULATOR.simulate(resized, truth, rng))
    again = replace(problem, study=prepare(problem.settings, SIMULATOR.frames(resized)).study)
    assert len(again.study.herds) == size
    assert numpy_log_likelihood(again, truth) == pytest.approx(numpy_log_likelihood(resized, truth))


def test_runs_and_switches_by_hand():
    results = {"A": "0101", "B": "1111110", "C": "00", "D": "1"}
    rows = [
        (herd, f"2020-{month + 1:02}-01", int(result))
        for herd, series in results.items()
        for month, result in enumerate(series)
    ]
    frame = pd.DataFrame(rows, columns=["herd", "date", "result"])
    found = statistics(None, prepare(settings_of({"model": "herd_freedom"}), {"data": frame}).study)
    expected = {
        "test: positive results": 9,
        "switches from negative to positive": 2,
        "switches from positive to negative": 2,
        "lone positives between negatives": 1,
        "lone negatives between positives": 1,
        "runs of 6 or more positives": 1,
        "herds never positive": 1,
        "herds always positive": 1,
        "herds with 3 or more switches": 1,
    }
    assert {name: found[name] for name in expected} == expected


def test_a_design_must_agree_with_the_options():
    with pytest.raises(InputError, match=r"not under options\.risk_factors"):
        world({"risk_factors": DRAWN})
    with pytest.raises(InputError, match="constant for a herd"):
        world({"risk_factors": {"kind": DRAWN["kind"]}}, risk_factors={"kind": {"lags": 1}})
