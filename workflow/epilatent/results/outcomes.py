"""All that is kept of a fit besides its draws: its tables, its checks and its words."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from epilatent.checks.agreement import monte_carlo_errors
from epilatent.checks.comparison import Score, score
from epilatent.checks.predictive import fit_checks, misfit_warnings
from epilatent.checks.reassurance import RESTS, piled_at_bounds, precision, reliance, too_small
from epilatent.config.plan import Cell
from epilatent.modelling.fit import Estimates, Fit, estimate_in
from epilatent.priors.parameters import CENTRED
from epilatent.text import listing


@dataclass(frozen=True)
class Outcome(Estimates):
    answer: str
    reliance: str
    """Whether the figures that the answer quotes rest on the priors."""
    leans: bool
    precision: str
    """Which of them have a digit that the sampling does not support."""
    foremost: list[str]
    """Warnings of what may be the cause of the others."""
    warnings: list[str]
    checks: list[str]
    """Those that were asked for, and could be made."""
    phrases: dict[str, str]
    """Each headline in words."""
    paper_rows: dict[str, str]
    methods: str
    priors: dict[str, str]
    """Parameter: its prior in words."""
    score: Score | None
    errors: pd.DataFrame | None
    """Monte Carlo errors, where engines are compared."""


def assess(fit: Fit[Any, Any], cell: Cell) -> Outcome:
    from epilatent.checks.prior_sensitivity import conflict_warnings, prior_sensitivity

    settings, model = fit.problem.settings, fit.problem.model
    wording, converged = model.wording, fit.record.diagnostics.converged
    tables, headline, answer = dict(model.tables(fit)), wording.headline(fit), wording.answer(fit)
    piled = piled_at_bounds(fit) if converged else []
    doubts = [*too_small(fit), *model.doubts(fit)]
    warnings, on_priors, leans = [*doubts, *model.warnings(fit)], "", False
    unchecked = model.unchecked(fit.problem)
    checks = [name for name, wanted in settings.checks if wanted and name not in unchecked]
    if "fit" in checks:
        tables["fit_checks"] = fit_checks(fit)
        warnings += misfit_warnings(fit, tables["fit_checks"], bool(piled))
    if "prior_sensitivity" in checks:
        others = wording.others_quoted(fit)
        tables["prior_sensitivity"] = table = prior_sensitivity(fit, others)
        warnings += conflict_warnings(table)
        on_priors = reliance(fit, table, [*headline, *others], bool(piled or doubts))
        leans = converged and on_priors != RESTS and bool(on_priors)
    if solutions := fit.record.solutions:
        parts = {(place + 1, one.weight): one.summary for place, one in enumerate(solutions)}
        tables["solutions"] = pd.concat(parts, names=["solution", "weight"]).reset_index()
        answer = _both_solutions(fit, headline)
    compared = "comparison" in checks and cell.labels
    return Outcome(
        cell=cell.index,
        labels=cell.labels,
        record=fit.record,
        tables=tables,
        headline=headline,
        percentages=frozenset(fit.percentages),
        answer=answer,
        reliance=on_priors
        or " ".join(
            said for name, said in unchecked.items() if name != "comparison" or cell.labels
        ),
        checks=checks,
        leans=leans,
        precision=precision(fit, headline),
        foremost=piled,
        phrases={name: fit.words(name) for name in headline},
        paper_rows=wording.paper_rows(fit),
        methods=wording.methods(fit.problem),
        priors=_priors_in_words(fit),
        warnings=warnings,
        score=score(fit) if compared and fit.record.engine == settings.engine[0] else None,
        errors=monte_carlo_errors(fit) if len(settings.engine) > 1 else None,
    )


def _both_solutions(fit: Fit[Any, Any], headline: list[str]) -> str:
    """In place of the answer, whose medians would belong to neither. What differs most leads."""
    first, second = (one.summary.loc[headline] for one in fit.record.solutions)
    widths = (first["upper"] - first["lower"] + second["upper"] - second["lower"]).clip(1e-12)
    apart = ((first["median"] - second["median"]).abs() / widths).nlargest(4).index
    sentences = ["Two different solutions explain these data."]
    for which, one in zip(("one", "the other"), fit.record.solutions, strict=True):
        figures = listing(
            f"{fit.words(name)} was {estimate_in(one.summary, name, name in fit.percentages)}"
            for name in headline
            if name in apart
        )
        sentences.append(f"In {which}, with about {one.weight:.0%} of the weight, {figures}.")
    return " ".join(sentences)


def _priors_in_words(fit: Fit[Any, Any]) -> dict[str, str]:
    priors, stated = fit.problem.stated, {}
    for name, places in priors.positions.items():
        scalars = [priors.scalars[place] for place in places.flat]
        if len(scalars) > 1 and len({scalar.distribution for scalar in scalars}) == 1:
            stated[name + CENTRED * scalars[0].is_centred] = str(scalars[0].distribution)
        else:
            stated |= {scalar.sampled: str(scalar.distribution) for scalar in scalars}
    return stated


def beside_published(outcome: Outcome, stated: dict[str, tuple[float, float, float]]) -> Outcome:
    if not stated:
        return outcome
    ends, summary = ["median", "lower", "upper"], outcome.record.summary
    published = pd.DataFrame.from_dict(stated, orient="index", columns=ends)
    ours = summary.reindex(published.index)[ends]
    table = ours.join(published.add_prefix("published_"))
    table["largest_difference"] = (ours - published).abs().max(axis=1)
    unknown = [name for name in stated if name not in summary.index]
    warning = f"published names {', '.join(unknown)}, which this fit does not have."
    return replace(
        outcome,
        tables=outcome.tables | {"published": table.rename_axis("parameter").reset_index()},
        warnings=outcome.warnings + [warning] * bool(unknown),
    )
