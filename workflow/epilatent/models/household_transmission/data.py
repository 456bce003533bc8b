"""From a row a person to a study, by the rules that the docs state."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
import pandas as pd

from epilatent.arrays import Array
from epilatent.design_matrix import (
    Covariate,
    DesignMatrix,
    columns_of,
    read_covariate,
    refuse_redundant,
)
from epilatent.errors import InputError
from epilatent.models.base import Prepared
from epilatent.models.household_transmission import serial_interval
from epilatent.models.household_transmission.attack_rates import attack_rates
from epilatent.models.household_transmission.profiles import find_profiles
from epilatent.models.household_transmission.settings import (
    MOST_DAYS,
    MOST_MEMBERS,
    Options,
    Settings,
)
from epilatent.models.household_transmission.study import Study
from epilatent.reading import Table
from epilatent.reading.spellings import fold, natural_key
from epilatent.sources import Sources
from epilatent.text import counted, listing


@dataclass(frozen=True)
class _People:
    """The table's present rows. Days count from the index case's onset."""

    household: Array
    """A place in the sorted ids."""
    member: Array
    is_index: Array
    status: Array
    """1, 0 or NaN."""
    index_day: Array
    onset: Array
    end: Array
    size: Array

    def without(self, table: Table, where: Array, reason: str) -> Self:
        table.drop(where, reason)
        return type(self)(*(getattr(self, field.name)[~where] for field in fields(self)))

    def in_household_with(self, where: Array) -> Array:
        return np.isin(self.household, self.household[where])

    @property
    def is_primary(self) -> Array:
        return np.asarray((self.status == 1) & (self.onset <= 0))


def prepare(settings: Settings, sources: Sources) -> Prepared[Study]:
    table, options = sources.table(), settings.options
    notes: list[str] = []
    warnings: list[str] = []
    ids, people, dated = _read(table, settings, notes, warnings)
    people = _drop_unusable(table, people)
    people = _drop_missing_numbers(table, people, options, warnings)
    if people.is_primary.all():
        reasons = [step.reason for step in table.flow() if step.step == "dropped"]
        raise InputError(
            f"{table.label}: no contact is left to analyse. Check `columns.member` or "
            "`columns.index`, which mark the index cases"
            + f". Rows were dropped for: {'; '.join(reasons)}" * bool(reasons)
            + "."
        )
    study = _assemble(table, people, ids, options, dated)
    _refuse_redundant_effects(study)

    *flow, used = table.flow()
    if special := _special_cases(study):
        used = replace(used, reason=f"including {'; '.join(special)}")
        notes += [f"There {'is' if words[:2] == '1 ' else 'are'} {words}." for words in special]
    warnings += _doubts(study, settings)
    tables = {"attack_rates": attack_rates(study, options)}
    return Prepared(study, [*flow, used], [*table.notes, *notes], warnings, tables)


def _covariate_names(options: Options) -> list[str]:
    used = columns_of(options.infectivity + options.susceptibility)
    return used + [name for name in options.categorical if fold(name) not in map(fold, used)]


def _roles(table: Table, settings: Settings) -> set[str]:
    """The roles in play. Raises if the table lacks a column for one."""
    columns, options = settings.columns, settings.options
    named = columns.model_fields_set
    roles = {"household", "infected", "onset"} | named
    roles |= {role for role in ("member", "end", "size") if table.has(getattr(columns, role))}
    if "index" not in named and "member" not in named and table.has(columns.index):
        # Beside a `member` that counts from 0, a column named index is a data frame's own.
        counts_from_zero = "member" in roles and "0" in table.levels(columns.member)
        roles |= set() if counts_from_zero else {"index"}
    if "index" not in roles:
        roles.add("member")
    needed = {f"columns.{role}": getattr(columns, role) for role, _ in columns if role in roles}
    for key in ("infectivity", "susceptibility", "categorical"):
        for place, name in enumerate(columns_of(getattr(options, key))):
            needed[f"options.{key}[{place}]"] = name
    lacks_end = "end" not in roles and options.follow_up_days is None
    try:
        table.require(needed | ({"columns.end": columns.end} if lacks_end else {}))
    except InputError as error:
        other_way = "\nIf all contacts were followed equally long, set `options.follow_up_days`."
        raise InputError(f"{error}{other_way * lacks_end}") from None
    return roles


def _read(
    table: Table, settings: Settings, notes: list[str], warnings: list[str]
) -> tuple[Array, _People, bool]:
    """Every row, once no cell is at fault. Also the household ids, and whether days are dates."""
    columns, options = settings.columns, settings.options
    roles = _roles(table, settings)
    labels = table.text(columns.household)
    ids = np.array(sorted(set(labels) - {None}, key=lambda one: (natural_key(one), one)), object)
    household = pd.Index(ids).get_indexer(labels)
    member, is_index = _read_members(table, settings, roles, household)
    status = table.binary(columns.infected, required=False)
    status = np.where(is_index & table.missing(columns.infected), 1, status)
    days, dated = table.days(columns.onset, *[columns.end] * ("end" in roles))
    if ignored := int(((status == 0) & ~np.isnan(days[0])).sum()):
        whom = counted(ignored, "uninfected person", "uninfected people")
        notes.append(f"The onset given for {whom} was ignored.")
    onset = np.where(status == 1, days[0], np.nan)

    of_index = pd.Series(np.where(is_index, onset, np.nan)).groupby(household)
    index_day = of_index.transform("min").to_numpy()
    table.complain(
        is_index & (household >= 0) & (of_index.transform("max").to_numpy() > index_day),
        columns.onset,
        "this household has several index cases, with different onsets; mark only the one "
        "through whom it was enrolled, or give each household its own id.",
    )
    onset = onset - index_day
    followed = ~np.isnan(status) & ~np.isnan(index_day) & ~(onset <= 0)
    end = np.full(len(table), float(options.follow_up_days or np.nan))
    if "end" in roles:
        blank = table.missing(columns.end)
        end = np.where(blank, end, days[1] - index_day)
        _check_ends(table, settings, followed, end, notes)
    size = _read_sizes(table, settings, roles, household, ids, warnings)
    for name in _covariate_names(options):
        read_covariate(table, name, options.categorical)
    table.finish()
    return ids, _People(household, member, is_index, status, index_day, onset, end, size), dated


def _read_members(
    table: Table, settings: Settings, roles: set[str], household: Array
) -> tuple[Array, Array]:
    """Each person's label, and whether they are marked as an index case."""
    columns = settings.columns
    if "member" not in roles:
        rows = np.array([f"row {row}" for row in table.rows], dtype=object)
        return rows, table.binary(columns.index) == 1
    if "index" in roles:
        member, is_index = table.text(columns.member), table.binary(columns.index) == 1
    else:
        numbers = table.counts(columns.member)
        member = np.array([None if np.isnan(n) else f"{n:.0f}" for n in numbers], dtype=object)
        is_index = numbers == 0
    twice = pd.DataFrame({"household": household, "member": member}).duplicated(keep=False)
    table.complain(
        twice.to_numpy() & (household >= 0) & pd.notna(member),
        columns.member,
        "this member appears more than once in their household; give each person one row, "
        "and each household its own id.",
    )
    return member, is_index


def _check_ends(
    table: Table, settings: Settings, followed: Array, end: Array, notes: list[str]
) -> None:
    column, default = settings.columns.end, settings.options.follow_up_days
    blank = followed & table.missing(column)
    if default is None:
        fix = "a contact needs an end of follow-up; fill it in, or set `options.follow_up_days`."
        table.complain(blank, column, fix)
    else:
        notes.append(
            f"Follow-up ends on the day in '{column}'. options.follow_up_days applies where that "
            f"is empty: to {counted(int(blank.sum()), 'contact')}."
        )
    table.complain(
        followed & (end < 0),
        column,
        "follow-up ends before the index case's onset; give its last day on the same calendar "
        "as the onsets, not its length.",
    )
    table.complain(
        followed & (end > MOST_DAYS),
        column,
        f"follow-up ends more than {MOST_DAYS:,} days after the index case's onset; correct "
        "one of the two days.",
    )


def _read_sizes(
    table: Table,
    settings: Settings,
    roles: set[str],
    household: Array,
    ids: Array,
    warnings: list[str],
) -> Array:
    """Each row's household size. Everyone counts, whether or not their row is used."""
    columns = settings.columns
    rows = np.bincount(household + 1)[household + 1]
    table.complain(
        (rows > MOST_MEMBERS) & (household >= 0),
        columns.household,
        f"this household has more than {MOST_MEMBERS} rows, which is the limit; check that "
        "`columns.household` names the household's id.",
    )
    if "size" not in roles:
        return rows
    stated = table.numbers(columns.size, required=False, integer=True, minimum=1)
    odd = np.unique(household[~np.isnan(stated) & (stated != rows) & (household >= 0)])
    if len(odd):
        warnings.append(
            f"'{columns.size}' disagrees with the number of rows in "
            f"{counted(len(odd), 'household')}: {listing(ids[odd])}. The larger is taken as the "
            "size, which matters only if size_exponent is not 0."
        )
    return pd.Series(np.fmax(stated, rows)).groupby(household).transform("max").to_numpy(int)


def _drop_unusable(table: Table, people: _People) -> _People:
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
    table: Table, people: _People, options: Options, warnings: list[str]
) -> _People:
    """A number has no levels to sum over, and a household without one member would mislead."""
    for name in columns_of(options.infectivity + options.susceptibility):
        if not len(table) or (covariate := read_covariate(table, name, options.categorical)).levels:
            continue
        needed = (people.status == 1) & (name in columns_of(options.infectivity))
        needed |= ~people.is_primary & (name in columns_of(options.susceptibility))
        if (lacking := people.in_household_with(needed & covariate.missing)).any():
            warnings.append(
                f"'{name}' is a number, and is missing for someone in "
                f"{counted(len(set(people.household[lacking])), 'household')}, which had to be "
                "left out. If it is a category, name it in options.categorical: missing "
                "categories are part of the model."
            )
            people = people.without(table, lacking, f"household with a missing number in {name}")
    return people


def _assemble(table: Table, people: _People, ids: Array, options: Options, dated: bool) -> Study:
    covariates = {
        name: _without_gaps(read_covariate(table, name, options.categorical))
        for name in _covariate_names(options)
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


def _refuse_redundant_effects(study: Study) -> None:
    profiles = study.profiles
    for name, concerned in (("infectivity", study.infectious), ("susceptibility", study.at_risk)):
        effects = getattr(profiles, name)
        present = np.unique(study.profile[concerned])
        recorded = present[~effects.unknown[present]]
        rows = effects.rows[effects.row_of[profiles.first[recorded if len(recorded) else present]]]
        refuse_redundant(DesignMatrix(effects.names, rows), f"options.{name}")


def _special_cases(study: Study) -> list[str]:
    """Those who are kept under a rule of their own."""
    found = [
        (
            study.co_primary,
            "co-primary case",
            "(onset on or before the index case's: infectious, but not at risk)",
        ),
        (
            study.infectious & ~study.infected,
            "contact",
            "with onset after the end of follow-up (taken as uninfected until that end)",
        ),
        (study.lacks_onset, "infected contact", "with a missing onset (part of the model)"),
        *(
            (study.covariates[name].missing, "row", f"with {name} missing (part of the model)")
            for name in study.profiles.variants
        ),
        (study.count(study.at_risk) == 0, "household", "with no contact at risk (no information)"),
    ]
    return [f"{counted(who.sum(), noun)} {rule}" for who, noun, rule in found if who.any()]


def _doubts(study: Study, settings: Settings) -> list[str]:
    days, doubts = serial_interval.length(settings.options), []
    code = "If such a day is a code for a missing onset, list it in read.missing."
    if (early := study.onset <= -days).any():
        doubts.append(
            f"{counted(int(early.sum()), 'contact')} fell ill {days} or more days before the index "
            f"case, too early to infect anybody during follow-up (household "
            f"{listing(study.ids[np.unique(study.household[early])], 4)}). {code}"
        )
    if (late := study.infectious & ~study.infected).sum() > 0.1 * study.secondary.sum():
        doubts.append(
            f"{counted(int(late.sum()), 'contact')} fell ill after the end of follow-up, and "
            f"count as uninfected. Check that follow-up is as long as it should be. {code}"
        )
    if not study.secondary.any():
        doubts.append(
            "No contact was infected during follow-up, so the data only set upper limits on the "
            "rates and say little about any effect."
        )
    return doubts
