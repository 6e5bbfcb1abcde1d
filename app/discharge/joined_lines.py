"""Least squares of straight lines that meet, with the places where they meet found too."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from app.errors import Refusal
from app.physics.curves import Array
from app.physics.fitting import Fit, least_squares

_FEWEST_LEVELS = 3  # distinct x on each line
_TRIALS = 24  # places tried for a joint in each pass of the search


def design(x: Array, joints: tuple[float, ...]) -> Array:
    """Columns for c0 + c1 x + c2 max(x - first joint, 0) + ..."""
    return np.column_stack([np.ones(len(x)), x, *(np.maximum(x - joint, 0) for joint in joints)])


@dataclass(frozen=True)
class JoinedLines:
    joints: tuple[float, ...]
    fit: Fit

    @property
    def to_segments(self) -> Array:
        """The matrix that turns the coefficients into each line's intercept and slope."""
        rows, line = [], np.eye(2, 2 + len(self.joints))
        for place, joint in enumerate(self.joints, 2):
            rows.append(line.copy())
            line[:, place] = -joint, 1
        return np.vstack([*rows, line])


def fit_joined(x: Array, y: Array, lines: int) -> JoinedLines:
    """Each joint costs a degree of freedom; the band is that for joints where they were found."""
    levels = np.unique(x)
    if lines > 1 and len(levels) < _FEWEST_LEVELS * lines:
        raise Refusal(f"{lines} joined lines need points at {_FEWEST_LEVELS * lines} levels.")

    def squares(joints: tuple[float, ...]) -> float:
        if (np.diff([0, *np.searchsorted(levels, joints), len(levels)]) < _FEWEST_LEVELS).any():
            return np.inf
        columns = design(x, joints)
        return float(np.square(y - columns @ np.linalg.lstsq(columns, y)[0]).sum())

    middles = (levels[1:] + levels[:-1]) / 2
    trials = combinations(middles[:: len(middles) // (2 * _TRIALS) + 1].tolist(), lines - 1)
    joints = min(trials, key=squares)
    for reach in np.ptp(x) / 8 * 0.5 ** np.arange(14):
        for i in range(len(joints)):
            steps = [0.0, *np.linspace(-reach, reach, _TRIALS).tolist()]
            joints = min(
                ((*joints[:i], joints[i] + s, *joints[i + 1 :]) for s in steps), key=squares
            )
    fit = least_squares(design(x, joints), y)
    freedom = fit.degrees_of_freedom - len(joints)
    wider = fit.covariance * fit.degrees_of_freedom / freedom
    return JoinedLines(joints, replace(fit, covariance=wider, degrees_of_freedom=freedom))


def is_better(richer: Fit, simpler: Fit) -> bool:
    """Whether the F test at 99 % prefers the fit with more coefficients."""
    from scipy.special import fdtri

    extra = simpler.degrees_of_freedom - richer.degrees_of_freedom
    gain = simpler.residual_sum_of_squares - richer.residual_sum_of_squares
    if extra <= 0 or simpler.standard_error < 1e-9 * abs(simpler.fitted).max():
        return False
    return bool(
        gain / extra > fdtri(extra, richer.degrees_of_freedom, 0.99) * richer.standard_error**2
    )
