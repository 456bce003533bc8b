import numpy as np
import pandas as pd
import pytest

from epilatent.errors import InputError
from epilatent.models.household_risk.model import MODEL
from epilatent.models.plans import load_config
from epilatent.models.problems import pose, prepare
from epilatent.simulation.studies import simulate_frames
from helpers import ROOT, as_peer, problem_of, settings_of, shared

RISK = {"model": "household_risk", "options": {"predictors": ["x", "z"]}}


def using(*predictors, **options):
    return RISK | {"options": {"predictors": list(predictors), **options}}


def prepared(analysis, data):
    return prepare(settings_of(analysis), {"data": data})


def test_rows_with_missing_values_are_dropped_and_counted(contacts):
    contacts = contacts.astype(object).assign(unused=None)
    for row, column in [(0, "outcome"), (0, "x"), (1, "household"), (2, "x"), (3, "x"), (4, "z")]:
        contacts.loc[row, column] = None
    found = prepared(RISK, contacts)
    assert [(step.rows, step.reason) for step in found.flow] == [
        (30, ""),
        (1, "no outcome"),
        (1, "no household"),
        (2, "no value of x"),
        (1, "no value of z"),
        (25, ""),
    ]
    assert found.study.households[:2] == ("H2", "H3")


def test_the_design_matrix_is_a_table(contacts):
    analysis = using("x", "z", "x:z", "row", categorical={"z": "red"})
    table = prepared(analysis, contacts.assign(row=contacts["x"] ** 2)).tables["design_matrix"]
    assert list(table) == [
        *("row", "household", "outcome"),
        *("x", "z=blue", "x:z=blue", "predictor[row]"),
    ]
    np.testing.assert_array_equal(table["x:z=blue"], contacts["x"] * (contacts["z"] == "blue"))


def test_household_ids_are_any_text():
    data = pd.DataFrame({"household": ["7", "007", "Ñuñoa 3", "7"], "outcome": [1, 0, 1, 0]})
    study = prepared(using(), data).study
    assert [study.households[place] for place in study.household] == list(data["household"])


def test_a_missing_household_column_is_pointed_out_unless_it_is_meant(contacts):
    lone = contacts.drop(columns="household")
    assert "taken as independent" in prepared(RISK, lone).warnings[0]
    meant = prepared(RISK | {"columns": {"household": None}}, contacts)
    assert not meant.warnings and not meant.study.households


@pytest.mark.parametrize(("household", "variance"), [("household", 12), (None, 10)])
def test_the_peers_default_priors_are_upmfits(household, variance, contacts):
    priors = problem_of(as_peer(RISK) | {"columns": {"household": household}}, contacts).priors
    assert priors.of("intercept")[0].b ** 2 == pytest.approx(variance)
    assert priors.of("coefficient")[1].b ** 2 == pytest.approx(10)
    assert priors.of("community_risk")[0].b ** -2 == pytest.approx(0.44)
    assert ("household_sd" in priors.positions) == bool(household)


@pytest.mark.parametrize(
    ("analysis", "message"),
    [
        (using("xx", "zz"), r"(?s)'xx'.*Did you mean 'x'.*'zz'"),
        (using("x", categorical=["q"]), r"options.categorical` names 'q'"),
        (using("Outcome"), "has a role under `columns`"),
        (using("x:z", "z:x"), "listed twice"),
        (using("x:"), "neither a column nor an interaction"),
        (using("x", "double", "one"), r"'double' is collinear with 'x'.*'one' is the same"),
        (using("empty"), r"no contact is left.*no value of empty \(30\)"),
        (using("id:id", categorical=["id"]), "841 coefficients"),
        (RISK | {"columns": {"household": "home"}}, "no column 'home'"),
        (RISK | {"columns": {"household": "outcome"}}, "both name 'outcome'"),
        (RISK | {"priors": {"coefficient": {"z=rde": 0}}}, "Did you mean 'z=red'"),
        (RISK | {"priors": {"sensitivity": 0.4, "specificity": 0.6}}, "no better than chance"),
        (RISK | {"priors": {"community_risk": 1}}, "everybody is infected"),
    ],
)
def test_bad_settings_are_named(analysis, message, contacts):
    data = contacts.assign(double=2 * contacts["x"], one=1, empty=None, id=range(30))
    with pytest.raises(InputError, match=message):
        problem_of(analysis, data)


def test_all_bad_cells_are_reported_together(contacts):
    contacts = contacts.astype(object)
    contacts.loc[3, "outcome"], contacts.loc[8, "x"] = "maybe", "1.2.3"
    with pytest.raises(InputError, match=r"(?s)(?=.*maybe)(?=.*1\.2\.3)"):
        prepared(RISK, contacts)


@pytest.mark.parametrize(
    ("analysis", "change", "message"),
    [
        (RISK, {}, None),
        (using("z") | {"columns": {"household": None}}, {}, "cannot separate the two sources"),
        (using("z") | {"columns": {"household": None}, "priors": {"community_risk": 0}}, {}, None),
        (RISK, {"outcome": 0}, "Every contact is negative"),
        (RISK, {"household": range(30)}, "No two contacts share"),
        (RISK, {"x": range(2000, 2030)}, None),
        (as_peer(RISK), {"x": range(2000, 2030)}, "values of x lie far from 0"),
        (RISK | {"priors": {"sensitivity": {"beta": [1, 1]}, "specificity": 0.9}}, {}, "chance"),
    ],
)
def test_warnings_before_sampling(analysis, change, message, contacts):
    warnings = MODEL.review(problem_of(analysis, contacts.assign(**change)))
    assert [message in warning for warning in warnings] == [True] * bool(message)


def test_only_the_same_contacts_are_compared(contacts):
    def fingerprint(analysis, data):
        return MODEL.units(problem_of(analysis, data)).fingerprint

    assert fingerprint(RISK, contacts) == fingerprint(using(), contacts)
    contacts.loc[5, "x"] = None
    assert fingerprint(RISK, contacts) != fingerprint(using(), contacts)


def test_the_example_is_what_its_config_simulates():
    plan = load_config(ROOT / "config/simulations/household_risk.yaml").plans["household_risk"]
    frame = simulate_frames(plan.settings, plan.seed)["data"]
    shipped = ROOT / "resources/household_risk_simulated.csv"
    assert frame.to_csv(index=False) == shipped.read_text()
    assert (len(frame), frame["household"].nunique()) == (1200, 300)
    assert (frame.groupby("household")["smear"].nunique() == 1).all()


@pytest.mark.parametrize("household", ["household", None])
@pytest.mark.parametrize("size", [14, 75])
def test_a_users_design_is_resized_and_reads_back(household, size, contacts, tmp_path):
    contacts.to_csv(tmp_path / "study.csv", index=False)
    truth = {"intercept": -1, "coefficient": 0.5, "household_sd": 1, "community_risk": 0.2}
    analysis = RISK | {"columns": {"household": household}, "truth": truth}
    settings = settings_of(analysis | {"data": tmp_path / "study.csv"})
    study = prepare(settings, simulate_frames(settings, 1, size)).study
    assert (len(study), study.matrix.names) == (size, ("x", "z=red"))
    assert study.sizes.max() == (4 if household else size)


@pytest.mark.parametrize(
    ("analysis", "message"),
    [
        (RISK | {"design": {"contacts": 50}}, "cannot fill 108 households"),
        (using("z", categorical=["z"]) | {"design": {}}, "share of each level"),
        (using("age") | {"design": {"covariates": {"agee": {}}}}, "Did you mean 'age'"),
    ],
)
def test_bad_designs_are_named(analysis, message):
    with pytest.raises(InputError, match=message):
        simulate_frames(settings_of(analysis), 1)


def test_statistics_by_hand():
    data = pd.DataFrame(
        {"household": list("AAABBC"), "z": list("ppqqqq"), "outcome": [1, 1, 1, 0, 1, 0]}
    )
    problem = problem_of(using("z"), data)
    assert MODEL.statistics(problem, problem.study) == {
        "positive contacts": 4,
        "households with no positive contacts": 1,
        "households with 1 positive contact": 1,
        "households with 2 positive contacts": 0,
        "households with 3 positive contacts": 1,
        "households of two or more with every contact positive": 1,
        "pairs of housemates both positive": 3,
        "positives with z = p": 2,
        "positives with z = q": 2,
    }


def test_the_reproduction_reads_the_r_file_as_its_csv_twin(monkeypatch):
    twin = pd.read_csv(shared("data/upmdata.csv"))
    monkeypatch.chdir(ROOT)
    for plan in load_config(ROOT / "config/reproductions/upmdata.yaml").plans.values():
        study, same = prepare(plan.settings).study, prepare(plan.settings, {"data": twin}).study
        assert MODEL.review(pose(plan.settings, study)) == []
        assert study.households == same.households
        np.testing.assert_allclose(study.terms, same.terms)
        np.testing.assert_array_equal(study.positive, same.positive)
