"""Workbooks, Parquet, R, Stata and data frames."""

import io
from datetime import date, datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from epilatent.config.read import Read
from epilatent.errors import InputError
from epilatent.reading import limits, read_table

FILES = Path(__file__).parent / "files"
FRAME = pd.DataFrame(
    {
        "id": ["007", "7", None],
        "herd": [123456789012.0, 7.0, nan],
        "site": ["Yap", "yap ", "Yap"],
        "result": [True, False, True],
        "titre": [1.234, nan, 1e-7],
        "onset": pd.to_datetime(["2024-01-02 13:30", None, "1969-12-31 23:00"]),
    }
)
WRITERS = {
    "csv": lambda path: FRAME.to_csv(path, index=False),
    "xlsx": lambda path: FRAME.to_excel(path, index=False, engine="openpyxl"),
    "parquet": FRAME.to_parquet,
    "dta": lambda path: FRAME.fillna({"id": ""}).to_stata(path, write_index=False),
    "dta118": lambda path: FRAME.fillna({"id": ""}).to_stata(path, write_index=False, version=118),
}


def saved(book):
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


@pytest.mark.parametrize("kind", [*WRITERS, "frame"])
def test_every_format_gives_the_same_whatever_its_extension(load, kind):
    if kind == "frame":
        table = read_table(FRAME, Read())
    else:
        WRITERS[kind](content := io.BytesIO())
        table = load(content.getvalue(), name="data.txt")
    assert table.text("id", required=False).tolist() == ["007", "7", None]
    assert table.text("herd", required=False).tolist() == ["123456789012", "7", None]
    assert table.labels("site").tolist() == ["Yap"] * 3
    assert table.binary("result").tolist() == [1, 0, 1]
    assert_array_equal(table.numbers("titre", required=False), [1.234, nan, 1e-7])
    onsets = table.dates("onset", required=False).tolist()
    assert onsets == [date(2024, 1, 2), None, date(1969, 12, 31)]
    table.finish()


def test_a_frame_of_unusual_types():
    frame = pd.DataFrame(
        {
            "dose": pd.Categorical([10, 2, None], categories=[10, 5, 2]),
            "single": np.array([0.1, 2, nan], dtype="float32"),
            "mixed": [1, "2,5", None],
            "day": [date(2024, 1, 2), None, date(2024, 1, 3)],
            "zoned": pd.to_datetime(["2024-01-02 00:30"] * 3).tz_localize("Pacific/Auckland"),
            3: pd.array([True, None, False], dtype="boolean"),
        },
        index=pd.Index(["a", "b", "c"], name="id"),
    )
    table = read_table(frame, Read())
    assert table.text("id").tolist() == ["a", "b", "c"]
    assert table.levels("dose") == ["10", "2"]
    assert not table.is_numeric("dose")
    assert_array_equal(table.numbers("single"), [0.1, 2, nan])
    assert_array_equal(table.numbers("mixed"), [1, 2.5, nan])
    assert table.dates("day").tolist() == frame["day"].tolist()
    assert table.dates("zoned")[0].item() == date(2024, 1, 2)
    assert_array_equal(table.binary("3"), [1, nan, 0])


def test_long_integer_ids_in_parquet_keep_their_digits(load):
    content = io.BytesIO()
    pa.parquet.write_table(pa.table({"id": [2**60 + 1, None], "x": [1, 2]}), content)
    assert load(content.getvalue()).text("id").tolist() == [str(2**60 + 1), None]


def test_stata_value_labels(load):
    content = io.BytesIO()
    labels = {"result": {1: "positive", 2: "negative"}, "age": {99: "unknown"}}
    frame = pd.DataFrame({"result": [2, 1, 2], "age": [30, 99, 4]})
    frame.to_stata(content, value_labels=labels, write_index=False)
    table = load(content.getvalue())
    assert table.binary("result").tolist() == [0, 1, 0]
    assert table.levels("result") == ["positive", "negative"]
    assert table.is_numeric("age")
    assert_array_equal(table.numbers("age"), [30, nan, 4])


def test_a_sheet_with_a_title_and_gaps(load):
    rows = [
        ["Survey"],
        [],
        [None, "site", None, "n"],
        [None, "Yap", None, 1],
        [],
        [None, "b", None, 2],
    ]
    table = load(saved(workbook(about=[["Read me first"]], data=rows)))
    assert table.columns == ["site", "n"]
    assert table.rows.tolist() == [4, 6]
    assert table.counts("n").tolist() == [1, 2]


def test_several_sheets_need_a_choice(load, pasted):
    content = saved(workbook(first=[["a", "b"], [1, 2]], second=[["a", "b"], [3, 4]]))
    with pytest.raises(InputError, match="'first', 'second'") as caught:
        load(content)
    assert load(content, **pasted(caught.value, "first")).counts("a").tolist() == [1]
    assert load(content, sheet="SECOND").counts("a").tolist() == [3]
    assert load(content, sheet=3).counts("a").tolist() == [3]
    with pytest.raises(InputError, match="Did you mean 'second'"):
        load(content, sheet="secnd")


def test_the_decimal_mark_applies_only_to_text_cells(load):
    content = saved(workbook(data=[["id", "x"], ["a", 1.234], ["b", "1.234"], ["c", "0,5"]]))
    assert load(content, decimal=",").numbers("x").tolist() == [1.234, 1234, 0.5]
    assert load(content).numbers("x").tolist() == [1.234, 1234, 0.5]


def test_a_merged_cell_belongs_to_all_its_rows(load):
    book = workbook(data=[["household", "x"], ["a", 1], [None, 2], [None, 3]])
    book["data"].merge_cells("A2:A3")
    assert load(saved(book)).text("household").tolist() == ["a", "a", None]


def test_an_uncalculated_formula_is_not_missing(load, problems):
    table = load(saved(workbook(data=[["a", "b"], [1, 2], [1, "=A3+1"]])))
    table.numbers("b", required=False)
    assert "row 3 ('#UNCALCULATED!')" in problems(table)


def test_dates_half_converted_by_a_spreadsheet_are_a_problem(load, problems):
    rows = [["id", "day"], [1, datetime(2024, 5, 3)], [2, "14/03/2024"]]
    table = load(saved(workbook(data=rows)))
    table.dates("day")
    assert "swapped" in problems(table)


def test_a_workbook_that_unpacks_too_far_is_refused(load, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10_000)
    with pytest.raises(InputError, match="unpacks to more than"):
        load(saved(workbook(data=[["a", "b"]] * 500)))


@pytest.mark.parametrize(("name", "frame"), [("study.rds", None), ("workspace.RData", "study")])
def test_r_types(name, frame):
    table = read_table(FILES / name, Read(object=frame))
    assert table.text("id").tolist() == ["007", "7", None]
    assert table.levels("site") == ["Yap", "Łódź"]
    assert table.labels("dose").tolist() == ["10", "2", None]
    assert not table.is_numeric("dose")
    assert table.dates("onset").tolist() == [date(1969, 12, 31), None, date(2024, 3, 4)]
    assert table.dates("sampled").tolist() == [date(2024, 3, 4), date(2024, 3, 5), None]
    assert_array_equal(table.binary("result"), [1, nan, 0])
    assert_array_equal(table.counts("count"), [156, nan, 0])
    assert_array_equal(table.numbers("titre"), [0.1 + 0.2, 1.234, nan])
    assert table.counts("member").tolist() == [1, 2, 3]
    with pytest.raises(InputError, match="without a time zone"):
        table.dates("local")
    with pytest.raises(InputError, match="is a list"):
        table.text("nested")


def test_choosing_an_r_object():
    assert read_table(FILES / "single.rda", Read()).counts("x").tolist() == [1, 2]
    with pytest.raises(InputError, match=r"several data frames.*object: <choose"):
        read_table(FILES / "workspace.RData", Read())
    with pytest.raises(InputError, match="Did you mean 'study'"):
        read_table(FILES / "workspace.RData", Read(object="stdy"))
    with pytest.raises(InputError, match="no data frame"):
        read_table(FILES / "matrix.rds", Read())


@pytest.mark.parametrize("name", ["herdBTM.RData", "intro.RData", "inputdata.rda", "upmdata.rda"])
def test_published_r_files_match_their_csv(shared, name):
    ours, twin = (
        read_table(p, Read()) for p in (shared / name, (shared / name).with_suffix(".csv"))
    )
    assert ours.columns == twin.columns
    for column in ours.columns:
        if "date" in column.lower():
            assert_array_equal(ours.dates(column), twin.dates(column))
        elif ours.is_numeric(column):
            # R writes 15 digits to a CSV.
            np.testing.assert_allclose(ours.numbers(column), twin.numbers(column), rtol=1e-14)
        else:
            assert ours.labels(column).tolist() == twin.labels(column).tolist()
