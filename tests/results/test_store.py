import json

import arviz_stats
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epilatent
from epilatent.results.atomic import staged_folder, write_text
from epilatent.results.csv_tables import read_csv, to_csv, write_csv
from helpers import ROOT
from running import GRID, SURVEY

FRAME = pd.read_csv(ROOT / "resources/zika.csv")


def test_cells_that_a_spreadsheet_would_run_are_guarded():
    table = pd.DataFrame({"=h": ["=1+1", "+x", "-x", "@x", " =x", "-1.5", "a=b"], "ok": True})
    assert to_csv(table).splitlines() == [
        *("'=h,ok", "'=1+1,true", "'+x,true", "'-x,true", "'@x,true", "' =x,true"),
        *("-1.5,true", "a=b,true"),
    ]


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.text("'=+-@,\" 07NAé\n", min_size=1), min_size=1))
def test_labels_come_back_as_written(tmp_path_factory, labels):
    path = tmp_path_factory.mktemp("csv") / "table.csv"
    table = pd.DataFrame({"label": [*labels, "007"], "value": 0.25, "flag": False})
    write_csv(path, table)
    assert read_csv(path).to_dict("list") == table.to_dict("list")


def test_a_folder_is_replaced_whole_or_not_at_all(tmp_path):
    write_text(tmp_path / "tables/old.csv", "old")
    with pytest.raises(OSError, match="full"), staged_folder(tmp_path / "tables") as partial:
        write_text(partial / "new.csv", "new")
        raise OSError("full")
    assert [path.name for path in sorted(tmp_path.rglob("*"))] == ["tables", "old.csv"]


@pytest.fixture(scope="module")
def results():
    return epilatent.fit(SURVEY, FRAME)


def test_arviz_opens_the_draws_with_the_users_labels(results):
    draws = results.draws
    assert draws.posterior["p_infected"].dims == ("chain", "draw", "site")
    assert draws.sample_stats["diverging"].dtype == bool
    assert draws.constant_data["sensitivity"].sel(site="Yap") == 0.95
    theirs = arviz_stats.summary(draws, round_to="none").loc["p_infected[Yap]"]
    ours = results.summary.set_index("parameter").loc["p_infected[Yap]"]
    np.testing.assert_allclose(
        *(row[["mean", "ess_bulk", "r_hat"]].astype(float) for row in (ours, theirs))
    )


def test_one_fit_of_a_grid_is_chosen_by_its_values():
    quick = {"checks": {"fit": False, "prior_sensitivity": False, "comparison": False}}
    results = epilatent.fit(
        GRID | quick | {"grid": {"priors.specificity": np.array([0.9, 1])}}, FRAME
    )
    assert results.draws_of({"priors.specificity": 1}).constant_data["specificity"][0] == 1
    with pytest.raises(epilatent.InputError, match="2 fits match"):
        results.draws_of()


def test_an_analysis_with_nothing_to_estimate_still_checks_its_fit():
    known = {"p_infected": 0.5, "p_symptomatic": 0.4, "p_background": 0.1}
    results = epilatent.fit(SURVEY | {"priors": SURVEY["priors"] | known}, FRAME)
    assert results.summary.empty
    assert results.tables["fit_checks"]["flagged"].any()


def test_python_warns_of_a_fit_that_missed_the_gate():
    with pytest.warns(RuntimeWarning, match="did not converge"):
        short = {"sampling": {"draws": 10}, "convergence": {"max_retries": 0}}
        assert not epilatent.fit(SURVEY | short, FRAME).converged


def test_python_never_writes_among_the_users_own_files(tmp_path):
    write_text(tmp_path / "tables/mine.csv", "mine")
    with pytest.raises(epilatent.InputError, match="did not write"):
        epilatent.fit(SURVEY, FRAME, folder=tmp_path)
    assert [path.name for path in sorted(tmp_path.rglob("*"))] == ["tables", "mine.csv"]


def test_load_checks_the_format_version(results, tmp_path):
    with pytest.raises(epilatent.InputError, match="no finished analysis"):
        epilatent.load(tmp_path)
    (tmp_path / "provenance.json").write_text(
        json.dumps(results.provenance | {"format_version": 2})
    )
    with pytest.raises(epilatent.InputError, match=r"format_version 2.*Upgrade"):
        epilatent.load(tmp_path)


def test_results_stored_in_format_1_open_whole():
    """tests/stored/format-1 was written by the first release. It must never be regenerated."""
    stored = epilatent.load(ROOT / "tests/stored/format-1")
    assert stored.converged
    mean = stored.summary.set_index("parameter").loc["p_infected[Yap]", "mean"]
    assert float(stored.draws.posterior["p_infected"].sel(site="Yap").mean()) == pytest.approx(mean)
    assert stored.tables.keys() == {"fit_checks", "prior_sensitivity"}
    assert [len(t) for t in (stored.priors, stored.diagnostics, stored.data_flow)] == [15, 1, 2]
