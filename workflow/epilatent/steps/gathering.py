"""The steps after sampling: judge the fits, and write the tables."""

import os
import platform
import shutil
from collections.abc import Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from epilatent.config.plan import Plan
from epilatent.modelling.words import Words, capital
from epilatent.models import get_model
from epilatent.paths import VERSION
from epilatent.reporting import findings
from epilatent.reporting.answers import answers, paper_table
from epilatent.reporting.methods import methods
from epilatent.reporting.regions import merge_messages
from epilatent.results.atomic import read_json, staged_folder, write_json
from epilatent.results.csv_tables import read_csv, write_csv
from epilatent.results.folder import FORMAT_VERSION, Folder, draws_name
from epilatent.results.outcomes import Outcome
from epilatent.results.tabulate import diagnostics_table, named_tables, summary_table, tables_across
from epilatent.steps.batches import indices
from epilatent.steps.work import Studies, Work, restore, save
from epilatent.text import labelled

_PACKAGES = ("numpy", "scipy", "pandas", "arviz-stats", "snakemake")


def check(folder: Folder, *batches: str) -> None:
    work = Work(folder)
    studies, outcomes = work.studies, work.outcomes(batches)
    engines = {b.partition("-")[0]: (work.batch(b) / "version").read_text() for b in batches}
    plan = studies.plan
    with staged_folder(folder / "draws") as staged:
        for batch in batches:
            engine = batch.partition("-")[0]
            for index in indices(batch):
                place = plan.index_of(plan.in_standard_order.labels(index))
                source = work.batch(batch) / draws_name(index, len(plan), engine)
                _link(source, staged / draws_name(place, len(plan), engine))
    write_csv(folder / "summary.csv", summary_table(outcomes))
    write_csv(folder / "diagnostics.csv", diagnostics_table(outcomes, len(studies.plan)))
    before = read_json(folder.work / "review.json")
    across = tables_across(outcomes)
    save(folder.work / "across.pickle", across)
    priors = read_csv(folder / "priors.csv")["parameter"].astype(str).unique().tolist()
    found = _findings(studies, outcomes, engines, before, across, priors)
    write_json(folder / "findings.json", found)
    write_json(folder / "provenance.json", _provenance(studies, outcomes, engines))
    folder.drop_outdated("estimates")


def tables(folder: Folder, *batches: str) -> None:
    work = Work(folder)
    plan, outcomes = work.studies.plan, work.outcomes(batches)
    named = named_tables(outcomes, list(work.studies.variants.values()))
    cells = outcomes[:: len(plan.settings.engine)]
    show = partial(labelled, labels=work.studies.labels)
    paper = paper_table(get_model(plan.settings.model).wording.words, cells)
    converged = all(outcome.record.diagnostics.converged for outcome in cells)
    named["paper"] = paper.map(show).rename(columns=show).assign(converged=converged)
    named |= restore(folder.work / "across.pickle")
    with staged_folder(folder / "tables") as staged:
        for name, table in named.items():
            write_csv(staged / f"{name}.csv", table)


def _link(source: Path, target: Path) -> None:
    """The batch keeps its files for a resumed run, and a link costs no space."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)


def _findings(
    studies: Studies,
    outcomes: Sequence[Outcome],
    engines: dict[str, str],
    before: list[str],
    across: dict[str, pd.DataFrame],
    priors: list[str],
) -> dict[str, Any]:
    plan = studies.plan
    model, cells = get_model(plan.settings.model), outcomes[:: len(engines)]
    words = model.wording.words
    merged = partial(merge_messages, plan, words)
    warnings = [
        *merged((o.labels, o.foremost) for o in cells),
        *before,
        *merged((o.labels, o.warnings) for o in cells),
    ]
    found = {
        "name": plan.name,
        "title": plan.settings.title or plan.name,
        "model": model.title,
        "simulated": plan.settings.simulated,
        **findings.verdict(plan, model.wording, outcomes, across.get("engine_agreement")),
        "on_failure": plan.settings.convergence.on_failure,
        "answers": answers(plan, words, cells),
        "warnings": list(dict.fromkeys(warnings)),
        "understood": merged((labels, one.understood) for labels, one in studies.variants.values()),
        "notes": merged((labels, one.notes) for labels, one in studies.variants.values()),
        "listings": {
            name: text
            for _, one in studies.variants.values()
            for name, text in one.listings.items()
        },
        "comparison": findings.comparison_in_words(plan, words, across.get("comparison")),
        "captions": dict(model.wording.captions),
        "headings": _headings(plan, words, cells, priors),
        **methods(plan, outcomes, engines),
    }
    return dict(_as_shown(found, studies.labels))


def _headings(
    plan: Plan, words: Words, cells: Sequence[Outcome], priors: list[str]
) -> dict[str, str]:
    """What the report shows for a name in a table: a quantity, an axis, or `axis=value`."""
    found = {axis.key: capital(words.axis(axis.key).removeprefix("the ")) for axis in plan.axes}
    found |= {
        key: said
        for key, said in words.phrases.items()
        if key.partition("=")[0] in found and "=" in key
    }
    found |= {name: words.heading(name) for name in priors}
    for o in cells[:100]:
        swayed = o.tables.get("prior_sensitivity", {"parameter": ()})["parameter"]
        found |= {
            name: words.heading(name) for name in [*o.record.summary.index, *o.priors, *swayed]
        }
    return found


def _as_shown(content: Any, labels: dict[str, str]) -> Any:
    if isinstance(content, dict):
        return {key: _as_shown(value, labels) for key, value in content.items()}
    if isinstance(content, list):
        return [_as_shown(value, labels) for value in content]
    return labelled(content, labels) if isinstance(content, str) else content


def _provenance(
    studies: Studies, outcomes: Sequence[Outcome], engines: dict[str, str]
) -> dict[str, Any]:
    plan = studies.plan
    return {
        "format_version": FORMAT_VERSION,
        "analysis": plan.name,
        "seed": plan.seed,
        "config": plan.written,
        "resolved_config": plan.settings.model_dump(mode="json", exclude_none=True),
        "grid": {axis.key: list(axis.labels) for axis in plan.axes},
        "data_sha256": studies.hashes,
        "versions": {
            "epilatent": VERSION,
            "python": platform.python_version(),
            **{package: version(package) for package in _PACKAGES},
        },
        "engines": engines,
        "sampling_cpu_seconds": round(sum(o.record.cpu_seconds for o in outcomes), 4),
        "fits": [
            {
                "draws": draws_name(o.cell, len(plan), o.record.engine),
                "seed": o.record.seed,
                "sampling_cpu_seconds": round(o.record.cpu_seconds, 4),
                "sampling": vars(o.record.tuning),
            }
            for o in outcomes
        ],
    }
