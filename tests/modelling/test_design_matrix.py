import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import Field, ValidationError

from epilatent.config.covariates import Categorical, CovariateDesign
from epilatent.config.read import Read
from epilatent.config.section import Section
from epilatent.errors import InputError
from epilatent.modelling.design_matrix import (
    MOST_LEVELS,
    Covariate,
    DesignMatrix,
    columns_of,
    design_matrix,
    draw_covariate,
    read_covariate,
    refuse_redundant,
)
from epilatent.reading import read_table


class Options(Section):
    categorical: Categorical = Field(default_factory=dict)


def table_of(**columns):
    return read_table(pd.DataFrame(columns), Read(), "study")


def matrix_of(**columns):
    return DesignMatrix(tuple(columns), np.column_stack(list(columns.values())).astype(float))


@pytest.mark.parametrize(
    ("written", "held"),
    [
        (None, {}),
        ("age", {"age": None}),
        (["age", 2], {"age": None, "2": None}),
        ({"age": 1, "sex": None, "ill": True}, {"age": "1", "sex": None, "ill": "true"}),
    ],
)
def test_categorical_is_a_list_or_a_map(written, held):
    assert Options(categorical=written).categorical == held
    assert Options().categorical == {}


def test_a_list_of_maps_is_refused():
    with pytest.raises(ValidationError, match="one map"):
        Options(categorical=[{"age": 1}])


def test_numbers_and_text_keep_their_missing_cells():
    table = table_of(x=[1.5, None, 3], z=["red", "blue", None])
    x, z = (read_covariate(table, name, {}) for name in "xz")
    np.testing.assert_array_equal(x.values, [1.5, np.nan, 3])
    assert (x.levels, z.levels, z.values.tolist()) == ((), ("blue", "red"), [1, 0, -1])
    assert (x.missing.tolist(), z.missing.tolist()) == ([0, 1, 0], [0, 0, 1])
    assert z.as_column().tolist() == ["red", "blue", None]
    assert np.isnan(design_matrix({"z": z}, ["z"], 3).values[2, 0])


@pytest.mark.parametrize(
    ("categorical", "levels"),
    [
        ({"age": None}, ("1", "2", "10")),
        ({"Age": "10"}, ("10", "1", "2")),
        ({"age": "2.0"}, ("2", "1", "10")),
    ],
)
def test_a_numeric_category_has_its_reference_first(categorical, levels):
    age = read_covariate(table_of(age=[10, 2, 1, 2]), "age", categorical)
    assert age.levels == levels
    assert age.as_column().tolist() == ["10", "2", "1", "2"]


def test_an_unknown_reference_gets_the_near_name():
    with pytest.raises(InputError, match=r"'z' has no level 'bleu'.*Did you mean 'blue'"):
        read_covariate(table_of(z=["red", "blue"]), "z", {"z": "bleu"})


def test_a_typo_among_numbers_is_an_error_and_not_a_category():
    table = table_of(x=["1", "2", "3", "4o"])
    read_covariate(table, "x", {})
    with pytest.raises(InputError, match="4o"):
        table.finish()


def test_an_identifier_is_not_taken_as_a_category():
    with pytest.raises(InputError, match="too many for a category"):
        read_covariate(table_of(name=[f"p{i}" for i in range(MOST_LEVELS + 1)]), "name", {})


def test_terms_become_named_columns():
    covariates = {
        "x": Covariate("x", np.array([1.0, 2, 3])),
        "z": Covariate("z", np.array([0, 1, 2]), ("blue", "green", "red")),
    }
    terms = ["x", "z", "x : z", "x:x"]
    matrix = design_matrix(covariates, terms, 3)
    assert columns_of(terms) == ["x", "z"]
    assert matrix.names == ("x", "z=green", "z=red", "x:z=green", "x:z=red", "x:x")
    assert matrix.values.tolist() == [[1, 0, 0, 0, 0, 1], [2, 1, 0, 2, 0, 4], [3, 0, 1, 0, 3, 9]]


def test_no_terms_give_no_columns():
    matrix = design_matrix({}, [], 5)
    assert (matrix.names, matrix.values.shape) == ((), (5, 0))
    refuse_redundant(matrix, "options.predictors")


def test_a_category_with_one_level_is_named_as_constant():
    z = read_covariate(table_of(z=["red", "red"]), "z", {})
    with pytest.raises(InputError, match="'z=red' is the same in every row"):
        refuse_redundant(design_matrix({"z": z}, ["z"], 2), "options.predictors")


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(0, 2**31), st.integers(-6, 6), st.integers(-6, 6))
def test_collinearity_is_found_whatever_the_units(seed, first, second):
    a, b, c = np.random.default_rng(seed).normal(size=(3, 30))
    columns = {"a": (a + 2000) * 10.0**first, "b": b * 10.0**second, "c": c}
    refuse_redundant(matrix_of(**columns), "options.predictors")
    with pytest.raises(InputError, match=r"'k' is the same.*'d' is collinear with 'a' and 'b':"):
        refuse_redundant(matrix_of(**columns, k=0 * a, d=3 * a - b + 1), "options.predictors")


@pytest.mark.parametrize(
    "design",
    [
        {"mean": 50_000, "sd": 20_000},
        {"sd": 0.001, "shared": True},
        {"levels": {"red": 0.999, "blue": 0.001}},
        {"levels": {0: 0.5, 1: 0.5}, "shared": True},
    ],
)
def test_a_simulated_covariate_reads_back_as_it_was_drawn(design):
    groups = np.arange(40) // 4
    drawn = draw_covariate("x", CovariateDesign(**design), groups, np.random.default_rng(1))
    read = read_covariate(table_of(x=drawn.as_column()), "x", {})
    assert read.levels == drawn.levels
    np.testing.assert_array_equal(read.values, drawn.values)
    is_shared = (drawn.values.reshape(10, 4) == drawn.values[::4, None]).all()
    assert is_shared == design.get("shared", False)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"levels": {"a": 0.5, "b": 0.3}}, "add up to 0.8"),
        ({"levels": {"a": 1}}, "two levels"),
        ({"levels": {"a": 0.5, "b": 0.5}, "sd": 2}, "or `levels`"),
    ],
)
def test_an_impossible_design_is_refused(design, message):
    with pytest.raises(ValidationError, match=message):
        CovariateDesign(**design)
