"""What the Stan and JAGS programs are given, and how long they run."""

from typing import Any

import numpy as np

from epilatent.arrays import Array
from epilatent.modelling.merging import merge
from epilatent.modelling.program import Program, Tuning
from epilatent.models.latent_class.likelihood.covariance import Pairs, pairs_of
from epilatent.models.latent_class.likelihood.random_effect import quadrature
from epilatent.models.latent_class.priors.labelling import Rule, rule_of
from epilatent.models.latent_class.programs.block import block_of
from epilatent.models.latent_class.programs.coordinates import capped, coordinates_of, squeezed
from epilatent.models.latent_class.settings import CLASSES
from epilatent.models.latent_class.study import MISSING, StudyProblem, indicators, pattern_codes
from epilatent.priors import PriorSet

type Data = dict[str, Any]

_MOST_DENSE = 80
_MOST_CROSSED = 20
"""Crossing two halves pays until it gives this many times the patterns that were seen."""


def program(problem: StudyProblem, language: str) -> Program:
    study, priors, options = problem.study, problem.priors, problem.settings.options
    data: Data = {
        "n_tests": len(study.tests),
        "n_rows": len(study.counts),
        "counts": study.counts.astype(float),
        "prevalence_at": priors.at("prevalence").ravel()[study.population],
        "sensitivity_at": priors.at("sensitivity"),
        "specificity_at": priors.at("specificity"),
    }
    if options.dependence == "covariance":
        data |= _covariance(priors, pairs_of(options, study.tests), study.results)
    if options.dependence == "random_effect":
        nodes, weights = quadrature(options.quadrature_points)
        data |= {"n_nodes": len(nodes), "nodes": nodes, "weights": weights}
        data["loading_at"] = np.broadcast_to(priors.at("loading"), 2)
    return _for_jags(problem, data) if language == "jags" else _for_stan(problem, data)


def _for_jags(problem: StudyProblem, data: Data) -> Program:
    data |= {"result": 2 - problem.study.results.astype(int), "subjects": data["counts"]}
    data |= {"restricted": int(rule_of(problem.priors) is Rule.RESTRICT), "oriented": 1}
    if problem.settings.options.dependence == "covariance":
        data["possible"] = np.ones(2)
    if problem.settings.options.dependence == "random_effect":
        block = block_of(problem)
        return Program(data | block.data(), apart=block.places, initial=block.initial)
    return Program(data)


def _for_stan(problem: StudyProblem, data: Data) -> Program:
    study, priors, options = problem.study, problem.priors, problem.settings.options
    coordinates = coordinates_of(problem)
    data |= coordinates.data() | capped(priors)
    if options.dependence == "random_effect":
        data["accuracy_at"] = np.column_stack(
            [data["sensitivity_at"], data["specificity_at"]]
        ).ravel()
        data["loading_at"] = np.tile(data["loading_at"], len(study.tests))
        data |= _halves(study.results) | _signs(study.results)
    else:
        data["shown"] = indicators(study.results)
    if options.dependence == "covariance":
        data |= squeezed(priors, pairs_of(options, study.tests))
    return Program(data, apart=coordinates.places, initial=coordinates.initial)


def _distinct(results: Array) -> tuple[Array, Array]:
    """The distinct patterns, and each row's place among them."""
    first, place = merge(pattern_codes(results))
    return results[first], place


def _only(results: Array, tests: Array) -> Array:
    return np.where(np.isin(np.arange(results.shape[1]), tests), results, MISSING)


def _halves(results: Array) -> Data:
    """Split the tests in two. Where patterns are sparse, the second half is left empty."""
    tests = np.arange(results.shape[1])
    for split in (len(tests) // 2, len(tests)):
        left, left_of = _distinct(_only(results, tests[:split]))
        right, right_of = _distinct(_only(results, tests[split:]))
        if len(left) * len(right) <= _MOST_CROSSED * len(results):
            break
    return {
        "n_left": len(left),
        "n_right": len(right),
        "left": np.pad(indicators(left), [(0, 0), (0, 1)], constant_values=1),
        "right": np.pad(indicators(right), [(0, 0), (0, 1)]),
        "crossed_at": right_of * len(left) + left_of + 1,
    }


def _signs(results: Array) -> Data:
    """Multiply out the two tests' factors: each is x, 1 − x or 1, so constant + slope × x."""
    signs = np.zeros((2, len(results) * (results.shape[1] == 2), 7))
    for status, correct in enumerate((1, 0) if signs.size else ()):
        constant = (results != correct).T
        slope = (results == correct).T * 1.0 - (results == 1 - correct).T
        signs[status, :, 0] = constant[0] * constant[1]
        terms = [slope[0] * constant[1], constant[0] * slope[1], slope[0] * slope[1]]
        signs[status, :, 1 + status :: 2] = np.column_stack(terms)
    return {"infected_signs": signs[0], "uninfected_signs": signs[1]}


def _covariance(priors: PriorSet, pairs: Pairs, results: Array) -> Data:
    cells: list[Array] = []
    part_of = []
    for group in pairs.groups:
        parts, place = _distinct(_only(results, pairs.members(group)))
        part_of.append(place + sum(map(len, cells)) + 1)
        cells.append(pairs.cells(group, parts))
    # The row of zeros is always met, and spares the programs an empty matrix.
    checks = [*map(pairs.every_cell, pairs.overlapping), np.zeros((1, len(pairs.cell_pair)))]
    return {
        "n_pairs": len(pairs.first),
        "dependence_at": np.array([priors.at(f"dependence_{status}") for status in CLASSES]),
        "cell_pair": pairs.cell_pair + 1,
        "cell_first": pairs.cell_results[0] + 1,
        "cell_second": pairs.cell_results[1] + 1,
        "n_groups": len(pairs.groups),
        "n_parts": sum(map(len, cells)),
        "parts": np.vstack(cells),
        "part_of": np.array(part_of),
        "n_checks": sum(map(len, checks)),
        "checks": np.vstack(checks),
    }


def tuning(problem: StudyProblem, engine: str) -> Tuning:
    study = problem.study
    if engine == "jags":
        if size := len(block_of(problem).places):  # many cheap steps of a random walk
            return Tuning(2000 * size, 2500, thin=4 * size)
        return Tuning(1000, 2500, thin=2)
    dense = bool(problem.priors.free.sum() <= _MOST_DENSE)
    if engine == "cmdstan":
        return Tuning(1000, 1000, target_accept=0.9, dense=dense)
    has_effect = problem.settings.options.dependence == "random_effect"
    if len(study.tests) <= 2:  # a curved posterior, whose gradient costs little
        return Tuning(400, 2000, target_accept=0.85 if has_effect else 0.94, dense=dense)
    if len(study.counts) >= 500 and study.counts.sum() >= 50_000:  # a nearly normal posterior
        return Tuning(150, 500, dense=dense)
    return Tuning(300, 1500 if has_effect else 1000, target_accept=0.85, dense=dense)
