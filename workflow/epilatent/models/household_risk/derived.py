"""What is reported besides the parameters."""

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from epilatent.arrays import Values, Variable, chunks, count_draws, ratios, take
from epilatent.models.household_risk.likelihood import RiskProblem, log_odds, log_probability


def derive(problem: RiskProblem, values: Values, rng: Generator) -> dict[str, Variable]:
    contacts, patterns = problem.study, problem.study.patterns
    mean_risk, deviance = np.empty((2, count_draws(values)))
    for draws in chunks(len(deviance), len(patterns.count), budget=100_000):
        some = take(values, draws)
        odds = log_odds(some, patterns.terms, patterns.household)
        mean_risk[draws] = (expit(odds) * patterns.count).sum(axis=1) / len(contacts)
        each = log_probability(some, odds, patterns.positive)
        deviance[draws] = -2 * (each * patterns.count).sum(axis=1)

    community = values["community_risk"]
    fitted = mean_risk * (1 - community)
    # With a perfect test this is overall_risk itself, as in upmfit.
    false_positive = 1 - values["specificity"]
    infected = (values["overall_risk"] - false_positive) / (values["sensitivity"] - false_positive)

    derived = {}
    if names := contacts.matrix.names:
        coefficients = problem.priors.uncentred(values)["coefficient"]
        derived["odds_ratio"] = Variable(ratios(coefficients), {"predictor": names})
    derived |= {
        "household_risk": Variable(infected - community),
        "household_risk_fitted": Variable(fitted),
        "share_household": Variable(fitted / (fitted + community)),
        "share_community": Variable(community / (fitted + community)),
        "deviance": Variable(deviance),
    }
    if "household_effect" in values:
        labels = {"household": contacts.households}
        derived["household_effect"] = Variable(values["household_effect"], labels, reported=False)
    return derived
