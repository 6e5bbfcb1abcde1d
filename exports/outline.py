"""The outline of a figure's contours: by convention, a closed quiet line with no label."""

from dataclasses import replace

import numpy as np

from exports.axes import Array
from exports.document import Figure, Series


def outline_of(figure: Figure) -> Series | None:
    for series in figure.series if figure.contours else ():
        plain = series.quiet and series.style == "line" and not series.label and len(series.x) > 3
        if plain and (series.x[0], series.y[0]) == (series.x[-1], series.y[-1]):
            return series
    return None


def without_outline(figure: Figure) -> Figure:
    outline = outline_of(figure)
    return replace(figure, series=[series for series in figure.series if series is not outline])


def grown(z: Array, cells: int = 3) -> Array:
    """A grid continued in straight lines for a few cells into its missing part.

    >>> grown(np.array([[1.0, 2.0, np.nan, np.nan]]), 1).tolist()
    [[1.0, 2.0, 3.0, nan]]
    """
    for _ in range(cells):
        wide = np.pad(z, 2, constant_values=np.nan)
        steps = [(step, axis) for step in (1, -1) for axis in (0, 1)]
        guesses = np.array([2 * np.roll(wide, s, a) - np.roll(wide, 2 * s, a) for s, a in steps])
        counts = np.isfinite(guesses).sum(axis=0)
        means = np.nansum(guesses, axis=0) / np.where(counts, counts, np.nan)
        z = np.where(np.isnan(z), means[2:-2, 2:-2], z)
    return z
