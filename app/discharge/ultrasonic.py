"""Acoustic transit time: a velocity from each path, and a quadrature over the paths as built."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from app.discharge import quadrature
from app.discharge.acoustic_paths import Paths, read_paths
from app.discharge.findings import (
    AREA,
    DISCHARGE,
    MEAN_VELOCITY,
    VELOCITY,
    Findings,
    Plot,
    Sheet,
    Term,
    part,
    percent,
    with_parts,
)
from app.discharge.given import TEMPERATURE, Given, clusters, dimension, limit, uncertainty
from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.quantity import Flag, Part, Quantity
from app.physics.settings import Setting
from app.physics.uncertainty import propagate
from exports.document import Series

COLUMNS = {
    "position": "Of the path above the axis: a length, or headed [-] a fraction of D/2 or H/2.",
    "length, angle": "The path's length in the water, and its angle to the axis.",
    "t_down, t_up": "Transit times with and against the flow. Or one of them, and dt.",
    "velocity": "In place of the last two lines: the path's axial velocity.",
    "path, plane": "Optional: names. Rows of one path are repeated readings.",
    "width, delay": "Optional: the section's width at the path (else L sin angle); its own delay.",
}
SETTINGS = (
    dimension("diameter", "Diameter", "m", "Of a circular section.", optional=True),
    dimension("height", "Height", "m", "Of a rectangular section.", optional=True),
    dimension("width", "Width", "m", "Of a rectangle; else from the paths.", optional=True),
    Setting("scheme", "Scheme", "choice", optional=True, choices=tuple(quadrature.KAPPA),
            help="Else gauss-jacobi in a circle and gauss-legendre in a rectangle."),
    Setting("delay", "Delay", "measured", "s", typed_in="us", optional=True, minimum=0,
            help="Time spent outside the water, to be taken off both transit times."),
    TEMPERATURE,
    uncertainty("time_resolution", "time difference", "The timer's resolution.", "ns", "s"),
    uncertainty("length_u95", "path lengths", "From the survey; common to all paths.", "m", "m"),
    uncertainty("angle_u95", "path angles", "From the survey; common to all paths.", "deg", "deg"),
    uncertainty("velocity_u95", "velocity", "Only where the table gives velocities."),
    uncertainty("integration_u95", "integration",
                "For disturbed flow. Else the worst error on power-law profiles."),
    limit("sound_tolerance", "Sound-speed tolerance", "0.3 %", "A path further off is flagged."),
)  # fmt: skip

POSITION = Term("Position", "1", 6)
_SAME_LEVEL = 0.02  # of half the height
_WIDTH_TOLERANCE = 0.02


@dataclass(frozen=True)
class Levels:
    """The heights at which paths work. `mixing` [level, path] averages crossed paths."""

    position: Array
    weight: Array
    mixing: Array

    @classmethod
    def of(cls, paths: Paths, scheme: str) -> "Levels":
        groups = [rows[paths.working[rows]] for rows in clusters(paths.position, _SAME_LEVEL)]
        mixing = np.array([np.isin(range(len(paths.names)), g) / len(g) for g in groups if len(g)])
        position = mixing @ paths.position
        return cls(position, quadrature.weights(position, quadrature.KAPPA[scheme]), mixing)


def gauge(table: Readings, given: Given) -> Findings:
    if ("diameter" in given) == ("height" in given):
        raise Refusal("Give --set diameter=VALUE for a circle, or height=VALUE for a rectangle.")
    circular = "diameter" in given
    size = given["diameter" if circular else "height"]
    scheme = given["scheme"] or ("gauss-jacobi" if circular else "gauss-legendre")
    if circular == (scheme == "gauss-legendre"):
        raise Refusal("gauss-legendre is for a rectangle; gauss-jacobi and owics are for a circle.")
    paths = read_paths(table, given, size.value / 2)
    levels = Levels.of(paths, scheme)
    inputs = {"size": size} | paths.inputs
    if not circular and ("width" in given or paths.widths({}) is None):
        inputs["width"] = given.need("width", "where the table gives no path lengths")

    def widths(values: Mapping[str, float]) -> Array:
        if "width" in values:
            return np.full(len(paths.names), values["width"])
        surveyed = paths.widths(values)
        return values["size"] * np.sqrt(1 - paths.position**2) if surveyed is None else surveyed

    def shares(values: Mapping[str, float]) -> Array:
        """The area that each path's velocity stands for."""
        return values["size"] / 2 * (levels.weight @ levels.mixing) * np.nan_to_num(widths(values))

    def formulas(values: Mapping[str, float]) -> dict[str, float]:
        across = np.pi / 4 * values["size"] if circular else np.nanmean(widths(values))
        discharge = np.nansum(shares(values) * paths.velocities(values))
        return {"discharge": float(discharge), "area": float(values["size"] * across)}

    nominal = {name: quantity.value or 0.0 for name, quantity in inputs.items()}
    found = propagate(formulas, inputs, {"discharge": "m3/s", "area": "m2"})
    velocity, areas = paths.velocities(nominal), shares(nominal)
    flow, area = formulas(nominal).values()
    discharge = with_parts(
        found["discharge"],
        *paths.parts(areas, given),
        _integration(levels, circular, flow, given),
        *_failure_parts(paths, velocity, area),
    )
    sound = paths.sound_speeds()
    results: dict[Term, Quantity | float | None] = {
        DISCHARGE: discharge,
        AREA: found["area"],
        MEAN_VELOCITY: flow / area,
    }
    if discharge.u95 is not None and flow:
        results[percent("Worst-case uncertainty", 3)] = sum(
            abs((p.u95 or 0.0) / flow) for p in discharge.parts
        )
    if sound is not None:
        results[Term("Sound speed", "m/s", 1)] = float(np.mean(sound[paths.working]))
    results |= _by_plane(paths, velocity * widths(nominal) * size.value / 2, scheme)
    chords = size.value * np.sqrt(1 - paths.position**2) if circular else None
    columns = {
        Term("Path"): paths.names,
        POSITION: paths.position,
        Term("Weight", "1", 6): np.where(
            paths.working, levels.weight @ (levels.mixing > 0), np.nan
        ),
        Term("Width", "m", 4): widths(nominal),
        VELOCITY: velocity,
        Term("Sound speed", "m/s", 1): sound,
        percent("Sound deviation"): None if sound is None else sound / paths.expected_sound - 1,
        Term("State"): None if paths.working.all() else np.where(paths.working, "", "failed"),
    }
    series = [
        Series(velocity[rows].tolist(), paths.position[rows].tolist(), plane, "joined")
        for plane, rows in paths.by_plane().items()
    ]
    return Findings(
        results,
        [*paths.flags, *_layout_flags(paths, levels, widths(nominal), chords)],
        [Sheet("paths", "Paths", {term: v for term, v in columns.items() if v is not None})],
        [Plot("Path velocities", VELOCITY, POSITION, series)],
        [f"The weights are those of {scheme}, for the paths as built."],
        "" if paths.working.all() else "This discharge is WITHOUT the failed paths.",
        {"scheme": scheme},
    )


def _integration(levels: Levels, circular: bool, flow: float, given: Given) -> Part:
    if "integration_u95" in given:
        return given.part("integration_u95", flow)
    errors = [quadrature.error(levels.position, levels.weight, m, circular) for m in (5, 7, 10, 15)]
    return part("integration", flow * max(map(abs, errors)))


def _failure_parts(paths: Paths, velocity: Array, area: float) -> list[Part]:
    """A failed path may have read anything within the spread of the others."""
    if paths.working.all():
        return []
    live = velocity[paths.working]
    spread = np.ptp(live) if len(live) > 1 else abs(live[0])
    return [part("failed paths", area * np.mean(~paths.working) * spread / 2)]


def _by_plane(paths: Paths, strips: Array, scheme: str) -> dict[Term, float]:
    """The discharge of each of two whole planes: they differ by the cross flow."""
    planes = paths.by_plane()
    if len(planes) != 2 or not paths.working.all():
        return {}
    first, second = (paths.position[rows] for rows in planes.values())
    if len(first) != len(second) or abs(first - second).max() > _SAME_LEVEL:
        return {}
    if (np.diff(first) <= _SAME_LEVEL).any():
        return {}
    kappa = quadrature.KAPPA[scheme]
    return {
        DISCHARGE.named(f"Discharge of plane {plane}"): float(
            quadrature.weights(paths.position[rows], kappa) @ strips[rows]
        )
        for plane, rows in planes.items()
    }


def _layout_flags(paths: Paths, levels: Levels, widths: Array, chords: Array | None) -> list[Flag]:
    flags = []
    if len(levels.position) == 1:
        flags.append(Flag("single-level", "Paths at one level cannot see the profile's shape."))
    if (levels.weight <= 0).any():
        message = "The paths lie so unevenly that a weight is negative, which magnifies errors."
        flags.append(Flag("uneven-paths", message))
    expected = np.full(len(widths), np.nanmedian(widths)) if chords is None else chords
    for name, width, chord in zip(paths.names, widths, expected, strict=True):
        if abs(width / chord - 1) > _WIDTH_TOLERANCE:
            message = (
                f"Path {name} spans {width:.4g} m where the section is {chord:.4g} m wide. Check "
                "its length, angle and position, or give a width column."
            )
            flags.append(Flag("path-geometry", message))
    return flags
