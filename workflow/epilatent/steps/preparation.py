"""The steps before sampling: read the data, then resolve and review the priors."""

from collections.abc import Hashable, Mapping

import pandas as pd

from epilatent.config.plan import Cell, Plan
from epilatent.errors import InputError
from epilatent.inference.inspection import inspect
from epilatent.models import get_model, problems
from epilatent.priors import PriorSet
from epilatent.reporting.regions import merge_messages
from epilatent.results.atomic import write_json
from epilatent.results.csv_tables import write_csv
from epilatent.results.folder import Folder
from epilatent.results.stamps import file_hash, frame_hash
from epilatent.results.tabulate import flow_table, priors_table, study_variants
from epilatent.steps.request import Request
from epilatent.steps.work import Studies, Work, save


def read_studies(plan: Plan, frames: Mapping[str, pd.DataFrame] | None = None) -> Studies:
    frames = frames or {}
    variants = {
        cell.study_key: (labels, problems.prepare(cell.settings, frames))
        for labels, cell in study_variants(plan)
    }
    replaced = {path for key, path in plan.settings.files().items() if key in frames}
    hashes = {path: file_hash(path) for path in plan.files if path not in replaced}
    for key, frame in frames.items():
        hashes[f"data frame: {key}"] = frame_hash(frame)
    return Studies(plan, variants, hashes)


def review_priors(studies: Studies) -> tuple[pd.DataFrame, list[str]]:
    """The table of priors, and every warning that can be given before sampling."""
    plan = studies.plan
    model = get_model(plan.settings.model)
    resolved: list[tuple[Cell, PriorSet]] = []
    warnings = []
    inspected: set[Hashable] = set()
    for cell in plan:
        try:
            problem = studies.problem(cell)
            found = [*studies.prepared(cell).warnings, *model.review(problem)]
            inspect(problem, inspected)
        except InputError as error:
            where = f" (with {cell.title})" if cell.labels else ""
            raise InputError(f"{plan.place}{where}: {error}") from None
        found += [scalar.warning for scalar in problem.stated.scalars if scalar.warning]
        resolved.append((cell, problem.stated))
        warnings.append((cell.labels, found))
    # In a grid over options, a prior may rightly be for some of the cells only.
    given = {name for cell, _ in resolved for name, prior in cell.settings.priors if prior}
    used = {name for _, priors in resolved for name, at in priors.positions.items() if at.size}
    unused = [
        f"priors.{name} has no effect: with these columns and options there is no such parameter."
        for name in sorted(given - used)
    ]
    table = priors_table((cell.labels, priors) for cell, priors in resolved)
    return table, unused + merge_messages(plan, model.wording.words, warnings)


def prepare(folder: Folder) -> None:
    request = Request.stored(folder)
    studies = read_studies(request.plan("estimates"))
    request.refuse_changed_data()
    store_studies(folder, studies)


def store_studies(folder: Folder, studies: Studies) -> None:
    save(folder.work / "prepared.pickle", studies)
    write_csv(folder / "data_flow.csv", flow_table(list(studies.variants.values())))


def priors(folder: Folder) -> None:
    table, warnings = review_priors(Work(folder).studies)
    write_json(folder.work / "review.json", warnings)
    write_csv(folder / "priors.csv", table)
