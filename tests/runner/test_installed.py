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
        found = {p.relative_to(package) for p in package.rglob(pattern) if "_bundle" not in p.parts}
        assert found == {p.relative_to(source) for p in source.rglob(pattern)}
    examples = [{p.name for p in root.glob("resources/*")} for root in (package / "_bundle", ROOT)]
    assert examples[0] == examples[1]


@pytest.mark.validation
@pytest.mark.parametrize("model", MODELS)
def test_every_model_runs_installed(installed, tmp_path, model):
    _, epilatent = installed
    epilatent(tmp_path, "init", ".", "--example", model)
    assert "Converged" in epilatent(tmp_path, "run")


@pytest.mark.validation
@pytest.mark.parametrize("resolution", ["lowest-direct", "highest"])
def test_an_example_runs_at_either_end_of_the_versions_and_without_pyjags(tmp_path, resolution):
    environment = tmp_path / "environment"
    python = ["--python", environment / "bin/python"]
    call([*UV, "venv", "--python", sys.executable, environment], tmp_path)
    wheels = ["--resolution", resolution, "--compile-bytecode", "-r", ROOT / "pyproject.toml"]
    call([*UV, "pip", "install", *python, *wheels], tmp_path)
    call([*UV, "pip", "install", *python, "--no-deps", ROOT], tmp_path)
    command = environment / "bin/epilatent"
    bare = {"env": {"PATH": "/usr/bin:/bin", "HOME": str(tmp_path)}}
    call([command, "init", "zika", "--example", "zika"], tmp_path, **bare)
    assert "the engines agree" in call([command, "run"], tmp_path / "zika", **bare)

    call([*UV, "pip", "uninstall", *python, "pyjags"], tmp_path)
    assert "pip install pyjags" in call([command, "run"], tmp_path / "zika", expect=2, **bare)
    call([command, "init", "herds", "--example", "herd_freedom"], tmp_path, **bare)
    assert "report.html" in call([command, "run"], tmp_path / "herds", **bare)


@pytest.mark.validation
@pytest.mark.parametrize("python", ["3.12", "3.13", "3.14"])
@pytest.mark.parametrize(
    "platform", ["x86_64-apple-darwin", "aarch64-apple-darwin", "aarch64-manylinux_2_28"]
)
def test_the_dependencies_resolve_from_wheels(tmp_path, platform, python):
    where = ["--python-platform", platform, "--python-version", python, "--only-binary", ":all:"]
    # Two of Snakemake's needs have no wheel: the first is pure Python, and the second needs C.
    where += ["--no-binary", "connection-pool", *["--no-binary", "immutables"] * (python == "3.14")]
    call([*UV, "pip", "compile", ROOT / "pyproject.toml", *where, "-o", "lock.txt"], tmp_path)
    assert "stanli==" in (tmp_path / "lock.txt").read_text()
