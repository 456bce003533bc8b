"""The parameters and each household's likelihood, in NumPy."""

from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
from scipy.special import logsumexp, ndtri

from epilatent.arrays import Array, Values, chunks, count_draws, take
from epilatent.modelling.merging import starts
from epilatent.modelling.model import Units, fingerprint
from epilatent.modelling.regression import baseline, is_peer
from epilatent.models.household_transmission import serial_interval
from epilatent.models.household_transmission.completions import workload
from epilatent.models.household_transmission.data.study import Study
from epilatent.models.household_transmission.settings import EFFECTS, MOST_MEMBERS, Settings
from epilatent.models.household_transmission.terms import (
    Structure,
    Terms,
    TransmissionProblem,
    build_terms,
)
from epilatent.priors import POSITIVE, REAL, Parameter, PriorSet

ACTING_ON = {
    "community_rate": ("susceptibility", "community"),
    "household_rate": ("infectivity", "susceptibility"),
}
_NODES = 128


def parameters(settings: Settings, study: Study) -> list[Parameter]:
    options, regressions = settings.options, study.profiles.regressions
    found = []
    # The serial interval's weights multiply the household's rate, whatever they add up to.
    weight = 1 if options.estimates_interval else serial_interval.known_weights(options).sum()
    for rate, sd in (("community_rate", 0.1), ("household_rate", float(f"{1.5 / weight:.3g}"))):
        if is_peer(settings):
            found.append(Parameter(rate, POSITIVE, {"uniform": [0, 9.99]}))
        else:
            scaled = Parameter(rate, POSITIVE, {"half_normal": {"sd": sd}})
            found.append(baseline(scaled, {n: regressions[n] for n in ACTING_ON[rate]}, "log"))
    for name in EFFECTS:
        found += regressions[name].coefficients(name, f"{name}_term", settings, peer_sd=3)
    found += [Parameter("size_exponent", REAL, 0.0), Parameter("infectivity_sd", POSITIVE, 0.0)]
    if settings.options.estimates_interval:
        found.append(Parameter("si_shape", POSITIVE, {"uniform": [0.1, 10]}))
        found.append(Parameter("si_scale", POSITIVE, {"uniform": [0.1, 20]}))
    return found


def centre(study: Study, priors: PriorSet) -> Study:
    return replace(study, profiles=study.profiles.centred(priors))


def effect(values: Values, *names: str) -> Array:
    """These coefficients side by side, on a last axis that may be empty."""
    none = np.zeros((*np.shape(values["household_rate"]), 0))
    return np.concatenate([values.get(name, none) for name in names], axis=-1)


@cache
def quadrature(by_case: bool) -> tuple[Array, Array]:
    """Standard normal individual effects, shaped (case in the household, node), and log weights.

    The index case is in every term and so decides the error. Their nodes reach further into the
    tails, which the weights make up for. The nodes are a Sobol sequence.
    """
    if not by_case:
        return np.zeros((1, 1)), np.zeros(1)
    from scipy.stats import qmc

    levels = qmc.Sobol(MOST_MEMBERS, scramble=False).random(_NODES).T + 0.5 / _NODES
    nodes = ndtri(levels)
    nodes[0] *= 1.7
    log_weights = -(nodes[0] ** 2) * (1 - 1.7**-2) / 2
    return nodes, log_weights - logsumexp(log_weights)


def terms_by_household(study: Study, structure: Structure, drawn: Array | None = None) -> Terms:
    """Terms in which the k-th case of every household shares the k-th row of nodes."""
    before = starts(study.infectious)
    return build_terms(study, structure, before - before[study.first][study.household], drawn)


@dataclass(frozen=True)
class Layers:
    """The layers of `Terms`, each with a column for every node of every draw."""

    pressure: Array
    hazard: Array
    candidate: Array
    mixture: Array
    completion: Array
    """Shaped (completion, draw, node), with the nodes' weights."""


def evaluate(problem: TransmissionProblem, terms: Terms, values: Values) -> Layers:
    options, kinds, routes = problem.settings.options, terms.kinds, terms.routes
    nodes, log_weights = quadrature(Structure.of(problem).by_case)
    draws = count_draws(values)
    coefficients = np.column_stack([effect(values, "infectivity"), values["size_exponent"]])
    individual = values["infectivity_sd"][:, None] * nodes[kinds.case][:, None]
    rate = np.empty((1 + len(kinds.case), draws, len(log_weights)))
    rate[0] = values["community_rate"][:, None]
    rate[1:] = np.exp((kinds.design @ coefficients.T)[..., None] + individual)
    rate[1:] *= values["household_rate"][:, None]
    scale = np.exp(terms.contact_design @ effect(values, "susceptibility", "community").T)[
        routes.contact
    ]
    if options.estimates_interval:
        remaining = serial_interval.remaining(options, values).T
        span = np.vstack([np.ones(draws), np.zeros(draws), remaining])
        scale *= span[routes.since] - span[routes.until]
    pressure = (rate[routes.source] * scale[..., None]).reshape(len(scale), rate[0].size)

    hazard = terms.onsets @ pressure
    with np.errstate(divide="ignore"):
        known = np.vstack([pressure, np.log(-np.expm1(-hazard))])
        candidate = terms.candidates @ known
        mixture = np.log(terms.mixtures @ np.exp(candidate))
    completion = terms.completions @ np.vstack([known, mixture])
    completion = completion.reshape(len(completion), *rate[0].shape) + log_weights
    return Layers(pressure, hazard, candidate, mixture, completion)


def sum_completions(terms: Terms, completion: Array) -> Array:
    """The log of the sum over each household's completions and the nodes: (household, draw)."""
    first, counts = terms.filled.first, terms.filled.counts
    peak = np.nan_to_num(np.maximum.reduceat(completion.max(axis=2), first), neginf=0)
    scaled = np.exp(completion - np.repeat(peak, counts, axis=0)[..., None]).sum(axis=2)
    with np.errstate(divide="ignore"):
        return np.asarray(peak + np.log(np.add.reduceat(scaled, first)))


def draws_at_a_time(problem: TransmissionProblem, terms: Terms, draws: int) -> list[slice]:
    nodes = len(quadrature(Structure.of(problem).by_case)[1])
    rows = sum(terms.completions.shape) + terms.candidates.shape[0]
    return list(chunks(draws, rows * nodes, budget=500_000))


@lru_cache(maxsize=2)
def _terms_of_columns(study: Study, structure: Structure, start: int, stop: int | None) -> Terms:
    """Kept, because the checks ask for the same columns with one batch of draws after another."""
    return terms_by_household(study.select(study.distinct[start:stop]), structure)


def log_likelihood(problem: TransmissionProblem, values: Values, columns: slice) -> Array:
    """Of one household of each pattern, with missing values and individual effects summed out."""
    terms = _terms_of_columns(problem.study, Structure.of(problem), columns.start, columns.stop)
    parts = [
        sum_completions(terms, evaluate(problem, terms, take(values, some)).completion)
        for some in draws_at_a_time(problem, terms, count_draws(values))
    ]
    return np.asarray(np.hstack(parts).T + terms.filled.log_weight)


def units(problem: TransmissionProblem) -> Units:
    study = problem.study
    outcomes = (study.rows, study.infected, np.nan_to_num(study.onset, nan=0.5), study.end)
    return Units(study.pattern, np.ones(len(study)), fingerprint(study.ids, *outcomes))


def cost(study: Study) -> int:
    return int(workload(study).sum())


def outcomes(study: Study) -> tuple[Array, Array]:
    return np.arange(len(study)), study.count(study.secondary)
