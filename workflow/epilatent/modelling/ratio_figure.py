"""The figure of a regression's odds ratios or hazard ratios."""

from collections.abc import Iterator, Mapping
from textwrap import fill

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from epilatent.modelling.regression import Regression
from epilatent.modelling.style import Plot, forest, forest_height, legend_below, panels
from epilatent.modelling.view import View
from epilatent.text import estimate, first_of, labelled

_MOST_ROWS = 40


def ratio_figure(
    view: View, name: str, title: str, regressions: Mapping[str, Regression]
) -> Iterator[Plot]:
    """The figure, if any coefficient was estimated. `regressions` go by their coefficients."""

    def ratios(summary: pd.DataFrame) -> pd.DataFrame:
        return pd.concat(
            one.shown(summary, key).add_prefix(f"{key.capitalize()}: " * (len(regressions) > 1), 0)
            for key, one in regressions.items()
        )

    groups = {cell: ratios(summary) for cell, summary in view.summaries.items()}
    terms = list(dict.fromkeys(term for table in groups.values() for term in table.index))
    if not terms:
        return
    labels = {one: fill(labelled(one, view.labels), 42, max_lines=2) for one in terms[:_MOST_ROWS]}
    figure, axes = panels(height=forest_height(len(labels), len(groups)))
    ax = axes[0, 0]
    forest(ax, groups, labels, reference=1)
    _log_scale(ax)
    ax.set_xlabel(title)
    legend_below(figure, ax)
    if len(groups) == 1:
        (table,) = groups.values()
        figures = ax.secondary_yaxis("right")
        figures.set_yticks(range(len(labels)), [estimate(*table.loc[term]) for term in labels])
        figures.tick_params(length=0)
        figures.spines["right"].set_visible(False)
    caption = (
        f"{title}, for one unit of a number unless stated, or for a level against its reference: "
        "posterior medians and 95% credible intervals, on a log scale."
    )
    yield Plot(name, caption + first_of(len(labels), len(terms), "terms"), figure)


def _log_scale(ax: Axes) -> None:
    """A log x axis with plain numbers, since formulas are off. Call it after drawing."""
    ax.set_xscale("log")
    ticks = ax.xaxis
    low, high = ticks.get_view_interval()
    steps: tuple[int, ...] = (1, 2, 5) if high / low < 300 else (1,)
    even = MaxNLocator(7, steps=[1, 2, 2.5, 5, 10])  # steps that land on 1
    ticks.set_major_locator(even if high / low < 5 else LogLocator(subs=steps))
    ticks.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ticks.set_minor_formatter(NullFormatter())
