"""The tables of a fit, and the warnings that need its draws."""

import numpy as np
import pandas as pd

from epilatent.arrays import Array, interval
from epilatent.models.herd_freedom.data.months import month_text
from epilatent.models.herd_freedom.derived import HerdFit, statuses_of


def herds(fit: HerdFit) -> pd.DataFrame:
    study = fit.problem.study
    visits = study.records.visits
    now = {name: one[study.histories.of_herd] for name, one in statuses_of(fit).now.items()}
    return pd.DataFrame(
        {
            "herd": study.herds,
            "tests": np.bincount(study.records.herd),
            "last_test": month_text(study.start + visits.month[visits.is_last]),
            "last_result": np.where(visits.positive[visits.is_last], "positive", "negative"),
            "month": month_text([study.start + study.months - 1])[0],
            **now,
            "p_free": 1 - now["mean"],
            "class": np.where(
                now["mean"] >= fit.problem.settings.options.cutoff, "infected", "free"
            ),
        }
    )


def herd_classes(by_herd: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for name in ("free", "infected"):
        chance = by_herd.loc[by_herd["class"] == name, "mean"]
        wrong = chance.sum() if name == "free" else (1 - chance).sum()
        rows.append((name, len(chance), len(chance) / len(by_herd), chance.mean(), wrong))
    columns = ["class", "herds", "share", "mean_p_infected", "expected_misclassified"]
    return pd.DataFrame(rows, columns=columns)


def forecast(fit: HerdFit, by_herd: pd.DataFrame) -> pd.DataFrame:
    """Herds classed as free come first, and the likeliest to be infected by the end lead."""
    ahead = statuses_of(fit).ahead[fit.problem.study.histories.of_herd]
    table = by_herd[["herd", "last_test", "class"]].assign(
        now=by_herd["mean"], **{f"month_{k + 1}": column for k, column in enumerate(ahead.T)}
    )
    table = table.iloc[np.lexsort((-ahead[:, -1], by_herd["class"] == "infected"))]
    table.insert(0, "priority", np.arange(len(table)) + 1)
    return table.reset_index(drop=True)


def monthly_prevalence(fit: HerdFit) -> pd.DataFrame:
    study, statuses = fit.problem.study, statuses_of(fit)
    visits = study.records.visits

    def by_month(weights: Array | None = None) -> Array:
        return np.bincount(visits.month, weights, study.months).astype(int)

    followed = np.cumsum(by_month(visits.is_first))
    with np.errstate(invalid="ignore"):
        shares = interval(statuses.infected.T / followed)
        shares["mean"] = statuses.expected.mean(axis=1) / followed
    return pd.DataFrame(
        {
            "month": month_text(study.start + np.arange(study.months)),
            "herds": followed,
            "herds_tested": by_month(),
            "herds_positive": by_month(visits.positive),
            **shares,
        }
    )


def tables(fit: HerdFit) -> dict[str, pd.DataFrame]:
    by_herd = herds(fit)
    return {
        "herds": by_herd,
        "herd_classes": herd_classes(by_herd),
        "forecast": forecast(fit, by_herd),
        "monthly_prevalence": monthly_prevalence(fit),
    }


def warnings(fit: HerdFit) -> list[str]:
    values, found = fit.values, []
    if (
        "new_infection" in values
        and np.mean(values["persistence"] < values["new_infection"]) > 0.05
    ):
        found.append(
            "In part of the posterior a free herd is likelier to be infected next month than an "
            "infected one (new_infection above persistence). Tests months apart cannot rule that "
            "out, so give both informative priors."
        )
    swapped = (values["sensitivity"] + values["specificity"] < 1).all(axis=1)
    if swapped.mean() > 0.05:
        found.append(
            "In part of the posterior every test is worse than chance, so free and infected have "
            "changed places. Check how the results are coded, and the priors of the tests."
        )
    return found
