"""The part of the report for a user's own program, of whose meaning we know nothing."""

import numpy as np

from epilatent.modelling.model import Wording
from epilatent.modelling.words import Words
from epilatent.models.custom.data import Study
from epilatent.models.custom.derived import CustomFit
from epilatent.models.custom.programs.sampling import CustomProblem
from epilatent.models.custom.settings import Settings
from epilatent.text import listing, named

_MOST_HEADLINES = 12
_APART = 1.3
"""An R-hat that longer chains seldom mend."""


def headline(fit: CustomFit) -> list[str]:
    """Scalars and short vectors first, in the order in which they are monitored."""
    varying = fit.summary.index[fit.summary["sd"] > 0].to_series()
    sizes = varying.groupby(varying.str.partition("[")[0]).transform("size") if len(varying) else 0
    return (
        [*varying[sizes <= _MOST_HEADLINES], *varying[sizes > _MOST_HEADLINES]][:_MOST_HEADLINES]
        if len(varying)
        else []
    )


def answer(fit: CustomFit) -> str:
    each = [f"{fit.estimate(name)} for {fit.words(name)}" for name in headline(fit)]
    return (
        f"The estimate was {listing(each, most=7)}."
        if each
        else "Nothing that was monitored varies."
    )


def methods(problem: CustomProblem) -> str:
    language = "JAGS" if problem.study.saved else "Stan"
    return (
        f"We fitted the {language} program {named(problem.settings.options.program)}, which is "
        f"listed in full."
    )


def warnings(fit: CustomFit) -> list[str]:
    found = []
    gaps = {name: np.isnan(draws) for name, draws in fit.scalars.items()}
    if partly := [name for name, gap in gaps.items() if gap.any() and not gap.all()]:
        found.append(
            f"Some draws of {listing(partly, 5)} are not numbers, so they are left out of the "
            f"summary and the gate."
        )
    summarised = {name.partition("[")[0] for name in fit.summary.index}
    monitored = {name for name, variable in fit.variables.items() if variable.reported}
    if void := sorted(monitored - summarised):
        found.append(f"{listing(void, 5)} could not be summarised, as the draws are not numbers.")
    if absent := [
        name
        for name in fit.problem.settings.options.labels
        if name not in {*fit.variables, *fit.problem.passed.positions}
    ]:
        found.append(f"options.labels did nothing for {listing(absent)}, which is not monitored.")
    if fit.record.diagnostics.max_rhat > _APART:
        found.append(
            "The chains sit in different places. The program may have two solutions, as when its "
            "classes can trade names; the summary then mixes them. Bound a parameter, or give it "
            "an informative prior."
        )
    return found


WORDING: Wording[Settings, Study] = Wording(
    headline=headline,
    answer=answer,
    methods=methods,
    advice=lambda problem, flagged: "Check the program's likelihood against those data.",
    words=Words(verbatim=True),
    references=[],
)
