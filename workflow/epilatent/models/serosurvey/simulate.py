"""Simulated surveys, and the statistics that the fit check compares."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from epilatent.arrays import Array, Point
from epilatent.errors import InputError
from epilatent.modelling.fit import Fit
from epilatent.modelling.model import Simulator
from epilatent.models.serosurvey.data import CELLS, Survey
from epilatent.models.serosurvey.likelihood import SurveyProblem, cell_probabilities, outcomes
from epilatent.models.serosurvey.programs.sampling import allowed_draw
from epilatent.models.serosurvey.settings import Settings

_IN_WORDS = (
    "positive with symptoms",
    "positive without symptoms",
    "negative with symptoms",
    "negative without symptoms",
)


def _blank(sites: tuple[str, ...], people: Array) -> Survey:
    return Survey(sites, np.outer(people, [0, 0, 0, 1]))


def design(settings: Settings, rng: Generator) -> Survey:
    assert settings.design is not None
    people = settings.design.people
    return _blank(tuple(people), np.array(list(people.values())))


def resize(survey: Survey, size: int, rng: Generator) -> Survey:
    running = np.cumsum(survey.counts.sum(axis=1))
    ends = np.round(running * size / running[-1]).astype(int)
    return _blank(survey.sites, np.diff(ends, prepend=0))


def simulate(problem: SurveyProblem, truth: Point, rng: Generator) -> Survey:
    probabilities = cell_probabilities(problem, truth)
    if probabilities.sum(axis=1).max() > 1 + 1e-9:
        raise InputError(
            "truth: with options.symptom_overlap: false, p_symptomatic + p_background cannot "
            "pass 1. Lower one of them."
        )
    people = problem.study.counts.sum(axis=1)
    return Survey(problem.study.sites, rng.multinomial(people, probabilities))


def frames(problem: SurveyProblem) -> dict[str, pd.DataFrame]:
    columns, survey = problem.settings.columns, problem.study
    if columns.model_fields_set & {"test", "symptoms"}:
        site, cell = outcomes(survey)
        people = {columns.test: 1 - cell // 2, columns.symptoms: 1 - cell % 2}
        return {"data": pd.DataFrame({columns.site: np.array(survey.sites)[site], **people})}
    counts = {getattr(columns, cell): survey.counts[:, i] for i, cell in enumerate(CELLS)}
    return {"data": pd.DataFrame({columns.site: survey.sites, **counts})}


def statistics(problem: SurveyProblem, survey: Survey) -> dict[str, float]:
    return {
        f"{site}: {cell}": count
        for site, row in zip(survey.sites, survey.counts.tolist(), strict=True)
        for cell, count in zip(_IN_WORDS, row, strict=True)
    }


def replicates(fit: Fit[Settings, Survey]) -> pd.DataFrame:
    """All in one call: simulated one by one, they take a third as long as the fit."""
    survey = fit.problem.study
    probabilities = cell_probabilities(fit.problem, fit.thinned(400))
    counts = fit.rng("fit checks").multinomial(survey.counts.sum(axis=1), probabilities)
    rows = np.concatenate([survey.counts[None], counts]).reshape(len(counts) + 1, -1)
    return pd.DataFrame(rows, columns=list(statistics(fit.problem, survey)))


SIMULATOR: Simulator[Settings, Survey] = Simulator(
    design=design,
    size=lambda survey: int(survey.counts.sum()),
    resize=resize,
    simulate=simulate,
    frames=frames,
    draw_prior=allowed_draw,
)
