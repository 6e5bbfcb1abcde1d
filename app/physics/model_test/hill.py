"""A hill chart: a surface over the measured region, and its best point."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from app.errors import Refusal
from app.physics.curves import Array
from app.physics.model_test.region import Region
from app.physics.model_test.surface import Surface
from app.physics.quantity import Part, Quantity

FEWEST_POINTS = 7  # six fix a dome, and say nothing of its error
SURFACE, INSTRUMENTS = "Scatter and gaps between points", "Instruments"
_LEAST_SPAN = 0.005  # of its size; a coordinate that moves less than this was held constant
_THINNEST = 0.02  # of the chart's size; points that are nearer to a curve than this lie on it
_LARGEST = 1e100  # variances must not overflow
_EDGE = 0.01
_DRAWS = 400


class NoChart(Refusal):
    """The points are too few, or too ill spread, to make a chart."""


@dataclass(frozen=True)
class BestPoint:
    """On the `edge` of the measured region, the true best may lie beyond it."""

    x: Quantity
    y: Quantity
    z: Quantity
    edge: bool


class Hill:
    """z over (x, y), in whatever units they come in.

    `random` holds the points' 95 % half-widths, which govern the smoothing. `systematic` holds
    those that all points share, which smoothing cannot reduce. NaN or None is unknown.
    """

    def __init__(
        self,
        x: Array,
        y: Array,
        z: Array,
        random: Array | None = None,
        systematic: Array | None = None,
    ) -> None:
        self.x, self.y, self.z = x, y, z
        _check_spread(x, y, z)
        self._low, self._span = np.array([x.min(), y.min()]), np.array([np.ptp(x), np.ptp(y)])
        self.places = self.place(x, y)
        _check_breadth(self.places)
        self.region = Region(self.places)
        self.surface = Surface(self.places, z, _deviations(random))
        self.random, self._systematic = random, systematic

    def without(self, point: int) -> "Hill":
        rows = (self.x, self.y, self.z, self.random, self._systematic)
        x, y, z, random, systematic = (a if a is None else np.delete(a, point) for a in rows)
        return Hill(x, y, z, random, systematic)  # type: ignore[arg-type]

    def place(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Coordinates as rows in the unit square."""
        return (np.column_stack([np.ravel(x), np.ravel(y)]) - self._low) / self._span

    def coordinates(self, places: Array) -> Array:
        """Two rows, x and y: the inverse of `place`."""
        return (self._low + places * self._span).T

    def values(self, x: Array, y: Array, surface: Surface | None = None) -> Array:
        """Its own, or those of another surface on its places; NaN outside the measured region."""
        places = self.place(x, y)
        inside, values = self.region.holds(places), np.full(len(places), np.nan)
        values[inside] = (surface or self.surface).values(places[inside])
        return values.reshape(x.shape)

    def at(self, x: float, y: float) -> Quantity:
        """The value with its two parts of uncertainty; none outside the measured region."""
        place = self.place(x, y)
        if not (np.abs(place) < 2).all() or not self.region.holds(place, rim=True)[0]:
            return Quantity(None, "1")
        shared = self.systematic_at(x, y)
        parts = (
            Part(SURFACE, float(self.surface.band(place)[0]), "random"),
            Part(INSTRUMENTS, shared),
        )
        return Quantity(float(self.surface.values(place)[0]), "1", parts)

    def systematic_at(self, x: float, y: float) -> float | None:
        if self._systematic is None:
            return None
        return self.nearby(self._systematic, x, y)

    def nearby(self, values: Array, x: float, y: float) -> float | None:
        """Something that each point has, weighted over the four nearest; None if one lacks it."""
        distances = np.linalg.norm(self.places - self.place(x, y), axis=1)
        nearest = np.argpartition(distances, 4)[:4]
        mean = np.average(values[nearest], weights=1 / (distances[nearest] + 1e-6) ** 2)
        return float(mean) if np.isfinite(mean) else None

    def lattice(self, side: int, low: ArrayLike = 0.0, high: ArrayLike = 1.0) -> Array:
        """Evenly spaced places in a box, as far as they are in the measured region."""
        steps = np.linspace(0, 1, side)
        square = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        places = np.add(low, square * np.subtract(high, low))
        return places[self.region.holds(places)]

    @cached_property
    def best(self) -> BestPoint:
        places = np.vstack([self.lattice(41), self.region.outline])
        values = self.surface.values(places)
        top = places[values.argmax()]
        for reach in 0.03 * 0.25 ** np.arange(5):
            near = np.vstack([top, self.lattice(11, top - reach, top + reach)])
            top = near[self.surface.values(near).argmax()]
        x, y = self.coordinates(top).tolist()
        z = self.at(x, y)
        rivals = places[values >= values.max() - 3 * (z.u95_of("random") or 0.0)]
        dx, dy = (self._wander(top, rivals) * self._span).tolist()
        return BestPoint(
            Quantity(x, "1", (Part(SURFACE, dx, "random"),)),
            Quantity(y, "1", (Part(SURFACE, dy, "random"),)),
            z,
            edge=bool(self.region.distance_to_edge(top[None])[0] < _EDGE),
        )

    def _wander(self, top: Array, rivals: Array) -> Array:
        """How far from `top` the summit lies in 95 % of surfaces that fit the points as well."""
        low, high = rivals.min(axis=0) - 0.02, rivals.max(axis=0) + 0.02
        places = np.vstack([top, self.lattice(19, low, high)])
        variances, modes = np.linalg.eigh(self.surface.covariance(places))
        shocks = np.random.default_rng(0).standard_normal((len(places), _DRAWS))
        errors = modes * np.sqrt(np.maximum(variances, 0)) @ shocks * self.surface.coverage / 1.96
        summits = places[(self.surface.values(places)[:, None] + errors).argmax(axis=0)]
        return np.hypot(np.quantile(np.abs(summits - top), 0.95, axis=0), (high - low) / 36)


def copies(x: Array, y: Array, z: Array) -> NDArray[np.bool_]:
    """Which points are an earlier one to the last digit.

    A copy is no second measurement: it would make the scatter look like none at all.
    """
    copied = np.ones(len(z), bool)
    copied[np.unique(np.column_stack([x, y, z]), axis=0, return_index=True)[1]] = False
    return copied


def _deviations(random: Array | None) -> Array | None:
    """Standard deviations from half-widths.

    One run's scatter is itself a rough estimate, so it is pooled with the usual one. A half-width
    holds a Student's t of 2 to 4; if dividing by 3 takes too much, the fit finds the rest.
    """
    if random is None or not np.isfinite(random).any():
        return None
    usual = np.nanmedian(random)
    return np.sqrt((np.where(np.isfinite(random), random, usual) ** 2 + usual**2) / 2) / 3


_ONE_LINE = (
    "These points lie on one line, so they give a curve but no chart. "
    "A hill chart needs two or more openings, each at several speeds."
)


def _check_spread(x: Array, y: Array, z: Array) -> None:
    count = len(np.unique(np.column_stack([x, y]), axis=0))
    if count < FEWEST_POINTS:
        raise NoChart(
            f"A hill chart needs at least {FEWEST_POINTS} different points, not {count}. "
            "Measure more: three openings at three speeds will do."
        )
    if any(np.ptp(axis) <= _LEAST_SPAN * np.abs(axis).max() for axis in (x, y)):
        raise NoChart(_ONE_LINE)
    if np.ptp(z) == 0:
        raise NoChart(f"Every point has the value {z[0]:g}, so there is no hill. Check the column.")
    if not 1 / _LARGEST < np.ptp(z) < _LARGEST:
        raise NoChart("The values are too large or too small to chart. Write them in another unit.")


def _check_breadth(places: Array) -> None:
    """One opening gives a curved line, and repeats give clusters: neither is a region."""
    spots = len(np.unique(np.rint(places / (2 * _THINNEST)), axis=0))
    centred = places - places.mean(axis=0)
    turned = centred @ np.linalg.eigh(centred.T @ centred)[1]
    for along, across in (places.T, places.T[::-1], turned.T[::-1]):
        powers = np.vander(along, 4)
        if np.std(across - powers @ np.linalg.lstsq(powers, across)[0]) < _THINNEST:
            raise NoChart(_ONE_LINE)
    if spots < FEWEST_POINTS:
        raise NoChart(
            f"These points crowd at {spots} places, and a hill chart needs {FEWEST_POINTS}. "
            "Measure more, or look for a mistyped value that lies far from the rest."
        )
