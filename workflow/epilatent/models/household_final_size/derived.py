"""What follows from the parameters: ratios, the household's share, and attack rates."""

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
from numpy.random import Generator

from epilatent.arrays import Array, Values, Variable, chunks, count_draws, evenly, ratios, take
from epilatent.modelling.merging import digest, merge, starts
from epilatent.models.household_final_size.likelihood.circuit import Structure, build
from epilatent.models.household_final_size.likelihood.households import (
    ACTING_ON,
    coefficients,
    evaluate,
    hazard,
)
from epilatent.models.household_final_size.settings import EFFECTS
from epilatent.models.household_final_size.simulate import outbreak
from epilatent.models.household_final_size.study import (
    NEGATIVE,
    PRIMARY,
    UNTESTED,
    FinalSizeProblem,
    Study,
)
from epilatent.priors.parameters import shifted

_EXACT_BUDGET = 4e7
"""Terms times draws, past which the expected number infected is simulated."""
_SIMULATED_PEOPLE = 2e7


def typical_suffix(study: Study) -> str:
    """With a numeric covariate, the risks are quoted at its mean and not at 0."""
    return "_typical" * any(one.numbers for one in study.regressions.values())


def derive(problem: FinalSizeProblem, values: Values, rng: Generator) -> dict[str, Variable]:
    study, priors, found = problem.study, problem.priors, {}
    plain = priors.uncentred(values)
    for name in EFFECTS:
        if terms := study.regressions[name].names:
            found[f"relative_{name}"] = Variable(ratios(plain[name]), {f"{name}_term": terms})
    for risk, effects in ACTING_ON.items() if typical_suffix(study) else ():
        shift = sum(
            study.regressions[name].at_typical(priors, values, name, risk) for name in effects
        )
        found[f"{risk}_typical"] = Variable(shifted(values[risk], np.asarray(shift), "cloglog"))
    perfect = values | dict.fromkeys(("sensitivity", "specificity"), np.ones(count_draws(values)))
    share = _household_share(problem, perfect, rng)
    found |= {"share_household": Variable(share), "share_community": Variable(1 - share)}
    if len(sizes := np.unique(study.members[study.members > 1])):
        rates = _attack_rates(study, perfect, sizes)
        found["secondary_attack_rate"] = Variable(rates, {"members": tuple(map(str, sizes))})
    return found


def _attack_rates(study: Study, values: Values, sizes: Array) -> Array:
    """After one primary case, with no infection from outside, among typical members."""
    status = np.full(sizes.sum(), UNTESTED)
    status[starts(sizes)], status[starts(sizes) + 1] = PRIMARY, NEGATIVE
    matrices = {
        name: np.tile(one.typical, (len(status), 1)) for name, one in study.regressions.items()
    }
    typical = replace(
        study, ids=sizes, members=sizes, status=status, covariates={}, matrices=matrices
    )
    return 1 - evaluate(build(typical, Structure(has_community=False)), values)


def _household_share(problem: FinalSizeProblem, values: Values, rng: Generator) -> Array:
    """The share of expected infections that the community alone would not have caused."""
    study = replace(problem.study, status=np.where(problem.study.at_risk, UNTESTED, PRIMARY))
    first, pattern = study.merged
    distinct, weights = study.select(first), np.bincount(pattern)
    people = np.flatnonzero(distinct.at_risk)
    kinds, kind = merge(digest(distinct.household[people], *np.hstack(distinct.designs)[people].T))
    household = distinct.household[people[kinds]]
    counts = np.bincount(kind) * weights[household]
    outside, direct = distinct.designs[0][people[kinds]], np.empty(count_draws(values))
    for some in chunks(len(direct), len(kinds)):
        own = take(values, some)
        direct[some] = (
            -np.expm1(-hazard(own["p_community"])[:, None] * ratios(coefficients(own) @ outside.T))
            @ counts
        )

    ways = np.exp(
        np.bincount(household, np.log((np.bincount(kind) + 1) * (np.bincount(kind) + 2) / 2))
    )
    work = (ways * distinct.members / 3)[household]
    if (
        work.sum() * len(direct) * (1 + 10 * values["infectivity_cv"].any()) > _EXACT_BUDGET
        or work.max() > 1e4
    ):
        return _simulated_share(problem, values, direct, rng)
    # A member escapes with the probability of a household in which only they were tested.
    each = distinct.select(household)
    status = each.status.copy()
    status[starts(each.members) + people[kinds] - starts(distinct.members)[household]] = NEGATIVE
    total = (1 - evaluate(build(replace(each, status=status), Structure()), values)) @ counts
    return np.asarray(
        np.round(1 - np.divide(direct, total, out=np.ones_like(total), where=total > 1e-12), 9)
    )


def _simulated_share(
    problem: FinalSizeProblem, values: Values, direct: Array, rng: Generator
) -> Array:
    """A quadratic in the parameters' normal scores then smooths the simulations' noise away."""
    scores = problem.priors.normal_scores(problem.priors.pack(values))
    columns = [
        np.ones(len(direct)),
        *((scores - scores.mean(axis=0)) / (scores.std(axis=0) + 1e-12)).T,
    ]
    is_smoothed = 5 * len(columns) ** 2 < len(direct)
    draws = evenly(len(direct), max(500, 5 * len(columns) ** 2) if is_smoothed else len(direct))
    copies = int(np.clip(_SIMULATED_PEOPLE / len(draws) / len(problem.study.status), 1, 200))
    many = problem.study.select(np.tile(np.arange(len(problem.study)), copies))
    outbreaks = (outbreak(many, take(values, draw), rng) for draw in draws)
    added = np.log(
        [((end & ~outside & many.at_risk).sum() + 0.5) / copies for outside, end in outbreaks]
    )
    if is_smoothed:
        terms = np.column_stack([a * b for a, b in combinations_with_replacement(columns, 2)])
        added = terms @ np.linalg.lstsq(terms[draws], added)[0]
    return np.asarray(1 / (1 + direct / np.exp(added)))
