"""What follows from the parameters, and what was not seen: infectors and missing values."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator

from epilatent.arrays import Array, Values, Variable, chunks, count_draws, ratios, take
from epilatent.modelling.fit import Fit
from epilatent.modelling.pointwise import affordable_draws
from epilatent.models.household_transmission import serial_interval
from epilatent.models.household_transmission.completions import (
    choices_of,
    sampled_households,
    workload,
)
from epilatent.models.household_transmission.data.study import Study
from epilatent.models.household_transmission.likelihood import (
    ACTING_ON,
    draws_at_a_time,
    evaluate,
    quadrature,
    sum_completions,
    terms_by_household,
)
from epilatent.models.household_transmission.settings import EFFECTS, Settings
from epilatent.models.household_transmission.terms import Structure, Terms, TransmissionProblem

_WORK_AT_A_TIME = 20_000


@dataclass(frozen=True)
class Reconstruction:
    """Each table has the columns `person`, `value` and `probability`."""

    sources: pd.DataFrame
    """The value is the slot of a member of the household, or −1 for the community."""
    onsets: pd.DataFrame
    variants: pd.DataFrame
    """Only for people whose missing categories are in the likelihood."""


def reconstruct(fit: Fit[Settings, Study]) -> Reconstruction:
    study = fit.problem.study
    parts = [*_summed_households(fit), *_sampled_households(fit)]
    # Each household takes the result of the first one with its pattern.
    twin = study.first[study.distinct[study.pattern]][study.household] + study.slot
    everyone = pd.DataFrame({"person": np.arange(len(twin)), "twin": twin})
    tables = []
    for pieces in zip(*parts, strict=True):
        total = pd.concat(pieces).groupby(["twin", "value"], as_index=False)["probability"].sum()
        total["probability"] /= total.groupby("twin")["probability"].transform("sum")
        tables.append(everyone.merge(total, on="twin").drop(columns="twin"))
    return Reconstruction(*tables)


def _summed_households(fit: Fit[Settings, Study]) -> Iterator[list[pd.DataFrame]]:
    problem, study = fit.problem, fit.problem.study
    structure, choices = Structure.of(problem), choices_of(study)
    unseen = study.count(study.secondary | (choices.variants * choices.own_variants > 1)) > 0
    households = study.distinct[(unseen & ~choices.too_many)[study.distinct]]
    work = workload(study)[households]
    nodes = len(quadrature(structure.by_case)[1])
    values = affordable_draws(fit, budget=3e7, least=100, most=1000, cost=work.sum() * nodes)
    batch = np.cumsum(work) // _WORK_AT_A_TIME
    for some in np.split(households, np.flatnonzero(np.diff(batch)) + 1):
        terms = terms_by_household(study.select(some), structure)
        totals = [
            _posterior(problem, terms, take(values, draws))
            for draws in draws_at_a_time(problem, terms, count_draws(values))
        ]
        summed = [np.sum(batches, axis=0) for batches in zip(*totals, strict=True)]
        yield _by_person(study, some, terms, *summed)


def _sampled_households(fit: Fit[Settings, Study]) -> Iterator[list[pd.DataFrame]]:
    """Where JAGS drew the missing values, each draw of the parameters keeps its own completion."""
    problem, study = fit.problem, fit.problem.study
    households, values = sampled_households(study), fit.thinned(2000)
    if "drawn" not in values:
        return
    chosen = study.select(households)
    for draws in chunks(count_draws(values), 1, budget=10 if Structure.of(problem).by_case else 50):
        some = take(values, draws)
        terms = terms_by_household(chosen, Structure.of(problem), some["drawn"])
        yield _by_person(study, households, terms, *_posterior(problem, terms, some, paired=True))


def _posterior(
    problem: TransmissionProblem, terms: Terms, values: Values, paired: bool = False
) -> tuple[Array, Array, Array]:
    """The probability of each completion, term and part of a hazard, summed over the draws."""
    layers, ledger, counts = evaluate(problem, terms, values), terms.ledger, terms.filled.counts
    log_joint = layers.completion
    if paired:
        own = np.tile(np.eye(count_draws(values), dtype=bool), (len(counts), 1))
        log_joint = np.where(own[..., None], log_joint, -np.inf)
    log_total = np.repeat(sum_completions(terms, log_joint), counts, axis=0)
    completion = np.exp(log_joint - log_total[..., None]).reshape(-1, layers.pressure.shape[1])

    def probability_of(some: Array) -> Array:
        probability = completion[ledger.completion[some]]
        mixed = ledger.mixture[some] >= 0
        candidate, mixture = ledger.candidate[some[mixed]], ledger.mixture[some[mixed]]
        with np.errstate(invalid="ignore"):
            share = np.nan_to_num(np.exp(layers.candidate[candidate] - layers.mixture[mixture]))
        variants = terms.filled.choices.own_variants[ledger.person[some[mixed]]]
        probability[mixed] *= share / variants[:, None]
        return np.asarray(probability)

    term = np.zeros(len(ledger.person))
    doubtful = np.flatnonzero(ledger.mixture >= 0)
    term[doubtful] = probability_of(doubtful).sum(axis=1)
    # Given infection on a day, each source's probability is its share of that day's hazard.
    hazard = np.maximum(layers.hazard[ledger.onset[ledger.part_term]], 1e-300)
    share = layers.pressure[ledger.part_route] * ledger.part_weight[:, None] / hazard
    return completion.sum(axis=1), term, (probability_of(ledger.part_term) * share).sum(axis=1)


def _by_person(
    study: Study, households: Array, terms: Terms, completion: Array, term: Array, part: Array
) -> list[pd.DataFrame]:
    people, filled, ledger = study.people_of(households), terms.filled, terms.ledger

    def table(person: Array, value: Array, probability: Array, keep: Array) -> pd.DataFrame:
        columns = {"twin": people[person], "value": value, "probability": probability}
        return pd.DataFrame({name: column[keep] for name, column in columns.items()})

    source = np.append(study.slot[people], -1)[ledger.part_source]
    of_row = completion[filled.completion]
    shared = filled.choices.variants[filled.person] > 1
    variants = [
        table(filled.person, filled.variant, of_row, shared),
        table(ledger.person, ledger.variant, term, ledger.mixture >= 0),
    ]
    return [
        table(ledger.person[ledger.part_term], source, part, part > 0),
        table(filled.person, filled.onset, of_row, study.lacks_onset[people][filled.person]),
        pd.concat(variants),
    ]


def typical_suffix(study: Study) -> str:
    """Where a covariate is a number, the risks to quote are at its mean, and not at 0."""
    return "_typical" * any(one.numbers for one in study.profiles.regressions.values())


def typical_rates(problem: TransmissionProblem, values: Values) -> Values:
    regressions = problem.study.profiles.regressions
    return {
        rate: values[rate]
        * ratios(
            np.sum(
                [regressions[n].at_typical(problem.priors, values, n, rate) for n in names], axis=0
            )
        )
        for rate, names in ACTING_ON.items()
    }


def derive(problem: TransmissionProblem, values: Values, rng: Generator) -> dict[str, Variable]:
    plain = problem.priors.uncentred(values)
    derived = {
        f"relative_{parameter.name}": Variable(ratios(plain[parameter.name]), parameter.dims)
        for parameter in problem.priors.parameters
        if parameter.name in EFFECTS
    }
    remaining = serial_interval.remaining(problem.settings.options, values)
    period = remaining[..., 0] - remaining[..., -1]  # the weights need not add up to 1
    rates = {"": plain}
    if suffix := typical_suffix(problem.study):
        rates[suffix] = typical_rates(problem, values)
    for suffix, rate in rates.items():
        derived[f"p_community_daily{suffix}"] = Variable(-np.expm1(-rate["community_rate"]))
        derived[f"p_household{suffix}"] = Variable(-np.expm1(-rate["household_rate"] * period))
    if problem.settings.options.estimates_interval:
        mean, sd = serial_interval.moments(problem.settings.options, values)
        derived |= {"si_mean": Variable(mean), "si_sd": Variable(sd)}
    if "drawn" in values:
        study = problem.study
        people = study.people_of(sampled_households(study))
        labels = [f"{study.ids[study.household[one]]}: {study.member[one]}" for one in people]
        derived["drawn"] = Variable(values["drawn"].astype(np.int32), {"person": labels}, False)
    return derived
