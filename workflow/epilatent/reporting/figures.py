"""The figures that every model gets: priors, chains, fit checks and grids."""

from collections.abc import Iterator
from importlib import import_module
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from epilatent.arrays import Array
from epilatent.modelling.fit import Estimates, Fit
from epilatent.modelling.style import (
    COLOURS,
    GREY,
    Plot,
    density,
    forest_height,
    legend_below,
    panels,
    wrapped_panels,
)
from epilatent.modelling.view import MOST_SHOWN, View
from epilatent.modelling.words import capital
from epilatent.reporting.grid_figures import across_grid
from epilatent.results.tabulate import worst_first
from epilatent.text import labelled

_MOST_PRIORS = 15
_MOST_TRACES = 3
_MOST_STATISTICS = 30


def all_figures(view: View) -> Iterator[tuple[str, Plot]]:
    """Each figure with its section of the report. The first is the main figure."""
    own = import_module(f"epilatent.models.{view.plan.settings.model}.report.figures")
    for plot in own.figures(view):
        yield "results", plot
    is_line = len(view.plan) > 2 and all(axis.is_numeric for axis in view.plan.axes)
    if (len(view.plan) > MOST_SHOWN or is_line) and view.outcomes[0].headline:
        yield "results", across_grid(view)
    if view.fit.problem.priors.free.any():
        yield "priors", priors_and_posteriors(view)
    if len(view.tables.get("fit_checks", ())):
        yield "checks", fit_checks(view)
    sampled = [o for o in worst_first(view.outcomes) if len(_varying(o.record.summary))]
    for place, outcome in enumerate(sampled[: 1 + (len(view.plan) > MOST_SHOWN)]):
        yield "diagnostics", chains(view, outcome, place)


def _heading(view: View, fit: Fit[Any, Any], name: str, width: int) -> str:
    words = labelled(fit.words(name), view.labels)
    return fill(capital(words[4:]) if words.startswith("the ") else words, width, max_lines=4)


def priors_and_posteriors(view: View) -> Plot:
    fit, headline = view.fit, view.outcomes[0].headline
    free = [scalar for scalar in fit.problem.priors.scalars if not scalar.distribution.is_fixed]
    shown = sorted(free, key=lambda scalar: scalar.name not in headline)[:_MOST_PRIORS]
    figure, axes = wrapped_panels(len(shown), height=1.25)
    for ax, scalar in zip(axes, shown, strict=True):
        draws, prior = fit.scalars[scalar.sampled], scalar.distribution
        grid, height = density(draws)
        # As much of the prior as can be shown without squeezing the posterior into a line.
        reach = 2 * np.ptp(draws) + 1e-9
        low, high = np.clip(prior.quantile([0.001, 0.999]), grid[0] - reach, grid[-1] + reach)
        x = np.linspace(min(low, grid[0]), max(high, grid[-1]), 200)
        ax.fill_between(grid, height, color=COLOURS[0], alpha=0.55, linewidth=0, label="Posterior")
        on_prior = np.exp(prior.log_density(x))
        ax.plot(x, np.minimum(on_prior, 3 * height.max()), "--", color="0.2", label="Prior")
        ax.set(yticks=[], ylim=(0, None))
        ax.set_xlabel(_heading(view, fit, scalar.sampled, 38), fontsize="small")
        ax.xaxis.set_major_locator(MaxNLocator(3))
        ax.ticklabel_format(axis="x", useOffset=False)
    figure.supylabel("Density", fontsize="medium")
    legend_below(figure, axes[0])
    caption = (
        "Priors (dashed) and posteriors (shaded). Where the two are alike, the data have added "
        "little to the prior."
        + f" {len(shown)} of the {len(free)} parameters are shown."
        * (len(shown) < len(free))
    )
    return Plot("priors_posteriors", caption + view.which, figure)


def _varying(summary: pd.DataFrame) -> pd.DataFrame:
    return summary[(summary["sd"] > 0) & (summary["sd"] < np.inf)]


def chains(view: View, outcome: Estimates, place: int) -> Plot:
    fit, fits = view.fit_of(outcome), len(view.outcomes)
    summary = _varying(fit.summary)
    names = summary[["ess_bulk", "ess_tail"]].min(axis=1).nsmallest(_MOST_TRACES).index
    figure, axes = panels(len(names), 4, 0.6 + 1.45 * len(names), width=8.6)
    for row, name in zip(axes, names, strict=True):
        _chain_panels(row, fit.scalars[name].reshape(fit.record.tuning.chains, -1))
        row[0].set_ylabel(_heading(view, fit, name, 22), fontsize="small")
    titles = {"Density": "Value", "Running mean": "Draw", "Trace": "Draw", "Rank": "Rank (share)"}
    for top, bottom, (title, label) in zip(axes[0], axes[-1], titles.items(), strict=True):
        top.set_title(title)
        bottom.set_xlabel(label)
    which = ", ".join(filter(None, [view.words.cell(outcome.labels), f"on {fit.record.engine}"]))
    rank = f"the {'second ' * place}worst of the {fits:,} fits" if fits > 1 else "the fit"
    caption = (
        f"The quantities that mixed worst in {rank} ({which}), with a colour for each chain. "
        "Chains that have converged overlap, settle on one mean, and have flat ranks."
    )
    return Plot("chains" + "_2" * place, caption, figure)


def _chain_panels(axes: list[Axes], draws: Array) -> None:
    ranks = array_stats.compute_ranks(draws.ravel(), relative=True).reshape(draws.shape)
    number = np.arange(1, draws.shape[1] + 1)
    some = slice(None, None, max(1, len(number) // 300))
    for chain, (values, rank) in enumerate(zip(draws, ranks, strict=True)):
        line: dict[str, Any] = {"color": COLOURS[chain % len(COLOURS)], "linewidth": 0.8}
        axes[0].plot(*density(values), **line)
        axes[1].plot(number[some][1:], (values.cumsum() / number)[some][1:], **line)
        axes[2].plot(number[some], values[some], color=line["color"], alpha=0.6, linewidth=0.4)
        axes[3].stairs(*np.histogram(rank, 10, (0, 1), density=True), baseline=None, **line)
    axes[0].set_yticks([])
    axes[3].axhline(1, color=GREY, linestyle=":")
    axes[3].set(ylim=(0, max(2, axes[3].get_ylim()[1])), yticks=[], xticks=[0, 0.5, 1])
    for axis in (axes[0].xaxis, axes[1].xaxis, axes[2].xaxis, axes[1].yaxis, axes[2].yaxis):
        axis.set_major_locator(MaxNLocator(3))


def fit_checks(view: View) -> Plot:
    table = view.tables["fit_checks"]
    rows = table.sort_values(["flagged", "p_value"], ascending=[False, True], kind="stable")
    rows = rows.head(_MOST_STATISTICS).sort_index()
    # In half-widths of its own interval, so that statistics of any size share one axis.
    unit = ((rows["upper"] - rows["lower"]) / 2).where(lambda width: width > 0, 1)
    scaled = rows[["lower", "upper", "observed"]].sub(rows["expected"], axis=0).div(unit, axis=0)
    figure, axes = panels(height=0.9 + forest_height(len(rows)) * 0.55)
    ax, heights = axes[0, 0], np.arange(len(rows))
    ax.hlines(
        heights, scaled["lower"], scaled["upper"], "0.8", linewidth=5, label="Simulated (95%)"
    )
    for flagged, marker, label in ((False, "o", "Observed"), (True, "X", "Observed, flagged")):
        if (these := (rows["flagged"] == flagged).to_numpy()).any():
            colour = COLOURS[3 * flagged]
            ax.plot(scaled["observed"][these], heights[these], marker, color=colour, label=label)
    ax.set_yticks(heights, [text[:60] for text in rows["statistic"]], fontsize="small")
    ax.set(ylim=(len(rows) - 0.5, -0.5), xlabel="Difference from expected, in half-intervals")
    legend_below(figure, ax)
    caption = "The data against data simulated from the fitted model." + (
        f" The {len(rows)} most unusual of {len(table):,} statistics." * (len(rows) < len(table))
    )
    return Plot("fit_checks", caption + view.which, figure)
