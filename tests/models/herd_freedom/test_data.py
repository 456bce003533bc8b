"""Reading tests and risk factors, and refusing what cannot be analysed."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epilatent.errors import InputError
from epilatent.modelling.design_matrix import Covariate
from epilatent.models.herd_freedom.data.exposure import Factor, values_at
from epilatent.models.herd_freedom.data.screening import intervals_of, regress
from epilatent.models.problems import prepare
from helpers import settings_of

BASE = {"model": "herd_freedom", "priors": {"sensitivity": 0.9, "specificity": 0.95}}
TESTS = pd.DataFrame(
    [
        ("A", "2020-01-10", 0, "beef", 1.0),
        ("A", "2020-04-10", 0, "beef", 2.0),
        ("A", "2020-06-10", 1, "beef", 3.0),
        ("B", "2020-02-10", 0, "dairy", 4.0),
        ("B", "2020-05-10", 1, "dairy", None),
        ("B", "2020-06-10", 0, "dairy", 6.0),
    ],
    columns=["herd", "date", "result", "kind", "nearby"],
)


def records(*rows):
    return pd.DataFrame(rows, columns=["herd", "date", "value"])


def prepared(tests=TESTS, factor=None, frame=None, name="f", columns=None, **options):
    if factor is not None:
        options["risk_factors"] = {name: factor}
    frames = {"data": tests} | ({} if frame is None else {name: frame})
    return prepare(settings_of(BASE | {"options": options, "columns": columns}), frames)


def exposure(found, term=0):
    study = found.study
    return study.exposure.matrix.values[study.exposure.row[:, : study.months], term].tolist()


def flow(found):
    return [(step.step, step.rows, step.reason) for step in found.flow]


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.lists(st.tuples(st.integers(0, 2), st.integers(-6, 8), st.integers(-2, 2)), max_size=25),
    st.tuples(st.integers(0, 4), st.integers(0, 4)).map(sorted),
    st.sampled_from(["sum", "mean", "max", "any", "last", "category"]),
)
def test_windows_follow_their_definition(rows, lags, aggregate):
    rows = sorted(rows, key=lambda row: row[:2])
    herd, month, value = np.array(rows, dtype=int).reshape(-1, 3).T
    covariate = Covariate("f", value.astype(float))
    if aggregate == "category":
        covariate = Covariate("f", value + 2, tuple("abcde"))
    factor = Factor(herd, month, covariate, tuple(lags), aggregate.replace("category", "sum"))
    places = np.divmod(np.arange(3 * 7), 7)
    for h, t, found in zip(*places, values_at(factor, 3, *places).values, strict=True):
        window = range(t - lags[1], t - lags[0] + 1)
        by_month = [[row[2] for row in rows if row[:2] == (h, m)] for m in window]
        present = [v for one in by_month for v in one]
        filled = [v for one in by_month for v in one or [0]]
        expected = {
            "sum": sum(filled),
            "mean": np.mean(filled),
            "max": max(filled),
            "any": int(any(filled)),
            "last": (present or [0])[-1],
            "category": max(sorted(present or [-2]), key=present.count) + 2,
        }
        assert found == pytest.approx(expected[aggregate])


def test_equal_purchases_in_a_month_add_up_and_every_record_is_accounted_for():
    bought = records(
        ("A", "2020-01-03", 2),
        ("A", "2020-01-03", 2),
        ("B", "2020-03-30", 5),
        ("B", "2020-03-31", None),
        ("B", "2015-01-01", 9),
        ("a", "2020-01-01", 9),
    )
    found = prepared(factor={"lags": [1, 2]}, frame=bought)
    assert exposure(found) == [[0, 4, 4, 0, 0, 0], [0, 0, 0, 5, 5, 0]]
    assert flow(found)[2:] == [
        ("read", 6, "f"),
        ("dropped", 1, "f: no value"),
        ("dropped", 1, "f: the herd has no test"),
        ("dropped", 1, "f: outside every window of lags"),
        ("used", 3, "f"),
    ]
    assert "same ids but for case" in " ".join(found.warnings)


def test_a_column_of_the_test_table_is_constant_or_dated():
    constant = prepared(factor={}, name="kind", categorical={"kind": "dairy"})
    assert constant.study.terms == ("kind=beef",)
    assert exposure(constant) == [[1] * 6, [0] * 6]
    dated = prepared(factor={}, name="nearby")
    assert exposure(dated) == [[1, 0, 0, 2, 0, 3], [0, 4, 0, 0, 0, 6]]
    assert "aggregate: last" in dated.warnings[0]
    carried = prepared(factor={"lags": [0, 12], "aggregate": "last"}, name="nearby")
    assert exposure(carried) == [[1, 1, 1, 2, 2, 3], [0, 4, 4, 4, 4, 6]]


def test_a_file_without_dates_is_constant_for_a_herd():
    sizes = pd.DataFrame({"herd": ["B", "A"], "size": [80, 120]})
    assert exposure(prepared(factor={}, frame=sizes, name="size")) == [[120] * 6, [80] * 6]


def test_windows_without_records_can_be_a_level_of_their_own():
    source = records(("A", "2020-02-01", "market"), ("B", "2020-03-01", "dealer"))
    found = prepared(factor={}, frame=source, categorical={"f": "none"})
    assert found.study.terms == ("f=dealer", "f=market")
    assert exposure(found, 1) == [[0, 1, 0, 0, 0, 0], [0] * 6]


def test_a_factor_has_its_own_file_and_read(tmp_path):
    (tmp_path / "bought.csv").write_text("Farm;date;n\nA;01/02/2020;1,5\n")
    factor = {"data": str(tmp_path / "bought.csv"), "columns": {"herd": "Farm", "value": "n"}}
    with pytest.raises(InputError, match=r"options\.risk_factors\.f\.read"):
        prepared(factor=factor)
    assert exposure(prepared(factor=factor | {"read": {"date_order": "dmy"}}))[0][1] == 1.5
    files = settings_of(
        BASE | {"data": "t.csv", "options": {"risk_factors": {"f": factor}}}
    ).files()
    assert files == {"data": "t.csv", "f": factor["data"]}


def test_predict_month_extends_or_cuts_the_series():
    assert prepared(predict_month="2020-09").study.months == 9
    found = prepared(predict_month="2020-01")
    assert flow(found)[1:] == [
        ("dropped", 5, "after 2020-01 (options.predict_month)"),
        ("used", 1, ""),
    ]
    assert "1 herd first tested after options.predict_month: B" in found.warnings[0]


def test_rows_without_a_result_or_an_animal_are_counted():
    counts = TESTS[["herd", "date"]].assign(
        tested=[5, 0, 5, 5, 5, 5], positives=[0, 0, 1, None, 2, 5]
    )
    found = prepared(counts)
    assert found.study.by_animal
    assert flow(found)[1:3] == [("dropped", 1, "no result"), ("dropped", 1, "no animal was tested")]


def test_copied_rows_and_stray_dates_are_warned_of():
    tests = pd.concat([TESTS, TESTS[:1], TESTS[:1].assign(date="2030-01-10")])
    warnings = " ".join(prepared(tests).warnings)
    assert "repeated in 1 row" in warnings
    assert "every herd's probability is for 2030-01" in warnings


ONE = records(("A", "2020-02-01", 1))
COUNTS = TESTS[["herd", "date"]].assign(tested=5, positives=[0, 6, 1, -1, 2, 5])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"tests": TESTS.rename(columns={"herd": "herds"})}, "Did you mean 'herds'"),
        ({"tests": COUNTS}, r"(?s)more animals are positive.*-1|-1.*more animals are positive"),
        ({"tests": TESTS.assign(tested=5, positives=0)}, "both results for herds and counts"),
        ({"columns": {"result": "result", "tested": "n"}}, "not both"),
        ({"tests": TESTS.assign(herd=[None, *"AABBB"])}, "a value is needed"),
        ({"tests": TESTS.assign(result=None)}, "no test is left"),
        ({"tests": TESTS.replace("2020-01-10", "1905-01-10")}, "limit of 1,200 months"),
        ({"predict_month": "2019-01"}, "no test is left"),
        ({"predict_month": "October"}, "year-month"),
        ({"show_herds": ["C"]}, "no herd 'C'"),
        ({"categorical": ["kind"]}, "not under risk_factors"),
        ({"factor": {}, "name": "data"}, "cannot be named"),
        ({"factor": {}, "name": "../up"}, "cannot be named"),
        ({"factor": {}, "name": "absent"}, r"risk_factors\.absent\.columns\.value"),
        ({"factor": {"lags": [3, 1]}}, "shorter lag first"),
        ({"factor": {"lags": [-1, 1]}}, "lags"),
        ({"factor": {"read": {}}}, "`read` needs `data`"),
        ({"factor": {}, "frame": ONE.assign(herd="Z")}, "no record of f is of a tested herd"),
        ({"factor": {}, "frame": ONE.assign(date="2010-01-01")}, "its lags need 2020-02"),
        ({"factor": {}, "frame": ONE.assign(date=None)}, "a value is needed"),
        ({"factor": {}, "frame": ONE.assign(value=0)}, "same in every row"),
        ({"factor": {}, "frame": ONE.drop(columns="date")}, "no value for B"),
        ({"factor": {"lags": 1}, "frame": ONE.drop(columns="date")}, r"f\.columns\.date"),
        ({"factor": {}, "frame": pd.DataFrame({"herd": [*"AAB"], "f": [1, 2, 3]})}, "no dates"),
        ({"factor": {"aggregate": "mean"}, "frame": ONE.assign(value="x")}, "is a category"),
        ({"tests": TESTS[::3], "factor": {}, "name": "kind"}, "two different months"),
        (
            {"tests": TESTS.assign(result=0), "factor": {"scan_lags": [0, 1]}, "frame": ONE},
            "nothing to screen",
        ),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        prepared(**arguments)


@pytest.mark.parametrize(
    ("time", "months"), [("first", [0, 3, 1]), ("mid", [1, 4, 2]), ("last", [3, 5, 4])]
)
def test_screening_dates_each_pair_that_opens_with_a_negative(time, months):
    intervals = intervals_of(prepared().study, time)
    assert intervals.month.tolist() == months
    assert intervals.event.tolist() == [False, True, True]


def test_regression_of_a_two_by_two_table():
    exposed = Covariate("f", np.repeat([0.0, 0, 1, 1], [30, 10, 5, 15]))
    fit = regress([exposed], np.repeat([False, True, False, True], [30, 10, 5, 15]))
    np.testing.assert_allclose(fit.estimates, np.log([1 / 3, 9]), atol=1e-6)
    assert fit.errors[1] == pytest.approx(np.sqrt(1 / 30 + 1 / 10 + 1 / 5 + 1 / 15))


@pytest.mark.parametrize("values", [[0.0, 0, 0, 0], [0.0, 0, 0, 1]])
def test_a_slope_that_is_undefined_or_infinite_is_left_blank(values):
    fit = regress([Covariate("f", np.array(values))], np.array([False, True, False, True]))
    assert np.isnan(fit.estimates[1]) and np.isfinite(fit.aic)


def test_the_scan_chooses_lags_that_are_not_given():
    found = prepared(factor={"scan_lags": [0, 2]}, frame=ONE)
    scan = found.tables["lag_scan"]
    assert len(scan) == 6
    assert found.study.factors[0].lags == tuple(
        scan.loc[scan["aic"].idxmin(), ["lag_from", "lag_to"]]
    )
    assert "overstates" in " ".join(found.warnings)
