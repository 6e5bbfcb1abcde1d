"""A simulated source: the true turbine, seen through the rig's own sensors and converters."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from app.acquisition import signals
from app.acquisition.faults import Faults
from app.acquisition.rig import Channel, Rig
from app.acquisition.scaling import raw_for
from app.acquisition.source import Block
from app.acquisition.turbine_model import (
    NO_TURBINE,
    NOISE_MEMORY,
    ROPE_FREQUENCY,
    Truth,
    true_state,
)
from app.errors import Refusal
from app.physics.curves import Array
from app.physics.quantity import Flag
from app.physics.units import from_si

BLOCK_SECONDS = 0.2
_NOISE_RATE = 50.0  # correlated noise is drawn this often a second, and interpolated between
_WHITE = 0.3  # noise with no memory, relative to the correlated noise
_COUNTING = Flag("test-pattern", "The channels hold a counting pattern, not measurements.")


@dataclass
class SimulatedRig:
    """The state that a rig's simulated sources share, and that the operator moves. All in SI.

    `held` channels see a standard instead of the rig, as while they are being calibrated.
    """

    rig: Rig
    targets: dict[str, float] = field(default_factory=dict)
    entries: Mapping[str, float | str] = field(default_factory=dict)
    held: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.spec = self.rig.simulator
        self.targets = self.spec.starting_point() | self.targets if self.spec else {}
        self._departure = (-math.inf, dict(self.targets))
        self.faults = Faults(self.rig)

    def move(self, targets: Mapping[str, float], *, settled: bool = False) -> None:
        """Set controls. The rig follows with its time constant, unless it is to be `settled`."""
        now = time.monotonic()
        self._departure = (-math.inf if settled else now, self.controls(now))
        self.targets = self.targets | dict(targets)

    def controls(self, now: float) -> dict[str, float]:
        if self.spec is None:
            return {}
        since, origin = self._departure
        left = math.exp(-max(now - since, 0.0) / max(self.spec.settling, 1e-6))
        return {name: goal + (origin[name] - goal) * left for name, goal in self.targets.items()}

    def truth(self, now: float = math.inf) -> Truth:
        """The true state at a moment of the monotonic clock; by default, once it has settled."""
        if self.spec is None:
            return NO_TURBINE
        constants = {name: q.value for name, q in self.rig.fixed_inputs.items() if q.value}
        typed = {name: value for name, value in self.entries.items() if not isinstance(value, str)}
        # A mistyped diameter does not change the runner; a weight on the arm does change the load.
        constants = typed | constants
        if "diameter" not in constants:
            raise Refusal("The simulator needs constants.diameter in the rig file.")
        conventions = self.rig.conventions(self.entries.get("mode"))
        return true_state(
            self.spec,
            self.controls(now),
            constants,
            friction_channel=conventions.measures_friction,
            sigma_velocity_head=conventions.sigma_velocity_head,
            pump=conventions.pump,
        )


class Sensors:
    """Makes the raw samples of one source, as fast as they are asked for."""

    def __init__(self, state: SimulatedRig, source: str, seed: int | None = None) -> None:
        self.state = state
        self.channels = state.rig.channels_of(source)
        self.rate = state.rig.sources[source].rate
        self._random = np.random.default_rng(seed)
        self._noise = self._random.standard_normal(len(self.channels))
        self._pulses = np.zeros(len(self.channels))  # the fraction of a pulse that is left over
        self._rope_phase = 0.0
        kinds = {channel.signal for channel in self.channels}
        narrow = kinds == {"code"} and all((c.bits or 0) <= 15 for c in self.channels)
        self.dtype = np.int16 if narrow else np.float64 if "value" in kinds else np.float32

    def block(self, count: int, now: float = math.inf) -> Block:
        truth = self.state.truth(now)
        noise, rope = self._correlated_noise(count), self._rope(truth, count)
        samples = np.empty((len(self.channels), count), self.dtype)
        for row, channel in enumerate(self.channels):
            level = self.state.held.get(channel.name, truth.readings.get(channel.quantity or ""))
            value = np.full(count, channel.rest if level is None else from_si(level, channel.unit))
            if channel.name not in self.state.held:
                sign = {"outlet_pressure": 1, "differential_pressure": -1}.get(
                    channel.quantity or ""
                )
                if sign:
                    value += sign * from_si(rope, channel.unit)
            if channel.quantity != "speed" or level:  # a shaft at rest does not tremble
                value += channel.noise * noise[row]
            samples[row] = self._digitise(row, raw_for(channel, value))
        return Block(samples, self.rate)

    def _correlated_noise(self, count: int) -> Array:
        """Unit noise, most of it a first-order process with the rig's `noise_memory`."""
        knots = min(count, math.ceil(count / self.rate * _NOISE_RATE))
        memory = self.state.spec.noise_memory if self.state.spec else NOISE_MEMORY
        keep = math.exp(-count / self.rate / knots / max(memory, 1e-6))
        path = [self._noise]
        for shock in self._random.standard_normal((knots, len(self.channels))):
            path.append(keep * path[-1] + math.sqrt(1 - keep**2) * shock)
        self._noise = path[-1]
        places = np.arange(1, count + 1) * (knots / count)
        slow = np.array([np.interp(places, np.arange(knots + 1), row) for row in np.array(path).T])
        return (slow + _WHITE * self._random.standard_normal(slow.shape)) / math.hypot(1, _WHITE)

    def _rope(self, truth: Truth, count: int) -> Array:
        turn = 2 * math.pi * ROPE_FREQUENCY * truth.readings.get("speed", 0.0) / 60 / self.rate
        phases = self._rope_phase + turn * np.arange(1, count + 1)
        self._rope_phase = float(phases[-1]) % (2 * math.pi)
        return truth.rope_amplitude * np.sin(phases)

    def _digitise(self, row: int, raw: Array) -> Array:
        channel = self.channels[row]
        if channel.signal == "counts":
            total = self._pulses[row] + np.cumsum(np.maximum(raw, 0.0)) / self.rate
            self._pulses[row] = total[-1] % 1
            return np.diff(np.floor(total), prepend=0.0)
        step, limits = signals.raw_step(channel), signals.raw_limits(channel)
        if step:
            raw = np.round(raw / step) * step
        return np.clip(raw, *limits) if limits else raw


def counting_pattern(channel: Channel, first: int, count: int) -> Array:
    """Raw samples that rise by one code each, through the middle half of the input's range."""
    step, limits = signals.raw_step(channel), signals.raw_limits(channel)
    numbers = np.arange(first, first + count)
    if not (step and limits):
        return (numbers % 32767).astype(float)
    codes = round((limits[1] - limits[0]) / step)
    return limits[0] + step * (codes // 4 + numbers % (codes // 2))


class Simulator:
    """The Source: sensors paced by the clock. `due` is when its latest block ended."""

    def __init__(self, state: SimulatedRig, source: str) -> None:
        self._sensors, self._faults, self._name = Sensors(state, source), state.faults, source
        self._count = max(1, round(self._sensors.rate * BLOCK_SECONDS))
        self._made = 0
        self.due = 0.0

    def open(self) -> None:
        self._faults.break_stream(self._name)
        self.due = time.monotonic()

    def read(self) -> Block:
        due = self.due + self._count / self._sensors.rate
        while (wait := due - time.monotonic()) > 0 or self._is_stuck():
            time.sleep(min(wait, BLOCK_SECONDS) if wait > 0 else 0.05)
            self._faults.break_stream(self._name)
        self.due = due
        block = self._counted() if self._faults.active("counting") else self._sensed()
        self._made += self._count
        return block

    def _is_stuck(self) -> bool:
        """Integer codes have no NaN, so there a stale channel holds up its whole source."""
        return self._sensors.dtype == np.int16 and any(
            self._faults.active("stale", channel.name) for channel in self._sensors.channels
        )

    def _sensed(self) -> Block:
        block = self._sensors.block(self._count, self.due)
        for row, channel in zip(block.samples, self._sensors.channels, strict=True):
            if self._faults.active("broken-loop", channel.name):
                row[:] = 0.0
            elif self._faults.active("clipped", channel.name):
                row[:] = max(signals.raw_limits(channel) or ())
            elif self._faults.active("stale", channel.name) and row.dtype.kind == "f":
                row[:] = np.nan
        return block

    def _counted(self) -> Block:
        rows = [
            counting_pattern(channel, self._made + row, self._count)
            for row, channel in enumerate(self._sensors.channels)
        ]
        return Block(np.array(rows, self._sensors.dtype), self._sensors.rate, troubles=(_COUNTING,))

    def close(self) -> None:
        """There is nothing to let go of."""
