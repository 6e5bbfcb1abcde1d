"""Averaging the stream for a while without making a run: a calibration point, a zero check."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from app.acquisition import signals
from app.acquisition.scaling import Scaled
from app.errors import Refusal
from app.lab.recorder.feed import Arrival
from app.physics.statistics import RunningStatistics, Statistics


@dataclass(frozen=True)
class Average:
    """A channel's raw readings and its values in SI over some seconds, and how many clipped."""

    readings: Statistics
    values: Statistics
    clipped: int
    seconds: float

    @classmethod
    def from_json(cls, sent: dict[str, Any]) -> "Average":
        readings, values = Statistics(**sent["readings"]), Statistics(**sent["values"])
        return cls(readings, values, sent["clipped"], sent["seconds"])


class Averaging:
    def __init__(self, names: Sequence[str], seconds: float, now: float) -> None:
        self._names, self._seconds, self._began = set(names), seconds, now
        self._tallies: dict[str, tuple[RunningStatistics, RunningStatistics]] = {}
        self._left: dict[str, int] = {}
        self._spans: dict[str, float] = {}
        self._clipped: Counter[str] = Counter()
        self._fault: str | None = None

    def take(self, arrival: Arrival, scaled: Sequence[Scaled], lost: Sequence[str]) -> None:
        """`lost` names the channels of a source that has just failed."""
        if arrival.fault and self._names.intersection(lost):
            self._fault = arrival.fault.message
        if arrival.time <= self._began:
            return
        for piece in scaled:
            name = piece.channel.name
            if name not in self._names or arrival.block is None:
                continue
            if name not in self._tallies:
                length = self._left[name] = max(round(self._seconds * arrival.block.rate), 1)
                self._spans[name] = length / arrival.block.rate
                self._tallies[name] = RunningStatistics(length), RunningStatistics(length)
            count = min(self._left[name], len(piece.values))
            self._tallies[name][0].add(piece.readings[:count])
            self._tallies[name][1].add(piece.values[:count])
            self._clipped[name] += signals.count_clipped(piece.channel, piece.raw[:count])
            self._left[name] -= count

    def result(self, now: float) -> dict[str, Any] | None:
        """The averages once they are complete."""
        if self._fault:
            raise Refusal(f"{self._fault} Nothing was averaged.")
        if any(self._left.get(name, 1) for name in self._names):
            if now - self._began > 2 * self._seconds + 15:
                raise Refusal("The samples did not come. See `tailrace check`.")
            return None
        return {
            name: asdict(Average(raw.result(), si.result(), self._clipped[name], self._spans[name]))
            for name, (raw, si) in self._tallies.items()
        }
