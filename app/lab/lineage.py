"""What a set of runs rests on: campaigns, rig files, imported files and certificates."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from sqlmodel import col, select

from app.acquisition.rig import Rig
from app.lab.campaigns import CampaignRecord, campaign_in
from app.lab.certificates import CertificateRecord, find_certificate
from app.lab.rigs import rig_of
from app.lab.runs import RunRecord
from app.lab.store import Lab
from models import ImportedFile, RigFile, Run

_CHUNK = 5000


@dataclass(frozen=True)
class FileUsed:
    """A file that runs came from; or, with a `rig`, the rig file that they keep."""

    name: str
    sha256: str
    runs: list[RunRecord]
    rig: Rig | None = None


@dataclass(frozen=True)
class CertificateUsed:
    channel: str
    certificate: CertificateRecord
    runs: list[RunRecord]


@dataclass(frozen=True)
class Lineage:
    """`left_out` has the name and the reason of each discarded run that is not among them."""

    campaigns: list[CampaignRecord]
    rig_files: list[FileUsed]
    imported_files: list[FileUsed]
    certificates: list[CertificateUsed]
    left_out: list[tuple[str, str]]


def lineage_of(lab: Lab, runs: Sequence[RunRecord]) -> Lineage:
    by_id = {run.id: run for run in runs}
    ids = list(by_id)
    rigs, files = defaultdict(list), defaultdict(list)
    with lab.reading() as session:
        query = select(Run.id, Run.rig_file_id, Run.imported_file_id).order_by(col(Run.id))
        for first in range(0, len(ids), _CHUNK):
            for run_id, rig, file in session.exec(
                query.where(col(Run.id).in_(ids[first : first + _CHUNK]))
            ):
                rigs[rig].append(by_id[run_id])
                if file is not None:
                    files[file].append(by_id[run_id])
        campaigns = [campaign_in(session, n) for n in dict.fromkeys(run.campaign for run in runs)]
        discarded = select(Run.id, Run.name, Run.discard_reason).where(
            Run.status == "discarded", col(Run.campaign_id).in_([c.id for c in campaigns])
        )
        left_out = [(name, why or "") for i, name, why in session.exec(discarded) if i not in by_id]
        rig_rows = [(session.get_one(RigFile, number), own) for number, own in rigs.items()]
        file_rows = [(session.get_one(ImportedFile, number), own) for number, own in files.items()]
        rig_files = [FileUsed(r.name, r.sha256, own, rig_of(session, r.id)) for r, own in rig_rows]
    imported = [FileUsed(row.name, row.sha256, own) for row, own in file_rows]
    return Lineage(campaigns, rig_files, imported, _certificates(lab, runs), left_out)


def _certificates(lab: Lab, runs: Sequence[RunRecord]) -> list[CertificateUsed]:
    users = defaultdict(list)
    for run in runs:
        for name, numbers in run.certificates.items():
            label = run.channels[name].label if name in run.channels else name
            for number in numbers:
                users[label, number].append(run)
    return [
        CertificateUsed(label, find_certificate(lab, number), own)
        for (label, number), own in users.items()
    ]
