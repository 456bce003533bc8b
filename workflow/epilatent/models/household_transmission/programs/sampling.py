"""What is checked before sampling, where the chains start and how long they run."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from epilatent.arrays import Point, as_values
from epilatent.errors import InputError
from epilatent.modelling.program import Program, Tuning
from epilatent.models.household_transmission import serial_interval
from epilatent.models.household_transmission.completions import (
    SAMPLED_COMPLETIONS,
    sampled_households,
)
from epilatent.models.household_transmission.likelihood import log_likelihood
from epilatent.models.household_transmission.programs.jags_program import jags_program
from epilatent.models.household_transmission.programs.stan_program import (
    refuse_vast_sums,
    stan_program,
)
from epilatent.models.household_transmission.report.cautions import levels_without_cases
from epilatent.models.household_transmission.terms import Structure, TransmissionProblem
from epilatent.text import counted, listing

_LARGE = 2_000
"""With more infected contacts than this, the posterior is so near normal that fewer draws do."""


def program(problem: TransmissionProblem, language: str) -> Program:
    return jags_program(problem) if language == "jags" else stan_program(problem)


def start(problem: TransmissionProblem, rng: Generator) -> Point:
    """Near crude estimates where the priors allow."""
    study, priors = problem.study, problem.priors
    attack_rate = (study.secondary.sum() + 1) / (study.at_risk.sum() + 2)
    typical = {
        "community_rate": 0.3 * attack_rate / study.end[study.at_risk].mean(),
        "household_rate": 0.7 * attack_rate,
        "size_exponent": 0.4,
        "infectivity_sd": 0.6,
        "si_shape": 2.0,
        "si_scale": serial_interval.length(problem.settings.options) / 3 + 1,
    }
    guess = {name: np.array(value * rng.lognormal(0, 0.3)) for name, value in typical.items()}
    is_centred = all(scalar.is_centred for scalar in priors.scalars[:2])
    for name, regression in study.profiles.regressions.items():
        # An uncentred effect must start small beside the covariate itself, not only its spread.
        reach = regression.scales + np.abs(regression.means) * (not is_centred)
        guess[name] = rng.normal(0, 0.2, len(reach)) / reach
    theta, central = priors.pack(guess), priors.pack(priors.draw(rng, central=0.6))
    allowed = [
        not scalar.distribution.is_fixed and 1e-9 < scalar.distribution.cdf(value) < 1 - 1e-9
        for scalar, value in zip(priors.scalars, theta, strict=True)
    ]
    return priors.unpack(np.where(np.array(allowed), theta, central))


def tuning(problem: TransmissionProblem, engine: str) -> Tuning:
    structure = Structure.of(problem)
    if engine == "jags":
        return Tuning(500, 2500, thin=1 + (structure.by_size or structure.by_case))
    if structure.by_case:
        # An effect for each case is too many for a full metric, and their joint mode misleads.
        return Tuning(400, 1000, target_accept=0.9, dense=False, from_mode=False)
    if problem.study.secondary.sum() > _LARGE:
        tuning = Tuning(150, 600)
    elif problem.settings.options.estimates_interval:
        # Near a shape of 1 the posterior has a long tail, along which the scale is all but free.
        tuning = Tuning(250, 1500, target_accept=0.9)
    else:
        tuning = Tuning(150, 1000)
    return replace(tuning, warmup=500) if engine == "cmdstan" else tuning


def review(problem: TransmissionProblem) -> list[str]:
    settings, study, priors = problem.settings, problem.study, problem.priors
    if settings.engine != ["jags"]:
        refuse_vast_sums(study)
    for name in ("si_shape", "si_scale"):
        if name in priors.positions and priors.is_fixed_at(name, 0):
            raise InputError(f"priors.{name} cannot be 0. Give a positive value, or a prior.")
    if priors.is_fixed_at("community_rate", 0):
        _refuse_unexplained_onsets(problem)

    warnings = levels_without_cases(problem)
    sizes = study.size[study.household[study.at_risk]]
    if not priors.of("size_exponent")[0].is_fixed and np.ptp(sizes) == 0:
        warnings.append(
            "All households are of one size, so the data cannot tell size_exponent from "
            "household_rate. Fix priors.size_exponent at 0."
        )
    if len(sampled := sampled_households(study)):
        warnings.append(
            f"In {counted(len(sampled), 'household')} ({listing(study.ids[sampled], 4)}) there are "
            "too many missing values to sum out. The estimates are unaffected, but model "
            "comparison and the sensitivity to the likelihood rest on a sample of "
            f"{SAMPLED_COMPLETIONS:,} ways to fill them in."
        )
    return warnings


def _refuse_unexplained_onsets(problem: TransmissionProblem) -> None:
    study = problem.study
    values = as_values(start(problem, np.random.default_rng(0)))
    impossible = np.isinf(log_likelihood(problem, values, slice(0, None))[0])[study.pattern]
    if impossible.any():
        ids = [f"'{one}'" for one in study.ids[impossible]]
        raise InputError(
            f"priors.community_rate is 0, but in {counted(len(ids), 'household')} a contact fell "
            f"ill on a day when no member could have infected them: {listing(ids)}. Give "
            "community_rate a prior, or lengthen options.serial_interval."
        )
