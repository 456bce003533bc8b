"""Simulated studies. Counts are split one test at a time, so a million subjects cost little."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.random import Generator

from epilatent.arrays import Array, Point
from epilatent.errors import InputError
from epilatent.modelling.model import Simulator
from epilatent.models.latent_class.likelihood.patterns import pattern_probabilities
from epilatent.models.latent_class.priors.joint_prior import draw_prior
from epilatent.models.latent_class.settings import MAX_POPULATIONS, Settings
from epilatent.models.latent_class.study import MISSING, Study, StudyProblem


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
    study = Study(tests, tuple(subjects), np.arange(len(subjects)), blank, counts)
    for test in range(len(tests)):
        # For those with no result so far, condition on having one among the tests to come.
        gap, later = stated.missing, len(tests) - test - 1
        if_none_yet = gap * (1 - gap**later) / (1 - gap ** (later + 1))
        chance = np.where((study.results[:, :test] == MISSING).all(axis=1), if_none_yet, gap)
        study, _ = _split(study, test, rng.binomial(study.counts, chance), MISSING)
    return study.merged()


def resize(study: Study, size: int, rng: Generator) -> Study:
    panels = study.blanked().merged()
    running = np.cumsum(panels.counts)
    ends = np.round(running * (size / running[-1])).astype(np.int64)
    return replace(panels, counts=np.diff(ends, prepend=0)).merged()


def simulate(problem: StudyProblem, truth: Point, rng: Generator) -> Study:
    """Each test's result is drawn given the earlier ones, with the later ones summed out."""
    study = problem.study.blanked().merged()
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
    population = np.concatenate([study.population, empty])
    results = np.pad(study.results, [(0, len(empty)), (0, 0)], constant_values=MISSING)
    counts = np.pad(study.counts, (0, len(empty)))
    table: dict[str, object] = {}
    if study.is_stratified or (columns.population and "population" in columns.model_fields_set):
        table[columns.population or "population"] = np.array(study.populations)[population]
    for test, column in zip(study.tests, results.T, strict=True):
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
