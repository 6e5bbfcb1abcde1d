"""The curves of each opening, and the difference between two tests along them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from app.physics.model_test.interpolation import (
    INTERPOLATION,
    mean_point,
    read_off,
    weighted_sum,
    with_part,
)
from app.physics.model_test.points import Point, axes_of, by_opening, by_ratio, values_of
from app.physics.quantity import Part, Quantity
from app.physics.uncertainty import student_t

_NODES = 4


def curves_of(points: Sequence[Point], same_opening: float) -> list[list[Point]]:
    """The points of each opening, in order along it."""
    return [
        sorted(line, key=lambda point: point.value(axes_of(point.pump)[0]))
        for line in by_opening(points, same_opening)
    ]


@dataclass(frozen=True)
class Difference:
    """Of the efficiency at `points`: this test less the other."""

    points: Sequence[Point]
    efficiency: Quantity

    @property
    def significant(self) -> bool | None:
        """Whether it exceeds its 95 % uncertainty; None if an unknown part could decide that."""
        if abs(self.efficiency.value or 0.0) <= (self.efficiency.known_u95 or 0.0):
            return False
        return None if self.efficiency.u95 is None else True


def differences(
    ours: Sequence[Point], theirs: Sequence[Point], settings: Mapping[str, Any], *, alike: bool
) -> list[list[Difference]]:
    """For each opening that both tests have, at each of our points that their curve reaches.

    Tests that are `alike` share rig and certificates, so their systematic errors cancel.
    """
    own, found = set(map(id, ours)), []
    for line in curves_of([*ours, *theirs], settings["same_opening"]):
        x, same = axes_of(line[0].pump)[0], settings["same_speed"]
        nodes = [mean_point(r) for r in by_ratio([p for p in line if id(p) not in own], x, same)]
        read = [(p, _efficiency_at(nodes, x, p.value(x), same)) for p in line if id(p) in own]
        curve = [
            Difference([p], _less(p["efficiency"], e, alike)) for p, e in read if e is not None
        ]
        found += [curve] * bool(curve)
    return found


def _efficiency_at(nodes: Sequence[Point], x: str, at: float, same: float) -> Quantity | None:
    xs, slack = values_of(nodes, x), same * abs(at)
    if not len(xs) or not xs.min() - slack <= at <= xs.max() + slack:
        return None
    if len(nodes) == 1:  # with no slope to go by, efficiency is taken to move as fast as x does
        return with_part(nodes[0]["efficiency"], INTERPOLATION, abs(xs[0] / at - 1), "random")
    first = max(min(int(np.searchsorted(xs, at)) - _NODES // 2, len(xs) - _NODES), 0)
    return read_off(nodes[first : first + _NODES], x, "efficiency", at)


def _less(ours: Quantity, theirs: Quantity, alike: bool) -> Quantity:
    if not alike:
        apart = (replace(part, source=f"{part.source} (other test)") for part in theirs.parts)
        return weighted_sum([(1, ours), (-1, replace(theirs, parts=tuple(apart)))])
    # An error that both share cancels even if its size is unknown. Unknown scatter does not.
    difference = weighted_sum([(1, ours), (-1, theirs)])
    left = [part for part in difference.parts if part.u95 is not None or part.kind == "random"]
    unstated = [Part("Scatter", None, "random")] * (not all(map(_states_scatter, (ours, theirs))))
    return replace(difference, parts=(*left, *unstated))


def _states_scatter(quantity: Quantity) -> bool:
    return any(part.kind == "random" and part.source != INTERPOLATION for part in quantity.parts)


def mean_difference(those: Sequence[Difference]) -> Difference:
    """Its random part is the larger of what the runs state and what the differences show."""
    count = len(those)
    mean = weighted_sum([(1 / count, each.efficiency) for each in those])
    if count > 2:
        values = np.array([each.efficiency.value for each in those])
        shown = student_t(count - 1) * float(values.std(ddof=1)) / math.sqrt(count)
        stated = math.hypot(*(part.u95 or 0.0 for part in mean.parts if part.kind == "random"))
        mean = replace(mean, parts=tuple(part for part in mean.parts if part.kind != "random"))
        mean = with_part(mean, "Scatter", max(shown, stated), "random")
    return Difference([point for each in those for point in each.points], mean)
