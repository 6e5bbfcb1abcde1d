"""Runs that disagree with their neighbours or their repeats, and should be taken again."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.physics.model_test.hill import Hill, NoChart
from app.physics.model_test.points import Point, by_place, values_of, widths_of
from app.physics.settings import Setting

RETAKE = Setting(
    "retake", "Take again beyond", typed_in="%", default="0.3", minimum=0,
    help="A run is flagged only if it is off by this much efficiency, and by more than chance.",
)  # fmt: skip
_WORTH_A_LOOK = 2.5  # standard deviations
_BEYOND_CHANCE = 1.8  # 95 % half-widths: about one sound run in ten thousand
_FEWEST_NEIGHBOURS = 12
_MOST_SUSPECTS = 8
# Repeats are never at quite the same place. Efficiency moves by at most this, per relative change.
_STEEPEST = {"n_ed": 1.5, "opening": 0.5}


@dataclass(frozen=True)
class Suspect:
    """Its efficiency is `off` that which its "neighbours" or its "repeats" give."""

    name: str
    off: float
    against: str


def hill_of(points: Sequence[Point]) -> Hill:
    """Efficiency over n_ED and Q_ED."""
    x, y, z = (values_of(points, key) for key in ("n_ed", "q_ed", "efficiency"))
    random = widths_of(points, "efficiency", "random")
    return Hill(x, y, z, random, widths_of(points, "efficiency", "systematic"))


def hill_if_any(points: Sequence[Point]) -> Hill | None:
    try:
        return hill_of(points)
    except NoChart:
        return None


def find_suspects(
    points: Sequence[Point], hill: Hill | None, settings: Mapping[str, Any]
) -> list[Suspect]:
    """`hill` is that of these points, if they make one."""
    found: list[Suspect] = []
    if hill:
        strays, hill = find_strays(hill, settings["retake"])
        found = [Suspect(points[number].name, off, "neighbours") for number, off in strays.items()]
    names = {suspect.name for suspect in found}
    others = [point for point in points if point.name not in names]
    # Two runs differ by the root of two times the scatter that the whole campaign shows.
    usual = 2 * 2**0.5 * hill.surface.scatter if hill else 0.0
    least = max(settings["retake"], _BEYOND_CHANCE * usual)
    for place in by_place(others, settings["same_opening"], settings["same_speed"]):
        found += _against_repeats(place, least)
    return found


def find_strays(hill: Hill, least: float) -> tuple[dict[int, float], Hill]:
    """By how much each stray point lies above the others' surface, and the hill without them.

    One bad point bends the surface and hides in it, so each is judged by a fit without it.
    """
    found: dict[int, float] = {}
    numbers = list(range(len(hill.z)))
    while len(found) < _MOST_SUSPECTS and _FEWEST_NEIGHBOURS < len(numbers) == hill.surface.size:
        scores = np.abs(hill.surface.left_out())
        if scores[worst := int(scores.argmax())] < _WORTH_A_LOOK:
            break
        try:
            rest = hill.without(worst)
        except NoChart:
            break
        place, surface = rest.place(hill.x[worst], hill.y[worst]), rest.surface
        off = float(hill.z[worst] - surface.values(place)[0])
        stated = 0.0 if hill.random is None else np.nan_to_num(hill.random[worst])
        own = max(surface.coverage * surface.scatter, stated)
        if abs(off) < max(least, _BEYOND_CHANCE * math.hypot(surface.band(place)[0], own)):
            break
        found[numbers.pop(worst)] = off
        hill = rest
    return found, hill


def _against_repeats(place: Sequence[Point], least: float) -> list[Suspect]:
    """A run that agrees with fewer than half of its repeats. Of two that disagree, both."""
    found = []
    for point in place:
        others = [other for other in place if other is not point]
        if 2 * sum(_agree(point, other, least) for other in others) < len(others):
            off = point.value("efficiency") - float(np.median(values_of(others, "efficiency")))
            found.append(Suspect(point.name, off, "repeats"))
    return found


def _agree(first: Point, second: Point, least: float) -> bool:
    chance = math.hypot(*(point["efficiency"].u95_of("random") or 0.0 for point in (first, second)))
    moved = sum(
        slope * abs(first.value(key) / second.value(key) - 1)
        for key, slope in _STEEPEST.items()
        if first.has(key) and second[key].value
    )
    difference = abs(first.value("efficiency") - second.value("efficiency"))
    return difference <= max(least, _BEYOND_CHANCE * chance) + moved
