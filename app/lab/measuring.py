"""From a run's raw blocks to the mean of each channel, with its uncertainty and its troubles."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from app import progress
from app.acquisition import signals
from app.acquisition.rig import Channel
from app.acquisition.scaling import Scaled, Scaling, feeds_a_result
from app.lab.blocks import Checksum, StoredBlock, without_slivers
from app.physics.quantity import Flag, Part, Quantity
from app.physics.statistics import Course, RunningStatistics, Statistics, joint_scatter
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
    """`together` has, for each stream, the course and scatter behind each of its random parts."""

    channels: dict[str, ChannelRecord]
    flags: list[Flag]
    seconds: float | None
    together: Sequence[dict[str, tuple[Course, float]]] = ()

    def correlated(self, result: Quantity) -> Quantity:
        """A result whose random parts allow for channels that move together.

        The parts of one stream keep their proportions, and are scaled to their joint scatter.
        """
        factors: dict[str, float] = {}
        for courses in self.together:
            widths = {p.source: p.u95 for p in result.parts if p.u95 and p.source in courses}
            if len(widths) > 1:
                terms = [(u95 / courses[s][1], courses[s][0]) for s, u95 in widths.items()]
                apart = math.hypot(*widths.values())
                factors |= dict.fromkeys(widths, (joint_scatter(terms) or apart) / apart)
        parts = (replace(p, u95=p.u95 and p.u95 * factors.get(p.source, 1.0)) for p in result.parts)
        return replace(result, parts=tuple(parts)) if factors else result


class Tally:
    """What is gathered of one channel while blocks go by."""

    def __init__(self, channel: Channel, length: int, rate: float = 0.0) -> None:
        self.channel, self._rate = channel, rate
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

    def pulse(self, scaling: Scaling) -> float:
        """What one more pulse in the run would add to the mean of a counter; else 0."""
        if self.channel.signal != "counts" or self.reading is None:
            return 0.0
        slope = scaling.conversion(self.channel.name).slope(self.reading)
        return abs(slope) * self._rate / self._reading_count


def measure(
    scaling: Scaling,
    streams: Iterable[tuple[Stream, int, Iterable[StoredBlock]]],
    checksum: Checksum,
) -> Measurement:
    """Calibrate each sample, then average. Each stream comes with its length and its blocks."""
    tallies: dict[str, Tally] = {}
    seconds, groups = None, []
    for stream, length, blocks in streams:
        before = set(tallies)
        checksum.add_stream(stream)
        names, done = [stored["name"] for stored in stream.channels], 0
        polled = True
        for batch in _batches(without_slivers(checksum.passing(blocks))):
            polled = polled and all(block.count == 1 for block in batch)
            scaled = [list(scaling.scale(names, block.samples, block.rate)) for block in batch]
            for pieces in zip(*scaled, strict=True):
                channel = pieces[0].channel
                if channel.name not in tallies:
                    tallies[channel.name] = Tally(channel, length, stream.rate)
                tallies[channel.name].add(pieces)
            done += sum(block.count for block in batch)
            seconds = max(seconds or 0.0, _end_of(batch[-1], polled))
            progress.report(done, length)
        groups.append([tally for name, tally in tallies.items() if name not in before])
    records: dict[str, ChannelRecord] = {}
    flags = []
    # A channel that is read from another takes over that one's uncertainty, so it comes later.
    for name, channel in sorted(scaling.channels.items(), key=lambda item: bool(item[1].reads)):
        tally = tallies.get(name) or Tally(channel, 0)
        records[name] = _record(tally, scaling, records.get(channel.reads or ""))
        flags += _flags(tally, records[name], scaling, seconds or 0.0)
    together = [_courses(group, records, scaling) for group in groups]
    return Measurement({name: records[name] for name in scaling.channels}, flags, seconds, together)


def _courses(
    tallies: Sequence[Tally], records: dict[str, ChannelRecord], scaling: Scaling
) -> dict[str, tuple[Course, float]]:
    courses = {}
    for tally in tallies:
        course = tally.values.course(tally.pulse(scaling))
        if course.whole and (scatter := records[tally.channel.name].statistics.scatter):
            courses[f"{_source(tally.channel, scaling)}: scatter"] = course, scatter
    return courses


def _source(channel: Channel, scaling: Scaling) -> str:
    """A channel's name in a budget. Parts of one name would be taken to move together."""
    namesakes = sum(other.title == channel.title for other in scaling.channels.values())
    return channel.title if namesakes == 1 else f"{channel.title} ({channel.name})"


def _end_of(block: StoredBlock, polled: bool) -> float:
    """A polled reading is an instant; a sample of a stream lasts until the next is due."""
    if block.stamps is not None or polled:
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
    channel, reading = tally.channel, tally.reading
    statistics = tally.values.result(tally.pulse(scaling))
    conversion, label = scaling.conversion(channel.name), _source(channel, scaling)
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
    return ChannelRecord(channel.title, channel.si, channel.quantity, statistics, reading, mean)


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
    covered = scaling.conversion(channel.name).covers(record.reading)
    if not covered and feeds_a_result(channel, scaling.channels.values()):
        message = f"{label}, at {mean:.5g} {channel.unit}, is outside its calibrated range."
        flags.append(Flag("out-of-range", message))
    if alarm := channel.alarm_at(mean):
        flags.append(Flag("alarm", alarm))
    drift = from_si(statistics.drift or 0.0, channel.unit, difference=True)
    if channel.steady and seconds >= _SHORTEST_FOR_DRIFT and abs(drift) > channel.steady:
        message = f"{label} moved by {drift:+.3g} {channel.unit} during the run."
        flags.append(Flag("unsteady", message))
    return flags
