"""The workflow as a Snakemake user meets it."""

import json
import os
import re
import shutil
import sys

import nbformat
import pandas as pd
import pytest

import epilatent as library
from epilatent.reporting.notebook import execute_own
from helpers import ROOT, needs_cmdstan
from running import (
    GRID,
    SNAKEMAKE,
    SURVEY,
    assert_no_traceback,
    call,
    epilatent,
    snakemake,
    stored_bytes,
    write_study,
)

ANALYSES = {"one": SURVEY | {"data": "own copy.csv"}, "my grid": GRID}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A whole run, from a copy of the checkout whose files the tests may edit."""
    folder = write_study(tmp_path_factory.mktemp("a study"), ANALYSES)
    shutil.copy(folder / "zika.csv", folder / "own copy.csv")
    for name in ("workflow", "notebooks"):
        shutil.copytree(ROOT / name, folder / name)
    environment = os.environ | {"PYTHONPATH": str(folder / "workflow")}

    def run(*words):
        return call([*SNAKEMAKE[:3], *words], folder, env=environment)

    run("--cores", "2", "--configfile", "config.yaml")
    return folder, run


def planned_after(finished, name, edit):
    """The jobs, as (rule, analysis), that editing a file would rerun."""
    folder, run = finished
    path = folder / name
    before, times = path.read_bytes(), path.stat()
    try:
        path.write_bytes(edit(before))
        os.utime(path, (0, 0))  # as if an older copy had been put back
        output = run("-n")
    finally:
        path.write_bytes(before)
        os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
    return set(re.findall(r"rule (\w+):\n(?:.+\n)*? +wildcards: analysis=([\w ]+)", output))


def test_the_results_tree(finished):
    results = finished[0] / "results"
    assert sorted(p.name for p in results.glob("[!.]*")) == ["index.html", "my grid", "one"]
    assert 'href="my%20grid/report.html"' in (results / "index.html").read_text()
    grid = results / "my grid"
    assert list(pd.read_csv(grid / "summary.csv")) == [
        *("priors.specificity", "engine", "parameter", "mean", "sd", "median", "lower", "upper"),
        *("ess_bulk", "ess_tail", "r_hat", "converged"),
        *("mcse_median", "mcse_lower", "mcse_upper"),
    ]
    assert list(pd.read_csv(grid / "data_flow.csv")) == ["step", "rows", "reason"]
    assert pd.read_csv(grid / "diagnostics.csv")["converged"].tolist() == [True] * 4
    pictures = {path.stem for path in grid.glob("figures/*.png")}
    assert {"shares_by_site", "priors_posteriors", "chains", "fit_checks"} <= pictures
    assert pictures == {path.stem for path in grid.glob("figures/*.pdf")}
    provenance = json.loads((grid / "provenance.json").read_text())
    assert provenance["format_version"] == 1
    assert provenance["sampling_cpu_seconds"] > 0
    assert len({fit["seed"] for fit in provenance["fits"]}) == 4
    logs = {path.stem for path in grid.glob("logs/*.log")}
    assert logs >= {"prepare", "priors", "fit-stan-1-2", "check", "tables", "figures", "report"}


@pytest.mark.skipif(sys.platform != "linux", reason="the server is for Linux")
def test_the_libraries_are_imported_once_for_all_steps(finished):
    logs = list(finished[0].glob("results/*/logs/*.log"))
    assert len(logs) > 10
    assert all("started as preloaded process" in log.read_text() for log in logs)


def test_the_report_keeps_its_order_and_hides_the_code(finished):
    page = (finished[0] / "results/one/report.html").read_text()
    assert re.findall(r"<h2[^>]*>([^<]+)", page) == [
        *("The answer", "Warnings", "Data", "Priors against posteriors", "Results"),
        *("Does the model fit?", "Diagnostics", "Methods"),
    ]
    assert "Report(folder)" not in page
    assert "Report(folder)" in (finished[0] / "results/one/report.ipynb").read_text()


def test_a_second_run_does_nothing(finished):
    assert "Nothing to be done" in finished[1]("--cores", "1")


def test_editing_one_analysis_reruns_only_that_one(finished):
    jobs = planned_after(finished, "config.yaml", lambda text: text.replace(b"0.98", b"0.97"))
    assert ("fit", "my grid") in jobs
    assert {analysis for _, analysis in jobs} == {"my grid"}


def test_editing_data_refits_its_analysis(finished):
    jobs = planned_after(finished, "own copy.csv", lambda text: text.replace(b"156", b"157"))
    assert {analysis for rule, analysis in jobs if rule == "fit"} == {"one"}


def test_editing_the_stan_program_refits(finished):
    program = "workflow/epilatent/models/serosurvey/programs/serosurvey.stan"
    jobs = planned_after(finished, program, lambda text: text + b"\n")
    assert {("fit", "one"), ("fit", "my grid")} <= jobs


def test_editing_the_notebook_does_not_refit(finished):
    jobs = planned_after(finished, "notebooks/report.ipynb", lambda text: text + b"\n")
    assert {rule for rule, _ in jobs} == {"notebook"}


def test_the_report_is_what_jupyter_would_make_of_its_notebook(finished):
    stored = next(finished[0].glob("results/*/report.ipynb"))
    shown = [
        [one["data"]["text/html"] for cell in notebook.cells for one in cell.get("outputs", ())]
        for notebook in (nbformat.read(stored, 4), execute_own(stored, "."))
    ]
    assert len(shown[0]) == 9 and shown[0] == shown[1]


def test_dag_report_and_lint(finished):
    folder, run = finished
    assert "batch: stan-3-4" in run("--dag")
    run("--report", "snakemake.html")
    assert "shares_by_site" in (folder / "snakemake.html").read_text()
    advice = set(re.findall(r"^ +\* (.+?):?$", snakemake(folder, "--lint", expect=1), re.M))
    assert advice == {"Specify a conda environment or container for each rule."}


def test_one_core_and_other_batches_give_the_same_bytes(finished, tmp_path):
    write_study(tmp_path, {"my grid": GRID | {"batch_size": 4}})
    output = epilatent(tmp_path, "run", "--cores", "1", "--no-report")
    assert "my grid: Converged, all 4 fits" in output
    ours, theirs = (stored_bytes(folder / "results/my grid") for folder in (tmp_path, finished[0]))
    assert "summary.csv" in ours
    assert not any(name.endswith((".html", ".ipynb", ".png")) for name in ours)
    assert ours == {name: theirs[name] for name in ours}


def test_python_gives_the_workflows_estimates_on_any_number_of_threads(finished):
    frame = pd.read_csv(ROOT / "resources/zika.csv")
    stored = library.load(finished[0] / "results/one")
    pd.testing.assert_frame_equal(library.fit(SURVEY, frame, cores=2).summary, stored.summary)


def test_configfile_replaces_the_examples(tmp_path):
    write_study(tmp_path, {"mine": SURVEY}, results=str(tmp_path / "results"))
    for folder in ("config", "resources"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "config.yaml").rename(tmp_path / "mine.yaml")
    assert "analysis=zika_grid" in snakemake(tmp_path, "-n")
    output = snakemake(tmp_path, "-n", "--configfile", "mine.yaml")
    assert set(re.findall(r"analysis=(\w+)", output)) == {"mine"}


def test_as_a_module_with_data_made_by_another_rule(tmp_path):
    write_study(tmp_path, {"made": SURVEY | {"data": "made.csv"}})
    (tmp_path / "Snakefile").write_text(
        f"""
configfile: "config.yaml"
module epilatent:
    snakefile: {str(ROOT / "workflow/Snakefile")!r}
    config: config
use rule * from epilatent as epi_*
rule make_data:
    output: "made.csv"
    shell: "cp zika.csv {{output}}"
"""
    )
    call([*SNAKEMAKE[:3], "--cores", "2", "epi_estimates"], tmp_path)
    assert library.load(tmp_path / "results/made").converged


def test_missing_cmdstan_is_told_before_any_job(tmp_path):
    write_study(tmp_path, {"a": SURVEY, "b": SURVEY | {"engine": "cmdstan"}})
    nowhere = os.environ | {"CMDSTAN": str(tmp_path / "nowhere")}
    output = snakemake(tmp_path, "--cores", "1", expect=None, env=nowhere)
    assert "cmdstanpy.install_cmdstan" in output
    assert_no_traceback(output)
    assert not (tmp_path / "results").exists()


@needs_cmdstan
def test_cmdstan_compiles_once_and_agrees_with_the_other_engines(tmp_path):
    every = SURVEY | {"engine": ["cmdstan", "stan", "jags"]}
    write_study(tmp_path, {"grid": GRID | {"engine": "cmdstan"}, "every": every})
    output = snakemake(tmp_path, "--cores", "2", "estimates")
    assert output.count("rule compile:") == 1
    agreement = library.load(tmp_path / "results/every").tables["engine_agreement"]
    assert len(agreement.groupby(["engine", "other_engine"])) == 3
    assert agreement["agrees"].all()
