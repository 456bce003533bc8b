"""Simulated studies. Counts are split one test at a time, so a million subjects cost little."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from epilatent.arrays import Array, Point
from epilatent.config.covariates import CovariateDesign
from epilatent.errors import InputError
from epilatent.modelling.design_matrix import Covariate, columns_of, draw_covariate
from epilatent.modelling.model import Simulator
from epilatent.models.latent_class.likelihood.patterns import pattern_probabilities
from epilatent.models.latent_class.priors.joint_prior import draw_prior, new_effects
from epilatent.models.latent_class.settings import MAX_POPULATIONS, Settings
from epilatent.models.latent_class.study import MISSING, Study, StudyProblem
from epilatent.models.latent_class.subjects import Profiles, Versions, varying_tests


def _split(study: Study, test: int, moved: Array, result: int) -> tuple[Study, Array]:
    """Give `moved` of each row's subjects this result.

    Also says where the new rows are among the old rows followed by their moved copies.
    """
    counts = np.concatenate([study.counts - moved, moved])
    kept = np.flatnonzero(counts)
    parts = replace(study.rows(kept % len(moved)), counts=counts[kept])
    parts.results[kept >= len(moved), test] = result
    return parts, kept


def design(settings: Settings, rng: Generator) -> Study:
    assert settings.design is not None
    stated = settings.design
    tests = tuple(stated.tests or settings.columns.tests or ("test1", "test2", "test3"))
    subjects = stated.subjects if isinstance(stated.subjects, dict) else {"all": stated.subjects}
    if not sum(subjects.values()) or len(subjects) > MAX_POPULATIONS:
        raise InputError(
            f"design.subjects: give 1 to {MAX_POPULATIONS:,} populations, and somebody to test."
        )
    blank = np.zeros((len(subjects), len(tests)), dtype=np.int8)
    counts = np.array(list(subjects.values()))
    study = Study(Versions.plain(tests), tuple(subjects), np.arange(len(subjects)), blank, counts)
    for test in range(len(tests)):
        # For those with no result so far, condition on having one among the tests to come.
        gap, later = stated.missing, len(tests) - test - 1
        if_none_yet = gap * (1 - gap**later) / (1 - gap ** (later + 1))
        chance = np.where((study.results[:, :test] == MISSING).all(axis=1), if_none_yet, gap)
        study, _ = _split(study, test, rng.binomial(study.counts, chance), MISSING)
    options = settings.options
    if options.has_regression or options.accuracy_by:
        study = _with_covariates(settings, study, rng)
    return study.merged()


def _with_covariates(settings: Settings, study: Study, rng: Generator) -> Study:
    """Subject by subject. The designed study is not post-stratified."""
    assert settings.design is not None
    stated, options = settings.design, settings.options
    people = study.rows(rng.permutation(np.repeat(np.arange(len(study.counts)), study.counts)))
    people = people.rows(np.argsort(people.group, kind="stable"))
    size, clusters = len(people.counts), {}
    for name in options.clusters:
        if not 1 <= (count := stated.clusters.get(name, 0)) <= size:
            raise InputError(
                f"design.clusters: give '{name}' a number of clusters, up to {size:,}."
            )
        labels = tuple(str(number + 1) for number in range(count))
        clusters[name] = Covariate(name, np.arange(size) * count // size, labels)
    smallest = max((one.values for one in clusters.values()), key=max, default=np.arange(size))
    population = Covariate(
        settings.columns.population or "population", people.group, study.populations
    )
    terms = list(dict.fromkeys([*options.predictors, *[population.name] * study.is_stratified]))
    names = columns_of(terms, stated.covariates)
    drawn = {population.name: population} if study.is_stratified else {}
    for name in dict.fromkeys([*names, *options.accuracy_by.values()]):
        is_category = name in options.accuracy_by.values() or name in options.categorical
        one = stated.covariates.get(name, CovariateDesign())
        if name not in drawn and is_category and not one.levels:
            raise InputError(f"design.covariates: '{name}' is a category, so give its `levels`.")
        references = ({name: None} if is_category else {}) | options.categorical
        drawn[name] = drawn.get(name) or draw_covariate(name, one, smallest, rng, references)
    by = {test: drawn[name] for test, name in varying_tests(options, study.tests).items()}
    versions, results = Versions.of(study.tests, by, people.results)
    ones = np.ones(size, dtype=int)
    if not options.has_regression:
        return Study(versions, study.populations, people.group, results, ones)
    profiles, profile = Profiles.of({name: drawn[name] for name in names}, clusters, terms, ones)
    return Study(versions, ("all",), profile, results, ones, profiles)


def resize(study: Study, size: int, rng: Generator) -> Study:
    panels = study.blanked().merged()
    running = np.cumsum(panels.counts)
    ends = np.round(running * (size / running[-1])).astype(np.int64)
    return replace(panels, counts=np.diff(ends, prepend=0)).merged()


def simulate(problem: StudyProblem, truth: Point, rng: Generator) -> Study:
    """Each test's result is drawn given the earlier ones, with the later ones summed out."""
    study = problem.study.blanked().merged()
    truth = truth | ({} if "true_effect" in truth else new_effects(problem, truth, rng))
    so_far = np.ones(len(study.counts))
    for test in range(len(study.tests)):
        is_done = study.results[:, test] != MISSING
        positive = study.results.copy()
        positive[:, test], positive[:, test + 1 :] = 1, MISSING
        joint = is_done * pattern_probabilities(problem, truth, replace(study, results=positive))
        moved = rng.binomial(study.counts, np.clip(joint / so_far, 0, 1))
        study, kept = _split(study, test, moved, 1)
        so_far = np.concatenate([so_far - joint, joint])[kept]
    return study.rows(np.argsort(study.keys()))


def frames(problem: StudyProblem) -> dict[str, pd.DataFrame]:
    """A row a pattern, or a row a subject if `columns.count` is null."""
    columns, study = problem.settings.columns, problem.study
    # A population that holds nobody keeps a row, and so its parameter.
    empty = np.flatnonzero(study.subjects == 0)
    group = np.concatenate([study.group, empty])
    results = np.pad(study.results, [(0, len(empty)), (0, 0)], constant_values=MISSING)
    counts, versions = np.pad(study.counts, (0, len(empty))), study.versions
    table: dict[str, Any] = {}
    for version, label in enumerate(versions.levels):
        if label:
            name, _, level = label.partition("=")
            table[name] = np.where(results[:, version] != MISSING, level, table.get(name, ""))
    if study.profiles:
        cells = study.profiles.cells
        table |= {
            n: one.as_column()[group] for n, one in {**cells.clusters, **cells.covariates}.items()
        }
    elif study.is_stratified or (columns.population and "population" in columns.model_fields_set):
        table[columns.population or "population"] = np.array(study.populations)[group]
    by_test = versions.by_test(results)
    if columns.model_fields_set & {"positives", "tested"}:
        table |= {columns.positives: counts * (by_test[:, 0] == 1), columns.tested: counts}
        return {"data": pd.DataFrame(table)}
    for test, column in zip(versions.tests, by_test.T, strict=True):
        table[test] = pd.arrays.IntegerArray(column.copy(), column == MISSING)
    frame = pd.DataFrame(table)
    if columns.count is None:
        return {"data": frame.loc[frame.index.repeat(np.maximum(counts, 1))].reset_index(drop=True)}
    frame[columns.count] = counts
    return {"data": frame}


SIMULATOR: Simulator[Settings, Study] = Simulator(
    design=design,
    size=lambda study: int(study.counts.sum()),
    resize=resize,
    simulate=simulate,
    frames=frames,
    draw_prior=draw_prior,
)
