"""Cells as ids, labels, numbers, results and dates."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from epilatent.config.read import Read
from epilatent.reading import read_table


def test_ids_stay_text(column):
    table = column("007", " 7 ", "7.0", "1.10", "1.1", "12345678901234567890", "")
    expected = ["007", "7", "7", "1.10", "1.1", "12345678901234567890", None]
    assert table.text("x", required=False).tolist() == expected


def test_ids_that_differ_in_case_stay_apart_and_are_told(column):
    table = column("fr1", "FR1")
    assert table.text("x").tolist() == ["fr1", "FR1"]
    assert "differ only in case" in table.notes[0]


@pytest.mark.parametrize(
    ("cell", "cause"), [("1.23457E+11", "rounded"), ("#REF!", "formula"), ("a\x1b[0m", "control")]
)
def test_a_damaged_id_is_a_problem(column, problems, cell, cause):
    table = column("a", cell)
    table.text("x")
    assert cause in problems(table)
    assert "\x1b" not in problems(table)


def test_labels_merge_under_the_commonest_spelling(column):
    table = column("puerto  rico", "Puerto Rico", "Puerto Rico ", "1.0", "1", "TRUE", "None")
    assert table.labels("x").tolist() == ["Puerto Rico"] * 3 + ["1", "1", "true", "None"]


def test_levels_are_in_natural_order_and_follow_drops(column):
    table = column("b", "10", "Site 10", "site 2", "2", "A", "-1", "É", "")
    assert table.levels("x") == ["-1", "2", "10", "A", "b", "É", "site 2", "Site 10"]
    table.drop(table.rows > 3, "late")
    assert table.levels("x") == ["10", "b"]


@pytest.mark.parametrize(
    "cell", ["", " ", "NA", "n/a", "NaN", "NULL", ".", "?", "#N/A", "missing", "-", "Not done"]
)
def test_spellings_of_missing(column, cell):
    table = column("1", cell, "0")
    assert table.missing("x").tolist() == [False, True, False]
    assert_array_equal(table.binary("x", required=False), [1, nan, 0])
    assert_array_equal(table.numbers("x", required=False), [1, nan, 0])
    table.finish()


def test_unknown_is_a_category_among_words(column):
    assert column("F", "F", "M", "unknown").levels("x") == ["F", "M", "unknown"]
    assert column("y", "n", "unknown").levels("x") == ["n", "y"]


def test_na_can_be_namibia(column, problems, pasted):
    table = column("ZA", "NA")
    table.labels("x")
    settings = pasted(problems(table), "NA")
    assert column("ZA", "NA", **settings).labels("x").tolist() == ["ZA", "NA"]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1e-3", "+2", "−3", ".5", "５"], [0.001, 2, -3, 0.5, 5]),
        (["1,5", "1,234"], [1.5, 1.234]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1,234.5", "1,234", "1,234,567"], [1234.5, 1234, 1234567]),
        (["1 234", "1'234.5", "1\u202f234,5"], [1234, 1234.5, 1234.5]),
        (["5.293", "1.398"], [5.293, 1.398]),
    ],
)
def test_numbers(column, cells, expected):
    table = column(*cells)
    assert table.numbers("x").tolist() == expected
    table.finish()


@pytest.mark.parametrize("cell", ["inf", "1e999", "1_000", "0x10", "1 2", "1,2,3", "none"])
def test_what_is_no_number_is_reported(column, problems, cell):
    table = column("1", cell, "2")
    assert table.is_numeric("x")
    assert_array_equal(table.numbers("x"), [1, nan, 2])
    assert f"column 'x', row 3 ('{cell}'): not a number" in problems(table)


@pytest.mark.parametrize(("cell", "readings"), [("1.234", [1.234, 1234]), ("1,234", [1234, 1.234])])
def test_an_ambiguous_mark_stops_until_it_is_set(load, problems, pasted, cell, readings):
    content = f"id;x\na;{cell}\nb;12\n"
    table = load(content)
    table.numbers("x")
    fixes = [pasted(problems(table), mark) for mark in ("point", "comma")]
    assert [load(content, **fix).numbers("x")[0] for fix in fixes] == readings


def test_another_column_can_prove_the_decimal_mark(load):
    assert load("x;y\n1,234;0,5\n").numbers("x").tolist() == [1.234]


def test_grouped_counts_are_never_read_as_small_ones(column, problems):
    assert column("15", "2,000").counts("x").tolist() == [15, 2000]
    table = column("15", "2.000")
    assert_array_equal(table.counts("x"), [15, nan])
    assert "decimal" in problems(table)


def test_range_and_wholeness(column, problems):
    table = column("1.5", "-1", "11", "3")
    assert_array_equal(table.numbers("x", integer=True, minimum=0, maximum=10), [nan, nan, nan, 3])
    message = problems(table)
    assert "row 2 ('1.5'): not a whole number" in message
    assert "row 3 ('-1'): cannot be less than 0" in message
    assert "row 4 ('11'): cannot be more than 10" in message


def test_words_are_not_numeric(column):
    assert not column("0-4", "5-14", "15").is_numeric("x")


def test_many_distinct_measurements_keep_their_faults(load, problems):
    cells = [f"{i}.25" for i in range(25_000)] + [" 7 ", "NA", "oops", "oops"]
    table = load("id,x\n" + "".join(f"a,{cell}\n" for cell in cells))
    assert_array_equal(table.numbers("x", required=False)[-5:], [24_999.25, 7, nan, nan, nan])
    assert "row 25004 ('oops'), row 25005 ('oops')" in problems(table)


@pytest.mark.parametrize(
    "pair", ["1/0", "1.0/0.0", "TRUE/False", "pos/NEG", "Positive/negative", "yes/no", "+/-", "+/−"]
)
def test_results(column, pair):
    table = column(*pair.split("/"))
    assert table.binary("x").tolist() == [1, 0]
    table.finish()


def test_a_column_of_dashes_is_negative_beside_plus_signs(load):
    assert load("a,b\n+,-\n-,-\n").binary("b").tolist() == [0, 0]
    assert load("a,b\n1,-\n0,-\n").missing("b").all()


@pytest.mark.parametrize(
    "cells", [("pos", "neg", "inconclusive"), ("0", "1", "2"), ("1", "1", "-")]
)
def test_an_unclear_result_stops_until_it_is_recoded(column, problems, pasted, cells):
    table = column(*cells)
    table.binary("x", required=False)
    settings = pasted(problems(table), "null")
    table = column(*cells, **settings)
    assert np.isnan(table.binary("x", required=False)).tolist() == [False, False, True]
    table.finish()


def test_one_line_settles_all_columns_coded_one_and_two(load, problems, pasted):
    content = "a,no,d\n1,2,0\n2,1,1\n"
    table = load(content, missing=[9])
    for name in table.columns:
        table.binary(name, required=False)
    two_is_positive, one_is_positive = (
        [load(content, **fix).binary(name, required=False) for name in table.columns]
        for fix in (pasted(problems(table), 0, 1), pasted(problems(table), 1, 0))
    )
    assert_array_equal(two_is_positive, [[0, 1], [1, 0], [0, 1]])
    assert_array_equal(one_is_positive, [[1, 0], [0, 1], [0, 1]])


def test_the_carcinoma_slides_need_one_line(shared, load, problems, pasted):
    content = (shared / "carcinoma_polca_1_2_coded.csv").read_bytes()
    table = load(content)
    for name in "ABCDEFG":
        table.binary(name)
    table = load(content, **pasted(problems(table), 0, 1))
    assert [table.binary(name).sum() for name in "ABCDEFG"] == [66, 79, 45, 32, 71, 25, 66]
    table.finish()


def test_cutoff(column, problems):
    table = column("9.99", "10", "<10", ">640", "", "<20", cutoff={"X": 10})
    assert_array_equal(table.binary("x", required=False), [0, 1, 0, 1, nan, nan])
    assert "row 7 ('<20'): may lie on either side" in problems(table)


def test_a_measurement_as_a_result_asks_for_a_cutoff(column, problems):
    table = column("1", "2", "3.5", "40", "80", "160")
    table.binary("x")
    assert "cutoff" in problems(table)


@pytest.mark.parametrize(
    "cell",
    [
        *["2024-03-14", "2024/3/14", "20240314", "14/03/2024", "3/14/2024", "14.03.24", "45365"],
        *["14 March 2024", "Mar 14, 2024", "14-Mar-24", "14MAR2024", "Thursday, 14th March 2024"],
        *["14 mars 2024", "14. März 2024", "14 de marzo de 2024", "2024年3月14日", "45365.75"],
        *["2024-03-14T23:59:59.5+11:00", "2024-03-14 00:00:00 UTC", "3/14/2024 11:30 PM"],
    ],
)
def test_dates(column, cell):
    table = column(cell, "")
    assert table.dates("x", required=False).tolist() == [date(2024, 3, 14), None]
    assert_array_equal(table.days("x")[0][0], [19_796, nan])
    table.finish()


@pytest.mark.parametrize("cell", ["2023-02-29", "31/31/2024", "soon", "19796", "0224-03-14", "5/3"])
def test_what_is_no_date_is_reported(column, problems, cell):
    table = column("2024-03-14", cell)
    assert table.dates("x").tolist() == [date(2024, 3, 14), None]
    assert f"row 3 ('{cell}'): not a date" in problems(table)


def test_dates_that_fit_both_orders_stop_until_one_is_set(column, problems, pasted):
    table = column("01/02/2024", "03/03/2024")
    table.dates("x")
    fixes = [pasted(problems(table), order) for order in ("dmy", "mdy")]
    first = [column("01/02/2024", **fix).dates("x")[0].item() for fix in fixes]
    assert first == [date(2024, 2, 1), date(2024, 1, 2)]


def test_a_short_year_may_come_first(column, problems):
    table = column("14-02-04", "15-03-25")
    table.dates("x")
    assert "<choose dmy or ymd>" in problems(table)


def test_dates_in_two_orders_are_a_problem(column, problems):
    table = column("13/01/2024", "14/01/2024", "01/15/2024")
    table.dates("x")
    assert "row 4 ('01/15/2024'): not a date with the day first" in problems(table)


def test_day_columns_share_one_order(load):
    table = load("onset,end\n01/02/1970,13/02/1970\n,14/02/1970\n")
    days, is_date = table.days("onset", "end")
    assert is_date
    assert_array_equal(days, [[31, nan], [43, 44]])
    table.finish()


def test_day_numbers(load):
    days, is_date = load("onset,end\n-3,15\n,15.0\n").days("onset", "end")
    assert not is_date
    assert_array_equal(days, [[-3, nan], [15, 15]])


@pytest.mark.parametrize("onsets", [("3", ""), ("3", "4")])
def test_day_columns_must_agree_in_kind(load, problems, onsets):
    table = load("onset,end\n" + "".join(f"{onset},2024-03-14\n" for onset in onsets))
    table.days("onset", "end")
    assert "use only dates, or only day numbers" in problems(table)


def test_a_month_is_a_date_but_no_day(column, problems):
    table = column("2024-03", "Apr 2024")
    assert table.dates("x").tolist() == [date(2024, 3, 1), date(2024, 4, 1)]
    table.days("x")
    assert "day of the month" in problems(table)


def test_a_final_stop_and_full_width_letters_make_no_new_label(column):
    table = column("school", "school", "School.", "ｓｃｈｏｏｌ")
    assert table.levels("x") == ["school"]


def test_a_space_in_a_header_stands_for_an_underscore():
    table = read_table(pd.DataFrame({"Pos Symptomatic": [3]}), Read())
    assert table.counts("pos_symptomatic").tolist() == [3]
