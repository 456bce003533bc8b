"""What the Stan and JAGS programs are given, and where their chains start."""

from dataclasses import replace
from typing import Any

import numpy as np

from epilatent.arrays import Point
from epilatent.errors import InputError
from epilatent.modelling.model import default_tuning
from epilatent.modelling.probits import Probits
from epilatent.modelling.program import Program, Tuning
from epilatent.models.serosurvey.data import CELLS
from epilatent.models.serosurvey.likelihood import SurveyProblem, cell_probabilities


def program(problem: SurveyProblem, language: str) -> Program:
    priors, counts = problem.priors, problem.study.counts
    overlap = problem.settings.options.symptom_overlap
    data: dict[str, Any] = {"n_sites": len(counts), "overlap": float(overlap)}
    for parameter in priors.parameters:
        data[f"{parameter.name}_at"] = np.broadcast_to(priors.at(parameter.name), len(counts))
    if language == "jags":
        inside = np.ones(len(counts), dtype=int)
        return Program(data | {"counts": counts, "people": counts.sum(axis=1), "inside": inside})

    symptomatic = priors.bounds(priors.positions["p_symptomatic"])
    background = priors.bounds(priors.positions["p_background"])
    whole = ((symptomatic.T == (0, 1)) & (background.T == (0, 1))).all(axis=1)
    # Other sites need a cap on a parameter only where S + B could pass 1.
    capped = ~whole & (symptomatic[1] + background[1] > 1) & (not overlap)
    sites = np.arange(len(counts)) + 1
    seen = np.flatnonzero(counts.T.ravel())
    data |= {
        "n_seen": len(seen),
        "seen": seen + 1,
        "counts": counts.T.ravel()[seen].astype(float),
        "n_rotated": int(whole.sum()),
        "rotated": sites[whole],
        "n_capped": int(capped.sum()),
        "capped": sites[capped],
        "symptomatic_range": symptomatic[:, capped].T,
        "background_range": background[:, capped].T,
    }
    probits = Probits(priors, np.flatnonzero(priors.free))
    return Program(
        data | probits.data(), apart=probits.places, initial=lambda start, _: probits.initial(start)
    )


def allowed_draw(problem: SurveyProblem, rng: np.random.Generator, central: float = 1.0) -> Point:
    """A draw from the priors that keeps S + B ≤ 1 where symptoms cannot overlap."""
    point = problem.priors.draw(rng, central)
    for _ in range(2_000):
        outside = point["p_symptomatic"] + point["p_background"] > 1
        if problem.settings.options.symptom_overlap or not outside.any():
            return point
        again = problem.priors.draw(rng)
        for name in ("p_symptomatic", "p_background"):
            point[name] = np.where(outside, again[name], point[name])
    raise InputError(
        "With options.symptom_overlap: false, p_symptomatic + p_background cannot pass 1, but "
        f"at {problem.study.sites[outside.argmax()]} their priors all but rule that out. "
        "Lower one of them, or allow the overlap."
    )


def start(problem: SurveyProblem, rng: np.random.Generator) -> Point:
    return allowed_draw(problem, rng, central=0.6)


def tuning(problem: SurveyProblem, engine: str) -> Tuning:
    usual = default_tuning(problem, engine)
    accuracy = problem.priors.of("sensitivity") + problem.priors.of("specificity")
    if all(prior.is_fixed for prior in accuracy):
        return replace(usual, thin=2) if engine == "jags" else usual
    # Uncertain accuracy bends the posterior into a ridge, and gives the shares a long tail.
    if engine == "jags":
        return replace(usual, draws=4000, thin=4)
    return replace(usual, warmup=max(usual.warmup, 400), draws=2500, target_accept=0.95)


def review(problem: SurveyProblem) -> list[str]:
    point = start(problem, np.random.default_rng(0))
    impossible = (cell_probabilities(problem, point) <= 0) & (problem.study.counts > 0)
    for site, cell in np.argwhere(impossible)[:1]:
        fixed = [s for s in problem.priors.scalars if s.distribution.upper == s.distribution.lower]
        culprits = {s.name.partition("[")[0] for s in fixed if s.distribution.a in (0, 1)}
        raise InputError(
            f"{problem.study.sites[site]} has {problem.study.counts[site, cell]} people in "
            f"{CELLS[cell]}, which the fixed values make impossible. Give a prior to "
            f"{' or '.join(sorted(culprits)) or 'p_symptomatic'}."
        )
    if np.any(point["sensitivity"] + point["specificity"] <= 1):
        return [
            "The priors allow a test that is no better than chance (sensitivity + specificity "
            "≤ 1). This model cannot learn the test's accuracy, so it needs informative priors."
        ]
    return []
