"""One scalar's prior: a family, two numbers and the range it is truncated to."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

# scipy.stats would add a second to every job's start, for five functions.
from scipy import special

from epilatent.arrays import Array

type Family = Literal["fixed", "beta", "uniform", "normal", "logit_normal", "logit_mixture"]
type Parts = tuple[tuple[float, float, float], ...]
"""The weight, mean and sd of each normal in a mixture."""


@dataclass(frozen=True)
class Distribution:
    """`a` and `b` are Beta's shapes, a uniform's ends, or a mean and sd. Fixed is `a`.

    A mixture of normals on the logit scale has `parts`, and `a` is its number of studies.
    """

    family: Family
    a: float
    b: float
    lower: float
    upper: float
    parts: Parts = ()

    @property
    def is_fixed(self) -> bool:
        return self.family == "fixed"

    @property
    def is_flat(self) -> bool:
        return self.family == "uniform" or (self.family == "beta" and self.a == self.b == 1)

    @property
    def mass(self) -> float:
        """How much of the whole distribution the truncation keeps."""
        return abs(float(self._cumulative(self.upper) - self._cumulative(self.lower)))

    def cdf(self, x: ArrayLike) -> Array:
        inside = np.clip(x, self.lower, self.upper)
        return np.abs(self._cumulative(inside) - self._cumulative(self.lower)) / self.mass

    def quantile(self, probability: ArrayLike) -> Array:
        if self.is_fixed:
            return np.full(np.shape(probability), self.a)
        start, stop = self._cumulative(self.lower), self._cumulative(self.upper)
        level = start + np.asarray(probability) * (stop - start)
        if self.family == "beta":
            x = special.betaincinv(self.a, self.b, level)
        elif self.parts:
            _, means, sds = np.transpose(self.parts)
            logits = np.sort(np.ravel(means + sds * np.linspace(-8, 8, 801)[:, None]))
            x = special.expit(np.interp(level, self._cumulative(special.expit(logits)), logits))
        elif self.family == "uniform":
            x = self.a + (self.b - self.a) * level
        else:
            x = self.a + self.b * self._side * special.ndtri(level)
            x = special.expit(x) if self.family == "logit_normal" else x
        return np.asarray(np.clip(x, self.lower, self.upper))

    def even_quantiles(self, count: int) -> Array:
        """Equally likely values, which stand for the prior where its moments are wanted."""
        return self.quantile((np.arange(count) + 0.5) / count)

    def log_density(self, x: ArrayLike) -> Array:
        x = np.asarray(x, dtype=float)
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.family == "beta":
                density = special.xlogy(self.a - 1, x) + special.xlog1py(self.b - 1, -x)
                density -= special.betaln(self.a, self.b)
            elif self.parts:
                weights, means, sds = np.transpose(self.parts)
                squares = ((special.logit(x)[..., None] - means) / sds) ** 2
                density = special.logsumexp(np.log(weights / sds) - squares / 2, axis=-1)
                density = density - np.log(x * (1 - x) * math.sqrt(2 * math.pi))
            elif self.family == "uniform":
                density = np.full(x.shape, -math.log(self.b - self.a))
            else:
                density = -(self._z(x) ** 2) / 2 - math.log(self.b * math.sqrt(2 * math.pi))
                if self.family == "logit_normal":
                    density = density - np.log(x) - np.log1p(-x)
        inside = (self.lower <= x) & (x <= self.upper) & ~np.isnan(density)
        return np.where(inside, density - math.log(self.mass), -np.inf)

    def _z(self, x: ArrayLike) -> Array:
        x = special.logit(x) if self.family == "logit_normal" else np.asarray(x)
        return np.asarray((x - self.a) / self.b)

    @property
    def _side(self) -> int:
        """Count from the right where only a right tail is kept: 1 − Φ(z) would round to 0."""
        return -1 if self._z(self.lower) > 0 else 1

    def _cumulative(self, x: ArrayLike) -> Array:
        if self.parts:
            weights, means, sds = np.transpose(self.parts)
            return np.asarray(
                special.ndtr((np.asarray(special.logit(x))[..., None] - means) / sds) @ weights
            )
        if self.family == "beta":
            return np.asarray(special.betainc(self.a, self.b, x))
        if self.family == "uniform":
            return np.asarray((np.asarray(x) - self.a) / (self.b - self.a))
        return np.asarray(special.ndtr(self._side * self._z(x)))

    def __str__(self) -> str:
        if self.is_fixed:
            return f"fixed at {self.a:.6g}"
        if self.family == "uniform":
            return f"Uniform({self.lower:.6g}, {self.upper:.6g})"
        name = {
            "beta": f"Beta({self.a:.6g}, {self.b:.6g})",
            "normal": f"Normal(mean {self.a:.4g}, sd {self.b:.4g})",
            "logit_normal": f"Logit-normal(mean {self.a:.4g}, sd {self.b:.4g})",
            "logit_mixture": f"the prediction from the validation studies (n = {self.a:g})",
        }[self.family]
        whole = (-math.inf, math.inf) if self.family == "normal" else (0, 1)
        if (self.lower, self.upper) == whole:
            return name
        if (self.family, self.a, self.lower, self.upper) == ("normal", 0, 0, math.inf):
            return f"Half-normal(sd {self.b:.4g})"
        return f"{name} within [{self.lower:.6g}, {self.upper:.6g}]"
