"""Known surfaces, none quadratic, and how well a chart of noisy samples recovers them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import griddata

from app.physics.curves import Array
from app.physics.model_test.hill import Hill

NOISE = 0.001

# Of x and y, the relative departures of speed and discharge from those of the design.
SURFACES: dict[str, Callable[[Array, Array], Array]] = {
    "skewed": lambda x, y: (
        0.93 * (1 - x**2 * (1.6 + 0.6 * x))
        * np.exp(-0.3 * (y - 0.3 * x) ** 2 * (1 + 0.3 * np.tanh(y)))
    ),
    "banana": lambda x, y: 0.92 - 0.9 * x**2 + 0.8 * x**3 - 0.15 * (y - 3 * x**2) ** 2,
    "part-load dip": lambda x, y: (
        0.93 - 1.2 * x**2 - 0.12 * y**2 - 0.01 * np.exp(-(((y + 0.35) / 0.15) ** 2))
    ),
    "sharp ridge": lambda x, y: 0.94 - x**2 - 0.1 * np.sqrt(0.04 + (y - x) ** 2),
    "bell": lambda x, y: 0.80 + 0.13 * np.exp(-((x / 0.25) ** 2) - ((y - 0.5 * x) / 0.6) ** 2),
}  # fmt: skip
# A second set, written after the kinds of process were chosen, as a check on that choice.
SECOND_SET: dict[str, Callable[[Array, Array], Array]] = {
    "losses": lambda x, y: 0.93 / (1 + 1.3 * x**2 * (1 + 0.2 * y) + 0.2 * (y - 0.2 * x) ** 2),
    "flat top": lambda x, y: 0.93 - 2.6 * np.abs(x - 0.02 * y) ** 2.5 - 0.2 * np.abs(y) ** 2.7,
    "step": lambda x, y: 0.92 - 1.3 * x**2 - 0.2 * y**2 + 0.006 * np.tanh((y + 0.4 * x) / 0.2),
    "wide skirts": lambda x, y: 0.75 + 0.18 / np.cosh(3.3 * x) / np.cosh(1.5 * (y - 0.2 * x)),
}  # fmt: skip


@dataclass(frozen=True)
class Recovery:
    """The RMS error over that of cubic gridding, the best's error, and the share in the band."""

    ratio: float
    best_error: float
    held: float


def matrix_of(openings: int = 8, speeds: int = 10) -> tuple[Array, Array]:
    """x and y along lines of equal opening, which fall as the speed rises."""
    x, opening = np.meshgrid(np.linspace(-0.2, 0.2, speeds), np.linspace(0.45, 1.4, openings))
    return x.ravel(), (opening * (1 - 0.25 * x) - 1).ravel()


def recovery(name: str, seed: int) -> Recovery:
    truth, (x, y) = (SURFACES | SECOND_SET)[name], matrix_of()
    z = truth(x, y) + np.random.default_rng(seed).normal(0, NOISE, len(x))
    hill = Hill(x, y, z)
    places = hill.lattice(40)
    true = truth(*hill.coordinates(places))
    ours = hill.surface.values(places) - true
    cubic = griddata(hill.places, z, places, method="cubic") - true
    summit = truth(*hill.coordinates(hill.lattice(150))).max()
    return Recovery(
        float(np.sqrt(np.mean(ours**2) / np.nanmean(cubic**2))),
        abs((hill.best.z.value or 0.0) - summit),
        float(np.mean(np.abs(ours) <= hill.surface.band(places))),
    )
