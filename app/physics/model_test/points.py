"""Operating points, whether from runs or from a table, and which of them belong together."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from app.physics.curves import Array
from app.physics.quantity import Kind, Quantity
from app.physics.settings import Setting

SAME_OPENING = Setting(
    "same_opening", "Same opening within", typed_in="%", default="1", positive=True, maximum=0.2,
    help="Openings that differ by less than this share of the largest count as one.",
)  # fmt: skip
SAME_SPEED = Setting(
    "same_speed", "Same n_ED within", typed_in="%", default="1", positive=True, maximum=0.2,
    help="Speed factors that differ by less than this share count as one.",
)  # fmt: skip
_SAME_BLADES = 0.25  # deg
_SAME_DISCHARGE = 0.03  # stands in for an unknown opening; cavitation moves Q_ED a little
_MISSING = Quantity(None, "1")


@dataclass(frozen=True)
class Point:
    """`results` are keyed as a run's are, and in SI."""

    name: str
    results: Mapping[str, Quantity]
    pump: bool = False

    def __getitem__(self, key: str) -> Quantity:
        return self.results.get(key, _MISSING)

    def value(self, key: str) -> float:
        """NaN if it is missing."""
        value = self[key].value
        return math.nan if value is None else value

    def has(self, *keys: str) -> bool:
        return all(self[key].value is not None for key in keys)


def axes_of(pump: bool) -> tuple[str, str]:
    """What a curve runs along, and what is drawn beside its efficiency.

    A pump's n_ED hardly moves and doubles back, so its curves run along the discharge.
    """
    return ("discharge_coefficient", "energy_coefficient") if pump else ("n_ed", "q_ed")


def values_of(points: Sequence[Point], key: str) -> Array:
    return np.array([point.value(key) for point in points])


def widths_of(points: Sequence[Point], key: str, kind: Kind) -> Array:
    """Half-widths of one kind; NaN where unknown."""
    return np.array([point[key].u95_of(kind) for point in points], dtype=float)


def mean_of(points: Sequence[Point], key: str) -> float | None:
    mean = float(values_of(points, key).mean())
    return None if math.isnan(mean) else mean


def clusters(
    points: Sequence[Point], of: Callable[[Point], float], gap: float
) -> list[list[Point]]:
    """In rising order, parted at each gap and never wider than two. The unknown come last."""
    known = sorted((point for point in points if not math.isnan(of(point))), key=of)
    values = np.array([of(point) for point in known])
    found, waiting = [], [(0, len(known))] if known else []
    while waiting:
        start, end = waiting.pop()
        steps = np.diff(values[start:end])
        if steps.max(initial=0) <= gap and steps.sum() <= 2 * gap:
            found.append(known[start:end])
        else:
            cut = start + 1 + int(steps.argmax())
            waiting += [(cut, end), (start, cut)]
    unknown = [point for point in points if math.isnan(of(point))]
    return found + [unknown] * bool(unknown)


def by_blade_angle(points: Sequence[Point]) -> list[list[Point]]:
    return clusters(points, lambda point: point.value("blade_angle"), _SAME_BLADES)


def by_opening(points: Sequence[Point], same_opening: float) -> list[list[Point]]:
    """Points of one mode, blade angle and opening."""
    largest = np.nanmax(np.abs(values_of(points, "opening")), initial=0.0)
    return [
        line
        for pump in (False, True)
        for blades in by_blade_angle([point for point in points if point.pump == pump])
        for line in clusters(blades, lambda point: point.value("opening"), same_opening * largest)
    ]


def by_ratio(points: Sequence[Point], key: str, share: float) -> list[list[Point]]:
    """Points whose values of a result differ by less than a share."""
    return clusters(points, lambda point: math.log(abs(point.value(key)) or 1e-30), share)


def by_place(points: Sequence[Point], same_opening: float, same_speed: float) -> list[list[Point]]:
    """Points of one opening and one place along its curve: repeats, or a sigma series."""
    return [
        place
        for line in by_opening(points, same_opening)
        for speed in by_ratio(line, axes_of(line[0].pump)[0], same_speed)
        for place in (
            [speed] if line[0].has("opening") else by_ratio(speed, "q_ed", _SAME_DISCHARGE)
        )
    ]
