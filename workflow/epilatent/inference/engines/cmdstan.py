"""Stan through cmdstanpy and the user's own CmdStan."""

import logging
import resource
import shutil
import tempfile
from functools import cache
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import cmdstanpy
import numpy as np

from epilatent.arrays import Array
from epilatent.config.program_files import read_source
from epilatent.inference.engines.availability import require_cmdstan
from epilatent.inference.engines.base import Chains, EngineError, Job
from epilatent.inference.engines.stan_io import chains_of, stan_data, stan_initials

logging.getLogger("cmdstanpy").addHandler(logging.NullHandler())  # else it adds a chatty one


def version() -> str:
    cmdstanpy.set_cmdstan_path(str(require_cmdstan()))
    number = ".".join(map(str, cmdstanpy.cmdstan_version() or ["unknown"]))
    return f"CmdStan {number}, cmdstanpy {cmdstanpy.__version__}"


def compile_program(path: Path, executable: Path) -> None:
    """Compile on a copy: the package's folder may be read-only, and make cannot take spaces."""
    cmdstanpy.set_cmdstan_path(str(require_cmdstan()))
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, "program.stan")
        copy.write_text(read_source(path).text, encoding="utf-8")
        try:
            built = cmdstanpy.compile_stan_file(copy)
        except (ValueError, RuntimeError) as error:
            raise EngineError(f"CmdStan could not compile {path.name}: {error}") from error
        shutil.copy(built, executable)


@cache
def _private_build(path: Path, text: str) -> tempfile.TemporaryDirectory[str]:
    """Outside the workflow there is no compile rule: build once for the life of the process."""
    folder = tempfile.TemporaryDirectory()
    compile_program(path, Path(folder.name, "program"))
    return folder


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def sample(job: Job) -> Chains:
    cmdstanpy.set_cmdstan_path(str(require_cmdstan()))
    executable = job.executable or Path(
        _private_build(job.path, read_source(job.path).text).name, "program"
    )
    tuning = job.tuning
    initials: Any
    if verbatim := job.program.verbatim:
        data = job.program.data
        initials = list(islice(cycle(verbatim.initial), tuning.chains)) or None
    else:
        data = stan_data(job.priors, job.program)
        initials = stan_initials(job, np.random.default_rng(job.seed))
    clock = _children_seconds()
    with tempfile.TemporaryDirectory() as scratch:
        try:
            fit = cmdstanpy.CmdStanModel(exe_file=executable).sample(
                data=data,
                inits=initials,
                seed=job.seed,
                chains=tuning.chains,
                parallel_chains=job.threads,
                iter_warmup=tuning.warmup,
                iter_sampling=tuning.draws * tuning.thin,
                adapt_engaged=tuning.warmup > 0,
                adapt_delta=tuning.target_accept if tuning.warmup else None,
                max_treedepth=tuning.max_tree_depth,
                metric="dense_e" if tuning.dense and not verbatim else "diag_e",
                sig_figs=17,
                output_dir=scratch,
                show_progress=False,
            )
        except (RuntimeError, ValueError) as error:
            raise EngineError(f"CmdStan stopped: {error}") from error

        columns = fit.method_variables()

        def variable(name: str) -> Array:
            if name in columns:
                return np.asarray(columns[name].T)
            flat = fit.stan_variable(name)
            return np.array(flat).reshape(tuning.chains, -1, *flat.shape[1:])

        return chains_of(job, variable, _children_seconds() - clock)
