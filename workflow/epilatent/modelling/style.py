"""The look of every figure, and the drawing that several models share."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import seaborn as sns
from arviz_stats.base import array_stats
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axes._base import _AxesBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator

from epilatent.arrays import Array
from epilatent.config.analysis import Figures
from epilatent.text import labelled, relabelled

COLOURS = sns.color_palette("colorblind")
GREY = "0.55"
WIDTH = 7.2
"""Inches: the text width of a journal page."""

_SAVING: dict[str, dict[str, Any]] = {
    "png": {"pil_kwargs": {"compress_level": 3}},
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
    "tiff": {"pil_kwargs": {"compression": "tiff_lzw"}},
}
sns.set_theme(context="paper", style="ticks", palette=COLOURS)
mpl.rcParams.update(
    {
        "font.family": ["DejaVu Sans"],
        "svg.hashsalt": "epilatent",
        "text.parse_math": False,  # a $ in a user's label is a dollar sign
        "axes.spines.top": False,
        "axes.spines.right": False,
        "figure.constrained_layout.wspace": 0.05,  # or the end ticks of two panels touch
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
    FigureCanvasAgg(figure)  # so that one renderer measures all its text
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


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


def _fonts_for(text: str) -> tuple[list[str], str]:
    """Fonts of this system that together have these characters, and those that none has."""
    lacking = {ord(one) for one in text if one.isprintable()} - _characters(
        font_manager.findfont("DejaVu Sans")
    )
    fonts = ["DejaVu Sans"]
    for font in (
        sorted(font_manager.fontManager.ttflist, key=lambda one: ("Sans" not in one.name, one.name))
        if lacking
        else ()
    ):
        if not re.search("Emoji|Last Resort", font.name) and (
            found := lacking & _characters(font.fname)
        ):
            fonts, lacking = [*fonts, font.name], lacking - found
    return fonts, "".join(map(chr, sorted(lacking)))


def _relabel(figure: Figure, labels: Mapping[str, str]) -> str:
    """Show each name under its label, in a font that has it. Gives the characters that none has."""
    ticks: list[str] = []
    for ax in figure.findobj(_AxesBase):
        for axis in (ax.xaxis, ax.yaxis):
            if isinstance(axis.get_major_locator(), FixedLocator):
                written = axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
                texts = [relabelled(text, labels) for text in written]
                axis.set_ticks(axis.get_majorticklocs(), texts)
                ticks += texts
    texts_drawn = figure.findobj(Text)
    for one in texts_drawn:
        one.set_text(labels.get(text := one.get_text()) or labelled(text, labels))
    fonts, lacking = _fonts_for("".join([*ticks, *(one.get_text() for one in texts_drawn)]))
    for one in texts_drawn if len(fonts) > 1 else ():
        one.set_fontfamily(fonts)
    return lacking


def save(figure: Figure, stem: Path, wanted: Figures, labels: Mapping[str, str]) -> str:
    """With the same bytes every time. Gives the characters that no font here could draw."""
    lacking = _relabel(figure, labels)
    if wanted.width_mm:
        figure.set_figwidth(wanted.width_mm / 25.4)
    figure.set_dpi(wanted.dpi)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        if engine := figure.get_layout_engine():
            engine.execute(figure)  # once for all formats
        figure.set_layout_engine(None)  # with "none", each format is drawn twice
        for kind in dict.fromkeys(["png", *wanted.formats]):
            figure.savefig(f"{stem}.{kind}", dpi=wanted.dpi, **_SAVING[kind])
    return lacking
