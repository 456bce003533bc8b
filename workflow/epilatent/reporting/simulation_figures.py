"""Figures of the planning and calibration targets."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import binom

from epilatent.modelling.style import COLOURS, GREY, legend_below, panels, wrapped_panels
from epilatent.simulation.calibration import BINS, RANKS

_MOST_PANELS = 36
_MOST_LINES = 8


def _series(table: pd.DataFrame, by: list[str], most: int) -> list[tuple[str, pd.DataFrame]]:
    groups = table.groupby([*by, "parameter"], sort=False)
    return [(", ".join(key), rows) for key, rows in groups][:most]


def rank_figure(ranks: pd.DataFrame, by: list[str]) -> Figure:
    series = _series(ranks, by, _MOST_PANELS)
    figure, axes = wrapped_panels(len(series), height=1.25)
    for ax, (title, rows) in zip(axes, series, strict=True):
        ax.axhspan(*binom.interval(0.99, len(rows), 1 / BINS), color="0.88")
        ax.stairs(*np.histogram(rows["rank"], BINS, (0, RANKS)), fill=True, alpha=0.7)
        ax.set_title(title, fontsize="x-small")
    figure.supxlabel("Rank of the true value among the draws", fontsize="medium")
    figure.supylabel("Replicates (grey: 99% range of a bar, if uniform)", fontsize="medium")
    return figure


def planning_figure(table: pd.DataFrame, by: list[str], unit: str) -> Figure:
    """The parameters that power is about, or else all of them."""
    powered = table.dropna(subset="power")
    measures = {
        "power": ("Power", 0.8),
        "interval_width": ("Mean interval width", None),
        "bias": ("Bias of the median", 0),
        "coverage": ("Coverage (95% intended)", 0.95),
    }
    if powered.empty:
        del measures["power"]
    figure, grid = panels(*((1, 3, 2.9) if powered.empty else (2, 2, 5.0)))
    series = _series(table if powered.empty else powered, by, _MOST_LINES)
    for ax, (measure, (label, target)) in zip(grid.flat, measures.items(), strict=True):
        for (title, rows), colour in zip(series, COLOURS, strict=False):
            rows = rows.sort_values("size")
            error = 1.96 * rows[f"{measure}_se"] if f"{measure}_se" in rows else None
            ax.errorbar(rows["size"], rows[measure], error, marker="o", color=colour, label=title)
        if target is not None:
            ax.axhline(target, color=GREY, linestyle=":")
        ax.set(xlabel=f"Number of {unit}", ylabel=label)
        if measure != "bias":
            ax.set_ylim(0, 1.03 if target else None)
    legend_below(figure, grid[0, 0])
    if len(series) == 1:
        figure.suptitle(series[0][0], fontsize="medium")
    return figure
