"""Fitting a calibration: the choice of its degree, and what its residuals have to say.

The method is that of sections V and VI of SAFHL Project Report 288.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from app.errors import Refusal
from app.physics import residuals
from app.physics.columns import Readings
from app.physics.curves import Array, Curve
from app.physics.fitting import PolynomialFit, fit_polynomial
from app.physics.quantity import Flag
from app.physics.residuals import Hysteresis, f_limit, f_ratio

COMPARED_DEGREES = 4
HIGHEST_DEGREE = 15
_DIRECTIONS = dict.fromkeys(["rising", "up", "increasing"], "rising")
_DIRECTIONS |= dict.fromkeys(["falling", "down", "decreasing"], "falling") | {"": ""}
_FEW_DEGREES_OF_FREEDOM = 3
_SAME_LEVEL = 0.01  # of the span of the references
_NO_SPAN = 0.005  # of the largest reference
_MOST_DECADES = 145  # a covariance has twice as many, and a float holds 308


@dataclass(frozen=True)
class Trial:
    """One degree. `f` compares it with the degree below, and `f_limit` is F's 99 % point."""

    degree: int
    residual_sum_of_squares: float
    degrees_of_freedom: int
    f: float
    f_limit: float

    @property
    def standard_error(self) -> float:
        return math.sqrt(self.residual_sum_of_squares / self.degrees_of_freedom)

    @property
    def passes(self) -> bool:
        return self.f > self.f_limit


@dataclass(frozen=True)
class Variance:
    """A row of the analysis of variance."""

    source: str
    degrees_of_freedom: int
    sum_of_squares: float

    @property
    def mean_square(self) -> float:
        return self.sum_of_squares / self.degrees_of_freedom


@dataclass(frozen=True)
class CalibrationFit:
    """`advised` is the F-test's degree. `outliers` are places among the points, none left out."""

    polynomial: PolynomialFit
    directions: tuple[str, ...]
    trials: tuple[Trial, ...]
    advised: int
    outliers: tuple[int, ...]
    hysteresis: Hysteresis | None
    flags: tuple[Flag, ...]

    @property
    def variances(self) -> tuple[Variance, Variance, Variance]:
        """Regression, residual and total."""
        fit, y = self.polynomial.fit, self.polynomial.y
        explained = float(np.square(fit.fitted - y.mean()).sum())
        return (
            Variance("Regression", self.polynomial.degree, explained),
            Variance("Residual", fit.degrees_of_freedom, fit.residual_sum_of_squares),
            Variance("Total", len(y) - 1, float(np.square(y - y.mean()).sum())),
        )

    def curve(self, unit: str, bias: float | None) -> Curve:
        """The curve to certify, whose band allows for more than the scatter of the points.

        A run may come from either side, so half of any hysteresis joins it; so does what the next
        degree would change.
        """
        curve = replace(self.polynomial.curve(unit, bias), form_u95=_next_term(self.polynomial))
        if self.hysteresis and self.hysteresis.significant:
            return replace(curve, stated_u95=abs(self.hysteresis.value) / 2)
        return curve


def _next_term(used: PolynomialFit) -> tuple[float, ...]:
    """The 95 % allowance for the next degree, as a polynomial in z.

    A test at 99 % often passes over a real, slight curvature, and the band of the lower degree then
    holds the truth too seldom. If the next degree moves the curve by d, d^2 (1 - 1/F) estimates
    without bias the square of what was missed; it counts as a variance.
    """
    if count_levels(used.y) <= used.degree + 1 or residuals.is_exact(used):
        return ()
    try:
        higher = fit_polynomial(used.x, used.y, used.degree + 1).fit
    except Refusal:
        return ()
    freedom = higher.degrees_of_freedom
    f = f_ratio(
        used.fit.residual_sum_of_squares, freedom + 1, higher.residual_sum_of_squares, freedom
    )
    if f <= 1:
        return ()
    moved = higher.coefficients - np.append(used.fit.coefficients, 0.0)
    return tuple((2 * math.sqrt(1 - 1 / f) * moved).tolist())


def count_levels(references: ArrayLike) -> int:
    """How many levels there are. Repeats from a tank never agree exactly.

    >>> count_levels([5.0, 5.02, 10.0, 15.0, 14.99]), count_levels([20.0, 20.01])
    (3, 1)
    """
    values = np.sort(np.asarray(references, dtype=float))
    span = values[-1] - values[0]
    if span <= _NO_SPAN * np.abs(values).max():
        return 1
    count, first = 1, values[0]
    for value in values:
        if value - first > _SAME_LEVEL * span:
            count, first = count + 1, value
    return count


def direction_after(reference: float, earlier: Sequence[tuple[float, str]]) -> str:
    """Rising or falling, from the points before. A repeat keeps the direction that it had."""
    if not earlier:
        return "rising"
    last, direction = earlier[-1]
    if abs(reference - last) <= _NO_SPAN * max(abs(reference), abs(last)):
        return direction
    return "rising" if reference > last else "falling"


def directions_in(table: Readings) -> list[str]:
    """The column `direction`, as rising, falling or nothing; all nothing if there is none."""
    if "direction" not in table:
        return [""] * len(table)
    words = [text.strip().lower() for text in table.texts("direction")]
    for row, word in enumerate(words):
        if word not in _DIRECTIONS:
            raise Refusal(
                f'{table.where(row, "direction")}: write rising or falling, not "{word}".'
            )
    return [_DIRECTIONS[word] for word in words]


def fit_calibration(
    readings: ArrayLike,
    references: ArrayLike,
    degree: int | None = None,
    directions: Sequence[str] = (),
    names: Sequence[str] = (),
) -> CalibrationFit:
    """Fit references on readings, in the order of taking. `names` are the points', for flags.

    With no `degree`, go up from 1 while the F-test passes at 99 %.
    """
    x, y = np.asarray(readings, dtype=float), np.asarray(references, dtype=float)
    _check_points(x, y, 1 if degree is None else degree)
    levels = count_levels(y)
    # Repeats differ a little in x, which must not be taken for more levels.
    # However narrow their range, levels within it can show a curvature.
    steps = count_levels(y - y.min()) - 1
    most = min(COMPARED_DEGREES, max(steps, 1), len(x) - 2, len(np.unique(x)) - 1)
    fits = _fits_up_to(x, y, max(most, degree or 1), needed=degree or 1)
    trials = _trials(fits)
    advised = 1
    while advised < min(most, len(trials)) and trials[advised].passes:
        advised += 1
    chosen = fits[(degree or advised) - 1]
    sides = tuple(directions) or ("",) * len(x)
    outliers, hysteresis = residuals.outliers(chosen), residuals.hysteresis(chosen, sides)
    flags = [
        *_design_flags(chosen, levels, trials[0]),
        *(_outlier_flag(chosen, place, names) for place in outliers),
        *residuals.patterns(chosen, levels, hysteresis, sides),
    ]
    return CalibrationFit(chosen, sides, trials, advised, outliers, hysteresis, tuple(flags))


def _check_points(x: Array, y: Array, degree: int) -> None:
    if not 1 <= degree <= HIGHEST_DEGREE:
        raise Refusal(f"The degree must be from 1 to {HIGHEST_DEGREE}.")
    if len(x) < degree + 2:
        raise Refusal(
            f"A curve of degree {degree} needs at least {degree + 2} points to show its "
            f"uncertainty, and has {len(x)}. Take more{', or a lower degree' * (degree > 1)}."
        )
    if np.ptp(y) == 0:
        raise Refusal("All the points are at one level. Take points across the range.")
    if np.ptp(x) == 0:
        raise Refusal("All the points have the same reading. Take points across the range.")
    if _decades(x) * max(degree, COMPARED_DEGREES) + _decades(y) > _MOST_DECADES:
        raise Refusal(
            "These numbers are too large or too small for coefficients in plain powers. "
            "Write them in another unit, or from a nearer origin."
        )
    if (distinct := len(np.unique(x))) <= degree:
        raise Refusal(
            f"A curve of degree {degree} needs {degree + 1} different readings, and has "
            f"{distinct}. Take points at more levels, or a lower degree."
        )


def _decades(values: Array) -> float:
    """How many powers of ten their size and their span lie from 1, at most."""
    size, span = np.log10([np.abs(values).max(), np.ptp(values)])
    return float(max(size, -span, size - span))


def _fits_up_to(x: Array, y: Array, highest: int, needed: int) -> list[PolynomialFit]:
    fits = []
    for degree in range(1, highest + 1):
        try:
            fits.append(fit_polynomial(x, y, degree))
        except Refusal:
            if degree <= needed:
                raise
            break
    return fits


def _trials(fits: Sequence[PolynomialFit]) -> tuple[Trial, ...]:
    y, trials = fits[0].y, []
    below = float(np.square(y - y.mean()).sum())
    for polynomial in fits:
        fit = polynomial.fit
        squares = 0.0 if residuals.is_exact(polynomial) else fit.residual_sum_of_squares
        freedom = fit.degrees_of_freedom
        f = f_ratio(below, freedom + 1, squares, freedom)
        trials.append(Trial(polynomial.degree, squares, freedom, f, f_limit(1, freedom)))
        below = squares
    return tuple(trials)


def _design_flags(polynomial: PolynomialFit, levels: int, line: Trial) -> list[Flag]:
    flags, degree, freedom = [], polynomial.degree, polynomial.fit.degrees_of_freedom
    if levels == 1:
        flags.append(Flag("one-level", "The points are all at nearly one level."))
    elif levels <= degree:
        message = f"{levels} levels cannot settle a curve of degree {degree}."
        flags.append(Flag("too-few-levels", message))
    elif levels == 2:
        flags.append(Flag("two-levels", "Two levels cannot show whether the line is straight."))
    if not polynomial.curve().is_monotonic(polynomial.x.min(), polynomial.x.max()):
        message = "The curve turns back within its range: two readings give one value."
        flags.append(Flag("not-monotonic", message))
    elif not line.passes and degree == 1:
        message = "The slope does not stand out from the scatter (F-test at 99 %)."
        flags.append(Flag("no-slope", message))
    if residuals.is_exact(polynomial):
        message = "The points lie exactly on the curve, so its band shows nothing of their scatter."
        flags.append(Flag("exact-fit", message))
    elif freedom < _FEW_DEGREES_OF_FREEDOM:
        message = f"With only {len(polynomial.x)} points the band is wide and ill known."
        flags.append(Flag("few-points", message))
    return flags


def _outlier_flag(polynomial: PolynomialFit, place: int, names: Sequence[str]) -> Flag:
    name = names[place] if names else f"Point {place + 1}"
    residual = polynomial.fit.residuals[place]
    return Flag("outlier", f"{name} is an outlier, {residual:+.3g} off the curve. It is kept.")
