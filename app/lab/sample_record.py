"""What an export of raw samples says of a run, so that an import can give the same results."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import BaseModel, Field, PositiveFloat, PositiveInt, field_validator
from sqlmodel import Session, select

from app.acquisition.rig import Rig
from app.lab.basis import Basis, unpack
from app.lab.rigs import certificates_in_force, fits
from app.physics.quantity import Flag
from models import Certificate


class StreamRecord(BaseModel, allow_inf_nan=False):
    """`blocks` is pairs of (length, how many), where pulses were counted over each block."""

    source: str
    rate: PositiveFloat
    timed: bool
    start: float
    blocks: list[tuple[PositiveInt, PositiveInt]] = Field(default_factory=list)


class SampleRecord(BaseModel, allow_inf_nan=False):
    """`certificates` has, by channel, the number of each and the fingerprint of its curve."""

    streams: dict[str, StreamRecord]
    gaps: list[tuple[str, float, float, str]] = Field(default_factory=list)
    certificates: dict[str, list[tuple[str, str]]] = Field(default_factory=dict)
    zeros: dict[str, Any] = Field(default_factory=dict)
    corrections: dict[str, Any] = Field(default_factory=dict)

    @field_validator("zeros", "corrections")
    @classmethod
    def _unpacks(cls, packed: dict[str, Any]) -> dict[str, Any]:
        try:
            unpack(packed)
        except (LookupError, TypeError, AttributeError) as error:
            raise ValueError("not packed quantities") from error
        return packed


def fingerprint(certificate: Certificate) -> str:
    """Two labs may give one number to different certificates. Last digits differ by machine."""
    curve = certificate.curve
    numbers = [*curve["coefficients"], curve.get("centre", 0), curve.get("scale", 1)]
    facts = [curve["unit"], [f"{number:.9g}" for number in numbers]]
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:12]


def basis_for_import(
    session: Session, rig: Rig, stored: Sequence[Mapping[str, Any]], record: SampleRecord | None
) -> tuple[Basis, list[Flag]]:
    """For raw channels only: the certificates that the record names, else those in force.

    Today's zeros say nothing of a file's samples, so only those in its record are taken off.
    """
    held = {channel["name"] for channel in stored}
    raw = {channel["name"] for channel in stored if "unit" not in channel}
    raw |= {c.name for c in rig.channels.values() if c.reads in held and c.name not in held}
    in_force = certificates_in_force(session, rig) if raw else {}
    certificates = {name: [sheet] for name, sheet in in_force.items() if name in raw}
    if record is None:
        return Basis(certificates), []
    strangers = []
    for name in sorted(raw & {*record.certificates, *certificates}):
        named = record.certificates.get(name, [])
        sheets = [_known(session, rig, name, *sheet) for sheet in named]
        if all(sheets):
            certificates[name] = [sheet for sheet in sheets if sheet]
        else:
            strangers += [number for number, _ in named]
    zeros = {name: zero for name, zero in unpack(record.zeros).items() if name in raw}
    certificates = {name: sheets for name, sheets in certificates.items() if sheets}
    message = (
        f"It was exported with {', '.join(strangers)}, which this lab lacks. This lab's own "
        "calibration was used instead, so the results may differ."
    )
    flags = [Flag("other-certificates", message)] * bool(strangers)
    no_checks: dict[str, list[int]] = {name: [] for name in zeros}  # those stay in their own lab
    return Basis(certificates, zeros, unpack(record.corrections), no_checks), flags


def _known(session: Session, rig: Rig, channel: str, number: str, mark: str) -> Certificate | None:
    sheet = session.exec(select(Certificate).filter_by(number=number)).first()
    same = sheet and fingerprint(sheet) == mark and fits(sheet, rig.channels[channel])
    return sheet if same else None
