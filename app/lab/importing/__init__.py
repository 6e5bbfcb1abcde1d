"""Importing runs from files: all of them, or none.

Each run is drafted (`contents`), reduced and staged in a scratch file (`keeping`, `stage`) with no
lock held. One short transaction then copies the stage into the store.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from sqlmodel import Session, select

from app.errors import Cancelled, Refusal
from app.lab.campaigns import CampaignRecord, campaign_in
from app.lab.importing.contents import Kind, drafts_in
from app.lab.importing.drafts import Findings
from app.lab.importing.given import Given, read_given
from app.lab.importing.keeping import Keeper
from app.lab.importing.names import Names
from app.lab.importing.stage import Stage, last_numbers, staged
from app.lab.store import Lab, log
from app.physics.quantity import Flag
from app.physics.units import UnitSystem
from app.readers.checksum import sha256_of
from app.readers.tables import ReadOptions, open_series
from models import Campaign, ImportedFile

_NOTHING = "Nothing was imported."


class ImportedBefore(Refusal):
    """The campaign has had this very file, so a console can ask whether to go ahead."""

    def __init__(self, history: str) -> None:
        super().__init__(f"{history} {_NOTHING} Give --again to import it once more.")
        self.history = history


@dataclass(frozen=True)
class FileRead:
    path: Path
    sha256: str
    size: int
    options: ReadOptions
    kind: Kind
    runs: int
    findings: Findings


@dataclass(frozen=True)
class Imported:
    """`run_ids` is empty after a dry run. `flagged`, `simulated` and `flags` count runs."""

    campaign: str
    files: list[FileRead]
    names: list[str]
    run_ids: list[int]
    flagged: int
    simulated: int
    flags: Counter[Flag]


@dataclass(frozen=True)
class _Import:
    lab: Lab
    campaign: CampaignRecord
    given: Given
    kind: Kind | None
    again: bool
    flag: Flag | None
    names: Names
    keeper: Keeper


def import_file(
    lab: Lab, path: Path, options: ReadOptions | None = None, *, flag: Flag | None = None
) -> Imported:
    """Import one file as it is. `flag` is put on each run."""
    return import_files(lab, [(path, options or ReadOptions())], flag=flag)


def import_files(
    lab: Lab,
    files: Sequence[tuple[Path, ReadOptions]],
    typed: Mapping[str, str] | None = None,
    *,
    system: UnitSystem = "si",
    kind: Kind | None = None,
    again: bool = False,
    dry_run: bool = False,
    flag: Flag | None = None,
) -> Imported:
    """`typed` adds what the files lack, and `again` lets in a file that was imported before."""
    try:
        with staged(lab) as stage:
            with lab.reading() as session:
                campaign = campaign_in(session, lab.campaign_name)
                given = read_given(typed or {}, campaign.rig, system)
                names = Names(session, campaign, given.name)
            keeper = Keeper(lab, campaign, stage)
            work = _Import(lab, campaign, given, kind, again, flag, names, keeper)
            read: list[FileRead] = []
            for path, options in files:
                read.append(_read(work, path, options, read))
            made = names.name_the_rest()
            ids = [] if dry_run else _commit(work, stage, read, made, dict(typed or {}))
    except Refusal as refusal:
        if isinstance(refusal, Cancelled) or "Nothing was" in str(refusal):
            raise
        raise Refusal(f"{refusal} {_NOTHING}") from None
    return Imported(
        campaign.name, read, names.given, ids, keeper.flagged, keeper.simulated, keeper.flags
    )


def _read(work: _Import, path: Path, options: ReadOptions, earlier: list[FileRead]) -> FileRead:
    findings, first, rig = Findings(), work.keeper.runs, work.campaign.rig
    kind: Kind = "means"
    with open_series(path, options) as parts:
        before = path.stat()
        digest = sha256_of(path)
        twin = next((other for other in earlier if other.sha256 == digest), None)
        if twin and not work.again:
            raise Refusal(f"{path.name} is the same file as {twin.path.name}. Give only one.")
        with work.lab.reading() as session:
            findings.warn(*_earlier_imports(session, work, path, digest, options))
        for part in parts:
            for draft in drafts_in(path, part, rig, work.kind, work.given.rate, findings):
                work.given.complete(draft, findings)
                draft.flags += [work.flag] if work.flag else []
                work.names.claim(draft)
                work.keeper.keep(draft, len(earlier) + 1, findings)
                kind = "series" if draft.streams else kind
        after = path.stat()
    if (before.st_size, before.st_mtime_ns) != (after.st_size, after.st_mtime_ns):
        raise Refusal(
            f"{path.name} changed while it was read. Wait until its logger has closed it."
        )
    if work.keeper.runs == first:
        raise Refusal(f"{path.name} has no row with a value.")
    return FileRead(path, digest, before.st_size, options, kind, work.keeper.runs - first, findings)


def _earlier_imports(
    session: Session, work: _Import, path: Path, digest: str, options: ReadOptions
) -> list[str]:
    """Refuse what this campaign has had, and tell of the rest. Another sheet or group is new."""
    told = []
    query = select(ImportedFile, Campaign.name).join(Campaign).where(ImportedFile.sha256 == digest)
    for before, campaign in session.exec(query).all():
        groups = {before.options.get("group"), options.group}
        if before.options.get("sheet") != options.sheet or (len(groups) > 1 and None not in groups):
            continue
        message = (
            f"{path.name} was imported already, on {before.created.astimezone():%Y-%m-%d}, as "
            f'{before.name}, into campaign "{campaign}".'
        )
        if before.campaign_id == work.campaign.id and not work.again:
            raise ImportedBefore(message)
        told.append(message)
    return told


def _commit(
    work: _Import,
    stage: Stage,
    files: list[FileRead],
    made: list[tuple[str, int]],
    typed: dict[str, str],
) -> list[int]:
    stage.flush()
    stage.connection.executemany("UPDATE run SET name = ? WHERE rowid = ?", made)
    with stage.writing() as session:
        for file in files:
            _earlier_imports(session, work, file.path, file.sha256, file.options)
        _check_still_free(session, work.campaign)
        last = last_numbers(session)
        for number, file in enumerate(files, last["importedfile"] + 1):
            options = asdict(file.options) | {"as": file.kind, "set": typed}
            session.add(
                ImportedFile(
                    id=number,
                    campaign_id=work.campaign.id,
                    name=file.path.name,
                    sha256=file.sha256,
                    size=file.size,
                    options=options,
                )
            )
            log(
                session, "file imported", file.path.name, f"{file.runs} runs, SHA-256 {file.sha256}"
            )
        session.flush()
        stage.copy(session, last)
    return list(range(last["run"] + 1, last["run"] + 1 + work.keeper.runs))


def _check_still_free(session: Session, campaign: CampaignRecord) -> None:
    query = (
        "SELECT old.name FROM stage.run AS new CROSS JOIN main.run AS old"
        " ON old.campaign_id = ? AND old.name = new.name LIMIT 1"
    )
    if name := session.connection().exec_driver_sql(query, (campaign.id,)).scalar():
        raise Refusal(f"Another run has just taken the name {name}. Try again.")
