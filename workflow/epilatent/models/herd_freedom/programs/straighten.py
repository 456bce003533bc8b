"""A change of variables that makes skewed parameters nearly normal, for Stan.

Where a few months have very large values of a risk factor, its coefficient has a wall on one side
and, on the other, a plateau as wide as its prior. The logit of a specificity near 1 is skewed too.
No one step size suits both sides. So Stan samples z, and the parameter, or its logit, is a smooth
rising curve of z that follows the posterior's normal scores.

The program adds the curve's Jacobian: a poor curve costs speed, and never changes the posterior.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize, nnls
from scipy.special import expit, log_expit, logit, ndtri

from epilatent.arrays import Array, Point, chunks
from epilatent.models.herd_freedom.likelihood import HerdProblem
from epilatent.models.herd_freedom.programs.products import Products, multiply_out

KNOTS = np.linspace(-3, 3, 13)
KNOT_WIDTH = 0.2
_SCORES = np.linspace(-4.5, 4.5, 73)
_WORTH_A_CURVE = 2.0
"""The ratio of the curve's steepest slope to its gentlest."""
_MOST_PARAMETERS = 40
_LARGEST_LOGIT = 30.0


@dataclass(frozen=True)
class Curve:
    """offset + slope · z, with the slope changing smoothly by `turns` at the knots."""

    place: int
    offset: float
    slope: float
    turns: Array


class _Posterior:
    """The estimated parameters, with those that have two bounds on their logit scale."""

    def __init__(self, problem: HerdProblem, products: Products, start: Point) -> None:
        self._products = products
        self.problem, self._theta = problem, problem.priors.pack(start)
        self.places = np.flatnonzero(problem.priors.free)
        self.priors = [problem.priors.scalars[place].distribution for place in self.places]
        self._lower, upper = problem.priors.bounds(self.places)
        self._width = upper - self._lower
        self.boxed = np.isfinite(self._width)
        self.limits = np.where(
            self.boxed, [[-_LARGEST_LOGIT], [_LARGEST_LOGIT]], [self._lower, upper]
        )
        self.start = self._theta[self.places]
        self.start[self.boxed] = logit(
            (self.start - self._lower)[self.boxed] / self._width[self.boxed]
        )
        # Each one's design-matrix column, if it is a coefficient.
        terms = problem.priors.at("coefficient") - 1
        self.term_of = {i: p - terms[0] for i, p in enumerate(self.places) if p in terms}

    def theta(self, points: Array) -> Array:
        theta, boxed = np.tile(self._theta, (len(points), 1)), self.boxed
        theta[:, self.places] = points
        theta[:, self.places[boxed]] = self._lower[boxed] + self._width[boxed] * expit(
            points[:, boxed]
        )
        return theta

    def log_density(self, points: Array) -> Array:
        problem, theta = self.problem, self.theta(points)
        total = problem.priors.log_densities(theta).sum(axis=1)
        total += (log_expit(points) + log_expit(-points)) @ self.boxed
        for some in chunks(
            len(theta), self._products.identity + len(problem.study.histories), 200_000
        ):
            total[some] += multiply_out(
                self._products, problem.study, problem.priors.unpack(theta[some])
            )
        return np.asarray(np.fmax(total, -1e12))

    def units(self) -> Array:
        """A change in each parameter that matters about as much as 1 on a logit scale."""
        units, exposure = np.ones(len(self.places)), self.problem.study.exposure
        for which, term in self.term_of.items():
            assert exposure is not None
            spread = np.sqrt(np.mean(exposure.values[:, term] ** 2))
            units[which] = 1 / max(spread * (self._width[which] if self.boxed[which] else 1), 1e-3)
        return units


def fit_curves(problem: HerdProblem, products: Products, start: Point) -> list[Curve]:
    """A curve for each skewed parameter, of its logit if it has two bounds."""
    if not 0 < problem.priors.free.sum() <= _MOST_PARAMETERS:
        return []
    posterior = _Posterior(problem, products, start)
    mode = _mode(posterior)
    # Stan's own log scale is left to serve those with one bound.
    chosen = np.flatnonzero(posterior.boxed | np.isinf(posterior.limits).all(axis=0))
    if not len(chosen):
        return []
    curves = []
    for which, quantiles in zip(chosen, _quantiles(posterior, mode, chosen), strict=True):
        slopes = np.diff(quantiles)[np.abs(_SCORES[1:]) < 3]
        if np.all(np.diff(quantiles) > 0) and slopes.max() > _WORTH_A_CURVE * slopes.min():
            curves.append(_curve(int(posterior.places[which]), quantiles))
    return curves


def _mode(posterior: _Posterior) -> Array:
    units = posterior.units()
    steps = 1e-6 * np.eye(len(units) + 1, len(units), k=-1)

    def depth(point: Array) -> tuple[float, Array]:
        depths = -posterior.log_density((point + steps) * units)
        return depths[0], (depths[1:] - depths[0]) / 1e-6

    bounds = (posterior.limits / units).T + np.array([1e-5, -1e-5])
    # The log density is of the order of the number of tests, and a hundredth of a unit will do.
    options = {"maxiter": 50, "ftol": 0.01 / (10 + len(posterior.problem.study.records))}
    found = minimize(depth, posterior.start / units, jac=True, bounds=bounds, options=options)
    return np.asarray(found.x * units)


def _quantiles(posterior: _Posterior, mode: Array, chosen: Array) -> Array:
    """Each one's quantiles at `_SCORES` given the others, from a wide grid and then a close one."""
    grids = []
    for which, unit in zip(chosen, posterior.units()[chosen], strict=True):
        prior, fine = posterior.priors[which], 0.05 * unit
        reach = 20.0 if posterior.boxed[which] else abs(mode[which] - prior.a) + 6 * prior.b
        fine = min(fine, reach / 100)
        grid = mode[which] + fine * np.sinh(np.linspace(-1, 1, 21) * np.arcsinh(reach / fine))
        grids.append(grid.clip(*posterior.limits[:, which]))
    for _ in range(2):
        points = [_along(posterior, mode, *pair) for pair in zip(chosen, grids, strict=True)]
        heights = np.split(posterior.log_density(np.concatenate(points)), len(chosen))
        quantiles = np.array(list(map(_quantiles_of, grids, heights)))
        grids = [np.r_[2 * q[0] - q[12], q[::3], 2 * q[-1] - q[-13]] for q in quantiles]
    return quantiles


def _quantiles_of(grid: Array, heights: Array) -> Array:
    dense = np.interp(np.linspace(0, len(grid) - 1, 2000), np.arange(len(grid)), grid)
    middles = np.interp((dense[1:] + dense[:-1]) / 2, grid, heights)
    mass = np.cumsum(np.exp(middles - middles.max()) * np.diff(dense)) + 1e-300
    return np.asarray(
        np.interp(_SCORES, ndtri(np.clip(mass / mass[-1], 1e-12, 1 - 1e-12)), dense[1:])
    )


def _along(posterior: _Posterior, mode: Array, which: int, grid: Array) -> Array:
    """The mode with one parameter moved. For a coefficient, the intercept keeps the mean rate."""
    points = np.tile(mode, (len(grid), 1))
    points[:, which] = grid
    priors, exposure = posterior.problem.priors, posterior.problem.study.exposure
    intercept = np.isin(posterior.places + 1, priors.at("intercept")) & ~posterior.boxed
    if exposure is None or which not in posterior.term_of or not intercept.any():
        return points
    rows, uses = np.unique(
        exposure.row.ravel()[:: 1 + exposure.row.size // 4000], return_counts=True
    )
    values = priors.unpack(posterior.theta(np.vstack([mode, points])))
    log_odds = values["intercept"][:, None] + values["coefficient"] @ exposure.values[rows].T
    wanted, moved = expit(log_odds[0]) @ uses, log_odds[1:]
    shift, step = np.zeros((len(grid), 1)), np.abs(moved - log_odds[0]).max(axis=1, keepdims=True)
    for _ in range(25):  # bisection
        step /= 2
        shift += step * np.sign(wanted - expit(moved + shift) @ uses)[:, None]
    points[:, intercept] = (points[:, intercept] + shift).clip(*posterior.limits[:, intercept])
    return points


def _curve(place: int, quantiles: Array) -> Curve:
    """The slopes between the knots are all positive, so the curve rises everywhere."""
    slopes = np.gradient(quantiles, _SCORES)
    ones = np.ones(len(_SCORES))
    ramps = KNOT_WIDTH * np.logaddexp(0, (_SCORES[:, None] - KNOTS) / KNOT_WIDTH)
    # Each column is the rise due to one stretch between knots.
    rises = -np.diff(np.column_stack([_SCORES, ramps, 0 * ones]), axis=1)
    # Errors count in units of z, and least in the tails.
    weights = np.exp(-(_SCORES**2) / 8) / slopes
    gentlest = slopes.min() / 2
    basis = np.column_stack([rises, ones, -ones]) * weights[:, None]
    found = nnls(basis, (quantiles - gentlest * _SCORES) * weights, maxiter=1000)[0]
    between = found[:-2] + gentlest
    return Curve(place, found[-2] - found[-1], between[0], np.diff(between))
