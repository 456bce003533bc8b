"""Bounded parameters that Stan samples as probits; `include/probit_data.stan` says why."""

from dataclasses import dataclass
from typing import Any

from scipy.special import ndtri

from epilatent.arrays import Array, Point
from epilatent.priors.parameters import PriorSet


@dataclass(frozen=True)
class Probits:
    priors: PriorSet
    places: Array
    """In `theta`, from 0."""

    def data(self) -> dict[str, Any]:
        lower, upper = self.priors.bounds(self.places)
        return {
            "n_probit": len(self.places),
            "probit_at": self.places + 1,
            "probit_lower": lower,
            "probit_width": upper - lower,
        }

    def initial(self, start: Point) -> dict[str, Any]:
        lower, upper = self.priors.bounds(self.places)
        return {"probit": ndtri((self.priors.pack(start)[self.places] - lower) / (upper - lower))}
