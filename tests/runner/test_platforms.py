"""What is said where an engine, a system or a cluster will not do."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
from packaging.requirements import Requirement

from epilatent import InputError
from epilatent.cli import main
from epilatent.inference.engines import availability
from epilatent.runner import slurm
from helpers import ROOT
from running import SURVEY, write_study

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
REQUIRED = [Requirement(line) for line in PROJECT["dependencies"]]


def test_every_import_is_declared():
    def normal(name):
        return re.sub(r"[-_]", "-", name).lower()

    imported = set()
    for path in (ROOT / "workflow/epilatent").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if hasattr(node, "module") else [n.name for n in node.names]
                imported |= {name.partition(".")[0] for name in names}
    declared, owners = {normal(one.name) for one in REQUIRED}, packages_distributions()
    outside = imported - sys.stdlib_module_names - {"epilatent", "pydantic_core"}
    assert {name for name in outside if not declared & set(map(normal, owners[name]))} == set()


@pytest.mark.parametrize(
    ("system", "machine", "release", "python", "wanted"),
    [
        ("linux", "aarch64", "6.1.0-13-arm64", "3.14", True),
        ("linux", "x86_64", "6.8.0", "3.15", False),
        ("darwin", "arm64", "23.1.0", "3.13", True),
        ("darwin", "arm64", "22.6.0", "3.13", False),
        ("darwin", "arm64", "24.0.0", "3.14", False),
        ("darwin", "x86_64", "24.0.0", "3.12", False),
        ("win32", "AMD64", "11", "3.12", False),
    ],
)
def test_pyjags_is_required_only_where_it_has_a_wheel(system, machine, release, python, wanted):
    where = {"sys_platform": system, "platform_machine": machine, "platform_release": release}
    where["python_version"] = python
    assert any(r.marker.evaluate(where) for r in REQUIRED if r.name == "pyjags") == wanted


def test_jags_without_pyjags_says_what_to_do(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(write_study(tmp_path, {"a": SURVEY | {"engine": "jags"}}))
    monkeypatch.setattr(availability, "find_spec", lambda name: None)
    assert main(["check"]) == 2
    assert "pip install pyjags" in capsys.readouterr().err


def test_a_cmdstan_too_old_for_cmdstanpy_is_named(tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/stanc").touch()
    (tmp_path / "makefile").write_text("CMDSTAN_VERSION := 2.35.0\n")
    monkeypatch.setenv("CMDSTAN", str(tmp_path))
    monkeypatch.setattr(availability, "version", lambda name: "1.3.0")
    availability.require_engines(["cmdstan"])
    monkeypatch.setattr(availability, "version", lambda name: "2.0.0")
    with pytest.raises(InputError, match=r"has 2\.35\.0.*cmdstanpy<2"):
        availability.require_engines(["cmdstan"])


@pytest.mark.parametrize("command", ["run", "check"])
def test_native_windows_is_sent_to_wsl(command, monkeypatch, capsys):
    monkeypatch.setattr(sys, "platform", "win32")
    assert main([command]) == 2
    assert "WSL" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("wanted", "age", "accounting", "chosen"),
    [
        ("squeue", 300, True, "squeue"),
        ("squeue", 0, False, "squeue"),
        ("squeue", 30, True, "sacct"),
        ("sacct", 300, False, "squeue"),
        ("squeue", 30, False, None),
    ],
)
def test_slurm_is_asked_in_a_way_that_sees_every_job_end(
    monkeypatch, wanted, age, accounting, chosen
):
    answers = {"scontrol": f"MinJobAge   = {age} sec", "sacct": "" if accounting else None}
    monkeypatch.setattr(slurm, "_output", lambda tool, *_: answers[tool])
    if chosen:
        assert slurm.status_command(wanted) == chosen
    else:
        with pytest.raises(InputError, match="MinJobAge"):
            slurm.status_command(wanted)
