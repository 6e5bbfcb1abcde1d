"""Instruments, the calibrations that are made of them, and the certificates that result."""

from datetime import date, datetime
from typing import Any

from sqlalchemy import String
from sqlmodel import Field, SQLModel

from models.columns import json_of, key, moment


class Instrument(SQLModel, table=True):
    """`rig` and `channel` say where it is wired, if anywhere. Its range is in `unit`."""

    id: int = key()
    name: str = Field(unique=True, sa_type=String(collation="NOCASE"))  # type: ignore[call-overload]
    maker: str = ""
    model: str = ""
    serial: str = ""
    unit: str
    range_low: float | None = None
    range_high: float | None = None
    rig: str | None = None
    channel: str | None = None
    created: datetime = moment()


class Certificate(SQLModel, table=True):
    """A curve from raw readings of the kind `signal`, as issued. It never changes.

    `origin` says how it came to be: "rig file", "console", "file", "typed" and so on. `points`
    are those that were fitted, and `details` whatever else is printed on it.
    """

    id: int = key()
    number: str = Field(unique=True, sa_type=String(collation="NOCASE"))  # type: ignore[call-overload]
    instrument_id: int = Field(foreign_key="instrument.id", index=True)
    issued: date
    valid_until: date | None = None
    operator: str = ""
    standard: str = ""
    signal: str
    origin: str
    simulated: bool = False
    curve: dict[str, Any] = json_of(dict)
    points: list[dict[str, Any]] = json_of(list)
    details: dict[str, Any] = json_of(dict)
    supersedes_id: int | None = Field(default=None, foreign_key="certificate.id")
    created: datetime = moment()


class Calibration(SQLModel, table=True):
    """A calibration in hand. It is open until it has a certificate or is abandoned."""

    id: int = key()
    instrument_id: int = Field(foreign_key="instrument.id", index=True)
    standard: str
    settings: dict[str, Any] = json_of(dict)
    operator: str = ""
    simulated: bool = False
    abandoned: bool = False
    certificate_id: int | None = Field(default=None, foreign_key="certificate.id")
    created: datetime = moment()


class CalibrationPoint(SQLModel, table=True):
    """A reference value in SI against a mean raw reading. One left out keeps its reason."""

    id: int = key()
    calibration_id: int = Field(foreign_key="calibration.id", index=True)
    reference: float
    reading: float
    direction: str = ""
    details: dict[str, Any] = json_of(dict)
    left_out: str | None = None
    created: datetime = moment()


class ZeroCheck(SQLModel, table=True):
    """What each channel read with the rig at rest, before or after a test. It never changes."""

    id: int = key()
    campaign_id: int = Field(foreign_key="campaign.id", index=True)
    stage: str
    operator: str = ""
    simulated: bool = False
    channels: dict[str, Any] = json_of(dict)
    created: datetime = moment()
