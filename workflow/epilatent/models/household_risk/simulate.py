"""Simulated contact studies, and the statistics that the fit check compares."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

from epilatent.arrays import Array, Point
from epilatent.config.covariates import CovariateDesign
from epilatent.errors import InputError, suggest
from epilatent.modelling.design_matrix import (
    DesignMatrix,
    columns_of,
    design_matrix,
    draw_covariate,
)
from epilatent.modelling.model import Simulator
from epilatent.modelling.regression import Regression
from epilatent.models.household_risk.likelihood import RiskProblem, log_odds
from epilatent.models.household_risk.settings import Settings
from epilatent.models.household_risk.study import Contacts

_MOST_POSITIVES = 5
"""Households with this many positive contacts or more are counted together."""


def design(settings: Settings, rng: Generator) -> Contacts:
    stated, options = settings.design, settings.options
    assert stated is not None
    groups = stated.households or stated.contacts
    sizes = 1 + rng.multinomial(stated.contacts - groups, np.full(groups, 1 / groups))
    household = np.repeat(np.arange(groups), sizes)
    designs = (
        dict.fromkeys(columns_of(options.predictors, stated.covariates), CovariateDesign())
        | stated.covariates
    )
    for name in options.categorical:
        if name in designs and not designs[name].levels:
            raise InputError(
                f"design.covariates: '{name}' is a category, so give the share of each level, as "
                f"in {name}: {{levels: {{a: 0.5, b: 0.5}}}}."
            )
    undescribed = designs.keys() - stated.covariates.keys()
    for name in sorted(
        stated.covariates.keys() - set(columns_of(options.predictors, stated.covariates))
    ):
        if (hint := suggest(name, undescribed)).startswith("Did you mean"):
            raise InputError(f"design.covariates: '{name}' is not a predictor. {hint}")
    covariates = {
        name: draw_covariate(name, one, household, rng, options.categorical)
        for name, one in designs.items()
    }
    matrix = design_matrix(covariates, options.predictors, stated.contacts)
    grouped = bool(stated.households and settings.columns.household)
    return Contacts(
        np.zeros(stated.contacts, dtype=bool),
        *_numbered(household, grouped),
        covariates,
        matrix,
        np.arange(stated.contacts) + 2,
        Regression.of(covariates, options.predictors),
    )


def _numbered(household: Array, grouped: bool) -> tuple[Array, tuple[str, ...]]:
    if not grouped:
        return np.zeros_like(household), ()
    return household, tuple(str(number + 1) for number in range(household.max() + 1))


def resize(contacts: Contacts, size: int, rng: Generator) -> Contacts:
    """Whole copies of the study, then households at random. The last may be cut short."""
    group = contacts.household if contacts.households else np.arange(len(contacts))
    shuffled = rng.permutation(group.max() + 1)[group]
    copy, place = np.divmod(np.arange(size), len(contacts))
    rows = np.argsort(shuffled, kind="stable")[place]
    household = np.unique(copy * len(contacts) + shuffled[rows], return_inverse=True)[1]
    return Contacts(
        np.zeros(size, dtype=bool),
        *_numbered(household, bool(contacts.households)),
        {name: covariate.take(rows) for name, covariate in contacts.covariates.items()},
        DesignMatrix(contacts.matrix.names, contacts.matrix.values[rows]),
        np.arange(size) + 2,
        contacts.regression,
    )


def simulate(problem: RiskProblem, truth: Point, rng: Generator) -> Contacts:
    contacts = problem.study
    odds = log_odds(truth, contacts.terms)
    if contacts.households:
        odds += rng.normal(0, truth["household_sd"], len(contacts.households))[contacts.household]
    at_home, outside, test = rng.random((3, len(contacts)))
    infected = (at_home < expit(odds)) | (outside < truth["community_risk"])
    positive = test < np.where(infected, truth["sensitivity"], 1 - truth["specificity"])
    return replace(contacts, positive=positive)


def frames(problem: RiskProblem) -> dict[str, pd.DataFrame]:
    columns, contacts = problem.settings.columns, problem.study
    table = {}
    if contacts.households:
        table[columns.household] = np.array(contacts.households)[contacts.household]
    for name, covariate in contacts.covariates.items():
        values = covariate.as_column()
        is_whole = not covariate.levels and (values == values.round()).all()
        table[name] = values.astype(int) if is_whole and np.abs(values).max() < 1e15 else values
    return {"data": pd.DataFrame(table | {columns.outcome: contacts.positive.astype(int)})}


def statistics(problem: RiskProblem, contacts: Contacts) -> dict[str, float]:
    layout = problem.study  # every replicate has this design, whose strata are worked out once
    found: dict[str, Any] = {"positive contacts": contacts.positive.sum()}
    if layout.households:
        positives = np.bincount(layout.household, contacts.positive).astype(int)
        top = min(_MOST_POSITIVES, layout.sizes.max())
        for count, households in enumerate(np.bincount(positives.clip(max=top), None, top + 1)):
            amount = f"{count or 'no'}{' or more' * (count == _MOST_POSITIVES)}"
            found[f"households with {amount} positive contact{'s' * (count != 1)}"] = households
        if top > 1:
            whole = (positives == layout.sizes) & (layout.sizes > 1)
            found["households of two or more with every contact positive"] = whole.sum()
            found["pairs of housemates both positive"] = (positives * (positives - 1) // 2).sum()
    for labels, codes in (covariate.strata for covariate in layout.covariates.values()):
        counts = np.bincount(codes, contacts.positive, len(labels))
        found |= {f"positives with {label}": n for label, n in zip(labels, counts, strict=True)}
    return found


SIMULATOR: Simulator[Settings, Contacts] = Simulator(
    design=design, size=len, resize=resize, simulate=simulate, frames=frames
)
