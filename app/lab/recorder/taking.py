"""Cutting one run out of the stream: which samples belong to it, and where its gaps are."""

from collections.abc import Mapping
from dataclasses import dataclass

from app.acquisition.rig import Rig
from app.acquisition.source import Block
from app.lab.recorder.feed import Arrival
from app.lab.recorder.scribe import Scribe
from app.lab.recorder.state import LiveRun
from app.physics.quantity import Flag

LATE = 10.0  # s that a healthy source may lag behind the clock before the run ends without it
_LATE_AT_STOP = 1.0
_JITTER = 0.25  # s by which the time of a stream's first sample may be in doubt


@dataclass
class _Place:
    """How far a source has come: `count` samples since `anchor` seconds into the run."""

    rate: float
    clocked: bool
    anchor: float = 0.0
    count: int = 0
    heard: bool = False
    fault: str | None = None

    @property
    def end(self) -> float:
        return self.anchor + self.count / self.rate


class Taking:
    """A run in hand. Within an unbroken stream, time is counted in samples, not by the clock."""

    def __init__(self, scribe: Scribe, rig: Rig, now: float, faults: Mapping[str, Flag]) -> None:
        self.scribe, self._began = scribe, now
        self._seconds = scribe.record.planned_seconds or 0.0
        self._names = {name: [c.name for c in rig.channels_of(name)] for name in rig.sources}
        self._places = {
            name: _Place(spec.rate, spec.kind in ("simulator", "nidaqmx"))
            for name, spec in rig.sources.items()
            if self._names[name]
        }
        self._flagged: set[Flag] = set()
        self._stopped = self.ended = False
        self._interruption: str | None = None
        for source, fault in faults.items():
            self.take(Arrival(source, now, fault=fault))

    def take(self, arrival: Arrival) -> None:
        place, elapsed = self._places[arrival.source], arrival.time - self._began
        if self.ended or self._is_full(place) or (elapsed > self._seconds and not place.clocked):
            return
        if arrival.fault:
            place.fault = place.fault or arrival.fault.code
            self.flag(arrival.fault)
        if arrival.block is not None and elapsed > 0:
            take = self._take_clocked if arrival.block.clocked else self._take_reading
            take(arrival.source, place, arrival.block, elapsed)

    def _take_clocked(self, source: str, place: _Place, block: Block, elapsed: float) -> None:
        length, first = block.samples.shape[1], 0
        start = elapsed - length / block.rate
        if not place.heard:
            first = min(max(int(-start * block.rate), 0), length - 1)  # older than the run
            if start > _JITTER + 1 / block.rate:
                place.fault = place.fault or "late-start"
        anchor = max(start, place.end) if place.fault else place.end
        if place.fault or place.rate != block.rate:
            self._close_gap(source, place, anchor)
            place.anchor, place.count, place.rate = anchor, 0, block.rate
        wanted = max(round((self._seconds - anchor) * block.rate), int(anchor == 0))
        length = min(length - first, wanted)
        place.count += length
        place.heard = True
        if length:
            self._store(source, anchor, block, slice(first, first + length))

    def _take_reading(self, source: str, place: _Place, block: Block, elapsed: float) -> None:
        self._close_gap(source, place, elapsed)
        place.anchor, place.heard = elapsed, True
        self._store(source, elapsed, block, slice(None))

    def _store(self, source: str, start: float, block: Block, part: slice) -> None:
        self.scribe.block(source, self._names[source], start, block.samples[:, part], block.rate)
        for trouble in block.troubles:
            self.flag(trouble)

    def _close_gap(self, source: str, place: _Place, end: float) -> None:
        end = min(end, self._seconds)
        if place.fault and end > place.end:
            self.scribe.gap(source, place.end, end, place.fault)
        place.fault = None

    def _is_full(self, place: _Place) -> bool:
        return place.clocked and place.end > max(self._seconds - 0.51 / place.rate, 0.0)

    def flag(self, flag: Flag) -> None:
        if flag not in self._flagged and not self.ended:
            self._flagged.add(flag)
            self.scribe.flag(flag)

    def stop(self, now: float, interruption: str | None = None) -> None:
        """End it here, once the blocks on their way have come.

        With no `interruption` that is the operator's choice, and the run is complete.
        """
        self._seconds = min(self._seconds, max(now - self._began, 1e-3))
        self._stopped, self._interruption = True, self._interruption or interruption

    def end_if_due(self, now: float) -> None:
        """Call this only when no arrival is waiting to be taken."""
        over = now - self._began - self._seconds
        lacking = {name: p for name, p in self._places.items() if not self._is_full(p)}
        awaited = {name: p for name, p in lacking.items() if p.clocked and not p.fault}
        grace = max((LATE + 1 / place.rate for place in awaited.values()), default=0.0)
        if self.ended or (
            lacking and over < (min(grace, _LATE_AT_STOP) if self._stopped else grace)
        ):
            return
        for source, place in lacking.items():
            overdue = self._seconds + over - place.end > 3 / place.rate + _LATE_AT_STOP / 2
            if source in awaited and overdue:
                place.fault = "timeout"
                self.flag(Flag("timeout", f'"{source}" fell silent before the end of the run.'))
            if not place.heard and not place.fault:
                self.flag(Flag("missing-samples", f'"{source}" gave no reading during the run.'))
            self._close_gap(source, place, self._seconds)
        self.ended = True
        self.scribe.finish(self._interruption)

    def progress(self, now: float) -> LiveRun:
        run, elapsed = self.scribe.record, min(now - self._began, self._seconds)
        return LiveRun(run.id, run.name, run.operator, elapsed, self._seconds)
