"""A figure's numbers made fit to draw, and round ticks for its axes."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from exports.document import Contours, ExportError, Numbers, Series

Array = NDArray[np.float64]
_LARGEST = 1e150  # a span or a square of anything larger would overflow


def drawable(numbers: Numbers) -> Array:
    """An array in which whatever cannot be drawn is NaN."""
    values = np.array(numbers, dtype=float)
    values[~(np.abs(values) < _LARGEST)] = np.nan
    return values


def series_arrays(series: Series, log_y: bool) -> tuple[Array, Array, Array, Array]:
    """x, y and their half-widths, all of one length, with NaN for what is missing."""
    x, y = drawable(series.x), drawable(series.y)
    dx, dy = (
        np.full(len(x), np.nan) if errors is None else np.abs(drawable(errors))
        for errors in (series.x_error, series.y_error)
    )
    if not len(x) == len(y) == len(dx) == len(dy):
        raise ExportError(f'The series "{series.label}" has lists of unequal length.')
    missing = np.isnan(x) | np.isnan(y) | (log_y & (y <= 0))
    x[missing] = y[missing] = np.nan
    return x, y, dx, dy


def contour_arrays(contours: Contours) -> tuple[Array, Array, Array, Array] | None:
    """x, y, z and the levels in rising order; None if there is no surface to draw."""
    x, y, levels = drawable(contours.x), drawable(contours.y), drawable(contours.levels)
    if [len(row) for row in contours.z] != [len(x)] * len(y):
        raise ExportError(f'The contours "{contours.label}" do not match their grid.')
    z = np.array([drawable(row) for row in contours.z])
    levels = np.unique(levels[~np.isnan(levels)])
    if min(len(x), len(y)) < 2 or not len(levels) or np.isnan(z).all():
        return None
    return (x, y, z, levels) if np.isfinite(np.r_[x, y]).all() else None


def level_text(level: float) -> str:
    return f"{level:z.6g}"


def thinned(x: Array, y: Array, bins: int) -> NDArray[np.intp]:
    """Which points of a long trace to keep: the ends, lowest, highest and a gap of each bin."""
    steps = np.diff(x[~np.isnan(x)])
    if len(x) <= 5 * bins or not len(steps) or (steps.min() < 0 < steps.max()):
        return np.arange(len(x))
    reach = np.fmax.accumulate(np.nan_to_num(np.abs(x - x[~np.isnan(x)][0])))
    edges = np.unique(np.r_[np.searchsorted(reach, np.linspace(0, reach[-1], bins + 1)), len(x)])
    gaps = np.isnan(y)
    low, high = np.where(gaps, np.inf, y), np.where(gaps, -np.inf, y)
    kept = []
    for start, end in pairwise(edges):
        inside = (low[start:end].argmin(), high[start:end].argmax(), gaps[start:end].argmax())
        kept += [start, end - 1, *(start + index for index in inside)]
    return np.unique(kept)


@dataclass(frozen=True)
class Axis:
    """A range of values; on a logarithmic axis, of their logarithms."""

    low: float
    high: float
    log: bool = False

    @classmethod
    def around(cls, values: Array, margin: float, log: bool = False) -> "Axis":
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        size = max(abs(low), abs(high))
        if high - low <= max(size * 1e-12, 1 / _LARGEST):
            room = 0.5 if log else size * 0.05 if size > 1 / _LARGEST else 1.0
        else:
            room = (high - low) * margin
        return cls(low - room, high + room, log)

    def fraction(self, values: Array | float) -> Array:
        return (np.asarray(values) - self.low) / (self.high - self.low)

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """Round values and their labels: no more than `most`, unless that leaves fewer than two.

        >>> [label for _, label in Axis(0.13, 0.92).ticks(5)]
        ['0.2', '0.4', '0.6', '0.8']
        """
        if not self.log:
            return _round_ticks(self.low, self.high, most)
        decades = range(math.ceil(self.low), math.floor(self.high) + 1)
        if len(decades) >= 2:
            return [(d, f"{10.0**d:g}") for d in decades[:: math.ceil(len(decades) / most)]]
        ticks = _round_ticks(10**self.low, 10**self.high, most)
        return [(math.log10(value), label) for value, label in ticks if value > 0]


def _round_ticks(low: float, high: float, most: int) -> list[tuple[float, str]]:
    start = math.floor(math.log10(high - low))
    chosen: list[tuple[float, str]] = []
    for power in range(start, start - 3, -1):
        for factor in (5, 2, 1):
            step = factor * 10.0**power
            counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
            if len(counts) > most and len(chosen) >= 2:
                return chosen
            digits = math.floor(math.log10(max(abs(low), abs(high)))) - power
            form = f"z.{max(-power, 0)}f" if -7 < power < 6 else f"z.{max(digits, 0) + 1}g"
            chosen = [(count * step, format(count * step, form)) for count in counts]
    return chosen
