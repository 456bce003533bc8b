"""What must hold for any table, however it is saved."""

import csv
import io
from datetime import date

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from epilatent.config.read import Read
from epilatent.errors import InputError
from epilatent.reading import read_table

# Each example writes its own file, so the fixture may be shared.
seeded = settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
floats = st.floats(allow_nan=False, allow_infinity=False)
days = st.dates(date(1900, 1, 1), date(2199, 12, 31))
ids = st.text("ab Zé北,;|\"'07", max_size=6).map(lambda text: f"id{text}x")


@seeded
@given(
    rows=st.lists(st.tuples(ids, floats, st.booleans(), days), min_size=1, max_size=6),
    delimiter=st.sampled_from(",;\t|"),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    title=st.sampled_from([[], [["A study"]], [["Herds, 2024; all"], []]]),
)
def test_any_dialect_gives_the_values_back(
    load, rows, delimiter, line_end, encoding, quoting, title
):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=line_end, quoting=quoting)
    writer.writerows([*title, ["id", "x", "y", "day"], *rows])
    table = load(text.getvalue().encode(encoding), decimal=".")
    columns = table.text("id"), table.numbers("x"), table.binary("y"), table.dates("day")
    assert list(zip(*(column.tolist() for column in columns), strict=True)) == rows
    table.finish()


@seeded
@given(st.lists(floats, min_size=1, max_size=8))
def test_doubles_are_identical_in_every_format(load, values):
    frame = pd.DataFrame({"id": "a", "x": values})
    tables = [
        read_table(frame, Read()),
        read_table(frame.astype(object), Read()),
        load(frame.to_parquet()),
        load(frame.to_csv(index=False)),
        load(frame.to_csv(index=False, sep=";", decimal=","), decimal=","),
    ]
    assert [table.numbers("x").tolist() for table in tables] == [values] * 5


@seeded
@given(st.lists(days, min_size=1, max_size=4), st.sampled_from(["%d/%m/%Y", "%m/%d/%Y"]))
def test_dates_are_right_or_refused(column, dates, pattern):
    table = column(*(day.strftime(pattern) for day in dates))
    found = table.dates("x").tolist()
    if any(day.day > 12 for day in dates) or all(day.day == day.month for day in dates):
        assert found == dates
    else:
        with pytest.raises(InputError, match="date_order"):
            table.finish()


@seeded
@given(
    st.lists(st.sampled_from(["a", "A", "b ", "B", "1", "1.0", "10", "2"]), min_size=1), st.data()
)
def test_levels_do_not_depend_on_row_order(column, cells, data):
    assert column(*cells).levels("x") == column(*data.draw(st.permutations(cells))).levels("x")


@settings(seeded, max_examples=100)
@given(st.binary(max_size=40) | st.text('ab1.,;-+<e \t"\n/#é٣', max_size=40).map(str.encode))
def test_any_bytes_are_accounted_for_or_refused_in_words(load, content):
    try:
        table = load(content)
        for name in table.columns:
            for method in (table.labels, table.counts, table.binary, table.dates, table.days):
                method(name)
        read, *rest = table.flow()
        assert read.rows == sum(step.rows for step in rest)
        table.finish()
    except InputError as error:
        assert str(error).startswith("data.csv")
