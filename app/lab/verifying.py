"""Checking a store from its pages to each run's checksum."""

import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from sqlmodel import SQLModel, col, select

import migrations
from app import progress
from app.errors import Cancelled
from app.lab import schema
from app.lab.blocks import Checksum, StoredBlock, scan_blocks
from app.lab.campaigns import campaign_in
from app.lab.location import STORE
from app.lab.opening import need_lab
from app.lab.rigs import is_intact
from app.lab.runs import runs_by_id
from app.lab.salvage import streams_in
from app.lab.store import Lab, StoreTrouble, store_trouble
from models import Block, Campaign, Gap, RigFile, Run, Stream

_MOST_COMPLAINTS = 20  # of SQLite's own


@dataclass(frozen=True)
class Damage:
    """`code` is store, guard, rig-file, block, missing or checksum. Times are s into the run."""

    code: str
    message: str
    campaign: str | None = None
    run: str | None = None
    source: str | None = None
    start: float | None = None
    end: float | None = None


@dataclass
class Verification:
    """`open_runs` are not sealed yet, so only their blocks could be checked."""

    folder: Path
    checked: bool = True
    runs: int = 0
    blocks: int = 0
    sample_bytes: int = 0
    open_runs: list[str] = field(default_factory=list)
    damage: list[Damage] = field(default_factory=list)


def verify_lab(folder: Path) -> Verification:
    """This works on a lab that is in use, and on one too damaged to be opened."""
    need_lab(folder)
    found, store = Verification(folder), folder / STORE
    try:
        version = schema.version_of(store)
    except schema.Unreadable as refusal:
        found.damage.append(Damage("store", refusal.finding))
        return found
    if version != migrations.HEAD:
        _check_pages(store, found)
        if found.damage:
            return found
        schema.bring_up_to_date(store)
    with Lab(folder) as lab:
        with _reading(found, "The rig files"):
            found.damage += _changed_rig_files(lab)
        _check_runs(lab, found, rigs_sound=not found.damage)
        _check_rows(lab, found)
        with _reading(found, "The store's guards"), lab.refusing():
            found.damage += _missing_guards(store)
    _check_pages(store, found)
    return found


@contextmanager
def _reading(
    found: Verification, what: str, campaign: str | None = None, run: str | None = None
) -> Iterator[None]:
    """Rows that are too damaged to be read are a finding, not the end of the check."""
    try:
        yield
    except Cancelled:
        raise
    except Exception as error:  # a damaged row can hold anything
        cause = error.cause if isinstance(error, StoreTrouble) else repr(error)
        found.damage.append(Damage("store", f"{what} cannot be read: {cause}.", campaign, run))


def _check_pages(store: Path, found: Verification) -> None:
    cancelled: list[Cancelled] = []

    def is_cancelled() -> bool:
        try:
            progress.report(0, 0)
        except Cancelled as cancellation:
            cancelled.append(cancellation)
        return bool(cancelled)

    complaints: list[str] = []
    try:
        with closing(schema.connect(store)) as connection:
            connection.set_progress_handler(is_cancelled, 20_000)
            for (text,) in connection.execute(f"PRAGMA integrity_check({_MOST_COMPLAINTS})"):
                complaints += [s for s in text.splitlines() if s != "ok" and s[:3] != "***"]
            strays = {(row[0], row[2]) for row in connection.execute("PRAGMA foreign_key_check")}
            complaints += [
                f"rows of {table} point at no {other}" for table, other in sorted(strays)
            ]
    except sqlite3.Error as error:
        if cancelled:
            raise cancelled[0] from None
        if (trouble := store_trouble(store, error)).code == "store-busy":
            raise trouble from None
        complaints.append(str(error))
    except UnicodeDecodeError:
        complaints.append("a name in the schema is garbled")
    found.damage += [Damage("store", f"SQLite reports: {text}.") for text in complaints]


def _triggers(store: Path) -> dict[str, str]:
    with closing(schema.connect(store)) as connection:
        return dict(
            connection.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'")
        )


@cache
def _guards_of(version: str) -> dict[str, str]:
    """Those of a new store. The version only keys the cache."""
    with tempfile.TemporaryDirectory() as scratch:
        schema.create_store(Path(scratch) / STORE)
        return _triggers(Path(scratch) / STORE)


def _missing_guards(store: Path) -> list[Damage]:
    """Compare the triggers that keep records from changing with those of a new store."""
    present, expected = _triggers(store), _guards_of(migrations.HEAD)
    return [
        Damage(
            "guard", f'The guard "{name}" has been {"altered" if name in present else "removed"}.'
        )
        for name, sql in expected.items()
        if present.get(name) != sql
    ]


def _changed_rig_files(lab: Lab) -> list[Damage]:
    with lab.reading() as session:
        return [
            Damage("rig-file", f'Rig file {file.id}, "{file.name}", does not match its SHA-256.')
            for file in session.exec(select(RigFile))
            if not is_intact(file)
        ]


def _check_rows(lab: Lab, found: Verification) -> None:
    """Read the other tables through, for SQLite's own check does not look inside a value."""
    for name, table in SQLModel.metadata.tables.items():
        if name not in (Block.__tablename__, Run.__tablename__):
            with _reading(found, f'The table "{name}"'), lab.reading() as session:
                for _ in session.connection().execute(table.select()).partitions(100):
                    progress.report(0, 0)
    with _reading(found, "The current campaign"), lab.reading() as session:
        if not found.damage:
            campaign_in(session, None)


def _check_runs(lab: Lab, found: Verification, *, rigs_sound: bool) -> None:
    """With a damaged rig file no run's results can be read, which is not worth saying of each."""
    listed: list[tuple[int, str, str]] = []
    with _reading(found, "The list of runs"), lab.reading() as session:
        query = select(Run.id, Run.name, Campaign.name).outerjoin(Campaign).order_by(col(Run.id))
        listed += session.exec(query)
    size = max(lab.store.stat().st_size, 1)
    for run_id, name, campaign in listed:
        with _reading(found, f'{name} of "{campaign}"', campaign, name):
            _RunCheck(lab, run_id, campaign, found, size).check()
            if rigs_sound:
                runs_by_id(lab, [run_id])
        found.runs += 1
        progress.report(found.sample_bytes, size)


class _RunCheck:
    def __init__(
        self, lab: Lab, run_id: int, campaign: str, found: Verification, size: int
    ) -> None:
        self._lab, self._campaign, self._found, self._size = lab, campaign, found, size
        with lab.reading() as session:
            self._run, self._streams = session.get_one(Run, run_id), streams_in(session, run_id)
            self._gaps = session.exec(select(Gap).where(Gap.run_id == run_id)).all()
        self._checksum = Checksum(self._run)
        self._ends: dict[str, float] = {}
        self._damaged: list[Damage] = []
        self._holes: list[Damage] = []

    def check(self) -> None:
        run, found = self._run, self._found
        for stream in self._streams:
            self._check_stream(stream)
        for source, stream in {stream.source: stream for stream in self._streams}.items():
            self._note_hole(stream, self._ends.get(source, 0.0), run.seconds or 0.0)
        found.damage += self._damaged
        if run.status == "recording":
            found.open_runs.append(run.name)
        elif str(self._checksum) != run.checksum:
            # Time without samples is only suspect in a run whose checksum is wrong.
            found.damage += self._holes
            if not (self._damaged or self._holes):
                what = "its entries or samples are not those that its checksum sealed"
                found.damage.append(self._damage("checksum", what))

    def _check_stream(self, stream: Stream) -> None:
        self._checksum.add_stream(stream)
        end, bad = self._ends.get(stream.source, 0.0), 0
        for block in scan_blocks(self._lab, stream):
            if block is None:
                bad += 1
                continue
            if bad:
                self._note_damaged(stream, bad, end, block.start)
            else:
                self._note_hole(stream, end, block.start, block)
            end, bad = block.end, 0
            self._checksum.add_block(block)
            self._found.blocks += 1
            self._found.sample_bytes += len(block.payload)
            progress.report(self._found.sample_bytes, self._size)
        if bad:
            self._note_damaged(stream, bad, end, self._run.seconds)
            end = self._run.seconds or end
        self._ends[stream.source] = end

    def _note_damaged(self, stream: Stream, count: int, start: float, end: float | None) -> None:
        what = "a block is damaged" if count == 1 else f"{count} blocks are damaged"
        self._damaged.append(self._damage("block", what, stream.source, start, end))

    def _note_hole(
        self, stream: Stream, start: float, end: float, after: StoredBlock | None = None
    ) -> None:
        steady = after is not None and after.count > 1 and not stream.timed
        slack = (0.5 if steady else 1.5) / stream.rate  # single readings come when they will
        gaps = (gap for gap in self._gaps if gap.source == stream.source)
        recorded = sum(max(min(gap.end, end) - max(gap.start, start), 0.0) for gap in gaps)
        if end - start - recorded > slack:
            self._holes.append(
                self._damage("missing", "blocks are missing", stream.source, start, end)
            )

    def _damage(
        self,
        code: str,
        what: str,
        source: str | None = None,
        start: float | None = None,
        end: float | None = None,
    ) -> Damage:
        where = f'{self._run.name} of "{self._campaign}"'
        if source is not None:
            until = "its end" if end is None else f"{end:.6g} s"
            where += f', source "{source}", from {start:.6g} s to {until}'
        return Damage(code, f"{where}: {what}.", self._campaign, self._run.name, source, start, end)
