"""What the Stan and JAGS programs are given, and how long they run."""

from typing import Any

import numpy as np

from epilatent.arrays import Array
from epilatent.engines.base import Program, Tuning
from epilatent.models.latent_class.covariance import Pairs, pairs_of
from epilatent.models.latent_class.labelling import Rule, rule_of
from epilatent.models.latent_class.random_effect import quadrature
from epilatent.models.latent_class.settings import CLASSES
from epilatent.models.latent_class.study import MISSING, StudyProblem, indicators, pattern_codes
from epilatent.priors import PriorSet

type Data = dict[str, Any]

_MOST_CROSSED = 20
"""Crossing two halves pays until it gives this many times the patterns that were seen."""


def program(problem: StudyProblem, language: str) -> Program:
    study, priors, options = problem.study, problem.priors, problem.settings.options
    is_restricted = rule_of(priors) is Rule.RESTRICT
    data: Data = {
        "n_tests": len(study.tests),
        "n_rows": len(study.counts),
        "counts": study.counts.astype(float),
        "prevalence_at": priors.at("prevalence").ravel()[study.population],
        "sensitivity_at": priors.at("sensitivity"),
        "specificity_at": priors.at("specificity"),
    }
    if language == "jags":
        data |= {"result": 2 - study.results.astype(int), "subjects": data["counts"]}
        data |= {"restricted": int(is_restricted), "oriented": 1}
    else:
        data |= _capped(priors, is_restricted)

    if options.dependence == "random_effect":
        nodes, weights = quadrature(options.quadrature_points)
        data |= {"n_nodes": len(nodes), "nodes": nodes, "weights": weights}
        data["loading_at"] = np.broadcast_to(priors.at("loading"), 2)
        return Program(data | (_halves(study.results) if language == "stan" else {}))
    if language == "stan":
        data["shown"] = indicators(study.results)
    if options.dependence == "covariance":
        pairs = pairs_of(options, study.tests)
        data |= _covariance(priors, pairs, study.results)
        data |= _squeezed(priors, pairs) if language == "stan" else {"possible": np.ones(2)}
    return Program(data)


def _bounds(priors: PriorSet, places: Array) -> Array:
    every = [priors.scalars[place].distribution for place in places.flat]
    bounds = np.array([(prior.lower, prior.upper) for prior in every], dtype=float)
    return bounds.reshape(-1, 2).T.reshape(2, *places.shape)


def _capped(priors: PriorSet, is_restricted: bool) -> Data:
    places = np.concatenate([priors.positions["sensitivity"], priors.positions["specificity"]])
    lower, upper = _bounds(priors, places)
    capped = priors.free[places] & is_restricted
    return {
        "n_capped": int(capped.sum()),
        "capped_at": places[capped] + 1,
        "capped_upper": upper[capped],
        "capped_width": (upper - lower)[capped],
        "best_youden_sum": float(upper.sum() - len(places) / 2),
    }


def _distinct(results: Array) -> tuple[Array, Array]:
    """The distinct patterns, and each row's place among them."""
    _, first, place = np.unique(pattern_codes(results), return_index=True, return_inverse=True)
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
        "left": indicators(left),
        "right": indicators(right),
        "crossed_at": right_of * len(left) + left_of + 1,
    }


def _covariance(priors: PriorSet, pairs: Pairs, results: Array) -> Data:
    cells, part_of = [], []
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


def _squeezed(priors: PriorSet, pairs: Pairs) -> Data:
    places = np.array([priors.positions[f"dependence_{status}"] for status in CLASSES])
    lower, upper = _bounds(priors, places)
    rows, moved, first = [], [], 1
    for group in pairs.overlapping:
        last = first + 2 ** len(pairs.members(group)) - 1
        for status, free in enumerate(priors.free[places]):
            if free[group].any():
                rows.append((status + 1, first, last))
                moved.append(free & np.isin(np.arange(len(free)), group))
        first = last + 1
    status_of, first_check, last_check = np.array(rows, dtype=int).reshape(-1, 3).T
    return {
        "least_share": lower,
        "share_width": np.where(upper > lower, upper - lower, 1),
        "n_squeezed": len(rows),
        "squeezed_class": status_of,
        "first_check": first_check,
        "last_check": last_check,
        "moved": np.array(moved, dtype=float).ravel(),
    }


def tuning(problem: StudyProblem, engine: str) -> Tuning:
    dense = problem.priors.free.sum() <= 80
    if engine == "jags":
        return Tuning(1000, 2500, thin=2)
    if engine == "cmdstan":
        return Tuning(1000, 1000, target_accept=0.9, dense=bool(dense))
    return Tuning(200, 1000, target_accept=0.9, dense=bool(dense))
