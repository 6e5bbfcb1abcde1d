"""An index test: efficiency relative to its peak, with the taps for a discharge.

The index discharge is K D^n. K is scaled so that the best point has an assumed efficiency, so
neither discharge nor efficiency is absolute, and water density and gravity are nominal.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.field_test.cam import FEWEST_CURVES, Envelope, vertex
from app.physics.field_test.heads import speed_factor_deviation
from app.physics.field_test.winter_kennedy import positive_column
from app.physics.fitting import PolynomialFit, fit_polynomial
from app.physics.quantity import Flag, Quantity
from app.physics.settings import Setting
from app.physics.units import STANDARD_GRAVITY

SPECIFIC_WEIGHT = 1000 * STANDARD_GRAVITY
SETTINGS = (
    Setting("peak", "Assumed peak", typed_in="%", default="100", minimum=0.3, maximum=1,
            help="The efficiency that the best point is taken to have."),
    Setting("head", "Common head", unit="m", optional=True, positive=True,
            help="Points are converted to it; else to the mean of their heads."),
    Setting("exponent", "Exponent", default="0.5", minimum=0.4, maximum=0.6,
            help="The n of the taps' Q = K D^n."),
    Setting("affinity", "Limit of n/√E", typed_in="%", default="1", positive=True, maximum=0.5,
            help="A point further than this from the common head is flagged."),
    Setting("blade_tolerance", "Blade tolerance", default="0", minimum=0,
            help="Blade readings this close, in their column's unit, are one curve."),
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Propeller:
    """The points at one blade angle, by their rows; `curve` is None if they give no hill."""

    blade: float
    rows: list[int]
    curve: PolynomialFit | None


@dataclass(frozen=True)
class CamPoint:
    blade: float
    discharge: Quantity
    efficiency: Quantity
    output: float | None
    gate: float | None
    peak_discharge: float
    extrapolated: bool


@dataclass(frozen=True, eq=False)
class IndexTest:
    """Discharge and output are at `head`. `k` is in m3/s for the differential as written."""

    head: float
    k: float
    discharge: Array
    output: Array
    efficiency: Array
    blade: Array | None
    gate: Array | None
    flags: list[Flag]
    propellers: tuple[Propeller, ...] = ()
    cam: tuple[CamPoint, ...] = ()
    envelope: Array | None = None


def index_test(table: Readings, settings: Mapping[str, Any]) -> IndexTest:
    """Columns: differential (or discharge), net head, power, and optionally blade and gate."""
    if "discharge" in table and "differential" not in table:
        index = positive_column(table, "discharge")
    else:
        index = positive_column(table, "differential") ** settings["exponent"]
    heads, power = positive_column(table, "net head", "m"), positive_column(table, "power", "W")
    if len(table) < 2:
        raise Refusal(f"{table.origin} has too few points: an index test compares two or more.")
    head = settings["head"] or float(heads.mean())
    k = float((power / (SPECIFIC_WEIGHT * index * heads)).max()) / settings["peak"]
    blade, gate = (table.numbers(name) if name in table else None for name in ("blade", "gate"))
    far = [
        str(row + 1)
        for row, each in enumerate(heads)
        if abs(speed_factor_deviation(each, head)) > settings["affinity"]
    ]
    message = f"n/√E is over {100 * settings['affinity']:g} % from that of the common head"
    test = IndexTest(
        head,
        k,
        k * index * np.sqrt(head / heads),
        power * (head / heads) ** 1.5,
        power / (SPECIFIC_WEIGHT * k * index * heads),
        blade,
        gate,
        [Flag("far-from-specified", f"{message} at points {', '.join(far)}.")] * bool(far),
    )
    return test if blade is None else _with_cam(test, blade, settings["blade_tolerance"])


def _groups(blade: Array, tolerance: float) -> list[list[int]]:
    groups: list[list[int]] = []
    for row in np.argsort(blade, kind="stable").tolist():
        if groups and blade[row] - blade[groups[-1][0]] <= tolerance * (1 + 1e-9):
            groups[-1].append(row)
        else:
            groups.append([row])
    return groups


def _propeller(test: IndexTest, blade: float, rows: list[int], flags: list[Flag]) -> Propeller:
    discharge = test.discharge[rows]
    if len(rows) < 4 or len(set(discharge.tolist())) < 3:
        lack = "fewer than four points, at three discharges"
    else:
        curve = fit_polynomial(discharge, test.efficiency[rows], 2)
        if curve.fit.coefficients[2] < -1e-12:
            return Propeller(blade, rows, curve)
        lack = "points that do not bend towards a peak"
    flags.append(Flag("no-curve", f"Blade {blade:g} has {lack}, and is left out of the cam."))
    return Propeller(blade, rows, None)


def _with_cam(test: IndexTest, blade: Array, tolerance: float) -> IndexTest:
    flags, groups = list(test.flags), _groups(blade, tolerance)
    if all(len(rows) < 4 for rows in groups):
        message = "No blade angle has four points, so there is no cam. If its readings wander"
        return replace(test, flags=[*flags, Flag("no-cam", f"{message}, set blade_tolerance.")])
    propellers = tuple(
        _propeller(test, float(np.median(blade[rows])), rows, flags) for rows in groups
    )
    fitted = [(each, each.curve) for each in propellers if each.curve]
    if len(fitted) < FEWEST_CURVES:
        message = (
            f"A cam takes curves at {FEWEST_CURVES} blade angles, and there are {len(fitted)}."
        )
        return replace(test, flags=[*flags, Flag("no-cam", message)], propellers=propellers)
    envelope = Envelope([each.blade for each, _ in fitted], [curve for _, curve in fitted])
    cam = tuple(
        _cam_point(test, each, curve, *touch)
        for (each, curve), touch in zip(fitted, envelope.points(), strict=True)
    )
    for point in cam:
        if point.discharge.value is None:
            message = f"The curve of blade {point.blade:g} does not touch the envelope."
            flags.append(Flag("no-touch", f"{message} Check its points and its neighbours'."))
        elif point.extrapolated:
            message = f"The curve of blade {point.blade:g} touches the envelope beyond its points."
            flags.append(Flag("extrapolated", f"{message} Take more gate openings."))
    line = envelope.touching(np.linspace(cam[0].blade, cam[-1].blade, 101))
    return replace(test, flags=flags, propellers=propellers, cam=cam, envelope=line)


def _cam_point(
    test: IndexTest,
    propeller: Propeller,
    curve: PolynomialFit,
    discharge: Quantity,
    efficiency: Quantity,
) -> CamPoint:
    q, output, gate = discharge.value, None, None
    if q is not None and efficiency.value is not None:
        output = SPECIFIC_WEIGHT * q * test.head * efficiency.value
        if test.gate is not None:
            gate = float(fit_polynomial(curve.x, test.gate[propeller.rows], 2)(q))
    beyond = q is not None and not curve.x.min() <= q <= curve.x.max()
    return CamPoint(
        propeller.blade, discharge, efficiency, output, gate, float(vertex(curve)[2]), bool(beyond)
    )
