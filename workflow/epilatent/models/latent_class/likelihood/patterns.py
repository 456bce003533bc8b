"""The probability of a result pattern, in NumPy."""

from functools import partial

import numpy as np

from epilatent.arrays import Array, Values, count_draws
from epilatent.modelling.clusters import integrate
from epilatent.modelling.merging import merge
from epilatent.modelling.model import Units, fingerprint
from epilatent.models.latent_class.likelihood import covariance, random_effect
from epilatent.models.latent_class.likelihood.covariance import TINY
from epilatent.models.latent_class.likelihood.prevalence import log_odds, prevalence_in
from epilatent.models.latent_class.study import Study, StudyProblem, indicators, pattern_codes


def given_class(problem: StudyProblem, values: Values, results: Array) -> Array:
    """Shaped (..., class, row): each pattern's probability in the infected and the uninfected.

    A missing result has no factor in the product over tests, which sums it out.
    """
    options = problem.settings.options
    if options.dependence == "random_effect":
        chances = random_effect.result_chances(values, options.quadrature_points)
        weights = random_effect.quadrature(options.quadrature_points)[1]
        return np.asarray(weights @ _product_over_tests(chances, results))
    independent = _product_over_tests(covariance.result_chances(values), results)
    if options.dependence == "none":
        return independent
    pairs = covariance.pairs_of(options, problem.study.versions)
    return np.asarray(independent * covariance.factors(pairs, problem.priors, values, results))


def _product_over_tests(chances: Array, results: Array) -> Array:
    logs = np.log(chances + TINY).reshape(-1, chances.shape[-1]) @ indicators(results).T
    return np.asarray(np.exp(logs, out=logs).reshape(*chances.shape[:-1], len(results)))


def with_class(problem: StudyProblem, values: Values, rows: Study) -> tuple[Array, Array]:
    """The probability of each row's pattern together with infection, and together with none."""
    prevalence, chances = prevalence_in(values, rows), _by_pattern(problem, values, rows)
    return prevalence * chances[..., 0, :], (1 - prevalence) * chances[..., 1, :]


def _by_pattern(problem: StudyProblem, values: Values, rows: Study) -> Array:
    """`given_class`. A regression has many rows of each pattern."""
    if not rows.profiles:
        return given_class(problem, values, rows.results)
    first, pattern = merge(pattern_codes(rows.results))
    return given_class(problem, values, rows.results[first])[..., pattern]


def pattern_probabilities(problem: StudyProblem, values: Values, rows: Study) -> Array:
    """Shaped (..., row), for a point or for many draws."""
    infected, uninfected = with_class(problem, values, rows)
    return np.asarray(infected + uninfected)


def whole_clusters(study: Study) -> Array | None:
    """Each row's cluster, where those are the units: with just one column of them."""
    cells = study.profiles.cells if study.profiles else None
    return cells.effect_at[0, study.group] if cells and len(cells.clusters) == 1 else None


def log_likelihood(problem: StudyProblem, values: Values, columns: slice) -> Array:
    """Of each whole cluster, with its effect integrated out; or else of one subject of each row.

    With several cluster columns that is given their effects.
    """
    study = problem.study
    with np.errstate(divide="ignore"):
        if (cluster := whole_clusters(study)) is None:
            return np.log(pattern_probabilities(problem, values, study.rows(columns)))
        return _of_clusters(problem, values, cluster, columns)


def _of_clusters(problem: StudyProblem, values: Values, cluster: Array, columns: slice) -> Array:
    assert problem.study.profiles
    cells = problem.study.profiles.cells
    first, last, _ = columns.indices(len(cells.column_of_effect))
    which = slice(*np.searchsorted(cluster, [first, last]))
    rows = problem.study.rows(which)
    present, starts = np.unique(cluster[which], return_index=True)
    found = np.zeros((count_draws(values), last - first))
    if not len(present):
        return found
    largest = int(np.add.reduceat(rows.counts, starts).max())
    chances = _by_pattern(problem, values, rows)
    odds = np.exp(log_odds(values, cells, rows.group, effects=False).clip(-300, 300))

    def given(draw: int, effects: Array) -> Array:
        own = np.exp(effects.clip(-300, 300))[:, None] * odds[draw]
        each = np.log((chances[draw, 1] + chances[draw, 0] * own) / (1 + own))
        return np.add.reduceat(each * rows.counts, starts, axis=1)

    for draw, sd in enumerate(values["cluster_sd"][:, 0]):
        found[draw, present - first] = integrate(
            partial(given, draw), sd, largest, len(rows.counts)
        )
    return found


def units(problem: StudyProblem) -> Units:
    study, origin = problem.study, problem.study.origin
    results = study.versions.by_test(study.results)
    if origin:  # in the file's order, which no option changes
        rows, counts, whose = origin.merged, origin.counts, origin.rows
    else:
        rows, counts, whose = np.arange(len(study.counts)), study.counts, study.group
    identity = [study.versions.tests, whose, results[rows], counts]
    if (cluster := whole_clusters(study)) is None:
        return Units(rows, counts, fingerprint(*identity))
    present = np.unique(cluster)
    return Units(present, np.ones(len(present)), fingerprint(*identity, cluster[rows]))


def cost(study: Study) -> int:
    """For the dearest case: two classes at the default number of quadrature points."""
    return 40 * (len(study.counts) + 2 * len(study.tests))


def outcomes(study: Study) -> tuple[Array, Array]:
    """Each subject's group and tests taken, and their number of positive results. Or each whole
    cluster, and its number."""
    positives = (study.results == 1).sum(axis=1)
    if (cluster := whole_clusters(study)) is not None:
        present, place = np.unique(cluster, return_inverse=True)
        return present, np.bincount(place, positives * study.counts)
    origin = study.origin
    rows = (
        np.repeat(origin.merged, origin.counts.astype(int))
        if origin
        else np.repeat(np.arange(len(positives)), study.counts)
    )
    return study.blanked().keys()[rows], positives[rows]
