"""What one fit of a user's JAGS program costs here, and in rjags."""

import json
import shutil
import statistics
import subprocess
import time
from pathlib import Path
from typing import Any

import numpy as np
from measure import heading, row

from epilatent.inference.fitting import fit_problem
from epilatent.models.plans import plan_of
from epilatent.paths import ROOT
from epilatent.steps.preparation import read_studies

_WARMUP, _DRAWS, _RUNS = 1000, 5000, 5
_LOGISTIC = """model {
  for (i in 1:length(y)) { y[i] ~ dbern(0.02 + 0.88 * ilogit(b[1] + b[2] * x[i])) }
  for (j in 1:2) { b[j] ~ dnorm(0, 0.25) }
}
"""
_SCRIPT = """suppressMessages(library(rjags)); options(jags.pb = "none")
cat(median(replicate({runs}, system.time({{
  model <- jags.model("{program}", list({data}), n.chains = 4, n.adapt = {half}, quiet = TRUE)
  update(model, {half})
  draws <- coda.samples(model, c({monitor}), {draws})
  summary(draws); effectiveSize(draws); gelman.diag(draws)
}})[[1]])))"""


def _programs(scratch: Path) -> dict[str, tuple[Path, list[str], dict[str, Any]]]:
    rng = np.random.default_rng(1)
    x = rng.normal(size=200).round(2)
    (scratch / "logistic.jags").write_text(_LOGISTIC)
    counts = {"count": [14, 4, 9, 528, 887, 31, 37, 367], "population": [1] * 4 + [2] * 4}
    counts |= {"mantoux": [1, 1, 0, 0] * 2, "tine": [1, 0] * 4}
    sizes = {"N": 8, "N_population": 2, "se_a": 2, "se_b": 1, "sp_a": 16, "sp_b": 1.3}
    return {
        "Two tests in two populations": (
            ROOT / "resources/two_tests.jags",
            ["se", "sp", "prevalence"],
            counts | sizes,
        ),
        "Logistic regression, 200 simulated rows": (
            scratch / "logistic.jags",
            ["b"],
            {"x": x.tolist(), "y": rng.binomial(1, 1 / (1 + np.exp(1 - x))).tolist()},
        ),
    }


def _ours(program: Path, monitor: list[str], data: dict[str, Any]) -> float:
    analysis = {
        "model": "custom",
        "options": {"program": str(program), "monitor": monitor, "values": data},
        "sampling": {"warmup": _WARMUP, "draws": _DRAWS, "thin": 1},
        "convergence": {"max_retries": 0},
    }
    plan = plan_of("mine", 1, analysis, "benchmark")
    problem, seconds = read_studies(plan).problem(plan.cell(0)), []
    for seed in range(_RUNS):
        clock = time.process_time()
        fit_problem(problem, "jags", seed)
        seconds.append(time.process_time() - clock)
    return statistics.median(seconds)


def _in_rjags(program: Path, monitor: list[str], data: dict[str, Any]) -> float:
    script = _SCRIPT.format(
        runs=_RUNS,
        program=program,
        data=",".join(f"{k}=c({json.dumps(v).strip('[]')})" for k, v in data.items()),
        monitor=json.dumps(monitor).strip("[]"),
        half=_WARMUP // 2,
        draws=_DRAWS,
    )
    return float(subprocess.check_output(["Rscript", "-"], input=script, text=True))


def custom(scratch: Path, only: list[str]) -> None:
    """Each side compiles, runs four chains of one length, and sums up and diagnoses the draws."""
    heading("Program", "CPU s", "In rjags", "Ratio")
    for title, work in _programs(scratch).items():
        ours = _ours(*work)
        if shutil.which("Rscript"):
            theirs = _in_rjags(*work)
            row(title, ours, theirs, ours / theirs)
        else:
            row(title, ours, "R is not installed", "")
