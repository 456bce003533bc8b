"""The tables of a fit."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pandas as pd

from epilatent.arrays import Array, Values, chunks, count_draws, interval, median_and_interval
from epilatent.modelling.fit import Fit
from epilatent.modelling.pointwise import affordable_draws
from epilatent.models.latent_class.derived import predictive_values, summarises_predictive_values
from epilatent.models.latent_class.likelihood.patterns import given_class
from epilatent.models.latent_class.likelihood.prevalence import (
    mean_prevalence,
    prevalence_in,
    prevalences,
    shares_of,
)
from epilatent.models.latent_class.report.prevalence_tables import prevalence_tables
from epilatent.models.latent_class.report.review import is_impossible
from epilatent.models.latent_class.settings import Settings
from epilatent.models.latent_class.study import (
    MISSING,
    Study,
    every_pattern,
    pattern_codes,
)

type StudyFit = Fit[Settings, Study]

_MOST_IN_FULL = 256
"""Up to this many complete patterns, those that nobody had are listed too."""


def tables(fit: StudyFit) -> dict[str, pd.DataFrame]:
    study = fit.problem.study
    found = _pattern_tables(fit)
    if len(study.versions.tests) > 1:
        found |= {"test_comparison": _comparison(fit), "combined_tests": _combined(fit)}
    if not summarises_predictive_values(study):
        found["predictive_values"] = _predictive_values(fit)
    return prevalence_tables(fit) | found


def _draws_for(fit: StudyFit, rows: int) -> tuple[Values, list[slice]]:
    """As many draws as so many patterns can afford, and the patterns in batches."""
    options = fit.problem.settings.options
    each = 2 * (options.quadrature_points if options.dependence == "random_effect" else 4)
    values = affordable_draws(fit, budget=5e7, least=200, most=4000, cost=rows * each)
    return values, list(chunks(rows, each * count_draws(values), budget=4_000_000))


def _listed_rows(study: Study) -> Study:
    study = study.pooled() if study.profiles else study
    tests = len(study.versions.tests)
    if len(study.populations) * len(study.versions.panels) * 2**tests > _MOST_IN_FULL:
        return study
    parts = [(study.group, study.results)]
    for group, panel in product(range(len(study.populations)), map(list, study.versions.panels)):
        is_complete = (study.results[:, panel] != MISSING).all(axis=1) & (study.group == group)
        if is_complete.any() or not study.versions.varies:
            parts.append((np.full(2**tests, group), np.full((2**tests, len(study.tests)), MISSING)))
            parts[-1][1][:, panel] = every_pattern(tests)
    groups, results = map(np.concatenate, zip(*parts, strict=True))
    counts = np.pad(study.counts, (0, len(groups) - len(study.counts)))
    every = replace(study, group=groups, results=results, counts=counts)
    return every.rows(np.unique(every.keys(), return_index=True)[1])


def _prevalence_by_panel(study: Study, values: Values, rows: Study, panel: Array) -> Array:
    """Shaped (draws, panel): among the subjects of one population who had the same tests."""
    first = rows.rows(np.unique(panel, return_index=True)[1])
    if not study.profiles:
        return prevalence_in(values, first)
    own = pd.Index(pattern_codes(first.blanked().results)).get_indexer(
        pattern_codes(study.blanked().results)
    )
    shares = shares_of(
        study.group, own, study.counts, (len(study.profiles.cells), len(first.counts))
    )
    found = mean_prevalence(values, study.profiles.cells, shares)
    return np.where(shares.sum(axis=0) > 0, found, values["prevalence"][:, None])


def _pattern_tables(fit: StudyFit) -> dict[str, pd.DataFrame]:
    rows = _listed_rows(fit.problem.study)
    # A pattern competes with those of subjects from its population who had the same tests.
    _, panel = np.unique(rows.blanked().keys(), return_inverse=True)
    subjects = np.bincount(panel, rows.counts).astype(np.int64)[panel]
    values, batches = _draws_for(fit, max(len(subjects), len(fit.problem.study.counts) // 8))
    batches = [batch for batch in batches if batch.start < len(subjects)]
    rng, expected, infection = fit.rng("patterns"), [], []
    by_panel = _prevalence_by_panel(fit.problem.study, values, rows, panel)
    for batch in batches:
        chances = given_class(fit.problem, values, rows.results[batch])
        share = by_panel[:, panel[batch]]
        infected, uninfected = share * chances[:, 0], (1 - share) * chances[:, 1]
        total = infected + uninfected
        replicates = rng.binomial(subjects[batch], np.minimum(total, 1))
        lower, upper = np.quantile(replicates, [0.025, 0.975], axis=0, method="inverted_cdf")
        mean = (total.mean(axis=0) * subjects[batch]).round(8)
        expected.append(pd.DataFrame({"expected": mean, "lower": lower, "upper": upper}))
        chance = np.divide(infected, total, out=np.full_like(total, np.nan), where=total > 0)
        infection.append(pd.DataFrame(interval(chance)))

    names = pd.DataFrame({"pattern": rows.pattern_names()})
    if rows.is_stratified:
        names.insert(0, "population", np.array(rows.populations)[rows.population])
    names["observed"] = rows.counts
    chances = pd.concat(infection, ignore_index=True)
    # A pattern that fixed values rule out has no probability of infection.
    is_possible = chances["mean"].notna() & ~is_impossible(fit.problem, rows)
    return {
        "patterns": names.join(pd.concat(expected, ignore_index=True)),
        "infection_given_pattern": names.join(chances.round(12))[is_possible].reset_index(
            drop=True
        ),
    }


def _comparison(fit: StudyFit) -> pd.DataFrame:
    tests, rows = fit.problem.study.tests, []
    for a, b in combinations(range(len(tests)), 2):
        for measure in ("sensitivity", "specificity", "youden"):
            difference = fit.values[measure][:, a] - fit.values[measure][:, b]
            higher = (difference > 0).mean()
            rows.append((tests[a], tests[b], measure, higher, *median_and_interval(difference)))
    columns = [
        "test",
        "other_test",
        "measure",
        "probability_higher",
        "difference",
        "lower",
        "upper",
    ]
    return pd.DataFrame(rows, columns=columns)


def _combined(fit: StudyFit) -> pd.DataFrame:
    """In series all must be positive; in parallel any. Dependence between the tests counts."""
    tests, versions = fit.problem.study.tests, fit.problem.study.versions
    real = range(len(versions.tests))
    chosen = dict.fromkeys([*combinations(real, 2), tuple(real)])
    sets = [one for used in chosen for one in versions.together(used)]
    is_used = np.array([np.isin(np.arange(len(tests)), used) for used in sets])
    values, batches = _draws_for(fit, 2 * len(sets))
    found = []
    for batch in (one for one in batches if one.start < len(sets)):
        all_positive, all_negative = (
            given_class(fit.problem, values, np.where(is_used[batch], result, MISSING))
            for result in (1, 0)
        )
        accuracy = [
            all_positive[:, 0],
            1 - all_positive[:, 1],
            1 - all_negative[:, 0],
            all_negative[:, 1],
        ]
        found.append(
            pd.DataFrame(interval(np.stack(accuracy, axis=-1).reshape(count_draws(values), -1)))
        )
    names = pd.DataFrame(
        [
            (versions.label(used, ", "), rule, measure)
            for used in sets
            for rule in ("series", "parallel")
            for measure in ("sensitivity", "specificity")
        ],
        columns=["tests", "rule", "measure"],
    )
    return names.join(pd.concat(found, ignore_index=True).round(12))


def _predictive_values(fit: StudyFit) -> pd.DataFrame:
    study, values = fit.problem.study, fit.thinned(1000)
    found = [
        pd.DataFrame(
            {"population": name, "test": study.tests, "measure": measure} | interval(draws[..., 0])
        )
        for name, prevalence in zip(study.populations, prevalences(values).T, strict=True)
        for measure, draws in predictive_values(values, prevalence[:, None]).items()
    ]
    return pd.concat(found, ignore_index=True)
