"""Priors as distributions, attached to a model's parameters."""

from epilatent.priors.distribution import Distribution
from epilatent.priors.parameters import (
    FLAT,
    POSITIVE,
    PROBABILITY,
    REAL,
    Centring,
    Parameter,
    PriorSet,
    Scalar,
)
from epilatent.priors.resolve import resolve_priors

__all__ = [
    "FLAT",
    "POSITIVE",
    "PROBABILITY",
    "REAL",
    "Centring",
    "Distribution",
    "Parameter",
    "PriorSet",
    "Scalar",
    "resolve_priors",
]
