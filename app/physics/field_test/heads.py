"""Heads at a plant, and the affinity laws that take a run to the specified head.

NaN stands for a missing value, and passes through every formula.
"""

import math


def velocity_head(discharge: float, area: float, gravity: float) -> float:
    """The head [m] of the mean velocity through an area: (Q/A)^2/2g.

    >>> round(velocity_head(20.0, 10.0, 9.81), 4)
    0.2039
    """
    return (discharge / area) ** 2 / (2 * gravity)


def piezometric_level(pressure: float, elevation: float, density: float, gravity: float) -> float:
    """The level [m] to which water would rise from a gauge: z + p/(rho g), p over atmospheric.

    >>> round(piezometric_level(981e3, 250.0, 1000.0, 9.81), 6)
    350.0
    """
    return elevation + pressure / (density * gravity)


def affinity(head: float, specified_head: float, exponent: float) -> float:
    """(Hs/H)^exponent: 0.5 converts a discharge and 1.5 a power. NaN unless H is positive.

    >>> affinity(25.0, 100.0, 1.5)
    8.0
    """
    return (specified_head / head) ** exponent if head > 0 else math.nan


def speed_factor_deviation(head: float, specified_head: float, speed_ratio: float = 1.0) -> float:
    """How far n/sqrt(E) lies from its specified value, as a fraction of that.

    >>> round(speed_factor_deviation(98.0, 100.0), 4)
    0.0102
    """
    return speed_ratio * affinity(head, specified_head, 0.5) - 1
