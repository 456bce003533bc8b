"""Bad input, fits that miss the gate, and interruptions."""

import os
import resource
import signal
import subprocess
import time

import pandas as pd
import pytest

from epilatent.runner.lock import hold
from running import (
    EPILATENT,
    GRID,
    SURVEY,
    assert_no_traceback,
    epilatent,
    snakemake,
    stored_bytes,
    write_study,
)

# Forty draws can never have an effective size of 400.
HOPELESS = SURVEY | {"sampling": {"draws": 10}, "convergence": {"max_retries": 1}}


def test_a_fit_that_cannot_converge_fails_the_gate_last_and_keeps_its_results(tmp_path):
    write_study(tmp_path, {"hopeless": HOPELESS})
    output = epilatent(tmp_path, "run", expect=3)
    assert "Not converged" in output
    assert_no_traceback(output)
    folder = tmp_path / "results/hopeless"
    for table in [folder / "summary.csv", folder / "diagnostics.csv", *folder.glob("tables/*.csv")]:
        assert not pd.read_csv(table)["converged"].any()
    assert pd.read_csv(folder / "diagnostics.csv")["retries"].tolist() == [1]
    assert (folder / "draws/stan.nc").exists()
    top = (folder / "report.html").read_text().partition("</nav>")[2].partition("The answer")[0]
    assert "Not converged" in top
    assert "Try " in top
    assert "Not converged" in (tmp_path / "results/index.html").read_text()
    assert "did not converge" in snakemake(tmp_path, "--cores", "1", expect=None)

    # The data then go bad: what is left of the first run must not look current.
    (tmp_path / "zika.csv").write_text((tmp_path / "zika.csv").read_text().replace("156", "-156"))
    output = snakemake(tmp_path, "--cores", "1", expect=None)
    assert output.count("Error: zika.csv: column 'pos_symptomatic', row 2 ('-156')") == 1
    assert_no_traceback(output)
    assert not (folder / "report.html").exists()
    assert not (folder / "summary.csv").exists()
    assert (folder / "outdated/report.html").exists()
    assert "Did not finish" in (tmp_path / "results/index.html").read_text()


def test_bad_input_in_one_analysis_stops_no_other(tmp_path):
    warned = HOPELESS | {"convergence": {"max_retries": 0, "on_failure": "warn"}}
    impossible = SURVEY | {"priors": {"sensitivity": 95, "specificity": 1}}
    analyses = {"lost": SURVEY | {"data": "lost.csv"}, "impossible": impossible, "warned": warned}
    write_study(tmp_path, analyses)
    output = epilatent(tmp_path, "run", "--no-report", expect=2)
    assert output.count("Error:") == 2
    assert "lost.csv" in output
    assert "config.yaml: analyses.impossible: priors.sensitivity: 95 is impossible" in output
    assert_no_traceback(output)
    assert (tmp_path / "results/warned/summary.csv").exists()

    write_study(tmp_path, {"warned": warned})
    assert "Not converged" in epilatent(tmp_path, "run", "--no-report", expect=0)


def test_a_misspelt_key_gives_one_message(tmp_path):
    write_study(tmp_path, {"a": SURVEY | {"options": {"symptom_overlapp": True}}})
    message = "analyses.a.options: unknown key 'symptom_overlapp'. Did you mean 'symptom_overlap'?"
    for output in (snakemake(tmp_path, "-c1", expect=None), epilatent(tmp_path, "run", expect=2)):
        assert output.count(message) == 1
        assert_no_traceback(output)


def test_a_second_run_in_the_same_results_is_refused(tmp_path):
    write_study(tmp_path, {"a": SURVEY})
    with hold(tmp_path / "results"):
        assert "Another run is writing" in epilatent(tmp_path, "run", expect=2)
    assert not (tmp_path / "results/a/data_flow.csv").exists()


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = write_study(tmp_path_factory.mktemp("undisturbed"), {"grid": GRID})
    # Without the server, so that the comparisons also show that it changes no result.
    epilatent(folder, "run", "--no-report", env=os.environ | {"EPILATENT_PRELOAD": "0"})
    assert "preloaded" not in (folder / "results/grid/logs/check.log").read_text()
    return stored_bytes(folder / "results")


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_run_stopped_in_mid_grid_resumes_to_the_same_bytes(tmp_path, undisturbed, stop):
    write_study(tmp_path, {"grid": GRID})
    fits = tmp_path / "results/grid/.work/fits"
    with subprocess.Popen(
        [*EPILATENT, "run", "--no-report", "--cores", "1"],
        cwd=tmp_path,
        start_new_session=True,
        # A test run in the background inherits "ignore Ctrl-C".
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        while not (list(fits.glob("stan-*")) and list(fits.glob(".*.partial"))):
            assert run.poll() is None, "the run ended before its second batch was seen"
            time.sleep(0.02)
        os.killpg(run.pid, stop)
    (first,) = fits.glob("stan-*/outcomes.pickle")
    written = first.stat().st_mtime_ns
    assert not (tmp_path / "results/grid/summary.csv").exists()
    if stop == signal.SIGKILL:
        assert "--unlock" in epilatent(tmp_path, "run", "--no-report", expect=1)
        epilatent(tmp_path, "run", "--unlock")
    else:
        assert run.returncode == 130
    epilatent(tmp_path, "run", "--no-report")
    assert first.stat().st_mtime_ns == written
    assert stored_bytes(tmp_path / "results") == undisturbed
    assert not list(tmp_path.rglob("*.partial"))


def test_a_failed_write_leaves_no_part_and_resumes_to_the_same_bytes(tmp_path, undisturbed):
    def limit_files():  # to less than a file of draws, as a full disk would
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    write_study(tmp_path, {"grid": GRID})
    output = epilatent(tmp_path, "run", "--no-report", expect=1, preexec_fn=limit_files)
    assert "Check the free space" in output
    assert_no_traceback(output)
    assert not list(tmp_path.rglob("*.nc"))
    epilatent(tmp_path, "run", "--no-report")
    assert stored_bytes(tmp_path / "results") == undisturbed
