"""Simulated programmes: their design, their results, and their files."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.random import Generator

from epilatent.arrays import Array, Point
from epilatent.errors import InputError, suggest
from epilatent.modelling.design_matrix import Covariate, draw_covariate
from epilatent.modelling.merging import ranges
from epilatent.modelling.model import Simulator
from epilatent.models.herd_freedom.data.exposure import Factor, exposure_of
from epilatent.models.herd_freedom.data.follow_up import FollowUp, Schedule
from epilatent.models.herd_freedom.data.months import month_number, month_text
from epilatent.models.herd_freedom.data.records import Records
from epilatent.models.herd_freedom.data.study import Programme, refuse_too_large
from epilatent.models.herd_freedom.likelihood import HerdProblem, new_infection, positive_chances
from epilatent.models.herd_freedom.settings import Design, FactorDesign, Settings
from epilatent.reading.spellings import natural_key


def _names(count: int) -> Array:
    width = len(str(count))
    return np.array([f"H{number:0{width}}" for number in range(1, count + 1)], dtype=object)


def design(settings: Settings, rng: Generator) -> Programme:
    stated, options = settings.design, settings.options
    assert stated is not None
    refuse_too_large(stated.herds, stated.months)
    for name in sorted(stated.risk_factors.keys() - options.risk_factors.keys()):
        raise InputError(
            f"design.risk_factors: '{name}' is not under options.risk_factors. "
            + suggest(name, options.risk_factors)
        )
    tests = tuple(sorted({stated.test, stated.confirmation or stated.test}, key=natural_key))
    routine = _rounds(stated, tests.index(stated.test), rng)
    follow_ups = []
    if stated.confirmation:
        after, test = tests.index(stated.test), tests.index(stated.confirmation)
        follow_ups.append(FollowUp(after, True, test, 1, 1.0, routine.tested[:1]))
    factors = tuple(_draw_factor(name, settings, rng) for name in options.risk_factors)
    return Programme(
        herds=_names(stated.herds),
        tests=tests,
        start=int(month_number(stated.first_month)),
        months=stated.months,
        forecast_months=options.forecast_months,
        by_animal=stated.animals is not None,
        records=routine,
        schedule=Schedule(routine, tuple(follow_ups)),
        factors=factors,
        exposure=exposure_of(factors, stated.herds, stated.months, options.forecast_months),
        blueprint=settings,
    )


def _rounds(stated: Design, test: int, rng: Generator) -> Records:
    opens = np.arange(0, stated.months, stated.interval)
    choices = np.minimum(min(stated.spread + 1, stated.interval), stated.months - opens)
    month = opens + rng.integers(choices, size=(stated.herds, len(opens)))
    late = rng.random(stated.herds) < stated.late_entry
    joins = late * rng.integers(len(opens), size=stated.herds)
    herd, attended = np.nonzero(np.arange(len(opens)) >= joins[:, None])
    same = np.ones(len(herd), dtype=int)
    return Records(herd, month[herd, attended], test * same, (stated.animals or 1) * same, 0 * same)


def _draw_factor(name: str, settings: Settings, rng: Generator) -> Factor:
    assert settings.design is not None
    stated, herds = settings.options.risk_factors[name], settings.design.herds
    drawn = settings.design.risk_factors.get(name, FactorDesign())
    categorical = settings.options.categorical
    if drawn.value and drawn.value.shared:
        if stated.lags or stated.scan_lags:
            raise InputError(
                f"options.risk_factors.{name} has lags, but the design makes it constant for a "
                "herd. Remove the lags, or `shared`."
            )
        herd = np.arange(herds)
        return Factor(herd, None, draw_covariate(name, drawn.value, herd, rng, categorical))
    lead = stated.lag_range[1]
    herd, month = np.nonzero(rng.random((herds, lead + settings.design.months)) < drawn.chance)
    if drawn.value:
        covariate = draw_covariate(name, drawn.value, herd, rng, categorical)
    else:
        covariate = Covariate(name, rng.geometric(1 / drawn.mean_count, len(herd)).astype(float))
    return Factor(herd, month - lead, covariate, stated.lags or (0, 0), stated.aggregate)


def resize(study: Programme, size: int, rng: Generator) -> Programme:
    """A stated design is laid out afresh. A real one has its herds copied, or sampled."""
    if (settings := study.blueprint) and settings.design:
        larger = settings.design.model_copy(update={"herds": size})
        return design(settings.model_copy(update={"design": larger}), rng)
    refuse_too_large(size, study.months)
    count = len(study.herds)
    whole = np.tile(np.arange(count), size // count)
    source = np.append(whole, np.sort(rng.choice(count, size % count, replace=False)))

    def copies(herd: Array) -> tuple[Array, Array]:
        """The rows of each new herd among rows sorted by herd, and the new herd of each."""
        lengths = np.bincount(herd, minlength=count)[source]
        return ranges(np.searchsorted(herd, source), lengths), np.repeat(np.arange(size), lengths)

    rows, herd = copies(study.schedule.routine.herd)
    routine = replace(study.schedule.routine.take(rows), herd=herd)
    factors = []
    for factor in study.factors:
        rows, herd = copies(factor.herd)
        month = None if factor.month is None else factor.month[rows]
        factors.append(
            replace(factor, herd=herd, month=month, covariate=factor.covariate.take(rows))
        )
    return replace(
        study,
        herds=_names(size),
        records=routine,
        schedule=replace(study.schedule, routine=routine),
        factors=tuple(factors),
        exposure=study.exposure and replace(study.exposure, row=study.exposure.row[source]),
    )


def draw_statuses(study: Programme, truth: Point, rng: Generator) -> Array:
    """Whether each herd is infected, shaped (month, herd)."""
    visits = study.schedule.routine.visits
    first = visits.month[visits.is_first]
    rates = new_infection(study, truth, slice(None))
    infected = np.zeros((study.months, len(first)), dtype=bool)
    for month in range(study.months):
        catching = rates[study.exposure.row[:, month]] if study.exposure else rates
        chance = np.where(infected[month - 1], truth["persistence"], catching)
        chance[first == month] = truth["initial_prevalence"]
        infected[month] = rng.random(len(first)) < chance
    return infected


def simulate(problem: HerdProblem, truth: Point, rng: Generator) -> Programme:
    study = problem.study
    infected, chances = draw_statuses(study, truth, rng), np.array(positive_chances(truth))

    def with_results(due: Records) -> Records:
        chance = chances[infected[due.month, due.herd].astype(int), due.test]
        if study.by_animal:
            return replace(due, positives=rng.binomial(due.tested, chance))
        return replace(due, positives=(rng.random(len(due)) < chance).astype(int))

    made = [with_results(study.schedule.routine)]
    # A follow-up may be followed up in turn, but not without end.
    while len(made) <= study.months and (due := _due(study, made[-1], len(made) == 1, rng)):
        made.append(with_results(due))
    records = _joined(made)
    order = np.argsort(records.herd * study.months + records.month, kind="stable")
    return replace(study, records=records.take(order))


def _joined(parts: list[Records]) -> Records:
    return Records(*map(np.concatenate, zip(*(part.columns for part in parts), strict=True)))


def _due(study: Programme, made: Records, routine: bool, rng: Generator) -> Records | None:
    """The follow-ups of these results. The delays of one test after another exclude each other."""
    positive = made.take(np.flatnonzero(made.positives))
    parts, luck = [], {}
    for rule in study.schedule.follow_ups:
        if rule.after_routine != routine:
            continue
        if (pair := (rule.after, rule.test)) not in luck:
            luck[pair] = rng.random(len(positive))
        chosen = (luck[pair] >= 0) & (luck[pair] < rule.share) & (positive.test == rule.after)
        luck[pair] -= rule.share
        due = positive.take(chosen & (positive.month + rule.delay < study.months))
        test, tested = np.full(len(due), rule.test), rng.choice(rule.tested, len(due))
        parts.append(replace(due, month=due.month + rule.delay, test=test, tested=tested))
    return _joined(parts) if parts else None


def frames(problem: HerdProblem) -> dict[str, pd.DataFrame]:
    study, columns, records = problem.study, problem.settings.columns, problem.study.records

    def place(herd: Array, month: Array | None, names: tuple[str, str]) -> dict[str, Array]:
        dates = {} if month is None else {names[1]: month_text(study.start + month, "-01")}
        return {names[0]: study.herds[herd], **dates}

    keys = (columns.herd, columns.date)
    results = {columns.result: records.positives}
    if study.by_animal:
        results = {columns.tested: records.tested, columns.positives: records.positives}
    test = {columns.test: np.array(study.tests, dtype=object)[records.test]}
    files = {"data": pd.DataFrame(place(records.herd, records.month, keys) | test | results)}
    for factor in study.factors:
        name, values = factor.covariate.name, factor.covariate.as_column()
        stated = problem.settings.options.risk_factors[name]
        if not factor.covariate.levels and (values == np.round(values)).all():
            values = pd.array(values, dtype="Int64")
        if stated.data:
            own = place(factor.herd, factor.month, (stated.columns.herd, stated.columns.date))
            files[name] = pd.DataFrame(own | {stated.columns.value: values})
        else:
            column = stated.columns.value if "value" in stated.columns.model_fields_set else name
            own = place(factor.herd, factor.month, keys)
            files["data"] = _with_column(files["data"], pd.DataFrame(own | {column: values}))
    return files


def _with_column(tests: pd.DataFrame, factor: pd.DataFrame) -> pd.DataFrame:
    """Put a factor in the test table. A record with no test beside it gets a row with no result."""
    *keys, column = factor.columns
    if column in tests:  # two factors of one column
        return tests
    if len(keys) == 1:
        return tests.merge(factor, on=keys, how="left")
    numbered = [
        frame.convert_dtypes().set_index([*keys, frame.groupby(keys).cumcount()])
        for frame in (tests, factor)
    ]
    return pd.concat(numbered, axis=1).sort_index().droplevel(-1).reset_index()


SIMULATOR: Simulator[Settings, Programme] = Simulator(
    design=design,
    size=lambda study: len(study.herds),
    resize=resize,
    simulate=simulate,
    frames=frames,
)
