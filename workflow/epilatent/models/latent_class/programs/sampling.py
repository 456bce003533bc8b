"""What the Stan and JAGS programs are given, and how long they run."""

from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from epilatent.arrays import Array, Point
from epilatent.modelling.block import Block, block_of
from epilatent.modelling.merging import merge
from epilatent.modelling.program import Program, Tuning
from epilatent.models.latent_class.likelihood.covariance import Pairs, may_be_negative, pairs_of
from epilatent.models.latent_class.likelihood.random_effect import quadrature
from epilatent.models.latent_class.priors.labelling import Rule, rule_of
from epilatent.models.latent_class.programs.conditioning import no_regression
from epilatent.models.latent_class.programs.coordinates import capped, coordinates_of, squeezed
from epilatent.models.latent_class.programs.starts import rough_of
from epilatent.models.latent_class.settings import CLASSES
from epilatent.models.latent_class.study import MISSING, StudyProblem, indicators, pattern_codes
from epilatent.priors import PriorSet

type Data = dict[str, Any]

_MOST_DENSE = 80
_MOST_CROSSED = 20
"""Crossing two halves pays until it gives this many times the patterns that were seen."""


def program(problem: StudyProblem, language: str) -> Program:
    study, priors, options = problem.study, problem.priors, problem.settings.options
    # A regression has many cells of each pattern, whose probability is then worked out once.
    results, row_of = (
        _distinct(study.results)
        if study.profiles
        else (study.results, np.arange(len(study.counts)))
    )
    data: Data = {
        "n_tests": len(study.tests),
        "n_rows": len(results),
        "n_counts": len(study.counts),
        "counts": study.counts.astype(float),
        "row_of": row_of + 1,
        "sensitivity_at": priors.at("sensitivity"),
        "specificity_at": priors.at("specificity"),
    }
    if options.dependence == "covariance":
        data |= _covariance(priors, pairs_of(options, study.versions), results)
    if options.dependence == "random_effect":
        nodes, weights = quadrature(options.quadrature_points)
        data |= {"n_nodes": len(nodes), "nodes": nodes, "weights": weights}
        data["loading_at"] = np.broadcast_to(priors.at("loading"), 2)
    return (_for_jags if language == "jags" else _for_stan)(problem, data, results)


def _regression(problem: StudyProblem, rows: Array | slice) -> Data:
    """For these profiles."""
    priors, profiles = problem.priors, problem.study.profiles
    if not profiles:
        none = np.zeros(0, dtype=int)
        empty = {
            "x": np.zeros((len(problem.study.counts), 0)),
            "effect_of": none.reshape(0, len(problem.study.counts)),
        }
        return {"n_terms": 0, "n_columns": 0, "terms_at": none, "effect_sd_at": none} | empty
    cells = profiles.cells
    return {
        "n_terms": cells.design.shape[1],
        "n_columns": len(cells.clusters),
        "terms_at": np.append(priors.at("intercept"), priors.at("coefficient")),
        "effect_sd_at": priors.at("cluster_sd")[cells.column_of_effect],
        "x": cells.design[rows],
        "effect_of": cells.effect_at[:, rows] + 1,
    }


def _block(problem: StudyProblem) -> Block:
    has_effect = problem.settings.options.dependence == "random_effect"
    return block_of(
        problem.priors, has_effect and len(problem.study.tests) > 2 and not problem.study.profiles
    )


def _for_jags(problem: StudyProblem, data: Data, results: Array) -> Program:
    study, priors = problem.study, problem.priors
    own = _regression(problem, slice(None))
    effects = len(own["effect_sd_at"])
    own |= {"prevalence_at": priors.at("prevalence").ravel(), "n_effects": effects}
    own |= {
        "n_populations": len(own["prevalence_at"]),
        "n_profiles": len(own["x"]) * bool(study.profiles),
    }
    if not effects:  # every profile has the spare effect, which is 0
        own |= {"n_columns": 1, "effect_of": np.ones((1, len(own["x"])), dtype=int)}
    data |= {
        name: one if np.size(one) else np.ones([1] * np.ndim(one), int) for name, one in own.items()
    }
    data |= {
        "result": 2 - results.astype(int),
        "subjects": data["counts"],
        "group": study.group + 1,
    }
    data |= {"restricted": int(rule_of(priors) is Rule.RESTRICT), "oriented": 1}
    if problem.settings.options.dependence == "covariance":
        data["possible"] = np.ones(2)
    block, latent = _block(problem), ("effect",) * bool(effects)
    if problem.settings.options.dependence == "random_effect":
        return Program(data | block.data(), latent, block.places, block.initial)
    return Program(data, latent)


def _for_stan(problem: StudyProblem, data: Data, results: Array) -> Program:
    study, priors, options = problem.study, problem.priors, problem.settings.options
    coordinates, rough = coordinates_of(problem), rough_of(problem)[1] if study.profiles else None
    data |= coordinates.data() | capped(priors) | _regression(problem, study.group)
    if rough:
        data |= rough.data | {"prevalence_at": np.zeros(0, dtype=int)}
    else:
        data |= no_regression() | {"row_of": np.zeros(0, dtype=int)}
        data["prevalence_at"] = priors.at("prevalence").ravel()[study.group]
    if options.dependence == "random_effect":
        data["accuracy_at"] = np.column_stack(
            [data["sensitivity_at"], data["specificity_at"]]
        ).ravel()
        data["loading_at"] = np.tile(data["loading_at"], len(study.tests))
        data |= _halves(results) | _signs(results)
    else:
        data["shown"] = indicators(results)
    if options.dependence == "covariance":
        data["any_negative"] = int(options.negative_covariance)
        data |= squeezed(priors, pairs_of(options, study.versions))

    def initial(start: Point, rng: Generator) -> Data:
        own = (
            rough.initial(priors.pack(start), rng)
            if rough
            else dict.fromkeys(("whitened", "raw_effect"), np.zeros(0))
        )
        return coordinates.initial(start, rng) | own

    apart = np.append(coordinates.places, data["whitened_at"] - 1)
    return Program(data, ("effect",) * bool(data["n_effects"]), apart, initial)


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
        "may_be_negative": may_be_negative(pairs, priors).astype(float),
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
        if size := len(_block(problem).places):  # many cheap steps of a random walk
            return Tuning(2000 * size, 2500, thin=4 * size)
        return Tuning(1000, 2500, thin=2)
    dense = bool(problem.priors.free.sum() <= _MOST_DENSE)
    if study.profiles and study.profiles.cells.clusters:
        # The joint mode of the effects and their sd is far from the bulk of the posterior.
        clustered = partial(Tuning, dense=False, from_mode=False)
        if len(study.counts) > 20_000 and engine == "stan":
            return clustered(200, 1000, measured=int(problem.priors.free.sum()))
        return clustered(300, 1000, target_accept=0.9)
    if engine == "cmdstan":
        return Tuning(1000, 1000, target_accept=0.9, dense=dense)
    has_effect = problem.settings.options.dependence == "random_effect"
    usual = partial(Tuning, dense=dense, smooth=problem.settings.options.dependence != "covariance")
    if len(study.tests) <= 2:  # a curved posterior, whose gradient costs little
        return usual(400, 2000, target_accept=0.85 if has_effect else 0.94)
    if len(study.counts) >= 500 and study.counts.sum() >= 50_000:  # a nearly normal posterior
        return usual(150, 500)
    return usual(300, 1500 if has_effect else 1000, target_accept=0.85)
