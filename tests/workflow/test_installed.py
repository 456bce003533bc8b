"""The wheel, installed in a new environment and started by its full path from another folder."""

import os
import sys

import pytest

from epilatent.models import MODELS
from helpers import ROOT
from running import call

UV = [sys.executable, "-m", "uv", "--quiet"]


def files_of(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    home = tmp_path_factory.mktemp("installed")
    environment = home / "new environment"
    call([*UV, "build", "--wheel", "--out-dir", home, ROOT], home)
    call([*UV, "venv", "--python", sys.executable, environment], home)
    (wheel,) = home.glob("*.whl")
    into = ["--python", environment / "bin/python", "--constraints", ROOT / "envs/requirements.txt"]
    call([*UV, "pip", "install", *into, wheel], home)
    (package,) = environment.glob("lib/*/site-packages/epilatent")
    call([environment / "bin/python", "-m", "compileall", "-q", package], home)
    bare = {"PATH": "/usr/bin:/bin", "HOME": os.environ.get("HOME", str(home))}
    return package, lambda folder, *words: call(
        [environment / "bin/epilatent", *words], folder, env=bare
    )


def test_from_an_empty_folder_to_a_report(installed, tmp_path):
    package, epilatent = installed
    before = files_of(package)
    epilatent(tmp_path, "init", "my study", "--example", "household_transmission")
    output = epilatent(tmp_path / "my study", "run")
    assert "Converged" in output
    (report,) = tmp_path.glob("my study/results/*/report.html")
    assert str(report.relative_to(tmp_path / "my study")) in output
    assert files_of(package) == before


def test_the_wheel_holds_every_program_and_example(installed):
    package, _ = installed
    source = ROOT / "workflow/epilatent"
    for pattern in ("*.stan", "*.jags", "*.html"):
        assert {p.relative_to(package) for p in package.rglob(pattern)} == {
            p.relative_to(source) for p in source.rglob(pattern)
        }
    examples = [{p.name for p in root.glob("resources/*")} for root in (package / "_bundle", ROOT)]
    assert examples[0] == examples[1]


@pytest.mark.validation
@pytest.mark.parametrize("model", MODELS)
def test_every_model_runs_installed(installed, tmp_path, model):
    _, epilatent = installed
    epilatent(tmp_path, "init", ".", "--example", model)
    assert "Converged" in epilatent(tmp_path, "run")
