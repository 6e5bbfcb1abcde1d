"""The velocity at each row of a table: as given, from a meter's counts, or from a Pitot tube."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.discharge import flow_angle
from app.discharge.findings import TIME, VELOCITY, Sheet, Term, listed, part
from app.discharge.given import (
    DENSITY,
    TEMPERATURE,
    Given,
    above_zero,
    first_of,
    one_of,
    refuse_where,
    side_table,
    uncertainty,
)
from app.discharge.ratings import SPEED, Rating, chosen_ratings, rating_flags
from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.curves import Array, Curve
from app.physics.quantity import Flag, Kind, Part
from app.physics.settings import Setting

PRESSURES = ("pressure", "differential_pressure", "dp")
_TURNS = ("revolutions", "counts", "pulses")

COLUMNS = {
    "velocity": "At the point. Or one of the next two.",
    "meter, counts, time": "A current meter's name, and its pulses (or revolutions) in a time.",
    "pressure": "A Pitot tube's differential pressure.",
    "angle": "Optional: of the flow to the meter's axis. Or the components vx, vy and vz.",
}
SETTINGS = (
    side_table("ratings", "Ratings", "For counts: a file of ratings, or lab for its certificates."),
    Setting("calibration", "Calibration", "choice", default="mean", choices=("mean", "pre", "post"),
            help="Which rating counts, where a meter has one from before the test and one after."),
    Setting("slope", "Rating slope", unit="m", optional=True, positive=True,
            help="In place of ratings: k of v = k n + b, with n in rev/s."),
    Setting("intercept", "Rating intercept", unit="m/s", optional=True, help="Its b."),
    Setting("revolutions_per_pulse", "Revolutions a pulse", optional=True, positive=True,
            help="Needed with counts."),
    *flow_angle.SETTINGS,
    TEMPERATURE,
    DENSITY,
    Setting("pitot_coefficient", "Pitot coefficient", default="1", minimum=0.5, maximum=1.5,
            help="v is this times the root of 2 dp/rho."),
)  # fmt: skip
BUDGET = (
    uncertainty("velocity_u95", "velocity", "Common to all points: the rating, or tube and gauge."),
    uncertainty("scatter_u95", "point scatter", "Of one point's mean, from pulsation."),
    Setting("min_duration", "Least duration", unit="s", default="120 s", minimum=0,
            help="A point that was measured for less is flagged."),
)  # fmt: skip


@dataclass(frozen=True)
class Doubt:
    """A 95 % half-width at each point [m/s]. Systematic ones move together; random ones do not."""

    source: str
    widths: Array | None
    kind: Kind = "systematic"

    def part(self, weights: Array) -> Part:
        """Its share in a weighted sum of the velocities."""
        if self.widths is None:
            return Part(self.source, None, self.kind)
        terms = np.nan_to_num(weights * self.widths)
        total = terms.sum() if self.kind == "systematic" else np.linalg.norm(terms)
        return part(self.source, total, self.kind)


@dataclass(frozen=True)
class Points:
    """NaN is a point with no reading. `certified` ratings need no stated uncertainty.

    `by_calibration` holds the velocities by the ratings from before and from after the test.
    """

    velocity: Array
    meters: Sequence[str] | None = None
    duration: Array | None = None
    speed: Array | None = None  # rev/s
    doubts: Sequence[Doubt] = ()
    flags: Sequence[Flag] = ()
    certified: bool = False
    by_calibration: dict[str, Array] = field(default_factory=dict)
    certificates: Sequence[str] = ()

    def parts(self, weights: Array, given: Given) -> list[Part]:
        """The points' shares in a sum of the velocities with these weights."""
        terms = np.nan_to_num(weights * self.velocity)
        parts = [doubt.part(weights) for doubt in self.doubts]
        if "velocity_u95" in given or not self.certified:
            parts.append(given.part("velocity_u95", terms.sum()))
        return [*parts, given.part("scatter_u95", float(np.linalg.norm(terms)), "random")]

    def duration_flags(self, least: float) -> list[Flag]:
        if self.duration is None or not (short := self.duration < least * 0.999).any():
            return []
        message = (
            f"{short.sum()} of {len(short)} points were measured for less than {least:g} s; "
            f"the shortest for {np.nanmin(self.duration):.4g} s."
        )
        return [Flag("short-duration", message)]


def sheet(places: Mapping[Term, Any], points: Points, states: Sequence[str]) -> Sheet:
    """The points at their places, with whatever is known of each."""
    columns = dict(places) | {
        Term("Meter"): points.meters,
        TIME.named("Duration"): points.duration,
        SPEED: None if points.speed is None else points.speed * 60,
        VELOCITY: points.velocity,
        Term("State"): states if any(states) else None,
    }
    return Sheet("points", "Points", {term: v for term, v in columns.items() if v is not None})


def read_points(table: Readings, given: Given) -> Points:
    # A logger's table often has both counts and its own velocities: a rating asks for the counts.
    rated = ("ratings" in given or "slope" in given) and first_of(table, *_TURNS, "speed")
    name = rated or one_of(table, "velocity", *_TURNS, "speed", *PRESSURES)
    meters = table.texts("meter") if "meter" in table else None
    if name == "velocity":
        points = Points(table.numbers(name, "m/s", gaps=True), meters)
    elif name in PRESSURES:
        points = _pitot(table.numbers(name, "Pa", gaps=True), meters, given)
    else:
        points = _counted(table, name, meters, given)
    if points.duration is None and "duration" in table:
        points = replace(points, duration=above_zero(table, "duration", "s", gaps=True))
    if np.isnan(points.velocity).all():
        raise Refusal(f'{table.origin}: column "{name}" holds no readings.')
    return _for_angle(points, table, given)


def _pitot(pressure: Array, meters: Sequence[str] | None, given: Given) -> Points:
    density = given.density()
    rho = density.value or 0.0
    velocity = given["pitot_coefficient"] * np.sign(pressure) * np.sqrt(2 * abs(pressure) / rho)
    doubts = [
        Doubt(p.source, None if p.u95 is None else velocity * p.u95 / rho / 2)
        for p in density.parts
    ]
    return Points(velocity, meters, doubts=doubts)


def rotation(table: Readings, name: str, given: Given) -> tuple[Array, Array | None, Array | None]:
    """Each row's speed [rev/s], its duration, and the change of speed that one count makes."""
    if name == "speed":
        speed, duration, step = table.numbers(name, "rpm", gaps=True) / 60, None, None
    else:
        each = 1.0 if name == "revolutions" else given.need("revolutions_per_pulse", "for counts")
        duration = above_zero(table, one_of(table, "duration", "time"), "s", gaps=True)
        step = each / duration
        speed = table.numbers(name, gaps=True) * step
    refuse_where(table, speed < 0, name, "it cannot be negative.")
    return speed, duration, step


def _ratings_by_meter(names: Sequence[str], given: Given) -> dict[str, list[Rating]]:
    if "slope" in given and "ratings" not in given:
        line = (given.need("intercept", "with a slope"), given["slope"])
        return {name: [Rating(name, "", Curve("m/s", line, "segments"))] for name in names}
    ratings = given.need("ratings", "for counts (or give slope and intercept)")
    return {name: chosen_ratings(ratings, name) for name in dict.fromkeys(names)}


def _counted(table: Readings, name: str, meters: Sequence[str] | None, given: Given) -> Points:
    speed, duration, step = rotation(table, name, given)
    names = np.array(meters or [""] * len(speed))
    by_meter = _ratings_by_meter(names[~np.isnan(speed)].tolist(), given)
    paired = any(len(ratings) > 1 for ratings in by_meter.values())
    choice = given["calibration"] if any(r[0].stage for r in by_meter.values()) else "mean"
    velocity, pre, post, band, slope = (np.full(len(speed), np.nan) for _ in range(5))
    flags: list[Flag] = []
    used: list[Rating] = []
    for meter, ratings in by_meter.items():
        rows = (names == meter) & ~np.isnan(speed)
        taken = [rating for rating in ratings if choice in ("mean", rating.stage)]
        if not taken:
            taken = ratings
            message = f"Meter {meter} has no {choice}-test rating, so its other one is used."
            flags.append(Flag("one-rating", message))
        n = speed[rows]
        velocity[rows] = np.mean([rating.velocity(n) for rating in taken], axis=0)
        pre[rows], post[rows] = ratings[0].velocity(n), ratings[-1].velocity(n)
        band[rows] = np.mean([[rating.u95(x) for x in n] for rating in taken], axis=0)
        slope[rows] = [taken[0].curve.slope(x) for x in n]
        flags += [flag for rating in taken for flag in rating_flags(rating)]
        flags += _range_flags(taken, n)
        used += taken
    doubts = [Doubt("ratings", band)] if np.nansum(band) else []
    if step is not None:  # each end of a count falls anywhere between two pulses
        doubts.append(Doubt("counting", 2 * slope * step / np.sqrt(6), "random"))
    if paired and choice == "mean":
        doubts.append(Doubt("change of the ratings", (post - pre) / 2))
    return Points(
        velocity, meters, duration, speed, doubts, list(dict.fromkeys(flags)),
        certified=all(rating.certified for rating in used),
        by_calibration={"pre": pre, "post": post} if paired else {},
        certificates=[rating.certificate for rating in used if rating.certificate],
    )  # fmt: skip


def _range_flags(ratings: Sequence[Rating], speed: Array) -> list[Flag]:
    for rating in ratings:
        low, high = rating.curve.span or (0.0, np.inf)
        outside: NDArray[np.bool_] = (speed > 0) & ((speed < low) | (speed > high))
        if outside.any():
            readings = listed([f"{n:.4g}" for n in speed[outside]], 3)
            message = (
                f"Meter {rating.meter} turned at {readings} rev/s, outside its rating of "
                f"{low:.4g} to {high:.4g} rev/s."
            )
            return [Flag("outside-rating", message)]
    return []


def _for_angle(points: Points, table: Readings, given: Given) -> Points:
    factor, flags = flow_angle.corrections(table, given, points.meters, points.speed)
    points = replace(points, flags=[*points.flags, *flags])
    if factor is None:
        return points
    share = given["angle_u95"]
    doubt = None if share is None else share * abs(points.velocity * (factor - 1))
    return replace(
        points,
        velocity=points.velocity * factor,
        doubts=[*points.doubts, Doubt("angle correction", doubt)],
        by_calibration={stage: v * factor for stage, v in points.by_calibration.items()},
    )
