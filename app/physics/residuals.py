"""Tests on the residuals of a fit: outliers, hysteresis, curvature, drift and fanning out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.errors import Refusal
from app.physics.curves import Array
from app.physics.fitting import Fit, PolynomialFit, least_squares
from app.physics.quantity import Flag
from app.physics.uncertainty import student_t

CONFIDENCE = 0.99
_ROUNDING = 1e-13
_SIDES = {"rising": -0.5, "falling": 0.5}
_FEWEST_FOR_FANNING = 12


@dataclass(frozen=True)
class Hysteresis:
    """How much higher the instrument reads falling than rising, on average."""

    value: float
    u95: float
    significant: bool


def f_ratio(squares_low: float, freedom_low: int, squares_high: float, freedom_high: int) -> float:
    """Whether the higher model earns its coefficients. Infinite if only it fits exactly.

        F = ((RSS_low - RSS_high)/(df_low - df_high)) / (RSS_high/df_high)

    >>> round(f_ratio(0.958, 79, 0.724, 78), 2)
    25.21
    """
    gain = max(squares_low - squares_high, 0.0) / (freedom_low - freedom_high)
    if not squares_high:
        return math.inf if gain else 0.0
    return gain / (squares_high / freedom_high)


def f_limit(added: int, freedom: int) -> float:
    """The 99 % point of F.

    >>> round(f_limit(1, 78), 2)
    6.97
    """
    from scipy.special import fdtri

    return float(fdtri(added, freedom, CONFIDENCE))


def is_exact(polynomial: PolynomialFit) -> bool:
    """Whether the residuals are no more than the rounding of the arithmetic."""
    return polynomial.fit.standard_error <= _ROUNDING * float(np.abs(polynomial.y).max())


def outliers(polynomial: PolynomialFit) -> tuple[int, ...]:
    """Grubbs' test for a regression, two-sided at 5 % for all the points together.

    Each residual is measured against the scatter of the fit without that point.
    """
    fit, freedom = polynomial.fit, polynomial.fit.degrees_of_freedom - 1
    if freedom < 2 or is_exact(polynomial):
        return ()
    own = np.square(fit.residuals) / np.maximum(1 - fit.leverage, 1e-9)
    others = (fit.residual_sum_of_squares - own) / freedom
    limit = student_t(freedom, among=len(own))
    return tuple(np.flatnonzero(own > limit**2 * others).tolist())


def hysteresis(polynomial: PolynomialFit, directions: Sequence[str]) -> Hysteresis | None:
    """From one more term in the fit. None unless two points or more went each way."""
    if min(directions.count(side) for side in _SIDES) < 2 or is_exact(polynomial):
        return None
    wider = _with_terms(polynomial, [_sides(directions)])
    if wider is None:
        return None
    # A reading that is too high needs a reference that is lower than the curve's.
    value, u95 = -float(wider.coefficients[-1]), float(wider.coefficient_u95[-1])
    return Hysteresis(value, u95, _improves(polynomial.fit, wider))


def patterns(
    polynomial: PolynomialFit, levels: int, lag: Hysteresis | None, directions: Sequence[str]
) -> list[Flag]:
    """In words, each way in which the residuals are not a level, even swarm."""
    if is_exact(polynomial):
        return []
    flags, fit, degree = [], polynomial.fit, polynomial.degree
    z = (polynomial.x - polynomial.centre) / polynomial.scale
    # Two more powers, for an S-shaped error has nothing of the next one in it.
    powers = [z**power for power in (degree + 1, degree + 2) if power < levels]
    if powers and _improves(fit, _with_terms(polynomial, powers)):
        message = "The residuals curve: this degree misses the shape, and its band is too narrow."
        flags.append(Flag("residuals-curve", message))
    if side := _fanning(fit):
        message = f"The residuals fan out towards {side} values, where the band is too narrow."
        flags.append(Flag("residuals-fan", message))
    allowed_for = []
    if lag and lag.significant:
        allowed_for = [_sides(directions)]
        message = (
            f"There is hysteresis: it reads {abs(lag.value):.3g} "
            f"{'higher' if lag.value > 0 else 'lower'} falling than rising."
        )
        flags.append(Flag("hysteresis", message))
    # Points in the order of their level cannot tell time from level.
    order = np.arange(len(z), dtype=float)
    if abs(np.corrcoef(order, z)[0, 1]) < 0.9 and _improves(
        _with_terms(polynomial, allowed_for), _with_terms(polynomial, [*allowed_for, order])
    ):
        message = "The residuals move with the order of the points: the instrument may be drifting."
        flags.append(Flag("residuals-drift", message))
    return flags


def _sides(directions: Sequence[str]) -> Array:
    return np.array([_SIDES.get(direction, 0.0) for direction in directions])


def _with_terms(polynomial: PolynomialFit, terms: Sequence[Array]) -> Fit | None:
    """The fit with more columns, or None if the points cannot settle them."""
    z = (polynomial.x - polynomial.centre) / polynomial.scale
    design = np.column_stack([np.vander(z, polynomial.degree + 1), *terms])
    try:
        return least_squares(design, polynomial.y)
    except Refusal:
        return None


def _improves(low: Fit | None, high: Fit | None) -> bool:
    if low is None or high is None:
        return False
    freedoms = low.degrees_of_freedom, high.degrees_of_freedom
    f = f_ratio(low.residual_sum_of_squares, freedoms[0], high.residual_sum_of_squares, freedoms[1])
    return f > f_limit(freedoms[0] - freedoms[1], freedoms[1])


def _fanning(fit: Fit) -> str | None:
    """Glejser's test: whether the size of the residuals goes with the fitted value."""
    spread = float(fit.fitted.std())
    if len(fit.fitted) < _FEWEST_FOR_FANNING or spread <= _ROUNDING * np.abs(fit.fitted).max():
        return None
    sizes, ones = np.abs(fit.residuals), np.ones(len(fit.fitted))
    trend = least_squares(np.column_stack([ones, (fit.fitted - fit.fitted.mean()) / spread]), sizes)
    if not _improves(least_squares(ones[:, None], sizes), trend):
        return None
    return "high" if trend.coefficients[1] > 0 else "low"
