"""Weights for parallel paths across a section, wherever the paths were built."""

import numpy as np
from numpy.polynomial import legendre

from app.physics.curves import Array

KAPPA = {"gauss-jacobi": 0.5, "owics": 0.6, "gauss-legendre": 0.0}


def weights(x: Array, kappa: float) -> Array:
    """W_i for paths at x_i, as fractions of half the height.

    They solve sum w_i x_i^j = integral of x^j (1 - x^2)^kappa for j < N, with
    W_i = w_i/(1 - x_i^2)^kappa. Legendre polynomials span the same equations as the powers, and
    keep them well conditioned for many paths.

    >>> weights(np.cos(np.pi * np.arange(1, 5) / 5), 0.5).round(6).tolist()
    [0.369316, 0.597566, 0.597566, 0.369316]
    """
    from scipy.special import roots_jacobi

    nodes, masses = roots_jacobi(len(x), kappa, kappa)
    moments = masses @ legendre.legvander(nodes, len(x) - 1)
    return np.linalg.solve(legendre.legvander(x, len(x) - 1).T, moments) / (1 - x**2) ** kappa


def error(x: Array, weight: Array, m: float, circular: bool) -> float:
    """The relative error of the weights on a profile that follows the 1/m power law."""
    if not circular:
        return float(weight @ (1 - abs(x)) ** (1 / m)) / (2 * m / (m + 1)) - 1
    nodes, masses = legendre.leggauss(200)
    half_chord = np.sqrt(1 - x**2)
    radius = np.hypot(x[:, None], half_chord[:, None] * (nodes + 1) / 2)
    chords = half_chord * ((1 - radius) ** (1 / m) @ masses)
    return float(weight @ chords) / (np.pi * 2 * m**2 / ((m + 1) * (2 * m + 1))) - 1
