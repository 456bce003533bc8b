"""From the people read to a study, by the rules that the docs state."""

from dataclasses import replace

import numpy as np

from epilatent.arrays import Array
from epilatent.errors import InputError
from epilatent.modelling.account import account
from epilatent.modelling.design_matrix import (
    Covariate,
    DesignMatrix,
    columns_of,
    read_covariate,
    refuse_redundant,
)
from epilatent.modelling.model import Prepared
from epilatent.models.household_transmission.data.attack_rates import attack_rates
from epilatent.models.household_transmission.data.people import People, covariate_names, read_people
from epilatent.models.household_transmission.data.profiles import find_profiles
from epilatent.models.household_transmission.data.study import Study
from epilatent.models.household_transmission.report.cautions import doubts_about, special_cases
from epilatent.models.household_transmission.settings import Options, Settings
from epilatent.reading import Table
from epilatent.reading.sources import Sources
from epilatent.text import counted, were


def prepare(settings: Settings, sources: Sources) -> Prepared[Study]:
    table, options = sources.table(), settings.options
    notes: list[str] = []
    warnings: list[str] = []
    ids, people, dated = read_people(table, settings, notes, warnings)
    people = _drop_unusable(table, people)
    people = _drop_missing_numbers(table, people, options, warnings)
    if people.is_primary.all():
        fix = "Check `columns.member` or `columns.index`, which mark the index cases."
        raise table.nothing_left("contact", fix)
    study = _assemble(table, people, ids, options, dated)
    _refuse_redundant_effects(study, options)

    special = special_cases(study)
    notes += [f"There {'is' if words[:2] == '1 ' else 'are'} {words}." for words in special]
    warnings += doubts_about(study, settings)
    units = (
        f"{counted(len(study.end), 'person', 'people')} in {counted(len(study), 'household')}; of "
        f"{counted(study.at_risk.sum(), 'contact')} at risk, {were(study.secondary.sum())} infected"
    )
    tables = {"attack_rates": attack_rates(study, options)}
    results, covariates = [settings.columns.infected], study.covariates.values()
    made = account(table, study, units, results, covariates, notes, warnings, tables)
    *flow, used = made.flow
    reason = f"including {'; '.join(special)}" * bool(special)
    return replace(made, flow=[*flow, replace(used, reason=reason)])


def _drop_unusable(table: Table, people: People) -> People:
    people = people.without(
        table, ~people.in_household_with(people.is_index), "household with no index case"
    )
    people = people.without(
        table,
        ~people.in_household_with(people.is_index & (people.status == 1)),
        "household whose index case is recorded as uninfected",
    )
    people = people.without(
        table, np.isnan(people.index_day), "household whose index case has no onset"
    )
    people = people.without(table, np.isnan(people.status), "contact of unknown infection status")
    unseen = ~people.is_primary & ~(people.end > 0)
    return people.without(table, unseen, "contact with no follow-up after the index case's onset")


def _drop_missing_numbers(
    table: Table, people: People, options: Options, warnings: list[str]
) -> People:
    """A number has no levels to sum over, and a household without one member would mislead."""
    for name in columns_of(options.terms, table):
        if not len(table) or (covariate := read_covariate(table, name, options.categorical)).levels:
            continue
        needed = (people.status == 1) & (name in columns_of(options.infectivity, table))
        needed |= ~people.is_primary & (
            name in columns_of(options.susceptibility + options.community, table)
        )
        if (lacking := people.in_household_with(needed & covariate.missing)).any():
            warnings.append(
                f"'{name}' is a number, and is missing for someone in "
                f"{counted(len(set(people.household[lacking])), 'household')}, which had to be "
                "left out. If it is a category, name it in options.categorical: missing "
                "categories are part of the model."
            )
            people = people.without(table, lacking, f"household with a missing number in {name}")
    return people


def _assemble(table: Table, people: People, ids: Array, options: Options, dated: bool) -> Study:
    covariates = {
        name: _without_gaps(read_covariate(table, name, options.categorical))
        for name in covariate_names(options, table)
    }
    profiles, profile = find_profiles(covariates, options, len(table))
    end = np.where(people.is_primary, 0, people.end).astype(int)
    infected = (people.status == 1) & ~(people.onset > end)
    # By content and not by row, so that the file's order cannot matter, and by outcome before
    # covariates, so that every cell of a grid has the same units.
    leads = people.is_index & people.is_primary
    keys = (people.member.astype(str), profile, end, ~infected, people.onset, ~leads)
    order = np.lexsort((*keys, people.household))
    kept, first, rows = np.unique(people.household[order], return_index=True, return_counts=True)
    secondary = infected & (end > 0)
    return Study(
        ids=ids[kept],
        rows=rows,
        size=people.size[order][first],
        index_day=people.index_day[order][first].astype(int),
        member=people.member[order],
        infected=infected[order],
        onset=people.onset[order],
        end=end[order],
        profile=profile[order],
        covariates={name: one.take(order) for name, one in covariates.items()},
        profiles=profiles,
        dated=dated,
        missing_onsets=float(np.isnan(people.onset[secondary]).sum() / max(secondary.sum(), 1)),
    )


def _without_gaps(covariate: Covariate) -> Covariate:
    """The numbers still missing are not in the likelihood. Simulations take them as typical."""
    if covariate.levels or not covariate.missing.any():
        return covariate
    known = covariate.values[~covariate.missing]
    typical = np.median(known) if len(known) else 0.0
    return replace(covariate, values=np.where(covariate.missing, typical, covariate.values))


def _refuse_redundant_effects(study: Study, options: Options) -> None:
    profiles = study.profiles
    own = len(profiles.regressions["susceptibility"].names)
    for name, effects, columns, concerned in (
        ("infectivity", profiles.source, slice(None), study.infectious),
        ("susceptibility", profiles.contact, slice(own), study.at_risk),
        ("community", profiles.contact, slice(own, None), study.at_risk),
    ):
        for column in columns_of(getattr(options, name), study.covariates):
            covariate = study.covariates[column]
            absent = [
                one
                for at, one in enumerate(covariate.levels)
                if at not in covariate.values[concerned]
            ]
            if absent and not covariate.missing[concerned].any():
                raise InputError(
                    f"options.{name}: no {'case' if name == 'infectivity' else 'contact at risk'} "
                    f"has the level '{absent[0]}' of '{column}', so its effect cannot be "
                    "estimated. Merge it with another level, with `read.recode`."
                )
        present = np.unique(study.profile[concerned])
        recorded = present[~effects.unknown[present]]
        rows = effects.rows[effects.row_of[profiles.first[recorded if len(recorded) else present]]]
        matrix = DesignMatrix(profiles.regressions[name].names, rows[:, columns])
        refuse_redundant(matrix, f"options.{name}")
