"""Correcting a meter's reading for flow that meets it at an angle."""

from collections.abc import Sequence

import numpy as np

from app.discharge.given import Given, refuse_where, side_table, uncertainty
from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.quantity import Flag
from app.physics.settings import Setting

SETTINGS = (
    side_table("angle_table", "Angle table",
               "Columns angle, correction [%] and, optionally, speed and meter."),
    Setting("cosine", "Cosine of the angle", "switch", default="no",
            help="Yes for a meter that reads the whole velocity, not its axial part."),
    Setting("max_angle", "Greatest angle", unit="deg", default="5 deg", minimum=0, maximum=90,
            help="A larger one that is not corrected is flagged."),
    uncertainty("angle_u95", "angle correction", "As a share of the correction itself."),
)  # fmt: skip


def flow_angle(vx: Array, vy: Array, vz: Array) -> Array:
    """The angle [deg] between the flow and the x axis: atan(sqrt(vy^2 + vz^2)/vx).

    >>> float(flow_angle(np.array(5.0), np.array(3.0), np.array(4.0)))
    45.0
    """
    return np.degrees(np.arctan2(np.hypot(vy, vz), vx))


def corrections(
    table: Readings, given: Given, meters: Sequence[str] | None, speed: Array | None
) -> tuple[Array | None, list[Flag]]:
    """The factor on each velocity, or None if there is none. An empty cell is axial flow."""
    if "angle" in table:
        angle = abs(table.numbers("angle", "deg", gaps=True))
    elif "vx" in table:
        angle = flow_angle(*(table.numbers(v, "m/s", gaps=True) for v in ("vx", "vy", "vz")))
    else:
        return None, []
    angle = np.nan_to_num(angle)
    refuse_where(table, angle > 180, "angle", "a flow angle is at most 180 deg.")
    if "angle_table" in given:
        return _looked_up(given["angle_table"], angle, meters, speed)
    if given["cosine"]:
        return np.cos(np.radians(angle)), []
    if not (oblique := int((angle > given["max_angle"]).sum())):
        return None, []
    message = (
        f"At {oblique} points the flow meets the meter at up to {angle.max():.3g} deg, and is not "
        "corrected. Give angle_table, or cosine=yes."
    )
    return None, [Flag("oblique-flow", message)]


def _looked_up(
    sheet: Readings, angle: Array, meters: Sequence[str] | None, speed: Array | None
) -> tuple[Array, list[Flag]]:
    angles, values = sheet.numbers("angle", "deg"), sheet.numbers("correction", "1")
    refuse_where(sheet, abs(values) > 0.5, "correction", 'over 50 %. Head it "correction [%]".')
    speeds = sheet.numbers("speed", "rpm") / 60 if "speed" in sheet else np.zeros(len(sheet))
    if speed is None and np.ptp(speeds):
        raise Refusal(f"{sheet.origin} goes by the meter's speed, so the points need counts.")
    owners = np.array(sheet.texts("meter")) if "meter" in sheet else None
    factor, beyond = np.ones(len(angle)), 0
    for row in np.flatnonzero(angle).tolist():
        meter = meters[row] if meters else ""
        own = np.full(len(sheet), True) if owners is None else owners == meter
        if not own.any():
            raise Refusal(f'{sheet.origin} has no rows for meter "{meter}". Add them.')
        levels = np.unique(speeds[own])
        lines = [own & (speeds == level) for level in levels]
        at_levels = [_at_angle(angle[row], angles[line], values[line]) for line in lines]
        factor[row] += np.interp(0.0 if speed is None else speed[row], levels, at_levels)
        beyond += angle[row] > angles[own].max()
    message = f"At {beyond} points the flow angle is beyond {sheet.origin}, whose last is used."
    return factor, [Flag("outside-angle-table", message)] if beyond else []


def _at_angle(angle: float, angles: Array, values: Array) -> float:
    known = {0.0: 0.0} | dict(zip(angles.tolist(), values.tolist(), strict=True))
    return float(np.interp(angle, sorted(known), [known[key] for key in sorted(known)]))
