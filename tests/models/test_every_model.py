"""What must hold for each model, on its shipped example."""

import pytest

from epilatent.models.plans import load_config, plan_of
from epilatent.steps.preparation import read_studies, review_priors
from helpers import ROOT

EXAMPLES = load_config(ROOT / "config/config.yaml").plans


@pytest.fixture(autouse=True)
def in_the_checkout(monkeypatch):
    monkeypatch.chdir(ROOT)


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_row_is_accounted_for(name):
    for _, prepared in read_studies(EXAMPLES[name]).variants.values():
        rows = {"read": 0, "dropped": 0, "used": 0}
        for step in prepared.flow:
            rows[step.step] += step.rows
        assert rows["read"] == rows["dropped"] + rows["used"] > 0


@pytest.mark.parametrize(
    ("name", "prior", "changes", "warnings"),
    [
        ("strongyloides", "loading", {}, 0),  # one cell of its grid has loadings
        ("strongyloides", "loading", {"grid": {}}, 1),
        ("household_risk", "coefficient", {"options": {}}, 1),
        ("household_transmission", "si_shape", {}, 1),
        ("herd_freedom", "new_infection", {}, 1),
    ],
)
def test_a_prior_that_no_cell_uses_is_warned_of_once(name, prior, changes, warnings):
    written = EXAMPLES[name].written | changes
    written["priors"] = written.get("priors", {}) | {prior: 0.5}
    _, found = review_priors(read_studies(plan_of(name, 1, written)))
    assert sum(f"priors.{prior} has no effect" in warning for warning in found) == warnings
