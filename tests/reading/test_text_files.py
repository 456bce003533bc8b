"""Text files: encodings, delimiters and layout."""

import gzip

import numpy as np
import pytest

from epilatent.config.read import Read
from epilatent.errors import InputError
from epilatent.reading import FlowStep, limits, read_table

CLEAN = "site,cases,rate\nYap,156,0.5\nPolynésie française,55,1.25\nPuerto Rico,48,12\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SPACED = 'site  cases rate\n Yap 156\t0.5\n"Polynésie française" 55 1.25\n"Puerto Rico"  48 12\n'


def each_line(template, text=CLEAN):
    return "".join(template.format(line, i=i or "") for i, line in enumerate(text.splitlines()))


SAME_AS_CLEAN = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
    },
    "mac_roman": CLEAN.encode("mac_roman"),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final line end": CLEAN.rstrip(),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "semicolons": SEMICOLONS,
    "spaces": SPACED,
    "spaces and a blank line": SPACED.replace("\n", " \n\n", 2),
    "spaces and decimal commas": SPACED.replace(".", ","),
    "sep line": "sep=;\n" + SEMICOLONS,
    "title": "Zika survey\n" + CLEAN,
    "padded title": "Zika survey,,\n,,\n" + CLEAN,
    "title with commas": "Zika, 2007, Pacific\n\n" + CLEAN,
    "title of two cells": "Exported,2024-01-31\nBy,me\n" + CLEAN,
    "title over semicolons": "Zika, by site\n" + SEMICOLONS,
    "title over spaces": "Zika survey of three islands\n\n" + SPACED,
    "comments": "# made by hand, twice, slowly\n" + CLEAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "empty columns": each_line(",{},,\n"),
    "trailing delimiters below the header": CLEAN.replace("\n", ",\n").replace(",\n", "\n", 1),
    "write.csv": each_line('"{i}",{}\n'),
    "write.table": each_line('"{i}" {}\n', SPACED).removeprefix('"" '),
    "write.table with commas": each_line('"{i}",{}\n').removeprefix('"",'),
    "header case and spaces": CLEAN.replace("site,cases", " SITE\xa0,Cases "),
    "padded cells": CLEAN.replace(",", " , "),
    "padded quotes": CLEAN.replace(",55", ', "55"'),
    "whole numbers as floats": CLEAN.replace("156", "156.0").replace("55", "5.5e1"),
}


@pytest.mark.parametrize("content", SAME_AS_CLEAN.values(), ids=SAME_AS_CLEAN)
def test_a_file_reads_as_its_clean_twin(load, content):
    table = load(content)
    assert [name.lower() for name in table.columns] == ["site", "cases", "rate"]
    assert table.labels("site").tolist() == ["Yap", "Polynésie française", "Puerto Rico"]
    assert table.counts("cases").tolist() == [156, 55, 48]
    assert table.numbers("rate").tolist() == [0.5, 1.25, 12]
    table.refuse_totals("site", ["cases"])
    table.finish()
    assert table.flow() == [FlowStep("read", 3, ""), FlowStep("used", 3, "")]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Wrocław", "cp1250"), ("Zoë Muñoz", "cp1252"), ("São Tomé", "cp1252")]
)
def test_a_code_page_is_detected_and_told(load, name, encoding):
    table = load(f"site,n\n{name},1\n".encode(encoding))
    assert table.labels("site").tolist() == [name]
    assert encoding in table.notes[0]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Łódź", "cp1250"),
        ("Москва", "cp1251"),
        ("Αθήνα", "cp1253"),
        ("東京ザグォス", "cp932"),
        ("北京市", "gbk"),
    ],
)
def test_another_script_is_read_or_refused_but_never_garbled(load, name, encoding):
    content = f"site,n\n{name},1\n".encode(encoding)
    try:
        assert load(content).labels("site").tolist() == [name]
    except InputError as error:
        assert f"in {encoding}" in str(error)
    assert load(content, encoding=encoding).labels("site").tolist() == [name]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"a,b\n", "no rows"),
        (b"1,2\n3,4\n5,6\n", "header_row: 1"),
        (b"<html><table></table></html>", "HTML"),
        (bytes(range(256)) * 4, "not a table"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "damaged"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"PAR1\x15\x00 cut short", "damaged"),
        (gzip.compress(b"RDX3\nX\n\0\0\0\3", mtime=0), "damaged"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:30], "damaged"),
        ("a,b\nLéon,1\n".encode() + "Léa,2\n".encode("cp1252"), "mixes UTF-8.*row 3"),
        (b'a,b,c\n1,"x,3\n4,y,6\n7,z,9\n', 'row 2 has a "'),
        (b'a,b,c\n1,2,"x\n4,5,y"\n7,8,z\n', 'row 2 has a "'),
        (b'a,b,c\n1,2,x\n4,5,"y\n7,8,z\n', 'row 3 has a "'),
    ],
)
def test_a_file_that_is_no_table_is_refused_with_the_cause(load, content, cause):
    with pytest.raises(InputError, match=f"data.csv.*{cause}"):
        load(content)


def test_rows_are_numbered_as_in_a_spreadsheet(load):
    table = load('Title\n\nid,note\n1,"two, short\nlines"\n\n2,x\n')
    assert table.rows.tolist() == [4, 6]
    assert "row 3" in table.notes[0]
    assert "row 5" in table.notes[1]


def test_a_single_column_keeps_its_spaces_and_decimal_commas(load):
    assert load("site\nPuerto Rico\nSan Juan\n").text("site").tolist() == [
        "Puerto Rico",
        "San Juan",
    ]
    assert load("x\n1,5\n2,25\n").numbers("x").tolist() == [1.5, 2.25]


def test_a_table_of_words_keeps_its_first_row(load):
    table = load(",elisa,pcr\n\na,pos,neg\nb,neg,neg\nc,pos,pos\n")
    assert table.binary("elisa").tolist() == [1, 0, 1]


def test_numbers_can_be_names(load):
    assert load("id,1,2\na,pos,neg\nb,neg,neg\nc,pos,neg\n").columns == ["id", "1", "2"]
    assert load("1,2\n0,1\n", header_row=1).columns == ["1", "2"]


@pytest.mark.parametrize(
    "content",
    [
        "id,x,y\n1,2,3\n2,2,5,3\n3,1,1\n",
        "id,x,y\n1,2,3\n2,2,5,\n3,1,1\n",
        "a b c\n1 2 3\n4 5\n6 7 8",
    ],
)
def test_a_shifted_row_is_a_problem(load, problems, content):
    assert "row 3: " in problems(load(content))


def test_decimal_commas_in_every_row_are_not_taken_for_row_names(load, problems):
    assert "more cells than" in problems(load("id,x\n1,2,5\n2,3,5\n"))


def test_absent_last_cells_are_missing_and_told(load):
    table = load("a,b,c\n1,2,3\n4,5\n6,7,8\n")
    np.testing.assert_array_equal(table.numbers("c", required=False), [3, np.nan, 8])
    assert "row 3" in table.notes[0]


def test_a_footnote_is_counted_as_dropped(load):
    table = load(CLEAN + "\nSource: the ministry\n")
    assert table.flow()[1:] == [
        FlowStep("dropped", 1, "a remark below the table"),
        FlowStep("used", 3, ""),
    ]
    assert len(load(CLEAN + "\nSource: the ministry\n", keep_rows=6)) == 4
    assert len(load(CLEAN + "Costa Rica,,\n")) == 4


def test_a_missing_file_gets_the_near_name(tmp_path):
    (tmp_path / "survey.csv").write_text("a\n1\n")
    with pytest.raises(InputError, match=r"Did you mean 'survey\.csv'"):
        read_table(tmp_path / "survy.csv", Read())
    with pytest.raises(InputError, match="not a file"):
        read_table(tmp_path, Read())


@pytest.mark.parametrize(
    "limit", ["MAX_FILE_BYTES", "MAX_UNPACKED_BYTES", "MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS"]
)
def test_limits_are_enforced(load, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(InputError, match="more than the limit"):
        load(gzip.compress(CLEAN.encode(), mtime=0))


def test_aligned_columns(load):
    table = load("  n11   n10\n   38\t 87 \n\n    2    35  ", name="table.txt")
    assert table.rows.tolist() == [2, 4]
    assert table.counts("n10").tolist() == [87, 35]
