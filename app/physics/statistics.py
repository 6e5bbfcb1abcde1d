"""Statistics of a long signal, taken block by block, and the scatter of its mean."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.physics.curves import Array
from app.physics.uncertainty import student_t

BINS = 120
MOST_BATCHES = 15
FEWEST_BATCHES = 3


@dataclass(frozen=True)
class Statistics:
    """`scatter` is the 95 % half-width of the mean, allowing for correlation in time.

    `scatter_if_independent` is t s/sqrt(n), which is far too small for fast samples and serves
    only for comparison. `drift` is the mean of the last third less that of the first.
    """

    count: int
    mean: float | None = None
    min: float | None = None
    max: float | None = None
    std: float | None = None
    scatter: float | None = None
    scatter_if_independent: float | None = None
    drift: float | None = None


@dataclass(frozen=True, eq=False)
class Course:
    """A signal's means over equal stretches of its time, from any origin; `whole` if none is empty.

    `floor` is t s/sqrt(n), under which a few batches may fall by chance.
    """

    means: Array
    floor: float = 0.0
    pulse: float = 0.0
    whole: bool = True

    @property
    def scatter(self) -> float | None:
        scatter = batch_scatter(self.means, self.pulse)
        return None if scatter is None else max(scatter, self.floor)


class RunningStatistics:
    """Takes `length` samples in blocks of any size, in constant memory. NaN is missing."""

    def __init__(self, length: int) -> None:
        length = max(length, 1)
        bins = min(BINS, length)
        self._starts = -(-np.arange(bins, dtype=np.int64) * length // bins)
        self._sums, self._counts = np.zeros(bins), np.zeros(bins)
        self._position = self._count = 0
        self._origin = 0.0  # the first sample, taken off all so that a large mean costs no digits
        self._mean = self._squares = 0.0
        self._min, self._max = math.inf, -math.inf

    def add(self, values: Array) -> None:
        if not len(values):
            return
        # Where each bin begins and ends among these values. The last takes any beyond `length`.
        edges = np.clip(self._starts - self._position, 0, len(values))
        edges = np.append(edges, len(values))
        self._position += len(values)
        low, high = float(values.min()), float(values.max())
        if not (math.isfinite(low) and math.isfinite(high)):
            present = np.flatnonzero(np.isfinite(values))
            if not len(present):
                return
            values, edges = values[present], np.searchsorted(present, edges)
            low, high = float(values.min()), float(values.max())
        if not self._count:
            self._origin = float(values[0])
        deviations, counts = values - self._origin, np.diff(edges)
        filled = counts > 0
        self._sums[filled] += np.add.reduceat(deviations, edges[:-1][filled])
        self._counts += counts
        self._min, self._max = min(self._min, low), max(self._max, high)
        self._merge(deviations)

    def _merge(self, deviations: Array) -> None:
        """Two groups' means and sums of squares are merged as in Chan, Golub and LeVeque."""
        size, mean = len(deviations), float(deviations.mean())
        total, shift = self._count + size, mean - self._mean
        squares = float(np.square(deviations - mean).sum())
        self._squares += squares + shift**2 * self._count * size / total
        self._mean += shift * size / total
        self._count = total

    def result(self, pulse: float = 0.0) -> Statistics:
        """For a counted signal, `pulse` is what one more pulse in all would add to the mean."""
        count, mean = self._count, self._origin + self._mean
        if count < 2:
            return Statistics(1, mean, mean, mean) if count else Statistics(0)
        std, course = math.sqrt(self._squares / (count - 1)), self.course(pulse)
        third = max(len(course.means) // 3, 1)
        return Statistics(
            count, mean, self._min, self._max, std,
            scatter=course.scatter,
            scatter_if_independent=self._scatter_if_independent(),
            drift=float(course.means[-third:].mean() - course.means[:third].mean()),
        )  # fmt: skip

    def course(self, pulse: float = 0.0) -> Course:
        filled = self._counts > 0
        # The samples of a counter differ by its rounding, which says nothing of the mean.
        floor = 0.0 if pulse or self._count < 2 else self._scatter_if_independent()
        return Course(self._sums[filled] / self._counts[filled], floor, pulse, bool(filled.all()))

    def _scatter_if_independent(self) -> float:
        count = self._count
        return student_t(count - 1) * math.sqrt(self._squares / (count - 1) / count)


def joint_scatter(terms: Sequence[tuple[float, Course]]) -> float | None:
    """The scatter of a weighted sum of signals that were sampled together.

    Batches are taken of the sum itself, so whatever the signals have in common adds or cancels.
    """
    return Course(
        np.sum([weight * course.means for weight, course in terms], axis=0),
        math.hypot(*(weight * course.floor for weight, course in terms)),
        math.hypot(*(weight * course.pulse for weight, course in terms)),
    ).scatter


def batch_scatter(series: Array, pulse: float = 0.0) -> float | None:
    """The 95 % half-width of the mean of a correlated series, by batch means.

    Means of batches that are long beside the signal's memory are nearly independent, so
    t s/sqrt(batches) holds for them. A short series, or a long memory, gets fewer batches.

    A counter rounds at both ends of each batch, but a pulse that one batch loses the next one
    gains. That variance is taken out, and one `pulse` for the ends of the whole is put in.
    """
    size = len(series)
    if size < 2:
        return None
    affordable = int(size / (6 * _memory(series)))
    batches = min(max(affordable, FEWEST_BATCHES), MOST_BATCHES, size)
    starts = np.arange(batches) * size // batches
    means = np.add.reduceat(series, starts) / np.diff(starts, append=size)
    variance = float(means.var(ddof=1)) / batches - batches * pulse**2 / 6
    return math.hypot(student_t(batches - 1) * math.sqrt(max(variance, 0.0)), pulse)


def _memory(series: Array) -> float:
    """How many neighbouring points carry the information of one, from their lag-1 correlation."""
    deviations = series - series.mean()
    variance = float(deviations @ deviations)
    correlation = float(deviations[1:] @ deviations[:-1]) / variance if variance else 0.0
    correlation = min(max(correlation, 0.0), 0.99)
    return (1 + correlation) / (1 - correlation)


def steady_length(series: Array, tolerance: float) -> int:
    """How many of the latest points lie within a band `tolerance` wide.

    >>> steady_length(np.array([0.0, 5.0, 9.9, 10.1, 10.0]), 0.5)
    3
    """
    backwards = series[::-1]
    spread = np.maximum.accumulate(backwards) - np.minimum.accumulate(backwards)
    return int(np.count_nonzero(spread <= tolerance))
