"""Runaway: the speed and discharge factors at which the torque is zero, for each opening."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.physics.model_test.interpolation import mean_point, read_off, slope_at, with_part
from app.physics.model_test.points import (
    SAME_OPENING,
    SAME_SPEED,
    Point,
    by_opening,
    by_ratio,
    values_of,
)
from app.physics.quantity import Quantity
from app.physics.settings import Setting

SETTINGS = (
    Setting("reach", "Extrapolate at most", typed_in="%", default="5", minimum=0, maximum=0.25,
            help="Friction may keep a rig from zero torque. How far past the last n_ED to go."),
    SAME_OPENING,
    SAME_SPEED,
)  # fmt: skip
_NODES = 3
_IDLE = 0.005  # of the largest torque factor: a lone run with less than this is at runaway


@dataclass(frozen=True)
class Runaway:
    """`how` is measured, interpolated, extrapolated or "not reached"."""

    points: Sequence[Point]
    how: str
    n_ed: Quantity = Quantity(None, "1")  # noqa: RUF009
    q_ed: Quantity = Quantity(None, "1")  # noqa: RUF009


def find_runaways(points: Sequence[Point], settings: Mapping[str, Any]) -> list[Runaway]:
    usable = [p for p in points if p.has("n_ed", "t_ed") and not p.pump]
    idle = _IDLE * np.abs(values_of(usable, "t_ed")).max(initial=0.0)
    return [_runaway(line, idle, settings) for line in by_opening(usable, settings["same_opening"])]


def _runaway(line: list[Point], idle: float, settings: Mapping[str, Any]) -> Runaway:
    if not line[0].has("opening"):  # they may be of any openings, and so make no curve
        line = [max(line, key=lambda point: point.value("n_ed"))]
    curve = [mean_point(repeats) for repeats in by_ratio(line, "n_ed", settings["same_speed"])]
    torques = values_of(curve, "t_ed")
    crossed = bool(torques[0] > 0 >= torques.min())
    last = int(np.argmax(torques <= 0)) if crossed else len(curve) - 1
    nodes = curve[max(last + 1 - _NODES, 0) : last + 1]
    while len(nodes) > 1 and (np.diff(values_of(nodes, "t_ed")) >= 0).any():
        nodes = nodes[1:]
    if len(nodes) > 1:
        n_ed = _at_zero_torque(nodes, "n_ed")
        nearest = min(nodes, key=lambda point: abs(point.value("t_ed")))
        beyond = abs((n_ed.value or 0.0) / nearest.value("n_ed") - 1)
        if crossed or beyond <= settings["reach"]:
            how = "interpolated" if crossed else "extrapolated"
            return Runaway(line, how, n_ed, _at_zero_torque(nodes, "q_ed"))
    end = curve[last]
    if abs(end.value("t_ed")) <= max(idle, end["t_ed"].known_u95 or 0.0):
        n_ed, q_ed = (
            with_part(end[k], "Torque left", None, "systematic") for k in ("n_ed", "q_ed")
        )
        return Runaway(line, "measured", n_ed, q_ed)
    return Runaway(line, "not reached")


def _at_zero_torque(nodes: Sequence[Point], key: str) -> Quantity:
    if not all(point.has(key) for point in nodes):
        return Quantity(None, "1")
    torque = min((point["t_ed"] for point in nodes), key=lambda t: abs(t.value or 0.0)).u95
    shift = torque and abs(torque * slope_at(nodes, "t_ed", key, 0.0))
    return with_part(read_off(nodes, "t_ed", key, 0.0), "Torque", shift, "systematic")
