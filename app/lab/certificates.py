"""Certificates: issuing them, and reading them back."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from sqlmodel import Session, col, select

from app.acquisition.scaling import is_simulated
from app.acquisition.signals import RAW_UNITS
from app.errors import Refusal
from app.lab.instruments import InstrumentRecord, current_rig, instrument_named, instrument_record
from app.lab.rigs import latest_certificate
from app.lab.store import Lab, checked_name, log, user_name
from app.physics.curves import Curve
from app.physics.settings import suggestion
from app.physics.units import si_unit
from models import Certificate, Instrument


@dataclass(frozen=True)
class CertificatePoint:
    """A raw reading against a reference value, which is in the unit of the curve."""

    reading: float
    reference: float
    direction: str = ""
    left_out: str | None = None


@dataclass(frozen=True)
class CertificateDraft:
    """What is to be issued. With no `number` it takes the next of the year, such as 2031-004.

    `signal` is the kind of raw reading, as in a rig file, and `raw_unit` its unit where the signal
    is "value". `details` is JSON; its texts and numbers are printed under their keys, and a list
    under "warnings" as warnings.
    """

    curve: Curve
    origin: str
    signal: str = "value"
    raw_unit: str = ""
    points: Sequence[CertificatePoint] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    standard: str = ""
    operator: str = ""
    number: str | None = None
    issued: datetime.date | None = None
    valid_until: datetime.date | None = None
    simulated: bool = False


@dataclass(frozen=True)
class CertificateRecord:
    """An issued certificate. `supersedes` and `superseded_by` are numbers of others."""

    id: int
    number: str
    instrument: InstrumentRecord
    issued: datetime.date
    valid_until: datetime.date | None
    operator: str
    standard: str
    signal: str
    raw_unit: str
    origin: str
    simulated: bool
    curve: Curve
    points: tuple[CertificatePoint, ...]
    details: dict[str, Any]
    supersedes: str | None
    superseded_by: str | None

    def status(self, today: datetime.date | None = None) -> str:
        """valid, expired or superseded."""
        if self.superseded_by:
            return "superseded"
        expired = self.valid_until and self.valid_until < (today or datetime.date.today())
        return "expired" if expired else "valid"


def issue_certificate(lab: Lab, instrument: str, draft: CertificateDraft) -> CertificateRecord:
    """Issue a certificate to a registered instrument, superseding the one before."""
    with lab.writing() as session:
        issued = add_certificate(session, instrument_named(session, instrument), draft)
        return certificate_record(session, issued)


def add_certificate(
    session: Session, instrument: Instrument, draft: CertificateDraft
) -> Certificate:
    """`issue_certificate`, within a transaction."""
    issued = draft.issued or datetime.date.today()
    if draft.valid_until and draft.valid_until < issued:
        raise Refusal(
            f"A certificate of {issued} cannot expire before that, on {draft.valid_until}."
        )
    if si_unit(draft.curve.unit) != si_unit(instrument.unit):
        raise Refusal(
            f"{instrument.name} measures in {instrument.unit}, so it cannot take a certificate in "
            f"{draft.curve.unit}. Name another instrument."
        )
    number = checked_name(draft.number or _next_number(session, issued.year), "a certificate")
    if "," in number or "+" in number:
        raise Refusal('The number of a certificate cannot hold "," or "+", which join numbers.')
    if session.exec(select(Certificate.id).filter_by(number=number)).first():
        raise Refusal(f"There is a certificate {number} already. Give this one a new number.")
    before = latest_certificate(session, instrument, simulated=draft.simulated)
    # The register can be edited, so the certificate keeps what it said on the day.
    nameplate = {key: getattr(instrument, key) for key in ("maker", "model", "serial")}
    certificate = Certificate(
        number=number,
        instrument_id=instrument.id,
        issued=issued,
        valid_until=draft.valid_until,
        operator=draft.operator or user_name(),
        standard=draft.standard,
        signal=draft.signal,
        origin=draft.origin,
        simulated=draft.simulated,
        curve=draft.curve.to_json(),
        points=[asdict(point) for point in draft.points],
        details={**draft.details, "raw_unit": draft.raw_unit, "nameplate": nameplate},
        supersedes_id=before.id if before else None,
    )
    session.add(certificate)
    session.flush()
    superseding = f", superseding {before.number}" if before else ""
    log(session, "certificate issued", number, f"for {instrument.name}{superseding}")
    return certificate


def _next_number(session: Session, year: int) -> str:
    query = select(Certificate.number).where(col(Certificate.number).startswith(f"{year}-"))
    counts = [int(tail) for n in session.exec(query) if (tail := n.partition("-")[2]).isdecimal()]
    return f"{year}-{max(counts, default=0) + 1:03d}"


def find_certificate(lab: Lab, name: str) -> CertificateRecord:
    """The certificate of that number, or else the latest of the instrument of that name."""
    with lab.reading() as session:
        return certificate_record(session, certificate_named(session, name))


def find_certificates(lab: Lab, instrument: str | None = None) -> list[CertificateRecord]:
    """Those of one instrument, or all of the lab's, oldest first."""
    with lab.reading() as session:
        query = select(Certificate).order_by(col(Certificate.id))
        if instrument is not None:
            query = query.filter_by(instrument_id=instrument_named(session, instrument).id)
        return [certificate_record(session, row) for row in session.exec(query).all()]


def register(lab: Lab) -> list[tuple[InstrumentRecord, CertificateRecord | None]]:
    """Each instrument, with its latest certificate; on real hardware, its latest real one."""
    with lab.reading() as session:
        rig, entries = current_rig(session, lab), []
        for row in session.exec(select(Instrument).order_by(col(Instrument.id))).all():
            channel = rig.channels.get(row.channel or "") if row.rig == rig.name else None
            real = channel is not None and not is_simulated(rig, channel)
            latest = latest_certificate(session, row, simulated=not real)
            record = certificate_record(session, latest) if latest else None
            entries.append((instrument_record(row), record))
        return entries


def certificate_named(session: Session, name: str) -> Certificate:
    name = name.strip()
    if found := session.exec(select(Certificate).filter_by(number=name)).first():
        return found
    if instrument := session.exec(select(Instrument).filter_by(name=name)).first():
        if found := latest_certificate(session, instrument):
            return found
        raise Refusal(f"{instrument.name} has no certificate yet. Calibrate it, or type one in.")
    known = session.exec(select(Certificate.number).order_by(col(Certificate.id).desc()).limit(20))
    raise Refusal(f'There is no certificate "{name}". {suggestion(name, known)}')


def certificate_record(session: Session, row: Certificate) -> CertificateRecord:
    before = session.get(Certificate, row.supersedes_id) if row.supersedes_id else None
    later = select(Certificate.number).where(
        Certificate.instrument_id == row.instrument_id, col(Certificate.id) > row.id
    )
    if not row.simulated:  # a rehearsal on the simulator takes nothing from a real certificate
        later = later.where(~col(Certificate.simulated))
    details = dict(row.details)
    return CertificateRecord(
        id=row.id,
        number=row.number,
        instrument=instrument_record(
            session.get_one(Instrument, row.instrument_id), details.pop("nameplate", {})
        ),
        issued=row.issued,
        valid_until=row.valid_until,
        operator=row.operator,
        standard=row.standard,
        signal=row.signal,
        raw_unit=details.pop("raw_unit", "") or RAW_UNITS.get(row.signal, ""),
        origin=row.origin,
        simulated=row.simulated,
        curve=Curve.from_json(row.curve),
        points=tuple(CertificatePoint(**point) for point in row.points),
        details=details,
        supersedes=before.number if before else None,
        superseded_by=session.exec(later.order_by(col(Certificate.id))).first(),
    )
