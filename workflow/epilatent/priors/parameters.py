"""A model's parameters with their priors, laid out as the one vector `theta`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy.special import ndtri

from epilatent.arrays import Array, Dims, Values, ratios
from epilatent.priors.distribution import Distribution

PROBABILITY = (0.0, 1.0)
POSITIVE = (0.0, math.inf)
REAL = (-math.inf, math.inf)
FLAT = {"uniform": [0, 1]}


type Link = Literal["identity", "log", "cloglog"]
CENTRED = "_centred"
"""Ends the name of a parameter as it is sampled, where that differs from the user's."""


@dataclass(frozen=True, eq=False)
class Centring:
    """A default prior is of the parameter plus, on its link's scale, these sums of coefficients."""

    weights: Mapping[str, Array]
    """By the name of the coefficients: shaped (this parameter's element, coefficient)."""
    link: Link = "identity"


def shifted(value: Array, shift: Array, link: Link) -> Array:
    """A value moved on its link's scale: a log odds, a rate, or the risk that a rate gives."""
    if link == "identity":
        return np.asarray(value + shift)
    with np.errstate(divide="ignore"):
        rate = (value if link == "log" else -np.log1p(-value)) * ratios(shift)
    return np.asarray(rate if link == "log" else -np.expm1(-rate))


@dataclass(frozen=True)
class Parameter:
    """Something that takes a prior. Its name is a field of the model's `Priors`."""

    name: str
    support: tuple[float, float]
    default: Mapping[str, Any] | tuple[Mapping[str, Any], ...] | float | None
    """A prior as a user would write it, one for each element, or None if the user must give one."""
    dims: Dims = field(default_factory=dict)
    auxiliary: bool = False
    """Whether it is estimated beside the model and simulates nothing, so has no true value."""
    centring: Centring | None = None
    notes: tuple[str, ...] = ()
    """For each element, what its default prior means."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(labels) for labels in self.dims.values())


@dataclass(frozen=True)
class Scalar:
    """One element of a parameter, such as `sensitivity[stool]`."""

    name: str
    written: str
    is_default: bool
    distribution: Distribution
    warning: str = ""
    note: str = ""
    is_centred: bool = False

    @property
    def sampled(self) -> str:
        """The name of the quantity that has this prior."""
        name, bracket, label = self.name.partition("[")
        return name + CENTRED * self.is_centred + bracket + label


@dataclass(frozen=True)
class PriorSet:
    """Every scalar of every parameter, fixed or free, in the order of `theta`."""

    parameters: tuple[Parameter, ...]
    scalars: tuple[Scalar, ...]

    @cached_property
    def positions(self) -> dict[str, Array]:
        """Each parameter's places in `theta`, from 0, in the parameter's shape."""
        positions, start = {}, 0
        for parameter in self.parameters:
            size = math.prod(parameter.shape)
            positions[parameter.name] = np.arange(start, start + size).reshape(parameter.shape)
            start += size
        return positions

    @cached_property
    def free(self) -> Array:
        """For each place in `theta`, whether it is estimated."""
        return np.array([not s.distribution.is_fixed for s in self.scalars], dtype=bool)

    @cached_property
    def recoverable(self) -> Array:
        """For each place in `theta`, whether it is estimated and has a true value to recover."""
        sizes = [math.prod(parameter.shape) for parameter in self.parameters]
        return self.free & ~np.repeat([p.auxiliary for p in self.parameters], sizes)

    def at(self, name: str) -> Array:
        """A parameter's places in `theta` for a program, so from 1. Empty if there is none."""
        return np.asarray(self.positions.get(name, np.zeros(0, dtype=int)) + 1)

    def of(self, name: str) -> list[Distribution]:
        """The prior of each element of a parameter."""
        return [self.scalars[place].distribution for place in self.positions[name].flat]

    def bounds(self, places: Array) -> Array:
        """Shaped (2, *places.shape): the priors' lower ends, then their upper."""
        every = [self.scalars[place].distribution for place in places.flat]
        ends = [[prior.lower for prior in every], [prior.upper for prior in every]]
        return np.array(ends, dtype=float).reshape(2, *places.shape)

    def centring(self, name: str, coefficients: str) -> Array:
        """The weights in force: those of `Centring`, with 0 for each prior that the user wrote."""
        own = self.positions[name].ravel() if name in self.positions else np.zeros(0, dtype=int)
        weights = np.zeros((len(own), self.at(coefficients).size))
        for one in self.parameters:
            if one.name == name and one.centring and coefficients in one.centring.weights:
                in_force = np.array([self.scalars[place].is_centred for place in own])
                weights = one.centring.weights[coefficients] * in_force[:, None]
        return weights

    @cached_property
    def centred(self) -> list[Parameter]:
        return [
            parameter
            for parameter in self.parameters
            if any(self.scalars[place].is_centred for place in self.positions[parameter.name].flat)
        ]

    def uncentred(self, values: Values) -> Values:
        """From the values that are sampled to those in the user's units."""
        values = dict(values)
        for one in sorted(self.centred, key=lambda one: not one.dims):  # coefficients first
            assert one.centring is not None
            if one.dims:
                mixing = np.eye(one.shape[0]) + self.centring(one.name, one.name)
                values[one.name] = values[one.name] @ np.linalg.inv(mixing).T
            else:
                shift = sum(values[name] @ row[0] for name, row in one.centring.weights.items())
                values[one.name] = shifted(values[one.name], -np.asarray(shift), one.centring.link)
        return values

    def is_fixed_at(self, name: str, value: float) -> bool:
        return all(prior.is_fixed and prior.a == value for prior in self.of(name))

    def unpack(self, theta: Array) -> Values:
        """Split the last axis into named parameters: a `Point` from a vector, else `Values`."""
        return {name: theta[..., places] for name, places in self.positions.items()}

    def pack(self, values: Values) -> Array:
        """The inverse of `unpack`. Other names in `values` are ignored."""
        first = self.parameters[0]
        leading = np.shape(values[first.name])[: np.ndim(values[first.name]) - len(first.shape)]
        theta = np.empty((*leading, len(self.scalars)))
        for name, places in self.positions.items():
            theta[..., places] = values[name]
        return theta

    def draw(self, rng: np.random.Generator, central: float = 1.0) -> Values:
        """A `Point` from the independent priors, or from the central share of each."""
        levels = 0.5 + central * (rng.random(len(self.scalars)) - 0.5)
        pairs = zip(self.scalars, levels, strict=True)
        return self.unpack(np.array([s.distribution.quantile(level) for s, level in pairs]))

    def normal_scores(self, theta: Array) -> Array:
        """The estimated scalars, on the scale where each one's prior is standard normal."""
        places = np.flatnonzero(self.free)
        each = [self.scalars[place].distribution.cdf(theta[..., place]) for place in places]
        levels = np.reshape(each, (len(places), *theta.shape[:-1]))
        return np.asarray(ndtri(np.moveaxis(levels, 0, -1).clip(1e-12, 1 - 1e-12)))

    def log_densities(self, theta: Array) -> Array:
        """Each scalar's log prior, shaped as `theta`; 0 for a fixed one."""
        densities = np.zeros(theta.shape)
        for place in np.flatnonzero(self.free):
            densities[..., place] = self.scalars[place].distribution.log_density(theta[..., place])
        return densities
