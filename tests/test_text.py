import pytest

from epilatent.modelling.words import Words
from epilatent.text import estimate, labelled, listing, relabelled


@pytest.mark.parametrize(
    ("values", "percent", "text"),
    [
        ((0.27, 0.159, 0.378), True, "27% (16% to 38%)"),
        ((0.2001, 0.1988, 0.2013), True, "20.0% (19.9% to 20.1%)"),
        ((0.99993, 0.9996, 0.999997), False, "0.9999 (0.9996 to 0.999997)"),
        ((0.998, 0.97, 0.9999), True, "99.8% (97% to 99.99%)"),
        ((-1234.5, -2000, 0), False, "-1,234 (-2,000 to 0)"),
        ((0.95, 0.95, 0.95), True, "95%"),
    ],
)
def test_an_estimate_has_the_figures_it_needs(values, percent, text):
    assert estimate(*values, percent=percent) == text


def test_a_long_list_is_cut():
    assert [listing("abcde"[:n], most=3) for n in (1, 3, 5)] == [
        "a",
        "a, b and c",
        "a, b and 3 more",
    ]


LABELS = {"stool": "microscopy", "age": "Age", "child": "under 18", "positive": "smear-positive"}


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ("stool", "microscopy"),
        ("pattern pcr+ stool?", "pattern pcr+ microscopy?"),
        ("stool: positive results", "microscopy: positive results"),
        ("agreement of pcr and stool", "agreement of pcr and microscopy"),
        ("positives with age = child", "positives with Age = under 18"),
        ("age=child  (3/9)", "Age=under 18  (3/9)"),
        ("herds never positive", "herds never positive"),
        ("stage=childhood", "stage=childhood"),
    ],
)
def test_a_stored_cell_is_labelled_only_where_it_holds_a_name(stored, shown):
    assert relabelled(stored, LABELS) == shown


def test_a_ratio_names_its_reference_level_if_that_is_known():
    said = Words().quantity("odds_ratio[age=child]")
    assert labelled(said, {"age=": " against adult"}).endswith("for age (child against adult)")
    assert labelled(Words().quantity("odds_ratio[job=nurse, senior]"), {}).endswith(
        "(nurse, senior)"
    )
    assert labelled(said, {}) == "the odds ratio for age (child)"
