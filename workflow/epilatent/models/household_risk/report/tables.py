"""The tables of one fit: who was infected where, each household's effect, and DIC."""

import numpy as np
import pandas as pd
from scipy.special import expit

from epilatent.arrays import chunks, count_draws, interval, median_and_interval
from epilatent.modelling.fit import Fit
from epilatent.models.household_risk.data import identify
from epilatent.models.household_risk.likelihood import log_odds, result_line
from epilatent.models.household_risk.settings import Settings
from epilatent.models.household_risk.study import Contacts

type RiskFit = Fit[Settings, Contacts]

_MOST_DRAWS = 2000
_ATTRIBUTION = [
    "p_household",
    "lower",
    "upper",
    "p_community",
    "p_false_positive",
    "p_household_or_both",
]


def tables(fit: RiskFit) -> dict[str, pd.DataFrame]:
    found = {"sources": sources(fit), "attribution": attribution(fit), "dic": dic(fit)}
    if "household_effect" in fit.values:
        found["household_effects"] = household_effects(fit)
    return found


def sources(fit: RiskFit) -> pd.DataFrame:
    """Each source's risk and share of infections."""
    rows = []
    for source, risk in (("household", "household_risk_fitted"), ("community", "community_risk")):
        row: dict[str, object] = {"source": source}
        for column, name in (("risk", risk), ("share", f"share_{source}")):
            ends = median_and_interval(fit.values[name])
            row |= zip((column, f"{column}_lower", f"{column}_upper"), ends, strict=True)
        rows.append(row)
    return pd.DataFrame(rows)


def attribution(fit: RiskFit) -> pd.DataFrame:
    """Where each positive contact's result came from. Posterior means, so that they add up."""
    contacts, values = fit.problem.study, fit.thinned(_MOST_DRAWS)
    patterns = contacts.patterns
    community, sensitivity, specificity = (
        values[name][:, None] for name in ("community_risk", "sensitivity", "specificity")
    )
    floor, slope = result_line(values, np.array([True]))
    positive = np.flatnonzero(patterns.positive)
    figures = np.zeros((len(patterns.count), len(_ATTRIBUTION)))
    for some in chunks(len(positive), count_draws(values)):
        rows = positive[some]
        risk = expit(log_odds(values, patterns.terms[rows], patterns.household[rows]))
        result = floor + slope * risk
        household = sensitivity * risk * (1 - community) / result
        figures[rows] = np.column_stack(
            [
                household.mean(axis=0),
                *np.quantile(household, [0.025, 0.975], axis=0),
                (sensitivity * community / result).mean(axis=0),
                ((1 - specificity) * (1 - risk) * (1 - community) / result).mean(axis=0),
                (sensitivity * risk / result).mean(axis=0),
            ]
        )
    table = identify(contacts)[contacts.positive].reset_index(drop=True)
    by_contact = figures[patterns.of_contact[contacts.positive]]
    return table.join(pd.DataFrame(by_contact, columns=_ATTRIBUTION))


def household_effects(fit: RiskFit) -> pd.DataFrame:
    contacts = fit.problem.study
    counts = {
        "household": contacts.households,
        "contacts": contacts.sizes,
        "positives": np.bincount(contacts.household, contacts.positive).astype(int),
    }
    return pd.DataFrame(counts | interval(fit.thinned(_MOST_DRAWS)["household_effect"]))


def dic(fit: RiskFit) -> pd.DataFrame:
    """As R2jags has it: pD is half the variance of the deviance within a chain."""
    deviance = fit.values["deviance"].reshape(fit.record.tuning.chains, -1)
    mean, complexity = deviance.mean(), deviance.var(axis=1, ddof=1).mean() / 2
    return pd.DataFrame({"mean_deviance": [mean], "pd": [complexity], "dic": [mean + complexity]})
