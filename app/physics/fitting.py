"""Linear least squares that keeps its covariance, and the polynomial fit on top of it."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from app.errors import Refusal
from app.physics.curves import Array, Curve
from app.physics.uncertainty import student_t

_RANK_TOLERANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Fit:
    """observed = design @ coefficients + residuals.

    `standard_error` is s = sqrt(RSS/(n - p)), and `covariance` is s^2 (X'X)^-1. `leverage` is each
    point's pull on its own fitted value, from 0 to 1. With weights, s and RSS are weighted ones.
    """

    coefficients: Array
    covariance: Array
    fitted: Array
    residuals: Array
    leverage: Array
    residual_sum_of_squares: float
    degrees_of_freedom: int

    @property
    def standard_error(self) -> float:
        return math.sqrt(self.residual_sum_of_squares / self.degrees_of_freedom)

    @property
    def coverage(self) -> float:
        """Student's t, which makes a standard deviation of this fit a 95 % half-width."""
        return student_t(self.degrees_of_freedom)

    @property
    def coefficient_u95(self) -> Array:
        return self.coverage * np.sqrt(np.diag(self.covariance))

    def band(self, rows: ArrayLike) -> Array:
        """The 95 % half-width of the fitted mean at a row of the design, or at each of several.

        t s sqrt(x' (X'X)^-1 x)
        """
        x = np.asarray(rows, dtype=float)
        variance = np.einsum("...i,ij,...j->...", x, self.covariance, x)
        return self.coverage * np.sqrt(np.maximum(variance, 0.0))


def least_squares(design: ArrayLike, observed: ArrayLike, weights: ArrayLike | None = None) -> Fit:
    """Fit by the SVD of a design whose columns are scaled alike. Weights go as 1/variance.

    >>> least_squares([[1, 0], [1, 1], [1, 2]], [1.0, 3.0, 5.0]).coefficients.round(9).tolist()
    [1.0, 2.0]
    """
    x, y = np.asarray(design, dtype=float), np.asarray(observed, dtype=float)
    count, size = x.shape
    if count <= size:
        raise Refusal(
            f"A fit of {size} coefficient{'s' * (size > 1)} needs at least {size + 1} points to "
            f"show its uncertainty, and has {count}. Take more points."
        )
    roots = np.ones(count) if weights is None else np.sqrt(np.asarray(weights, dtype=float))
    with np.errstate(over="ignore", invalid="ignore"):
        weighted = x * roots[:, None]
        lengths = np.linalg.norm(weighted, axis=0)
        if not (np.isfinite(lengths).all() and np.isfinite(np.linalg.norm(y * roots))):
            raise Refusal("A point to be fitted is missing, or too large to work with.")
    lengths[lengths == 0] = 1.0
    left, singular, right = np.linalg.svd(weighted / lengths, full_matrices=False)
    if singular[-1] <= _RANK_TOLERANCE * singular[0]:
        raise Refusal(
            f"These points cannot settle {size} coefficients. Take points at more levels."
        )
    inverse_root = right.T / singular / lengths[:, None]
    coefficients = np.zeros(size)
    for _ in range(2):  # the second pass fits what rounding left over from the first
        coefficients = coefficients + inverse_root @ (left.T @ ((y - x @ coefficients) * roots))
    fitted = x @ coefficients
    squares = float(np.square((y - fitted) * roots).sum())
    covariance = squares / (count - size) * inverse_root @ inverse_root.T
    leverage = np.square(left).sum(axis=1)
    return Fit(coefficients, covariance, fitted, y - fitted, leverage, squares, count - size)


@dataclass(frozen=True, eq=False)
class PolynomialFit:
    """y on x. `fit` is in powers of z = (x - centre)/scale, which runs from -1 to 1."""

    x: Array
    y: Array
    centre: float
    scale: float
    fit: Fit

    @property
    def degree(self) -> int:
        return len(self.fit.coefficients) - 1

    def __call__(self, x: ArrayLike) -> Array:
        return self._rows(x) @ self.fit.coefficients

    def band(self, x: ArrayLike) -> Array:
        """The 95 % half-width of the fitted mean."""
        return self.fit.band(self._rows(x))

    def _rows(self, x: ArrayLike) -> Array:
        z = (np.asarray(x, dtype=float) - self.centre) / self.scale
        return z[..., None] ** np.arange(self.degree + 1)

    def curve(self, unit: str = "1", bias: float | None = None) -> Curve:
        """As a calibration curve, valid over the x that were fitted."""
        return Curve(
            unit,
            tuple(self.fit.coefficients.tolist()),
            centre=self.centre,
            scale=self.scale,
            covariance=tuple(map(tuple, self.fit.covariance.tolist())),
            coverage=self.fit.coverage,
            bias=bias,
            span=(float(self.x.min()), float(self.x.max())),
        )


def fit_polynomial(
    x: ArrayLike, y: ArrayLike, degree: int, weights: ArrayLike | None = None
) -> PolynomialFit:
    """Least squares of y on a centred and scaled x.

    >>> line = fit_polynomial([10, 20, 30], [21.0, 41.0, 61.0], 1)
    >>> plain_coefficients(line.curve())[0].round(9).tolist()
    [1.0, 2.0]
    """
    xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    low, high = (float(xs.min()), float(xs.max())) if len(xs) else (0.0, 0.0)
    centre, scale = (low + high) / 2, (high - low) / 2 or 1.0
    design = np.vander((xs - centre) / scale, degree + 1, increasing=True)
    return PolynomialFit(xs, ys, centre, scale, least_squares(design, ys, weights))


def plain_coefficients(curve: Curve) -> tuple[Array, Array | None]:
    """A curve's coefficients and their covariance; a polynomial's, in plain powers of x."""
    covariance = None if curve.covariance is None else np.array(curve.covariance)
    if curve.form != "polynomial":
        return np.array(curve.coefficients), covariance
    # Exact fractions, for the terms of a high degree cancel to many digits.
    size, centre, scale = len(curve.coefficients), Fraction(curve.centre), Fraction(curve.scale)
    change = [
        [math.comb(k, j) * (-centre) ** max(k - j, 0) / scale**k for k in range(size)]
        for j in range(size)
    ]
    exact = [Fraction(c) for c in curve.coefficients]
    plain = np.array([float(sum(t * c for t, c in zip(row, exact, strict=True))) for row in change])
    matrix = np.array(change, dtype=float)
    return plain, None if covariance is None else matrix @ covariance @ matrix.T
