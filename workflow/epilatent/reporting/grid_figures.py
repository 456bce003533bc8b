"""The headline estimates across a grid: a heat map over two axes, or else lines over one."""

from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from epilatent.arrays import Array, evenly
from epilatent.config.grid import Axis
from epilatent.modelling.style import COLOURS, Plot, wrapped_panels
from epilatent.modelling.view import MOST_SHOWN, View
from epilatent.modelling.words import capital
from epilatent.text import labelled

_MOST_TICKS = 7


def across_grid(view: View) -> Plot:
    cells, names = view.by_cell, view.outcomes[0].headline[:MOST_SHOWN]
    axes = sorted(
        (one for one in view.plan.axes if len(one.labels) > 1), key=lambda one: -len(one.labels)
    )
    places = np.array([[axis.labels.index(o.labels[axis.key]) for o in cells] for axis in axes])
    estimates = pd.concat([o.record.summary.reindex(names) for o in cells]).replace(
        [np.inf, -np.inf], np.nan
    )
    marks = {
        "x": np.array([not o.record.diagnostics.converged for o in cells]),
        "o": np.array([any(o.tables.get("fit_checks", {}).get("flagged", ())) for o in cells]),
    }
    is_map = len(axes) == 2 and len(axes[1].labels) > 2
    figure, panels = wrapped_panels(len(names), height=2.1)
    for ax, name in zip(panels, names, strict=True):
        rows = estimates.loc[name]
        x, y = _map(ax, axes, places, rows) if is_map else _lines(ax, axes, places, rows)
        size = min(6, 60 / len(axes[0].labels) + 1)
        for marker, marked in marks.items():
            ax.plot(x[marked], y[marked], marker, color=COLOURS[3], fillstyle="none", ms=size)
        ax.set_title(
            fill(labelled(view.words.heading(name), view.labels), 34),
            fontsize="small",
        )
    for label, axis in zip((figure.supxlabel, figure.supylabel), axes[: 1 + is_map], strict=False):
        label(capital(view.words.axis(axis.key).removeprefix("the ")), fontsize="medium")
    caption = (
        "The posterior median of every setting."
        if is_map
        else "The median and 95% credible interval of every setting."
    )
    caption += " A cross marks a fit that did not converge." * bool(marks["x"].any())
    caption += " A ring marks one that does not reproduce the data." * bool(marks["o"].any())
    return Plot("across_grid", caption, figure)


def _ticks(axis: Axis) -> tuple[Array, list[str]]:
    places = evenly(len(axis.labels), _MOST_TICKS if axis.is_numeric else 12)
    return places, [axis.labels[place][:20] for place in places]


def _map(ax: Axes, axes: list[Axis], places: Array, rows: pd.DataFrame) -> tuple[Array, Array]:
    medians = np.empty([len(axis.labels) for axis in axes])
    medians[tuple(places)] = rows["median"]
    ax.figure.colorbar(ax.imshow(medians.T, origin="lower", aspect="auto", cmap="viridis"), ax=ax)
    ax.set_xticks(*_ticks(axes[0]), rotation=90)
    ax.set_yticks(*_ticks(axes[1]))
    return places[0], places[1]


def _lines(ax: Axes, axes: list[Axis], places: Array, rows: pd.DataFrame) -> tuple[Array, Array]:
    axis, many = axes[0], len(rows) > 500
    x = np.array(axis.labels, dtype=float)[places[0]] if axis.is_numeric else places[0]
    ax.vlines(x, rows["lower"], rows["upper"], "0.8", linewidth=1, rasterized=many)
    line = "-" * (len(axes) == 1 and axis.is_numeric)
    order = np.argsort(x, kind="stable")
    ax.plot(x[order], rows["median"].iloc[order], f"o{line}", markersize=2.5, rasterized=many)
    if not axis.is_numeric:
        ax.set_xticks(*_ticks(axis), rotation=45, ha="right")
    return x, rows["median"].to_numpy()
