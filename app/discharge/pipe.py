"""Point velocities on the arms of a circular section."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from app.discharge import integration, points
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
from app.discharge.given import (
    Given,
    Rows,
    as_written,
    clusters,
    dimension,
    in_unit_of,
    lengths_or_fractions,
    limit,
    refuse_where,
)
from app.discharge.meter_faults import DEAD_METERS, LIMITS, Mask, alternatives, screen, slow_flags
from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.quantity import Flag
from app.physics.settings import Setting
from app.physics.uncertainty import propagate
from exports.document import Contours, Series

COLUMNS = {
    "radius": "From the axis: a length, or headed [-] a fraction of R. Negative is the far side.",
    "arm": "Optional: a name, or headed [deg] the arm's bearing, which gives a velocity map.",
    **points.COLUMNS,
}
SETTINGS = (
    dimension("diameter", "Diameter", "m", "Inside, such as 2.4 m +- 2 mm."),
    integration.M,
    integration.SCHEME,
    DEAD_METERS,
    Setting("supports", "Area of supports", unit="m2", optional=True, minimum=0,
            help="Their frontal area, for the blockage correction."),
    Setting("propellers", "Area of propellers", unit="m2", optional=True, minimum=0,
            help="The area that all of them sweep."),
    *points.BUDGET,
    *points.SETTINGS,
    *integration.BUDGET,
    *LIMITS,
    limit("support_factor", "Blockage by supports", "0.12", "Times their share of the area."),
    limit("propeller_factor", "Blockage by propellers", "0.03", "Times their share of the area."),
    limit("blockage_doubt", "Doubt in blockage", "67 %", "The share of it in the budget."),
)  # fmt: skip

FEWEST_POINTS = 13
RADIUS = Term("Radius", "m", 3)
_SAME_RING = 0.005  # of the radius


def disc_mean(x: Array, v: Array, scheme: str, m: float) -> float:
    """The mean over a circle of velocities on rings at x = r/R, integrated over x^2.

    Outside the last ring, at a distance a from the wall, the wall law gives exactly
    2 v (a m/(m + 1) - a^2 m/(2m + 1)).

    >>> round(disc_mean(np.array([0.0]), np.array([1.0]), "linear", 7), 6)
    0.816667
    """
    a = 1 - x[-1]
    wall = 2 * v[-1] * (a * m / (m + 1) - a**2 * m / (2 * m + 1))
    return float(integration.between(x**2, v, scheme, 0.0) + wall)


def _rings(x: Array, used: Mask) -> list[Rows]:
    return [rows[used[rows]] for rows in clusters(x, _SAME_RING) if used[rows].any()]


def _ring_means(values: Array, rings: Sequence[Rows]) -> Array:
    return np.array([values[rows].mean() for rows in rings])


def _weights(x: Array, used: Mask, m: float) -> Array:
    rings, weights = _rings(x, used), np.zeros(len(x))
    radii = _ring_means(x, rings)
    shares = integration.weights_of(lambda v: disc_mean(radii, v, "linear", m), len(rings))
    for rows, share in zip(rings, shares, strict=True):
        weights[rows] = share / len(rows)
    return weights


def gauge(table: Readings, given: Given) -> Findings:
    radius, scheme, m = given.value("diameter") / 2, given["scheme"], given["m"]
    signed = lengths_or_fractions(table, "radius", radius)
    why = f"it is outside the pipe, whose radius is {in_unit_of(table, 'radius', radius)}."
    refuse_where(table, abs(signed) > 1 + 1e-9, "radius", why)
    x, read = np.minimum(abs(signed), 1.0), points.read_points(table, given)
    names = _meter_names(table, read)
    seen = screen(read, names, np.isclose(x, 1), given)
    rings = _rings(x, seen.used)
    if len(rings) < 2:
        raise Refusal(f"{table.origin} has readings at one radius only. A pipe needs two.")
    area = np.pi * radius**2
    blockage = _blockage(given, area)
    clear = area * (1 - blockage)

    def by_points(velocity: Array, used: Mask, scheme: str = scheme, m: float = m) -> float:
        rings = _rings(x, used)
        return clear * disc_mean(_ring_means(x, rings), _ring_means(velocity, rings), scheme, m)

    @cache
    def by_choice(scheme: str, m: float) -> float:
        return by_points(read.velocity, seen.used, scheme, m)

    discharge = by_choice(scheme, m)
    others = alternatives(by_points, read, seen, clear * _weights(x, np.full(len(x), True), m))
    parts = [
        *read.parts(clear * _weights(x, seen.used, m), given),
        *integration.choice_parts(by_choice, given, len(rings) > 2),
        *others.parts,
    ]
    if blockage:
        parts.append(part("blockage", given["blockage_doubt"] * blockage * discharge))
    sized = propagate(
        lambda v: {"area": (a := np.pi / 4 * v["d"] ** 2), "discharge": a * discharge / area},
        {"d": given["diameter"]},
        {"area": "m2", "discharge": "m3/s"},
    )
    radii, means = radius * _ring_means(x, rings), _ring_means(read.velocity, rings)
    ring_columns = {
        RADIUS: radii,
        MEAN_VELOCITY: means,
        VELOCITY.named("Spread"): [np.ptp(read.velocity[rows]) for rows in rings],
        Term("Points"): [*map(len, rings)],
    }
    places = {RADIUS: signed * radius, Term("Arm"): table.texts("arm") if "arm" in table else None}
    measured = Series((x * radius)[seen.used].tolist(), read.velocity[seen.used].tolist(), "Points")
    profile = [measured, Series(radii.tolist(), means.tolist(), "Ring means", "line")]
    results = {DISCHARGE: with_parts(sized["discharge"], *parts)} | others.results
    results |= {AREA: sized["area"], MEAN_VELOCITY: discharge / area}
    if blockage:
        results[percent("Blockage correction", 3)] = -blockage
    return Findings(
        results,
        [
            *seen.flags,
            *_slow_flags(names, read.velocity, rings, given),
            *read.flags,
            *_count_flags(x, rings, radius),
            *read.duration_flags(given["min_duration"]),
        ],
        [
            integration.choice_sheet(by_choice, given),
            Sheet("rings", "Rings", ring_columns),
            points.sheet(places, read, seen.states),
        ],
        [
            *_velocity_map(table, signed, read.velocity, rings, radius),
            Plot("Velocity profile", RADIUS, VELOCITY, profile),
        ],
        [] if blockage else ["No blockage is taken off: supports and propellers give it."],
        others.headline,
        {"certificates": list(read.certificates)},
    )


def _blockage(given: Given, area: float) -> float:
    shares = {name: given[name] / area for name in ("supports", "propellers") if name in given}
    if sum(shares.values()) > 0.5:
        raise Refusal("Supports and propellers cover over half of the pipe. Check their units.")
    return sum(share * given[f"{name[:-1]}_factor"] for name, share in shares.items())


def _meter_names(table: Readings, read: points.Points) -> list[str]:
    if read.meters is not None:
        return [f"meter {meter}" for meter in read.meters]
    arms = [f" of arm {arm}" for arm in table.texts("arm")] if "arm" in table else [""] * len(table)
    return [f"the meter at radius {as_written(table, 'radius', i)}{a}" for i, a in enumerate(arms)]


def _slow_flags(
    names: Sequence[str], velocity: Array, rings: Sequence[Rows], given: Given
) -> list[Flag]:
    return [
        flag
        for rows in rings
        for flag in slow_flags(
            [names[row] for row in rows],
            velocity[rows],
            np.full(len(rows), np.median(velocity[rows])),
            given,
        )
    ]


def _count_flags(x: Array, rings: Sequence[Rows], radius: float) -> list[Flag]:
    count, centre = sum(map(len, rings)), bool(x[rings[0]].mean() < _SAME_RING)
    flags = []
    if count < FEWEST_POINTS:
        message = f"{count} points were used; a circle should have at least {FEWEST_POINTS}."
        flags.append(Flag("few-points", message))
    if (on_radius := len(rings) - centre) < (least := 4 * radius**0.5):
        message = (
            f"There are {on_radius} points on a radius; this pipe should have {least:.1f} to "
            f"{1.25 * least:.1f}."
        )
        flags.append(Flag("few-rings", message))
    if not centre:
        flags.append(Flag("no-centre", "No point lies on the axis, so the core is extrapolated."))
    return flags


def _velocity_map(
    table: Readings, signed: Array, velocity: Array, rings: Sequence[Rows], radius: float
) -> list[Plot]:
    """Contours inside the last ring, where the arms' bearings are known."""
    if "arm" not in table or table.column("arm").unit is None:
        return []
    turn = np.radians(np.nan_to_num(table.numbers("arm", "deg", gaps=True))) + np.pi * (signed < 0)
    axis = np.linspace(-1, 1, 121)
    x, y = np.meshgrid(axis, axis)
    radii, field = _ring_means(abs(signed), rings), np.zeros_like(x)
    for rows, one in zip(rings, np.eye(len(rings)), strict=True):
        around = np.interp(np.arctan2(x, y), turn[rows], velocity[rows], period=2 * np.pi)
        field += around * np.interp(np.hypot(x, y), radii, one, right=np.nan)
    used, circle = np.concatenate(rings), np.linspace(0, 2 * np.pi, 73)
    r = radius * abs(signed[used])
    series = [
        Series((radius * np.sin(circle)).tolist(), (radius * np.cos(circle)).tolist(),
               style="line", quiet=True),
        Series((r * np.sin(turn[used])).tolist(), (r * np.cos(turn[used])).tolist(), "Measured"),
    ]  # fmt: skip
    ticks = (radius * axis).tolist()
    contours = Contours(ticks, ticks, field.tolist(), (), filled=True)
    axes = RADIUS.named("Across"), RADIUS.named("Up")
    return [Plot("Velocity map", *axes, series, field=(VELOCITY, contours), to_scale=True)]
