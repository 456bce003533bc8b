"""A user's own Stan program: its start, and saying what is wrong with it."""

import re
from functools import lru_cache
from typing import Any

import numpy as np
import stanli

from epilatent.arrays import Array
from epilatent.errors import InputError, suggest
from epilatent.modelling.program import Program

_STILL = {"warmup": 0, "samples": 1, "step_size": 1e-12, "max_depth": 1, "adapt_engaged": False}
_FIXES = {
    "old array syntax": (
        "`stanc --canonicalize=deprecations` of Stan 2.32 rewrites a whole program."
    ),
    "mismatch in": "Check its size in the data against its declaration.",
    "non-int values|but must be": "Correct the data, or the declaration.",
    "unsupported": "The built-in Stan cannot run this yet: set engine: cmdstan.",
    "(?i)initiali[sz]": (
        "No start was found at which the data are possible. Check the data and the parameters' "
        "bounds, or give options.inits."
    ),
}


def explained(error: Exception, program: Program) -> InputError:
    assert program.verbatim
    source, whole = program.verbatim.source, str(error)
    found = re.search(r"'string', line (\d+)", whole)
    line = int(found[1]) if found else None
    if not line and (name := re.search(r"variable name=(\w+)|check: (\w+)", whole)):
        where = re.search(rf"\b{name[1] or name[2]}\s*[;,]", source.text)
        line = where and source.text.count("\n", 0, where.start()) + 1
    parts = re.split(r" *-{20,} *", whole)
    said = " ".join(
        re.sub(
            r"stanli[ \w]*: |processing stage=[^;]*; ", "", parts[min(2, len(parts) - 1)]
        ).split()
    )
    said = said.partition(" 'string', line")[0][:600].rstrip(".")
    fix = next((fix for sign, fix in _FIXES.items() if re.search(sign, said)), "")
    return InputError(f"{source.place(line)}: {said}{'.' * (said[-1:] != ';')} {fix}".strip())


@lru_cache(maxsize=16)
def compiled(text: str) -> str:
    return str(stanli.stan_to_mir(text))


def build(program: Program) -> stanli.Model:
    assert program.verbatim
    try:
        return stanli.Model(mir=compiled(program.verbatim.source.text), data=program.data)
    except RuntimeError as error:
        raise explained(error, program) from None


def shapes(program: Program, must_run: bool) -> dict[str, tuple[int, ...]] | None:
    """None if only CmdStan can run the program, and is to."""
    try:
        model = build(program)
    except InputError as error:
        if "engine: cmdstan" in str(error) and not must_run:
            return None
        raise
    try:
        fit = model.sample(chains=1, inits=points(model, program, 1, 1), refresh=0, **_STILL)
    except RuntimeError as error:
        raise explained(error, program) from None
    return {name: tuple(dims) for name, dims in fit.variables.items()} | {"lp__": ()}


def points(model: stanli.Model, program: Program, chains: int, seed: int) -> Array | None:
    """The user's initial values, completed at random. None leaves all to Stan."""
    assert program.verbatim
    if not (given := program.verbatim.initial):
        return None
    names = dict.fromkeys(re.split(r"[.\[]", name)[0] for name in model.constrained_names)
    for name in {name for own in given for name in own} - names.keys():
        raise InputError(f"options.inits: there is no parameter '{name}'. {suggest(name, names)}")
    starts: list[dict[str, Any]] = [dict(given[chain % len(given)]) for chain in range(chains)]
    if any(names.keys() - start.keys() for start in starts):
        drawn = model.sample(chains=chains, seed=seed, refresh=0, **_STILL)
        starts = [{name: drawn[name][at] for name in names} | own for at, own in enumerate(starts)]
    try:
        return np.array([model.unconstrain(start) for start in starts])
    except ValueError as error:
        raise InputError(f"options.inits: {error}") from None
