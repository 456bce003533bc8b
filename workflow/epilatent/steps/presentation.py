"""The steps that `--no-report` leaves out: figures, the report and the index."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from epilatent.store.atomic import staged_folder, write_json, write_text
from epilatent.store.folder import Folder, draws_name

if TYPE_CHECKING:
    from epilatent.fitting import Fit
    from epilatent.outcomes import Outcome

# Each step imports its own libraries: together they would take seconds.


def figures(folder: Folder, *batches: str) -> None:
    from epilatent.reporting.figures import all_figures
    from epilatent.reporting.style import save
    from epilatent.reporting.view import View
    from epilatent.steps.work import Work
    from epilatent.store.netcdf import read_fit

    work = Work(folder)
    studies, plan = work.studies, work.studies.plan

    def fit_of(outcome: "Outcome") -> "Fit[Any, Any]":
        path = folder / "draws" / draws_name(outcome.cell, len(plan), outcome.record.engine)
        return read_fit(path, studies.problem(plan.cell(outcome.cell)), outcome.record)

    view = View(plan, work.outcomes(batches), studies.prepared(plan.cell(0)), fit_of)
    captions: list[dict[str, str]] = []
    with staged_folder(folder / "figures") as partial:
        for section, plot in all_figures(view):
            save(plot.figure, partial / plot.name)
            section = section if captions else "main"
            captions.append({"name": plot.name, "section": section, "caption": plot.caption})
        write_json(partial / "captions.json", captions)


def report(folder: Folder, template: str) -> None:
    import nbformat

    from epilatent.reporting.notebook import execute, to_html

    notebook = execute(Path(template).absolute(), folder.path.absolute())
    page = to_html(notebook, folder.path.name)
    write_text(folder / "report.ipynb", nbformat.writes(notebook))
    write_text(folder / "report.html", page)


def index(results: Folder, *names: str) -> None:
    from epilatent.reporting.index import write_index

    write_index(results.path, names)
