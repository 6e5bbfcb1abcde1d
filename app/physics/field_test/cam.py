"""The cam of a Kaplan unit: where each propeller curve touches the envelope of them all.

Each curve is a parabola, eta = p - w (Q - q)^2. Its peak p, width w and place q are splined
across the blade angles. On the envelope, eta does not change with the blade angle at a fixed Q:

    p' - w' d^2 + 2 w q' d = 0,   d = Q - q

Thus no curve is followed far beyond its own points, as comparing neighbours at one Q would need.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.physics.curves import Array
from app.physics.fitting import PolynomialFit
from app.physics.quantity import Quantity
from app.physics.uncertainty import student_t

FEWEST_CURVES = 3


def vertex(curve: PolynomialFit, coefficients: Array | None = None) -> tuple[float, float, float]:
    """p, w and q of a parabola, or of one with other coefficients on the same scale."""
    c0, c1, c2 = curve.fit.coefficients if coefficients is None else coefficients
    return c0 - c1**2 / (4 * c2), -c2 / curve.scale**2, curve.centre - curve.scale * c1 / (2 * c2)


@dataclass(frozen=True, eq=False)
class Envelope:
    """Of parabolas that open downwards, at rising blade angles."""

    blades: Sequence[float]
    curves: Sequence[PolynomialFit]

    def touching(self, blades: Array, coefficients: Array | None = None) -> Array:
        """Two rows: discharge and efficiency on the envelope; NaN where a curve does not touch."""
        from scipy.interpolate import CubicSpline

        each = [None] * len(self.curves) if coefficients is None else coefficients.reshape(-1, 3)
        spline = CubicSpline(self.blades, list(map(vertex, self.curves, each)))
        (p, w, q), (dp, dw, dq) = spline(blades).T, spline(blades, 1).T
        with np.errstate(invalid="ignore", divide="ignore"):
            # The root nearer the peak, in the form that holds as w' goes to zero.
            d = -dp / (w * dq + np.sign(dq) * np.sqrt((w * dq) ** 2 + dw * dp))
        d = np.where((w > 0) & np.isfinite(d), d, np.nan)
        return np.array([q + d, p - w * d**2])

    def points(self) -> list[tuple[Quantity, Quantity]]:
        """Discharge and efficiency at each blade angle, with the limits that the scatter gives.

        The scatter is pooled, for one curve has few points to spare.
        """
        fits, blades = [curve.fit for curve in self.curves], np.asarray(self.blades)
        freedom = sum(fit.degrees_of_freedom for fit in fits)
        scatter = math.sqrt(sum(fit.residual_sum_of_squares for fit in fits) / freedom)
        centre = np.concatenate([fit.coefficients for fit in fits])
        variance = np.zeros((2, len(blades)))
        for place, curve in enumerate(self.curves):
            design = np.vander((curve.x - curve.centre) / curve.scale, 3, True)
            for direction in np.linalg.cholesky(np.linalg.inv(design.T @ design)).T:
                step = np.zeros(len(centre))
                step[3 * place : 3 * place + 3] = 1e-7 * direction
                rise = self.touching(blades, centre + step) - self.touching(blades, centre - step)
                variance += (scatter * rise / 2e-7) ** 2
        widths = student_t(freedom) * np.sqrt(variance)
        return [
            (_stated(q, "m3/s", q_width), _stated(eta, "1", eta_width))
            for q, eta, q_width, eta_width in zip(*self.touching(blades), *widths, strict=True)
        ]


def _stated(value: float, unit: str, u95: float) -> Quantity:
    if math.isnan(value):
        return Quantity(None, unit)
    return Quantity.stated(float(value), unit, None if math.isnan(u95) else float(u95), "Scatter")
