"""A user's program, with the data of their files and of their config."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from epilatent.arrays import Array
from epilatent.config.program_files import Source
from epilatent.config.section import as_list
from epilatent.errors import InputError
from epilatent.modelling.model import Prepared
from epilatent.models.custom.programs import jags_text, stan_text
from epilatent.models.custom.settings import Settings
from epilatent.reading import FlowStep, Table
from epilatent.reading.audit import idle_settings
from epilatent.reading.literals import Variables, as_array
from epilatent.reading.source import read_variables
from epilatent.reading.sources import Sources
from epilatent.text import listing, named


@dataclass(frozen=True)
class Study:
    source: Source
    language: str
    reads: frozenset[str]
    """The names that may be data."""
    data: Mapping[str, Array]
    levels: Mapping[str, tuple[str, ...]]
    observed: tuple[str, ...]
    """The data that tell whether two cells fit the same observations."""
    saved: jags_text.Saved | None = None
    pointwise: int = 0
    """The elements of the log-likelihood, once there are draws."""


def prepare(settings: Settings, sources: Sources) -> Prepared[Study]:
    source, language, options = settings.source, settings.language, settings.options
    saved = jags_text.take_apart(source) if language == "jags" else None
    if saved:
        reads = jags_text.variables(saved.source.text)
        observed = {one.name for one in jags_text.relations(saved.source.text) if one.is_stochastic}
    else:
        reads = {*stan_text.declared(source.text, "data")}
        observed = stan_text.observed(source.text)
    code = saved.source.text if saved else stan_text.code_of(source.text)
    given = _read(settings, sources, reads, code)
    data: dict[str, Array] = {}
    levels: dict[str, tuple[str, ...]] = {}
    notes = list(given.notes)
    try:
        values = Variables({name: as_array(name, value) for name, value in options.values.items()})
    except InputError as error:
        raise InputError(f"options.values: {error}") from None
    for part in (*(saved.data if saved else ()), given.study, values):
        notes += part.notes
        notes += [
            f"The later {name} replaces an earlier one." for name in part.values if name in data
        ]
        data |= part.values
        levels |= part.levels

    unread = [name for name in data if name not in reads and name not in options.labels.values()]
    warnings = [
        *given.warnings,
        *[f"The program never reads {listing(unread, 12)}."] * bool(unread),
    ]
    kept = sorted({*given.study.values, *observed} & data.keys())
    kept = [name for name in kept if name in observed] or kept
    study = Study(
        saved.source if saved else source,
        language,
        frozenset(reads),
        data,
        levels,
        tuple(kept),
        saved,
    )
    understood = [
        _described(name, value, levels.get(name)) for name, value in data.items() if name in reads
    ]
    listings = {options.program: source.text}
    return Prepared(study, given.flow, notes, warnings, understood=understood, listings=listings)


def _read(settings: Settings, sources: Sources, reads: set[str], code: str) -> Prepared[Variables]:
    files = [] if "data" in sources.frames else list(map(Path, as_list(settings.data or [])))
    parts, found = [read_variables(path) for path in files], Variables()
    if "data" in sources.frames or (parts and not any(parts)):
        return _from_table(sources.table(), settings, reads, code)
    for path, part in zip(files, parts, strict=True):
        if part is None:
            raise InputError(
                f"{path} is a table, and cannot be listed with named values. Move those to "
                f"options.values."
            )
        for name in part.values.keys() & found.values.keys():
            raise InputError(f"{path}: '{name}' is in an earlier file too. Keep one.")
        found = Variables(
            found.values | part.values, found.levels | part.levels, found.notes + part.notes
        )
    idle = [
        key
        for key in ("read", "columns")
        if getattr(settings, key).model_dump(exclude_defaults=True)
    ]
    if idle:
        raise InputError(
            f"`{idle[0]}` applies only to a table, which these data are not. Remove it."
        )
    return Prepared(
        found, [FlowStep(step, 0, "the data are not a table") for step in ("read", "used")]
    )


def _from_table(
    table: Table, settings: Settings, reads: set[str], code: str
) -> Prepared[Variables]:
    """Names are matched exactly, since to a program `n` is not `N`. Numbers are labels too where
    the program asks how many levels they have, or does not read them."""
    stated, found = dict(settings.columns), Variables()
    table.require({f"columns.{name}": column for name, column in stated.items()})
    wanted = reads | {one for one in settings.options.labels.values() if isinstance(one, str)}
    wanted |= {name[2:] for name in reads if name.startswith("N_")}
    spelled = {column.replace(" ", mark): column for mark in "._ " for column in table.columns}
    columns = {name: column for name, column in spelled.items() if name in wanted} | stated
    lacking = reads - {*columns, *settings.options.values}
    for name, column in columns.items():
        labels, is_numeric = table.levels(column), table.is_numeric(column)
        is_outcome = _is_bernoulli(name, code) and not is_numeric
        is_counted = f"N_{name}" in lacking and not is_defined(f"N_{name}", code)
        if is_outcome or table.has_cutoff(column) or set(labels) <= {"true", "false"}:
            found.add(name, table.binary(column, required=False))
        elif is_numeric and name in reads and not is_counted:
            found.add(name, table.numbers(column, required=False))
        else:
            cells = table.labels(column, required=False)
            # Where each row has its own label, a row's number is its code too.
            is_id = is_numeric and name in reads  # whose order other data may follow
            labels = list(cells) if len(labels) == len(table) and not is_id else labels
            codes = pd.Index(labels).get_indexer(cells) + 1.0
            found.add(name, (np.where(codes > 0, codes, np.nan), tuple(labels)))
    for place in range(len(table.columns)):  # any of them may be the one that names the rows
        table.refuse_closing_total(place)
    table.finish()
    sizes = {"N": len(table)} | {f"N_{name}": len(own) for name, own in found.levels.items()}
    found.values = {
        name: np.array(float(size)) for name, size in sizes.items() if name in reads
    } | found.values
    found.values = {name: value for name, value in found.values.items() if name in reads}
    unread = [column for column in table.columns if not table.made_from(column)]
    warnings = [*table.warnings, *idle_settings(table)]
    warnings += [f"The program never reads the columns {listing(unread, 12)}."] * bool(unread)
    warnings += [
        f"The program computes with {named(name)}, whose text is coded {_coding(own)}. If it "
        f"needs other numbers, such as 0 and 1, set them with `read.recode`."
        for name, own in found.levels.items()
        if name in reads and not _is_category(name, code)
    ]
    return Prepared(found, table.flow(), table.notes, warnings)


def is_defined(name: str, code: str) -> bool:
    return bool(re.search(rf"{re.escape(name)}\s*(?:\[[^~\n]*?\])?\s*(?:<-|~|=)", code))


def _is_bernoulli(name: str, code: str) -> bool:
    """Whether it is an outcome that only 0 and 1 can stand for."""
    own = rf"(?<![\w.]){re.escape(name)}\s*(?:\[[^~|;\n]*\])?\s*"
    return bool(
        re.search(rf"{own}~\s*(?:dbern|dbin|bernoulli|binomial)|bernoulli\w*\(\s*{own}\|", code)
    )


def _is_category(name: str, code: str) -> bool:
    """Whether it is an index, or an outcome that counts from 1."""
    own = rf"(?<![\w.]){re.escape(name)}(?![\w.])"
    outcome = rf"{own}\s*(?:\[[^~;\n]*\])?\s*~\s*(?:dcat|categorical|ordered)"
    return bool(re.search(rf"\[(?:[^][]|\[[^][]*\])*{own}|{outcome}", code))


def _coding(levels: tuple[str, ...]) -> str:
    return listing((f"{code} for {named(one)}" for code, one in enumerate(levels, 1)), 12)


def _described(name: str, value: Array, levels: tuple[str, ...] | None) -> str:
    known = value[~np.isnan(value)]
    if value.size == 1 and not levels:
        return f"{named(name)}: {value.item():.7g}."
    text = f"{named(name)}: {' × '.join(f'{size:,}' for size in value.shape)} values"
    if levels:
        text += f", coded {_coding(levels)}"
    elif len(known):
        text += f" from {known.min():.7g} to {known.max():.7g}"
    return text + f"; {value.size - len(known):,} missing" * (len(known) < value.size) + "."
