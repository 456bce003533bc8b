"""Posteriors against numerical integration, and against the published figures."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import xlogy

from epilatent.inference.fitting import fit_problem
from epilatent.models.plans import load_config
from epilatent.models.problems import pose, prepare
from helpers import CMDSTAN, ROOT, assert_within_monte_carlo_error, fit_of

ZIKA = pd.read_csv(ROOT / "resources/zika.csv", index_col="site")
SITES = ("Yap", "French Polynesia", "Puerto Rico")
PAPER = [(0.27, 0.15, 0.37), (0.44, 0.26, 0.66), (0.50, 0.34, 0.92)]
FITTED = [(0.270, 0.159, 0.378), (0.444, 0.257, 0.656), (0.503, 0.340, 0.904)]
REPRODUCTION = [(0.262, 0.154, 0.368), (0.431, 0.251, 0.591), (0.484, 0.338, 0.738)]


def integrated(site, se, sp, overlap, s_range=(0, 1), b_range=(0, 1)):
    """Means and sds under flat priors, by Gauss–Legendre quadrature over Z, B and S."""
    nodes, weights = np.polynomial.legendre.leggauss(110)
    (z, b, s), (wz, wb, ws) = np.ix_(*[(nodes + 1) / 2] * 3), np.ix_(*[weights] * 3)
    b = b_range[0] + b * (min(b_range[1], 1 if overlap else 1 - s_range[0]) - b_range[0])
    s_width = np.minimum(s_range[1], 1 if overlap else 1 - b) - s_range[0]
    s = s_range[0] + s * s_width
    ill = s + b - overlap * s * b
    cells = [
        z * se * ill + (1 - z) * (1 - sp) * b,
        z * se * (1 - ill) + (1 - z) * (1 - sp) * (1 - b),
        z * (1 - se) * ill + (1 - z) * sp * b,
        z * (1 - se) * (1 - ill) + (1 - z) * sp * (1 - b),
    ]
    log_density = sum(map(xlogy, ZIKA.loc[site], cells))
    mass = np.exp(log_density - log_density.max()) * wz * wb * ws
    mass *= s_width if s_range[1] > s_range[0] else 1
    mass /= mass.sum()
    moments = {}
    for name, x in {"p_infected": z, "p_symptomatic": s, "p_background": b}.items():
        if np.ptp(x):
            mean = (mass * x).sum()
            moments[f"{name}[{site}]"] = {"mean": mean, "sd": (mass * (x - mean) ** 2).sum() ** 0.5}
    return moments


def analysis(se, sp, overlap, **priors):
    return {
        "model": "serosurvey",
        "data": ROOT / "resources/zika.csv",
        "options": {"symptom_overlap": overlap},
        "priors": {"sensitivity": se, "specificity": sp, **priors},
    }


@pytest.mark.parametrize("engine", ["stan", "jags"])
@pytest.mark.parametrize("cell", [(0.75, 0.9, True), (1.0, 1.0, True), (0.8, 0.75, False)])
def test_grid_cells_match_numerical_integration(engine, cell):
    fit = fit_of(analysis(*cell), engine=engine)
    assert fit.record.diagnostics.converged
    assert_within_monte_carlo_error(
        fit, {k: v for s in SITES for k, v in integrated(s, *cell).items()}
    )


@pytest.mark.parametrize("engine", ["stan", "jags"])
@pytest.mark.parametrize(
    ("prior", "s_range"), [({"uniform": [0.6, 0.95]}, (0.6, 0.95)), (0.8, (0.8, 0.8))]
)
def test_the_limit_on_s_plus_b_holds_with_truncated_and_fixed_priors(engine, prior, s_range):
    cell, site = (0.9, 0.7, False), "French Polynesia"
    priors = {"p_symptomatic": prior, "p_background": {"uniform": [0.05, 0.9]}}
    fit = fit_of(analysis(*cell, **priors), ZIKA.loc[[site]].reset_index(), engine)
    assert (fit.values["p_symptomatic"] + fit.values["p_background"]).max() <= 1
    assert_within_monte_carlo_error(fit, integrated(site, *cell, s_range, (0.05, 0.9)))


def example(name, **changes):
    plan = load_config(ROOT / "config/config.yaml").plans[name]
    plan = replace(plan, written=plan.written | changes)
    study = prepare(plan.settings, {"data": ZIKA.reset_index()}).study
    return [(pose(cell.settings, study), cell.seed) for cell in plan]


def targets(row):
    return {
        f"p_symptomatic[{site}]": dict(zip(("median", "lower", "upper"), ends, strict=True))
        for site, ends in zip(SITES, row, strict=True)
    }


@pytest.mark.parametrize("engine", ["stan", "jags", CMDSTAN])
def test_the_zika_example_meets_its_reference_and_the_paper(engine):
    # Puerto Rico's upper limit is 0.024 inside the bound, and its Monte Carlo error must be less.
    cells = example("zika", sampling={"draws": 10_000})
    fits = [fit_problem(problem, engine, seed) for problem, seed in cells]
    for fit, row in zip(fits, (FITTED, REPRODUCTION), strict=True):
        assert fit.record.diagnostics.converged
        assert_within_monte_carlo_error(fit, targets(row), rounding=0.0005)
    ours = fits[0].summary.loc[list(targets(PAPER)), ["median", "lower", "upper"]]
    assert np.abs(ours.to_numpy() - PAPER).max() < 0.04


@pytest.mark.validation
@pytest.mark.parametrize("engine", ["stan", "jags"])
def test_all_147_site_fits_of_the_grid_pass_the_gate(engine):
    fits = [fit_problem(problem, engine, seed) for problem, seed in example("zika_grid")]
    assert sum(len(fit.names("p_symptomatic")) for fit in fits) == 147
    assert [fit.record.diagnostics.reason for fit in fits] == [""] * 49
