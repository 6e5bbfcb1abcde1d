"""Reducing each drafted run, and putting its rows on the stage."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from app.errors import Refusal
from app.lab.basis import Basis, pack
from app.lab.blocks import StoredBlock, block_row
from app.lab.campaigns import CampaignRecord
from app.lab.importing.advice import advice_on
from app.lab.importing.drafts import Draft, Findings, StreamDraft
from app.lab.importing.rows import drop_repeats
from app.lab.importing.stage import Stage
from app.lab.reduction import Reduced, reduce_record
from app.lab.revisions import certificate_rows, flag_rows, revision_rows
from app.lab.sample_record import basis_for_import
from app.lab.stated import STATED
from app.lab.store import Lab, user_name
from app.physics.quantity import Flag
from models import Revision, Run, Stream

_DTYPE = "<f8"
_STRICT = json.JSONEncoder(allow_nan=False, check_circular=False)
_RECOMBINED = (
    "The uncertainty of the efficiency is not the file's: it was combined anew from those of the "
    "readings, taken as independent."
)


class Keeper:
    """Runs and streams are numbered from 1 as they come. Rows are plain, for speed."""

    def __init__(self, lab: Lab, campaign: CampaignRecord, stage: Stage) -> None:
        self._lab, self._campaign, self._stage, self._rig = lab, campaign, stage, campaign.rig
        self._who, self._now = user_name(), _stored(datetime.now(UTC))
        self._run = Run(campaign_id=campaign.id, name="", status="", origin="means", rig_file_id=0)
        self.runs = self._streams = self.flagged = self.simulated = 0
        self.flags: Counter[Flag] = Counter()

    def keep(self, draft: Draft, file_number: int, findings: Findings) -> None:
        self.runs += 1
        try:
            reduced = self._reduce(draft)
            self._add_run(draft, reduced, file_number)
            self._add_revision(draft, reduced)
        except ArithmeticError:
            message = f"{draft.place}: its values are too large or too small to be real."
            raise Refusal(message) from None
        self._add_remarks(draft, reduced)
        findings.warn(*advice_on(draft, reduced, self._rig))
        stated, ours = draft.stated.get("efficiency"), reduced.results["efficiency"].u95
        if stated and not math.isclose(ours or 0.0, stated[1], rel_tol=1e-5):
            findings.warn(_RECOMBINED)

    def _reduce(self, draft: Draft) -> Reduced:
        basis = Basis()
        if draft.streams:
            stored = [channel for stream in draft.streams for channel in stream.channels]
            with self._lab.reading() as session:
                basis, flags = basis_for_import(session, self._rig, stored, draft.record)
            draft.flags += flags
            draft.simulated |= any(s.simulated for own in basis.certificates.values() for s in own)
        else:
            drop_repeats(draft, self._rig)
        means = pack(draft.means) | ({STATED: draft.stated} if draft.stated else {})
        # One model serves for all, since making one costs more than reducing a row of means.
        run = self._run
        run.origin = "series" if draft.streams else "means"
        run.started, run.entries, run.means = draft.started, draft.entries, means
        return reduce_record(self._rig, run, basis, [self._add_stream(s) for s in draft.streams])

    def _add_stream(self, draft: StreamDraft) -> tuple[Stream, int, Iterator[StoredBlock]]:
        self._streams += 1
        row: dict[str, Any] = {"id": self._streams, "run_id": self.runs, "source": draft.source}
        row |= {"dtype": _DTYPE, "rate": float(draft.rate), "timed": draft.timed}
        self._stage.add("stream", **row, channels=_json(draft.channels))
        return (
            Stream(**row, channels=draft.channels),
            draft.length,
            self._blocks(self._streams, draft),
        )

    def _blocks(self, number: int, draft: StreamDraft) -> Iterator[StoredBlock]:
        """Each block is staged as the reduction reads it, so the file is read only once."""
        for start, rows in draft.blocks():
            _, start, count, crc, view = block_row(number, start + 0.0, rows)
            payload = bytes(view)
            self._stage.add(
                "block", stream_id=number, start=start, count=count, crc=crc, samples=payload
            )
            samples, stamps = (rows[:-1], rows[-1]) if draft.timed else (rows, None)
            yield StoredBlock(start, draft.rate, samples, stamps, payload)

    def _add_run(self, draft: Draft, reduced: Reduced, file_number: int) -> None:
        discarded = draft.discard_reason is not None
        self.simulated += draft.simulated
        self._stage.add(
            "run",
            id=self.runs,
            campaign_id=self._campaign.id,
            name=draft.name or None,
            status="discarded" if discarded else draft.status,
            status_before_discard=draft.status if discarded else None,
            discard_reason=draft.discard_reason,
            origin=self._run.origin,
            simulated=draft.simulated,
            started=draft.started and _stored(draft.started),
            seconds=reduced.seconds,
            operator=draft.operator,
            entries=_json(draft.entries),
            means=_json(self._run.means),
            basis=_json(reduced.basis.to_json()),
            rig_file_id=self._campaign.rig_file_id,
            imported_file_id=file_number,
            checksum=reduced.checksum,
            revision=1,
        )
        for source, start, end, cause in draft.gaps:
            self._stage.add(
                "gap", run_id=self.runs, source=source, start=start, end=end, cause=cause
            )

    def _add_revision(self, draft: Draft, reduced: Reduced) -> None:
        """A flag that came with the file stays for good, unless the reduction raises it anew."""
        lasting = [flag for flag in draft.flags if flag not in reduced.flags]
        for model, columns, values in (
            certificate_rows(self.runs, 0, reduced.basis),
            flag_rows(self.runs, 0, lasting),
            *revision_rows(self.runs, 1, reduced, "as imported", self._who),
        ):
            if model is Revision:  # the others hold only numbers and words
                values = [tuple(map(_plain, row)) for row in values]
            self._stage.add_all(str(model.__tablename__), columns, values)

    def _add_remarks(self, draft: Draft, reduced: Reduced) -> None:
        flags = list(dict.fromkeys([*draft.flags, *reduced.flags]))
        self.flagged += bool(flags)
        self.flags.update(flags)
        if draft.note:
            self._stage.add(
                "note", run_id=self.runs, created=self._now, who=self._who, text=draft.note
            )


def _plain(value: Any) -> Any:
    """As the store's own column of that type writes it."""
    if isinstance(value, datetime):
        return _stored(value)
    return _json(value) if isinstance(value, dict) else value


def _json(facts: Any) -> str:
    try:
        return _STRICT.encode(facts)
    except ValueError:
        raise OverflowError from None  # an infinity, or what came of one


def _stored(moment: datetime) -> str:
    """As `models.columns.UtcTime` writes it."""
    return moment.astimezone(UTC).replace(tzinfo=None).isoformat(" ", "microseconds")
