"""Observed secondary attack rates, which need no model."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from epilatent.arrays import Array
from epilatent.modelling.design_matrix import Covariate, columns_of
from epilatent.models.household_transmission.data.study import Study
from epilatent.models.household_transmission.settings import Options

_LARGEST_SIZE = 7


def strata(study: Study, options: Options) -> list[Covariate]:
    """The ways to group contacts: by their own categories, the index case's, and size."""
    categories = {name: one for name, one in study.covariates.items() if one.levels}
    of_index = [
        Covariate(f"index {name}", one.values[study.first][study.household], one.levels)
        for name, one in categories.items()
        if name in columns_of(options.infectivity, study.covariates)
    ]
    sizes = (*map(str, range(_LARGEST_SIZE)), f"{_LARGEST_SIZE} or more")
    size = np.minimum(study.size, _LARGEST_SIZE)[study.household]
    return [*categories.values(), *of_index, Covariate("household size", size, sizes)]


def count_by(grouping: Covariate, people: Array) -> dict[str, int]:
    counts = np.bincount(grouping.values[people] + 1, minlength=len(grouping.levels) + 1)
    labels = [f"{grouping.name}={level}" for level in grouping.levels]
    return dict(zip([*labels, f"{grouping.name} missing"], np.roll(counts, -1), strict=True))


def attack_rates(study: Study, options: Options) -> pd.DataFrame:
    rows = [("overall", study.at_risk.sum(), study.secondary.sum())]
    for grouping in strata(study, options):
        contacts, infected = count_by(grouping, study.at_risk), count_by(grouping, study.secondary)
        rows += [(name, count, infected[name]) for name, count in contacts.items() if count]
    table = pd.DataFrame(rows, columns=["stratum", "contacts", "infected"])
    rate = table["infected"] / table["contacts"]
    # Wilson's score interval.
    spread = ndtri(0.975) ** 2 / table["contacts"]
    centre = (rate + spread / 2) / (1 + spread)
    half = np.sqrt(spread * rate * (1 - rate) + spread**2 / 4) / (1 + spread)
    lower, upper = (centre - half).clip(0, rate), (centre + half).clip(rate, 1)
    return table.assign(rate=rate, lower=lower, upper=upper)
