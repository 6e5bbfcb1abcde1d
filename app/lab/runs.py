"""Runs as the rest of the program reads them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from sqlmodel import Session, and_, col, select

from app import progress
from app.acquisition.rig import Rig
from app.errors import Refusal
from app.lab.basis import unpack
from app.lab.campaigns import campaign_in
from app.lab.measuring import ChannelRecord
from app.lab.revisions import unpack_channels
from app.lab.rigs import rig_of
from app.lab.selection import run_named, select_ids
from app.lab.store import Lab
from app.physics.performance import RESULTS
from app.physics.quantity import Flag, Quantity
from models import Campaign, Note, Revision, Run, RunFlag

_CHUNK = 500


@dataclass(frozen=True)
class RunNote:
    created: datetime
    who: str
    text: str


@dataclass(frozen=True)
class RunRecord:
    """A run with one revision of its results, all in SI. A result it lacks has the value None."""

    id: int
    campaign: str
    name: str
    status: str
    origin: str
    simulated: bool
    started: datetime | None
    seconds: float | None
    operator: str
    rig: Rig
    entries: dict[str, float | str]
    means: dict[str, Quantity]
    checksum: str | None
    discard_reason: str | None
    revision: int
    certificates: dict[str, list[str]]
    channels: dict[str, ChannelRecord]
    results: dict[str, Quantity]
    flags: list[Flag]
    notes: list[RunNote]
    basis: dict[str, Any] = field(default_factory=dict)
    reason: str = ""  # why this revision was made

    def quantity(self, key: str) -> Quantity | None:
        """A result, a measured value, or a number from the entry form."""
        if key in self.results:
            return self.results[key]
        if measured := self.measured(key):
            return measured
        value = self.entries.get(key)
        entry = next((entry for entry in self.rig.entries if entry.name == key), None)
        return entry.quantity(value) if entry and isinstance(value, int | float) else None

    def measured(self, key: str) -> Quantity | None:
        """A corrected input, an imported mean, or the mean of a channel by name or quantity."""
        stated = unpack(self.basis.get("corrections")).get(key) or self.means.get(key)
        if stated is not None:
            return stated
        channel = self.channels.get(key)
        channel = channel or next((c for c in self.channels.values() if c.quantity == key), None)
        return channel.mean if channel else None


def flags_as_text(flags: Sequence[Flag]) -> str:
    """For one cell of a table. `flags_from_text` reads it back."""
    return " | ".join(f"{flag.message} ({flag.code})" for flag in flags)


def flags_from_text(text: str) -> list[Flag]:
    """
    >>> [flag.code for flag in flags_from_text("Cut off. (interrupted) | Noisy")]
    ['interrupted', 'imported']
    """
    matches = (re.fullmatch(r"(.*?)(?: \(([a-z-]+)\))?", t, re.S) for t in text.split(" | "))
    return [Flag(match[2] or "imported", match[1]) for match in matches if match and match[1]]


def find_runs(
    lab: Lab, selection: str | None = None, *, discarded: bool = False
) -> list[RunRecord]:
    """The runs of a selection such as `R12..R25, R30`; by default the whole campaign."""
    with lab.reading() as session:
        campaign = campaign_in(session, lab.campaign_name)
        return load_runs(session, select_ids(session, campaign, selection, discarded=discarded))


def find_run(lab: Lab, name: str, revision: int | None = None) -> RunRecord:
    """One run, with the results in force or those of an earlier revision."""
    with lab.reading() as session:
        run = run_named(session, campaign_in(session, lab.campaign_name), name)
        if revision is not None and not 1 <= revision <= run.revision:
            raise Refusal(f"{run.name} has no revision {revision}; its latest is {run.revision}.")
        return load_runs(session, [run.id], revision)[0]


def runs_by_id(lab: Lab, ids: Sequence[int]) -> list[RunRecord]:
    """Runs of any campaign, in this order."""
    with lab.reading() as session:
        return load_runs(session, ids)


def load_runs(session: Session, ids: Sequence[int], revision: int | None = None) -> list[RunRecord]:
    records: dict[int, RunRecord] = {}
    rigs: dict[int, Rig] = {}
    number = Run.revision if revision is None else revision
    query = (
        select(Run, Campaign.name, Revision)
        .join(Campaign)
        .outerjoin(Revision, and_(Revision.run_id == Run.id, Revision.number == number))
    )
    for first in range(0, len(ids), _CHUNK):
        chunk = ids[first : first + _CHUNK]
        flags, notes = defaultdict(list), defaultdict(list)
        for flag in session.exec(select(RunFlag).where(col(RunFlag.run_id).in_(chunk))):
            flags[flag.run_id].append(flag)
        for note in session.exec(select(Note).where(col(Note.run_id).in_(chunk))):
            notes[note.run_id].append(RunNote(note.created, note.who, note.text))
        for run, campaign, reduced in session.exec(query.where(col(Run.id).in_(chunk))).all():
            if run.rig_file_id not in rigs:
                rigs[run.rig_file_id] = rig_of(session, run.rig_file_id)
            rig = rigs[run.rig_file_id]
            records[run.id] = _record(run, campaign, rig, reduced, flags[run.id], notes[run.id])
        progress.report(len(records), len(ids))
    return [records[run_id] for run_id in ids]


_NO_RESULTS = {key: Quantity(None, unit) for key, unit in RESULTS.items()}


def _record(
    run: Run,
    campaign: str,
    rig: Rig,
    revision: Revision | None,
    flags: list[RunFlag],
    notes: list[RunNote],
) -> RunRecord:
    number = revision.number if revision else 0
    basis = revision.basis if revision else run.basis
    return RunRecord(
        id=run.id,
        campaign=campaign,
        name=run.name,
        status=run.status,
        origin=run.origin,
        simulated=run.simulated,
        started=run.started,
        seconds=run.seconds,
        operator=run.operator,
        rig=rig,
        entries=run.entries,
        means=unpack(run.means),
        checksum=run.checksum,
        discard_reason=run.discard_reason,
        revision=number,
        certificates=basis.get("certificates", {}),
        channels=unpack_channels(revision.channels) if revision else {},
        results=_NO_RESULTS | unpack(revision.results if revision else None),
        flags=[Flag(f.code, f.message) for f in flags if f.revision in (0, number)],
        notes=notes,
        basis=basis,
        reason=revision.reason if revision else "",
    )
