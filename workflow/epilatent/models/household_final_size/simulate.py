"""Simulated households, and the statistics that the fit check compares."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from epilatent.arrays import Array, Point, ratios
from epilatent.config.covariates import CovariateDesign
from epilatent.errors import InputError
from epilatent.modelling.design_matrix import columns_of, draw_covariate
from epilatent.modelling.merging import spread, starts
from epilatent.modelling.model import Simulator
from epilatent.models.household_final_size.likelihood.households import coefficients, hazard
from epilatent.models.household_final_size.settings import MOST_MEMBERS, Settings
from epilatent.models.household_final_size.study import (
    NEGATIVE,
    POSITIVE,
    PRIMARY,
    UNTESTED,
    FinalSizeProblem,
    Study,
)
from epilatent.text import counted

_ATTEMPTS = 5_000


def _ids(count: int) -> Array:
    return np.arange(1, count + 1).astype(str).astype(object)


def design(settings: Settings, rng: Generator) -> Study:
    stated, options = settings.design, settings.options
    assert stated is not None
    if max(stated.sizes) + stated.primaries > MOST_MEMBERS:
        raise InputError(
            f"design: a household has at most {MOST_MEMBERS} members, primaries included."
        )
    shares = np.array(list(stated.sizes.values()))
    members = (
        rng.choice(list(stated.sizes), stated.households, p=shares / shares.sum())
        + stated.primaries
    )
    household, place = spread(members)
    is_untested = (rng.random(len(place)) < stated.missing) & (place > stated.primaries)
    status = np.select([place < stated.primaries, is_untested], [PRIMARY, UNTESTED], NEGATIVE)
    names = columns_of(
        (term for terms in options.terms.values() for term in terms), stated.covariates
    )
    designs = dict.fromkeys(names, CovariateDesign()) | stated.covariates
    covariates = {
        name: draw_covariate(name, one, household, rng, options.categorical)
        for name, one in designs.items()
    }
    return Study.of(_ids(len(members)), members, status, covariates, options)


def resize(study: Study, size: int, rng: Generator) -> Study:
    """Whole copies of the study, then households at random."""
    return replace(study.select(np.resize(rng.permutation(len(study)), size)), ids=_ids(size))


def outbreak(
    study: Study, point: Point, rng: Generator, seeded: Array | None = None
) -> tuple[Array, Array]:
    """Who is infected by the community, and who in the end. In `seeded` households somebody is.

    Each member withstands an exponential amount of hazard (Sellke 1983).
    """
    outside, inside, infectivity = (ratios(one @ coefficients(point)) for one in study.designs)
    people, first, cv = len(outside), starts(study.members), float(point["infectivity_cv"])
    outside = hazard(point["p_community"]) * outside * study.at_risk
    with np.errstate(divide="ignore", invalid="ignore"):
        times = rng.standard_exponential(people) / outside
        if seeded is not None and seeded.any():
            # The first arrival is cut to the period. The waits after it have no memory of that.
            total = study.count(outside)
            earliest = -np.log1p(rng.random(len(study)) * np.expm1(-total)) / total
            times = (
                times
                + np.where(seeded, earliest - np.minimum.reduceat(times, first), 0)[study.household]
            )
        thresholds = rng.standard_exponential(people) / (hazard(point["p_household"]) * inside)
    infectivity = infectivity * (rng.gamma(cv**-2, cv**2, people) if cv > 1e-6 else 1)
    infected, count = (times < 1) | ~study.at_risk, -1
    while count < (count := int(infected.sum())):
        infected |= thresholds < np.add.reduceat(infectivity * infected, first)[study.household]
    return times < 1, infected


def simulate(problem: FinalSizeProblem, truth: Point, rng: Generator) -> Study:
    study, status = problem.study, problem.study.status.copy()
    needs_case = (study.count(~study.at_risk) == 0) & problem.settings.options.at_least_one_case
    left, people = study, np.arange(len(status))
    for _ in range(_ATTEMPTS):
        _, infected = outbreak(left, truth, rng, needs_case & (truth["specificity"] == 1))
        positive = rng.random(len(people)) < np.where(
            infected, truth["sensitivity"], 1 - truth["specificity"]
        )
        status[people] = np.where(left.status <= POSITIVE, positive, left.status)
        again = needs_case & (left.count(status[people] == POSITIVE) == 0)
        if not again.any():
            simulated = replace(study, status=status)
            vars(simulated).update(designs=study.designs, household=study.household)
            return simulated
        left, people, needs_case = (
            left.select(np.flatnonzero(again)),
            people[again[left.household]],
            needs_case[again],
        )
    raise InputError(
        "options.at_least_one_case: with these values hardly any household has a case. Raise "
        "p_community."
    )


def frames(problem: FinalSizeProblem) -> dict[str, pd.DataFrame]:
    columns, study = problem.settings.columns, problem.study
    covariates = {name: one.as_column() for name, one in study.covariates.items()}
    if "cases" in columns.model_fields_set:
        table = {columns.size: study.count(study.at_risk), columns.cases: study.cases}
        table |= {columns.primaries: study.count(~study.at_risk)} if columns.primaries else {}
        table |= {name: one[starts(study.members)] for name, one in covariates.items()}
    else:
        table = {columns.household: study.ids[study.household]} | covariates
        table |= (
            {columns.primary: 1 - study.at_risk}
            if columns.primary
            and (not study.at_risk.all() or "primary" in columns.model_fields_set)
            else {}
        )
        table[columns.infected] = pd.arrays.IntegerArray(
            np.minimum(study.status, 1), study.status == UNTESTED
        )
    if columns.count and "count" in columns.model_fields_set:
        table[columns.count] = np.ones(len(next(iter(table.values()))), dtype=int)
    return {"data": pd.DataFrame(table)}


def final_sizes(study: Study) -> pd.DataFrame:
    """Households by their primary cases, members with a result, and positives among those."""
    tested, primaries = study.count(study.status <= POSITIVE), study.count(~study.at_risk)
    kinds, kind = np.unique(primaries * (MOST_MEMBERS + 1) + tested, return_inverse=True)
    primaries, tested = np.divmod(kinds, MOST_MEMBERS + 1)
    own, cases = spread(tested + 1)
    households = np.bincount(starts(tested + 1)[kind] + study.cases, minlength=len(own))
    return pd.DataFrame(
        {"primaries": primaries[own], "size": tested[own], "cases": cases, "households": households}
    )


def statistics(problem: FinalSizeProblem, study: Study) -> dict[str, float]:
    found: dict[str, Any] = {"positive members": study.cases.sum()}
    found["pairs of housemates both positive"] = (study.cases * (study.cases - 1) // 2).sum()
    for primaries, size, cases, households in final_sizes(study).to_numpy().tolist():
        after = f" after {counted(primaries, 'primary case')}" * bool(primaries)
        found[f"households with {cases} positive of {size}{after}"] = households
    known = {name: one for name, one in problem.study.covariates.items() if not one.missing.any()}
    for labels, codes in (covariate.strata for covariate in known.values()):
        counts = np.bincount(codes, study.status == POSITIVE, len(labels))
        found |= {f"positives with {label}": n for label, n in zip(labels, counts, strict=True)}
    return found


SIMULATOR: Simulator[Settings, Study] = Simulator(
    design=design, size=len, resize=resize, simulate=simulate, frames=frames
)
