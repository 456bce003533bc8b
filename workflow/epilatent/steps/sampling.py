"""The steps that call an engine: compile for CmdStan, and fit a batch of cells."""

import logging
from pathlib import Path

from epilatent.config.analysis import Analysis
from epilatent.inference.engines import get_engine
from epilatent.inference.engines.base import EngineError
from epilatent.inference.fitting import fit_problem
from epilatent.results.atomic import staged, staged_folder, write_text
from epilatent.results.folder import Folder, draws_name
from epilatent.results.netcdf import to_netcdf
from epilatent.results.outcomes import assess
from epilatent.steps.batches import Tell, counting, indices
from epilatent.steps.work import Work, save

log = logging.getLogger(__name__)


def compile_program(results: Folder, model: str, program: str, source: str) -> None:
    """`results` is the whole results folder: all analyses share a build."""
    from epilatent.inference.engines.cmdstan import compile_program

    with staged(results.work / "cmdstan" / model / program) as partial:
        compile_program(Path(source), partial)


def compiled(folder: Folder, settings: Analysis) -> Path:
    """Where the compile rule puts this program."""
    builds = Folder(folder.path.parent).work / "cmdstan"
    return (builds / settings.model / settings.program()).absolute()


def fit(folder: Folder, batch: str, threads: int, *, tell: Tell, precompiled: bool = True) -> None:
    work, engine = Work(folder), batch.partition("-")[0]
    plan, outcomes = work.studies.plan.in_standard_order, []
    cells = [plan.cell(index) for index in indices(batch)]
    with staged_folder(work.batch(batch)) as partial:
        for place, cell in enumerate(cells):
            progress = counting(tell, place, len(cells))
            log.info("fitting %s", cell.title or plan.name)
            executable = compiled(folder, cell.settings) if precompiled else None
            problem = work.studies.problem(cell)
            try:
                result = fit_problem(problem, engine, cell.seed, int(threads), executable, progress)
            except EngineError as error:
                raise EngineError(
                    f"{error}{f' (with {cell.title})' * bool(cell.labels)}"
                ) from error
            progress("checking the fit")
            outcomes.append(assess(result, cell))
            for warning in outcomes[-1].warnings:
                log.info("warning: %s", warning)
            name = draws_name(cell.index, len(plan), engine)
            (partial / name).write_bytes(to_netcdf(result, cell.labels))
        save(partial / "outcomes.pickle", outcomes)
        write_text(partial / "version", get_engine(engine).version())
