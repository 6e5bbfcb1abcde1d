"""A calibration in hand: started, given points over days, and then issued or abandoned."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from sqlmodel import Session, col, select

from app.acquisition.rig import Channel, Rig
from app.acquisition.signals import RAW_UNITS
from app.errors import Refusal
from app.lab.instruments import (
    InstrumentRecord,
    current_rig,
    instrument_named,
    instrument_record,
    raw_reading_of,
)
from app.lab.store import Lab, log, user_name
from app.physics.quantity import Flag
from app.physics.settings import Setting, read_settings
from app.physics.standards import STANDARDS, Standard, stage_table, standards_for
from app.physics.units import UnitSystem, si_unit
from models import Calibration, CalibrationPoint, Instrument

OPERATOR = Setting("operator", "Operator", "text", optional=True)
DESCRIPTION = Setting(
    "description", "The standard", "text", optional=True,
    help="As the certificate is to name it: its make, number and own certificate.",
)  # fmt: skip


@dataclass(frozen=True)
class Point:
    """`reference` is in SI. `details` hold what was typed or read, and how it was averaged."""

    number: int
    reference: float
    reading: float
    direction: str
    details: dict[str, Any]
    left_out: str | None
    created: datetime

    @property
    def flags(self) -> list[Flag]:
        return [Flag(**flag) for flag in self.details.get("flags", ())]


@dataclass(frozen=True)
class CalibrationRecord:
    """`kind` is a key of STANDARDS, and `setup` holds that standard's settings in SI."""

    id: int
    instrument: InstrumentRecord
    kind: str
    setup: dict[str, Any]
    signal: str
    raw_unit: str
    operator: str
    started: datetime
    points: tuple[Point, ...]

    @property
    def standard(self) -> Standard:
        return STANDARDS[self.kind]

    @property
    def description(self) -> str:
        return self.setup["description"] or self.standard.label

    @property
    def used(self) -> list[Point]:
        return [point for point in self.points if point.left_out is None]

    @property
    def simulated(self) -> bool:
        return any(point.details.get("simulated") for point in self.used)

    @property
    def bias(self) -> float | None:
        """The largest among the points; unknown if any is."""
        biases = [point.details["bias"] for point in self.used]
        return None if None in biases else max(biases, default=None)

    def reference_settings(self) -> list[Setting]:
        """What is read off the standard at each point."""
        if self.standard.unit is not None:
            return list(self.standard.point)
        unit = self.instrument.unit
        return [replace(s, unit=si_unit(unit), typed_in=unit) for s in self.standard.point]


def setup_settings(instrument: InstrumentRecord, kind: str) -> list[Setting]:
    """What starts a calibration of this instrument against this standard."""
    offered = standards_for(si_unit(instrument.unit))
    if kind not in offered:
        raise Refusal(
            f'"{kind}" is no standard for {instrument.name}, which measures in {instrument.unit}. '
            f"Use {' or '.join(offered)}."
        )
    settings = [DESCRIPTION, *STANDARDS[kind].setup, OPERATOR]
    if instrument.channel is None:
        hint = f"{', '.join(filter(None, RAW_UNITS.values()))}, or whatever the instrument shows."
        settings.append(
            Setting("reading_unit", "Unit of readings", "text", optional=True, help=hint)
        )
    return settings


def start_calibration(
    lab: Lab, instrument: str, kind: str, typed: Mapping[str, str], system: UnitSystem = "si"
) -> CalibrationRecord:
    with lab.reading() as session:
        known = instrument_record(instrument_named(session, instrument))
        rig = current_rig(session, lab)
    setup = read_settings(setup_settings(known, kind), typed, system)
    if kind == "tank":
        setup["table"] = _tank_table(setup)
    if kind == "arm" and setup["gravity"] is None:
        setup["gravity"] = _gravity(rig)
    signal, raw_unit = raw_reading_of(known, rig, setup.pop("reading_unit", None))
    operator = setup.pop("operator") or user_name()
    with lab.writing() as session:
        if _open(session, known.id):
            raise Refusal(
                f"A calibration of {known.name} is in hand already. Go on with it, or abandon it."
            )
        settings = {"setup": setup, "signal": signal, "raw_unit": raw_unit}
        row = Calibration(
            instrument_id=known.id, standard=kind, settings=settings, operator=operator
        )
        session.add(row)
        session.flush()
        log(session, "calibration started", known.name, STANDARDS[kind].label, who=operator)
        return calibration_record(session, row)


def _tank_table(setup: Mapping[str, Any]) -> dict[str, Any] | None:
    from app.readers.tables import read_table

    if (setup["table"] is None) == (setup["area"] is None):
        raise Refusal("Give the tank's stage-volume table or its area: one of the two.")
    if setup["table"] is None:
        return None
    table = read_table(Path(setup["table"]).expanduser())
    levels, volumes = table.numbers("level", "m"), table.numbers("volume", "m3")
    return {"file": table.origin, **stage_table(levels.tolist(), volumes.tolist())}


def _gravity(rig: Rig) -> float | None:
    if "gravity" not in rig.fixed_inputs:
        raise Refusal("The rig file has no fixed gravity. Give the local gravity.")
    return rig.fixed_inputs["gravity"].value


def _open(session: Session, instrument_id: int) -> Calibration | None:
    query = select(Calibration).filter_by(
        instrument_id=instrument_id, abandoned=False, certificate_id=None
    )
    return session.exec(query).first()


def calibration_in_hand(session: Session, instrument: str) -> Calibration:
    known = instrument_named(session, instrument)
    if (row := _open(session, known.id)) is None:
        raise Refusal(
            f"No calibration of {known.name} is in hand. `tailrace calibration start` begins one."
        )
    return row


def _points(session: Session, calibration_id: int) -> Sequence[CalibrationPoint]:
    query = select(CalibrationPoint).filter_by(calibration_id=calibration_id)
    return session.exec(query.order_by(col(CalibrationPoint.id))).all()


def calibration_record(session: Session, row: Calibration) -> CalibrationRecord:
    points = (
        Point(number, p.reference, p.reading, p.direction, p.details, p.left_out, p.created)
        for number, p in enumerate(_points(session, row.id), 1)
    )
    return CalibrationRecord(
        id=row.id,
        instrument=instrument_record(session.get_one(Instrument, row.instrument_id)),
        kind=row.standard,
        setup=row.settings["setup"],
        signal=row.settings["signal"],
        raw_unit=row.settings["raw_unit"],
        operator=row.operator,
        started=row.created,
        points=tuple(points),
    )


def find_calibration(lab: Lab, instrument: str) -> CalibrationRecord:
    with lab.reading() as session:
        return calibration_record(session, calibration_in_hand(session, instrument))


def open_calibrations(lab: Lab) -> list[CalibrationRecord]:
    with lab.reading() as session:
        query = select(Calibration).filter_by(abandoned=False, certificate_id=None)
        return [calibration_record(session, row) for row in session.exec(query).all()]


def channel_for(calibration: CalibrationRecord, rig: Rig) -> Channel | None:
    """The channel of this rig from which its readings can be averaged, if there is one."""
    instrument = calibration.instrument
    channel = rig.channels.get(instrument.channel or "") if instrument.rig == rig.name else None
    return channel if channel and channel.signal == calibration.signal else None


def leave_out(lab: Lab, instrument: str, number: int, reason: str | None) -> None:
    """Keep a point out of the fit, or with no reason take it back in. It is never deleted."""
    if reason is not None and not reason.strip():
        raise Refusal("Give the reason for leaving the point out; the certificate prints it.")
    with lab.writing() as session:
        row = calibration_in_hand(session, instrument)
        points, name = _points(session, row.id), instrument_named(session, instrument).name
        if not 1 <= number <= len(points):
            raise Refusal(f"The calibration of {name} has no point {number}; it has {len(points)}.")
        points[number - 1].left_out = reason and reason.strip()
        action = "point left out" if reason else "point taken back"
        log(session, action, name, f"point {number}{f': {reason}' if reason else ''}")


def abandon_calibration(lab: Lab, instrument: str, reason: str) -> None:
    """Close it with no certificate. Its points stay in the store."""
    if not reason.strip():
        raise Refusal("Give the reason for abandoning the calibration; it is logged.")
    with lab.writing() as session:
        calibration_in_hand(session, instrument).abandoned = True
        log(session, "calibration abandoned", instrument_named(session, instrument).name, reason)
