"""A change of variables that straightens the ridge of a study with one or two tests.

The data fix how often each test gives the result that is correct for the larger class:

    share × accuracy + (1 − share) × (1 − the other class's accuracy).

So that class's accuracy must follow prevalence and the other accuracy along a curve. Its probit
is sampled as the distance from that curve, whose slope is one Gauss–Newton step from the centre
of the posterior. A shear has a Jacobian of 1, so a rough slope costs only speed.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from epilatent.arrays import Array, Point
from epilatent.models.latent_class.priors.labelling import Rule, rule_of
from epilatent.models.latent_class.programs.starts import likely_point
from epilatent.models.latent_class.study import MISSING, StudyProblem

_ONE_SD = [0.16, 0.84]


@dataclass(frozen=True)
class Shear:
    places: Array
    """In theta, of the larger class's accuracies."""
    others: Array
    is_infected: bool
    centre: Array
    gain: Array

    def data(self) -> dict[str, Any]:
        return {
            "n_sheared": len(self.places),
            "sheared_at": self.places + 1,
            "other_at": self.others + 1,
            "shears_infected": int(self.is_infected),
            "shear_centre": self.centre,
            "shear_gain": self.gain,
        }

    def initial(self, start: Point, theta: Array) -> Array:
        prevalence = start["prevalence"].flat[0] if len(self.places) else 0
        share = prevalence if self.is_infected else 1 - prevalence
        rate = share * self.centre + (1 - share) * (1 - theta[self.others])
        return np.asarray(ndtri(theta[self.places]) + self.gain * rate)


def shear_of(problem: StudyProblem) -> Shear:
    study, priors = problem.study, problem.priors
    if (
        study.is_stratified
        or study.profiles
        or len(study.tests) > 2
        or rule_of(priors) is not Rule.PRIORS
    ):
        return Shear(np.zeros(0, int), np.zeros(0, int), True, np.zeros(0), np.zeros(0))
    point = likely_point(problem)
    is_infected = bool(point["prevalence"] > 0.5)
    own, other = ("sensitivity", "specificity")[:: 1 if is_infected else -1]
    tests = np.flatnonzero([(prior.lower, prior.upper) == (0, 1) for prior in priors.of(own)])

    share, centre = max(point["prevalence"], 1 - point["prevalence"]), point[own][tests]
    slope = share * np.exp(-(ndtri(centre) ** 2) / 2) / np.sqrt(2 * np.pi)
    rate = share * centre + (1 - share) * (1 - point[other][tests])
    information = study.counts @ (study.results[:, tests] != MISSING) / (rate * (1 - rate))
    spread = np.array([np.ptp(ndtri(priors.of(own)[test].quantile(_ONE_SD))) / 2 for test in tests])
    gain = np.nan_to_num(slope * information / (slope**2 * information + spread**-2.0))
    places = priors.positions
    return Shear(places[own][tests], places[other][tests], is_infected, centre, gain)
