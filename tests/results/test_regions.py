from itertools import product

import pytest

from epilatent.modelling.words import Words
from epilatent.models.plans import plan_of
from epilatent.reporting.regions import region
from running import SURVEY

KEYS = ("priors.sensitivity", "priors.specificity")
VALUES = [0.7, 0.8, 0.9]


@pytest.mark.parametrize(
    ("holds", "pattern"),
    [
        (lambda se, sp: True, []),
        (lambda se, sp: sp == 0.7, ["with", "specificity", "0.7"]),
        (lambda se, sp: se == 0.7 or sp == 0.9, ["5 of the 9", "including all", "0.7", "0.9"]),
    ],
)
def test_a_region_is_put_in_words(holds, pattern):
    plan = plan_of("grid", 1, SURVEY | {"grid": dict.fromkeys(KEYS, VALUES)})
    pairs = [pair for pair in product(VALUES, VALUES) if holds(*pair)]
    said = region(plan, Words({}), [dict(zip(KEYS, map(str, pair), strict=True)) for pair in pairs])
    assert bool(said) == bool(pattern)
    assert all(part in said for part in pattern)
    assert "0.8" not in said
