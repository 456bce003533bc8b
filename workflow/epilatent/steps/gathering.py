"""The steps after sampling: judge the fits, and write the tables."""

import os
import platform
import shutil
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from epilatent.models import get_model
from epilatent.paths import VERSION
from epilatent.reporting import findings
from epilatent.reporting.methods import methods
from epilatent.results.atomic import read_json, staged_folder, write_json
from epilatent.results.csv_tables import write_csv
from epilatent.results.folder import FORMAT_VERSION, Folder, draws_name
from epilatent.results.outcomes import Outcome
from epilatent.results.tabulate import diagnostics_table, named_tables, summary_table, tables_across
from epilatent.steps.batches import indices
from epilatent.steps.work import Studies, Work, restore, save

_PACKAGES = ("numpy", "scipy", "pandas", "arviz-stats", "snakemake")
_MOST_DESCRIBED = 6


def check(folder: Folder, *batches: str) -> None:
    work = Work(folder)
    studies, outcomes = work.studies, work.outcomes(batches)
    engines = {b.partition("-")[0]: (work.batch(b) / "version").read_text() for b in batches}
    plan = studies.plan
    with staged_folder(folder / "draws") as partial:
        for batch in batches:
            engine = batch.partition("-")[0]
            for index in indices(batch):
                place = plan.index_of(plan.in_standard_order.labels(index))
                source = work.batch(batch) / draws_name(index, len(plan), engine)
                _link(source, partial / draws_name(place, len(plan), engine))
    write_csv(folder / "summary.csv", summary_table(outcomes))
    write_csv(folder / "diagnostics.csv", diagnostics_table(outcomes, len(studies.plan)))
    before = read_json(folder.work / "review.json")
    across = tables_across(outcomes)
    save(folder.work / "across.pickle", across)
    write_json(folder / "findings.json", _findings(studies, outcomes, engines, before, across))
    write_json(folder / "provenance.json", _provenance(studies, outcomes, engines))
    folder.drop_outdated("estimates")


def tables(folder: Folder, *batches: str) -> None:
    work = Work(folder)
    named = named_tables(work.outcomes(batches), list(work.studies.variants.values()))
    named |= restore(folder.work / "across.pickle")
    with staged_folder(folder / "tables") as partial:
        for name, table in named.items():
            write_csv(partial / f"{name}.csv", table)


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
) -> dict[str, Any]:
    plan = studies.plan
    model = get_model(plan.settings.model)
    described = range(len(plan) if len(plan) <= _MOST_DESCRIBED else 1)
    problems = {index: studies.problem(plan.cell(index)) for index in described}
    first_engine = outcomes[:: len(engines)]
    return {
        "name": plan.name,
        "model": model.title,
        "simulated": plan.settings.simulated,
        **findings.verdict(outcomes, across.get("engine_agreement")),
        "on_failure": plan.settings.convergence.on_failure,
        "answers": findings.answers(plan, outcomes),
        "warnings": before + findings.merge_messages((o.labels, o.warnings) for o in first_engine),
        "notes": findings.merge_messages(
            (labels, prepared.notes) for labels, prepared in studies.variants.values()
        ),
        "comparison": findings.comparison_in_words(plan, across.get("comparison")),
        "captions": dict(model.wording.captions),
        **methods(plan, problems, outcomes, engines),
    }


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
