"""One study in every shape and format, and files that could be misread. All are made up."""

import re
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlsxwriter
import xlwt
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from epilatent.cli import main
from epilatent.config.read import Read
from epilatent.errors import InputError
from epilatent.models.problems import prepare
from epilatent.reading import read_table
from epilatent.text import labelled
from helpers import ROOT, SHARED, settings_of

TWO = {"model": "latent_class", "columns": {"tests": ["a", "b"]}}
QUICK = settings(
    derandomize=True, deadline=None, max_examples=12, suppress_health_check=list(HealthCheck)
)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def prepared(data, analysis=TWO, **read):
    if "\n" in data:
        with open("data.csv", "w") as file:  # noqa: PTH123
            file.write(data)
    return prepare(
        settings_of(analysis | {"read": read}).model_copy(
            update={"data": "data.csv" if "\n" in data else data}
        )
    )


def told(made):
    return labelled(" ".join([*made.understood, *made.notes, *made.warnings]), {})


@QUICK
@given(
    st.lists(st.tuples(st.sampled_from("NS"), st.integers(0, 1), st.integers(0, 1)), max_size=12)
)
def test_every_shape_gives_the_same_study(rows):
    people = pd.DataFrame([("N", 1, 0), ("S", 0, 1), *rows], columns=["population", "a", "b"])
    people = people.rename_axis("id").reset_index()
    long = people.melt(["id", "population"], var_name="test", value_name="result")
    files = {
        "plain": people,
        "long": long,
        "parts": pd.concat([people.drop(columns="a"), people[["id", "a"]]]),
        "results": people.drop(columns="population"),
        "places": people[["id", "population"]][::-1],
        "counts": people.drop(columns="id").value_counts().reset_index(),
        **{name: part.drop(columns="population") for name, part in people.groupby("population")},
    }
    for name, frame in files.items():
        frame.to_csv(f"{name}.csv", index=False)
    people.to_csv("bare.csv", index=False, header=False)
    people.to_excel("plain.ods", index=False)
    pyreadstat.write_sav(people, "plain.sav")
    pyreadstat.write_xport(people, "plain.xpt")
    with pd.ExcelWriter("sheets.xlsx") as book:
        for name in "NS":
            files[name].to_excel(book, sheet_name=name, index=False)
    old = xlwt.Workbook()
    sheet = old.add_sheet("one")
    for (row, column), value in np.ndenumerate(
        np.vstack([people.columns, people.to_numpy(object)])
    ):
        sheet.write(row, column, value)
    old.save("plain.xls")
    stacked = TWO | {"columns": {"tests": ["a", "b"], "population": "source"}}
    studies = [
        *(prepared(f"plain.{kind}") for kind in ("csv", "ods", "sav", "xpt", "xls")),
        prepared("long.csv", wide={"id": "id", "names": "test", "values": "result"}),
        prepared("parts.csv", combine_by="id"),
        prepared("results.csv", join={"data": "places.csv", "by": "id"}),
        prepared("counts.csv", TWO | {"columns": {"tests": ["a", "b"], "count": "count"}}),
        prepared("bare.csv", names=list(people)),
        prepared(["N.csv", "S.csv"], stacked),
        prepared("sheets.xlsx", stacked, sheet=["N", "S"]),
    ]
    for made in studies:
        assert made.study.populations == ("N", "S")
        for part in ("group", "results", "counts"):
            np.testing.assert_array_equal(
                getattr(made.study, part), getattr(studies[0].study, part)
            )
        assert made.flow[0].rows == sum(step.rows for step in made.flow[1:])


WORDS = {
    "P": 1,
    "N": 0,
    "Detected": 1,
    "not detected": 0,
    "négatif": 0,
    "R": 1,
    "NR": 0,
    "weak": 1,
    "equivocal": None,
}


@settings(QUICK, max_examples=40)
@given(st.lists(st.sampled_from(list(WORDS)), min_size=2, max_size=12))
def test_a_pasted_line_loses_no_result_unless_the_user_chose_it(cells):
    frame = pd.DataFrame({"x": cells})
    table = read_table(frame, Read())
    found = table.binary("x", required=False)
    try:
        table.finish()
    except InputError as error:
        (line,) = re.findall(r"`read: ([^`]*)`", str(error))
        if "<choose" in line:
            with pytest.raises(ValueError, match="replace each"):
                Read(**yaml.safe_load(line))
        chosen = re.sub(r"(\w+): <choose[^>]*>", lambda one: f"{one[1]}: {WORDS[one[1]]}", line)
        table = read_table(frame, Read(**yaml.safe_load(chosen)))
        found = table.binary("x", required=False)
        table.finish()
    np.testing.assert_array_equal(found, np.array([WORDS[cell] for cell in cells], dtype=float))


RISK = {"model": "household_risk", "options": {"predictors": ["x"]}}
ONE = {"model": "latent_class", "columns": {"tests": ["a"]}}
HOMES = {"model": "household_transmission"}


@pytest.mark.parametrize(
    ("data", "analysis", "read", "words"),
    [
        (
            "a,b\n18,1\n39,0\nUndetermined,0\n",
            TWO,
            {"cutoff": {"a": {"below": 38}}},
            "a: 1 positive, 2 negative",
        ),
        ("a,b\n18,1\n22,1\n40,0\n", TWO, {"cutoff": {"a": 35}}, "looks like a PCR's Ct"),
        (
            "a,b\n1:40,0\n1:160,1\n<1:10,0\n",
            TWO,
            {"cutoff": {"a": "1:80"}},
            "a: 1 positive, 2 negative",
        ),
        ("a,b\n45%,1\n12%,0\n", TWO, {"cutoff": {"a": 40}}, "a: 1 positive, 1 negative"),
        ("a,b\n0.45,1\n0.12,0\n", TWO, {"cutoff": {"a": 40}}, "write 0.4"),
        (
            "a,b\n2,0\nreactive,1\n",
            TWO,
            {"cutoff": {"a": 10}, "recode": {"a": {"reactive": 1}}},
            "a: 1 positive",
        ),
        ("a,b\n1,1\n0,0\n", TWO, {"recode": {"a": {"pos": 1}}}, "did nothing for 'pos'"),
        ("a,b\n" + "1,0\n0,1\n" * 20, TWO, {}, "disagree more often"),
        (",b+,b-\na-,2,35\na+,38,87\n", TWO, {}, "a: 125 positive, 37 negative"),
        ("a,tested\n31,200\n", ONE, {}, "a: 31 positive, 169 negative"),
        ("id,a,b\n1,1,1\n1,1,1\n2,0,0\n", TWO, {}, "id is repeated"),
        (
            "s,y,a,b\nN,1,1,1\nN,2,0,0\nS,1,1,0\n",
            {**TWO, "columns": {"tests": ["a", "b"], "population": ["s", "y"]}},
            {},
            "3 populations",
        ),
        (
            "ID,a,,b,\n,Ct,Call,Ct,Call\n1,20,pos,3,neg\n",
            {**TWO, "columns": {"tests": ["a Call", "b Call"]}},
            {"header_row": [1, 2]},
            "a Call: 1 positive",
        ),
        ("test,symptoms,count\n1,1,50\n1,0,7\n0,0,9\n", {"model": "serosurvey"}, {}, "66 people"),
        (
            "x,outcome\n3,1\n17,0\n70,0\n",
            RISK,
            {"bands": {"x": [0, 5, 18, 65]}},
            "0-4 (1, the reference), 5-17 (1) and 65+ (1)",
        ),
        ("x,outcome\n0,1\n1,0\n-1,0\n", RISK, {}, "{missing: {x: [-1]}}"),
        ("x,outcome\n3,1\n30,0\n", RISK, {"cutoff": {"x": 18}}, "from 0 to 1"),
        (
            "a:b,outcome\n3,1\n30,0\n",
            {**RISK, "options": {"predictors": ["a:b"]}},
            {},
            "a:b: a number",
        ),
        (
            "household,index,infected,onset,end,count\n1,CASE,1,10,20,3\n1,CONTACT,0,,20,3\n",
            HOMES,
            {},
            "6 people in 3 households",
        ),
        (
            "household,member,infected,onset,end\n1,0,1,10,20\n1,1,0,,8\n1,2,0,,20\n",
            HOMES,
            {},
            "ends before the index",
        ),
        ("herd,date,result\nA,31MAY2023:00:00:00,0\n", {"model": "herd_freedom"}, {}, "2023-05"),
    ],
)
def test_what_is_understood(data, analysis, read, words):
    assert words in told(prepared(data, analysis, **read))


@pytest.mark.parametrize(
    ("data", "analysis", "read", "message"),
    [
        ("id,test,result\n1,a,1\n1,b,0\n", TWO, {}, "wide: {id: id, names: test, values: result}"),
        ("record_id,a,b\n1,1,\n1,,0\n", TWO, {}, "combine_by: [record_id]"),
        ("id,a,b\n1,1,0\n1,0,0\n", TWO, {"combine_by": "id"}, "different values for one id: '1'"),
        ("a,b\n<0.1,0\n5.2,1\n", TWO, {}, "needs a cut-off"),
        ("a,b\nWas it seen?,Was it found?\n1,0\n0,1\n", TWO, {}, "skip_rows: [2]"),
        ("a,positive,negative\npositive,38,87\nnegative,2,35\n", ONE, {}, "2×2 table"),
        ("household,member,infected\n1,1,0\n", HOMES, {}, "household_final_size"),
    ],
)
def test_what_is_asked(data, analysis, read, message):
    with pytest.raises(InputError, match=re.escape(message)):
        prepared(data, analysis, **read)


def test_uncalculated_formulas_stop():
    with xlsxwriter.Workbook("zeros.xlsx") as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate([["a", "b"], ["=1-0", 1], ["=1-1", 0]]):
            sheet.write_row(row, 0, cells)
    with pytest.raises(InputError, match="formula has no value"):
        prepared("zeros.xlsx")


def test_a_workbooks_epoch_merged_header_and_stray_cell():
    book = openpyxl.Workbook()
    book.epoch = datetime(1904, 1, 1)
    for row in (["herd", "Visit"], [None, "date", "result"], ["A", 43844, 1], ["B", 43844, 0]):
        book.active.append(row)
    book.active.merge_cells("A1:A2")
    book.active["XFD900000"] = "stray"
    book.save("odd.xlsx")
    assert "2 herds from 2024-01" in told(prepared("odd.xlsx", {"model": "herd_freedom"}))


def test_declared_codes_and_stray_labels():
    frame = pd.DataFrame({"x": [0.0, 0, 4, 12, 18, -9, 999], "outcome": [0.0, 1, 0, 1, 0, 1, 0]})
    labels = {"x": {0: "No", -9: "Refused"}}
    pyreadstat.write_sav(frame, "d.sav", variable_value_labels=labels, missing_ranges={"x": [999]})
    assert "x: a number from 0 to 18" in told(prepared("d.sav", RISK, missing={"x": [-9]}))


EXAMPLES = [
    path
    for path in sorted((ROOT / "resources").glob("*.csv"))
    if not re.search("purchases|population", path.name)
]
OUTSIDE = [path for path in sorted(SHARED.glob("data/*.csv")) if path.name != "intro.csv"]


@pytest.mark.parametrize("path", [*EXAMPLES, *OUTSIDE], ids=lambda path: path.name)
def test_a_draft_passes_check_or_leaves_only_choices(path, capsys):
    assert main(["init", ".", "--data", str(path)]) == 0
    assert main(["check"]) == 0 or "<choose" in capsys.readouterr().err
