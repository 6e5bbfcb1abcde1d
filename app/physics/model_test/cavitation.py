"""The sigma-break curve: efficiency against sigma, at one opening and speed factor.

    sigma_0   the lowest measured sigma down to which efficiency stays at the cavitation-free level
    sigma_1   where efficiency has fallen one point below that level
    sigma_s   where the level meets a straight line through the falling branch

Efficiency may rise before it breaks. Nothing is extrapolated.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from app.errors import Refusal
from app.physics.curves import Array
from app.physics.model_test.interpolation import INTERPOLATION, mean_point, weighted_sum, with_part
from app.physics.model_test.points import (
    SAME_OPENING,
    SAME_SPEED,
    Point,
    by_place,
    by_ratio,
    values_of,
    widths_of,
)
from app.physics.model_test.sifting import is_sigma_series
from app.physics.quantity import Part, Quantity
from app.physics.settings import Setting
from app.physics.uncertainty import student_t

SETTINGS = (
    Setting("plant_sigma", "Plant sigma", optional=True, positive=True,
            help="That of the prototype at its lowest tailwater, to show beside the break."),
    Setting("drop", "Drop at sigma 1", typed_in="%", default="1", positive=True, maximum=0.2,
            help="The loss of efficiency that defines sigma 1."),
    Setting("band", "Level holds within", typed_in="%", default="0.15", positive=True, maximum=0.05,
            help="Efficiency within this of the level, or within its scatter, has not changed."),
    Setting("branch", "Falling branch down to", typed_in="%", default="5", positive=True,
            help="The line for sigma s goes through runs that have lost no more than this."),
    SAME_OPENING,
    SAME_SPEED,
)  # fmt: skip
FEWEST_SIGMAS = 4
_SAME_SIGMA = 0.005
_STATED_SHARE = 2 / 3  # a short run's half-width is widened by its Student's t: this is about 2 s
_DRAWS = 200
_NOT_REACHED = Quantity(None, "1")


@dataclass(frozen=True)
class SigmaBreak:
    """`branch` is the lower end (sigma, efficiency) of the line that gives sigma_s."""

    points: Sequence[Point]
    level: Quantity = _NOT_REACHED
    sigma_0: Quantity = _NOT_REACHED
    sigma_1: Quantity = _NOT_REACHED
    sigma_s: Quantity = _NOT_REACHED
    branch: tuple[float, float] | None = None


def find_breaks(points: Sequence[Point], settings: Mapping[str, Any]) -> list[SigmaBreak]:
    """One for each series among the points."""
    if settings["band"] >= settings["drop"]:
        raise Refusal("The band of the level must be narrower than the drop. Change one of them.")
    usable = [point for point in points if point.has("sigma", "efficiency")]
    if not usable:
        raise Refusal("No point has both sigma and an efficiency. Sigma needs the tail pressure.")
    breaks = []
    places = by_place(usable, settings["same_opening"], settings["same_speed"])
    for place in filter(is_sigma_series, places):
        series = [mean_point(repeats) for repeats in by_ratio(place, "sigma", _SAME_SIGMA)]
        if len(series) >= FEWEST_SIGMAS:
            series.sort(key=lambda point: -point.value("sigma"))
            breaks.append(replace(_sigma_break(series, settings), points=place))
    if not breaks:
        raise Refusal(
            f"There is no sigma series here: that takes {FEWEST_SIGMAS} or more values of sigma "
            "at one opening and n_ED. If those wandered, widen same_speed or same_opening."
        )
    return breaks


def _sigma_break(series: Sequence[Point], settings: Mapping[str, Any]) -> SigmaBreak:
    sigma, efficiency = values_of(series, "sigma"), values_of(series, "efficiency")
    stated = np.nan_to_num(widths_of(series, "efficiency", "random"))
    band = min(
        max(settings["band"], _STATED_SHARE * float(np.median(stated))), settings["drop"] / 2
    )
    flat = _plateau(efficiency, band)
    if len(flat) < 2:
        return SigmaBreak(series)
    last, flat = flat[-1], flat[: max(len(flat) - 1, 3)]  # the last may have begun to fall
    spread = float(efficiency[flat].std(ddof=1))
    level = weighted_sum([(1 / len(flat), series[i]["efficiency"]) for i in flat])
    level = replace(level, parts=tuple(part for part in level.parts if part.kind != "random"))
    deviation = max(spread * student_t(len(flat) - 1), float(np.median(stated))) / 2
    level = with_part(level, "Scatter", 2 * deviation / math.sqrt(len(flat)), "random")
    found = SigmaBreak(series, level)
    loss = efficiency[flat].mean() - efficiency
    if last == len(series) - 1 or (last == len(series) - 2 and abs(loss[-1]) < 2 * band):
        return found
    step = Part("Step", float(sigma[last] - sigma[last + 1]), "random")
    found = replace(found, sigma_0=_of_sigma(series[last], float(sigma[last]), (step,)))
    if loss[-1] < settings["drop"]:
        return found
    shaken = efficiency + np.random.default_rng(0).normal(0, deviation, (_DRAWS, len(series)))
    losses = np.vstack([loss, shaken[:, flat].mean(axis=1, keepdims=True) - shaken])
    found = replace(found, sigma_1=_sigma_1(series, losses, settings["drop"]))
    return _with_line(found, losses, max(band, settings["drop"] / 2), settings["branch"])


def _plateau(efficiency: Array, band: float) -> list[int]:
    """The places of the points at the level, from the top. One stray point does not end it."""
    level, flat = float(np.median(efficiency[:3])), []
    for place, value in enumerate(efficiency):
        if abs(value - level) <= band:
            flat.append(place)
            level = float(efficiency[flat].mean()) if len(flat) > 2 else level
        elif place > (flat[-1] if flat else -1) + 1:
            break
    if len(flat) > 2 and flat[-1] - flat[-2] > 1:
        flat.pop()  # it is only passing the level, on its way down from a rise
    return flat


def _sigma_1(series: Sequence[Point], losses: Array, drop: float) -> Quantity:
    """The first row of `losses` is as measured; the others are shaken by the scatter."""
    from scipy.interpolate import PchipInterpolator

    sigma = values_of(series, "sigma")
    before = int(np.flatnonzero(losses[0] < drop)[-1])
    fine = np.linspace(sigma[max(before - 1, 0)], sigma[min(before + 2, len(sigma) - 1)], 1501)
    curves = PchipInterpolator(-sigma, losses, axis=1)(-fine)
    crossings = fine[::-1][np.argmax(curves[:, ::-1] < drop, axis=1)]
    straight = np.interp(drop, losses[0, before : before + 2], sigma[before : before + 2])
    parts = (
        Part("Scatter of efficiency", 2 * float(crossings[1:].std()), "random"),
        Part(INTERPOLATION, abs(float(crossings[0] - straight)), "random"),
    )
    return _of_sigma(series[before + 1], float(crossings[0]), parts)


def _of_sigma(near: Point, value: float, parts: tuple[Part, ...]) -> Quantity:
    """A sigma that has the uncertainty of a point near it, and these parts besides."""
    return Quantity(value, "1", parts + (near["sigma"].parts or (Part("Sigma", None),)))


def _with_line(found: SigmaBreak, losses: Array, least: float, most: float) -> SigmaBreak:
    first = int(np.flatnonzero(losses[0] < least)[-1]) + 1
    branch = [i for i in range(first, losses.shape[1]) if losses[0, i] <= most or i < first + 2]
    if len(branch) < 2:
        return found
    slopes, intercepts = np.polyfit(values_of(found.points, "sigma")[branch], losses.T[branch], 1)
    if slopes[0] >= 0:
        return found
    meetings, near = -intercepts / slopes, found.points[first]
    spread = Part("Scatter of efficiency", 2 * float(meetings[1:].std()), "random")
    sigma_s = _of_sigma(near, float(meetings[0]), (spread,))
    lowest = found.points[branch[-1]].value("sigma")
    end = lowest, (found.level.value or 0.0) - float(slopes[0] * lowest + intercepts[0])
    return replace(found, sigma_s=sigma_s, branch=end)
