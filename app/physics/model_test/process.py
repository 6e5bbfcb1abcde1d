"""One Gaussian process over a trend, on places (x, y) in the unit square.

Its shape (two lengths, their shear, its height and the points' scatter) is the one that the points
make most probable: Rasmussen and Williams, Gaussian Processes for Machine Learning, ch. 2 and 5.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve, cholesky, lapack, solve_triangular
from scipy.optimize import minimize

from app import progress
from app.physics.curves import Array

TREND_TERMS = 6
_TREND_DEVIATION = 5.0  # of each term, in the values' own: so wide that the points alone decide

# The shape is: log length in x, log length in y, shear, log height, log scatter. Its prior is wide
# and matters only where there are too few points to tell a wrinkle from an error.
_PRIOR_MEAN = np.array([0.0, 0.0, 0.0, -0.5, -4.5])
_PRIOR_WIDTH = np.array([1.0, 1.0, 0.7, 2.0, 2.0])
_BOUNDS = [(-2.5, 2.5), (-2.5, 2.5), (-3.0, 3.0), (-7.0, 3.0), (-8.5, 0.5)]
FIRST_GUESSES = (np.array([-0.7, -0.7, 0.0, -0.5, -3.5]), np.array([0.0, 0.0, 0.0, -1.0, -2.0]))

# From the squares of a separation along two axes, in lengths: the correlation, and minus its
# derivative by each.
Kernel = Callable[[Array, Array], tuple[Array, Array, Array]]


def matern(across: Array, up: Array) -> tuple[Array, Array, Array]:
    """Matern 5/2, which can follow a surface with knees."""
    r = np.sqrt(5 * (across + up))
    decay = np.exp(-r)
    fall = 5 / 6 * (1 + r) * decay
    return (1 + r + r * r / 3) * decay, fall, fall


def gaussian(across: Array, up: Array) -> tuple[Array, Array, Array]:
    """The squared exponential, which averages more noise out of a surface with none."""
    correlation = _bell(across + up)
    fall = correlation / 2
    return correlation, fall, fall


def additive(across: Array, up: Array) -> tuple[Array, Array, Array]:
    """A loss that goes with each axis alone, as a turbine's largely do, and a rest."""
    first, second = _bell(across), _bell(up)
    both = first * second
    return (first + second + both) / 3, (first + both) / 6, (second + both) / 6


def _bell(square: Array) -> Array:
    return np.exp(-np.minimum(square, 200.0) / 2)


@dataclass(frozen=True)
class Kind:
    """A kernel over a dome or, for a surface that levels out, over a constant: `terms` is 1."""

    kernel: Kernel
    terms: int = TREND_TERMS

    def trend(self, places: Array) -> Array:
        x, y = (2 * places - 1).T
        return _TREND_DEVIATION * np.column_stack([x**0, x, y, x * x, x * y, y * y][: self.terms])


SUPPLE, SMOOTH = Kind(matern), Kind(gaussian)
OTHER_SMOOTH_KINDS = (Kind(additive), Kind(gaussian, terms=1))


def _offsets(shape: Array, first: Array, second: Array) -> tuple[Array, Array]:
    """The separation of each pair along the two axes of the covariance, in its lengths."""
    dx, dy = (np.subtract.outer(first[:, axis], second[:, axis]) for axis in (0, 1))
    return dx * math.exp(-shape[0]), (dy - shape[2] * dx) * math.exp(-shape[1])


def _inverse(factor: Array) -> Array:
    lower = lapack.dpotri(factor, lower=True)[0]
    return lower + np.tril(lower, -1).T


@dataclass(frozen=True)
class Sample:
    """Standardised values. Each has the variance `stated` + `share` x scatter^2."""

    places: Array
    values: Array
    stated: Array
    share: Array

    def every(self, step: int) -> "Sample":
        return Sample(*(a[::step] for a in (self.places, self.values, self.stated, self.share)))

    def variances(self, shape: Array) -> Array:
        return self.stated + self.share * math.exp(2 * shape[4])


@dataclass(frozen=True)
class Process:
    """`cost` is the negative logarithm of its probability."""

    sample: Sample
    kind: Kind
    shape: Array
    cost: float

    @cached_property
    def _factor(self) -> Array:
        own = self._prior(self.sample.places, self.sample.places)
        return cholesky(own + np.diag(self.sample.variances(self.shape)), lower=True)

    @cached_property
    def _weights(self) -> Array:
        return cho_solve((self._factor, True), self.sample.values)

    def _prior(self, first: Array, second: Array) -> Array:
        across, up = _offsets(self.shape, first, second)
        bends = self.kind.kernel(across * across, up * up)[0] * math.exp(2 * self.shape[3])
        return bends + self.kind.trend(first) @ self.kind.trend(second).T

    def _explained(self, places: Array) -> Array:
        links = self._prior(places, self.sample.places).T
        return solve_triangular(self._factor, links, lower=True, check_finite=False)

    def values(self, places: Array) -> Array:
        return self._prior(places, self.sample.places) @ self._weights

    def variances(self, places: Array) -> Array:
        before = math.exp(2 * self.shape[3]) + np.square(self.kind.trend(places)).sum(axis=1)
        return np.maximum(before - np.square(self._explained(places)).sum(axis=0), 0.0)

    def covariance(self, places: Array) -> Array:
        explained = self._explained(places)
        return self._prior(places, places) - explained.T @ explained

    def left_out(self) -> Array:
        """By how many standard deviations each point lies above the surface of all the others."""
        return self._weights / np.sqrt(_inverse(self._factor).diagonal())


def likeliest(sample: Sample, kind: Kind, start: Array, steps: int = 60) -> Process:
    options = {"maxfun": steps, "ftol": 1e-5, "gtol": 0.02}
    found = minimize(_cost, start, (sample, kind), "L-BFGS-B", True, bounds=_BOUNDS,
                     options=options)  # fmt: skip
    return Process(sample, kind, found.x, float(found.fun))


def _cost(shape: Array, sample: Sample, kind: Kind) -> tuple[float, Array]:
    """The negative logarithm of a shape's probability, and its gradient."""
    progress.report(0, 1)  # how far it is cannot be known, but it can be cancelled
    across, up = _offsets(shape, sample.places, sample.places)
    correlation, fall_across, fall_up = kind.kernel(across * across, up * up)
    height, trend = math.exp(2 * shape[3]), kind.trend(sample.places)
    whole = height * correlation + trend @ trend.T + np.diag(sample.variances(shape))
    factor, failed = lapack.dpotrf(whole, lower=True, clean=True)
    if failed:
        return 1e12, np.zeros(len(shape))
    weights = cho_solve((factor, True), sample.values, check_finite=False)
    misfit = _inverse(factor) - np.outer(weights, weights)
    pull = misfit * fall_up
    gradient = [
        height * (misfit * fall_across * across * across).sum(),
        height * (pull * up * up).sum(),
        height * (pull * across * up).sum() * math.exp(shape[0] - shape[1]),
        height * (misfit * correlation).sum(),
        (misfit.diagonal() * sample.share).sum() * math.exp(2 * shape[4]),
    ]
    surprise = (shape - _PRIOR_MEAN) / _PRIOR_WIDTH
    cost = (sample.values @ weights + surprise @ surprise) / 2 + np.log(factor.diagonal()).sum()
    return float(cost), np.array(gradient) + surprise / _PRIOR_WIDTH
