"""Final sizes against the model, attack rates by size, and the ratios."""

from collections.abc import Iterator

from matplotlib.ticker import MaxNLocator, PercentFormatter

from epilatent.modelling.ratio_figure import ratio_figure
from epilatent.modelling.style import (
    COLOURS,
    Plot,
    forest,
    forest_height,
    legend_below,
    panels,
    wrapped_panels,
)
from epilatent.modelling.view import View
from epilatent.text import counted, first_of

_MOST_PANELS = 12


def figures(view: View) -> Iterator[Plot]:
    yield _final_sizes(view)
    if names := view.fit.names("secondary_attack_rate"):
        labels = {name: f"{name.partition('[')[2][:-1]} members" for name in names}
        figure, axes = panels(height=forest_height(len(labels), len(view.summaries)))
        forest(ax := axes[0, 0], view.summaries, labels)
        ax.set(xlabel="Secondary attack rate", xlim=(0, None))
        ax.xaxis.set_major_formatter(PercentFormatter(1, 0))
        legend_below(figure, ax)
        caption = (
            "The share of the other members whom one primary case infects, directly or through "
            "others: medians and 95% credible intervals."
        )
        yield Plot("secondary_attack_rates", caption, figure)
    yield from ratio_figure(view, "ratios", "Hazard ratio", view.fit.problem.study.regressions)


def _final_sizes(view: View) -> Plot:
    groups = list(view.tables["final_sizes"].groupby(["primaries", "size"]))
    largest = sorted(groups, key=lambda group: -group[1]["observed"].sum())[:_MOST_PANELS]
    figure, axes = wrapped_panels(len(largest), height=1.9)
    for ax, ((primaries, size), rows) in zip(
        axes, sorted(largest, key=lambda group: group[0]), strict=True
    ):
        ax.vlines(rows["cases"], rows["lower"], rows["upper"], color=COLOURS[0], linewidth=1.5)
        ax.plot(
            rows["cases"], rows["expected"], "_", color=COLOURS[0], ms=9, mew=1.5, label="Expected"
        )
        ax.plot(
            rows["cases"],
            rows["observed"],
            "o",
            color="0.1",
            ms=3.5,
            label="Observed",
            clip_on=False,
        )
        ax.set_title(
            f"{size} tested" + f", {counted(primaries, 'primary case')}" * bool(primaries),
            loc="left",
        )
        ax.set(xlabel="Positive members", xlim=(-0.5, size + 0.5), ylim=(0, None))
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(MaxNLocator(6, integer=True))
    figure.supylabel("Households", fontsize="medium")
    legend_below(figure, axes[0])
    caption = (
        "Households by their number of positive members, against the number that the model "
        "expects, with the range of 95% of the counts that it predicts."
    )
    return Plot(
        "final_sizes", caption + first_of(len(largest), len(groups), "sizes") + view.which, figure
    )
