"""What the program is given: its data, its priors as numbers, and its initial values."""

import re
from typing import Any

import numpy as np

from epilatent.arrays import Array
from epilatent.config.priors import EVERY_LABEL
from epilatent.config.section import as_list
from epilatent.errors import InputError, suggest
from epilatent.modelling.model import Problem
from epilatent.modelling.program import Program, Tuning, Verbatim
from epilatent.models.custom.data import Study, is_defined
from epilatent.models.custom.programs import jags_text, stan_text
from epilatent.models.custom.settings import Settings
from epilatent.priors import REAL, Distribution, Parameter
from epilatent.reading.literals import as_array
from epilatent.text import listing

type CustomProblem = Problem[Settings, Study]


def parameters(settings: Settings, study: Study) -> list[Parameter]:
    """A prior that is given by label becomes vectors, in the order of `options.labels`."""
    found = []
    for name, prior in settings.priors:
        stated = settings.options.labels.get(name)
        own = [key for key in prior if key != EVERY_LABEL]
        labels = study.levels.get(stated, ()) if isinstance(stated, str) else stated or own
        found.append(
            Parameter(name, REAL, None, {"element": tuple(map(str, labels))} if own else {})
        )
    return found


def _numbers(prior: Distribution) -> dict[str, Any]:
    if prior.is_fixed:
        return {"": prior.a}
    bounds = {"_lower": prior.lower, "_upper": prior.upper}
    if prior.parts:
        weights, means, sds = np.transpose(prior.parts)
        return {"_weight": weights, "_mean": means, "_sd": sds, "_precision": sds**-2} | bounds
    if prior.family == "beta":
        return {"_a": prior.a, "_b": prior.b} | bounds
    if prior.family == "uniform":
        return bounds | ({"_a": 1, "_b": 1} if (prior.a, prior.b) == (0, 1) else {})
    return {"_mean": prior.a, "_sd": prior.b, "_precision": prior.b**-2} | bounds


def passed(problem: CustomProblem) -> dict[str, dict[str, Array]]:
    """For each prior, the data that stand for it."""
    found = {}
    for parameter in problem.passed.parameters:
        each = [_numbers(prior) for prior in problem.passed.of(parameter.name)]
        found[parameter.name] = {
            parameter.name + suffix: np.array(
                [one[suffix] for one in each] if parameter.dims else each[0][suffix], dtype=float
            )
            for suffix in each[0]
            if all(suffix in one for one in each)
        }
    return found


def data_of(problem: CustomProblem) -> dict[str, Array]:
    every = dict(problem.study.data)
    for name, numbers in passed(problem).items():
        wanted = [f"{name}_{suffix}" for suffix in ("a", "b", "mean", "sd", "precision")]
        if lacking := [
            one
            for one in wanted
            if one in problem.study.reads
            and one not in numbers | every
            and not is_defined(one, problem.study.source.text)
        ]:
            raise InputError(
                f"priors.{name} gives {listing(numbers) or 'priors of different families'}, but "
                f"the program reads {listing(lacking)}. Write a prior of the program's family."
            )
        every |= numbers
    return {name: value for name, value in every.items() if name in problem.study.reads}


def review(problem: CustomProblem) -> list[str]:
    found = []
    for name, numbers in passed(problem).items():
        read = numbers.keys() & problem.study.reads
        priors = problem.settings.priors.model_extra or {}
        if not read:
            found.append(
                f"priors.{name} has no effect: the program reads none of {listing(numbers)}."
            )
        elif any(one.within for one in priors[name].values()) and not read & {
            f"{name}_lower",
            f"{name}_upper",
        }:
            found.append(
                f"`within` of priors.{name} has no effect: the program reads neither {name}_lower "
                f"nor {name}_upper."
            )
    return found + (_without_data(problem) if problem.study.saved else [])


def _without_data(problem: CustomProblem) -> list[str]:
    """JAGS takes an outcome whose data are misspelt or absent for one more thing to simulate."""
    loose, is_observed = jags_text.loose_ends(problem.study.source.text, data_of(problem))
    wanted = {*_monitored(problem), *problem.settings.options.replicates}
    loose = [one for one in loose if one not in wanted]
    found = [
        f"No data are given for {listing(loose, 12)}, which therefore cannot inform the estimates. "
        f"Check the spelling, or name the table's column under `columns`."
    ] * bool(loose)
    return found + ["No node is observed, so these estimates are the priors."] * (not is_observed)


def monitors(problem: CustomProblem) -> list[str]:
    """As written, so perhaps with indices."""
    study = problem.study
    if stated := problem.settings.options.monitor or (study.saved.monitor if study.saved else []):
        return stated
    text = study.source.text
    if study.saved:
        names = [
            one.name
            for one in jags_text.top_level(jags_text.relations(text), data_of(problem), text)
        ]
    else:
        names = list(stan_text.declared(text, "parameters"))
    return list(dict.fromkeys(names))


def _monitored(problem: CustomProblem) -> list[str]:
    return [name.partition("[")[0].strip() for name in monitors(problem)]


def program(problem: CustomProblem, language: str) -> Program:
    study, options, data = problem.study, problem.settings.options, data_of(problem)
    names = _monitored(problem)
    latent = tuple(
        dict.fromkeys([*names, *filter(None, [options.log_likelihood]), *options.replicates])
    )
    if not names and (study.saved or "parameters" not in study.source.text):
        raise InputError(
            f"{study.source.place()} has no parameter to monitor. Name some in options.monitor."
        )
    try:
        initial = [
            {n: as_array(n, x) for n, x in one.items() if not n.startswith(".RNG")}
            for one in as_list(options.inits or [])
        ]
    except InputError as error:
        raise InputError(f"options.inits: {error}") from None
    if not study.saved:
        return Program(_for_stan(study, data), latent, verbatim=Verbatim(study.source, initial))
    text = study.source.text
    scattered = jags_text.ranges(jags_text.top_level(jags_text.relations(text), data, text), data)
    initial = initial or [one.values for one in study.saved.inits]
    return Program(
        data, latent, verbatim=Verbatim(study.source, initial, scattered, study.saved.modules)
    )


def _for_stan(study: Study, data: dict[str, Array]) -> dict[str, Any]:
    """R has no scalars, and tables have no integers."""
    found, source = {}, study.source
    for name, is_container in stan_text.declared(source.text, "data").items():
        where = re.search(rf"\b{name}\s*[;,\[]", source.text)
        place = source.place(where and source.text.count("\n", 0, where.start()) + 1)
        if name not in data:
            near = suggest(name, study.data) if study.data else ""
            raise InputError(
                f"{place}: the data have no '{name}'. Give it in the file or under options.values. "
                f"{near}"
            )
        value = data[name]
        if np.isnan(value).any():
            raise InputError(
                f"{place}: '{name}' has missing values, which Stan cannot take. Leave those rows "
                "out with `read.where`, or give them a code with `read.recode`."
            )
        value = (
            np.atleast_1d(value)
            if is_container
            else value.reshape(())
            if value.size == 1
            else value
        )
        is_whole = (np.abs(value) < 2**31).all() and not (value % 1).any()
        found[name] = (value.astype(int) if is_whole else value).tolist()
    return found


def tuning(problem: CustomProblem, engine: str) -> Tuning:
    return Tuning(1000, 2500 if engine == "jags" else 1000, dense=False, from_mode=False)
