"""The chance that a subject is infected: a parameter of each population, or a regression."""

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit

from epilatent.arrays import Array, Values, chunks, count_draws
from epilatent.modelling.merging import tally
from epilatent.models.latent_class.likelihood.random_effect import quadrature
from epilatent.models.latent_class.study import Study
from epilatent.models.latent_class.subjects import Cells

_NODES = 40


def prevalences(values: Values) -> Array:
    """Shaped (..., population), even where there is only one."""
    return values["prevalence"].reshape(*values["sensitivity"].shape[:-1], -1)


def log_odds(values: Values, cells: Cells, which: Array | slice, effects: bool = True) -> Array:
    """Shaped (..., cell). An unseen cluster adds nothing."""
    slopes = [values["coefficient"]] if "coefficient" in values else []
    terms = np.concatenate([np.asarray(values["intercept"])[..., None], *slopes], axis=-1)
    odds = terms @ cells.design[which].T
    for places, cluster in zip(cells.effect_at, cells.clusters.values(), strict=True):
        if effects:
            odds += values["cluster_effect"][..., places[which]] * (cluster.values[which] >= 0)
    return np.asarray(odds)


def prevalence_in(values: Values, rows: Study) -> Array:
    """Shaped (..., row)."""
    if rows.profiles:
        return np.asarray(expit(log_odds(values, rows.profiles.cells, rows.group)))
    return prevalences(values)[..., rows.group]


def mean_prevalence(values: Values, cells: Cells, shares: csr_array) -> Array:
    """Shaped (draws, group), for `shares` shaped (cell, group). Averages over unseen clusters."""
    total = np.zeros((shares.shape[1], count_draws(values)))
    unseen = [one.missing for one in cells.clusters.values()]
    for some in chunks(len(cells), count_draws(values)):
        odds = log_odds(values, cells, some)
        if np.any([one[some] for one in unseen]):
            sd = np.sqrt(values["cluster_sd"] ** 2 @ np.array([one[some] for one in unseen]))
            chances = sum(
                w * expit(odds + z * sd) for z, w in zip(*quadrature(_NODES), strict=True)
            )
        else:
            chances = expit(odds)
        total += shares[some].T @ np.transpose(chances)
    return total.T


def shares_of(cell: Array, group: Array | int, weights: Array, shape: tuple[int, int]) -> csr_array:
    """For `mean_prevalence`: each cell's share of its group's weight. A group of −1 is none."""
    group = np.broadcast_to(group, len(cell))
    cell, weights, group = cell[group >= 0], weights[group >= 0], group[group >= 0]
    return tally(cell, group, weights / np.bincount(group, weights)[group].clip(1e-300), shape)
