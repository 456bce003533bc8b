"""The steps that call an engine: compile for CmdStan, and fit a batch of cells."""

import logging
from pathlib import Path

from epilatent.config.analysis import Analysis
from epilatent.engines import get_engine
from epilatent.engines.base import EngineError
from epilatent.fitting import fit_problem
from epilatent.outcomes import assess
from epilatent.paths import PACKAGE
from epilatent.steps.progress import reporting
from epilatent.steps.schedule import indices
from epilatent.steps.work import Work, save
from epilatent.store.atomic import staged, staged_folder, write_text
from epilatent.store.folder import Folder, draws_name
from epilatent.store.netcdf import to_netcdf

log = logging.getLogger(__name__)


def compile_program(results: Folder, model: str, program: str) -> None:
    """`results` is the whole results folder: all analyses share a build."""
    from epilatent.engines.cmdstan import compile_program

    with staged(results.work / "cmdstan" / model / program) as partial:
        compile_program(PACKAGE / "models" / model / f"{program}.stan", partial)


def compiled(folder: Folder, settings: Analysis) -> Path:
    """Where the compile rule puts this program."""
    builds = Folder(folder.path.parent).work / "cmdstan"
    return (builds / settings.model / settings.program()).absolute()


def fit(folder: Folder, batch: str, threads: int = 1, precompiled: bool = True) -> None:
    work, engine = Work(folder), batch.partition("-")[0]
    plan, outcomes = work.studies.plan.in_standard_order, []
    cells = [plan.cell(index) for index in indices(batch)]
    title = f"{plan.name}{f' ({batch})' * (len(cells) > 1)}"
    with staged_folder(work.batch(batch)) as partial, reporting(title, len(cells)) as progress:
        for cell in cells:
            log.info("fitting %s", cell.title or plan.name)
            executable = compiled(folder, cell.settings) if precompiled else None
            problem = work.studies.problem(cell)
            try:
                result = fit_problem(
                    problem, engine, cell.seed, int(threads), executable, progress.note
                )
            except EngineError as error:
                raise EngineError(
                    f"{error}{f' (with {cell.title})' * bool(cell.labels)}"
                ) from error
            progress.note("checking the fit")
            outcomes.append(assess(result, cell))
            for warning in outcomes[-1].warnings:
                log.info("warning: %s", warning)
            name = draws_name(cell.index, len(plan), engine)
            (partial / name).write_bytes(to_netcdf(result, cell.labels))
            progress.advance()
        save(partial / "outcomes.pickle", outcomes)
        write_text(partial / "version", get_engine(engine).version())
