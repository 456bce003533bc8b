"""All that is kept of a fit besides its draws: its tables, its checks and its words."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from epilatent.checks.agreement import monte_carlo_errors
from epilatent.checks.comparison import Score, score
from epilatent.checks.predictive import fit_checks, misfit_warnings
from epilatent.config.plan import Cell
from epilatent.modelling.fit import Estimates, Fit


@dataclass(frozen=True)
class Outcome(Estimates):
    answer: str
    reliance: str
    """Whether the headline estimates rest on the priors."""
    warnings: list[str]
    score: Score | None
    errors: pd.DataFrame | None
    """Monte Carlo errors, where engines are compared."""


def assess(fit: Fit[Any, Any], cell: Cell) -> Outcome:
    from epilatent.checks.prior_sensitivity import conflict_warnings, prior_sensitivity, reliance

    settings = fit.problem.settings
    model = fit.problem.model
    tables, warnings = dict(model.tables(fit)), list(model.warnings(fit))
    headline = model.wording.headline(fit)
    on_priors = ""
    if settings.checks.fit:
        tables["fit_checks"] = fit_checks(fit)
        warnings += misfit_warnings(fit, tables["fit_checks"])
    if settings.checks.prior_sensitivity:
        tables["prior_sensitivity"] = prior_sensitivity(fit)
        warnings += conflict_warnings(tables["prior_sensitivity"])
        on_priors = reliance(tables["prior_sensitivity"], headline)
    compared = settings.checks.comparison and cell.labels
    return Outcome(
        cell=cell.index,
        labels=cell.labels,
        record=fit.record,
        tables=tables,
        headline=headline,
        answer=model.wording.answer(fit),
        reliance=on_priors,
        warnings=warnings,
        score=score(fit) if compared and fit.record.engine == settings.engine[0] else None,
        errors=monte_carlo_errors(fit) if len(settings.engine) > 1 else None,
    )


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
