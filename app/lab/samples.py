"""A run's calibrated samples, read in pieces so that a run of any length fits in memory."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from sqlmodel import col, select

from app import progress
from app.acquisition.rig import Channel
from app.acquisition.scaling import Scaled, Scaling
from app.errors import Refusal
from app.lab.basis import basis_of
from app.lab.blocks import read_blocks, stream_length, without_slivers
from app.lab.runs import RunRecord
from app.lab.store import Lab
from app.physics.curves import Array
from app.physics.settings import key_of, suggestion
from models import Run, Stream


@dataclass(frozen=True)
class StreamSamples:
    """One source's samples in a run. `channels` includes those that are read from others."""

    lab: Lab
    stream: Stream
    length: int
    scaling: Scaling

    @property
    def rate(self) -> float:
        return self.stream.rate

    @property
    def channels(self) -> list[Channel]:
        held = {stored["name"] for stored in self.stream.channels}
        return [c for c in self.scaling.channels.values() if (c.reads or c.name) in held]

    def pieces(self, only: str | None = None) -> Iterator[tuple[Array, dict[str, Scaled]]]:
        """Times in seconds from the start, and the samples of each channel or `only` of one."""
        names = [stored["name"] for stored in self.stream.channels]
        rows = slice(None)
        if only is not None:
            row = names.index(self.scaling.channels[only].reads or only)
            rows = slice(row, row + 1)
        done = 0
        for block in without_slivers(read_blocks(self.lab, self.stream)):
            scaled = self.scaling.scale(names[rows], block.samples[rows], block.rate)
            yield block.times, {piece.channel.name: piece for piece in scaled}
            progress.report(done := done + block.count, self.length)


def streams_of(lab: Lab, run: RunRecord) -> list[StreamSamples]:
    """The run's samples, calibrated as in its revision."""
    with lab.reading() as session:
        query = select(Stream).where(Stream.run_id == run.id).order_by(col(Stream.id))
        streams = session.exec(query).all()
        if not streams:
            why = "it was imported as means" if run.origin == "means" else "none was recorded"
            raise Refusal(f"{run.name} has no samples: {why}.")
        basis = basis_of(session, session.get_one(Run, run.id), run.revision)
        scaling = basis.scaling(run.rig, streams)
        return [StreamSamples(lab, s, stream_length(session, s), scaling) for s in streams]


def find_channel(lab: Lab, run: RunRecord, name: str) -> tuple[Channel, list[StreamSamples]]:
    """A channel by its name, label or quantity, and the streams that hold it."""
    streams = streams_of(lab, run)
    channels = streams[0].scaling.channels.values()
    for naming in (lambda c: c.name, lambda c: key_of(c.title), lambda c: c.quantity):
        for channel in channels:
            if naming(channel) == key_of(name):
                return channel, [stream for stream in streams if channel in stream.channels]
    hint = suggestion(key_of(name), (channel.name for channel in channels))
    raise Refusal(f'{run.name} has no channel "{name}". {hint}')


def trace(lab: Lab, run: RunRecord, name: str, width: int = 1500) -> tuple[Channel, Array, Array]:
    """Times and values of a channel, cut to the lowest and highest of `width` stretches.

    A NaN stands in each gap, so that no line is drawn across it.
    """
    channel, streams = find_channel(lab, run, name)
    stretch = max(sum(stream.length for stream in streams) // width, 1)
    times: list[Array] = []
    values: list[Array] = []
    for stream in streams:
        for t, y, broken in _stretches(stream, channel.name, stretch):
            if broken and times:
                times.append(t[:1])
                values.append(np.array([np.nan]))
            kept = _extremes(y, stretch)
            times.append(t[kept])
            values.append(y[kept])
    if not times:
        raise Refusal(f"{run.name} has no samples of {channel.title}.")
    return channel, np.concatenate(times), np.concatenate(values)


def _stretches(stream: StreamSamples, name: str, size: int) -> Iterator[tuple[Array, Array, bool]]:
    """Unbroken pieces of at least `size` samples where there are, and whether a gap came first."""
    held: list[tuple[Array, Array]] = []
    count, broken, end = 0, True, -np.inf
    for times, scaled in stream.pieces(name):
        gap = not stream.stream.timed and times[0] - end > 2.5 / stream.rate
        if held and (gap or count >= size):
            yield np.concatenate([t for t, _ in held]), np.concatenate([y for _, y in held]), broken
            held, count, broken = [], 0, gap
        held.append((times, scaled[name].values))
        count, end = count + len(times), times[-1]
    if held:
        yield np.concatenate([t for t, _ in held]), np.concatenate([y for _, y in held]), broken


def _extremes(values: Array, stretch: int) -> list[int]:
    """The places of the lowest and highest value in each stretch, in order."""
    if stretch <= 2:
        return list(range(len(values)))
    places = set()
    edges = np.linspace(0, len(values), max(len(values) // stretch, 1) + 1).astype(int).tolist()
    for start, end in pairwise(edges):
        part = values[start:end]
        if np.isnan(part).all():
            places.add(start)
        else:
            places |= {start + int(np.nanargmin(part)), start + int(np.nanargmax(part))}
    return sorted(places)
