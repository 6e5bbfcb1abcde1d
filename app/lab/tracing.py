"""What lies behind a result, what depends on a certificate, and the log of changes."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlmodel import col, func, or_, select

from app.lab.basis import unpack
from app.lab.campaigns import campaign_in
from app.lab.certificates import CertificateRecord, certificate_named, certificate_record
from app.lab.runs import RunRecord, find_run
from app.lab.selection import run_named
from app.lab.store import Lab
from app.physics.quantity import Quantity
from models import Campaign, ImportedFile, LogEntry, Revision, RigFile, Run, RunCertificate


@dataclass(frozen=True)
class RevisionSummary:
    number: int
    created: datetime
    who: str
    reason: str
    version: str
    efficiency: Quantity


@dataclass(frozen=True)
class StoredFile:
    name: str
    sha256: str


@dataclass(frozen=True)
class Trace:
    """What one revision of a run rests on. Certificates and zeros go by channel."""

    run: RunRecord
    revisions: list[RevisionSummary]
    certificates: dict[str, list[CertificateRecord]]
    zeros: dict[str, Quantity]
    zero_checks: dict[str, list[int]]
    corrections: dict[str, Quantity]
    rig_file: StoredFile
    rig_text: str
    imported_file: StoredFile | None


@dataclass(frozen=True)
class Dependant:
    """A run that used a certificate in these revisions; `in_force` if its present one does."""

    campaign: str
    run: str
    status: str
    simulated: bool
    channel: str
    revisions: list[int]
    in_force: bool


@dataclass(frozen=True)
class Logged:
    created: datetime
    who: str
    action: str
    subject: str
    detail: str


def trace_run(lab: Lab, name: str, revision: int | None = None) -> Trace:
    record = find_run(lab, name, revision)
    with lab.reading() as session:
        run = session.get_one(Run, record.id)
        query = select(Revision).filter_by(run_id=run.id).order_by(col(Revision.number))
        revisions = session.exec(query).all()
        basis = revisions[record.revision - 1].basis if record.revision else run.basis
        rig = session.get_one(RigFile, run.rig_file_id)
        source = session.get(ImportedFile, run.imported_file_id) if run.imported_file_id else None
        certificates = {
            channel: [certificate_record(session, certificate_named(session, n)) for n in numbers]
            for channel, numbers in record.certificates.items()
        }
    return Trace(
        record,
        [_summary(row) for row in revisions],
        certificates,
        unpack(basis.get("zeros")),
        basis.get("zero_checks", {}),
        unpack(basis.get("corrections")),
        StoredFile(rig.name, rig.sha256),
        rig.text,
        StoredFile(source.name, source.sha256) if source else None,
    )


def _summary(row: Revision) -> RevisionSummary:
    efficiency = unpack(row.results).get("efficiency", Quantity(None, "1"))
    return RevisionSummary(row.number, row.created, row.who, row.reason, row.version, efficiency)


def dependants(lab: Lab, certificate: CertificateRecord) -> list[Dependant]:
    """The runs of every campaign that were recorded or reduced with a certificate."""
    query = (
        select(RunCertificate, Run, Campaign.name)
        .join(Run, col(Run.id) == RunCertificate.run_id)
        .join(Campaign)
        .where(RunCertificate.certificate_id == certificate.id)
        .order_by(col(Run.id), col(RunCertificate.revision))
    )
    found: dict[tuple[int, str], tuple[Run, str, list[int]]] = {}
    with lab.reading() as session:
        for link, run, campaign in session.exec(query):
            found.setdefault((run.id, link.channel), (run, campaign, []))[2].append(link.revision)
    return [
        Dependant(
            campaign, run.name, run.status, run.simulated, channel,
            [number for number in numbers if number], run.revision in numbers,
        )
        for (_, channel), (run, campaign, numbers) in found.items()
    ]  # fmt: skip


def _conditions(lab: Lab, search: str, run: str | None) -> list[Any]:
    columns = (LogEntry.who, LogEntry.action, LogEntry.subject, LogEntry.detail)
    conditions: list[Any] = [
        or_(*(col(column).contains(word, autoescape=True) for column in columns))
        for word in search.split()
    ]
    if run:
        with lab.reading() as session:
            found = run_named(session, campaign_in(session, lab.campaign_name), run)
        conditions.append(LogEntry.run_id == found.id)
    return conditions


def count_log(lab: Lab, search: str = "", run: str | None = None) -> int:
    query = select(func.count()).select_from(LogEntry).where(*_conditions(lab, search, run))
    with lab.reading() as session:
        return session.exec(query).one()


def read_log(
    lab: Lab, first: int, size: int | None, search: str = "", run: str | None = None
) -> list[Logged]:
    """The entries that hold every word of `search`, newest first."""
    query = select(LogEntry).where(*_conditions(lab, search, run)).order_by(col(LogEntry.id).desc())
    with lab.reading() as session:
        rows = session.exec(query.offset(first).limit(size))
        return [Logged(e.created, e.who, e.action, e.subject, e.detail) for e in rows]
