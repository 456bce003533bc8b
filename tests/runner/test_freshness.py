"""The results on disk are those of the present config, and nothing is sampled twice."""

import json
import os
import random
import re
import shutil
import sys

import nbformat
import pytest

import epilatent as library
from epilatent.config.run_files import reread
from epilatent.models.plans import plan_of
from epilatent.results.folder import Folder
from epilatent.steps.fingerprints import fingerprints
from helpers import ROOT
from running import SNAKEMAKE, SURVEY, call, epilatent, snakemake, stored_bytes, write_study

QUICK = SURVEY | {"checks": {"fit": False, "prior_sensitivity": False}}
OTHER = QUICK | {"priors": {"sensitivity": 0.95, "specificity": 0.8}}
AXES = {"priors.specificity": [0.9, 1], "priors.sensitivity": {"values": {"b": 0.9, "a": 1}}}


def write_notebook(path, *cells):
    parameters = nbformat.v4.new_code_cell("folder = None", metadata={"tags": ["parameters"]})
    own = map(nbformat.v4.new_code_cell, cells)
    nbformat.write(nbformat.v4.new_notebook(cells=[parameters, *own]), path)


def planned(folder, *words):
    return set(re.findall(r"(?m)^ *(?:local)?rule (\w+):", snakemake(folder, "-n", *words)))


def reversed_keys(node):
    if not isinstance(node, dict):
        return node
    return {key: reversed_keys(node[key]) for key in reversed(node)}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = write_study(tmp_path_factory.mktemp("study"), {"a": QUICK | {"notebooks": "my.ipynb"}})
    write_notebook(folder / "my.ipynb", "import epilatent", "print(epilatent.load(folder))")
    assert "Notebook: results/a/notebooks/my.html" in epilatent(folder, "run")
    return folder


@pytest.fixture
def copy(finished, tmp_path):
    """Without Snakemake's metadata, and with inputs that look newer than the results."""
    ignore = shutil.ignore_patterns(".snakemake")
    shutil.copytree(finished, tmp_path / "copy", ignore=ignore, copy_function=shutil.copyfile)
    for name in ("results/a/.work/prepared.pickle", "zika.csv", "config.yaml"):
        (tmp_path / "copy" / name).touch()
    return tmp_path / "copy"


def test_a_copy_without_snakemakes_metadata_is_not_refitted_until_it_is_edited(copy):
    assert planned(copy) <= {"index", "gate", "all", "default"}
    write_study(copy, {"a": OTHER})
    plan = epilatent(copy, "run", "-np")
    assert "rule fit" in plan
    assert "Converged" not in plan

    before = stored_bytes(copy / "results")
    assert "Converged" not in epilatent(copy, "run", "--touch")
    assert stored_bytes(copy / "results") == before

    output = epilatent(copy, "run", "--no-report", "--rerun-triggers", "mtime")
    assert re.search(r"9\d%\s+\([^)]+\)\s+in\s+Puerto\s+Rico", output)
    assert not [name for name in stored_bytes(copy / "results") if name.endswith(".html")]


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("a/report.ipynb", "notebook"),
        ("a/figures/chains.pdf", "figures"),
        ("a/data_flow.csv", "prepare"),
        ("a/draws", "check"),
    ],
)
def test_a_deleted_output_is_remade_alone(copy, name, rule):
    path = copy / "results" / name
    shutil.rmtree(path) if path.is_dir() else path.unlink()
    assert planned(copy) - {"index", "gate", "all", "default"} == {rule}


def test_a_deleted_analysis_is_refitted(copy):
    shutil.rmtree(copy / "results/a")
    assert {"fit", "notebook", "user_notebook"} <= planned(copy)


def test_another_name_for_python_changes_nothing(finished, tmp_path):
    (tmp_path / "link").symlink_to(sys.prefix)
    command = [tmp_path / "link/bin/python3", *SNAKEMAKE[1:], "-n"]
    assert "Nothing to be done" in call(command, finished)


def test_notebooks_rerun_alone_name_a_failing_cell_and_keep_the_users_edits(copy):
    results = copy / "results/a"
    assert "Results of a: Converged" in (results / "notebooks/my.html").read_text()
    write_notebook(copy / "my.ipynb", "x = 1", "y = x / 0")
    assert planned(copy) - {"index", "gate", "all", "default"} == {"user_notebook"}

    report = nbformat.read(results / "report.ipynb", 4)
    report.cells.append(nbformat.v4.new_markdown_cell("My own thoughts"))
    nbformat.write(report, results / "report.ipynb")
    (results / "report.html").unlink()
    output = epilatent(copy, "run", expect=2)
    assert "my.ipynb, cell 3 (y = x / 0): ZeroDivisionError" in output
    assert not (results / "notebooks/my.html").exists()
    assert "My own thoughts" in (results / "report.edited-1.ipynb").read_text()
    assert "My own thoughts" not in (results / "report.ipynb").read_text()

    shutil.copy(results / "report.edited-1.ipynb", results / "report.ipynb")
    Folder(results).retire()
    Folder(results).drop_outdated("estimates")
    assert [path.name for path in sorted(results.rglob("*.ipynb"))] == [
        "report.edited-1.ipynb",
        "report.edited-2.ipynb",
    ]


def test_results_of_format_1_are_refitted_by_a_run_and_by_nothing_else(tmp_path):
    write_study(tmp_path, {"a": SURVEY})
    shutil.copytree(ROOT / "tests/stored/format-1", tmp_path / "results/a")
    before = stored_bytes(tmp_path / "results")
    assert "fit" in planned(tmp_path)
    assert library.load(tmp_path / "results/a").converged
    assert stored_bytes(tmp_path / "results") == before


def draws_fingerprint(analysis, seed=1, data="0"):
    return fingerprints(plan_of("a", seed, analysis), {"zika.csv": data})["estimates draws"]


@pytest.mark.parametrize(
    "change",
    [
        {"convergence": {"on_failure": "warn"}},
        {"simulated": True, "notebooks": ["my.ipynb"], "published": {"x": [1, 0, 2]}},
        {"sampling": {"chains": 4}, "engine": ["stan"]},
        {"truth": {"p_infected": 0.5}, "planning": {"sizes": [10]}},
    ],
)
def test_what_cannot_change_a_draw_leaves_the_fits(change):
    analysis = SURVEY | {"grid": AXES}
    assert draws_fingerprint(reversed_keys(analysis | change)) == draws_fingerprint(analysis)


def test_whatever_can_change_a_draw_refits():
    changes = [
        {},
        OTHER,
        {"grid": AXES},
        {"grid": AXES | {"priors.specificity": [0.9, 0.99]}},
        {"read": {"where": {"site": "Yap"}}},
        {"options": {"symptom_overlap": False}},
        {"convergence": {"min_ess": 900}},
        {"sampling": {"draws": 900}},
    ]
    found = [draws_fingerprint(SURVEY | change) for change in changes]
    found += [draws_fingerprint(SURVEY, seed=2), draws_fingerprint(SURVEY, data="1")]
    assert len(set(found)) == len(found)


def test_a_module_reads_values_as_they_were_written(tmp_path):
    write_study(tmp_path, {})
    rows = (tmp_path / "zika.csv").read_text()
    (tmp_path / "zika.csv").write_text(rows.replace("Yap", "010").replace("Puerto Rico", "8"))
    (tmp_path / "host.yaml").write_text(
        f"ours:\n  analyses:\n    a: {json.dumps(SURVEY)[:-1]}, read: {{where: {{site: [010]}}}}}}"
    )
    (tmp_path / "Snakefile").write_text(
        f"""
configfile: "host.yaml"
module epilatent:
    snakefile: {str(ROOT / "workflow/Snakefile")!r}
    config: config["ours"] | {{"seed": 2}}
use rule * from epilatent as epi_*
"""
    )
    call([*SNAKEMAKE[:3], "--cores", "1", "results/a/priors.csv"], tmp_path)
    assert "p_infected[010]" in (tmp_path / "results/a/priors.csv").read_text()


def test_a_value_that_a_host_may_have_misread_is_refused(tmp_path):
    (tmp_path / "host.yaml").write_text("a: {site: 010}\nb: {site: 8}\n")
    as_read = {tmp_path / "host.yaml": {"a": {"site": 8}, "b": {"site": 8}}}
    assert reread({"a": {"site": 8}}, as_read) == {"a": {"site": "010"}}
    with pytest.raises(library.InputError, match="in quotes"):
        reread({"where": {"site": 8}}, as_read)


class Wanderer:
    """A user who edits, deletes and copies. Each step returns whether it may cause sampling."""

    def __init__(self, home, seed, options):
        self.home, self.rng, self.options = home, random.Random(seed), options
        self.folder, self.analysis = home / "0", QUICK | {"grid": AXES, "batch_size": 2}
        self.save()

    def save(self):
        write_study(self.folder, {"a": self.analysis})

    def edit_prior(self):
        self.analysis["priors"] = {"p_background": {"beta": [1, self.rng.randint(1, 99)]}}
        self.save()
        return True

    def edit_data_and_turn_the_clock_back(self):
        path = self.folder / "zika.csv"
        path.write_text(re.sub(r"Yap,\d+", f"Yap,{self.rng.randint(100, 200)}", path.read_text()))
        os.utime(path, (0, 0))
        return True

    def reorder(self):
        self.analysis = reversed_keys(self.analysis)
        self.save()

    def edit_display(self):
        self.analysis["published"] = {"p_infected[Yap]": [self.rng.random(), 0, 1]}
        self.analysis["convergence"] = {"on_failure": self.rng.choice(["warn", "error"])}
        self.save()

    def spoil_a_result(self):
        names = [name for name in stored_bytes(self.folder / "results") if "." in name]
        path = self.folder / "results" / self.rng.choice(names or ["a"])
        if path.is_file():
            path.unlink()
            if self.rng.random() < 0.5 and path.suffix != ".ipynb":
                path.write_text("an old answer")

    def delete_a_folder(self):
        name = self.rng.choice([".snakemake", "results/a/.work", "results/a/tables", "results/a"])
        shutil.rmtree(self.folder / name, ignore_errors=True)
        return name.endswith(("a", "work"))

    def copy(self):
        old, self.folder = self.folder, self.home / str(int(self.folder.name) + 1)
        ignore = shutil.ignore_patterns(*[".snakemake"] * self.rng.randint(0, 1))
        how = self.rng.choice([shutil.copy2, shutil.copyfile])
        shutil.copytree(old, self.folder, ignore=ignore, copy_function=how)

    def touch(self):
        epilatent(self.folder, "run", "--touch", *self.options)

    def run_and_compare(self, may_sample):
        def fit_logs():
            return {p.name: p.read_text() for p in self.folder.glob("results/a/logs/fit-*")}

        before = fit_logs()
        epilatent(self.folder, "run", *self.options)
        assert may_sample or fit_logs() == before
        fresh = self.home / "fresh"
        shutil.rmtree(fresh, ignore_errors=True)
        shutil.copytree(self.folder, fresh, ignore=shutil.ignore_patterns("results", ".snakemake"))
        epilatent(fresh, "run", *self.options)
        assert stored_bytes(self.folder / "results") == stored_bytes(fresh / "results")


@pytest.mark.parametrize(
    ("seed", "runs", "options"),
    [
        (1, 2, ["--no-report"]),
        pytest.param(2, 14, ["--no-report"], marks=pytest.mark.validation),
        pytest.param(3, 5, [], marks=pytest.mark.validation),
    ],
)
def test_after_any_history_a_run_equals_a_run_from_nothing(tmp_path, seed, runs, options):
    user = Wanderer(tmp_path, seed, options)
    harmless = [user.reorder, user.edit_display, user.spoil_a_result, user.copy]
    any_step = [user.edit_prior, user.edit_data_and_turn_the_clock_back, user.delete_a_folder]
    epilatent(user.folder, "run", *options)
    for run in range(runs):
        steps = user.rng.sample([*harmless, *[*any_step, user.touch] * (run % 2)], 3)
        print([step.__name__ for step in steps])
        user.run_and_compare(any([step() for step in steps]))  # noqa: C419
