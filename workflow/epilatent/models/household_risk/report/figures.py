"""The split between household and community, the odds ratios, and who was infected where."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from epilatent.modelling.ratio_figure import ratio_figure
from epilatent.modelling.style import (
    COLOURS,
    Plot,
    forest,
    forest_height,
    legend_below,
    panels,
)
from epilatent.modelling.view import View


def figures(view: View) -> Iterator[Plot]:
    yield _sources(view)
    regression = view.fit.problem.study.regression
    title = "Odds ratio of infection by the household"
    yield from ratio_figure(view, "odds_ratios", title, {"coefficient": regression})
    if len(view.tables["attribution"]):
        yield _attribution(view)


def _sources(view: View) -> Plot:
    # From the table and not the summary, which has no row for a community risk that is fixed.
    tables = {title: one.tables["sources"].set_index("source") for title, one in view.shown.items()}
    figure, axes = panels(1, 2, forest_height(2, len(tables)) + 0.2, sharey=True)
    titles = {"share": "Share of all infections", "risk": "Risk of infection for a contact"}
    for ax, (column, title) in zip(axes.flat, titles.items(), strict=True):
        ends = {column: "median", f"{column}_lower": "lower", f"{column}_upper": "upper"}
        groups = {name: table.rename(columns=ends) for name, table in tables.items()}
        forest(ax, groups, {"household": "Household", "community": "Community"})
        ax.set(xlabel=title, xlim=(0, 1 if column == "share" else None))
        ax.xaxis.set_major_formatter(lambda value, _: f"{100 * value:.3g}%")
    legend_below(figure, axes[0, 0])
    caption = (
        "The split between household and community: posterior medians and 95% credible intervals. "
        "An infection that both sources would have caused counts as the community's, so the two "
        "risks add up to the risk of infection."
    )
    return Plot("sources", caption, figure)


def _attribution(view: View) -> Plot:
    table: pd.DataFrame = view.tables["attribution"].sort_values("p_household", kind="stable")
    figure, axes = panels(height=2.8)
    ax, edges = axes[0, 0], np.arange(len(table) + 1)
    ax.stairs(
        table["upper"], edges, baseline=table["lower"], fill=True, color=COLOURS[0], alpha=0.2
    )
    ax.stairs(table["p_household"], edges, baseline=None, color=COLOURS[0], linewidth=1.5)
    ax.set(
        xlabel="Positive contacts, from least to most likely",
        ylabel="Probability that the\nhousehold infected them",
        xlim=(0, len(table)),
        ylim=(0, 1),
    )
    ax.grid(axis="y", color="0.92")
    caption = (
        "For each positive contact, the probability that the household infected them and that the "
        "community would not have: posterior mean (line) and 95% credible interval (band). "
        "It cannot pass one minus the community's risk."
    )
    return Plot("attribution", caption + view.which, figure)
