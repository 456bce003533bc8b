"""The parameters, and each household's likelihood in NumPy."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.special import softmax

from epilatent.arrays import Array, Values, chunks, count_draws, ratios, take
from epilatent.modelling.model import Units, fingerprint
from epilatent.modelling.regression import baseline
from epilatent.models.household_final_size.likelihood.circuit import Circuit, Structure, build
from epilatent.models.household_final_size.settings import EFFECTS, Settings
from epilatent.models.household_final_size.study import (
    COEFFICIENTS,
    NEGATIVE,
    POSITIVE,
    PRIMARY,
    FinalSizeProblem,
    Study,
)
from epilatent.priors import FLAT, PROBABILITY, REAL, Parameter, PriorSet

ACTING_ON = {
    "p_community": ("community", "susceptibility"),
    "p_household": ("susceptibility", "infectivity"),
}
TINY = 1e-300
"""Added to a chance of 0 before its log is taken."""

_EVEN = np.linspace(-15.5, 7.5, 36)
_STRETCH = np.exp(-(_EVEN + 10) / 1.8)
NODES, LOG_WIDTHS = _EVEN - _STRETCH, np.log1p(_STRETCH / 1.8)
"""A trapezoid rule for the log of a case's infectivity, stretched along its long left tail."""


def parameters(settings: Settings, study: Study) -> list[Parameter]:
    regressions = study.regressions
    found = [
        baseline(
            Parameter(name, PROBABILITY, FLAT),
            {one: regressions[one] for one in effects},
            "cloglog",
        )
        for name, effects in ACTING_ON.items()
    ]
    for name in EFFECTS:
        found += regressions[name].coefficients(name, f"{name}_term", settings)
    return [
        *found,
        Parameter("size_exponent", REAL, 0.0),
        Parameter("infectivity_cv", (0, np.inf), 0.0),
        Parameter("sensitivity", PROBABILITY, 1.0),
        Parameter("specificity", PROBABILITY, 1.0),
    ]


def centre(study: Study, priors: PriorSet) -> Study:
    return replace(study, priors=priors)


def coefficients(values: Values) -> Array:
    """Shaped (..., coefficient), as `Study.designs` needs them."""
    shape = (*np.shape(values["p_household"]), -1)
    return np.concatenate([np.reshape(values[n], shape) for n in COEFFICIENTS if n in values], -1)


def hazard(risk: Array) -> Array:
    return np.asarray(-np.log1p(-np.minimum(risk, 1 - 1e-16)))


def gamma_rule(cv: Array) -> tuple[Array, Array]:
    """Nodes and weights, shaped (node, draw), for a function of infectivity that is 0 at 0."""
    logs = np.log1p(2 * cv**2) + cv / np.sqrt(1 + 5 * cv**2) * NODES[:, None]
    # Scaled so that the mean is 1.
    return np.exp(logs), softmax(
        (logs - np.expm1(logs)) / cv**2 + logs + LOG_WIDTHS[:, None], axis=0
    ) / np.exp(logs)


def evaluate(circuit: Circuit, values: Values) -> Array:
    """Shaped (draws, household): the probability of its results."""
    parts = [
        _evaluate(circuit, take(values, some))
        for some in chunks(count_draws(values), len(circuit.terms))
    ]
    return np.concatenate(parts)


def _evaluate(circuit: Circuit, values: Values) -> Array:
    rates = np.where(
        circuit.at_home[:, None], hazard(values["p_household"]), hazard(values["p_community"])
    )
    hazards = rates * ratios(circuit.design @ coefficients(values).T)
    sensitivity = values["sensitivity"]
    specificity = values["specificity"]
    cv = values["infectivity_cv"]
    shown = np.log(np.array([sensitivity, 1 - sensitivity]) + TINY)
    escaped = circuit.spared @ hazards

    def chances(infectivity: Array | float, steps: Array) -> Array:
        caught = circuit.caught @ np.vstack(
            [shown, np.log(TINY - np.expm1(-infectivity * hazards))]
        )
        return np.asarray(np.exp(caught)[steps[:, 0]] * np.exp(-infectivity * escaped)[steps[:, 1]])

    step = chances(1.0, circuit.steps)
    if cv.any():
        cv, (none, some) = np.maximum(cv, 1e-6), np.cumsum(circuit.stages)[:2]
        step[none:some] = np.exp(-np.log1p(cv**2 * escaped[circuit.steps[none:some, 1]]) / cv**2)
        step[some:] = sum(
            weight * chances(node, circuit.steps[some:])
            for node, weight in zip(*gamma_rule(cv), strict=True)
        )

    value = np.zeros((1 + len(circuit.ends) + circuit.blocks[:, 0].sum(), len(cv)))
    node, term = 1 + len(circuit.ends), 0
    value[1:node] = np.exp(circuit.ends @ np.log(np.array([1 - specificity, specificity]) + TINY))
    for count, width in circuit.blocks:
        ways, own, after = circuit.terms[term : term + count * width].T
        value[node : node + count] = (
            (ways[:, None] * step[own] * value[after]).reshape(count, width, -1).sum(axis=1)
        )
        node, term = node + count, term + count * width
    return value[circuit.roots].T


def structure_of(priors: PriorSet) -> Structure:
    return Structure(
        *(
            not priors.is_fixed_at(*known)
            for known in (("p_community", 0), ("specificity", 1), ("sensitivity", 1))
        )
    )


@lru_cache(maxsize=2)
def circuit_of(
    study: Study, structure: Structure, conditioned: bool, first: int = 0, last: int | None = None
) -> tuple[Circuit, Array]:
    """For some of the distinct households. Those that needed a case to be included are there again
    at the end, with nobody positive; the array gives their places."""
    distinct = study.merged[0][first:last]
    found = (
        np.flatnonzero(study.count(study.status == PRIMARY)[distinct] == 0)
        if conditioned
        else distinct[:0]
    )
    both = study.select(np.concatenate([distinct, distinct[found]]))
    is_twin = (both.household >= len(distinct)) & (both.status == POSITIVE)
    return build(replace(both, status=np.where(is_twin, NEGATIVE, both.status)), structure), found


def log_likelihood(problem: FinalSizeProblem, values: Values, columns: slice) -> Array:
    """Of the labelled members of each distinct household."""
    first, last, _ = columns.indices(len(problem.study.merged[0]))
    conditioned = problem.settings.options.at_least_one_case
    circuit, found = circuit_of(
        problem.study, structure_of(problem.priors), conditioned, first, last
    )
    chances = evaluate(circuit, values)
    with np.errstate(divide="ignore"):
        logs = np.log(chances[:, : last - first])
        logs[:, found] -= np.log1p(-chances[:, last - first :])
    return logs


def units(problem: FinalSizeProblem) -> Units:
    study = problem.study
    same = fingerprint(
        study.ids, study.members, study.status, problem.settings.options.at_least_one_case
    )
    return Units(study.merged[1], np.ones(len(study)), same)


def cost(study: Study) -> int:
    return len(study.status) + int((3.0 ** study.cases[study.merged[0]].clip(max=8)).sum())
