"""What the Stan and JAGS programs are given, where their chains start, and how long they run."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.sparse import csr_array

from epilatent.arrays import Array, Point
from epilatent.modelling.block import Block, block_of
from epilatent.modelling.merging import edges, spread, starts
from epilatent.modelling.model import default_tuning
from epilatent.modelling.program import Program, Tuning
from epilatent.models.household_final_size.likelihood.circuit import Circuit
from epilatent.models.household_final_size.likelihood.households import (
    LOG_WIDTHS,
    NODES,
    circuit_of,
    structure_of,
)
from epilatent.models.household_final_size.study import COEFFICIENTS, FinalSizeProblem

_SCALARS = ("p_community", "p_household", "infectivity_cv", "sensitivity", "specificity")
_LARGE = 50_000
"""Terms, from which a gradient is dear and the posterior nearly normal."""


def whole_circuit(problem: FinalSizeProblem) -> tuple[Circuit, Array]:
    study, conditioned = problem.study, problem.settings.options.at_least_one_case
    return circuit_of(study, structure_of(problem.priors), conditioned, 0, len(study.merged[0]))


def _padded(matrix: csr_array) -> tuple[Array, Array]:
    """Its columns, from 1, and its entries, in rows of one width."""
    lengths = np.diff(matrix.indptr)
    columns, times = np.zeros((2, len(lengths), max(lengths.max(), 2)))
    columns[spread(lengths)], times[spread(lengths)] = matrix.indices, matrix.data
    return columns.astype(int) + 1, times


def program(problem: FinalSizeProblem, language: str) -> Program:
    priors, (circuit, found) = problem.priors, whole_circuit(problem)
    counts = np.bincount(problem.study.merged[1])
    varies = not priors.is_fixed_at("infectivity_cv", 0)
    data: dict[str, Any] = {f"{name}_at": int(priors.at(name)) for name in _SCALARS}
    data |= {
        "n_coefficients": circuit.design.shape[1],
        "n_contacts": len(circuit.design),
        "coefficients_at": np.concatenate([priors.at(name).ravel() for name in COEFFICIENTS]),
        "design": circuit.design,
        "rate_of": circuit.at_home + 1,
        "n_steps": len(circuit.steps),
        "n_none": int(circuit.stages[1]) * varies,
        "n_some": int(circuit.stages[2]) * varies,
        "step_caught": circuit.steps[:, 0] + 1,
        "step_spared": circuit.steps[:, 1] + 1,
        "n_rule": len(NODES) * varies,
        "n_ends": len(circuit.ends),
        "ends": circuit.ends.astype(float),
        "n_households": len(counts),
        "root": circuit.roots[: len(counts)] + 1,
        "counts": counts.astype(float),
    }
    rule = slice(None if varies or language == "jags" else 0)
    data |= {"rule_node": NODES[rule], "rule_log_width": LOG_WIDTHS[rule]}
    for name, (columns, times) in {
        "caught": _padded(circuit.caught),
        "spared": _padded(circuit.spared),
    }.items():
        shape = -1 if language == "stan" else columns.shape
        data |= {
            f"n_{name}": len(times),
            f"{name}_column": columns.reshape(shape),
            f"{name}_times": times.reshape(shape),
        }
        data |= {f"{name}_width": times.shape[1]} if language == "stan" else {}

    nodes, widths = circuit.blocks.T
    twins, terms = circuit.roots[len(counts) :] + 1, circuit.terms
    if language == "stan":
        data |= {"n_blocks": len(nodes), "block_nodes": nodes, "block_width": widths}
        data |= {
            "block_first_node": starts(nodes) + len(circuit.ends) + 2,
            "block_first_term": starts(nodes * widths) + 1,
        }
        data |= {
            "n_nodes": 1 + len(circuit.ends) + int(nodes.sum()),
            "n_community": int(circuit.stages[0]),
        }
        data |= {"n_found": len(found), "twin": twins, "found_counts": counts[found].astype(float)}
    else:
        node = spread(np.repeat(widths, nodes))[0][terms[:, 0] > 0]
        terms = terms[terms[:, 0] > 0]  # JAGS gains nothing from rows of one width
        data |= {
            "n_inner": int(nodes.sum()),
            "first_term": edges(np.bincount(node)) + 1,
            "households": counts,
        }
        data["twin"] = np.ones(len(counts), dtype=int)
        data["twin"][found] = twins
    ways, step, after = terms.T
    data |= {"n_terms": len(terms), "ways": ways.astype(float)}
    data |= {"term_step": step + 1, "term_next": after + 1}
    if language == "stan":
        return Program(data)
    block = _block(problem)
    return Program(data | block.data(), apart=block.places, initial=block.initial)


def _block(problem: FinalSizeProblem) -> Block:
    """A random walk suits the nearly normal posterior of a large study."""
    return block_of(problem.priors, len(problem.study) >= 500)


def start(problem: FinalSizeProblem, rng: Generator) -> Point:
    """With the effects near 0, since a vague prior's draw gives somebody a risk of 0 or 1."""
    priors = problem.priors
    point = priors.draw(rng, central=0.6)
    reach = np.abs(np.vstack(problem.study.designs)).max(axis=0).clip(1e-12)
    places = np.concatenate([priors.positions[n].ravel() for n in COEFFICIENTS if n in point])
    theta = priors.pack(point)
    for place, most in zip(places, 1 / reach, strict=True):
        inside = priors.scalars[place].distribution.quantile([0.001, 0.999])
        theta[place] = np.clip(np.clip(theta[place], -most, most), *inside)
    return priors.unpack(theta)


def tuning(problem: FinalSizeProblem, engine: str) -> Tuning:
    usual, priors = default_tuning(problem, engine), problem.priors
    if engine == "jags":
        size = len(_block(problem).places)
        return Tuning(800 * size, 1000, thin=2 * size) if size else Tuning(500, 1500)
    if engine == "stan" and len(whole_circuit(problem)[0].terms) > _LARGE:
        return replace(usual, warmup=100, draws=600)
    is_bent = any(not priors.of(name)[0].is_fixed for name in _SCALARS[2:])
    return replace(
        usual, target_accept=0.93 if is_bent or problem.settings.options.at_least_one_case else 0.85
    )
