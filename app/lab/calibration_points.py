"""Taking a calibration's points: averaged by the recorder, typed, or read from a file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

from app import progress
from app.acquisition import signals
from app.acquisition.rig import Channel, Rig
from app.acquisition.scaling import is_simulated
from app.errors import Refusal
from app.lab.calibrations import (
    CalibrationRecord,
    calibration_in_hand,
    calibration_record,
    channel_for,
    find_calibration,
)
from app.lab.campaigns import current_campaign
from app.lab.recorder import client
from app.lab.recorder.averaging import Average
from app.lab.store import Lab, log
from app.physics.calibration import direction_after, directions_in
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.quantity import Flag
from app.physics.settings import Setting, read_settings
from app.physics.units import UnitSystem, find_unit, from_si, si_unit
from app.readers.checksum import sha256_of
from app.readers.options import ReadOptions
from models import CalibrationPoint

SECONDS = Setting("seconds", "Average for", unit="s", default="5", minimum=0.2, maximum=3600)
DIRECTION = Setting(
    "direction", "Direction", "choice", optional=True, choices=("rising", "falling"),
    help="Left empty, it follows from the point before.",
)  # fmt: skip
# The first and last thirds of a ramp differ by 2.3 standard deviations; those of noise, by less.
_RAMP = 1.8
_FEWEST_FOR_DRIFT = 20


def point_settings(calibration: CalibrationRecord, *, live: bool) -> list[Setting]:
    """What is typed for a point. Unless the channel is `live`, that includes its reading."""
    unit = _measured_in(calibration)
    hint = "Left empty, the recorder averages it." if live else ""
    reading = Setting("reading", "Raw reading", unit=si_unit(unit), typed_in=unit, optional=live,
                      help=hint)  # fmt: skip
    references = calibration.reference_settings()
    return [*references, SECONDS, DIRECTION, reading] if live else [*references, reading, DIRECTION]


def _measured_in(calibration: CalibrationRecord) -> str:
    return "1" if calibration.raw_unit in ("", "code") else calibration.raw_unit


def take_point(
    lab: Lab, instrument: str, typed: Mapping[str, str], system: UnitSystem = "si"
) -> CalibrationRecord:
    """Add a point, and save it at once. It is the last of the calibration that is given back."""
    calibration, rig = find_calibration(lab, instrument), current_campaign(lab).rig
    channel = channel_for(calibration, rig)
    given = read_settings(point_settings(calibration, live=channel is not None), typed, system)
    read = {setting.name: given[setting.name] for setting in calibration.standard.point}
    reference = calibration.standard.reference(calibration.setup, read)
    details: dict[str, Any] = {"given": read, "bias": reference.bias}
    if channel and given["reading"] is None:
        average = average_under(lab, rig, {channel.name: reference.value}, given["seconds"])
        reading = cast(float, average[channel.name].readings.mean)
        details |= _averaging_details(rig, channel, average[channel.name])
    else:
        reading = from_si(given["reading"], _measured_in(calibration))
        details["origin"] = "typed"
    earlier = [(point.reference, point.direction) for point in calibration.points]
    point = CalibrationPoint(
        calibration_id=calibration.id,
        reference=reference.value,
        reading=reading,
        direction=given["direction"] or direction_after(reference.value, earlier),
        details=details,
    )
    unit = calibration.instrument.unit
    detail = f"{from_si(reference.value, unit):.6g} {unit} at {reading:.7g} {calibration.raw_unit}"
    return _save(lab, calibration, [point], "calibration point", detail)


def average_under(
    lab: Lab, rig: Rig, standards: Mapping[str, float], seconds: float
) -> dict[str, Average]:
    """Average channels that have standards of these SI values on them.

    On the simulator the standards are put on for that time. A channel that clips or gives nothing
    is refused.
    """
    held = {n: value for n, value in standards.items() if is_simulated(rig, rig.channels[n])}
    try:
        if held:
            client.hold(lab, held)
        averages = client.average(lab, list(standards), seconds)
    finally:
        if held:
            with progress.watched(lambda fraction: None):  # also after a cancellation
                client.hold(lab, {})
    for name, average in averages.items():
        title = rig.channels[name].title
        if average.readings.mean is None:
            raise Refusal(f"{title} gave no reading, so nothing was saved. See `tailrace check`.")
        if average.clipped:
            raise Refusal(
                f"{title} was clipped at the end of its input's range, so nothing was saved. "
                "Keep the standard within that range."
            )
    return averages


def _averaging_details(rig: Rig, channel: Channel, average: Average) -> dict[str, Any]:
    return {
        "origin": "console",
        "simulated": is_simulated(rig, channel),
        "seconds": average.seconds,
        "count": average.readings.count,
        "std": average.readings.std,
        "scatter": average.readings.scatter,
        "flags": [flag.to_json() for flag in drift_flags(channel, average)],
    }


def drift_flags(channel: Channel, average: Average) -> list[Flag]:
    """A warning if the reading left its `steady` band, or moved far more than it trembled."""
    raw = average.readings
    moved = from_si(average.values.drift or 0.0, channel.unit, difference=True)
    noise = max(_RAMP * (raw.std or 0.0), signals.raw_step(channel) or 0.0)
    ramp = raw.count >= _FEWEST_FOR_DRIFT and average.seconds >= 2 and abs(raw.drift or 0.0) > noise
    if not ramp and not (channel.steady and abs(moved) > channel.steady):
        return []
    message = f"{channel.title} drifted by {moved:+.3g} {channel.unit} while it was averaged."
    return [Flag("drift", message)]


def import_points(
    lab: Lab, instrument: str, path: Path, options: ReadOptions
) -> tuple[CalibrationRecord, list[str]]:
    """Add every row of a file as a point, or none. The reader's warnings come back too."""
    from app.readers.tables import read_table

    calibration, table = find_calibration(lab, instrument), read_table(path, options)
    digest = sha256_of(path)
    if any(point.details.get("sha256") == digest for point in calibration.points):
        raise Refusal(f"The points of {path.name} are in this calibration already.")
    columns = {s.name: table.numbers(s.name, s.unit) for s in calibration.reference_settings()}
    readings, directions = _raw_readings(table, calibration.raw_unit), directions_in(table)
    points = []
    for row in range(len(table)):
        read = {name: float(values[row]) for name, values in columns.items()}
        try:
            for setting in calibration.standard.point:  # the limits of a typed point hold here too
                setting.read(repr(read[setting.name]))
            reference = calibration.standard.reference(calibration.setup, read)
        except Refusal as refusal:
            raise Refusal(f"{table.where(row)}: {refusal} No point was added.") from None
        origin = {"origin": "file", "file": path.name, "sha256": digest}
        points.append(
            CalibrationPoint(
                calibration_id=calibration.id,
                reference=reference.value,
                reading=float(readings[row]),
                direction=directions[row],
                details={"given": read, "bias": reference.bias, **origin},
            )
        )
    detail = f"{len(points)} from {path.name}, SHA-256 {digest}"
    return _save(lab, calibration, points, "calibration points", detail), list(table.warnings)


def _raw_readings(table: Readings, raw_unit: str) -> Array:
    written = table.column("reading").unit
    if raw_unit not in ("", "code") and find_unit(raw_unit):
        return from_si(table.numbers("reading", si_unit(raw_unit)), raw_unit)
    if raw_unit == "code" and written and si_unit(written) in ("V", "A"):
        raise Refusal(
            f"{table.origin}: the readings are in {written}, but this channel's certificate takes "
            "the converter's codes. Give codes."
        )
    return table.numbers("reading")


def _save(
    lab: Lab,
    calibration: CalibrationRecord,
    points: Sequence[CalibrationPoint],
    action: str,
    detail: str,
) -> CalibrationRecord:
    name = calibration.instrument.name
    with lab.writing() as session:
        row = calibration_in_hand(session, name)
        if row.id != calibration.id:
            raise Refusal(f"Someone has started another calibration of {name} meanwhile.")
        row.simulated |= any(point.details.get("simulated") for point in points)
        session.add_all(points)
        log(session, action, name, detail.strip())
        return calibration_record(session, row)
