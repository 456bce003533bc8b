"""Column names, the `read` block, totals, dropping and the report of problems."""

import subprocess
import sys
from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_array_equal
from pydantic import ValidationError

from epilatent.config.read import Read
from epilatent.errors import InputError
from epilatent.reading import FlowStep, read_table


def test_an_exact_name_wins_and_a_repeated_one_is_refused(load):
    table = load("age,Age,sex,sex\n1,2,3,4\n")
    assert (table.numbers("age")[0], table.numbers("Age")[0]) == (1, 2)
    with pytest.raises(InputError, match="columns 3 and 4 are both named 'sex'"):
        table.text("sex")


def test_absent_columns_are_reported_together(load):
    with pytest.raises(InputError, match=r"(?s)'location'.*columns\.site.*'result'.*columns\.test"):
        load("location,result\na,1\n").require({"columns.site": "locaton", "columns.test": "reslt"})


@pytest.mark.parametrize(
    "settings",
    [
        {"recode": {"reslt": {1: 0}}},
        {"cutoff": {"reslt": 1}},
        {"where": {"reslt": 1}},
        {"missing": {"reslt": 9}},
    ],
)
def test_a_misspelt_column_in_read_gets_the_near_name(load, settings):
    with pytest.raises(InputError, match="Did you mean 'result'"):
        load("id,result\na,1\n", **settings)


@pytest.mark.parametrize(
    "settings",
    [
        {"encoding": "klingon"},
        {"encoding": "hex"},
        {"delimiter": "ab"},
        {"shet": 1},
        {"skip_rows": 0},
    ],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(ValidationError):
        Read(**settings)


def test_the_settings_import_nothing_heavy_and_the_reader_no_format_library():
    program = (
        "import sys, epilatent.config.read; print({'numpy', 'pandas'} & set(sys.modules));"
        "import epilatent.reading; print({'openpyxl', 'rdata'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\nset()\n"


def test_recode_matches_any_spelling_and_does_not_chain(column):
    recode = {"X": {1: 0, 2.0: True, False: 0, "Weak  Pos": "yes", "equivocal": None, 0.5: 1}}
    table = column("1.0", "2", "No", "FALSE", "weak pos", "Equivocal", "0,50", recode=recode)
    assert_array_equal(table.binary("x", required=False), [0, 1, 0, 0, 1, nan, 1])
    table.finish()


def test_recode_can_fill_empty_cells(column):
    assert column("1", "", recode={"x": {"": 0}}).binary("x").tolist() == [1, 0]


def test_missing_for_all_columns_or_one(load):
    content = "a,b,c\n9,9.0,1900-01-01\n1,09,2024-01-01\n"
    assert load(content, missing=9).missing("b").tolist() == [True, False]
    assert not load(content, missing={"a": 9}).missing("b").any()
    assert load(content, missing=[date(1900, 1, 1)]).missing("c").tolist() == [True, False]


def test_where_and_drop_account_for_every_row(column):
    table = column("A", "b", "a", "", "a", "c", where={"x": ["a", None]}, skip_rows=[7])
    table.drop(table.missing("x"), "no x")
    table.drop(np.zeros(3, dtype=bool), "nothing")
    assert table.rows.tolist() == [2, 4, 6]
    assert table.flow() == [
        FlowStep("read", 6, ""),
        FlowStep("dropped", 1, "listed in read.skip_rows"),
        FlowStep("dropped", 1, "x is not a or missing (read.where)"),
        FlowStep("dropped", 1, "no x"),
        FlowStep("used", 3, ""),
    ]


def test_a_misspelt_value_in_where_gets_the_near_one(column):
    with pytest.raises(InputError, match="Did you mean 'confirm'"):
        column("confirm", "bulk", where={"x": ["bulk", "confrim"]})


def test_rows_left_out_by_where_have_no_problems(load):
    table = load("test,x\na,1\nb,oops\nb,\nb,worse\n", where={"test": "a"})
    assert table.is_numeric("x")
    assert table.numbers("x").tolist() == [1]
    table.finish()


def test_dropping_a_faulty_row_does_not_hide_its_fault(column, problems):
    table = column("1", "oops")
    table.drop(np.isnan(table.numbers("x", required=False)), "missing")
    assert "row 3 ('oops')" in problems(table)


def test_every_method_works_when_no_rows_remain(column):
    table = column("1")
    table.drop([True], "all")
    methods = [table.text, table.labels, table.levels, table.numbers, table.binary, table.dates]
    assert [len(method("x")) for method in methods] == [0] * 6
    table.refuse_totals("id", ["x"])
    table.finish()


def test_problems_are_reported_together_once_and_capped(load, problems):
    table = load("a,b\n" + "x,\n" * 8)
    table.numbers("a")
    table.numbers("a")
    table.text("b")
    table.complain(table.rows == 3, None, "repeats row 2; remove it.")
    message = problems(table)
    assert message.startswith("data.csv has 3 problems:")
    assert message.count("row 6 ('x') and 3 more") == 1
    assert "column 'b', row 2 (empty)" in message
    assert "row 3: repeats row 2" in message
    assert problems(table) == message


def test_a_fix_names_the_setting_that_was_given(problems):
    table = read_table(pd.DataFrame({"x": ["01/02/2024"]}), Read(), setting="options.bought.read")
    table.dates("x")
    assert "`read: {date_order: <choose dmy or mdy>}` at options.bought.read" in problems(table)


@pytest.mark.parametrize(
    ("rows", "label"),
    [
        ("Yap,156,27\nTahiti,55,42\nTOTAL,211,69", "site"),
        ("Yap,156,27\nTahiti,55,42\nAll sites,200,60", "site"),
        ("Yap,156,27\nTahiti,55,42\nPacific,211,69", "site"),
        ("Pacific,211,69\nYap,156,27\nTahiti,55,42", "site"),
        ("Yap,1,0\nTahiti,2,0\n,3,0", "site"),
        ("Yap,1,0\nTahiti,2,0\n,3,0", None),
    ],
)
def test_a_totals_row_stops_until_it_is_skipped_or_kept(load, problems, pasted, rows, label):
    def read(**settings):
        table = load(f"site,a,b\n{rows}\n", **settings)
        table.refuse_totals(label, ["a", "b"])
        return table

    fix = pasted(problems(read()))
    skipped, kept = read(**fix), read(keep_rows=fix["skip_rows"])
    assert skipped.labels("site").tolist() == ["Yap", "Tahiti"]
    assert len(kept) == 3
    skipped.finish()
    kept.finish()


@pytest.mark.parametrize(
    "rows",
    [
        "Yap,156,27\nTahiti,156,27",
        "Yap,156,27\nEmpty,0,0\nTahiti,156,27",
        "Yap,1,1\nTahiti,2,1\nFiji,3,2",
        "Yap,100,0\nTahiti,200,0\nFiji,300,0",
        "All,156,27",
    ],
)
def test_real_rows_are_not_taken_for_totals(load, rows):
    table = load(f"site,a,b\n{rows}\n")
    table.refuse_totals("site", ["a", "b"])
    table.finish()
    assert len(table) == rows.count("\n") + 1


def test_a_closing_total_is_caught_for_every_model(load, problems):
    assert "row 4 is labelled 'Total'" in problems(load("herd,result\na,1\nb,0\nTotal,1\n"))
