"""Against the real Slurm that with-slurm.sh starts."""

import pytest

from running import GRID, SURVEY, call, epilatent, stored_bytes, write_study

pytestmark = pytest.mark.cluster


def jobs_in(state, folder):
    return call(["squeue", "--noheader", f"--states={state}", "--format=%i %Z"], folder).count(
        str(folder)
    )


def test_a_grid_on_slurm_equals_a_local_run(tmp_path):
    local = write_study(tmp_path / "local", {"grid": GRID})
    remote = write_study(tmp_path / "remote", {"grid": GRID})
    epilatent(local, "run", "--no-report")
    epilatent(remote, "run", "--profile", "slurm")
    assert jobs_in("COMPLETED", remote) == 3  # two batches, then figures and report as one job
    assert "preloaded" not in (remote / "results/grid/logs/fit-stan-1-2.log").read_text()
    summary = "results/grid/summary.csv"
    assert (remote / summary).read_bytes() == (local / summary).read_bytes()
    assert "Converged, all 4 fits" in (remote / "results/grid/report.html").read_text()


def test_a_failing_job_is_retried_and_reported_and_stops_nothing_else(tmp_path):
    # A true value is missing, which only the submitted job finds out.
    planned = SURVEY | {"planning": {"sizes": [100], "replicates": 2}}
    truth = {"p_infected": 0.5, "p_symptomatic": 0.4, "p_background": 0.1}
    write_study(tmp_path, {"broken": planned, "sound": planned | {"truth": truth}})
    output = epilatent(
        tmp_path, "run", "--target", "planning", "--profile", "slurm", "--retries", "1", expect=2
    )
    assert jobs_in("FAILED", tmp_path) == 2
    assert "analyses.broken: truth.p_infected is needed" in output
    assert (tmp_path / "results/sound/planning/planning.csv").exists()


def test_a_grid_of_a_users_program_on_slurm_equals_a_local_run(tmp_path):
    values = {"values": {"y": 12}, "program": "model.txt"}
    own = {"model": "custom", "options": values, "grid": {"options.values.n": [30, 40]}}
    for name, options in {"local": (), "remote": ("--profile", "slurm")}.items():
        folder = write_study(tmp_path / name, {"own": own | {"batch_size": 1}})
        (folder / "model.txt").write_text("model { y ~ dbin(p, n); p ~ dbeta(1, 1) }")
        epilatent(folder, "run", "--no-report", *options)
    assert jobs_in("COMPLETED", tmp_path / "remote") == 2
    assert stored_bytes(tmp_path / "remote/results") == stored_bytes(tmp_path / "local/results")
