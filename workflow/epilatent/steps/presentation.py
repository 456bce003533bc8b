"""The steps that `--no-report` leaves out: figures, the notebooks and the index."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epilatent.results.atomic import staged_folder, write_json, write_text
from epilatent.results.folder import Folder, draws_name
from epilatent.results.notebooks import SIGNATURE, set_aside_if_edited, signature
from epilatent.steps.request import Request
from epilatent.text import labelled

if TYPE_CHECKING:
    from epilatent.modelling.fit import Estimates, Fit

# Each step imports its own libraries: together they would take seconds.


def figures(folder: Folder, *batches: str) -> None:
    from epilatent.modelling.style import save
    from epilatent.modelling.view import View
    from epilatent.reporting.figures import all_figures
    from epilatent.results.netcdf import read_fit
    from epilatent.steps.work import Work

    work = Work(folder)
    studies, plan = work.studies, work.studies.plan

    def fit_of(outcome: "Estimates") -> "Fit[Any, Any]":
        path = folder / "draws" / draws_name(outcome.cell, len(plan), outcome.record.engine)
        return read_fit(path, studies.problem(plan.cell(outcome.cell)), outcome.record)

    view = View(
        plan, work.outcomes(batches), studies.prepared(plan.cell(0)), fit_of, studies.labels
    )
    captions: list[dict[str, str]] = []
    with staged_folder(folder / "figures") as partial:
        for section, plot in all_figures(view):
            lacking = save(plot.figure, partial / plot.name, plan.settings.figures, view.labels)
            caption = labelled(plot.caption, view.labels)
            section = section if captions else "main"
            captions.append(
                {"name": plot.name, "section": section, "caption": caption, "lacking": lacking}
            )
        write_json(partial / "captions.json", captions)


def report(folder: Folder) -> None:
    from epilatent.reporting.notebook import execute_report
    from epilatent.reporting.report import page

    notebook = execute_report(folder.path)
    _store(folder / "report.ipynb", notebook, page(notebook, folder.path))


def user_notebook(folder: Folder, name: str) -> None:
    run_notebook(folder, Path(Request.stored(folder).notebooks[name]))


def run_notebook(folder: Folder, path: Path) -> None:
    """In its own folder, as Jupyter would run it."""
    from epilatent.reporting.notebook import execute_own, to_html

    notebook = execute_own(path, os.path.relpath(folder.path.resolve(), path.parent.resolve()))
    _store(folder / "notebooks" / path.name, notebook, to_html(notebook, path.stem))


def _store(path: Path, notebook: Any, page: str) -> None:
    import nbformat

    notebook.metadata[SIGNATURE] = signature(notebook)
    set_aside_if_edited(path)
    write_text(path, nbformat.writes(notebook))
    write_text(path.with_suffix(".html"), page)


def index(results: Folder, *names: str) -> None:
    from epilatent.reporting.index import write_index

    write_index(results.path, names)
