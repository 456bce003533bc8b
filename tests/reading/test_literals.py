"""Data written as text for a sampler."""

import contextlib
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from epilatent.errors import InputError
from epilatent.reading.literals import read_bugs_columns, read_json_text, read_r_text

QUICK = settings(derandomize=True, deadline=None, max_examples=150)


@QUICK
@given(arrays(float, array_shapes(max_dims=3, max_side=4)))
def test_each_format_gives_an_array_back(array):
    def numbers(order):
        return (
            ", ".join(map(repr, array.ravel(order).tolist()))
            .replace("nan", "NA")
            .replace("inf", "Inf")
        )

    dims = ", ".join(map(str, array.shape))
    for found in (
        read_r_text(f'"a.b" <-\nstructure(c({numbers("F")}), .Dim = c({dims}))'),
        read_r_text(f"list(a.b = structure(.Data = c({numbers('C')}), .Dim = c({dims})))"),
        read_r_text(f"list(a.b = structure(c({numbers('F')}), dim = c({dims})))"),
        read_json_text(json.dumps({"a.b": array.tolist()})),
    ):
        np.testing.assert_array_equal(found.values["a.b"], array, strict=True)


@QUICK
@given(
    st.lists(
        st.sampled_from(
            [
                *'(),=:-"{}[]#\n;',
                "x",
                "<-",
                "c(",
                "list(",
                "structure(",
                ".Dim",
                "1",
                "2L",
                "NA",
                "NULL",
                "1e999",
                "é",
            ]
        )
        | st.text(max_size=3)
    )
)
def test_any_text_is_read_or_gives_a_clear_error(words):
    for read in (
        read_r_text,
        read_json_text,
        read_bugs_columns,
        lambda text: read_bugs_columns(f"a[] b[,1]\n{text}"),
    ):
        with contextlib.suppress(InputError):
            assert all(one.dtype == float for one in read("".join(words)).values.values())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('x <- 1\ny <- system("ls")', "line 2: 'system' is code"),
        ("x <- 1:1e12", "limit"),
        ("x <- " + "c(" * 500, "nest"),
        ("x <- structure(1:5, .Dim = 2:3)", "do not fill"),
    ],
)
def test_code_and_excess_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_r_text(text)


@QUICK
@given(arrays(float, array_shapes(min_dims=2, max_dims=2, min_side=2, max_side=4)))
def test_bugs_columns_give_a_vector_and_a_matrix_back(array):
    names = ["n[]", *(f"y[, {at}]" for at in range(1, array.shape[1]))]
    rows = [" ".join(row[::-1]) for row in [names, *(list(map(repr, r)) for r in array.tolist())]]
    found = read_bugs_columns("\n".join([*rows, "END"]).replace("nan", "NA")).values
    np.testing.assert_array_equal(np.column_stack([found["n"], found["y"]]), array)
    assert found["n"].ndim == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [("n[] y[]\n1 2\n3", "line 3: expected 2 numbers"), ("y[,1] y[,3]\n1 2", "line 1: give y")],
)
def test_bugs_columns_with_a_gap_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_bugs_columns(text)
