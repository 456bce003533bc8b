"""The tables that come from a fit."""

import numpy as np
import pandas as pd

from epilatent.arrays import Array, interval
from epilatent.modelling.fit import Fit
from epilatent.modelling.merging import spread
from epilatent.models.household_transmission import serial_interval
from epilatent.models.household_transmission.data.study import Study
from epilatent.models.household_transmission.derived import (
    Reconstruction,
    reconstruct,
    typical_rates,
)
from epilatent.models.household_transmission.settings import Settings

ROLES = ("community", "index case", "co-primary case", "other contact")


def tables(fit: Fit[Settings, Study]) -> dict[str, pd.DataFrame]:
    study, found = fit.problem.study, reconstruct(fit)
    sources = _sources(study, found)
    result = {
        "source_totals": _source_totals(sources),
        "sources": sources,
        "transmission_by_day": _transmission_by_day(fit),
    }
    missing = _missing_values(fit, found)
    return result | ({} if missing.empty else {"missing_values": missing})


def _who(study: Study, person: Array) -> dict[str, Array]:
    return {"household": study.ids[study.household[person]], "member": study.member[person]}


def _sources(study: Study, found: Reconstruction) -> pd.DataFrame:
    person, slot = found.sources["person"].to_numpy(), found.sources["value"].to_numpy()
    source = study.first[study.household[person]] + slot
    role = np.select([slot < 0, slot == 0, study.co_primary[source]], [0, 1, 2], 3)
    return pd.DataFrame(
        _who(study, person)
        | {
            "days_after_index": pd.array(study.onset[person], dtype="Int64"),
            "source": np.array(ROLES, dtype=object)[role],
            "source_member": np.where(slot < 0, "", study.member[source]),
            "probability": found.sources["probability"].to_numpy(),
        }
    )


def _source_totals(sources: pd.DataFrame) -> pd.DataFrame:
    totals = sources.groupby("source")["probability"].sum()
    totals = totals.reindex([role for role in ROLES if role in totals.index])
    return pd.DataFrame({"infections": totals, "share": totals / totals.sum()}).reset_index()


def _transmission_by_day(fit: Fit[Settings, Study]) -> pd.DataFrame:
    values = fit.thinned(1000)
    rate = typical_rates(fit.problem, values)["household_rate"][:, None]
    weights = serial_interval.weights(fit.problem.settings.options, values) + 0 * rate
    table = {"day": np.arange(weights.shape[1]) + 1}
    for name, draws in {"weight": weights, "probability": -np.expm1(-rate * weights)}.items():
        ends = interval(draws)
        table[name] = ends["median"]
        table |= {f"{name}_{end}": ends[end] for end in ("lower", "upper")}
    return pd.DataFrame(table)


def _missing_values(fit: Fit[Settings, Study], found: Reconstruction) -> pd.DataFrame:
    study, profiles = fit.problem.study, fit.problem.study.profiles
    onset = f"{fit.problem.settings.columns.onset} (days after the index case's)"
    parts = [found.onsets.assign(column=onset, value=found.onsets["value"].astype(str))]

    # A category that no term reads keeps its uniform prior.
    counts = profiles.counts[study.profile]
    unread = (counts > 1) & ~np.isin(np.arange(len(counts)), found.variants["person"])
    person, number = spread(counts * unread)
    uniform = {"person": person, "value": profiles.first[study.profile[person]] + number}
    variants = pd.concat(
        [found.variants, pd.DataFrame(uniform | {"probability": 1 / counts[person]})]
    )
    for name, filled in profiles.variants.items():
        lacking = variants[study.covariates[name].missing[variants["person"]]]
        by_level = lacking.assign(value=filled.values[lacking["value"]].astype(int))
        by_level = by_level.groupby(["person", "value"], as_index=False)["probability"].sum()
        levels = np.array(filled.levels, dtype=object)[by_level["value"]]
        parts.append(by_level.assign(column=name, value=levels))
    table = pd.concat(parts).sort_values("person", kind="stable")
    rest = {name: table[name].to_numpy() for name in ("column", "value", "probability")}
    return pd.DataFrame(_who(study, table["person"].to_numpy()) | rest)
