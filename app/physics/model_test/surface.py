"""A smooth surface through scattered points, with a band. Places are in the unit square.

It is the mean of Gaussian processes, a supple one and smooth ones, each weighted by how probable
the points make it. Where they disagree, the band widens by the disagreement.
"""

import math
from operator import attrgetter

import numpy as np

from app.physics.curves import Array
from app.physics.model_test import process
from app.physics.model_test.process import Process, Sample
from app.physics.uncertainty import student_t

MOST_POINTS = 700  # the cost is cubic in their number, so more are averaged in cells
_CHUNK = 1000
_FIRST_GUESS_POINTS = 120
_HOPELESS = 5.0  # a smooth process is dropped if it is e^5 times less probable
# No kind of process is the truth, so the points' preference among them is not taken at face value.
_TEMPERING = 2.0
_SMOOTH_PRIOR = 1 / 3  # the three smooth kinds together start level with the supple one
# The band takes the shape as known. This allows for its having been estimated.
_WIDENING = 1.1
_COST = attrgetter("cost")


class Surface:
    """`deviations` are the points' own standard deviations, as far as they are known.

    Any further scatter is found from the points.
    """

    def __init__(self, places: Array, values: Array, deviations: Array | None = None) -> None:
        self._mean, self._scale = float(values.mean()), float(values.std()) or 1.0
        stated = np.zeros(len(values)) if deviations is None else (deviations / self._scale) ** 2
        sample = _in_cells(places, (values - self._mean) / self._scale, stated)
        self._processes = _fitted(sample)
        self._likeliest = self._processes[0]
        supple = np.array([each.kind is process.SUPPLE for each in self._processes])
        costs = np.array([each.cost - self._likeliest.cost for each in self._processes])
        odds = np.exp(-costs / _TEMPERING) * np.where(supple, 1.0, _SMOOTH_PRIOR)
        self._shares = odds / odds.sum()
        # However smooth the points look, a knee may hide between them: the band allows for it.
        self._doubts = (self._shares + supple) / 2
        self.size = len(sample.values)
        apart = len(np.unique(sample.places.round(2), axis=0))  # repeats say nothing of the shape
        self.coverage = _WIDENING * student_t(max(apart - process.TREND_TERMS, 1))

    @property
    def scatter(self) -> float:
        """The standard deviation of a usual point about the surface."""
        sample = self._likeliest.sample
        variances = sample.variances(self._likeliest.shape) / sample.share
        return self._scale * math.sqrt(np.median(variances))

    def values(self, places: Array) -> Array:
        parts = [self._shares @ self._each(part) for part in _chunks(places)]
        return self._mean + self._scale * np.concatenate(parts)

    def band(self, places: Array) -> Array:
        """The 95 % half-width of the surface itself, not of one more point on it."""
        variances = []
        for part in _chunks(places):
            values = self._each(part)
            own = np.array([each.variances(part) for each in self._processes])
            variances.append(self._doubts @ (own + np.square(values - self._shares @ values)))
        return self.coverage * self._scale * np.sqrt(np.concatenate(variances))

    def covariance(self, places: Array) -> Array:
        """That of the surface's errors at each pair of places."""
        pairs = zip(self._doubts, self._processes, strict=True)
        return self._scale**2 * np.sum([s * each.covariance(places) for s, each in pairs], axis=0)

    def left_out(self) -> Array:
        """By how many standard deviations each point lies above the surface of all the others."""
        return self._likeliest.left_out()

    def _each(self, places: Array) -> Array:
        return np.array([each.values(places) for each in self._processes])


def _chunks(places: Array) -> list[Array]:
    return np.array_split(places, len(places) // _CHUNK + 1)


def _fitted(sample: Sample) -> list[Process]:
    """The likeliest first. A thinned sample finds the neighbourhood of each shape cheaply."""
    few = sample.every(math.ceil(len(sample.values) / _FIRST_GUESS_POINTS))
    supple, smooth = (
        min((process.likeliest(few, kind, start) for start in process.FIRST_GUESSES), key=_COST)
        for kind in (process.SUPPLE, process.SMOOTH)
    )
    others = [process.likeliest(few, kind, smooth.shape) for kind in process.OTHER_SMOOTH_KINDS]
    found = [supple, smooth, *others]
    if len(few.values) < len(sample.values):  # so many points need only the best smooth kind
        found = [supple, min(smooth, *others, key=_COST)]
        found = [process.likeliest(sample, each.kind, each.shape, steps=12) for each in found]
    found.sort(key=_COST)
    hopeless = found[0].cost + _HOPELESS
    return [each for each in found if each.kind is process.SUPPLE or each.cost < hopeless]


def _in_cells(places: Array, values: Array, stated: Array) -> Sample:
    """The points as they are or, if too many, their means in the finest cells that will do."""
    if len(values) <= MOST_POINTS:
        return Sample(places, values, stated, np.ones(len(values)))
    side = 200
    while True:
        column, row = np.rint(places * side).astype(int).T
        cells = column * (side + 1) + row
        _, cell, counts = np.unique(cells, return_inverse=True, return_counts=True)
        if len(counts) <= MOST_POINTS:
            break
        side = int(side * 0.93)
    x, y, value, variance = (np.bincount(cell, a) / counts for a in (*places.T, values, stated))
    return Sample(np.column_stack([x, y]), value, variance / counts, 1 / counts)
