"""Effective draws per CPU second on the peers' own examples, and the cost of whole commands."""

import json
import statistics
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from measure import EPILATENT, Cost, heading, measure, row, run_analysis

import epilatent
from epilatent.config.plan import Plan
from epilatent.inference.engines.availability import find_cmdstan
from epilatent.inference.fitting import fit_problem
from epilatent.models.plans import load_config
from epilatent.paths import EXAMPLES, ROOT, SNAKEFILE
from epilatent.steps.preparation import read_studies

SEEDS = range(1, 6)
_ROUNDS = 5
_BARE = "A one-rule Snakefile with nothing to do"
_WORKS = {
    "zika_grid": "config.yaml",
    "strongyloides": "config.yaml",
    "upmdata": "reproductions/upmdata.yaml",
    "inputdata": "reproductions/inputdata.yaml",
    "herdBTM": "reproductions/stocfree.yaml",
    "herdBTM_purchases": "reproductions/stocfree.yaml",
}


def _located(plan: Plan) -> dict[str, Any]:
    """The analysis with its files' full paths."""
    text = json.dumps(plan.written)
    for path in plan.files:
        text = text.replace(json.dumps(path), json.dumps(str(ROOT / path)))
    return dict(json.loads(text))


def _works(only: list[str]) -> Iterator[Plan]:
    for name, config in _WORKS.items():
        plan = load_config(ROOT / "config" / config).plans[name]
        if only and name not in only:
            continue
        if absent := [path for path in plan.files if not (ROOT / path).exists()]:
            row(name, f"skipped: {absent[0]} is absent")
            continue
        written = _located(plan)
        if name == "strongyloides":
            written |= {"grid": {}, "options": {"dependence": "random_effect"}}
        yield replace(plan, written=written)


def sampler(scratch: Path, only: list[str]) -> None:
    """The default engine at default settings. A grid counts its worst fit against all its time."""
    heading("Work", "CPU s", "Smallest ESS", "ESS per CPU s", "Range over seeds", "Retries")
    for plan in _works(only):
        studies, seconds, sizes, retries = read_studies(plan), [], [], 0
        for seed in SEEDS:
            cells = replace(plan, seed=seed)
            records = [fit_problem(studies.problem(c), "stan", c.seed).record for c in cells]
            if not all(record.diagnostics.converged for record in records):
                raise RuntimeError(f"{plan.name} missed the gate with seed {seed}")
            seconds.append(sum(record.cpu_seconds for record in records))
            sizes.append(min(record.diagnostics.min_ess_bulk for record in records))
            retries += sum(record.retries for record in records)
        rates = [size / time for size, time in zip(sizes, seconds, strict=True)]
        medians = [float(statistics.median(values)) for values in (seconds, sizes, rates)]
        row(plan.name, *medians, f"{min(rates):,.0f} to {max(rates):,.0f}", retries)


def engines(scratch: Path, only: list[str]) -> None:
    """One attempt on each engine through `epilatent run --no-report`, one job at a time."""
    heading("Work", "Engine", "ESS per CPU s", "Passed at once", "Seconds", "CPU s", "Peak MB")
    known = ["stan", "jags", *["cmdstan"] * bool(find_cmdstan())]
    chosen = [engine for engine in known if engine in only] or known
    for plan in _works([word for word in only if word not in known]):
        for engine in chosen:
            # One results folder for each engine, as a user has, so that CmdStan compiles once.
            once = {"engine": engine, "convergence": {"max_retries": 0, "on_failure": "warn"}}
            folder, options = scratch / engine, ("--no-report", "--cores", "1")
            cost = run_analysis(folder, plan.name, plan.written | once, *options)
            results = epilatent.load(folder / "results" / plan.name)
            rate = results.summary["ess_bulk"].min() / results.provenance["sampling_cpu_seconds"]
            passed = f"{results.diagnostics['converged'].sum()} of {len(results.diagnostics)}"
            row(
                plan.name, engine, float(rate), passed, cost.seconds, cost.cpu_seconds, cost.peak_mb
            )


def commands(scratch: Path, only: list[str]) -> None:
    """On two cores, against a Snakemake run that has nothing to do.

    The commands take turns, so that a drift in the machine's speed falls on all alike.
    """
    rounds = [_each_command(scratch / str(turn)) for turn in range(_ROUNDS)]
    seconds = {t: statistics.median(one[t].seconds for one in rounds) for t in rounds[0]}
    heading("Command", "Seconds", "Times the first", "Peak MB")
    for title, own in seconds.items():
        row(title, own, own / seconds[_BARE], max(one[title].peak_mb for one in rounds))


def _each_command(scratch: Path) -> dict[str, Cost]:
    plans = load_config(EXAMPLES).plans
    six = {name: _located(plans[name]) for name in list(plans)[:6]}
    small: dict[str, Any] = six["strongyloides"] | {"grid": {}}
    (scratch / "bare").mkdir(parents=True)
    (scratch / "bare" / "Snakefile").write_text("rule all:\n    input: 'Snakefile'\n")
    (scratch / "config.yaml").write_text(json.dumps({"analyses": six}))
    snakemake = [sys.executable, "-m", "snakemake", "-c2"]

    def run(name: str, analysis: dict[str, Any], *options: str) -> Cost:
        return run_analysis(scratch / name, name, analysis, "--cores", "2", *options)

    return {
        _BARE: measure(snakemake, scratch / "bare"),
        "One small analysis, --no-report": run("small", small, "--no-report"),
        "This workflow with nothing to do": measure(
            [*snakemake, "-s", str(SNAKEFILE), "estimates"], scratch / "small"
        ),
        "One small analysis, with its report": run("report", small),
        "Tecumseh, --no-report": run("final", _located(plans["tecumseh"]), "--no-report"),
        "The Zika grid, --no-report": run("grid", six["zika_grid"], "--no-report"),
        "The first six examples, with reports": measure([*EPILATENT, "run", "-c2"], scratch),
    }
