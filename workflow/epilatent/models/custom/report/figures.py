"""The monitored variables, each on a scale of its own."""

from collections.abc import Iterator

import numpy as np

from epilatent.modelling.style import Plot, forest, forest_height, legend_below, panels
from epilatent.modelling.view import View
from epilatent.text import first_of

_MOST_VARIABLES = 10
_MOST_ROWS = 12


def figures(view: View) -> Iterator[Plot]:
    summaries = {
        title: one.replace([np.inf, -np.inf], np.nan) for title, one in view.summaries.items()
    }
    every = list(
        dict.fromkeys(name for one in summaries.values() for name in one.index[one["sd"] > 0])
    )
    groups: dict[str, list[str]] = {}
    for name in every:
        groups.setdefault(name.partition("[")[0], []).append(name)
    if not (shown := [names[:_MOST_ROWS] for names in groups.values()][:_MOST_VARIABLES]):
        return
    rows = list(map(len, shown))
    figure, axes = panels(
        len(shown), 1, forest_height(sum(rows), len(summaries)) + 0.35 * len(shown)
    )
    axes[0, 0].get_gridspec().set_height_ratios(rows)
    for ax, names in zip(axes.flat, shown, strict=True):
        forest(ax, summaries, {name: view.words.quantity(name) for name in names})
    axes[-1, 0].set_xlabel("Posterior median and 95% credible interval")
    legend_below(figure, axes[0, 0])
    yield Plot(
        "estimates",
        "The monitored variables, each on its own scale."
        + first_of(sum(rows), len(every), "quantities"),
        figure,
    )
