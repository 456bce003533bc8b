"""Prevalence by population, level, cluster and subject."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np
import pandas as pd

from epilatent.arrays import Array, Values, chunks, count_draws, interval
from epilatent.modelling.design_matrix import Covariate
from epilatent.modelling.fit import Fit
from epilatent.modelling.pointwise import affordable_draws
from epilatent.models.latent_class.likelihood.patterns import with_class
from epilatent.models.latent_class.likelihood.prevalence import mean_prevalence, shares_of
from epilatent.models.latent_class.settings import Settings
from epilatent.models.latent_class.study import Study
from epilatent.models.latent_class.subjects import Cells

_MOST_IN_PAIRS = 12
"""More populations are each compared with the first alone."""


def prevalence_tables(fit: Fit[Settings, Study]) -> dict[str, pd.DataFrame]:
    study, profiles = fit.problem.study, fit.problem.study.profiles
    if not profiles:
        return (
            {"populations": _populations(study, fit.values["prevalence"])}
            if study.is_stratified
            else {}
        )
    cells, found = profiles.cells, {}
    values = affordable_draws(fit, budget=2e7, least=300, most=4000, cost=len(study.counts))
    sample = cells, study.group, study.counts
    if census := profiles.census:
        some = affordable_draws(fit, budget=2e7, least=300, most=4000, cost=20 * len(census.cells))
        whole = Covariate("all", np.zeros(len(census.cells), dtype=int), ("all",))
        rows = np.arange(len(census.cells))
        groups = [whole, *census.groups.values()]
        found["prevalence_poststratified"] = _by_level(
            some, groups, census.cells, rows, census.weights, "population"
        )
    if cells.covariates:
        found["prevalence_by_level"] = _by_level(values, cells.covariates.values(), *sample)
    if cells.clusters:
        found["prevalence_by_cluster"] = _by_level(values, cells.clusters.values(), *sample)
    return found | ({"subjects": _subjects(fit, values)} if study.origin else {})


def _by_level(
    values: Values,
    columns: Iterable[Covariate],
    cells: Cells,
    cell: Array,
    weights: Array,
    size: str = "subjects",
) -> pd.DataFrame:
    parts = []
    for column in columns:
        labels, codes = column.strata
        shares = shares_of(cell, codes[cell], weights, (len(cells), len(labels)))
        levels = [label.removeprefix(column.name).lstrip().removeprefix("= ") for label in labels]
        sizes = np.bincount(codes[cell] + 1, weights, len(labels) + 1)[1:]
        table = pd.DataFrame(
            {"column": column.name, "level": levels, size: sizes}
            | interval(mean_prevalence(values, cells, shares))
        )
        parts.append(table[sizes > 0])
    return pd.concat(parts, ignore_index=True)


def _subjects(fit: Fit[Settings, Study], values: Values) -> pd.DataFrame:
    """Each entry of the file, with its probability of infection given results and covariates."""
    study, parts = fit.problem.study, []
    assert study.origin
    for some in chunks(len(study.counts), count_draws(values)):
        infected, uninfected = with_class(fit.problem, values, study.rows(some))
        parts.append(pd.DataFrame(interval(infected / (infected + uninfected))))
    table = pd.concat(parts, ignore_index=True).iloc[study.origin.merged].reset_index(drop=True)
    table.insert(0, "row", study.origin.rows)
    table.insert(1, "pattern", np.array(study.pattern_names())[study.origin.merged])
    table.insert(2, "subjects", study.origin.counts.astype(int))
    return table


def _populations(study: Study, draws: Array) -> pd.DataFrame:
    names = study.populations
    pairs = list(combinations(range(len(names)), 2))
    first, second = np.transpose(pairs if len(names) <= _MOST_IN_PAIRS else pairs[: len(names) - 1])
    overall = draws @ study.subjects / study.counts.sum()
    differences = draws[:, second] - draws[:, first]
    table = {
        "quantity": ["overall", *["difference"] * len(first)],
        "population": ["all", *(names[place] for place in second)],
        "minus": ["", *(names[place] for place in first)],
    }
    higher = {"probability_higher": [np.nan, *(differences > 0).mean(axis=0)]}
    return pd.DataFrame(table | interval(np.column_stack([overall, differences])) | higher)
