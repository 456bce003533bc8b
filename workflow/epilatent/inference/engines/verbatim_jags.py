"""A user's own JAGS program: starting its chains apart, and saying what is wrong with it."""

import contextlib
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyjags
from pyjags.console import SAMPLER_FACTORY, Console, JagsError
from scipy.special import expit, logit

from epilatent.arrays import Array
from epilatent.errors import InputError, suggest
from epilatent.modelling.program import Program

_SCATTERS = (1.0, 0.3, 0.03, 0.0)
"""A start that the data rule out is tried again, nearer to JAGS's own."""
_FIXES = {
    "syntax error": (
        "Look just before that for a bracket that is not closed, or for something that is R and "
        "not JAGS, such as if."
    ),
    "Unknown variable|Unable to resolve|Cannot evaluate": (
        "Give it in the data or under options.values, or correct its spelling. A missing value "
        "cannot be a predictor or an index."
    ),
    "out of range|Dimension mismatch|Length mismatch|Inconsistent|Non-conforming|Invalid vector": (
        "Check its size in the data against the program's loops and indices."
    ),
    "inconsistent with parents|Invalid parent": (
        "The data are impossible at the starting values. Check them, as for a count above its "
        "total, or a code such as 2 or -9; or give options.inits at which they are possible."
    ),
    "directed cycle": (
        "A node depends on itself. For a total such as sum(y[]), give it in the data or work it "
        "out in a `data { … }` block."
    ),
    "dflat": "JAGS has no flat prior. Write a wide one, such as dnorm(0, 1.0E-6).",
    "Unknown (?:distribution|function)": (
        "Check its spelling. The modules to be had are glm, mix, msm and dic, as in `#modules# "
        "mix`."
    ),
    r"I\(,\)": "Write T(,) to truncate, or dinterval to censor.",
    "redefine": "A node is on the left of two relations, or is also in the data. Keep one.",
    "non-variable|observed|Cannot set": (
        "Give initial values only for unobserved stochastic nodes, with null for the rest."
    ),
}


def explained(error: Exception, program: Program) -> InputError:
    assert program.verbatim
    source, whole = program.verbatim.source, str(error).partition("Model code:")[0]
    found = re.search(r"line (\d+)", whole)
    line = int(found[1]) if found else None
    if not line and (node := re.search(r"node ([\w.]+)", whole)):
        where = re.search(
            rf"(?<![\w.]){re.escape(node[1])}\s*(?:\[[^~\n]*\])?\s*(?:~|<-)", source.text
        )
        line = where and source.text.count("\n", 0, where.start()) + 1
    noise = (
        r"RUNTIME ERROR:|Error parsing model file:|Compilation error on line \d+\.| on line "
        r"\d+|(?s:Either supply.*)"
    )
    parts = re.split(r"(?<![:\s])\s*\n(?!of the)", re.sub(noise, "", whole))
    said = ". ".join(filter(None, (" ".join(part.split()).rstrip(".") for part in parts)))
    fix = next((fix for sign, fix in _FIXES.items() if re.search(sign, said)), "")
    return InputError(f"{source.place(line)}: {said}. {fix}".strip())


@contextlib.contextmanager
def _samplers(program: Program, is_wary: bool) -> Iterator[None]:
    """A module's samplers must not stay on for other programs in this process."""
    assert program.verbatim
    wanted = [*program.verbatim.modules, *["dic"] * ("deviance" in program.latent)]

    samplers: Any = SAMPLER_FACTORY  # pyjags declares an int, and asks for a FactoryType

    def switch(of_modules: bool, conjugate: bool) -> None:
        Console.setFactoryActive("bugs::Conjugate", samplers, conjugate)
        for name, _ in Console.listFactories(samplers):
            if name.partition("::")[0] in wanted:
                Console.setFactoryActive(name, samplers, of_modules)

    for name in ("basemod", "bugs", *wanted):  # loaded first, dic loses its deviance monitor
        pyjags.load_module(name)
    switch(not is_wary, not is_wary)
    try:
        yield
    finally:
        switch(False, True)


def _model(
    program: Program, initial: list[dict[str, Array]], is_wary: bool = False, **settings: Any
) -> pyjags.Model:
    assert program.verbatim
    data, *initial = (
        {n: np.ma.masked_invalid(x) if np.isnan(x).any() else x for n, x in one.items()}
        for one in (program.data, *initial)
    )
    with _samplers(program, is_wary):
        return pyjags.Model(
            program.verbatim.source.text, data, initial, adapt=0, progress_bar=False, **settings
        )


def _probe(program: Program, is_wary: bool = True) -> pyjags.Model:
    """JAGS's conjugate samplers never look at the density, and would answer for a 2 under dbern or
    a -9 under dpois. So a wary probe goes without them, where the program can."""
    assert program.verbatim
    first = dict(next(iter(program.verbatim.initial), {}))
    try:
        return _model(program, [first], is_wary, chains=1, seed=1)
    except JagsError as error:
        if is_wary and "inconsistent with parents" not in str(error):
            return _probe(program, is_wary=False)
        raise explained(error, program) from None
    except ValueError as error:
        name = str(error).rpartition(" ")[2].partition(",")[0]
        raise InputError(
            f"{program.verbatim.source.place()} has no variable '{name}', which is given a value. "
            + suggest(name, program.verbatim.scattered)
        ) from None


def shapes(program: Program, _: bool) -> dict[str, tuple[int, ...]]:
    state = _probe(program).state[0]
    return {name: np.shape(x) for name, x in state.items() if name[0] != "."} | {"deviance": (1,)}


def started(program: Program, rng: np.random.Generator, settings: dict[str, Any]) -> pyjags.Model:
    assert program.verbatim
    given = program.verbatim.initial or [{}]
    nodes = {
        n: one
        for n, one in program.verbatim.scattered.items()
        if any(n not in own for own in given)
    }
    typical = _sampled_values(_probe(program), nodes)
    for scatter in _SCATTERS:
        initial = [
            {
                name: _moved(x, scatter * rng.uniform(-1, 1, x.shape), *nodes[name])
                for name, x in typical.items()
            }
            | dict(given[chain % len(given)])
            for chain in range(settings["chains"])
        ]
        try:
            return _model(program, initial, **settings)
        except JagsError:
            if not scatter or not typical:
                raise
    raise AssertionError("the last attempt returns or raises")


def _sampled_values(probe: pyjags.Model, names: dict[str, Any]) -> dict[str, Array]:
    """Where JAGS would start the nodes that have a sampler. The other elements are NaN."""
    state = probe.state[0]
    found: dict[str, Array] = {}
    for node in (node for sampler in probe.samplers for node in sampler[1:]):
        name, _, indices = node.removesuffix("]").partition("[")
        if name in names:
            ends = [[int(end) for end in part.split(":")] for part in indices.split(",") if part]
            at = tuple(slice(own[0] - 1, own[-1]) for own in ends)
            found.setdefault(name, np.full(np.shape(state[name]), np.nan))[at] = state[name][at]
    return found


def _moved(values: Array, steps: Array, family: str, low: float, high: float) -> Array:
    if family.startswith("ddir"):
        moved = values * np.exp(steps)
        return np.asarray(moved / moved.sum(axis=-1, keepdims=True))
    if np.isfinite([low, high]).all():
        return np.asarray(low + (high - low) * expit(logit((values - low) / (high - low)) + steps))
    if np.isfinite(edge := low if np.isfinite(low) else high):
        return np.asarray(edge + (values - edge) * np.exp(steps))
    # A bound that is not a plain number may be near.
    return np.asarray(
        values + steps * (0.1 * np.abs(values) if np.isnan([low, high]).any() else 0.5)
    )
