"""What the fit check compares: result patterns and the agreement of each pair of tests.

Which statistics there are follows from the design alone. Picking the patterns that happened to
be common would flag a model that fits.
"""

from functools import lru_cache
from itertools import combinations

import numpy as np

from epilatent.arrays import Array
from epilatent.models.latent_class.study import (
    MISSING,
    Study,
    StudyProblem,
    every_pattern,
    pattern_names,
)
from epilatent.models.latent_class.subjects import Cells

AGREEMENT = "agreement (kappa) of"
BY_LEVEL, BY_CLUSTER = "positive results with", "clusters by"
_MOST_PATTERNS = 64
_MOST_MARGINS = 200


def statistics(problem: StudyProblem, study: Study) -> dict[str, float]:
    tests, populations = study.versions.tests, study.populations
    results = study.versions.by_test(study.results)
    positive, done = results == 1, results != MISSING
    complete = study.counts * done.all(axis=1)
    has_patterns = len(populations) * 2 ** len(tests) <= _MOST_PATTERNS
    found: dict[str, float] = {}
    if has_patterns:
        cell = study.population * 2 ** len(tests) + ~positive @ (1 << np.arange(len(tests))[::-1])
        names = _pattern_statistics(tests, populations)
        found |= zip(names, np.bincount(cell, complete, len(names)).tolist(), strict=True)
    if not has_patterns or not done.all():
        tally = np.bincount(positive.sum(axis=1), study.counts, len(tests) + 1)
        found |= {f"positive on {k} of {len(tests)} tests": n for k, n in enumerate(tally.tolist())}
    if not has_patterns or not done.all() or study.versions.varies:
        found |= _positives(study, study.results == 1)
    if study.profiles:
        found |= _by_profile(study, study.profiles.cells, positive, done)
    kappas = _kappas(positive, done, study.counts).tolist()
    for a, b in combinations(range(len(tests)), 2):
        found[f"{AGREEMENT} {tests[a]} and {tests[b]}"] = kappas[a][b]
    return found


@lru_cache(maxsize=8)
def _pattern_statistics(tests: tuple[str, ...], populations: tuple[str, ...]) -> list[str]:
    names = pattern_names(tests, every_pattern(len(tests)))
    places = [f" in {name}" for name in populations] if len(populations) > 1 else [""]
    return [f"pattern {name}{place}" for place in places for name in names]


def _positives(study: Study, positive: Array) -> dict[str, float]:
    is_split = study.is_stratified and len(study.populations) * len(study.tests) <= _MOST_MARGINS
    places = [f" in {name}" for name in study.populations] if is_split else [""]
    return {
        f"positive on {test}{place}": count
        for test, column in zip(study.tests, positive.T, strict=True)
        for place, count in zip(
            places,
            np.bincount(study.population * is_split, study.counts * column, len(places)).tolist(),
            strict=True,
        )
    }


def _by_profile(study: Study, cells: Cells, positive: Array, done: Array) -> dict[str, float]:
    """Positive results by each level, and how much they differ between clusters."""
    positives, results = study.counts * positive.sum(axis=1), study.counts * done.sum(axis=1)
    found: dict[str, float] = {}
    for labels, codes in (covariate.strata for covariate in cells.covariates.values()):
        counts = np.bincount(codes[study.group], positives, len(labels)).tolist()
        found |= {f"{BY_LEVEL} {label}": n for label, n in zip(labels, counts, strict=True)}
    for name, cluster in cells.clusters.items():
        own, every = (np.bincount(cluster.values[study.group], n) for n in (positives, results))
        shares = own[every > 0] / every[every > 0]
        found[f"{BY_CLUSTER} {name} with no positive result"] = float((shares == 0).sum())
        found[f"{BY_CLUSTER} {name}: sd of the share positive"] = round(shares.std(), 6)
        found[f"{BY_CLUSTER} {name}: largest share positive"] = round(shares.max(), 6)
    return found


def _kappas(positive: Array, done: Array, counts: Array) -> Array:
    """Cohen's kappa among those who had both tests; 0 where it is undefined."""
    weighted = positive.T * counts.astype(float)
    subjects = (done.T * counts.astype(float)) @ done
    both, first = weighted @ positive, weighted @ done
    excess = 2 * (subjects * both - first * first.T)
    most = subjects * (first + first.T) - 2 * first * first.T
    return np.asarray(np.round(excess / np.maximum(most, 1), 5))
