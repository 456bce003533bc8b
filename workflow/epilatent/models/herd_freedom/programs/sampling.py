"""What the Stan and JAGS programs are given, where their chains start, and how long they run."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from epilatent.arrays import Point, as_values, chunks
from epilatent.errors import InputError
from epilatent.modelling.merging import edges, starts
from epilatent.modelling.model import default_tuning
from epilatent.modelling.program import Program, Tuning
from epilatent.models.herd_freedom.likelihood import HerdProblem, log_likelihood, positive_chances
from epilatent.models.herd_freedom.programs.products import Products, products_of
from epilatent.models.herd_freedom.programs.straighten import KNOT_WIDTH, KNOTS, fit_curves
from epilatent.text import listing

_REACH = 32
"""Tested months multiplied without rescaling. A month's results are scaled to about 1 under the
status that they favour, so it shrinks the product by no more than the chance of a switch."""
_RAREST_SWITCH = 1e-9
_LARGE = 20_000
"""From so many tests on, the posterior is close to normal and a gradient is dear."""


def _any_start(problem: HerdProblem) -> Point:
    return start(problem, np.random.default_rng(0))


def _reach(problem: HerdProblem, point: Point) -> int:
    onset = point.get("new_infection", np.exp(min(point.get("intercept", 0), -1)))
    chances = np.array([onset, point["persistence"]])
    if np.minimum(chances, 1 - chances).min() > _RAREST_SWITCH:
        return _REACH
    # Where a switch is all but ruled out, each contrary reading shrinks the product instead.
    readings = problem.study.histories.readings
    return max(1, int(_REACH // (readings.positives + readings.negatives).sum(axis=1).max()))


def program(problem: HerdProblem, language: str) -> Program:
    priors, study, point = problem.priors, problem.study, _any_start(problem)
    products, readings = products_of(study, _reach(problem, point)), study.histories.readings
    exposure = np.zeros((len(products.gap_leaves), 0))
    if study.exposure:
        exposure = study.exposure.values[products.gap_leaves]
    data: dict[str, Any] = {
        "n_tests": len(study.tests),
        "n_terms": len(study.terms),
        "by_animal": int(study.by_animal),
        "initial_prevalence_at": int(priors.at("initial_prevalence")),
        "persistence_at": int(priors.at("persistence")),
        "onset_at": int(priors.at("intercept" if study.exposure else "new_infection")),
        "coefficient_at": priors.at("coefficient"),
        "sensitivity_at": priors.at("sensitivity"),
        "specificity_at": priors.at("specificity"),
        "within_herd_prevalence_at": priors.at("within_herd_prevalence").ravel(),
        "n_readings": len(readings.positives),
        "counts": np.hstack([readings.positives, readings.negatives]),
        "reading_weights": products.reading_weights,
        "exposure": exposure,
        "n_gap_joins": len(products.gap_joins.left),
        "gap_left": products.gap_joins.left + 1,
        "gap_right": products.gap_joins.right + 1,
        "n_leaves": len(products.leaf_gap),
        "leaf_gap": products.leaf_gap + 1,
        "leaf_reading": products.leaf_reading + 1,
        "n_joins": len(products.block_joins.left),
        "left": products.block_joins.left + 1,
        "right": products.block_joins.right + 1,
    }
    if language == "jags":
        return _for_jags(data, products)
    return _for_stan(data, products, problem, point)


def _for_stan(
    data: dict[str, Any], products: Products, problem: HerdProblem, point: Point
) -> Program:
    if_free, if_infected = positive_chances(point)
    steps, sizes = np.transpose([group.blocks.shape for group in products.groups])
    data = data | {
        "never_if_free": 1.0 * np.append(if_free == 0, point["specificity"] == 0),
        "never_if_infected": 1.0 * np.append(if_infected == 0, if_infected == 1),
        "n_gap_leaves": len(products.gap_leaves),
        "n_gap_rounds": len(products.gap_joins.round_sizes),
        "gap_round_end": edges(products.gap_joins.round_sizes),
        "n_rounds": len(products.block_joins.round_sizes),
        "round_end": edges(products.block_joins.round_sizes),
        "n_groups": len(sizes),
        "group_size": sizes,
        "group_steps": steps,
        "histories_before": starts(sizes),
        "steps_before": starts(steps),
        "blocks_before": starts(steps * sizes),
        "n_step_blocks": int(steps @ sizes),
        "weights": np.concatenate([group.weights for group in products.groups]).astype(float),
        "step_blocks": np.concatenate([group.blocks.ravel() for group in products.groups]) + 1,
        "rescale": np.concatenate([group.rescale for group in products.groups]),
    }
    priors = [scalar.distribution for scalar in problem.priors.scalars]
    curves = sorted(
        fit_curves(problem, products, point), key=lambda one: np.isinf(priors[one.place].lower)
    )
    places = np.array([curve.place for curve in curves], dtype=int)
    lower, upper = problem.priors.bounds(places)
    boxed = np.isfinite(lower)
    data |= {
        "n_curved": len(curves),
        "n_boxed": int(boxed.sum()),
        "n_knots": len(KNOTS) * len(curves),
        "curved_at": places + 1,
        "box_lower": lower[boxed],
        "box_width": (upper - lower)[boxed],
        "knot_width": KNOT_WIDTH,
        "knots": np.tile(KNOTS, len(curves)),
        "knot_curve": np.repeat(np.arange(len(curves)), len(KNOTS)) + 1,
        "curve_turns": np.kron(np.eye(len(curves)), np.ones(len(KNOTS)))
        * np.ravel([curve.turns for curve in curves]),
        "curve_offset": np.array([curve.offset for curve in curves]),
        "curve_slope": np.array([curve.slope for curve in curves]),
    }
    return Program(
        data, apart=places, initial=lambda _, rng: {"straight": rng.uniform(-1, 1, len(curves))}
    )


def _for_jags(data: dict[str, Any], products: Products) -> Program:
    leaves = len(products.gap_leaves)
    blocks = np.concatenate([group.blocks.T.ravel() for group in products.groups])
    blocks = blocks[blocks != products.identity]
    lengths = np.concatenate(
        [np.sum(group.blocks != products.identity, axis=0) for group in products.groups]
    )
    weights = np.repeat(np.concatenate([group.weights for group in products.groups]), lengths)
    uses, end = np.bincount(blocks, weights, products.identity), products.identity
    for left, right in reversed(list(products.block_joins.rounds())):
        np.add.at(uses, np.append(left, right), np.tile(uses[end - len(left) : end], 2))
        end -= len(left)
    data = data | {
        "n_lengths": 0 if data["n_terms"] else leaves,
        "n_rows": leaves if data["n_terms"] else 0,
        "n_histories": len(lengths),
        "step_end": edges(lengths),
        "step_blocks": blocks + 1,
        "divisor_weights": np.append(uses[len(products.leaf_gap) :], weights),
        "zero": 0,
    }
    # JAGS has no empty arrays. No loop reaches these stand-ins.
    return Program(
        {name: one if np.size(one) else np.ones((1,) * np.ndim(one)) for name, one in data.items()}
    )


def start(problem: HerdProblem, rng: Generator) -> Point:
    """A draw from the middle of the priors, with effects that leave every month's rate possible."""
    point = problem.priors.draw(rng, central=0.6)
    if exposure := problem.study.exposure:
        largest = np.maximum(np.abs(exposure.values).max(axis=0), 1e-9)
        priors = problem.priors.of("coefficient")
        least = np.array([np.clip(0, *prior.quantile([1e-4, 1 - 1e-4])) for prior in priors])
        offset = point["coefficient"] - least
        point["coefficient"] = least + np.tanh(offset * largest) / largest
    return point


def tuning(problem: HerdProblem, engine: str) -> Tuning:
    usual = default_tuning(problem, engine)
    if engine == "jags":
        return replace(usual, warmup=200, draws=1000)
    large = len(problem.study.records) >= _LARGE
    if engine == "cmdstan":
        return replace(usual, warmup=300, draws=500) if large else usual
    # So short a warm-up errs towards small steps: about 0.8 of proposals are then accepted.
    if large:
        return replace(usual, warmup=100, draws=500, target_accept=0.65)
    return replace(usual, warmup=120, draws=1000, target_accept=0.65)


def review(problem: HerdProblem) -> list[str]:
    study, point = problem.study, _any_start(problem)
    _refuse_impossible(problem, point)
    warnings = []
    accuracy = [
        sensitivity.quantile(0.25) + specificity.quantile(0.25)
        for sensitivity, specificity in zip(
            problem.priors.of("sensitivity"), problem.priors.of("specificity"), strict=True
        )
    ]
    if max(accuracy) <= 1:
        warnings.append(
            "The priors allow every test to be no better than chance (sensitivity + specificity "
            "≤ 1), so free and infected could change places. Give one test informative priors."
        )
    if study.records.visits.is_first.all():
        warnings.append(
            "No herd was tested in two different months, so the monthly chances of infection and "
            "of persistence are their priors."
        )
    return warnings


def _refuse_impossible(problem: HerdProblem, point: Point) -> None:
    priors, study = problem.priors, problem.study
    certain = [
        scalar.name
        for parameter in priors.parameters
        for scalar in (priors.scalars[place] for place in priors.positions[parameter.name].flat)
        if scalar.distribution.is_fixed and scalar.distribution.a in parameter.support
    ]
    if not certain:
        return
    parts = [
        log_likelihood(problem, as_values(point), some)[0]
        for some in chunks(len(study.histories), study.months)
    ]
    if len(herds := study.herds[np.isinf(np.concatenate(parts))[study.histories.of_herd]]):
        raise InputError(
            f"The results of {listing(herds, most=5)} are impossible with {listing(certain)} fixed "
            "at 0 or 1. Give a prior in place of a fixed value, or correct the results."
        )
