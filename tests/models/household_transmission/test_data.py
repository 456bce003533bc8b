"""Real files: each stated rule, and each fault that a user can mend."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest

from epilatent.errors import InputError
from epilatent.inference.fitting import fit_problem
from epilatent.models.household_transmission.model import MODEL
from epilatent.models.plans import load_config
from epilatent.models.problems import pose, prepare
from epilatent.simulation.studies import simulate_frames
from helpers import ROOT, fit_of, problem_of, reference, settings_of, shared

PLAIN = {"model": "household_transmission"}
EXAMPLE = ROOT / "resources/household_transmission_simulated.csv"
HEADER = "household,member,infected,onset,end"
SOUND = "A,0,1,10,20 A,1,1,13,20 A,2,0,,20"


def table(rows, header=HEADER):
    return pd.read_csv(StringIO("\n".join([header, *rows.split()])), dtype=str)


def prepared(rows, header=HEADER, **written):
    return prepare(settings_of(PLAIN | written), {"data": table(rows, header)})


def flow(found):
    return [(step.step, step.rows, step.reason) for step in found.flow]


def shipped(name):
    return next(iter(load_config(ROOT / "config" / name).plans.values()))


@pytest.mark.parametrize(
    ("rows", "dropped", "reason"),
    [
        ("B,1,1,3,9 B,2,0,,9", 2, "household with no index case"),
        ("B,0,0,3,9 B,1,0,,9", 2, "household whose index case is recorded as uninfected"),
        ("B,0,1,,9 B,1,0,,9", 2, "household whose index case has no onset"),
        ("A,3,,12,20", 1, "contact of unknown infection status"),
        ("A,3,0,,10", 1, "contact with no follow-up after the index case's onset"),
    ],
)
def test_unusable_rows_are_counted(rows, dropped, reason):
    assert flow(prepared(f"{SOUND} {rows}")) == [
        ("read", 3 + dropped, ""),
        ("dropped", dropped, reason),
        ("used", 3, ""),
    ]


def test_co_primary_cases_and_late_onsets_are_kept_and_counted():
    found = prepared(f"{SOUND} A,3,1,10,20 A,4,1,8, A,5,1,16,15 A,6,0,12,20")
    study = found.study
    assert set(study.member[study.co_primary]) == {"3", "4"}
    assert set(study.member[study.secondary]) == {"1"}
    assert set(study.member[study.infectious]) == {"0", "1", "3", "4", "5"}
    assert "2 co-primary cases" in found.flow[-1].reason
    assert "1 contact with onset after the end" in found.flow[-1].reason
    assert "The onset given for 1 uninfected person was ignored." in found.notes


def test_size_counts_everyone_and_a_disagreement_is_reported():
    assert prepared(f"{SOUND} A,3,,,20").study.size.tolist() == [4]
    found = prepared("A,0,1,1,9,5 A,1,0,,9,5 B,0,1,1,9,1 B,1,0,,9,1", HEADER + ",size")
    assert found.study.size.tolist() == [5, 2]
    assert "2 households: A and B" in found.warnings[0]


def test_follow_up_days_stand_in_for_an_end():
    options = {"follow_up_days": 4}
    assert prepared(f"{SOUND} A,3,0,,", options=options).study.end.tolist() == [0, 10, 4, 10]
    without = prepared("A,0,1,3 A,1,0,", "household,member,infected,onset", options=options)
    assert without.study.end.tolist() == [0, 4]
    with pytest.raises(InputError, match=r"(?s)no column .end.*options.follow_up_days"):
        prepared("A,0,1,3 A,1,0,", "household,member,infected,onset")


def test_an_index_column_serves_when_members_count_from_one():
    found = prepared("A,1,0,,9,no A,2,1,3,9,yes", HEADER + ",index")
    assert found.study.member.tolist() == ["2", "1"]


def test_a_missing_number_takes_its_household_out_only_if_it_is_needed():
    rows = "A,0,1,1,9,2 A,1,0,,9, B,0,1,1,9,3 B,1,1,4,9, C,0,1,1,9,4 C,1,0,,9,"
    found = prepared(rows, HEADER + ",load", options={"infectivity": "load"})
    assert flow(found)[1] == ("dropped", 2, "household with a missing number in load")
    assert "options.categorical" in found.warnings[0]


def test_all_faults_of_a_file_come_together():
    with pytest.raises(InputError) as raised:
        prepared(f"{SOUND} A,2,0,,20 A,3,maybe,,20 A,5,0,, A,6,1,2.5,20 ,1,0,,20")
    for words in ["more than once", "maybe", "needs an end", "2.5", "is needed"]:
        assert words in str(raised.value)


@pytest.mark.parametrize(
    ("rows", "written", "message"),
    [
        ("A,1,1,3,9 A,2,0,,9", {}, "no contact is left.*no index case"),
        (" ".join(f"A,{n},1,{n},200" for n in range(101)), {}, "more than 100 rows"),
        ("A,0,1,1,9 A,1,0,,99999", {}, "more than 3,650 days"),
        (SOUND, {"options": {"susceptibility": "ned"}}, "no column .ned.*options.susceptibility"),
        (SOUND, {"options": {"susceptibility": "household"}}, "same in every row"),
        (SOUND, {"options": {"serial_interval": "estimated"}}, "Did you mean 'estimate'"),
        (SOUND, {"options": {"serial_interval": [0.5, -0.1]}}, "none negative"),
        (SOUND, {"options": {"serial_interval": []}}, "not all 0"),
        (SOUND, {"columns": {"index": "infected"}}, "several index cases"),
        (SOUND, {"priors": {"household_rate": -1}}, "impossible"),
        (f"{SOUND} B,0,1,1,20 B,1,1,15,20", {"priors": {"community_rate": 0}}, "them: 'B'"),
    ],
)
def test_faults_are_named(rows, written, message):
    with pytest.raises(InputError, match=message):
        problem_of(PLAIN | written, table(rows))


def test_past_the_limit_stan_names_the_household_and_points_to_jags():
    frame = table(f"{SOUND} B,0,1,0,14 " + " ".join(f"B,{n},1,,14" for n in range(1, 5)))
    with pytest.raises(InputError, match=r"30,000 ways.*38,416.*'B'.*engine: jags"):
        problem_of(PLAIN, frame)
    assert (
        "too many missing values" in MODEL.review(problem_of(PLAIN | {"engine": "jags"}, frame))[0]
    )


def test_settings_without_effect_are_pointed_out():
    priors = {"size_exponent": {"uniform": [0, 1]}}
    written = PLAIN | {"options": {"serial_interval": [1, 2]}, "priors": priors}
    warnings = " ".join(MODEL.review(problem_of(written, table(SOUND))))
    assert "of one size" in warnings


def test_a_messy_twin_gives_the_same_summary(tmp_path):
    clean = pd.read_csv(EXAMPLE).query("household <= 120")
    messy = clean.sample(frac=1, random_state=1).drop(columns="member")
    messy["Primary"] = np.where(clean["member"][messy.index] == 0, "Yes", "no ")
    messy["household"] = [f"Hôme {999 - number}" for number in messy["household"]]
    messy["infected"] = messy["infected"].map({1: "pos", 0: "NEG"})
    for column in ("onset", "end"):
        days = pd.Timestamp("2023-11-20") + pd.to_timedelta(messy[column], unit="D")
        messy[column] = days.dt.strftime("%d/%m/%Y")
    messy.columns = messy.columns.str.upper()
    path = tmp_path / "my study.csv"
    messy.to_csv(path, sep=";", index=False, na_rep="n/a", encoding="cp1252", lineterminator="\r\n")
    written = PLAIN | {"options": {"infectivity": "sex", "susceptibility": "age"}}
    twin = fit_of(written | {"data": path, "columns": {"index": "primary"}})
    pd.testing.assert_frame_equal(twin.summary, fit_of(written, clean).summary, check_exact=True)


def test_cells_of_a_grid_have_the_same_units():
    fingerprints = {
        MODEL.units(problem_of(PLAIN | {"data": EXAMPLE, "options": options})).fingerprint
        for options in [{}, {"susceptibility": "age"}, {"infectivity": ["sex", "age:sex"]}]
    }
    assert len(fingerprints) == 1


def test_the_example_is_what_its_config_simulates():
    plan = shipped("simulations/household_transmission.yaml")
    frame = simulate_frames(plan.settings, plan.seed)["data"]
    assert frame.to_csv(index=False, lineterminator="\n") == EXAMPLE.read_text()


def test_a_simulation_on_dated_data_reads_back():
    rows = "A,0,1,2024-01-30,2024-02-09 A,1,1,2024-01-29, A,2,0,,2024-02-05"
    priors = {"community_rate": 0.05, "household_rate": 0.5}
    problem = problem_of(PLAIN | {"priors": priors}, table(rows))
    rng = np.random.default_rng(1)
    problem = pose(problem.settings, MODEL.simulator.resize(problem.study, 30, rng))
    study = MODEL.simulator.simulate(problem, problem.priors.draw(rng), rng)
    again = prepare(problem.settings, MODEL.simulator.frames(pose(problem.settings, study))).study
    assert again.dated
    np.testing.assert_array_equal(again.onset, study.onset)
    np.testing.assert_array_equal(again.end, study.end)


def test_reference_attack_rates_straight_from_the_r_file(monkeypatch):
    shared("data/inputdata.rda")
    monkeypatch.chdir(ROOT)
    found = prepare(shipped("reproductions/inputdata.yaml").settings).tables["attack_rates"]
    expected = pd.DataFrame(reference("household_transmission")["attack_rates_wilson"])
    found = found.set_index("stratum").loc[expected.pop("stratum")]
    np.testing.assert_allclose(found[expected.columns], expected, rtol=5e-5)


def uk_study(monkeypatch):
    shared("data/uk_covid_hart2022.csv")
    monkeypatch.chdir(ROOT)
    settings = shipped("reproductions/uk_covid_hart2022.yaml").settings
    return settings, prepare(settings)


def test_every_uk_row_is_accounted_for(monkeypatch):
    _, found = uk_study(monkeypatch)
    assert [step[:2] for step in flow(found)] == [("read", 603), ("dropped", 34), ("used", 569)]
    assert (found.study.co_primary.sum(), found.study.lacks_onset.sum()) == (47, 28)


@pytest.mark.validation
def test_the_uk_study_converges(monkeypatch):
    settings, found = uk_study(monkeypatch)
    assert fit_problem(pose(settings, found.study), "stan", 1).record.diagnostics.converged
