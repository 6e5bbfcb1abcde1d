"""The three families of axes. Each is a change of coordinates, so one chart serves them all."""

import math
from dataclasses import dataclass

import numpy as np

from app.physics.curves import Array


@dataclass(frozen=True)
class Family:
    """`x`, `y` and `power` are keys of a run's results."""

    name: str
    x: str
    y: str
    power: str

    def from_factors(self, n_ed: Array, q_ed: Array, gravity: float) -> tuple[Array, Array]:
        """Its coordinates of a point.

            n11 = 60 n_ED sqrt(g)      Q11 = Q_ED sqrt(g)
            discharge coefficient = Q_ED/(2 pi n_ED)      energy coefficient = 1/(2 pi n_ED)^2

        >>> [round(v, 3) for v in FAMILIES["unit"].from_factors(0.340092, 0.237965, 9.80665)]
        [63.901, 0.745]
        """
        if self.name == "unit":
            return 60 * n_ed * gravity**0.5, q_ed * gravity**0.5
        if self.name == "ittf":
            return q_ed / (2 * math.pi * n_ed), 1 / (2 * math.pi * n_ed) ** 2
        return n_ed, q_ed

    def to_factors(self, x: Array, y: Array, gravity: float) -> tuple[Array, Array]:
        """n_ED and Q_ED of a point."""
        if self.name == "unit":
            return x / (60 * gravity**0.5), y / gravity**0.5
        if self.name == "ittf":
            root = np.sqrt(np.maximum(y, 1e-30))
            return 1 / (2 * math.pi * root), x / root
        return x, y


FAMILIES = {
    "iec": Family("iec", "n_ed", "q_ed", "p_ed"),
    "unit": Family("unit", "n11", "q11", "p11"),
    "ittf": Family("ittf", "discharge_coefficient", "energy_coefficient", "power_coefficient"),
}
