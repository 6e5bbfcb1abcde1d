"""Verticals across an open channel, summed by the mid-section or the mean-section method."""

from dataclasses import dataclass

import numpy as np

from app.discharge import points
from app.discharge.findings import (
    AREA,
    DEPTH,
    DISCHARGE,
    MEAN_VELOCITY,
    STATION,
    Findings,
    Plot,
    Sheet,
    Term,
    listed,
    part,
    percent,
)
from app.discharge.given import Given, Rows, as_written, clusters, limit, refuse_where
from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.quantity import Flag, Part, Quantity
from app.physics.settings import Setting
from exports.document import Series


def _standard(name: str, label: str, help: str) -> Setting:
    return Setting(name, label, typed_in="%", optional=True, minimum=0, help=help)


COLUMNS = {
    "station": "Along the tape, rising or falling. The first and last rows are the edges.",
    "depth": "Of the water at the vertical.",
    "fraction": "For point velocities: of the depth, from 0 at the surface to 1 at the bed.",
    **points.COLUMNS,
    "points": "Optional: how many points gave a vertical's mean. Else one is assumed.",
    "standard_error": "Optional: of each velocity, in place of u_e.",
}
SETTINGS = (
    Setting("scheme", "Scheme", "choice", default="mid-section",
            choices=("mid-section", "mean-section"), help="How the verticals are summed."),
    _standard("u_c", "Meter", "u_c: the standard uncertainty of the meter at one point."),
    _standard("u_e", "Exposure", "u_e: the standard uncertainty from pulsation at one point."),
    limit("u_s", "Instruments", "1 %", "u_s: the standard uncertainty common to all verticals."),
    _standard("u_m", "Number of verticals", "u_m: a standard uncertainty in place of the table's."),
    limit("edge_factor", "Edge factor", "0.875",
          "An edge with depth and no reading takes this much of its neighbour's velocity."),
    limit("max_share", "Greatest share", "10 %", "A vertical that carries more is flagged."),
    limit("min_duration", "Least duration", "30 s", "A shorter point is flagged.", "s"),
    *points.SETTINGS,
)  # fmt: skip

# The weight of each point in its vertical's mean, by the fractions of the depth that were taken.
RULES: dict[tuple[float, ...], tuple[float, ...]] = {
    (0.6,): (1.0,),
    (0.2, 0.8): (0.5, 0.5),
    (0.2, 0.6, 0.8): (0.25, 0.5, 0.25),
    (0.0, 0.2, 0.6, 0.8, 1.0): (0.1, 0.3, 0.3, 0.2, 0.1),
}
# Relative standard uncertainties.
U_VERTICALS = {5: 0.075, 10: 0.045, 15: 0.03, 20: 0.025, 25: 0.02, 30: 0.015, 35: 0.01}
U_POINTS = {1: 0.075, 2: 0.035, 5: 0.025}
U_WIDTH, U_DEPTH, U_SHALLOW, SHALLOW = 0.005, 0.005, 0.015, 0.3
COVERAGE = 2.0


@dataclass(frozen=True)
class Section:
    """The verticals in order. `mixing` [vertical, row] makes their means from the table's rows."""

    names: list[str]
    station: Array
    depth: Array
    points: Array  # 0 where nothing was measured
    mixing: Array
    owners: Rows  # each row's vertical

    def areas(self, scheme: str) -> Array:
        """The area that each vertical's velocity stands for."""
        gaps = np.diff(self.station)
        if scheme == "mid-section":
            return self.depth * (np.r_[0, gaps] + np.r_[gaps, 0]) / 2
        panels = gaps * (self.depth[1:] + self.depth[:-1]) / 2
        return (np.r_[0, panels] + np.r_[panels, 0]) / 2


def gauge(table: Readings, given: Given) -> Findings:
    read = points.read_points(table, given)
    section, flags = _section(table, read.velocity, given)
    velocity = section.mixing @ np.nan_to_num(read.velocity)
    areas = section.areas(given["scheme"])
    flows, area = areas * velocity, float(areas.sum())
    if not (discharge := float(flows.sum())):
        raise Refusal(f"{table.origin} shows no flow. Check its depths and velocities.")
    weights = areas @ section.mixing
    parts = _parts(section, flows, weights, read.velocity, table, given)
    # u_c and u_s stand for the rating, and u_e for the counting.
    parts += [d.part(weights) for d in read.doubts if d.source not in ("ratings", "counting")]
    total = Quantity(discharge, "m3/s", tuple(parts))
    other = "mean-section" if given["scheme"] == "mid-section" else "mid-section"
    results: dict[Term, Quantity | float | None] = {
        DISCHARGE: total,
        DISCHARGE.named(f"Discharge by {other}"): float(section.areas(other) @ velocity),
        AREA: area,
        STATION.named("Width"): float(np.ptp(section.station)),
        MEAN_VELOCITY: discharge / area,
        percent("Standard uncertainty"): total.u95 and total.u95 / COVERAGE / abs(discharge),
    }
    for stage, rated in read.by_calibration.items():
        results[DISCHARGE.named(f"Discharge by {stage}-test ratings")] = np.nansum(weights * rated)
    columns = {
        STATION: section.station,
        DEPTH: section.depth,
        Term("Points"): section.points.astype(int),
        MEAN_VELOCITY: velocity,
        Term("Area", "m2", 3): areas,
        Term("Discharge", "m3/s", 4): flows,
        percent("Share", 1): flows / discharge,
    }
    stations = section.station.tolist()
    return Findings(
        results,
        [
            *flags,
            *_flow_flags(section, velocity, flows / discharge, given),
            *read.flags,
            *(read.duration_flags(given["min_duration"]) if read.duration is not None else ()),
        ],
        [Sheet("verticals", "Verticals", columns)],
        [
            Plot("Mean velocity of each vertical", STATION, MEAN_VELOCITY,
                 [Series(stations, velocity.tolist(), style="joined")]),
            Plot("Section", STATION, DEPTH.named("Bed, from the surface"),
                 [Series(stations, (-section.depth).tolist(), style="joined")]),
        ],
        facts={"certificates": list(read.certificates)},
    )  # fmt: skip


def _section(table: Readings, velocity: Array, given: Given) -> tuple[Section, list[Flag]]:
    station, depth = table.numbers("station", "m"), table.numbers("depth", "m")
    refuse_where(table, depth < 0, "depth", "a depth cannot be negative.")
    groups = clusters(station, 1e-9)
    if len(groups) < 3:
        raise Refusal(f"{table.origin} needs both edges and at least one vertical between them.")
    firsts = np.array([rows[0] for rows in groups])
    names = [as_written(table, "station", row) for row in firsts]
    mixing, counts = np.zeros((len(groups), len(table))), np.zeros(len(groups))
    fractions = _fractions(table)
    stated = table.numbers("points", gaps=True) if "points" in table else np.ones(len(table))
    for place, rows in enumerate(groups):
        if np.ptp(depth[rows]) > 1e-9:
            raise Refusal(
                f"{table.where(int(rows[-1]))}: station {names[place]} has two depths. Give the "
                "water's depth on each row, and the point's place as \"fraction\"."
            )
        if len(rows := rows[~np.isnan(velocity[rows])]):
            rows = rows[np.argsort(fractions[rows])]
            mixing[place, rows] = _rule(table, rows, fractions[rows])
            counts[place] = np.fmax(len(rows), stated[rows[0]])
    owners = np.searchsorted([station[rows].min() for rows in groups], station, "right") - 1
    section = Section(names, station[firsts], depth[firsts], counts, mixing, owners)
    flags = _fill(section, given)
    if (np.diff(station) > 0).any() and (np.diff(station) < 0).any() and len(groups) == len(table):
        flags.append(Flag("out-of-order", "The stations are not in order. Is one mistyped?"))
    return section, flags


def _fractions(table: Readings) -> Array:
    """NaN where a velocity is the vertical's mean."""
    if "fraction" not in table:
        return np.full(len(table), np.nan)
    words = np.array([text.lower() for text in table.texts("fraction")])
    if not np.isin(words, ("surface", "bed")).any():
        return table.numbers("fraction", "1", gaps=True)
    values = np.select(
        [words == "surface", words == "bed"], [0, 1], table.column("fraction").values
    )
    refuse_where(table, np.isnan(values) & (words != ""), "fraction", "it is not a fraction.")
    return values


def _rule(table: Readings, rows: Rows, fractions: Array) -> tuple[float, ...]:
    if len(rows) == 1 and np.isnan(fractions[0]):
        return (1.0,)
    # A meter cannot be held at the very surface or bed.
    nominal = np.select([fractions <= 0.11, fractions >= 0.89], [0, 1], fractions.round(1))
    if (rule := RULES.get(tuple(nominal.tolist()))) and fractions[0] >= 0 and fractions[-1] <= 1:
        return rule
    taken = "no fractions" if np.isnan(fractions).all() else ", ".join(f"{f:g}" for f in fractions)
    raise Refusal(
        f"{table.where(int(rows[0]))}: this vertical has {len(rows)} readings, at {taken}. Column "
        '"fraction" must give 0.6; or 0.2, 0.8; or 0.2, 0.6, 0.8; or 0, 0.2, 0.6, 0.8, 1.'
    )


def _fill(section: Section, given: Given) -> list[Flag]:
    """Give wet verticals that have no reading the velocity of their neighbours."""
    measured, flags = np.flatnonzero(section.points), []
    for place in np.flatnonzero((section.points == 0) & (section.depth > 0)):
        shares = [np.interp(section.station[place], section.station[measured], one)
                  for one in np.eye(len(measured))]  # fmt: skip
        section.mixing[place] = shares @ section.mixing[measured]
        name = section.names[place]
        if place in (0, len(section.names) - 1):
            section.mixing[place] *= given["edge_factor"]
            message = f"The edge at {name} takes {given['edge_factor']:g} of the next velocity."
            flags.append(Flag("edge-estimated", message))
        else:
            flags.append(Flag("missing-point", f"Station {name} has no reading: it is bridged."))
    return flags


def _inner_count(section: Section) -> int:
    return int(np.count_nonzero((section.points * section.depth)[1:-1]))


def _parts(
    section: Section, flows: Array, weights: Array, velocity: Array, table: Readings, given: Given
) -> list[Part]:
    """u^2 = u_m^2 + u_s^2 + sum q^2 (u_b^2 + u_d^2 + u_p^2 + (u_c^2 + u_e^2)/points)/Q^2"""
    discharge, count = flows.sum(), max(_inner_count(section), 1)
    taken = np.maximum(section.points, 1)
    u_m = given["u_m"]
    if u_m is None:  # below the table, it is taken to grow inversely with the number
        u_m = np.interp(count, [*U_VERTICALS], [*U_VERTICALS.values()]) * max(5 / count, 1)
    u_p = [U_POINTS[max(n for n in U_POINTS if n <= have)] for have in taken]

    # A vertical that borrows its velocity borrows that reading's errors too.
    carried = np.bincount(section.owners, np.nan_to_num(weights * velocity)).astype(float)

    def summed(relative: object, of: Array = carried) -> float:
        return COVERAGE * float(np.linalg.norm(of * np.asarray(relative)))

    exposure = given.part("u_e", summed(taken**-0.5), "random")
    if "standard_error" in table and "u_e" not in given:
        errors = table.numbers("standard_error", "m/s", gaps=True)
        if not np.isnan(errors[weights != 0]).any():
            width = COVERAGE * np.linalg.norm(np.nan_to_num(weights * errors))
            exposure = part("exposure", width, "random")
    return [
        part("number of verticals", COVERAGE * u_m * discharge),
        given.part("u_s", COVERAGE * discharge),
        part("widths", summed(U_WIDTH, flows), "random"),
        part(
            "depths",
            summed(np.where(section.depth <= SHALLOW, U_SHALLOW, U_DEPTH), flows),
            "random",
        ),
        part("points in a vertical", summed(u_p), "random"),
        given.part("u_c", summed(taken**-0.5), "random"),
        exposure,
    ]


def _flow_flags(section: Section, velocity: Array, shares: Array, given: Given) -> list[Flag]:
    names, flags = np.array(section.names), []
    brisk = abs(velocity) > 0.25 * abs(velocity).max()
    between = np.maximum.accumulate(brisk) & np.maximum.accumulate(brisk[::-1])[::-1]
    if (still := between & (velocity == 0) & (section.depth > 0)).any():
        message = (
            f"The meter reads 0 at station {listed(names[still].tolist())}, between verticals that "
            "flow. It counts as still water: empty the cell to bridge it instead."
        )
        flags.append(Flag("dead-meter", message))
    if (backwards := shares < 0).any():
        message = f"The flow runs backwards at station {listed(names[backwards].tolist())}."
        flags.append(Flag("reverse-flow", message))
    if (count := _inner_count(section)) < min(U_VERTICALS):
        message = f"With only {count} verticals between the edges, the uncertainty is a guess."
        flags.append(Flag("few-verticals", message))
    if (heavy := shares > given["max_share"]).any():
        message = (
            f"Over {given['max_share']:.0%} of the discharge, and up to {shares.max():.0%}, passes "
            f"at station {listed(names[heavy].tolist())}. Add verticals there."
        )
        flags.append(Flag("heavy-vertical", message))
    return flags
