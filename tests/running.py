"""Running the commands as a user does, in a folder of the test's own."""

import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from helpers import ROOT

EPILATENT = [sys.executable, "-m", "epilatent"]
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]

SURVEY = {
    "model": "serosurvey",
    "data": "zika.csv",
    "priors": {"sensitivity": 0.95, "specificity": 0.95},
}
GRID = SURVEY | {"grid": {"priors.specificity": [0.9, 0.95, 0.98, 1.0]}, "batch_size": 2}


def write_study(folder, analyses, **top):
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "zika.csv").exists():
        shutil.copy(ROOT / "resources/zika.csv", folder)
    text = yaml.safe_dump({**top, "analyses": analyses}, sort_keys=False, allow_unicode=True)
    (folder / "config.yaml").write_text(text, encoding="utf-8")
    return folder


def call(command, folder, expect=0, **options):
    """The command's output, both streams together. `expect=None` is any failure."""
    done = subprocess.run(
        list(map(str, command)),
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=1800,
        **options,
    )
    assert done.returncode != 0 if expect is None else done.returncode == expect, done.stdout
    return done.stdout


def epilatent(folder, *words, **options):
    return call([*EPILATENT, *words], folder, **options)


def snakemake(folder, *words, **options):
    return call([*SNAKEMAKE, *words], folder, **options)


def assert_no_traceback(output):
    assert "Traceback" not in output, output
    assert 'File "' not in output, output
    assert "in file" not in output, output


def stored_bytes(folder: Path):
    """Every public result. provenance.json is left out, as it records CPU time."""
    return {
        str(name): path.read_bytes()
        for path in sorted(folder.rglob("*"))
        for name in [path.relative_to(folder)]
        if path.is_file()
        and not any(part.startswith(".") or part == "logs" for part in name.parts)
        and path.name != "provenance.json"
    }
