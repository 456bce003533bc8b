"""From a table to a study, with every row accounted for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epilatent.arrays import Array
from epilatent.errors import InputError
from epilatent.modelling.account import account, describe_results, disagreements, with_covariates
from epilatent.modelling.design_matrix import (
    Covariate,
    columns_of,
    idle_categories,
    read_covariate,
    refuse_redundant,
    refuse_too_many,
    require_covariates,
)
from epilatent.modelling.model import Prepared
from epilatent.models.latent_class.data.census import read_census
from epilatent.models.latent_class.data.layouts import Entries, read_entries
from epilatent.models.latent_class.priors.identifiability import count_in_words
from epilatent.models.latent_class.settings import MAX_POPULATIONS, Settings
from epilatent.models.latent_class.study import MISSING, Study
from epilatent.models.latent_class.subjects import Profiles, Versions, varying_tests
from epilatent.reading import Table
from epilatent.reading.sources import Sources
from epilatent.reading.spellings import fold
from epilatent.text import counted, listing, named

MAX_SUBJECTS = 2_000_000_000
"""JAGS holds a count in 32 bits."""
_MOST_TRACED = 100_000
"""A plain study keeps the origin of up to so many rows, to compare it with a regression."""


def prepare(settings: Settings, sources: Sources) -> Prepared[Study]:
    table, options = sources.table(), settings.options
    population = _population(table, settings)
    lists = {"predictors": options.predictors, "clusters": options.clusters}
    require_covariates(
        table,
        lists | {"accuracy_by": options.accuracy_by.values(), "categorical": options.categorical},
        (),
    )
    predictors = columns_of(options.predictors, table)
    for name in (*predictors, *options.clusters):
        table.drop(table.missing(name), f"no value of {name}")
    for test, name in options.accuracy_by.items():
        is_done = ~table.lacks_result(test) if table.has(test) else True
        table.drop(table.missing(name) & is_done, f"no value of {name}")
    if not len(table):
        raise table.nothing_left("subject")
    groups = [*population, *options.clusters]
    # A population keeps its parameter even if nobody in it has a result.
    listed = table.levels(population[0]) if population and not options.has_regression else []
    entries = read_entries(
        table, settings.columns, groups, [*predictors, *options.accuracy_by.values()]
    )
    study, covariates = _assemble(table, settings, entries, population, listed)
    if not (total := study.counts.sum(dtype=float)):
        raise table.nothing_left("subject")
    if total > MAX_SUBJECTS:
        raise InputError(
            f"{table.label}: the counts add up to {total:,.0f}, past the limit of "
            f"{MAX_SUBJECTS:,} subjects. Check that they are counts."
        )
    is_traced = study.profiles or len(entries.row) <= _MOST_TRACED
    study = study.merged(table.rows[entries.row] if is_traced else None)

    notes, warnings = _remarks(settings, study)
    warnings += idle_categories(
        options.categorical, [*predictors, *groups, *options.accuracy_by.values()]
    )
    is_table = not entries.are_columns and len(entries.counts) > 2 ** len(entries.tests)
    if (
        (is_table or table.sheet.sources)
        and not groups + predictors
        and "population" not in settings.columns.model_fields_set
    ):
        warnings.append(
            "There is no column 'population', so all rows were added together. If they differ in "
            f"population, name its column in "
            f"columns.population{', as in population: source' * bool(table.sheet.sources)}."
        )
    census: list[str] = []
    if study.profiles and options.poststratify:
        read = read_census(options.poststratify, sources, study.profiles)
        study = replace(study, profiles=replace(study.profiles, census=read.study))
        census = [*read.understood]
        notes = [*notes, *read.notes]
        warnings = [*warnings, *read.warnings]

    units = counted(int(total), "subject")
    units += f" in {len(study.populations):,} populations" * study.is_stratified
    made = account(
        table, study, units, entries.tests * entries.are_columns, notes=notes, warnings=warnings
    )
    tallies = zip(
        entries.tests,
        entries.counts @ (entries.results == 1),
        entries.counts @ (entries.results == 0),
        strict=True,
    )
    told = [describe_results(*one) for one in tallies if not entries.are_columns]
    made = replace(made, understood=[*made.understood, *told])
    made = with_covariates(made, list(covariates), entries.counts)
    return replace(made, understood=[*made.understood, *_clusters_in_words(study), *census])


def _population(table: Table, settings: Settings) -> list[str]:
    """Its column, if any. One that is a test or a cluster is not taken for it."""
    columns = settings.columns
    is_test = "population" not in columns.model_fields_set and "population" in map(
        fold, columns.tests
    )
    if not columns.population or is_test or not table.has_role(columns, "population"):
        return []
    table.require({"columns.population": columns.population})
    return [columns.population] * (
        fold(columns.population) not in map(fold, settings.options.clusters)
    )


def _category(
    table: Table, name: str, required: bool = True, listed: Sequence[str] = ()
) -> Covariate:
    labels, levels = table.labels(name, required=required), listed or table.levels(name)
    places = {level: place for place, level in enumerate(levels)}
    return Covariate(
        name, np.fromiter((places.get(one, -1) for one in labels), np.int64), tuple(levels)
    )


def _assemble(
    table: Table, settings: Settings, entries: Entries, population: list[str], listed: list[str]
) -> tuple[Study, list[Covariate]]:
    """The study, unmerged, and the covariates of its entries."""
    options, row = settings.options, entries.row
    by = {
        t: _category(table, n, False).take(row)
        for t, n in varying_tests(options, entries.tests).items()
    }
    clusters = {name: _category(table, name).take(row) for name in options.clusters}
    strata = (
        _category(table, population[0], listed=listed).take(row)
        if population
        else Covariate("", 0 * row, ("all",))
    )
    terms, categorical = list(options.predictors), dict.fromkeys(population) | options.categorical
    if (
        options.has_regression
        and len(strata.levels) > 1
        and fold(strata.name) not in map(fold, terms)
    ):
        terms.append(strata.name)
    covariates = {
        n: read_covariate(table, n, categorical).take(row) for n in columns_of(terms, table)
    }
    table.finish()
    if not len(table):
        raise table.nothing_left("subject")
    versions, results = Versions.of(entries.tests, by, entries.results)
    told = list(({one.name: one for one in by.values()} | covariates).values())
    if options.has_regression:
        refuse_too_many(covariates, terms, "options.predictors")
        profiles, profile = Profiles.of(covariates, clusters, terms, entries.counts)
        seen = np.unique(profile[entries.counts > 0])
        if len(seen):
            refuse_redundant(
                replace(profiles.cells.matrix, values=profiles.cells.matrix.values[seen]),
                "options.predictors",
            )
        return Study(versions, ("all",), profile, results, entries.counts, profiles), told
    if len(strata.levels) > MAX_POPULATIONS:
        raise InputError(
            f"{table.label}: column '{strata.name}' has {len(strata.levels):,} populations, past "
            f"the limit of {MAX_POPULATIONS:,}. If they are clusters, name it in options.clusters."
        )
    levels = strata.levels if len(strata.levels) > 1 or population else ("all",)
    return Study(versions, levels, strata.values, results, entries.counts), told


def _remarks(settings: Settings, study: Study) -> tuple[list[str], list[str]]:
    options, tests = settings.options, study.versions.tests
    results: Array = study.versions.by_test(study.results)
    notes, warnings = [count_in_words(settings, study)], disagreements(tests, results, study.counts)
    if incomplete := int(study.counts[(results == MISSING).any(axis=1)].sum()):
        notes.append(
            f"{counted(incomplete, 'subject')} lacked some results. They are kept: what is "
            "missing is summed out of the likelihood."
        )
    gaps = (study.results == MISSING).all(axis=0)
    if unused := [test for test, is_gap in zip(study.tests, gaps, strict=True) if is_gap]:
        warnings.append(f"Nobody has a result for {listing(unused)}: its accuracy is the prior.")
    if empty := [name for name, n in zip(study.populations, study.subjects, strict=True) if not n]:
        warnings.append(f"Nobody was tested in {listing(empty)}: its prevalence is the prior.")
    if options.negative_covariance and options.dependence != "covariance":
        notes.append(
            "options.negative_covariance does nothing without options.dependence: covariance."
        )
    return notes, warnings


def _clusters_in_words(study: Study) -> list[str]:
    clusters, told = study.profiles.cells.clusters if study.profiles else {}, []
    for name, one in clusters.items():
        sizes = np.bincount(one.values[study.group], study.counts)
        pairs = {
            n: len(np.unique(one.values * len(c.levels) + c.values)) for n, c in clusters.items()
        }
        relations = [
            f", {'nested in' if pairs[other] == len(one.levels) else 'crossed with'} {named(other)}"
            for other in clusters
            if other != name and len(clusters[other].levels) <= len(one.levels)
        ]
        span = " to ".join(dict.fromkeys(f"{end:,.0f}" for end in (sizes.min(), sizes.max())))
        how_many = counted(len(sizes), "cluster")
        told.append(f"{named(name)}: {how_many} of {span} subjects{''.join(relations)}.")
    return told
