"""The outline of a figure's contours: by convention, a closed quiet line with no label."""

from dataclasses import replace

import numpy as np

from exports.axes import Array
from exports.document import Figure, Series

_MOST_AVOIDED = 1000
_LEAST_ROOM = 0.015  # of the outline's size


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


class LabelPlaces:
    """Finds room for contours' labels: inside the outline, and clear of points and each other."""

    def __init__(self, figure: Figure, outline: Series) -> None:
        edge = np.column_stack([outline.x, outline.y])
        self._span, self.edge = np.ptp(edge, axis=0), edge
        points = [s for s in figure.series if s.style == "points" and len(s.x) <= _MOST_AVOIDED]
        marks = [(mark.x, mark.y) for mark in figure.marks if None not in (mark.x, mark.y)]
        avoided = [edge, *(np.column_stack([s.x, s.y]) for s in points), *marks]
        self._avoided: Array = np.vstack(avoided)  # type: ignore[arg-type]
        self._labels = np.empty((0, 2))

    def on(self, contour: Array) -> list[tuple[float, float]]:
        """The best place among a contour's vertices, or none if it has no room."""
        from matplotlib.path import Path  # a terminal has no need of it

        places = contour[Path(self.edge).contains_points(contour)] if len(contour) else contour
        if not len(places):
            return []
        room = np.fmin(self._room(places, self._avoided), self._room(places, self._labels) / 2)
        if room.max() < _LEAST_ROOM:
            return []
        x, y = places[room.argmax()].tolist()
        self._labels = np.vstack([self._labels, (x, y)])
        return [(x, y)]

    def _room(self, places: Array, others: Array) -> Array:
        distances = np.linalg.norm((places[:, None] - others) / self._span, axis=2)
        return np.fmin.reduce(distances, axis=1, initial=np.inf)
