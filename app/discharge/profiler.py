"""The ensembles of a horizontal profiler, from a table with a row for each cell."""

from dataclasses import dataclass, replace

import numpy as np

from app.discharge.given import Given, Rows, one_of
from app.discharge.timeline import Timeline, windowed
from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.settings import Setting

ELEVATION = Setting("elevation", "Instrument elevation", "measured", "m", optional=True,
                    help="Of the profiler, on the datum of the stage.")  # fmt: skip
SETTINGS = (
    Setting("stage", "Stage", unit="m", optional=True,
            help="A fixed one, in place of the file's stage or range to the surface."),
    Setting("reverse", "Reverse the sign", "switch", default="no",
            help="Yes if the instrument is mounted so that downstream reads negative."),
    Setting("nearest", "Nearest cell", unit="m", optional=True, minimum=0,
            help="Cells nearer to the instrument are left out."),
    Setting("farthest", "Farthest cell", unit="m", optional=True, positive=True,
            help="Cells farther from it are left out."),
    Setting("beam_angle", "Beam angle", unit="deg", optional=True, minimum=5, maximum=60,
            help="For a PD0 file in beam coordinates: of beams 1 and 2 to the axis."),
)  # fmt: skip


@dataclass(frozen=True)
class Ensembles:
    """Each ensemble's rows in the table, in its order. Only `velocity` goes by row."""

    rows: list[Rows]
    timeline: Timeline | None
    stage: Array
    velocity: Array


def read_ensembles(table: Readings, given: Given, velocity_name: str = "velocity") -> Ensembles:
    """In a table with no `distance` column, each row is an ensemble of one cell."""
    timed = "time" in table or any(column.dates for column in table.columns)
    timeline = Timeline.of(table) if timed else None
    velocity = _velocity(table, given, velocity_name)
    inside = np.flatnonzero(windowed(table, given))
    if "distance" in table:
        distance = table.numbers("distance", "m")
        near, far = given["nearest"] or 0.0, given["farthest"] or np.inf
        velocity = np.where((distance >= near) & (distance <= far), velocity, np.nan)
        if "ensemble" in table:
            labels = table.numbers("ensemble")
        else:
            labels = np.zeros(len(table)) if timeline is None else timeline.seconds
        inside = inside[np.argsort(labels[inside], kind="stable")]
        rows = np.split(inside, np.flatnonzero(np.diff(labels[inside])) + 1)
    else:
        rows = list(inside[:, None])
    firsts = np.array([own[0] for own in rows])
    timeline = timeline and replace(timeline, seconds=timeline.seconds[firsts])
    return Ensembles(rows, timeline, _stage(table, given)[firsts], velocity)


def _velocity(table: Readings, given: Given, name: str) -> Array:
    if "beam_1" in table:
        angle = np.radians(given.need("beam_angle", "for velocities along the beams"))
        first, second = (table.numbers(beam, "m/s", gaps=True) for beam in ("beam_1", "beam_2"))
        velocity = (first - second) / (2 * np.sin(angle))
    else:
        velocity = table.numbers(
            one_of(table, *dict.fromkeys([name, "velocity"])), "m/s", gaps=True
        )
    return -velocity if given["reverse"] else velocity


def _stage(table: Readings, given: Given) -> Array:
    if "stage" in given:
        return np.full(len(table), given["stage"])
    if "stage" in table:
        return table.numbers("stage", "m", gaps=True)
    if "range" not in table:
        raise Refusal(f'{table.origin} has no "stage". Add the column, or give --set stage=VALUE.')
    elevation = given.need("elevation", "to turn the range to the surface into a stage")
    return float(elevation.value) + table.numbers("range", "m", gaps=True)
