"""What the tests of every model share."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from epilatent.arrays import as_values
from epilatent.inference.engines.availability import find_cmdstan
from epilatent.inference.fitting import fit_problem
from epilatent.modelling.pointwise import total_log_likelihood
from epilatent.models import get_model
from epilatent.models.plans import plan_of
from epilatent.models.problems import pose, prepare
from epilatent.priors import Distribution
from epilatent.priors.parameters import shifted

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"

needs_cmdstan = pytest.mark.skipif(
    find_cmdstan() is None,
    reason="CmdStan is missing: run `python -m cmdstanpy.install_cmdstan`, or set CMDSTAN",
)
CMDSTAN = pytest.param("cmdstan", marks=needs_cmdstan)


def shared(name):
    """A file of outside data or reference values, which the repository does not hold."""
    if not (SHARED / name).exists():
        pytest.skip(f"../shared/{name} is absent")
    return SHARED / name


def reference(name):
    return json.loads(shared(f"reference/{name}.json").read_text())


def settings_of(analysis):
    if "data" in analysis:
        analysis = analysis | {"data": str(analysis["data"])}
    return plan_of("test", 1, analysis).settings


def problem_of(analysis, data=None):
    """The reviewed problem of an analysis without a grid. `data` is a frame or a map of them."""
    settings = settings_of(analysis)
    frames = {"data": data} if isinstance(data, pd.DataFrame) else data
    problem = pose(settings, prepare(settings, frames).study)
    get_model(settings.model).review(problem)
    return problem


def fit_of(analysis, data=None, engine="stan"):
    return fit_problem(problem_of(analysis, data), engine, seed=1)


def point_of(problem, named):
    """A point from names as the summary spells them. Fixed parameters may be left out."""
    theta = [
        named[s.name] if s.name in named or not s.distribution.is_fixed else s.distribution.a
        for s in problem.priors.scalars
    ]
    return centred(problem.priors, problem.priors.unpack(np.array(theta, dtype=float)))


def centred(priors, plain):
    """A point in the user's units, as the model's functions take it."""
    point = dict(plain)
    for one in priors.centred:
        shift = sum(priors.centring(one.name, name) @ plain[name] for name in one.centring.weights)
        point[one.name] = shifted(plain[one.name], shift.reshape(one.shape), one.centring.link)
    return point


def numpy_log_likelihood(problem, point):
    return float(total_log_likelihood(problem, as_values(point))[0])


def program_log_likelihood(problem, point, engine):
    """A program's log density with every parameter fixed, for one without latent variables.

    It may differ from the NumPy likelihood by a constant, so compare differences between points.
    """
    scalars = tuple(
        replace(scalar, distribution=Distribution("fixed", value, value, value, value))
        for scalar, value in zip(problem.priors.scalars, problem.priors.pack(point), strict=True)
    )
    fixed = replace(problem, priors=replace(problem.priors, scalars=scalars))
    program = problem.model.program(fixed, engine)
    path = problem.settings.program_path(engine)
    if engine == "stan":
        from epilatent.inference.engines.stan import build
        from epilatent.inference.engines.stan_io import stan_data

        return build(path, stan_data(fixed.priors, program)).log_prob_grad(np.zeros(0))[0]

    import pyjags

    from epilatent.inference.engines.jags import jags_data, source

    for module in ("basemod", "bugs", "dic"):  # loaded first, dic loses its deviance monitor
        pyjags.load_module(module)
    data = jags_data(fixed.priors, program)
    model = pyjags.Model(source(path), data, chains=1, adapt=0, progress_bar=False)
    return -model.sample(1, vars=["deviance"])["deviance"].item() / 2


def assert_within_monte_carlo_error(fit, expected, reference_ess=np.inf, rounding=0.0, z=4.0):
    """Hold a fit to reference values: name -> any of mean, sd, median, lower, upper, mcse_mean.

    The reference's own error comes from its `mcse_mean`, or else from `reference_ess`;
    `rounding` is half of its last printed digit.
    """
    from arviz_stats.base import array_stats

    assert expected
    misses = []
    for name, target in expected.items():
        draws = fit.scalars[name].reshape(fit.record.tuning.chains, -1)
        row = fit.summary.loc[name]
        their_ess = (
            (target["sd"] / target["mcse_mean"]) ** 2 if "mcse_mean" in target else reference_ess
        )
        for statistic in target.keys() - {"mcse_mean"}:
            level = {"median": 0.5, "lower": 0.025, "upper": 0.975}.get(statistic)
            method = {"method": "quantile", "prob": level} if level else {"method": statistic}
            # Their error is taken as ours, scaled to their effective sample size.
            error = array_stats.mcse(draws, **method) * np.sqrt(1 + row["ess_bulk"] / their_ess)
            if not abs(row[statistic] - target[statistic]) <= z * error + rounding:
                found = f"{row[statistic]:.5g} against {target[statistic]:.5g}, error {error:.2g}"
                misses.append(f"{name} {statistic}: {found}")
    assert not misses, "\n".join(misses)


def as_peer(analysis):
    """With the default priors that the reference values were made under."""
    return analysis | {"options": analysis.get("options", {}) | {"default_priors": "peer"}}
