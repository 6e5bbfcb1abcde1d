"""Integrating velocities along a line, between the points and out to its ends."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from app.discharge.findings import CHANGE, DISCHARGE, Sheet, Term, part
from app.discharge.given import Given, limit, uncertainty
from app.physics.curves import Array
from app.physics.quantity import Part
from app.physics.settings import Setting

SCHEMES = ("linear", "spline", "pchip")
# How a line begins: at a wall, or at a free surface to which the profile is extended or held.
Start = Literal["wall", "extended", "held"]

M = Setting("m", "Wall exponent m", default="7", minimum=2, maximum=20,
            help="Near a wall the velocity goes as the distance to the power 1/m.")  # fmt: skip
SCHEME = Setting("scheme", "Scheme", "choice", default="linear", choices=SCHEMES,
                 help="Between points: straight, a cubic spline, or shape-preserving.")  # fmt: skip
BUDGET = (
    limit("m_range", "Doubt in m", "2", "The budget holds the effect of m less this."),
    uncertainty("integration_u95", "integration", "Else the spread of the three schemes."),
)


def between(x: Array, v: Array, scheme: str, start: float) -> float:
    """The integral through the points, from `start`, at or before the first, to the last.

    >>> between(np.array([1.0, 2.0]), np.array([1.0, 2.0]), "linear", 0.0)
    2.0
    """
    if len(x) == 1:
        return float(v[0] * (x[0] - start))
    if scheme == "linear" or len(x) == 2:
        at_start = v[0] + (v[1] - v[0]) / (x[1] - x[0]) * (start - x[0])
        return float(np.trapezoid(v, x) + (at_start + v[0]) / 2 * (x[0] - start))
    from scipy.interpolate import CubicSpline, PchipInterpolator

    curve = CubicSpline(x, v) if scheme == "spline" else PchipInterpolator(x, v)
    return float(curve.integrate(start, x[-1]))


def line_mean(x: Array, v: Array, scheme: str, m: float, start: Start = "wall") -> float:
    """The mean along a line from 0 to a wall at 1.

    Between a wall and the point nearest to it, the mean is m/(m + 1) of that point's velocity.

    >>> x, v = np.array([1, 3, 6, 8]) / 9, np.array([4.44, 5.42, 5.42, 4.44])
    >>> round(line_mean(x, v, "linear", 7), 2)
    4.86
    """
    wall = m / (m + 1)
    first = {"wall": wall, "held": 1.0, "extended": 0.0}[start] * v[0] * x[0]
    inner = between(x, v, scheme, 0.0 if start == "extended" else x[0])
    return float(first + inner + wall * v[-1] * (1 - x[-1]))


def weights_of(mean: Callable[[Array], float], size: int) -> Array:
    """Each point's weight in a mean that is linear in the velocities."""
    return np.array([mean(one) for one in np.eye(size)])


def choice_parts(
    discharge: Callable[[str, float], float], given: Given, judged: bool
) -> list[Part]:
    """What the choice of m and of the scheme may cost. Too few points cannot be `judged`."""
    scheme, m = given["scheme"], given["m"]
    chosen = discharge(scheme, m)
    wall = part("wall law", discharge(scheme, max(m - given["m_range"], 1.0)) - chosen)
    if "integration_u95" in given or not judged:
        return [wall, given.part("integration_u95", chosen)]
    return [wall, part("integration", np.ptp([discharge(other, m) for other in SCHEMES]))]


def choice_sheet(discharge: Callable[[str, float], float], given: Given) -> Sheet:
    """How the answer moves with m and the scheme."""
    exponents = sorted({3.0, 5.0, 7.0, 10.0, float(given["m"])})
    chosen = discharge(given["scheme"], given["m"])
    columns: dict[Term, object] = {Term("m"): exponents}
    for scheme in SCHEMES:
        columns[DISCHARGE.named(scheme.capitalize())] = [discharge(scheme, m) for m in exponents]
    changes = [discharge(given["scheme"], m) / chosen - 1 for m in exponents]
    columns[CHANGE.named("Change with m")] = changes
    return Sheet("sensitivity", "Discharge by m and scheme", columns)
