"""Observed against expected final sizes, and attack rates."""

import numpy as np
import pandas as pd

from epilatent.arrays import count_draws, interval, take
from epilatent.modelling.fit import Fit
from epilatent.modelling.pointwise import affordable_draws
from epilatent.models.household_final_size.settings import Settings
from epilatent.models.household_final_size.simulate import final_sizes, simulate
from epilatent.models.household_final_size.study import Study

type FinalSizeFit = Fit[Settings, Study]


def tables(fit: FinalSizeFit) -> dict[str, pd.DataFrame]:
    values, rng = affordable_draws(fit, budget=5e6, least=200, most=400), fit.rng("final sizes")
    simulated = np.array(
        [
            final_sizes(simulate(fit.problem, take(values, draw), rng))["households"]
            for draw in range(count_draws(values))
        ]
    )
    lower, upper = np.quantile(simulated, [0.025, 0.975], axis=0, method="inverted_cdf")
    table = final_sizes(fit.problem.study).rename(columns={"households": "observed"})
    found = {"final_sizes": table.assign(expected=simulated.mean(axis=0), lower=lower, upper=upper)}
    if rates := fit.variables.get("secondary_attack_rate"):
        members = list(map(int, rates.dims["members"]))
        found["secondary_attack_rates"] = pd.DataFrame(
            {"members": members} | interval(rates.values)
        )
    return found
