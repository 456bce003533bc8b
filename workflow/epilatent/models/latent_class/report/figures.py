"""A forest plot of accuracy and prevalence, and the cross-tabulation against the model."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from epilatent.modelling.ratio_figure import ratio_figure
from epilatent.modelling.style import COLOURS, Plot, forest, forest_height, legend_below, panels
from epilatent.modelling.view import View
from epilatent.modelling.words import term
from epilatent.models.latent_class.subjects import Versions
from epilatent.text import first_of

_MOST_POPULATIONS = 30
_MOST_PATTERNS = 32
_LONGEST_LABEL = 60


def figures(view: View) -> Iterator[Plot]:
    yield _accuracy(view)
    if profiles := view.fit.problem.study.profiles:
        yield from _by_level(view)
        yield from ratio_figure(
            view, "odds_ratios", "Odds ratio of infection", {"coefficient": profiles.regression}
        )
    yield _patterns(view)


def _by_level(view: View) -> Iterator[Plot]:
    sources = {"Sample": "prevalence_by_level", "Population": "prevalence_poststratified"}
    tables = {title: view.tables[name] for title, name in sources.items() if name in view.tables}
    groups = {
        title: one.set_index(one["column"] + "=" + one["level"]) for title, one in tables.items()
    }
    every = list(dict.fromkeys(name for one in groups.values() for name in one.index))
    if labels := {
        name: "All" if name == "all=all" else term(name) for name in every[:_MOST_POPULATIONS]
    }:
        figure, axes = panels(height=forest_height(len(labels), len(groups)))
        forest(axes[0, 0], groups, labels)
        axes[0, 0].set(xlabel="Prevalence", xlim=(0, None))
        legend_below(figure, axes[0, 0])
        caption = "Prevalence corrected for the tests' errors: medians and 95% credible intervals."
        yield Plot(
            "prevalence", caption + first_of(len(labels), len(every), "levels") + view.which, figure
        )


def _accuracy(view: View) -> Plot:
    problem = view.fit.problem
    study, summaries = problem.study, view.summaries
    populations = study.populations[:_MOST_POPULATIONS]
    rows = {
        name.capitalize(): {f"{name}[{test}]": term(test) for test in study.tests}
        for name in ("sensitivity", "specificity")
    }
    rows["Prevalence"] = (
        {f"prevalence[{name}]": term(view.fit.group("population", name)) for name in populations}
        if study.is_stratified
        else {"prevalence": "all subjects"}
    )
    if study.profiles and study.profiles.census:
        rows["Prevalence"]["prevalence_poststratified"] = "the population"
    estimated = {name for summary in summaries.values() for name in summary.index}
    fixed = {s.name: s.distribution.a for s in problem.priors.scalars if s.name not in estimated}
    heights = [len(labels) for labels in rows.values()]
    figure, axes = panels(3, 1, forest_height(sum(heights), len(summaries)) + 0.9)
    axes[0, 0].get_gridspec().set_height_ratios(heights)
    for ax, (title, labels) in zip(axes.flat, rows.items(), strict=True):
        forest(ax, summaries, labels)
        for height, name in enumerate(labels):
            if name in fixed:
                ax.plot(fixed[name], height, "x", color="0.2", clip_on=False)
        ax.set_title(title, loc="left", fontweight="bold")
    ends = np.clip([ax.get_xlim() for ax in axes.flat], 0, 1)
    for ax in axes[:2, 0]:
        ax.set_xlim(ends[:2].min(), ends[:2].max())
    axes[2, 0].set_xlim(0, ends[2, 1])
    axes[-1, 0].set_xlabel("Probability")
    legend_below(figure, axes[0, 0])
    caption = "Posterior medians and 95% credible intervals. Prevalence has its own scale."
    if any(name in fixed for labels in rows.values() for name in labels):
        caption += f" A cross is a fixed value.{view.which}"
    caption += first_of(len(populations), len(study.populations), "populations")
    return Plot("accuracy", caption, figure)


def _labels(table: pd.DataFrame, versions: Versions) -> tuple[pd.Series, str]:
    """Each pattern's label, and the caption's key to it if it had to be cut to its signs."""
    labels, key, tests = table["pattern"], "", versions.tests
    if labels.str.len().max() > _LONGEST_LABEL and not versions.varies:
        signs = np.cumsum([len(test) + 2 for test in tests]) - 2
        labels = labels.map(lambda pattern: "".join(pattern[at] for at in signs))
        key = f" Results are in the order {', '.join(tests)}."
    if "population" in table:
        labels = table["population"] + ": " + labels
    return labels, key


def _patterns(view: View) -> Plot:
    every = view.tables["patterns"]
    table = every.nlargest(_MOST_PATTERNS, "observed").sort_index()
    labels, key = _labels(table, view.fit.problem.study.versions)
    heights = np.arange(len(table))
    figure, axes = panels(1, 1, 1.2 + 0.2 * len(table))
    ax = axes[0, 0]
    ax.hlines(heights, table["lower"], table["upper"], color=COLOURS[0], linewidth=1.5)
    ax.plot(table["expected"], heights, "|", color=COLOURS[0], ms=7, mew=1.5, label="Expected")
    ax.plot(table["observed"], heights, "o", color="0.1", ms=3.5, label="Observed", clip_on=False)
    ax.set_yticks(heights, labels)
    ax.set_ylim(len(table) - 0.5, -0.5)
    ax.set_xlabel("Subjects")
    ax.set_xlim(left=0)
    if (most := table["observed"].max()) > 50 * max(table["observed"].min(), 1):
        # Unlike a log scale, this has room for an empty pattern.
        ax.set_xscale("function", functions=(lambda x: np.sqrt(np.maximum(x, 0)), np.square))
        steps = [step * 10**power for power in range(10) for step in (1, 3)]
        ticks = [0, *(tick for tick in steps if most / 300 < tick <= ax.get_xlim()[1])]
        ax.set_xticks(ticks, [f"{tick:,}" for tick in ticks])
        ax.set_xlabel("Subjects (square-root scale)")
    ax.grid(color="0.92")
    legend_below(figure, ax)
    caption = (
        "Subjects with each pattern of results, against the number that the model expects, with "
        "the range of 95% of the counts that it predicts." + key
    )
    if len(table) < len(every):
        caption += f" The {len(table)} commonest of {len(every):,} patterns are shown."
    return Plot("patterns", caption + view.which, figure)
