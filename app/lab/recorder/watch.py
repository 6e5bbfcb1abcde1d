"""The last moments of the stream: live values, strip charts, steadiness and alarms."""

import math
from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from app.acquisition import signals
from app.acquisition.rig import Channel, Rig
from app.acquisition.scaling import Scaled, Scaling
from app.lab.recorder.feed import Arrival
from app.lab.recorder.state import LiveChannel
from app.physics.performance import OPENING, performance
from app.physics.quantity import Flag
from app.physics.statistics import steady_length
from app.physics.units import from_si, to_si

WINDOW = 1.0  # s over which a live value is averaged; the history has a point this often
HISTORY = 3600
LINGER = 3.0  # s for which a fault that has passed is still shown, so that no console misses it
CHART_POINTS = 160
CHARTED_RESULTS = ("net_head", "power_out", "efficiency", "n_ed", "q_ed", "sigma")


@dataclass(frozen=True)
class _Glimpse:
    """One block of one channel."""

    time: float
    count: int
    value: float
    reading: float
    raw: float
    clipped: bool
    broken: bool


class Watch:
    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        self.faults: dict[str, Flag] = {}
        self._troubles: dict[str, Sequence[Flag]] = {}
        self._heard: set[str] = set()
        self._passed: dict[str, tuple[float, Flag]] = {}
        self._jumped = -math.inf
        self._sources = {c.name: name for name in rig.sources for c in rig.channels_of(name)}
        self._recent: dict[str, deque[_Glimpse]] = defaultdict(deque)
        self._history: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=HISTORY))
        self._result_history: dict[str, deque[float]] = defaultdict(
            lambda: deque(maxlen=CHART_POINTS)
        )
        self._steady_for: dict[str, float] = {}

    @property
    def ready(self) -> bool:
        """Whether each source has given a block or a fault."""
        return self._heard >= set(self._sources.values())

    def take(self, arrival: Arrival, scaled: Sequence[Scaled]) -> None:
        if arrival.block and arrival.time <= self._jumped:
            return
        self._heard.add(arrival.source)
        if arrival.fault:
            self.faults[arrival.source] = arrival.fault
        if arrival.block is None:
            return
        if fault := self.faults.pop(arrival.source, None):
            self._passed[arrival.source] = arrival.time, fault
        self._troubles[arrival.source] = arrival.block.troubles
        for piece in scaled:
            glimpse = _glimpse(arrival.time, piece)
            if math.isnan(glimpse.value) and not glimpse.broken:
                continue  # the last good reading stands until it is stale
            recent = self._recent[piece.channel.name]
            recent.append(glimpse)
            while recent[0].time < arrival.time - 0.95 * WINDOW:
                recent.popleft()

    def forget(self, now: float) -> None:
        """Start afresh, because the rig has jumped to another state."""
        self._recent.clear()
        self._heard.clear()
        self._steady_for.clear()
        self._jumped = now

    def channels(self, now: float, scaling: Scaling) -> dict[str, LiveChannel]:
        return {name: self._live(c, now, scaling) for name, c in self.rig.channels.items()}

    def _live(self, channel: Channel, now: float, scaling: Scaling) -> LiveChannel:
        recent = self._recent[channel.name]
        source = self._sources[channel.reads or channel.name]
        steady_for = self._steady_for.get(channel.name, 0.0) if channel.steady else None
        patience = max(3.0, 3 / self.rig.sources[source].rate)
        if not recent or source in self.faults or now - recent[-1].time > patience:
            return LiveChannel(None, None, None, None, "stale", True, steady_for)
        if any(glimpse.broken for glimpse in recent):
            code, level = signals.code_and_level(channel, recent[-1].raw)
            return LiveChannel(None, recent[-1].raw, code, level, "broken-loop", True, steady_for)
        total = sum(glimpse.count for glimpse in recent)
        value = sum(glimpse.value * glimpse.count for glimpse in recent) / total
        reading = sum(glimpse.reading * glimpse.count for glimpse in recent) / total
        state = "alarm" if channel.alarm_at(from_si(value, channel.unit)) else "ok"
        state = "clipped" if any(glimpse.clipped for glimpse in recent) else state
        code, level = signals.code_and_level(channel, reading)
        calibrated = scaling.conversion(channel.name).covers(reading)
        return LiveChannel(value, reading, code, level, state, calibrated, steady_for)

    def results(
        self, channels: Mapping[str, LiveChannel], entries: Mapping[str, float | str]
    ) -> dict[str, float]:
        inputs = {name: q.value for name, q in self.rig.inputs(entries).items()}
        for name, live in channels.items():
            if (quantity := self.rig.channels[name].quantity) and live.value is not None:
                inputs[quantity] = live.value
        known = {name: value for name, value in inputs.items() if value is not None}
        results = performance(known, self.rig.conventions(entries.get("mode")))
        return results | ({OPENING: known[OPENING]} if OPENING in known else {})

    def alarms(self, channels: Mapping[str, LiveChannel], now: float) -> list[Flag]:
        alarms = list(self.faults.values())
        alarms += [
            Flag(fault.code, f'"{source}" is back after a fault ({fault.code}).')
            for source, (time, fault) in self._passed.items()
            if now - time < LINGER and source not in self.faults
        ]
        alarms += [
            f for source, fs in self._troubles.items() if source not in self.faults for f in fs
        ]
        for name, live in channels.items():
            channel = self.rig.channels[name]
            source = self._sources[channel.reads or name]
            if live.state == "clipped":
                alarms.append(
                    Flag("clipped", f"{channel.title} is clipped at the end of its range.")
                )
            elif live.state == "broken-loop":
                alarms.append(Flag("broken-loop", f"{channel.title}: the current loop is open."))
            elif live.state == "stale" and source in self._heard and source not in self.faults:
                alarms.append(Flag("stale", f"{channel.title} has no fresh reading."))
            if live.value is not None and (
                text := channel.alarm_at(from_si(live.value, channel.unit))
            ):
                alarms.append(Flag("alarm", text))
        return alarms

    def steady(self, channels: Mapping[str, LiveChannel]) -> bool | None:
        """None if the rig file gives no channel a band."""
        times = [live.steady_for for live in channels.values() if live.steady_for is not None]
        return min(times) >= self.rig.reduction.steady_seconds if times else None

    def advance(self, channels: Mapping[str, LiveChannel], results: Mapping[str, float]) -> None:
        """Add a point to the history. Called once a `WINDOW`."""
        for name, live in channels.items():
            history, channel = self._history[name], self.rig.channels[name]
            history.append(math.nan if live.value is None else live.value)
            if channel.steady:
                band = to_si(channel.steady, channel.unit, difference=True)
                self._steady_for[name] = WINDOW * steady_length(np.array(history), band)
        for key in CHARTED_RESULTS:
            self._result_history[key].append(results.get(key, math.nan))

    def charts(self) -> dict[str, dict[str, list[float]]]:
        """The latest points of each channel and of the chief results."""
        return {
            "channels": {name: list(h)[-CHART_POINTS:] for name, h in self._history.items()},
            "results": {key: list(history) for key, history in self._result_history.items()},
        }


def _glimpse(time: float, piece: Scaled) -> _Glimpse:
    return _Glimpse(
        time,
        len(piece.values),
        float(piece.values.mean()),
        float(piece.readings.mean()),
        float(piece.raw[-1]),
        signals.count_clipped(piece.channel, piece.raw) > 0,
        signals.count_broken(piece.channel, piece.raw) > 0,
    )
