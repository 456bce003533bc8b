"""Reading each layout, and what is said before sampling."""

import numpy as np
import pandas as pd
import pytest

from epilatent.errors import InputError
from epilatent.models.latent_class.model import MODEL
from epilatent.models.latent_class.priors.identifiability import degrees_of_freedom
from epilatent.models.problems import pose, prepare
from epilatent.simulation.studies import simulate_frames
from helpers import fit_of, problem_of, settings_of, shared

TWO = {"model": "latent_class", "columns": {"tests": ["a", "b"]}}
CROSSED = pd.DataFrame({"n11": [38], "n10": [87], "n01": [2], "n00": [35]})
PATTERNS = pd.DataFrame({"a": [0, 1, 0, 1], "b": [0, 0, 1, 1], "count": [35, 87, 2, 38]})
SUBJECTS = PATTERNS.loc[PATTERNS.index.repeat(PATTERNS["count"]), ["a", "b"]]


def prepared(frame, **settings):
    return prepare(settings_of(TWO | settings), {"data": frame})


@pytest.mark.parametrize("frame", [CROSSED, CROSSED.iloc[:, ::-1], PATTERNS, SUBJECTS])
def test_every_layout_gives_the_same_study(frame):
    study = prepared(frame).study
    assert study.results.tolist() == [[1, 1], [1, 0], [0, 1], [0, 0]]
    assert study.counts.tolist() == [38, 87, 2, 35]


def test_a_cross_tabulation_in_whitespace_separated_text(tmp_path):
    (tmp_path / "counts.txt").write_text("n11  n10 n01 n00\n 38   87   2  35\n")
    study = problem_of(TWO | {"data": tmp_path / "counts.txt"}).study
    assert study.counts.tolist() == [38, 87, 2, 35]


def test_a_messy_file_gives_the_same_summary_as_its_clean_twin(tmp_path):
    clean = "population,a,b,count\nNorth,1,1,14\nNorth,1,0,4\nNorth,0,0,528\nNorth,1,,3\n"
    clean += "Süd,1,1,887\nSüd,1,0,31\nSüd,0,1,37\nSüd,0,0,367\n"
    messy = (
        "Skin tests\r\n\r\n POPULATION ;A ; b;Count\r\nSüd;neg;NEG;367,0\r\nSüd ;pos;pos;800\r\n"
    )
    messy += "North;Positive;n/a;3\r\n;;;\r\nSüd;pos;pos;87\r\nSüd;pos;neg;31\r\nSüd;neg;pos;37\r\n"
    messy += "North;pos;pos;14\r\nnorth;pos;neg;4\r\nNorth;neg;neg;528\r\nNorth;neg;pos;0\r\n"
    (tmp_path / "clean.csv").write_text(clean, encoding="utf-8")
    (tmp_path / "messy.csv").write_bytes(messy.encode("cp1252"))
    quick = TWO | {"sampling": {"draws": 500}}
    fits = [fit_of(quick | {"data": tmp_path / name}) for name in ("clean.csv", "messy.csv")]
    pd.testing.assert_frame_equal(fits[0].summary, fits[1].summary, check_exact=True)


def test_a_count_beside_many_repeated_patterns_is_asked_about():
    stacked = pd.concat([PATTERNS, PATTERNS.assign(count=[5, 9, 1, 4])])
    with pytest.raises(InputError, match="`count: count`"):
        prepared(stacked)


def test_only_a_row_with_no_result_is_dropped():
    found = prepared(
        pd.DataFrame({"a": [1, 0, None, None, 1], "b": [1, None, 0, None, 1], "id": range(5)})
    )
    assert [(step.step, step.rows) for step in found.flow] == [
        ("read", 5),
        ("dropped", 1),
        ("used", 4),
    ]
    assert any("2 subjects lacked some results" in note for note in found.notes)


def test_results_coded_1_and_2_are_never_guessed():
    analysis = {"model": "latent_class", "columns": {"tests": list("ABCDEFG")}}
    with pytest.raises(InputError, match=r"read: \{recode: \{A: .*<choose .*, B:"):
        problem_of(analysis | {"data": shared("data/carcinoma_polca_1_2_coded.csv")})


@pytest.mark.parametrize(
    ("frame", "settings", "message"),
    [
        (PATTERNS, {"columns": {}}, "list the columns that hold test results"),
        (PATTERNS, {"columns": {"tests": ["a", "bb"]}}, "no column 'bb'"),
        (PATTERNS, {"columns": {"tests": ["a", "A"]}}, "listed twice"),
        (PATTERNS, {"columns": {"tests": ["a", "b"], "count": "b"}}, "has another role"),
        (PATTERNS, {"columns": {"tests": list(map(str, range(31)))}}, "limit of 30"),
        (PATTERNS.rename(columns={"count": "Freq"}), {}, "`count: Freq`"),
        (PATTERNS.assign(count=0), {}, "no subject is left"),
        (PATTERNS.assign(count=10**9), {}, "past the limit"),
        (PATTERNS.assign(count=[1, -2, 3, 4], a=[0, 1, 0, "maybe"]), {}, "(?s)(?=.*-2)(?=.*maybe)"),
        (CROSSED.drop(columns="n01"), {}, "no column n01"),
        (CROSSED, {"columns": {"tests": ["a", "b", "c"]}}, "one digit for each of the 3 tests"),
        (pd.concat([CROSSED, CROSSED, 2 * CROSSED]), {}, "totals row"),
        (PATTERNS, {"options": {"dependence": "covariance", "pairs": ["a", "c"]}}, "no test 'c'"),
        (PATTERNS, {"options": {"dependence": "covariance", "pairs": ["a", "a"]}}, "twice"),
        (
            PATTERNS.assign(c=1),
            {"columns": {"tests": ["a", "b", "c"]}, "options": {"dependence": "covariance"}},
            "say which of them covary",
        ),
        (
            PATTERNS,
            {"columns": {"tests": "a"}, "options": {"dependence": "random_effect"}},
            "needs two tests",
        ),
        (PATTERNS, {"priors": {"covariance_infected": 0.02}}, "Give dependence_infected instead"),
    ],
)
def test_bad_input_is_named(frame, settings, message):
    with pytest.raises(InputError, match=message):
        problem_of(TWO | settings, frame)


def test_too_large_a_group_of_pairs_is_refused():
    tests = list("abcdefghi")
    options = {"dependence": "covariance", "pairs": [["a", other] for other in tests[1:]]}
    with pytest.raises(InputError, match="limit of 8 tests"):
        prepared(pd.DataFrame(np.eye(9), columns=tests), columns={"tests": tests}, options=options)


@pytest.mark.parametrize("dependence", ["none", "covariance", "random_effect"])
def test_data_that_fixed_values_rule_out_name_the_pattern_and_the_settings(dependence):
    priors = {"sensitivity": {"a": 1}, "specificity": {"b": 1}}
    message = r"a− b\+ \(2 subjects\).*priors.sensitivity\[a\] = 1.*priors.specificity\[b\] = 1"
    with pytest.raises(InputError, match=message):
        problem_of(TWO | {"priors": priors, "options": {"dependence": dependence}}, CROSSED)


def test_data_that_a_fixed_covariance_rules_out_are_named():
    priors = {"sensitivity": {"a": 0.9, "b": 0.6}, "prevalence": 1, "dependence_infected": 1}
    with pytest.raises(InputError, match=r"dependence_infected.*a− b\+"):
        problem_of(TWO | {"priors": priors, "options": {"dependence": "covariance"}}, CROSSED)


@pytest.mark.parametrize(
    ("frame", "freedom"),
    [
        (PATTERNS, 3),
        (pd.concat([PATTERNS.assign(population=name) for name in "xy"]), 6),
        # A third population tells only its own prevalence.
        (pd.concat([PATTERNS.assign(population=name) for name in "xyz"]), 7),
        (pd.concat([PATTERNS.assign(population="x"), PATTERNS.assign(population="y", count=0)]), 3),
        (pd.DataFrame({"a": [1, 0, None, None], "b": [None, None, 1, 0]}), 2),
    ],
)
def test_degrees_of_freedom(frame, freedom):
    assert degrees_of_freedom(prepared(frame).study) == freedom


@pytest.mark.parametrize(
    ("priors", "lacking"),
    [
        ({}, 2),
        ({"sensitivity": {"beta": [1, 1]}}, 2),
        ({"specificity": {"b": 1}}, 1),
        ({"specificity": {"beta": [20, 2]}}, 0),
    ],
)
def test_the_informative_priors_needed_are_counted(priors, lacking):
    assert any("at least 2 informative priors" in note for note in prepared(CROSSED).notes)
    warnings = MODEL.review(problem_of(TWO | {"priors": priors}, CROSSED))
    assert [f"give {lacking} more" in warning for warning in warnings] == [True] * bool(lacking)


@pytest.mark.parametrize("count", ["count", None])
def test_simulated_files_read_back(count):
    settings = settings_of(
        {
            "model": "latent_class",
            "columns": {"tests": ["a", "b", "c"], "count": count},
            "design": {"subjects": {"x": 300, "y": 100, "z": 0}, "missing": 0.3},
            "truth": {"prevalence": 0.3, "sensitivity": 0.9, "specificity": 0.8},
        }
    )
    study = prepare(settings, simulate_frames(settings, 1, factor=10)).study
    assert study.subjects.tolist() == [3000, 1000, 0]
    assert study.counts @ (study.results < 0) / 4000 == pytest.approx(0.28, abs=0.07)
    assert len(pose(settings, study).priors.scalars) == 9
