import numpy as np
import pandas as pd
import pytest
from scipy.special import expit


@pytest.fixture(scope="session")
def _contacts():
    rng = np.random.default_rng(1)
    household = np.repeat(np.arange(12), [1, 2, 3, 4] * 3)
    x, red = rng.normal(1, 2, 30).round(1), rng.random(30) < 0.5
    risk = expit(-1 + 0.8 * x + rng.normal(size=12)[household])
    return pd.DataFrame(
        {
            "household": [f"H{number}" for number in household],
            "x": x,
            "z": np.where(red, "red", "blue"),
            "outcome": (rng.random(30) < risk + 0.2 * (1 - risk)).astype(int),
        }
    )


@pytest.fixture
def contacts(_contacts):
    """Thirty contacts in twelve households, with a number `x` and a category `z`."""
    return _contacts.copy()


def normal(mean, sd, within=None):
    return {"normal": {"mean": mean, "sd": sd}, "within": within}


_PRIORS = {
    "normal": {
        "intercept": normal(-1, 1.5),
        "coefficient": normal(0.3, 0.7),
        "household_sd": {"half_normal": {"sd": 1.5}},
    },
    "truncated": {
        "intercept": normal(-1, 1.5),
        "coefficient": {"x": {"half_normal": {"sd": 1}}, "z=red": normal(0, 1, [None, 0.2])},
        "household_sd": {"uniform": [0.5, 3]},
        "community_risk": {"beta": [2, 4], "within": [0.1, 0.45]},
        "sensitivity": {"beta": [18, 2]},
        "specificity": {"correct": 95, "tested": 100},
    },
    "other families": {
        "intercept": {"uniform": [-3, 1]},
        "coefficient": {"x": {"beta": [2, 2]}, "z=red": normal(0, 1)},
        "household_sd": {"logit_normal": {"mean": 0, "sd": 1}},
        "community_risk": normal(0.2, 0.1),
        "overall_risk": {"uniform": [0.2, 0.9]},
    },
    "fixed": {
        "intercept": -0.5,
        "coefficient": {"x": normal(0, 1), "z=red": 0.4},
        "household_sd": 1.5,
        "community_risk": 0.2,
        "sensitivity": 0.9,
    },
}


@pytest.fixture(params=_PRIORS)
def priors(request):
    """Priors that between them take every path through the samplers' coordinates."""
    return _PRIORS[request.param]
