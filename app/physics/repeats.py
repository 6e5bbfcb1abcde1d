"""Repeats of one measurement."""

import math
import statistics
from collections.abc import Sequence

from app.physics.uncertainty import student_t


def grubbs_limit(count: int) -> float:
    """The critical value of G = max|x - mean|/s, two-sided at 5 %.

    >>> [round(grubbs_limit(count), 3) for count in (5, 10, 20)]
    [1.715, 2.29, 2.708]
    """
    t = student_t(count - 2, among=count)
    return (count - 1) / math.sqrt(count) * math.sqrt(t**2 / (count - 2 + t**2))


def grubbs_outlier(values: Sequence[float]) -> int | None:
    """The place of the value that fails Grubbs' test, if one does. It takes three to tell.

    >>> grubbs_outlier([10.0, 10.1, 9.9, 10.0, 13.0]), grubbs_outlier([10.0, 10.1, 9.9])
    (4, None)
    """
    if len(values) < 3 or not (spread := statistics.stdev(values)):
        return None
    mean = statistics.fmean(values)
    place = max(range(len(values)), key=lambda i: abs(values[i] - mean))
    return place if abs(values[place] - mean) / spread > grubbs_limit(len(values)) else None
