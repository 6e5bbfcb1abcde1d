"""Cutting one run out of the stream: which samples belong to it, and where its gaps are."""

from collections.abc import Mapping
from dataclasses import dataclass

from app.acquisition.rig import Rig
from app.acquisition.source import Block
from app.lab.recorder.feed import Arrival
from app.lab.recorder.scribe import Scribe
from app.lab.recorder.state import LiveRun
from app.lab.store import Lab
from app.physics.quantity import Flag
from models import Run

_LATE = 10.0  # s that a healthy source may lag behind the clock before the run ends without it


@dataclass
class _Place:
    """How far a source has come: `count` samples since `anchor` seconds into the run."""

    anchor: float = 0.0
    count: int = 0
    rate: float = 1.0
    clocked: bool = False
    fault: str | None = None

    @property
    def end(self) -> float:
        return self.anchor + self.count / self.rate


class Taking:
    """A run in hand. Within an unbroken stream, time is counted in samples, not by the clock."""

    def __init__(
        self, lab: Lab, run: Run, rig: Rig, now: float, faults: Mapping[str, Flag]
    ) -> None:
        self._run, self._began = run, now
        self._seconds = run.planned_seconds or 0.0
        self._names = {name: [c.name for c in rig.channels_of(name)] for name in rig.sources}
        self._places = {name: _Place() for name, channels in self._names.items() if channels}
        for name, place in self._places.items():
            place.clocked = rig.sources[name].kind in ("simulator", "nidaqmx")
        self._flagged: set[Flag] = set()
        self.ended = False
        self.scribe = Scribe(lab, run.id)
        self.scribe.start()
        for source, fault in faults.items():
            self.take(Arrival(source, now, fault=fault))

    def take(self, arrival: Arrival) -> None:
        if self.ended:
            return
        place = self._places[arrival.source]
        if arrival.fault and not self._is_full(place):
            place.fault = place.fault or arrival.fault.code
            self.flag(arrival.fault)
        if arrival.block is not None:
            self._take_block(arrival.source, place, arrival.block, arrival.time - self._began)

    def _take_block(self, source: str, place: _Place, block: Block, elapsed: float) -> None:
        length = block.samples.shape[1]
        start = max(elapsed - (length / block.rate if block.clocked else 0.0), 0.0)
        if place.fault:
            start = max(start, place.end)
            self._close_gap(source, place, min(start, self._seconds))
            place.anchor, place.count = start, 0
        place.clocked, place.rate = block.clocked, block.rate
        if block.clocked:
            start = place.end
            length = min(length, max(round((self._seconds - start) * block.rate), not start))
            place.count += max(length, 0)
        else:
            place.anchor, length = start, length if start <= self._seconds else 0
        if length > 0:
            self.scribe.block(
                source, self._names[source], start, block.samples[:, :length], block.rate
            )
            for trouble in block.troubles:
                self.flag(trouble)

    def _close_gap(self, source: str, place: _Place, end: float) -> None:
        if place.fault and end > place.end:
            self.scribe.gap(source, place.end, end, place.fault)
        place.fault = None

    def _is_full(self, place: _Place) -> bool:
        return place.clocked and place.end > max(self._seconds - 0.51 / place.rate, 0.0)

    def flag(self, flag: Flag) -> None:
        if flag not in self._flagged and not self.ended:
            self._flagged.add(flag)
            self.scribe.flag(flag)

    def end_if_due(self, now: float) -> None:
        elapsed = now - self._began
        places = self._places.values()
        all_full = all(self._is_full(place) for place in places)
        awaited = [p for p in places if p.clocked and not p.fault and not self._is_full(p)]
        if all_full or elapsed >= self._seconds + (_LATE if awaited else 0.0):
            for place in awaited:
                place.fault = "timeout"
            self.end(now)

    def end(self, now: float, interruption: str | None = None) -> None:
        """End it here. With no `interruption` that is the operator's choice, and it is complete."""
        if self.ended:
            return
        self.ended = True
        for source, place in self._places.items():
            self._close_gap(source, place, min(now - self._began, self._seconds))
        self.scribe.finish(interruption)

    @property
    def stored(self) -> bool:
        """Whether it has been sealed and reduced."""
        return self.ended and not self.scribe.is_alive()

    def progress(self, now: float) -> LiveRun:
        elapsed = self._seconds if self.ended else min(now - self._began, self._seconds)
        return LiveRun(self._run.id, self._run.name, self._run.operator, elapsed, self._seconds)
