"""What the Stan and JAGS programs are given, where their chains start, and how long they run."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from epilatent.arrays import Point, Values
from epilatent.modelling.program import Program, Tuning
from epilatent.models.household_risk.likelihood import RiskProblem, has_effects
from epilatent.models.household_risk.programs.coordinates import (
    LOGISTIC_VARIANCE,
    jags_coordinates,
    jags_order,
    positive_share,
    sketch,
    splits_sources,
    stan_coordinates,
)


def program(problem: RiskProblem, language: str) -> Program:
    priors, contacts = problem.priors, problem.study
    scalars = ("community_risk", "overall_risk", "sensitivity", "specificity")
    data: dict[str, Any] = {f"{name}_at": int(priors.at(name)) for name in scalars}
    counted = not priors.of("overall_risk")[0].is_fixed
    data |= {
        "logistic_variance": LOGISTIC_VARIANCE,
        "n_terms": contacts.terms.shape[1],
        "n_effects": len(contacts.households) * has_effects(problem),
        # Without households any place will do, as its value is not used.
        "household_sd_at": int(priors.at("household_sd" if contacts.households else "specificity")),
        "positives": int(contacts.positive.sum()) * counted,
        "contacts": len(contacts) * counted,
    }
    data["effect_sd_at"] = np.full(
        data["n_effects"] or int(language == "jags"), data["household_sd_at"]
    )
    return _for_stan(problem, data) if language == "stan" else _for_jags(problem, data)


def _latent(problem: RiskProblem) -> tuple[str, ...]:
    return ("effect",) * has_effects(problem)


def _for_stan(problem: RiskProblem, data: dict[str, Any]) -> Program:
    patterns, terms = problem.study.patterns, sketch(problem)
    split = splits_sources(problem, terms)
    data = data | stan_coordinates(problem, terms, split) | {"terms_at": terms.places + 1}
    for result, rows in (("positive", patterns.positive), ("negative", ~patterns.positive)):
        data[f"n_{result}"] = int(rows.sum())
        data[f"x_{result}"] = patterns.terms[rows]
        data[f"household_{result}"] = patterns.household[rows] + 1
        data[f"count_{result}"] = patterns.count[rows].astype(float)

    def initial(point: Point, rng: Generator) -> dict[str, Any]:
        lengths = {"terms": data["n_raw"], "sources": 2 * split, "effect": data["n_effects"]}
        return {f"raw_{name}": rng.uniform(-1, 1, length) for name, length in lengths.items()}

    apart = np.append(terms.places[terms.free], [data["community_risk_at"] - 1] * split)
    return Program(data, _latent(problem), apart.astype(int), initial)


def _for_jags(problem: RiskProblem, data: dict[str, Any]) -> Program:
    patterns, terms = problem.study.patterns, sketch(problem)
    order, count = jags_order(terms)
    places = terms.places[order]
    data = data | jags_coordinates(problem, terms)
    data |= {
        "terms_at": places + 1,
        "n_rows": len(patterns.count),
        "x": np.pad(patterns.terms[:, order], ((0, 0), (0, 1))),
        "household": patterns.household * has_effects(problem) + 1,
        "count": patterns.count,
        "positive": patterns.count * patterns.positive,
    }

    def initial(point: Point, rng: Generator) -> dict[str, Any]:
        values = np.append(problem.priors.pack(point)[places], 0)
        scale = np.sqrt(1 + point.get("household_sd", 0) ** 2 / LOGISTIC_VARIANCE)
        size = data["unit"] * scale ** data["follows_scale"]
        raw = (values[:count] + data["shear"][:count] @ values) / size[:count]
        if data["split"]:  # the intercept is unbounded, and its raw value is about standard normal
            raw[0] = rng.uniform(-1, 1)
        own = {"raw_terms": raw, "raw_effect": rng.uniform(-1, 1, data["n_effects"])}
        return {name: array for name, array in own.items() if len(array)}

    return Program(data, _latent(problem), places[:count], initial)


def start(problem: RiskProblem, rng: Generator) -> Point:
    """Near the data's scale, since a vague prior's draw gives every contact a risk of 0 or 1."""
    priors, share = problem.priors, positive_share(problem)
    point = priors.draw(rng, central=0.6)
    usual = {
        "community_risk": share * rng.uniform(0.3, 0.7),
        "overall_risk": share,
        "household_sd": rng.uniform(0.5, 2),
    }
    for name in usual.keys() & point.keys():
        point[name] = np.clip(usual[name], *priors.of(name)[0].quantile([0.001, 0.999]))

    terms = sketch(problem)
    lower, upper = terms.bounds
    mean, sd = terms.marginal()
    margin = np.minimum(sd, upper - lower) / 4
    values = (mean + sd * rng.uniform(-1, 1, len(sd))).clip(lower + margin, upper - margin)
    # The intercept makes up for the other terms, if it is free to.
    if terms.free[0]:
        centre, pull, _ = terms.conditional(np.arange(len(sd)) == 0)
        values[:1] = (centre + pull @ values).clip(lower[0] + margin[0], upper[0] - margin[0])
    theta = priors.pack(point)
    theta[terms.places] = values
    return priors.unpack(theta)


def tidy(problem: RiskProblem, values: Values) -> Values:
    """Name the effects, and drop the spare one of the JAGS program."""
    if "effect" not in values:
        return values
    effects = values["effect"].reshape(len(values["intercept"]), -1)
    return values | {"household_effect": effects[:, : len(problem.study.households)]}


def tuning(problem: RiskProblem, engine: str) -> Tuning:
    rows = len(problem.study.patterns.count)
    if engine == "jags":
        return Tuning(500, 1250, thin=8 if rows <= 50 else 3)
    # Few distinct rows tell the sources apart poorly, which bends the posterior. They also make
    # a gradient cheap, so small steps and long chains cost little.
    if rows <= 50:
        chosen = Tuning(400, 2000, target_accept=0.99)
    elif rows <= 400:
        chosen = Tuning(300, 1500, target_accept=0.95)
    else:
        chosen = Tuning(200, 1000 if rows <= 5000 else 750)
    if has_effects(problem):
        # The joint mode of the effects and their sd is far from the bulk of the posterior.
        return replace(chosen, dense=False, from_mode=False)
    chosen = replace(chosen, dense=len(problem.priors.scalars) <= 40)
    return chosen if engine == "stan" else replace(chosen, warmup=500)
