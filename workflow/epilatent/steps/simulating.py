"""The steps of the `planning` and `calibration` targets."""

from typing import Any

import pandas as pd

from epilatent.errors import InputError
from epilatent.models import get_model
from epilatent.results.atomic import staged_folder, write_json
from epilatent.results.csv_tables import write_csv
from epilatent.results.folder import Folder
from epilatent.results.tabulate import stack
from epilatent.simulation import calibration, planning
from epilatent.simulation.studies import own_study
from epilatent.steps.batches import Tell, counting, indices, replicates
from epilatent.steps.request import Request
from epilatent.steps.sampling import compiled
from epilatent.steps.work import restore, save
from epilatent.text import counted, listing, number, percentage

_POWER = 0.8


def simulate(folder: Folder, target: str, span: str, *, tell: Tell) -> None:
    request = Request.stored(folder)
    plan = request.plan(target)
    every = replicates(plan, target)
    parts, studies = [], {}
    for done, place in enumerate(indices(span)):
        counting(tell, done, len(indices(span)))(target)
        index, size, serial = every[place]
        cell = plan.cell(index)
        if cell.study_key not in studies:
            studies[cell.study_key] = own_study(cell.settings)
        own, executable = studies[cell.study_key], compiled(folder, cell.settings)
        try:
            if size is None:
                table = calibration.replicate(cell, own, serial, executable)
            else:
                table = planning.replicate(cell, own, size, serial, executable)
        except InputError as error:
            raise InputError(f"{plan.place}: {error}") from None
        parts.append((cell.labels, table))
    request.refuse_changed_data()
    save(folder.work / target / f"{span}.pickle", stack(parts))


def conclude(folder: Folder, target: str, *spans: str) -> None:
    from epilatent.modelling import style
    from epilatent.reporting import simulation_figures

    plan = Request.stored(folder).plan(target)
    tables = [restore(folder.work / target / f"{span}.pickle") for span in spans]
    rows = pd.concat(tables, ignore_index=True)
    axes, model = [axis.key for axis in plan.axes], get_model(plan.settings.model)
    if target == "planning":
        table = planning.operating_characteristics(rows, axes)
        figure = simulation_figures.planning_figure(table, axes, model.unit)
        findings = _planning_findings(table, axes, model.unit)
    else:
        table = calibration.uniformity(rows, axes)
        figure = simulation_figures.rank_figure(rows, axes)
        findings = _calibration_findings(table)
    fits = rows.drop_duplicates([*axes, "replicate", *rows.columns.intersection(["size"])])
    missed = (~fits["converged"]).sum()
    findings["warnings"] = [
        f"{missed:,} of the {len(fits):,} fits did not converge. They are counted with the rest."
    ] * bool(missed)
    findings |= {"name": plan.name, "on_failure": plan.settings.convergence.on_failure}
    with staged_folder(folder / target) as partial:
        write_csv(partial / "replicates.csv", rows)
        write_csv(partial / f"{target}.csv", table)
        style.save(figure, partial / target, plan.settings.figures, plan.settings.labels)
        write_json(partial / "findings.json", findings)
    folder.drop_outdated(target)


def _calibration_findings(table: pd.DataFrame) -> dict[str, Any]:
    failed = table.loc[~table["passed"], "parameter"].unique()
    text = (
        f"{counted(len(table), 'quantity', 'quantities')}, {table['replicates'].iloc[0]:,} "
        f"replicates each; the smallest p-value is {number(table['p_value'].min(), 2)}, and "
        f"{number(calibration.FALSE_ALARM / len(table), 2)} would fail."
    )
    failure = f"The ranks of {listing(failed)} are not uniform; see calibration/calibration.png."
    return {
        "verdict": "Not calibrated" if len(failed) else "Calibrated",
        "failures": [failure] * bool(len(failed)),
        "answers": [{"cell": "", "text": text, "reliance": ""}],
    }


def _planning_findings(table: pd.DataFrame, axes: list[str], unit: str) -> dict[str, Any]:
    answers = []
    for key, rows in table.dropna(subset="power").groupby([*axes, "parameter"], sort=False):
        rows = rows.sort_values("size")
        enough = rows.loc[rows["power"] >= _POWER, "size"]
        powers = [f"{percentage(row.power)} with {row.size:,}" for row in rows.itertuples()]
        text = (
            f"The power to exclude {rows['detect'].iloc[0]:g} was {listing(powers, 12)} {unit}. "
            + (
                f"The smallest of these sizes with {_POWER:.0%} power is {enough.min():,}."
                if len(enough)
                else f"None of these sizes has {_POWER:.0%} power."
            )
        )
        answers.append({"cell": ", ".join(key), "text": text, "reliance": ""})
    return {"verdict": "Planned by simulation", "failures": [], "answers": answers}
