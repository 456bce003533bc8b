"""Prevalence by month, the herds' probabilities, their forecasts, and the screening of lags."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from epilatent.arrays import Array, evenly
from epilatent.modelling.ratio_figure import ratio_figure
from epilatent.modelling.style import (
    COLOURS,
    GREY,
    WIDTH,
    Plot,
    density,
    legend_below,
    panels,
    wrapped_panels,
)
from epilatent.modelling.view import View
from epilatent.models.herd_freedom.data.months import as_dates, month_text
from epilatent.models.herd_freedom.data.study import Programme
from epilatent.models.herd_freedom.derived import timelines

_FREE, _INFECTED = COLOURS[0], COLOURS[3]
_PROBABILITY = "Probability of infection"
_MOST_RANKED = 200
_MOST_FORECAST = 15
_MOST_SCANS = 6
_DEFAULT_HERDS = 4


def figures(view: View) -> Iterator[Plot]:
    yield _spread(view)
    yield _prevalence(view)
    yield _chosen_herds(view)
    if (view.tables["forecast"]["class"] == "free").any():
        yield _forecast(view)
    if exposure := view.fit.problem.study.exposure:
        title = "Odds ratio of new infection in a month"
        yield from ratio_figure(view, "risk_factors", title, {"coefficient": exposure.regression})
    if "lag_scan" in view.tables:
        yield _lag_scan(view)


def _month_axis(ax: Axes, start: int, months: int) -> None:
    """Name a few of the months, which are drawn at 0, 1, 2 and so on."""
    every = next(step for step in (1, 3, 6, 12, 24, 60, 240) if months <= 6 * step)
    ticks = np.flatnonzero((start + np.arange(months)) % every == 0)
    ax.set_xticks(ticks, month_text(start + ticks))
    ax.set_xlabel("Month")


def _spread(view: View) -> Plot:
    herds = view.tables["herds"].sort_values("mean", kind="stable")
    cutoff = view.fit.problem.settings.options.cutoff
    herds = herds.assign(rank=np.arange(len(herds)) + 1)
    shown = herds.iloc[evenly(len(herds), _MOST_RANKED)]
    figure, axes = panels(1, 2, 3.2)
    counts, ranked = axes[0]
    classes = {"free": _FREE, "infected": _INFECTED}
    by_class = [herds.loc[herds["class"] == name, "mean"] for name in classes]
    counts.hist(by_class, np.linspace(0, 1, 26), stacked=True, color=list(classes.values()))
    counts.axvline(cutoff, color=GREY, linestyle=":")
    counts.set(xlabel=_PROBABILITY, ylabel="Herds", xlim=(0, 1))
    counts.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    for (name, colour), every in zip(classes.items(), by_class, strict=True):
        some = shown[shown["class"] == name]
        ranked.vlines(some["rank"], some["lower"], some["upper"], color=colour, lw=0.8, alpha=0.5)
        label = f"Classed as {name} ({len(every):,})"
        ranked.plot(some["rank"], some["mean"], "o", color=colour, ms=2, label=label)
    ranked.axhline(cutoff, color=GREY, linestyle=":", label="Cut-off")
    ranked.set(xlabel="Herds, in order", ylabel=_PROBABILITY, ylim=(-0.02, 1.02))
    ranked.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    legend_below(figure, ranked)
    caption = (
        f"The herds' probabilities of infection in {herds['month'].iloc[0]}: their spread, and "
        "each herd's posterior mean and 95% credible interval."
    )
    caption += f" The right panel shows {len(shown)}, evenly spaced." * (len(shown) < len(herds))
    return Plot("herd_probabilities", caption + view.which, figure)


def _prevalence(view: View) -> Plot:
    table = view.tables["monthly_prevalence"]
    months = np.arange(len(table))
    figure, axes = panels(2, 1, 3.9, sharex=True)
    share, effort = axes[:, 0]
    share.get_gridspec().set_height_ratios([3, 1.2])
    share.fill_between(months, table["lower"], table["upper"], color=_INFECTED, alpha=0.2, lw=0)
    share.plot(months, table["mean"], color=_INFECTED, marker="o" if len(months) < 3 else "")
    share.set(ylabel="Herds infected", ylim=(0, min(1.0, 1.25 * table["upper"].max() + 0.001)))
    share.yaxis.set_major_formatter(lambda value, _: f"{100 * value:g}%")
    share.grid(axis="y", color="0.92")
    edges = np.arange(len(table) + 1) - 0.5
    effort.stairs(table["herds_tested"], edges, fill=True, color="0.8", label="Tested")
    effort.stairs(table["herds_positive"], edges, fill=True, color=_INFECTED, label="Positive")
    effort.stairs(table["herds"], edges, baseline=None, color="0.3", label="Followed")
    effort.set_ylabel("Herds")
    _month_axis(effort, view.fit.problem.study.start, len(table))
    legend_below(figure, effort)
    caption = (
        "The share of herds infected in each month, of those followed by then: posterior mean and "
        "95% credible interval, given earlier and later tests. Below, the tests behind it."
    )
    return Plot("monthly_prevalence", caption + view.which, figure)


def _chosen_herds(view: View) -> Plot:
    study, options = view.fit.problem.study, view.fit.problem.settings.options
    chosen = pd.Index(study.herds).get_indexer(options.show_herds)
    if not len(chosen):
        means = view.tables["herds"]["mean"].to_numpy()
        targets = np.linspace(means.min(), means.max(), _DEFAULT_HERDS)
        chosen = pd.unique(np.abs(means - targets[:, None]).argmin(axis=1))
    paths = timelines(study, view.fit.thinned(600), chosen)
    figure, axes = panels(len(chosen), 2, 1.0 + 1.15 * len(chosen), sharex="col")
    axes[0, 0].get_gridspec().set_width_ratios([5, 1])
    for (course, now), herd, path in zip(axes, chosen, paths.swapaxes(0, 1), strict=True):
        _timeline(course, study, herd, path)
        grid, height = density(path[:, study.months - 1])
        now.fill_betweenx(grid, height / height.max(), color="0.8", edgecolor="0.3", lw=0.7)
        now.set(xticks=[], yticks=[], xlim=(0, 1.05), ylim=course.get_ylim())
        for ax in (course, now):
            ax.axhline(options.cutoff, color=GREY, linestyle=":", lw=0.8)
    _month_axis(axes[-1, 0], study.start, paths.shape[-1])
    axes[-1, 1].set_xlabel(f"Density in\n{as_dates(study.start + study.months - 1)}")
    figure.supylabel(_PROBABILITY, fontsize="medium")
    keys = [
        Line2D([], [], marker=_marker(test), color="0.3", linestyle="", label=name)
        for test, name in enumerate(study.tests)
    ]
    keys.append(Line2D([], [], color="0.2", linestyle="--", label="Without a new test"))
    figure.legend(handles=keys, loc="outside lower center", ncols=min(4, len(keys)))
    caption = (
        "Chosen herds' probabilities of infection given all their tests (posterior mean and 95% "
        "credible interval), and the posterior density in the month predicted. Positive tests are "
        "marked above and negative tests below. Choose the herds with options.show_herds."
    )
    return Plot("herd_timelines", caption + view.which, figure)


def _marker(test: int) -> str:
    return "o^sDvPX"[test % 7]


def _timeline(ax: Axes, study: Programme, herd: int, path: Array) -> None:
    months, now = np.arange(path.shape[1]), study.months
    mean = path.mean(axis=0)
    ax.fill_between(months, *np.quantile(path, [0.025, 0.975], axis=0), color="0.85", lw=0)
    ax.plot(months[:now], mean[:now], color="0.2")
    ax.plot(months[now - 1 :], mean[now - 1 :], color="0.2", linestyle="--")
    own = study.records.take(study.records.herd == herd)
    for test in np.unique(own.test):
        made = own.take(own.test == test)
        positive, apart = made.positives > 0, 0.05 * (test % 3)
        heights = np.where(positive, 1.1 + apart, -0.1 - apart)
        colours = np.array([_FREE, _INFECTED])[positive.astype(int)]
        ax.scatter(made.month, heights, s=14, c=colours, marker=_marker(test), lw=0)
    ax.set(ylim=(-0.28, 1.28), yticks=[0, 0.5, 1])
    ax.set_title(study.herds[herd], loc="left", pad=2, y=1)


def _forecast(view: View) -> Plot:
    table, options = view.tables["forecast"], view.fit.problem.settings.options
    first = table[table["class"] == "free"].head(_MOST_FORECAST)
    rows, end = np.arange(len(first)), first[f"month_{options.forecast_months}"]
    figure, axes = panels(1, 1, 1.3 + 0.2 * len(first))
    ax = axes[0, 0]
    ax.hlines(rows, first["now"], end, color="0.75")
    ax.plot(first["now"], rows, "o", color=_FREE, label="Now")
    ax.plot(end, rows, "D", color=_INFECTED, label=f"In month {options.forecast_months}, untested")
    ax.axvline(options.cutoff, color=GREY, linestyle=":", label="Cut-off")
    ax.set_yticks(rows, first["herd"] + " (" + first["last_test"] + ")")
    ax.set(xlabel=_PROBABILITY, ylabel="Herd (last test)", ylim=(len(first) - 0.5, -0.5))
    ax.set_xlim(left=0)
    legend_below(figure, ax)
    caption = (
        "Which herds to test next: of those classed as free, the likeliest to be infected by the "
        "end of the forecast. Points are posterior means."
    )
    if any(factor.month is not None for factor in view.fit.problem.study.factors):
        caption += " Risk factors count as absent where they are not yet recorded."
    return Plot("herds_to_test", caption + view.which, figure)


def _lag_scan(view: View) -> Plot:
    lags = {factor.covariate.name: factor.lags for factor in view.fit.problem.study.factors}
    scans = list(view.tables["lag_scan"].groupby("factor", sort=False))[:_MOST_SCANS]
    figure, axes = wrapped_panels(len(scans), columns=2, height=3.0)
    figure.set_figwidth(WIDTH if len(scans) > 1 else 4.4)
    for ax, (name, scan) in zip(axes, scans, strict=True):
        aic = scan.pivot_table("aic", index="lag_to", columns="lag_from")
        extent = (aic.index[0] - 0.5, aic.index[-1] + 0.5) * 2
        above = aic.to_numpy() - scan["aic"].min()
        image = ax.imshow(above, cmap="viridis_r", origin="lower", extent=extent)
        figure.colorbar(image, ax=ax, label="AIC above the lowest")
        best = scan.loc[scan["aic"].idxmin()]
        ax.plot(best["lag_from"], best["lag_to"], "k*", markersize=5)
        ax.add_patch(Rectangle(np.subtract(lags[name], 0.5), 1, 1, fill=False, ec="red", lw=1.2))
        ax.set(title=name, xlabel="Shortest lag (months)", ylabel="Longest lag (months)")
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1))
    caption = (
        "Screening: how well each window of lags explains a positive test after a negative one, "
        "by logistic regression. The star marks the best, and the frame the window in the model. "
        "Screening only guesses when between two tests a herd was infected, so it favours windows "
        "wider than the true one."
    )
    return Plot("lag_scan", caption + view.which, figure)
