"""A recording as the draft of a run, with streams whose blocks are read when they are kept."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import chain, repeat

import numpy as np
from pydantic import ValidationError

from app.acquisition.rig import Rig
from app.errors import Refusal
from app.lab.importing import timing
from app.lab.importing.channels import Kept, kept_as
from app.lab.importing.drafts import Draft, Findings, StreamDraft
from app.lab.importing.recordings import Recording, Source
from app.lab.importing.roles import RECORD, Role, check_once, role_of
from app.lab.importing.rows import drafts_of_rows, is_filled, moment_of
from app.lab.sample_record import SampleRecord, StreamRecord
from app.physics.columns import Column, Readings
from app.physics.curves import Array
from app.physics.quantity import Flag

_BLOCK_CELLS = 100_000
_COUNTING_SECONDS = 0.2  # pulses become a frequency over a block, so theirs are short
_EXACT = 1e-3  # of a step: the slack in times that Tailrace wrote itself
_MOST_GAP_FLAGS = 5
NO_TIME_AXIS = Flag(
    "no-time-axis",
    "The file gave no times, so each sample counts as 1 s. The means hold; times do not.",
)


@dataclass(frozen=True)
class _Axis:
    """`clock` names the time column, whose times are `shift` short of those in the run."""

    source: Source
    head: Readings
    clock: Column | None
    pace: timing.Pace
    known: bool = True
    shift: float = 0.0


def draft_of_series(
    recording: Recording, rig: Rig, rate: float | None, findings: Findings
) -> Draft:
    draft = next(drafts_of_rows(recording.facts, rig, findings), Draft(""))
    draft.place, draft.name = recording.place, recording.name
    draft.record = _record_in(recording, rig)
    axes = [_axis_of(source, rig, rate) for source in recording.sources]
    taken: set[str] = set()
    given: dict[str, Kept] = {}
    for axis in _aligned(axes, draft):
        stated = _stated(axis.source, draft.record)
        kept = _channels(axis, stated, rig, taken, findings)
        if not kept:
            continue
        if stated is None:
            _check_apart(kept, axis, given, recording.place)
        stream = _stream(axis, kept, stated)
        draft.streams.append(stream)
        if not axis.known and NO_TIME_AXIS not in draft.flags:
            draft.flags.append(NO_TIME_AXIS)
        if draft.record is None:
            _add_gaps(draft, stream.source, axis)
    if draft.record is not None:
        draft.gaps = list(draft.record.gaps)
    if not draft.streams and not draft.means:
        raise Refusal(f"{recording.place} has no column of numbers beside its times.")
    return draft


def _record_in(recording: Recording, rig: Rig) -> SampleRecord | None:
    for column in recording.facts.columns:
        if role_of(column.name, rig).key == RECORD and column.cells and column.cells[0]:
            try:
                return SampleRecord.model_validate(json.loads(column.cells[0]))
            except (ValueError, ValidationError):
                raise Refusal(
                    f'{recording.place}: its "{column.name}" has been changed since Tailrace '
                    "wrote it. Export the run again."
                ) from None
    return None


def _stated(source: Source, record: SampleRecord | None) -> StreamRecord | None:
    if record is None:
        return None
    only = next(iter(record.streams.values())) if len(record.streams) == 1 else None
    return record.streams.get(source.name, only)


def _axis_of(source: Source, rig: Rig, rate: float | None) -> _Axis:
    head = next(source.pieces())
    clock = timing.time_column(replace(head, columns=[head.columns[i] for i in source.places]), rig)
    if clock is not None and source.step and clock.unit is None:
        clock = None  # the stated step is the better witness
    if clock is not None:
        return _Axis(source, head, clock, timing.pace_of(source.pieces(), clock.name))
    paced = float(f"{1 / source.step:.12g}") if source.step else rate
    return _Axis(
        source, head, None, timing.Pace(0.0, source.count, paced or 1.0, False, []), bool(paced)
    )


def _start_of(axis: _Axis) -> datetime | None:
    """When its first sample was taken."""
    if axis.clock is not None and axis.clock.dates:
        return moment_of(axis.clock, 0, axis.pace.first)
    start = axis.source.start
    if start is None or abs(axis.pace.first) > 1e8:
        return None
    return start.astimezone(UTC) + timedelta(seconds=axis.pace.first)


def _aligned(axes: list[_Axis], draft: Draft) -> list[_Axis]:
    """Count all times from the run's first sample; those of our own export do so already."""
    if draft.record is not None:
        starts = [_stated(axis.source, draft.record) for axis in axes]
        return [
            replace(axis, shift=stated.start - axis.pace.first) if stated else axis
            for axis, stated in zip(axes, starts, strict=True)
        ]
    moments = [_start_of(axis) for axis in axes]
    earliest = min(filter(None, moments), default=None)
    draft.started = earliest or draft.started
    return [
        replace(
            axis,
            shift=((at - earliest).total_seconds() if at and earliest else 0) - axis.pace.first,
        )
        for axis, at in zip(axes, moments, strict=True)
    ]


def _channels(
    axis: _Axis, stated: StreamRecord | None, rig: Rig, taken: set[str], findings: Findings
) -> list[Kept]:
    rate = stated.rate if stated else axis.pace.rate if axis.known else None
    kept = []
    for place in axis.source.places:
        column = axis.head.columns[place]
        # A channel that is in two streams of our own export has a number in the second.
        role = role_of(re.sub(r" \(\d+\)$", "", column.name) if stated else column.name, rig)
        if column is axis.clock:
            findings.used[column.name] = "time"
        elif role.kind == "word" or role.is_text or not _is_signal(column, role):
            if role.key not in ("run", "stream") and not (column.dates and axis.clock):
                findings.unused[column.name] = None
        else:
            kept.append(kept_as(axis.head, place, role, rig, rate, taken))
            taken.add(kept[-1].stored["name"])
            findings.used[column.name] = _use_of(kept[-1])
    check_once(((axis.head.columns[k.place], k.role) for k in kept), axis.head.origin)
    return kept


def _is_signal(column: Column, role: Role) -> bool:
    """Text or doubt in a column is refused if the column is needed; otherwise it is left out."""
    if role.kind == "value":
        return True
    holes = np.flatnonzero(~np.isfinite(column.values)).tolist()
    worded = column.cells is not None and any(column.cells[row] for row in holes)
    return not (column.dates or column.problem or worded) and (
        is_filled(column) or not column.cells
    )


def _use_of(kept: Kept) -> str:
    if kept.role.kind != "value":
        return "extra channel"
    return kept.role.key + ", raw" * kept.raw


def _check_apart(kept: list[Kept], axis: _Axis, given: dict[str, Kept], place: str) -> None:
    """No two streams may give the same quantity."""
    for each in kept:
        name = axis.head.columns[each.place].name
        if each.role.kind == "value" and given.setdefault(each.role.key, each) is not each:
            raise Refusal(f'{place}: "{name}" also gives {each.role.key}. Rename one with --map.')


def _stream(axis: _Axis, kept: list[Kept], stated: StreamRecord | None) -> StreamDraft:
    pace = axis.pace if stated is None else replace(axis.pace, rate=stated.rate, timed=stated.timed)
    size = max(_BLOCK_CELLS // len(kept), 1)
    if any(each.counts for each in kept):
        size = max(round(_COUNTING_SECONDS * pace.rate), 1)
    sizes = [*(stated.blocks if stated else ())]
    slack = _EXACT if stated else 2 * timing.JITTER
    blocks = partial(_blocks, replace(axis, pace=pace), kept, sizes, size, slack)
    name = stated.source if stated else axis.source.name or "file"
    return StreamDraft(
        name, [each.stored for each in kept], pace.rate, pace.timed, pace.count, blocks
    )


def _blocks(
    axis: _Axis, kept: list[Kept], sizes: list[tuple[int, int]], size: int, slack: float
) -> Iterator[tuple[float, Array]]:
    lengths = chain(chain.from_iterable(repeat(*pair) for pair in sizes), repeat(size))
    for times, rows in timing.in_sizes(_pieces(axis, kept), lengths):
        if axis.pace.timed:
            yield float(times[0]), np.vstack([rows, times])
        else:
            yield from timing.unbroken(times, rows, axis.pace.rate, slack)


def _pieces(axis: _Axis, kept: list[Kept]) -> Iterator[timing.Piece]:
    done = 0
    for piece in axis.source.pieces():
        if axis.clock is None:
            times = np.arange(done, done := done + len(piece)) / axis.pace.rate
        else:
            times = timing.seconds_of(piece, axis.clock.name)
        yield times + axis.shift, np.array([each.samples(piece) for each in kept])


def _add_gaps(draft: Draft, source: str, axis: _Axis) -> None:
    gaps = [(start + axis.shift, end + axis.shift) for start, end in axis.pace.gaps]
    draft.gaps += [(source, start, end, "in the file") for start, end in gaps]
    messages = [f"The file has no samples from {start:.6g} to {end:.6g} s." for start, end in gaps]
    if len(gaps) > _MOST_GAP_FLAGS:
        lost = sum(end - start for start, end in gaps)
        messages = [f"The file has {len(gaps)} gaps in its samples, of {lost:.4g} s in all."]
    draft.flags += [Flag("gap", message) for message in messages]
