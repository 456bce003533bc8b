"""How time and memory grow with the data, on studies simulated from scale.yaml."""

import multiprocessing
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from measure import heading, row, run_analysis

import epilatent
from epilatent.config.plan import Plan
from epilatent.inference.engines.stan import build
from epilatent.inference.engines.stan_io import stan_data
from epilatent.models import get_model
from epilatent.models.plans import load_config
from epilatent.models.problems import pose, prepare
from epilatent.simulation.studies import simulate_frames

PLANS = load_config(Path(__file__).with_name("scale.yaml")).plans
_EXAMPLE_SIZES = {
    "serosurvey": 1_120,
    "latent_class": 162,
    "household_risk": 800,
    "household_transmission": 400,
    "herd_freedom": 100,
    "herd_freedom_purchases": 100,
}
_NATIONAL_SIZES = {
    "herd_freedom": 10_000,
    "herd_freedom_purchases": 10_000,
    "household_transmission": 40_000,
    "household_risk": 10_000,
    "latent_class": 1_000_000,
    "latent_class_clusters": 100_000,
    "household_final_size": 2_000,
    "grid": 557,
}


def _gradient(name: str, size: int) -> tuple[float, float]:
    """Microseconds for one gradient, and the MB that the sampler's model holds."""
    settings, rng = PLANS[name].settings, np.random.default_rng(1)
    problem = pose(settings, prepare(settings, simulate_frames(settings, 1, size)).study)
    program = get_model(settings.model).program(problem, "stan")
    before = psutil.Process().memory_info().rss
    model = build(settings.program_path("stan"), stan_data(problem.priors, program))
    point = rng.uniform(-0.1, 0.1, model.n_unconstrained)
    model.log_prob_grad(point)
    held = psutil.Process().memory_info().rss - before
    clock, count = time.process_time(), 0
    while time.process_time() - clock < 0.3:
        for _ in range(10):
            model.log_prob_grad(point)
        count += 10
    return (time.process_time() - clock) / count * 1e6, held / 1e6


def growth(scratch: Path, only: list[str]) -> None:
    heading("Model", "Size at 1×", "µs a gradient at 1×", "10×", "100×", "MB at 1×", "10×", "100×")
    # A process for each, so that none reuses memory that another freed.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for name, size in _EXAMPLE_SIZES.items():
            if not only or name in only:
                found = [pool.apply(_gradient, (name, size * factor)) for factor in (1, 10, 100)]
                row(name, f"{size:,}", *(one[0] for one in found), *(one[1] for one in found))


def _through_to_the_report(scratch: Path, plan: Plan, size: int) -> None:
    folder = scratch / f"{plan.name}-{size}"
    folder.mkdir(parents=True)
    written: dict[str, Any] = plan.written | {"data": "data.csv", "simulated": True}
    files = replace(plan, written=written).settings.files()
    for key, frame in simulate_frames(plan.settings, 1, size).items():
        frame.to_csv(folder / files[key], index=False)
    cost = run_analysis(folder, plan.name, written, "--cores", "2")
    results = epilatent.load(folder / "results" / plan.name)
    row(
        plan.name,
        f"{len(plan):,} cells" if plan.axes else f"{size:,} {get_model(plan.settings.model).unit}",
        cost.seconds,
        cost.cpu_seconds,
        float(results.provenance["sampling_cpu_seconds"]),
        cost.peak_mb,
        float(results.summary["ess_bulk"].min()),
        (results.folder / "report.html").stat().st_size / 1e6,
    )


_COLUMNS = ("Size", "Seconds", "CPU s", "Of which sampling", "Peak MB", "Smallest ESS", "Report MB")


def national(scratch: Path, only: list[str]) -> None:
    """A run that misses its gate stops the benchmark."""
    heading("Study", *_COLUMNS)
    for name, size in _NATIONAL_SIZES.items():
        if not only or name in only:
            _through_to_the_report(scratch, PLANS[name], size)


def largest(scratch: Path, only: list[str]) -> None:
    heading("Study", *_COLUMNS)
    _through_to_the_report(scratch, PLANS["herd_freedom"], 100_000)
