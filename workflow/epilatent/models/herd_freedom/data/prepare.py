"""From a table of tests to a programme's records by herd and month."""

from dataclasses import replace

import numpy as np
import pandas as pd

from epilatent.arrays import Array
from epilatent.errors import InputError, suggest
from epilatent.modelling.account import account, describe_results, with_covariates
from epilatent.modelling.design_matrix import refuse_redundant
from epilatent.modelling.merging import numbered
from epilatent.modelling.model import Prepared
from epilatent.models.herd_freedom.data.exposure import exposure_of
from epilatent.models.herd_freedom.data.follow_up import infer_schedule
from epilatent.models.herd_freedom.data.months import as_dates, month_number
from epilatent.models.herd_freedom.data.records import Records
from epilatent.models.herd_freedom.data.risk_factors import read_factors
from epilatent.models.herd_freedom.data.screening import screen
from epilatent.models.herd_freedom.data.study import Programme, refuse_too_large
from epilatent.models.herd_freedom.settings import MOST_MONTHS, Columns, Settings
from epilatent.reading import Table
from epilatent.reading.sources import Sources
from epilatent.reading.spellings import natural_key
from epilatent.text import counted, listing, named, percentage, were

ONLY_TEST = "test"
MOST_TESTS = 50
_LONG_SILENCE = 24
"""So many months without a test in any herd suggest a mistyped date."""


def prepare(settings: Settings, sources: Sources) -> Prepared[Programme]:
    tests = _read_tests(settings, sources.table())
    study = tests.study
    if not settings.options.risk_factors:
        return tests
    read = read_factors(settings, sources, study)
    screened = screen(settings, study, read.study)
    exposure = exposure_of(screened.study, len(study.herds), study.months, study.forecast_months)
    study = replace(study, factors=screened.study, exposure=exposure)
    _refuse_idle_factors(study)
    made = Prepared(
        study,
        [*tests.flow, *read.flow],
        [*tests.notes, *read.notes, *screened.notes],
        [*tests.warnings, *read.warnings, *screened.warnings],
        screened.tables,
        tests.understood,
    )
    return with_covariates(made, [factor.covariate for factor in study.factors])


def _read_tests(settings: Settings, table: Table) -> Prepared[Programme]:
    columns, options = settings.columns, settings.options
    by_animal = _is_by_animal(table, columns)
    has_test = table.has_role(columns, "test")
    outcome = ["tested", "positives"] if by_animal else ["result"]
    roles = ["herd", "date", *outcome] + ["test"] * has_test
    table.require({f"columns.{role}": getattr(columns, role) for role in roles})

    table.drop(table.lacks_result(getattr(columns, outcome[-1])), "no result")
    if by_animal:
        nobody = (table.counts(columns.tested) == 0) & (table.counts(columns.positives) == 0)
        table.drop(nobody, "no animal was tested")
    warnings = []
    if options.predict_month:
        warnings += _drop_later_tests(table, columns, options.predict_month)
    warnings += _drop_lapsed_herds(table, settings)
    ids, dates = table.text(columns.herd), table.dates(columns.date)
    names = table.labels(columns.test) if has_test else np.full(len(table), ONLY_TEST)
    tested, positives = _read_outcomes(table, columns, by_animal)
    table.finish()
    if not len(table):
        raise table.nothing_left("test", "Check the file, `read` and options.predict_month.")

    tests = tuple(table.levels(columns.test)) if has_test else (ONLY_TEST,)
    if len(tests) > MOST_TESTS:
        raise InputError(
            f"{table.label}: column '{columns.test}' names {len(tests):,} different tests, past "
            f"the limit of {MOST_TESTS}. Set columns.test to the column with the kind of test."
        )
    herds, herd = numbered(ids)
    for name in sorted(set(options.show_herds) - set(herds)):
        raise InputError(f"options.show_herds: there is no herd '{name}'. {suggest(name, herds)}")
    month = month_number(dates)
    start, last = int(month.min()), int(month_number(options.predict_month or dates.max()))
    warnings += _check_period(table, month, last)
    months = last - start + 1
    refuse_too_large(len(herds), months)

    test = pd.Index(tests).get_indexer(names)
    records = Records(herd, month - start, test, tested.astype(int), positives.astype(int))
    warnings += _check_repeats(table, replace(records, month=dates))
    records = records.take(np.lexsort((tested, -positives, test, month, herd)))
    study = Programme(
        herds=herds,
        tests=tests,
        start=start,
        months=months,
        forecast_months=options.forecast_months,
        by_animal=by_animal,
        records=records,
        schedule=infer_schedule(records, len(tests), months),
        factors=(),
        exposure=None,
    )
    notes = _describe(study)
    if not has_test:
        notes.append(f"There is no column '{columns.test}', so every row is of the same test.")
    units = f"{counted(len(records), 'test')} of {counted(len(herds), 'herd')}"
    factors = [n for name, one in options.risk_factors.items() for n in (name, one.columns.value)]
    made = account(
        table,
        study,
        units,
        [columns.result] * (not by_animal),
        notes=notes,
        warnings=warnings,
        also_used=factors,
    )
    totals = zip(tests, np.bincount(test, positives), np.bincount(test, tested), strict=True)
    each = [describe_results(name, found, every - found) for name, found, every in totals]
    return replace(made, understood=[*made.understood, *each * (by_animal or has_test)])


def _is_by_animal(table: Table, columns: Columns) -> bool:
    named = columns.model_fields_set
    if "result" in named and named & {"tested", "positives"}:
        raise InputError("columns: give either `result`, or `tested` and `positives`, not both.")
    if named & {"result", "tested", "positives"}:
        return "result" not in named
    if table.has(columns.result) and table.has(columns.tested) and table.has(columns.positives):
        raise InputError(
            f"{table.label} has both results for herds and counts of animals. Choose with "
            "columns: {result: result}, or columns: {tested: tested, positives: positives}."
        )
    has_counts = table.has(columns.tested) or table.has(columns.positives)
    return has_counts and not table.has(columns.result)


def _read_outcomes(table: Table, columns: Columns, by_animal: bool) -> tuple[Array, Array]:
    if not by_animal:
        return np.ones(len(table)), table.binary(columns.result)
    tested, positives = table.counts(columns.tested), table.counts(columns.positives)
    message = f"more animals are positive than '{columns.tested}' says were tested; correct one."
    table.complain(positives > tested, columns.positives, message)
    return tested, positives


def _drop_later_tests(table: Table, columns: Columns, month: str) -> list[str]:
    ids = table.text(columns.herd)
    later = table.dates(columns.date).astype("datetime64[M]") > np.datetime64(month)
    table.drop(later, f"after {month} (options.predict_month)", chosen=True)
    unseen = sorted(set(ids[later]) - set(ids[~later]) - {None}, key=natural_key)
    if not unseen:
        return []
    return [
        f"No probability is given for {counted(len(unseen), 'herd')} first tested after "
        f"options.predict_month: {listing(unseen)}."
    ]


def _drop_lapsed_herds(table: Table, settings: Settings) -> list[str]:
    """A herd that has left the programme would still be counted, and classed."""
    options, ids = settings.options, table.text(settings.columns.herd)
    dates = table.dates(settings.columns.date)
    if not len(table) or np.isnat(dates).any() or pd.isna(ids).any():
        return []  # `finish` will say what is wrong
    month = pd.Series(month_number(dates))
    now = month_number(options.predict_month or dates.max())
    silence = (now - month.groupby(ids).transform("max")).to_numpy()
    if (most := options.max_months_untested) is not None:
        reason = f"herd untested for over {counted(most, 'month')} (options.max_months_untested)"
        table.drop(silence > most, reason, chosen=True)
        return []
    gaps = month.sort_values().groupby(pd.Series(ids)).diff()
    most = int(max(12, 2 * np.nan_to_num(gaps[gaps > 0].quantile(0.9))))
    lapsed = sorted(set(ids[silence > most]), key=natural_key)
    return [
        f"{were(len(lapsed), 'herd has|herds have')} had no test for over {most} months, but still "
        f"count in the share infected and in the classes: {listing(lapsed, 5)}. If they have left "
        f"the programme, set options.max_months_untested: {most}."
    ] * bool(lapsed)


def _check_period(table: Table, month: Array, last: int) -> list[str]:
    def place(when: int) -> str:
        rows = table.rows[month == when]
        return f"{as_dates(when)} ({f'row {rows[0]}' if len(rows) else 'options.predict_month'})"

    if last - month.min() >= MOST_MONTHS:
        raise InputError(
            f"{table.label}: from {place(month.min())} to {place(last)} is past the limit of "
            f"{MOST_MONTHS:,} months. Correct the date that is wrong."
        )
    active = np.union1d(month, [last])
    return [
        f"No herd was tested between {place(active[gap])} and {place(active[gap + 1])}. Check "
        f"these dates: every herd's probability is for {as_dates(last)}."
        for gap in np.flatnonzero(np.diff(active) > _LONG_SILENCE)
    ]


def _check_repeats(table: Table, dated: Records) -> list[str]:
    rows = table.rows[pd.DataFrame(dict(enumerate(dated.columns))).duplicated().to_numpy()]
    if not len(rows):
        return []
    return [
        f"An earlier row's herd, date, test and result are repeated in {counted(len(rows), 'row')} "
        f"({listing(map(str, rows), most=5)}). Each counts as a further, independent test. Remove "
        "any that are copies; if a row is an animal, give counts in `tested` and `positives`."
    ]


def _describe(study: Programme) -> list[str]:
    notes = [
        f"{counted(len(study.herds), 'herd')} from {as_dates(study.start)} to "
        f"{as_dates(study.start + study.months - 1)}, each followed from its own first test."
    ]
    if extra := len(study.records) - len(study.records.visits.herd):
        notes.append(
            f"Tests of a herd in one month are independent readings of one status ({extra:,} "
            "came on top of another)."
        )
    if rules := [rule for rule in study.schedule.follow_ups if rule.after_routine]:
        described = listing(
            f"{named(study.tests[rule.test])} comes {counted(rule.delay, 'month')} after "
            f"{percentage(rule.share)} of positives of {named(study.tests[rule.after])}"
            for rule in rules
        )
        notes.append(f"Some tests follow up a positive, and are simulated so: {described}.")
    return notes


def _refuse_idle_factors(study: Programme) -> None:
    assert study.exposure is not None
    visits, month = study.records.visits, np.arange(study.exposure.row.shape[1])
    first, last = visits.month[visits.is_first, None], visits.month[visits.is_last, None]
    rows = pd.unique(study.exposure.row[(first < month) & (month <= last)])
    if not len(rows):
        raise InputError(
            "options.risk_factors: no herd was tested in two different months, so nothing shows "
            "a new infection. Remove the risk factors."
        )
    matrix = study.exposure.matrix
    refuse_redundant(replace(matrix, values=matrix.values[rows]), "options.risk_factors")
