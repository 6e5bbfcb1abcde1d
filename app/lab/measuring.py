"""From a run's raw blocks to the mean of each channel, with its uncertainty and its troubles."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from app import progress
from app.acquisition import signals
from app.acquisition.rig import Channel
from app.acquisition.scaling import Scaled, Scaling
from app.lab.blocks import Checksum, StoredBlock
from app.physics.quantity import Flag, Part, Quantity
from app.physics.statistics import RunningStatistics, Statistics
from app.physics.units import from_si
from models import Stream

_SHORTEST_FOR_DRIFT = 3.0  # s; thirds of a shorter run differ by noise alone
_BATCH = 20_000  # samples of a channel; small blocks are joined up to this, for speed


@dataclass(frozen=True)
class ChannelRecord:
    """One channel over a run, in SI. `reading` is its mean raw reading."""

    label: str
    unit: str
    quantity: str | None
    statistics: Statistics
    reading: float | None
    mean: Quantity


@dataclass(frozen=True)
class Measurement:
    channels: dict[str, ChannelRecord]
    flags: list[Flag]
    seconds: float | None


class Tally:
    """What is gathered of one channel while blocks go by."""

    def __init__(self, channel: Channel, length: int) -> None:
        self.channel = channel
        self.values = RunningStatistics(length)
        self.troubles: Counter[str] = Counter()
        self._reading_sum, self._reading_count = 0.0, 0

    def add(self, scaled: Sequence[Scaled]) -> None:
        raw = np.concatenate([piece.raw for piece in scaled])
        readings = np.concatenate([piece.readings for piece in scaled])
        self.values.add(np.concatenate([piece.values for piece in scaled]))
        good = np.isfinite(readings)
        self._reading_sum += float(readings.sum(where=good))
        self._reading_count += int(np.count_nonzero(good))
        self.troubles["clipped"] += signals.count_clipped(self.channel, raw)
        self.troubles["broken-loop"] += signals.count_broken(self.channel, raw)
        self.troubles["all"] += len(raw)

    @property
    def reading(self) -> float | None:
        return self._reading_sum / self._reading_count if self._reading_count else None


def measure(
    scaling: Scaling,
    streams: Iterable[tuple[Stream, int, Iterable[StoredBlock]]],
    checksum: Checksum,
) -> Measurement:
    """Calibrate each sample, then average. Each stream comes with its length and its blocks."""
    tallies: dict[str, Tally] = {}
    seconds = None
    for stream, length, blocks in streams:
        checksum.add_stream(stream)
        names, done = [stored["name"] for stored in stream.channels], 0
        for batch in _batches(blocks):
            scaled = [list(scaling.scale(names, block.samples, block.rate)) for block in batch]
            for pieces in zip(*scaled, strict=True):
                channel = pieces[0].channel
                if channel.name not in tallies:
                    tallies[channel.name] = Tally(channel, length)
                tallies[channel.name].add(pieces)
            for block in batch:
                checksum.add_block(block)
                done += block.count
            seconds = max(seconds or 0.0, _end_of(batch[-1]))
            progress.report(done, length)
    records: dict[str, ChannelRecord] = {}
    flags = []
    # A channel that is read from another takes over that one's uncertainty, so it comes later.
    for name, channel in sorted(scaling.channels.items(), key=lambda item: bool(item[1].reads)):
        tally = tallies.get(name) or Tally(channel, 0)
        records[name] = _record(tally, scaling, records.get(channel.reads or ""))
        flags += _flags(tally, records[name], scaling, seconds or 0.0)
    return Measurement({name: records[name] for name in scaling.channels}, flags, seconds)


def _end_of(block: StoredBlock) -> float:
    if block.stamps is not None or block.count == 1:
        return float(block.times[-1])
    return round(block.start + block.count / block.rate, 9)


def _batches(blocks: Iterable[StoredBlock]) -> Iterator[list[StoredBlock]]:
    batch, size = [], 0
    for block in blocks:
        batch.append(block)
        size += block.count
        if size >= _BATCH or len(batch) >= 200:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _record(tally: Tally, scaling: Scaling, parent: ChannelRecord | None) -> ChannelRecord:
    channel, statistics, reading = tally.channel, tally.values.result(), tally.reading
    conversion, label = scaling.conversion(channel.name), channel.title
    parts: list[Part] = []
    if reading is not None:
        parts += conversion.parts(label, reading)
        slope = conversion.slope(reading)
        step = abs(slope) * (signals.raw_step(channel) or 0.0)
        if (statistics.std or 0.0) < step / 2:  # too quiet for averaging to see between codes
            parts.append(Part(f"{label}: resolution", 0.95 * step / 2))
        if parent:
            inherited = (p for p in parent.mean.parts if p.kind == "systematic")
            parts += [Part(p.source, p.u95 and p.u95 * slope) for p in inherited]
        parts.append(Part(f"{label}: scatter", statistics.scatter, "random"))
    mean = Quantity(statistics.mean, channel.si, tuple(parts))
    return ChannelRecord(label, channel.si, channel.quantity, statistics, reading, mean)


def _flags(tally: Tally, record: ChannelRecord, scaling: Scaling, seconds: float) -> list[Flag]:
    channel, statistics, troubles = tally.channel, record.statistics, tally.troubles
    label, total = channel.title, troubles["all"]
    flags = []
    if count := troubles["clipped"]:
        flags.append(Flag("clipped", f"{label} was clipped in {count} of {total} samples."))
    if count := troubles["broken-loop"]:
        message = f"{label}: the current loop was open in {count} of {total} samples, left out."
        flags.append(Flag("broken-loop", message))
    if missing := total - statistics.count - troubles["broken-loop"]:
        flags.append(Flag("missing-samples", f"{label} lacks {missing} of {total} samples."))
    if statistics.mean is None or record.reading is None:
        return flags
    mean = from_si(statistics.mean, channel.unit)
    if channel.quantity and not scaling.conversion(channel.name).covers(record.reading):
        message = f"{label}, at {mean:.5g} {channel.unit}, is outside its calibrated range."
        flags.append(Flag("out-of-range", message))
    if alarm := channel.alarm_at(mean):
        flags.append(Flag("alarm", alarm))
    drift = from_si(statistics.drift or 0.0, channel.unit, difference=True)
    if channel.steady and seconds >= _SHORTEST_FOR_DRIFT and abs(drift) > channel.steady:
        message = f"{label} moved by {drift:+.3g} {channel.unit} during the run."
        flags.append(Flag("unsteady", message))
    return flags
