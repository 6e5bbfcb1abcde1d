"""A horizontal profiler's cells, each spread over the depth by a power law and summed."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from app import progress
from app.discharge import profiler
from app.discharge.findings import AREA, STATION, VELOCITY, Findings, Plot, Term, percent
from app.discharge.given import Given, limit, refuse_where, side_table, uncertainty
from app.discharge.hydrograph import MAX_SCATTER, STAGE, hydrograph
from app.discharge.integration import BUDGET, M
from app.discharge.timeline import WINDOW
from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.quantity import Flag
from app.physics.settings import Setting
from exports.document import Mark, Series

READS_PD0 = True
COLUMNS = {
    "(a PD0 file)": "As the profiler wrote it. Or a table with a row for each cell:",
    "time": "The same for the cells of one ensemble.",
    "distance": "From the instrument to the middle of the cell.",
    "velocity": "Along the channel.",
    "stage": "The water's level. Or range, from the instrument up to the surface.",
}
SETTINGS = (
    side_table("section", "Section", "The surveyed bed: columns station and elevation.", False),
    replace(profiler.ELEVATION, optional=False),
    Setting("station", "Instrument station", unit="m", default="0",
            help="On the survey. The instrument looks towards the farther bank."),
    replace(M, label="Profile exponent m", default="6",
            help="The velocity goes as the height above the bed to the power 1/m."),
    *WINDOW,
    *profiler.SETTINGS,
    MAX_SCATTER,
    uncertainty("velocity_u95", "velocity", "The instrument's, with its alignment."),
    uncertainty("stage_u95", "stage", "Of the water's level.", "m", "m"),
    uncertainty("bed_u95", "bed", "Of the survey's elevations.", "m", "m"),
    BUDGET[0],
    limit("edge_doubt", "Doubt outside cells", "25 %", "Of the flow where no cell measures."),
    limit("min_coverage", "Least coverage", "60 %", "Of the water's width by good cells."),
)  # fmt: skip

_STRIPS = 600
_CLEARANCE = 0.05  # m; a cell nearer to the bed hears the bed, not the water
_NUDGE = 1e-4  # m


@dataclass(frozen=True)
class Channel:
    """The bed in narrow strips, by distance from the instrument. `reach` is how far it sees."""

    distance: Array
    width: float
    bed: Array
    elevation: float
    reach: float
    brim: float

    def flows(self, cells: Array, velocity: Array, stage: float, m: float) -> Array:
        """Each strip's discharge, where v = a (z - z_bed)^(1/m) and a is set by the cells."""
        height = self.elevation - np.interp(cells, self.distance, self.bed)
        a = np.interp(self.distance, cells, velocity / height ** (1 / m))
        return a * np.maximum(stage - self.bed, 0) ** (1 + 1 / m) * self.width * m / (m + 1)


class Reading(NamedTuple):
    """One ensemble's results, and their change with what is uncertain."""

    discharge: float
    area: float
    coverage: float
    unmeasured: float
    by_m: float
    per_stage: float
    per_elevation: float


def gauge(table: Readings, given: Given) -> Findings:
    channel, ensembles = _channel(given), profiler.read_ensembles(table, given)
    distance = table.numbers("distance", "m")
    readings = np.full((len(ensembles.rows), len(Reading._fields)), np.nan)
    left_out: Counter[str] = Counter()
    for place, (rows, stage) in enumerate(zip(ensembles.rows, ensembles.stage, strict=True)):
        progress.report(place, len(readings))
        rows = rows[np.argsort(distance[rows])]
        outcome = _read(channel, distance[rows], ensembles.velocity[rows], stage, given)
        if isinstance(outcome, str):
            left_out[outcome] += 1
        else:
            readings[place] = outcome
    reasons = "; ".join(f"{count} with {why}" for why, count in left_out.items())
    if left_out.total() == len(readings):
        raise Refusal(
            f"No ensemble of {table.origin} can be used: {reasons}. Check the section, and the "
            "instrument's elevation and station."
        )
    discharge, area, coverage, unmeasured, by_m, per_stage, per_elevation = readings.T

    def stated(u95: float | None, sensitivity: Array) -> Array | None:
        return None if u95 is None else u95 * sensitivity

    from_range = "stage" not in table and "stage" not in given
    widths = {
        "velocity": stated(given["velocity_u95"], discharge),
        "stage": stated(given["stage_u95"], per_stage),
        "bed": stated(given["bed_u95"], per_stage + per_elevation),
        "instrument elevation": stated(
            given["elevation"].u95, per_elevation + from_range * per_stage
        ),
        "profile exponent": by_m,
        "flow outside the cells": given["edge_doubt"] * unmeasured,
    }
    columns = {AREA: area, STAGE: ensembles.stage, percent("Coverage", 0): coverage}
    found = hydrograph(ensembles.timeline, discharge, widths, columns, given)
    flags = [*found.flags, *_flags(coverage, discharge, given)]
    if left_out:
        message = f"{left_out.total()} of {len(readings)} ensembles are left out: {reasons}."
        flags.append(Flag("ensembles-left-out", message))
    last = int(np.flatnonzero(~np.isnan(discharge))[-1])
    rows = ensembles.rows[last]
    profile = Series(distance[rows].tolist(), ensembles.velocity[rows].tolist(), style="joined")
    away = STATION.named("Distance from the instrument")
    bed = Series(channel.distance.tolist(), channel.bed.tolist(), "Bed", "line")
    marks = [Mark(0.0, channel.elevation, "H-ADCP"), Mark(None, ensembles.stage[last], "Stage")]
    plots = [
        *found.plots,
        Plot("Cells of the last ensemble", away, VELOCITY, [profile]),
        Plot("Section", away, Term("Elevation", "m"), [bed], marks),
    ]
    return replace(found, flags=flags, plots=plots)


def _channel(given: Given) -> Channel:
    survey, elevation = given["section"], given.value("elevation")
    station, bed = survey.numbers("station", "m"), survey.numbers("elevation", "m")
    if len(station) < 2 or station[0] == station[-1]:
        raise Refusal(f"{survey.origin} needs the bed from one bank to the other.")
    steps = np.diff(station, prepend=station[0]) * np.sign(station[-1] - station[0])
    refuse_where(survey, steps < 0, "station", "the stations must run from one bank to the other.")
    distance = station - given["station"]
    distance *= 1 if distance.max() >= -distance.min() else -1
    if distance[0] > distance[-1]:
        distance, bed = distance[::-1], bed[::-1]
    width = float(np.ptp(distance)) / _STRIPS
    middles = distance[0] + width * (np.arange(_STRIPS) + 0.5)
    floor = np.interp(middles, distance, bed)
    clear = (floor < elevation - _CLEARANCE) & (middles > 0)
    if not clear.any():
        raise Refusal(
            f"The instrument's elevation is under the bed in {survey.origin}. Check both."
        )
    blocked = ~clear & np.maximum.accumulate(clear)
    reach = middles[blocked][0] - width if blocked.any() else distance[-1]
    return Channel(middles, width, floor, elevation, float(reach), float(min(bed[0], bed[-1])))


def _read(
    channel: Channel, distance: Array, velocity: Array, stage: float, given: Given
) -> Reading | str:
    """An ensemble's results, or why it has none."""
    if np.isnan(stage):
        return "no stage"
    if stage <= channel.elevation:
        return "the instrument out of the water"
    if stage > channel.brim:
        return "the stage above the surveyed banks"
    height = channel.elevation - np.interp(distance, channel.distance, channel.bed)
    good = ~np.isnan(velocity) & (distance <= channel.reach) & (height >= _CLEARANCE)
    if not good.any():
        return "no good cell"
    cells, speeds, m = distance[good], velocity[good], given["m"]
    half = np.median(np.diff(distance)) / 2 if len(distance) > 1 else 0.0
    nearest = np.searchsorted((cells[1:] + cells[:-1]) / 2, channel.distance)
    covered = abs(channel.distance - cells[nearest]) <= half * (1 + 1e-9)
    flows, depth = channel.flows(cells, speeds, stage, m), np.maximum(stage - channel.bed, 0)
    discharge = flows.sum()
    raised = replace(channel, elevation=channel.elevation + _NUDGE)
    return Reading(
        discharge,
        depth.sum() * channel.width,
        covered[depth > 0].mean(),
        flows[~covered].sum(),
        channel.flows(cells, speeds, stage, max(m - given["m_range"], 1)).sum() - discharge,
        (channel.flows(cells, speeds, stage + _NUDGE, m).sum() - discharge) / _NUDGE,
        (raised.flows(cells, speeds, stage, m).sum() - discharge) / _NUDGE,
    )


def _flags(coverage: Array, discharge: Array, given: Given) -> list[Flag]:
    flags = []
    if poor := int((coverage < given["min_coverage"]).sum()):
        message = (
            f"In {poor} of {len(coverage)} ensembles, good cells cover less than "
            f"{given['min_coverage']:.0%} of the width; at worst {np.nanmin(coverage):.0%}."
        )
        flags.append(Flag("low-coverage", message))
    if np.nanmax(discharge) < 0:
        message = (
            "Every discharge is negative. If that is the mounting, change the setting reverse."
        )
        flags.append(Flag("reverse-flow", message))
    return flags
