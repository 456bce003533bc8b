"""The table of a population's make-up, matched to the sample's levels."""

import numpy as np
import pandas as pd

from epilatent.errors import InputError, suggest
from epilatent.modelling.design_matrix import MOST_LEVELS, Covariate, read_covariate
from epilatent.modelling.model import Prepared
from epilatent.models.latent_class.settings import Poststratify
from epilatent.models.latent_class.subjects import Cells, Census, Profiles
from epilatent.reading import Table
from epilatent.reading.audit import idle_settings
from epilatent.reading.sources import Sources
from epilatent.reading.spellings import comparable_value, fold
from epilatent.text import counted, listing

_KEY = "options.poststratify"


def read_census(stated: Poststratify, sources: Sources, profiles: Profiles) -> Prepared[Census]:
    table, sample = sources.table("poststratify", stated.read, f"{_KEY}.read"), profiles.cells
    table.require({f"{_KEY}.count": stated.count})
    if absent := [f"'{name}'" for name in sample.covariates if not table.has(name)]:
        raise InputError(
            f"{table.label}: there is no column {listing(absent)}. The table of {_KEY} needs every "
            "predictor, under the same name. Add it, or remove the predictor."
        )
    weights = table.numbers(stated.count, minimum=0)
    table.refuse_totals(next((n for n, one in sample.covariates.items() if one.levels), None), [])
    given = [name for name in sample.clusters if table.has(name)]
    for name in (*sample.covariates, *given):
        table.labels(name)
    numbers = {
        n: read_covariate(table, n, {}) if table.has_cutoff(n) else Covariate(n, table.numbers(n))
        for n, one in sample.covariates.items()
        if not one.levels
    }
    table.finish()
    if not weights.sum():
        raise InputError(f"{table.label}: column '{stated.count}' adds up to 0. Name the counts.")
    covariates = {n: numbers.get(n) or _level(table, one) for n, one in sample.covariates.items()}
    clusters = {
        name: _cluster(table, one)
        if name in given
        else Covariate(name, np.full(len(table), -1), one.levels)
        for name, one in sample.clusters.items()
    }
    for name, one in numbers.items():
        seen = sample.covariates[name].values
        if (
            one.values.min() < seen.min() - np.ptp(seen) / 2
            or one.values.max() > seen.max() + np.ptp(seen) / 2
        ):
            table.warn(
                f"'{name}' goes far beyond the sample's range in {table.label}. Check its unit."
            )

    groups = dict(covariates)
    for name in table.columns:
        is_label = name in given or not table.is_numeric(name)
        if (
            is_label
            and fold(name) not in map(fold, [*groups, stated.count])
            and len(levels := table.levels(name)) <= MOST_LEVELS
        ):
            groups[name] = Covariate(
                name,
                pd.Index(levels).get_indexer(table.labels(name, required=False)),
                tuple(levels),
            )
    told = (
        f"The population has {counted(len(table), 'cell')}, whose counts add up to "
        f"{weights.sum():,.10g}."
    )
    census = Census(Cells.of(covariates, clusters, profiles.terms, len(table)), weights, groups)
    notes = [f"{table.label}: {note}" for note in table.notes]
    return Prepared(census, [], notes, [*table.warnings, *idle_settings(table)], understood=[told])


def _matched(table: Table, sample: Covariate) -> Covariate:
    places = {comparable_value(level): place for place, level in enumerate(sample.levels)}
    codes, labels = pd.factorize(table.labels(sample.name))
    found = np.array([places.get(comparable_value(label), -1) for label in labels])
    return Covariate(sample.name, found[codes], sample.levels)


def _level(table: Table, sample: Covariate) -> Covariate:
    found = _matched(table, sample)
    if found.missing.any():
        label = table.labels(sample.name)[found.missing][0]
        raise InputError(
            f"{table.label}: column '{sample.name}', {table.places(found.missing)}: no subject has "
            f"the level '{label}', so its prevalence is unknown. {suggest(label, sample.levels)} "
            f"Match the levels with recode or bands under `{_KEY}.read`, or leave it out with "
            f"where."
        )
    if spare := [one for place, one in enumerate(sample.levels) if place not in found.values]:
        table.warn(
            f"{table.label} has nobody with {sample.name} {listing(spare)}, so they have no weight."
        )
    return found


def _cluster(table: Table, sample: Covariate) -> Covariate:
    found = _matched(table, sample)
    if found.missing.all():
        raise InputError(
            f"{table.label}: no '{sample.name}' is one of the sample's, such as "
            f"'{sample.levels[0]}'. Write them alike, or remove the column."
        )
    if unseen := set(table.labels(sample.name)[found.missing]):
        table.note(
            f"The sample has no {sample.name} {listing(sorted(unseen), 5)}: each is averaged over "
            f"the clusters' distribution."
        )
    return found
