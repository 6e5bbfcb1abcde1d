"""Transit time of a tracer: the volume between two stations over the time between centroids."""

import math

from app.discharge.findings import DISCHARGE, TIME, Findings, Plot, Term, part, percent, with_parts
from app.discharge.given import Given, dimension
from app.discharge.timeline import WINDOW
from app.discharge.tracer_slug import MIXING
from app.discharge.tracer_wave import CHECKS, Wave, find_wave
from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.quantity import Quantity
from app.physics.uncertainty import propagate_one
from exports.document import Mark, Series

COLUMNS = {
    "time": "Seconds, clock times, or dates and times.",
    "upstream, downstream": "The signal at each station, in any unit that is linear in tracer.",
}
SETTINGS = (
    dimension("volume", "Volume", "m3", "Between the stations.", optional=True),
    dimension("length", "Length", "m", "Between them, in place of the volume.", optional=True),
    dimension("diameter", "Diameter", "m", "With the length.", optional=True),
    dimension("area", "Area", "m2", "In place of the diameter.", optional=True),
    *WINDOW,
    MIXING,
    *CHECKS,
)


def conduit_area(given: Given) -> Quantity:
    if "area" in given:
        return given["area"]
    diameter = given.need("diameter", "with a length (or give area)")
    return propagate_one(lambda d: math.pi / 4 * d**2, "m2", d=diameter)


def gauge(table: Readings, given: Given) -> Findings:
    if "length" in given and "volume" not in given:
        volume = propagate_one(lambda a, x: a * x, "m3", a=conduit_area(given), x=given["length"])
    else:
        volume = given.need("volume", "between the stations (or give length and diameter)")
    waves = {
        name: find_wave(table, given, name, table.numbers(name, gaps=True))
        for name in ("upstream", "downstream")
    }
    first, second = (wave.moments()[1] for wave in waves.values())
    if second <= first:
        raise Refusal("The wave passes downstream no later than upstream. Are the columns swapped?")
    doubts = [p for name, wave in waves.items() for p in _doubts(name, wave).parts]
    transit = Quantity(second - first, "s", tuple(doubts))
    discharge = propagate_one(lambda v, t: v / t, "m3/s", v=volume, t=transit)
    origin = min(wave.time[0] for wave in waves.values())
    series = [
        Series((w.time - origin).tolist(), ((w.values - w.background) / w.peak).tolist(), n, "line")
        for n, w in waves.items()
    ]
    axis = TIME.named(f"Time from {waves['upstream'].timeline.text(origin)}")
    marks = [Mark(centroid - origin, None, "Centroid") for centroid in (first, second)]
    return Findings(
        {
            DISCHARGE: with_parts(discharge, given.part("mixing_u95", discharge.value or 0.0)),
            Term("Volume", "m3"): volume,
            Term("Transit time", "s"): transit,
        },
        [flag for wave in waves.values() for flag in wave.flags],
        plots=[Plot("Tracer waves", axis, percent("Share of the peak"), series, marks)],
    )


def _doubts(name: str, wave: Wave) -> Quantity:
    """The time of a wave's centroid, with its uncertainty."""
    area, centroid = wave.moments()
    lever = math.hypot(wave.time[-1] - wave.span / 2 - centroid, wave.span / math.sqrt(12))
    moved = wave.moments(-wave.drift)[1] - centroid
    parts = (
        part(f"{name} background", moved),
        part(f"{name} tail", 2 * (wave.time[-1] - centroid) * wave.lost / (area + wave.lost)),
        part(f"{name} noise", lever * math.hypot(wave.scatter, wave.coarseness) / area, "random"),
    )
    return Quantity(centroid, "s", parts)
