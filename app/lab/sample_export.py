"""A stored run as the streams that the sample writers take, raw or calibrated."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from itertools import groupby
from typing import Any

import numpy as np
from sqlmodel import Session, col, select

from app import progress
from app.lab.basis import basis_of, pack
from app.lab.blocks import read_blocks
from app.lab.runs import RunRecord
from app.lab.sample_record import SampleRecord, StreamRecord, fingerprint
from app.lab.samples import StreamSamples, streams_of
from app.lab.store import Lab
from app.physics.units import from_si, si_unit
from exports.samples import Piece, SampleChannel, SampleStream
from models import Block, Gap, Run

_NO_TIME = datetime(1904, 1, 1, tzinfo=UTC)  # what LabVIEW writes for a time that is not known
_RAW_UNITS = {"code": "code", "volts": "V", "amperes": "A", "counts": "counts", "value": "raw"}
_PIECE = 50_000  # samples of a channel; small blocks are joined, for a TDMS segment has a cost
_MOST_BLOCK_LENGTHS = 500


def streams_to_export(
    lab: Lab, run: RunRecord, *, calibrated: bool = False
) -> tuple[list[SampleStream], SampleRecord]:
    """The streams, whose samples are read only when they are written, and the run's record."""
    named: dict[str, StreamSamples] = {}
    for stream in streams_of(lab, run):
        source = stream.stream.source
        if stream.length:
            named[f"{source} {len(named) + 1}" if source in named else source] = stream
    with lab.reading() as session:
        record = _record(session, run, named, calibrated)
    streams = [
        SampleStream(
            name,
            _channels(stream, run, calibrated),
            None if stream.stream.timed else stream.rate,
            run.started or _NO_TIME,
            _joined(_calibrated(stream) if calibrated else _raw(stream), stream.length),
        )
        for name, stream in named.items()
    ]
    return streams, record


def _channels(stream: StreamSamples, run: RunRecord, calibrated: bool) -> list[SampleChannel]:
    if calibrated:
        return [SampleChannel(channel.title, channel.unit) for channel in stream.channels]
    channels = []
    for stored in stream.stream.channels:
        numbers = ", ".join(run.certificates.get(stored["name"], ())) or None
        channels.append(SampleChannel(*raw_heading(stored, run), {"certificate": numbers}))
    return channels


def raw_heading(stored: Mapping[str, Any], run: RunRecord) -> tuple[str, str]:
    """The name and unit of a channel as it is stored."""
    if "unit" in stored:
        return stored.get("label") or stored["name"], stored["unit"]
    channel = run.rig.channels[stored["name"]]
    unit = _RAW_UNITS[channel.signal]
    # Raw volts must not pass for the voltage that they measure.
    return channel.name, "raw" if si_unit(unit) == channel.si else unit


def _raw(stream: StreamSamples) -> Iterator[Piece]:
    return ((block.times, block.samples) for block in read_blocks(stream.lab, stream.stream))


def _calibrated(stream: StreamSamples) -> Iterator[Piece]:
    channels = stream.channels
    for times, scaled in stream.pieces():
        yield times, np.array([from_si(scaled[c.name].values, c.unit) for c in channels])


def _joined(pieces: Iterator[Piece], length: int) -> Iterator[Piece]:
    held: list[Piece] = []
    done = given = 0
    for piece in pieces:
        held.append(piece)
        done += len(piece[0])
        if done - given >= _PIECE:
            progress.report(done, length)
            yield np.concatenate([t for t, _ in held]), np.hstack([rows for _, rows in held])
            held, given = [], done
    if held:
        yield np.concatenate([t for t, _ in held]), np.hstack([rows for _, rows in held])


def _record(
    session: Session, run: RunRecord, streams: dict[str, StreamSamples], calibrated: bool
) -> SampleRecord:
    basis = basis_of(session, session.get_one(Run, run.id), run.revision)
    gaps = session.exec(select(Gap).where(Gap.run_id == run.id).order_by(col(Gap.id)))
    record = SampleRecord(
        streams={name: _stream_record(session, stream) for name, stream in streams.items()},
        gaps=[(gap.source, gap.start, gap.end, gap.cause) for gap in gaps],
        corrections=pack(basis.corrections) if basis.corrections else {},
    )
    if not calibrated:
        record.zeros = pack(basis.zeros) if basis.zeros else {}
        record.certificates = {
            name: [(sheet.number, fingerprint(sheet)) for sheet in sheets]
            for name, sheets in basis.certificates.items()
        }
    return record


def _stream_record(session: Session, samples: StreamSamples) -> StreamRecord:
    stream = samples.stream
    blocks = select(Block.start, Block.count).where(Block.stream_id == stream.id)
    blocks = blocks.order_by(col(Block.id))
    lengths = []
    if any(channel.signal == "counts" for channel in samples.channels):
        counts = (count for _, count in session.exec(blocks))
        lengths = [(count, sum(1 for _ in same)) for count, same in groupby(counts)]
    return StreamRecord(
        source=stream.source,
        rate=stream.rate,
        timed=stream.timed,
        start=session.exec(blocks.limit(1)).one()[0],
        blocks=lengths[:_MOST_BLOCK_LENGTHS],
    )
