"""Effects, attack rates, transmission by day, the serial interval and household timelines."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from epilatent.arrays import Array, median_and_interval
from epilatent.modelling.ratio_figure import ratio_figure
from epilatent.modelling.style import (
    COLOURS,
    GREY,
    Plot,
    forest,
    forest_height,
    legend_below,
    panels,
    wrapped_panels,
)
from epilatent.modelling.view import View
from epilatent.models.household_transmission.data.study import Study
from epilatent.models.household_transmission.derived import typical_suffix
from epilatent.models.household_transmission.report.wording import reference_pair
from epilatent.text import first_of

_MOST_ROWS = 40
_MOST_TIMELINES = 6
_EARLIEST_DAY = -7
_LEAST_LIKELY_ARROW = 0.1
_INDEX, _CONTACT, _COMMUNITY = COLOURS[3], COLOURS[0], COLOURS[2]


def figures(view: View) -> Iterator[Plot]:
    regressions = view.fit.problem.study.profiles.regressions
    yield from ratio_figure(view, "effects", "Hazard ratio", regressions)
    yield _transmission_by_day(view)
    yield _attack_rates(view)
    yield _serial_interval(view)
    yield _timelines(view)


def _attack_rates(view: View) -> Plot:
    table = view.tables["attack_rates"]
    shown = table.head(_MOST_ROWS).set_index("stratum").rename(columns={"rate": "median"})
    labels = {
        name: f"{name}  ({infected:,}/{contacts:,})"
        for name, contacts, infected in shown[["contacts", "infected"]].itertuples()
    }
    figure, axes = panels(height=forest_height(len(shown)) * 0.85)
    ax = axes[0, 0]
    forest(ax, {"": shown}, labels, reference=shown["median"].iloc[0])
    ax.set_xlim(left=0)
    ax.set_xlabel("Contacts infected during follow-up")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    caption = (
        "Observed secondary attack rates, with 95% Wilson intervals. They count infections from "
        "every source. The dotted line is the overall rate."
    )
    caption += first_of(len(shown), len(table), "rows")
    return Plot("attack_rates", caption + view.which, figure)


def _days_that_matter(view: View) -> pd.DataFrame:
    table = view.tables["transmission_by_day"]
    visible = table["weight_upper"] >= 0.002 * table["weight_upper"].max()
    return table[table["day"] <= table.loc[visible, "day"].max() + 1]


def _by_day(ax: Axes, table: pd.DataFrame, name: str, label: str) -> None:
    ends = table[f"{name}_lower"], table[f"{name}_upper"]
    ax.vlines(table["day"], *ends, color=_CONTACT, linewidth=1.5)
    ax.plot(table["day"], table[name], "o-", color=_CONTACT, ms=4, linewidth=0.7, label=label)
    ax.xaxis.set_major_locator(MaxNLocator(15, integer=True))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(axis="y", color="0.92")
    ax.set_axisbelow(True)


def _transmission_by_day(view: View) -> Plot:
    figure, axes = panels()
    ax = axes[0, 0]
    _by_day(ax, _days_that_matter(view), "probability", "From one case in the household")
    daily = view.fit.values["p_community_daily" + typical_suffix(view.fit.problem.study)]
    median, lower, upper = median_and_interval(daily)
    ax.axhspan(lower, upper, color=_COMMUNITY, alpha=0.25, linewidth=0)
    ax.axhline(median, color=_COMMUNITY, linestyle="--", label="From the community")
    ax.set(xlabel="Days since the case's onset", ylabel="Contact's risk of onset that day")
    ax.set_ylim(bottom=0)
    legend_below(figure, ax)
    pair = reference_pair(view.fit.problem)
    caption = (
        f"The daily risk to a contact who is still susceptible{f', {pair}' * bool(pair)}: "
        "posterior medians and 95% credible intervals."
    )
    return Plot("transmission_by_day", caption + view.which, figure)


def _serial_interval(view: View) -> Plot:
    study, options = view.fit.problem.study, view.fit.problem.settings.options
    figure, axes = panels()
    ax = axes[0, 0]
    onsets = study.onset[study.secondary & ~study.lacks_onset]
    days, counts = np.unique(onsets, return_counts=True)
    ax.bar(days, counts / len(onsets), color="0.85", label="Observed days since the index case")
    kind = "Estimated" if options.estimates_interval else "Assumed"
    _by_day(ax, _days_that_matter(view), "weight", f"{kind} serial interval")
    ax.set(xlabel="Days between onsets", ylabel="Share of infections")
    legend_below(figure, ax)
    caption = (
        f"The {kind.lower()} serial interval"
        + " (posterior medians and 95% credible intervals)" * options.estimates_interval
        + ", over the observed onsets of contacts. Those run later, because they include "
        "infections by other contacts and from the community."
    )
    return Plot("serial_interval", caption + view.which, figure)


def _timelines(view: View) -> Plot:
    study, sources = view.fit.problem.study, view.tables["sources"]
    ranked = np.argsort(-study.count(study.secondary), kind="stable")[:_MOST_TIMELINES]
    figure, axes = wrapped_panels(len(ranked), height=max(1.9, 0.2 * study.rows[ranked].max()))
    likely = sources[sources["probability"] >= _LEAST_LIKELY_ARROW]
    for ax, household in zip(axes, ranked, strict=True):
        people = study.people_of(np.array([household]))
        people = people[np.argsort(np.where(people == people[0], -np.inf, study.onset[people]))]
        _timeline(ax, study, people, likely[likely["household"] == study.ids[household]])
        ax.set_title(f"Household {study.ids[household]}"[:36], loc="left")
    for ax in axes[-3:]:
        ax.set_xlabel("Days since index onset")
    for ax in axes[::3]:
        ax.set_ylabel("Member")
    keys = {
        "Index or co-primary case": {"marker": "D", "color": _INDEX, "linestyle": ""},
        "Onset": {"marker": "o", "color": _CONTACT, "linestyle": ""},
        "Onset, probably from the community": {"marker": "s", "color": _COMMUNITY, "ls": ""},
        "Infected, onset missing": {"color": _CONTACT, "linestyle": ":", "linewidth": 2},
        "At risk": {"color": "0.85", "linewidth": 3},
    }
    handles = [Line2D([], [], label=label, **style) for label, style in keys.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=3)
    caption = (
        f"The households with the most infected contacts ({len(ranked)} of {len(study):,}). An "
        "arrow comes from each member who is the source with a probability of at least "
        f"{_LEAST_LIKELY_ARROW:.0%}; darker is likelier. Onsets before day {_EARLIEST_DAY} are "
        "drawn on that day."
    )
    return Plot("household_timelines", caption + view.which, figure)


def _timeline(ax: Axes, study: Study, people: Array, sources: pd.DataFrame) -> None:
    members, end = list(study.member[people]), study.end[people]
    onset = np.clip(study.onset[people], _EARLIEST_DAY, end.max())
    heights, lacking = np.arange(len(people)), study.lacks_onset[people]
    outside = sources[(sources["source"] == "community") & (sources["probability"] > 0.5)]
    from_community = np.isin(members, outside["member"])

    ax.hlines(heights, 0, np.fmin(onset, end).clip(0), color="0.85", linewidth=3, zorder=0)
    ax.hlines(heights[lacking], 1, end[lacking], color=_CONTACT, linestyle=":", linewidth=2)
    for who, marker, colour in [
        (~study.at_risk[people], "D", _INDEX),
        (study.secondary[people] & ~from_community, "o", _CONTACT),
        (from_community, "s", _COMMUNITY),
    ]:
        ax.plot(onset[who], heights[who], marker, color=colour, markersize=5, zorder=3)
    arrows = sources.loc[
        sources["source"] != "community", ["source_member", "member", "probability"]
    ]
    for source, contact, probability in arrows.itertuples(index=False):
        tail, head = members.index(source), members.index(contact)
        if not np.isnan(onset[[tail, head]]).any():
            style = {"arrowstyle": "->", "color": "black", "alpha": probability, "shrinkB": 3}
            ax.annotate("", (onset[head], head), (onset[tail], tail), arrowprops=style)
    ax.set_yticks(heights, [member[:12] for member in members])
    ax.set_ylim(len(people) - 0.5, -0.5)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    ax.tick_params(axis="y", length=0, colors=GREY)
