"""Winter-Kennedy taps: discharge Q against their differential D, in the units of the points.

After Topham, "On the use of spiral piezometer tap calibration equations as a transfer standard
between absolute discharge measurement systems".
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.curves import Array, Curve
from app.physics.fitting import Fit, least_squares
from app.physics.quantity import Flag, Quantity
from app.physics.settings import Setting
from app.physics.uncertainty import propagate, student_t

EXPONENT_LIMITS = (
    Setting("lowest_exponent", "Lowest exponent", default="0.48", minimum=0, maximum=0.5,
            help="The power law is flagged if its exponent is lower."),
    Setting("highest_exponent", "Highest exponent", default="0.52", minimum=0.5, maximum=1,
            help="The power law is flagged if its exponent is higher."),
)  # fmt: skip
_ROUNDING = 1e-9  # of the discharge: points on an exact curve show nothing smaller


def positive_column(table: Readings, name: str, si: str | None = None) -> Array:
    values = table.numbers(name, si)
    for row in np.flatnonzero(values <= 0).tolist():
        raise Refusal(
            f"{table.where(row, name)}: this must be above zero. Correct or drop the row."
        )
    for row in np.flatnonzero((values < 1e-15) | (values > 1e15)).tolist():
        raise Refusal(
            f"{table.where(row, name)}: this is no reading, but perhaps a logger's mark for a bad "
            "one. Correct or drop the row."
        )
    return values


@dataclass(frozen=True, eq=False)
class Taps:
    """Both fits: Q = a sqrt(D) + b, and Q = K D^n by a straight line in the logarithms."""

    differential: Array
    discharge: Array
    linear: Fit
    logarithmic: Fit

    @property
    def a(self) -> Quantity:
        return _coefficient(self.linear, 1, "a")

    @property
    def b(self) -> Quantity:
        return _coefficient(self.linear, 0, "b")

    @property
    def k(self) -> Quantity:
        k = math.exp(self.logarithmic.coefficients[0])
        return Quantity.stated(k, "1", k * float(self.logarithmic.coefficient_u95[0]), "K")

    @property
    def n(self) -> Quantity:
        return _coefficient(self.logarithmic, 1, "n")

    @property
    def has_offset(self) -> bool:
        """Whether b differs from zero at 95 %."""
        return differs(self.b, 0.0, float(self.discharge.max()))

    def curve(self, form: str, unit: str = "1", bias: float | None = None) -> Curve:
        """The "linear" or the "power" fit, with its covariance and range."""
        fit = self.linear if form == "linear" else self.logarithmic
        first, second = fit.coefficients.tolist()
        first, slope = (first, 1.0) if form == "linear" else (math.exp(first),) * 2
        covariance = fit.covariance * np.outer([slope, 1], [slope, 1])
        return Curve(
            unit,
            (first, second),
            "root" if form == "linear" else "power",
            covariance=tuple(map(tuple, covariance.tolist())),
            coverage=fit.coverage,
            bias=bias,
            span=(float(self.differential.min()), float(self.differential.max())),
        )

    def residuals(self, form: str) -> Array:
        return self.discharge - self.curve(form)(self.differential)

    def standard_deviation(self, form: str) -> float:
        """Of the discharges about the fit, with n - 2 degrees of freedom."""
        return math.sqrt(np.square(self.residuals(form)).sum() / self.linear.degrees_of_freedom)

    def parabola(self) -> Fit | None:
        """Q on 1, sqrt(D) and D, if there are points enough."""
        if len(self.discharge) < 4 or len(set(self.differential.tolist())) < 3:
            return None
        return least_squares(np.vander(np.sqrt(self.differential), 3, True), self.discharge)

    def flags(self, lowest_exponent: float, highest_exponent: float) -> list[Flag]:
        flags, n = [], float(self.logarithmic.coefficients[1])
        if not lowest_exponent <= n <= highest_exponent:
            message = (
                f"The exponent {n:.4f} is outside {lowest_exponent:g} to {highest_exponent:g}."
            )
            flags.append(Flag("exponent", f"{message} Check the taps and the reference."))
        parabola, size = self.parabola(), float((self.discharge / self.differential).max())
        if parabola and differs(_coefficient(parabola, 2, "curvature"), 0.0, size):
            message = "Discharge is not straight in √D: the curvature is significant at 95 %."
            flags.append(Flag("curvature", f"{message} See the residuals."))
        return flags


def _coefficient(fit: Fit, place: int, name: str) -> Quantity:
    value, u95 = float(fit.coefficients[place]), float(fit.coefficient_u95[place])
    return Quantity.stated(value, "1", u95, name)


def differs(quantity: Quantity, reference: float, size: float = 1.0) -> bool:
    """Whether a reference lies outside the 95 % limits, by more than rounding at that size."""
    if quantity.value is None or quantity.u95 is None:
        return False
    return abs(quantity.value - reference) > quantity.u95 + _ROUNDING * size


def fit_taps(differential: Array, discharge: Array) -> Taps:
    """Both are above zero.

    >>> taps = fit_taps(np.array([1.0, 4.0, 9.0]), np.array([12.0, 22.0, 32.0]))
    >>> round(taps.a.value, 9), round(taps.b.value, 9)
    (10.0, 2.0)
    """
    linear = least_squares(np.vander(np.sqrt(differential), 2, True), discharge)
    logarithmic = least_squares(np.vander(np.log(differential), 2, True), np.log(discharge))
    rise = linear.coefficients[1] * np.ptp(np.sqrt(differential))
    if rise <= _ROUNDING * discharge.max() or not 0 < logarithmic.coefficients[1] < 5:
        raise Refusal(
            "The discharge does not rise as a root of the differential. Check the columns."
        )
    return Taps(differential, discharge, linear, logarithmic)


@dataclass(frozen=True)
class Comparison:
    """Q1 = k Q + c. `curvature` is what Q1 has of a term in D beyond k times that of Q."""

    k: Quantity
    c: Quantity
    curvature: Quantity | None
    flags: list[Flag]


def compare_stated(a: Quantity, b: Quantity, a1: Quantity, b1: Quantity) -> Comparison:
    """k = a1/a and c = b1 - k b, from coefficients whose errors are taken to be unrelated.

    >>> stated = (Quantity.stated(x, "1", None, str(x)) for x in (12166.4, 103.4, 12950.5, -254))
    >>> found = compare_stated(*stated)
    >>> round(found.k.value, 3), round(found.c.value)
    (1.064, -364)
    """
    found = propagate(
        lambda x: {"k": x["a1"] / x["a"], "c": x["b1"] - x["a1"] / x["a"] * x["b"]},
        {"a": a, "b": b, "a1": a1, "b1": b1},
        {"k": "1", "c": "1"},
    )
    return Comparison(found["k"], found["c"], None, [])


def compare_taps(reference: Taps, other: Taps) -> Comparison:
    """The same from two fits, with their covariances. Their errors are taken to be unrelated."""
    fits = reference.linear, other.linear
    (b, a), (b1, a1) = (fit.coefficients.tolist() for fit in fits)
    k = a1 / a
    ratio = _combined(k, fits, ([0, -k / a], [0, 1 / a]))
    offset = _combined(b1 - k * b, fits, ([-k, k * b / a], [1, -b / a]))
    flags, curvature = [], None
    first, second = reference.parabola(), other.parabola()
    if first is None or second is None:
        message = "Curvature is not tested: that takes four points of each system, at three flows."
        flags.append(Flag("curvature-untested", message))
    else:
        # Curvature that both systems show is the taps' own, and says nothing of the systems.
        excess = second.coefficients[2] - k * first.coefficients[2]
        curvature = _combined(excess, (first, second), ([0, 0, -k], [0, 0, 1]))
        if differs(curvature, 0.0, float((other.discharge / other.differential).max())):
            message = "The systems are not linearly related: the curvature is significant at 95 %."
            flags.append(Flag("curvature", f"{message} k and c hold only on average."))
    spans = [(taps.differential.min(), taps.differential.max()) for taps in (reference, other)]
    if max(low for low, _ in spans) >= min(high for _, high in spans):
        message = "The two calibrations share no range of the differential, so this extrapolates."
        flags.append(Flag("no-overlap", message))
    return Comparison(ratio, offset, curvature, flags)


def _combined(value: float, fits: Sequence[Fit], gradients: Sequence[Sequence[float]]) -> Quantity:
    """A result of two fits, with Student's t for Welch and Satterthwaite's degrees of freedom."""
    variances = [
        max(float(np.asarray(gradient) @ fit.covariance @ np.asarray(gradient)), 0.0)
        for fit, gradient in zip(fits, gradients, strict=True)
    ]
    total, u95 = sum(variances), 0.0
    if total:
        shares = zip(variances, fits, strict=True)
        freedom = 1 / sum(
            (variance / total) ** 2 / fit.degrees_of_freedom for variance, fit in shares
        )
        u95 = student_t(freedom) * math.sqrt(total)
    return Quantity.stated(float(value), "1", u95, "Scatter about the fits")
