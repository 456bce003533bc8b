"""The look of every figure, and the drawing that several models share."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pandas as pd
import seaborn as sns
from arviz_stats.base import array_stats
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epilatent.arrays import Array

COLOURS = sns.color_palette("colorblind")
GREY = "0.55"
WIDTH = 7.2
"""Inches: the text width of a journal page."""

_OTHER_SCRIPTS = ("Noto Sans CJK SC", "Noto Sans CJK JP", "Arial Unicode MS", "PingFang SC")
_INSTALLED = set(font_manager.get_font_names())
sns.set_theme(context="paper", style="ticks", palette=COLOURS)
mpl.rcParams.update(
    {
        "font.family": ["DejaVu Sans", *(font for font in _OTHER_SCRIPTS if font in _INSTALLED)],
        "text.parse_math": False,  # a $ in a user's label is a dollar sign
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    }
)


@dataclass(frozen=True)
class Plot:
    """A finished figure. A model's first is the main figure of its report."""

    name: str
    caption: str
    figure: Figure


def panels(
    rows: int = 1, columns: int = 1, height: float = 3.0, width: float = WIDTH, **shared: bool | str
) -> tuple[Figure, Array]:
    """A figure and its axes, always as a 2-D array. `shared` is `sharex` and `sharey`."""
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)  # type: ignore[call-overload]


def wrapped_panels(count: int, columns: int = 3, height: float = 1.7) -> tuple[Figure, list[Axes]]:
    """So many panels, row by row. `height` is that of one row."""
    columns = max(1, min(count, columns))
    rows = max(1, -(-count // columns))
    figure, axes = panels(rows, columns, height * rows + 0.4)
    for spare in axes.flat[count:]:
        spare.remove()
    return figure, list(axes.flat[:count])


def forest(
    ax: Axes,
    groups: Mapping[str, pd.DataFrame],
    labels: Mapping[str, str],
    reference: float | None = None,
) -> None:
    """Medians with 95% intervals: a row for each key of `labels`, a colour for each group.

    A group is a summary: indexed by name, with `median`, `lower` and `upper`.
    """
    for order, (title, summary) in enumerate(groups.items()):
        rows = summary.reindex(list(labels))
        heights = np.arange(len(labels)) + (order - (len(groups) - 1) / 2) * 0.7 / len(groups)
        colour, marker = COLOURS[order % len(COLOURS)], "osD^vP"[order % 6]
        ax.hlines(heights, rows["lower"], rows["upper"], color=colour, linewidth=1.5)
        ax.plot(rows["median"], heights, marker, color=colour, markersize=4, label=title)
    if reference is not None:
        ax.axvline(reference, color=GREY, linestyle=":", zorder=1)
    ax.set_yticks(range(len(labels)), list(labels.values()))
    ax.set_ylim(max(len(labels), 1) - 0.5, -0.5)
    ax.grid(axis="x", color="0.92")


def forest_height(rows: int, groups: int = 1) -> float:
    return min(14.0, 1.0 + 0.3 * (groups > 1) + rows * (0.2 + 0.1 * groups))


def legend_below(figure: Figure, ax: Axes, title: str | None = None, columns: int = 3) -> None:
    """One legend for the whole figure, from one panel, if it has more than one entry."""
    handles, labels = ax.get_legend_handles_labels()
    if len(labels) > 1:
        fits = max(1, 95 // (max(map(len, labels)) + 8))
        figure.legend(
            handles, labels, title=title, loc="outside lower center", ncols=min(columns, fits)
        )


def density(draws: Array) -> tuple[Array, Array]:
    """ArviZ's kernel density estimate; a spike for draws that do not vary."""
    if np.ptp(draws) < 1e-12:
        return np.full(2, draws[0]), np.array([0.0, 1.0])
    grid, height, _ = array_stats.kde(draws, bw="silverman", grid_len=128)
    return grid, height


def save(figure: Figure, stem: Path) -> None:
    """As PNG and PDF, with the same bytes every time."""
    figure.savefig(f"{stem}.png", dpi=200)
    figure.set_layout_engine("none")  # laying it out again would double the time
    figure.savefig(f"{stem}.pdf", dpi=300, metadata={"CreationDate": None})
