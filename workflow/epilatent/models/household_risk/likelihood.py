"""The household risk model's parameters and likelihood, in NumPy."""

from dataclasses import replace

import numpy as np

from epilatent.arrays import Array, Point, Values, count_draws, take
from epilatent.modelling.clusters import USUAL_NODES, integrate
from epilatent.modelling.model import Problem, Units, fingerprint
from epilatent.modelling.regression import baseline, cluster_sd, design, is_peer, normal
from epilatent.models.household_risk.settings import Settings
from epilatent.models.household_risk.study import Contacts, Patterns
from epilatent.priors import POSITIVE, PROBABILITY, REAL, Parameter, PriorSet

type RiskProblem = Problem[Settings, Contacts]

_ROOT_10, _ROOT_12 = 3.162278, 3.464102


def parameters(settings: Settings, contacts: Contacts) -> list[Parameter]:
    regression = contacts.regression
    if is_peer(settings):
        # upmfit adds the households' mean effect, of variance 2, to an intercept of variance 10.
        intercept = Parameter(
            "intercept", REAL, normal(0, _ROOT_12 if contacts.households else _ROOT_10)
        )
        spread = Parameter("household_sd", POSITIVE, {"uniform": [0, 10]})
        community = {"mean": 0, "precision": 0.44}
    else:
        intercept = baseline(
            Parameter("intercept", REAL, normal(-1, 1.5)), {"coefficient": regression}
        )
        spread, community = cluster_sd("household_sd"), {"mean": -1, "sd": 1.5}
    return [
        intercept,
        *regression.coefficients("coefficient", "predictor", settings, peer_sd=_ROOT_10),
        *[spread] * bool(contacts.households),
        Parameter("community_risk", PROBABILITY, {"logit_normal": community}),
        Parameter("overall_risk", PROBABILITY, {"beta": [1.2, 1.2]}, auxiliary=True),
        Parameter("sensitivity", PROBABILITY, 1.0),
        Parameter("specificity", PROBABILITY, 1.0),
    ]


def centre(contacts: Contacts, priors: PriorSet) -> Contacts:
    centred = design(priors, contacts.matrix.values, "coefficient", "intercept")
    return replace(contacts, centred=centred)


def has_effects(problem: RiskProblem) -> bool:
    """Whether households differ, beyond what their predictors say."""
    return bool(problem.study.households) and not problem.priors.is_fixed_at("household_sd", 0)


def log_odds(values: Values, terms: Array, household: Array | None = None) -> Array:
    """Of infection by the household, shaped (..., row). Given `household`, with its effect."""
    slopes = [values["coefficient"]] if "coefficient" in values else []
    result = np.concatenate([np.asarray(values["intercept"])[..., None], *slopes], -1) @ terms.T
    if household is not None and "household_effect" in values:
        result += values["household_effect"][..., household]
    return np.asarray(result)


def result_line(values: Values, positive: Array) -> tuple[Array, Array]:
    """A result's probability as `floor + slope × x`, shaped (..., row) and (..., 1).

    x is θ for a positive result and 1 − θ for a negative one, so no term is a small difference.
    """
    community, sensitivity, specificity = (
        np.asarray(values[name])[..., None]
        for name in ("community_risk", "sensitivity", "specificity")
    )
    if_positive = community * sensitivity + (1 - community) * (1 - specificity)
    slope = (1 - community) * (sensitivity + specificity - 1)
    return np.where(positive, if_positive, 1 - sensitivity), slope


def log_probability(values: Values, odds: Array, positive: Array) -> Array:
    """Of each row's result, given its log odds of infection by the household."""
    floor, slope = result_line(values, positive)
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(np.log(floor + slope / (1 + np.exp(odds * np.where(positive, -1.0, 1)))))


def log_likelihood(problem: RiskProblem, values: Values, columns: slice) -> Array:
    """Of each household, with its effect integrated out; or else of a contact of each pattern."""
    patterns = problem.study.patterns
    if not problem.study.households:
        odds = log_odds(values, patterns.terms[columns])
        return log_probability(values, odds, patterns.positive[columns])
    first, last, _ = columns.indices(len(problem.study.households))
    edges = np.searchsorted(patterns.household, np.arange(first, last + 1))
    needed = {parameter.name: values[parameter.name] for parameter in problem.priors.parameters}
    largest = int(problem.study.sizes[columns].max())
    return np.array(
        [
            _integrate(take(needed, draw), patterns, edges, largest)
            for draw in range(count_draws(needed))
        ]
    )


def _integrate(point: Point, patterns: Patterns, edges: Array, largest: int) -> Array:
    """For the households between `edges`."""
    rows = slice(edges[0], edges[-1])
    sd, positive = float(point["household_sd"]), patterns.positive[rows]
    odds = log_odds(point, patterns.terms[rows])

    def given(effects: Array) -> Array:
        each = log_probability(point, odds + effects[:, None], positive) * patterns.count[rows]
        return np.add.reduceat(each, edges[:-1] - edges[0], axis=1)

    return integrate(given, sd, largest, len(odds))


def units(problem: RiskProblem) -> Units:
    contacts = problem.study
    rows = np.arange(len(contacts.households))
    rows = rows if contacts.households else contacts.patterns.of_contact
    same = fingerprint(contacts.rows, contacts.positive, contacts.household, len(rows))
    return Units(rows, np.ones(len(rows)), same)


def cost(contacts: Contacts) -> int:
    return len(contacts) * (USUAL_NODES if contacts.households else 1)


def outcomes(contacts: Contacts) -> tuple[Array, Array]:
    """The positives in each household, or else each contact's result."""
    positives = contacts.positive
    positives = np.bincount(contacts.household, positives) if contacts.households else positives
    return np.arange(len(positives)), positives
