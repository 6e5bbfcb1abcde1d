"""Importing run means: a row of a table becomes a run."""

import hashlib
import math
from dataclasses import asdict, dataclass
from pathlib import Path

from sqlmodel import select

from app import progress
from app.errors import Refusal
from app.lab.basis import Basis, pack
from app.lab.campaigns import campaign_in
from app.lab.recording import flag_run
from app.lab.reduction import reduce_record
from app.lab.revisions import add_revision
from app.lab.selection import free_name
from app.lab.store import Lab, log
from app.physics.performance import INPUTS
from app.physics.quantity import Flag, Quantity
from app.readers.tables import ReadOptions, read_table
from models import ImportedFile, Run


@dataclass(frozen=True)
class Imported:
    file: str
    sha256: str
    run_ids: list[int]


def import_file(
    lab: Lab, path: Path, options: ReadOptions | None = None, *, flag: Flag | None = None
) -> Imported:
    """Import all of a file or none of it. `flag` is put on each run."""
    options = options or ReadOptions()
    table = read_table(path, options)
    columns = {key: table.numbers(key, si, gaps=True) for key, si in INPUTS.items() if key in table}
    if not columns:
        raise Refusal(
            f"{path.name} has no column such as speed or discharge. Nothing was imported."
        )
    names = table.texts("run") if "run" in table else [""] * len(table)
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    ids = []
    with lab.writing() as session:
        campaign = campaign_in(session, lab.campaign_name)
        same = select(ImportedFile).filter_by(campaign_id=campaign.id, sha256=digest)
        if before := session.exec(same).first():
            raise Refusal(
                f"{path.name} was imported on {before.created:%Y-%m-%d}, as {before.name}."
            )
        source = ImportedFile(
            campaign_id=campaign.id,
            name=path.name,
            sha256=digest,
            size=path.stat().st_size,
            options=asdict(options),
        )
        session.add(source)
        for row, name in enumerate(names):
            means = {
                key: Quantity(float(values[row]), INPUTS[key])
                for key, values in columns.items()
                if not math.isnan(values[row])
            }
            run = Run(
                campaign_id=campaign.id,
                name=free_name(session, campaign, name),
                status="complete",
                origin="means",
                means=pack(means),
                rig_file_id=campaign.rig_file_id,
                imported_file_id=source.id,
            )
            session.add(run)
            session.flush()
            add_revision(session, run, reduce_record(campaign.rig, run, Basis()), "as imported")
            if flag:
                flag_run(session, run.id, flag)
            ids.append(run.id)
            progress.report(row + 1, len(names))
        log(session, "file imported", path.name, f"{len(ids)} runs, SHA-256 {digest}")
    return Imported(path.name, digest, ids)
