"""The symptomatic and infected shares by site, and across a grid of test accuracy."""

from collections.abc import Iterator

import pandas as pd
import seaborn as sns

from epilatent.arrays import evenly
from epilatent.modelling.style import Plot, forest, forest_height, legend_below, panels
from epilatent.modelling.view import View
from epilatent.text import first_of

_SHARES = {
    "p_symptomatic": "Share of infections\nwith symptoms",
    "p_infected": "Share of people\ninfected",
}
_ACCURACY = ("priors.sensitivity", "priors.specificity")
_MOST_PANELS = 5
_MOST_LINES = 10
_MOST_ROWS = 40


def figures(view: View) -> Iterator[Plot]:
    axes = view.plan.axes
    if {axis.key for axis in axes} == set(_ACCURACY) and all(
        axis.is_numeric and all(isinstance(value, int | float) for value in axis.values)
        for axis in axes
    ):
        yield _across_accuracy(view)
    yield _by_site(view)


def _by_site(view: View) -> Plot:
    sites = view.fit.problem.study.sites
    shown = sites[:_MOST_ROWS]
    figure, axes = panels(1, 2, forest_height(len(shown), len(view.summaries)), sharey=True)
    for ax, (name, label) in zip(axes.flat, _SHARES.items(), strict=True):
        forest(ax, view.summaries, {f"{name}[{site}]": site for site in shown})
        ax.set(xlabel=label.replace("\n", " "), xlim=(0, 1))
    legend_below(figure, axes[0, 0])
    caption = "Posterior medians and 95% credible intervals at each site."
    return Plot("shares_by_site", caption + first_of(len(shown), len(sites), "sites"), figure)


def _across_accuracy(view: View) -> Plot:
    every_site = view.fit.problem.study.sites
    sites = every_site[:_MOST_PANELS]
    summary = pd.concat(
        {
            tuple(float(outcome.labels[key]) for key in _ACCURACY): outcome.record.summary
            for outcome in view.by_cell
        },
        names=["sensitivity", "specificity"],
    ).sort_index()
    levels = summary.index.unique("sensitivity")
    levels = levels[evenly(len(levels), _MOST_LINES)]
    colours = sns.color_palette("viridis", len(levels))
    figure, axes = panels(2, len(sites), 5.2, sharex=True, sharey=True)
    for row, (name, label) in zip(axes, _SHARES.items(), strict=True):
        row[0].set(ylabel=label, ylim=(0, 1.02))
        for ax, site in zip(row, sites, strict=True):
            ax.grid(axis="y", color="0.92")
            cells = summary[summary.index.get_level_values("parameter") == f"{name}[{site}]"]
            for level, colour in zip(levels, colours, strict=True):
                line = cells[cells.index.get_level_values("sensitivity") == level]
                x = line.index.get_level_values("specificity")
                ax.fill_between(x, line["lower"], line["upper"], color=colour, alpha=0.07, lw=0)
                marker = "o" if len(x) <= 12 else ""
                ax.plot(x, line["median"], color=colour, marker=marker, ms=2.5, label=f"{level:g}")
    for top, bottom, site in zip(axes[0], axes[1], sites, strict=True):
        top.set_title(site)
        bottom.set_xlabel("Specificity")
    legend_below(figure, axes[0, 0], "Sensitivity", columns=_MOST_LINES)
    caption = (
        "Posterior medians (lines) and 95% credible intervals (bands) against the specificity "
        "assumed, with a line for each sensitivity assumed."
    )
    return Plot("accuracy_grid", caption + first_of(len(sites), len(every_site), "sites"), figure)
