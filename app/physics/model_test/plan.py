"""A test plan: openings and speed factors to measure, and which of them have been."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from app.errors import Refusal
from app.physics.model_test.hill import Hill
from app.physics.model_test.points import Point, values_of
from app.physics.model_test.surface import Surface
from app.physics.units import split_value

MOST_POINTS = 2000


@dataclass(frozen=True)
class Target:
    """The opening is in SI."""

    opening: float
    n_ed: float
    skipped: bool = False


@dataclass(frozen=True)
class Plan:
    """A run ticks off the nearest target, if it is within both tolerances of it.

    Those are shares: of the largest opening, and of the target's n_ED.
    """

    targets: tuple[Target, ...]
    same_opening: float
    same_speed: float

    def __post_init__(self) -> None:
        if not 0 < len(self.targets) <= MOST_POINTS:
            raise Refusal(f"A plan has 1 to {MOST_POINTS} points, not {len(self.targets)}.")
        if any(not (0 < t.n_ed < 3 and t.opening > 0) for t in self.targets):
            raise Refusal("Openings must be above 0, and n_ED between 0 and 3. Is that n11?")

    @property
    def opening_tolerance(self) -> float:
        return self.same_opening * max(target.opening for target in self.targets)


@dataclass(frozen=True)
class Step:
    """`state` is open, done, skipped, or retake where every run of it is suspect."""

    number: int
    target: Target
    runs: Sequence[str]
    state: str


@dataclass(frozen=True)
class Suggestion:
    """One more run here would take the share `gain` off the chart's root-mean-square band."""

    target: Target
    q_ed: float
    gain: float


def read_series(text: str) -> tuple[list[float], str]:
    """Numbers as a list or as FIRST..LAST:STEP, and the unit that follows them, if any.

    >>> read_series("4..8:2, 11 deg")
    ([4.0, 6.0, 8.0, 11.0], 'deg')
    """
    numbers: list[float] = []
    units: set[str] = set()
    for item in text.replace(";", ",").split(","):
        span, colon, step = item.partition(":")
        words = [*span.split(".."), *[step] * bool(colon)]
        if len(words) != (3 if colon else 1):
            raise Refusal(
                f'"{item.strip()}" is not a series. Write FIRST..LAST:STEP, like 4..14:2.'
            )
        values, named = zip(*map(split_value, words), strict=True)
        units |= set(named) - {""}
        numbers += _stepped(*values) if colon else values
    if len(units) > 1:
        raise Refusal(f'"{text}" mixes units. Give them all in one.')
    return list(dict.fromkeys(numbers)), units.pop() if units else ""


def _stepped(first: float, last: float, step: float) -> list[float]:
    if not step or (count := abs((last - first) / step)) > MOST_POINTS:
        raise Refusal(f"A step of {step:g} makes too many points. Take a larger one.")
    step = abs(step) if last >= first else -abs(step)
    return [round(first + step * i, 10) for i in range(int(count + 1e-6) + 1)]


def matrix(openings: Sequence[float], speeds: Sequence[float]) -> tuple[Target, ...]:
    """The speed goes up at one opening and down at the next, so no step is long."""
    return tuple(
        Target(opening, speeds[-1 - column if row % 2 else column])
        for (row, opening), column in product(enumerate(openings), range(len(speeds)))
    )


def steps_of(plan: Plan, points: Sequence[Point], suspects: Collection[str]) -> list[Step]:
    """A target that is listed twice takes two runs."""
    openings, speeds = np.array([(target.opening, target.n_ed) for target in plan.targets]).T
    runs: list[list[str]] = [[] for _ in plan.targets]
    sound, tolerance = np.zeros(len(runs), int), plan.opening_tolerance
    for point in points:
        off = np.maximum(
            np.abs(point.value("opening") - openings) / tolerance,
            np.abs(point.value("n_ed") / speeds - 1) / plan.same_speed,
        )
        if (nearest := off.min()) <= 1:
            place = min(np.flatnonzero(off == nearest), key=lambda i: sound[i])
            runs[place].append(point.name)
            sound[place] += point.name not in suspects
    return [
        Step(place + 1, target, runs[place], _state(target, runs[place], sound[place]))
        for place, target in enumerate(plan.targets)
    ]


def _state(target: Target, runs: Sequence[str], sound: int) -> str:
    return "done" if sound else "skipped" if target.skipped else "retake" if runs else "open"


def suggest(hill: Hill, points: Sequence[Point]) -> Suggestion | None:
    """Where one more run would most lower the surface's variance, summed over the region."""
    openings = values_of(points, "opening")
    if not np.isfinite(openings).all():
        return None
    places = hill.lattice(21)
    covariance = hill.surface.covariance(places)
    gains = np.square(covariance).sum(axis=0) / (covariance.diagonal() + hill.surface.scatter**2)
    place = places[[gains.argmax()]]
    opening = np.clip(Surface(hill.places, openings).values(place)[0], min(openings), max(openings))
    n_ed, q_ed = hill.coordinates(place[0]).tolist()
    gain = 1 - max(1 - gains.max() / covariance.trace(), 0.0) ** 0.5
    return Suggestion(Target(float(opening), n_ed), q_ed, float(gain))
