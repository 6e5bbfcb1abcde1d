"""An NI-DAQmx device or chassis: voltages, current loops and counters on one hardware clock."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import numpy as np
from nidaqmx import Task, constants, errors
from nidaqmx.stream_readers import AnalogMultiChannelReader, CounterReader
from numpy.typing import NDArray

from app.acquisition.ni_driver import Driver
from app.acquisition.signals import electrical_step
from app.acquisition.source import Block, SourceFault
from app.acquisition.wiring import SourceSpec, Wiring, counter_output
from app.physics.quantity import Flag

BLOCK_SECONDS = 0.1
BUFFER_BLOCKS = 100
_TRANSFER_SECONDS = 1.0  # that a device may hold samples before it hands them over
_CONTINUOUS = constants.AcquisitionType.CONTINUOUS
_EDGES = {"rising": constants.Edge.RISING, "falling": constants.Edge.FALLING}
_TERMINALS = {
    None: constants.TerminalConfiguration.DEFAULT,
    "differential": constants.TerminalConfiguration.DIFF,
    "rse": constants.TerminalConfiguration.RSE,
    "nrse": constants.TerminalConfiguration.NRSE,
    "pseudo-differential": constants.TerminalConfiguration.PSEUDO_DIFF,
}


class _Analog:
    """Fetches the analog task's samples into its `rows` of a block.

    A channel of codes gets its volts in the steps of its `bits`, unrounded, so that a scale made
    for an older converter still holds and a finer one loses nothing.
    """

    def __init__(self, task: Task, rows: list[int], channels: Sequence[Wiring]) -> None:
        self._rows = rows
        steps = [electrical_step(c) if c.signal == "code" else 1.0 for c in channels]
        self._steps = np.array(steps, float)[rows, np.newaxis]
        self._reader = AnalogMultiChannelReader(task.in_stream)
        self._reader.verify_array_shape = False  # the check costs a call to the driver

    def fetch(self, samples: NDArray[np.float32], timeout: float) -> None:
        # NaN stays wherever nothing is delivered: a gRPC server reports how many samples a
        # failed read took, but does not send them.
        buffer = np.full((len(self._rows), samples.shape[1]), np.nan)
        count = 0
        try:
            count = self._reader.read_many_sample(buffer, samples.shape[1], timeout)
        except errors.DaqReadError as error:
            count = error.samps_per_chan_read
            raise
        finally:
            # After a short read the channels lie packed at the start of the buffer, not in rows.
            packed = buffer.ravel()[: len(self._rows) * count]
            samples[self._rows, :count] = packed.reshape(len(self._rows), count) / self._steps


class _Counter:
    """Fetches one counter's running totals, as the pulses since the sample before."""

    def __init__(self, task: Task, row: int, local: bool) -> None:
        self._row, self._local = row, local
        self._reader = CounterReader(task.in_stream)
        self._reader.verify_array_shape = False
        self._total = 0

    def fetch(self, samples: NDArray[np.float32], timeout: float) -> None:
        totals = np.zeros(samples.shape[1] + 1, np.uint32)
        totals[0], count = self._total, 0
        try:
            count = self._reader.read_many_sample_uint32(totals[1:], samples.shape[1], timeout)
        except errors.DaqReadError as error:
            count = error.samps_per_chan_read if self._local else 0
            raise
        finally:
            samples[self._row, :count] = np.diff(totals[: count + 1])  # uint32 rides over a wrap
            self._total = int(totals[count])


class NiDaq:
    """One task for all analog channels, whose clock also latches a task for each counter."""

    def __init__(self, name: str, spec: SourceSpec, channels: Sequence[Wiring]) -> None:
        self._label, self._spec, self._channels = f'NI source "{name}"', spec, channels
        self._driver = Driver(self._label, spec.server)
        self._tasks: list[Task] = []  # in starting order: the one that makes the clock is last
        self._fetchers: list[_Analog | _Counter] = []
        self._rate = spec.rate
        self._troubles: tuple[Flag, ...] = ()

    @property
    def _block_length(self) -> int:
        return max(1, round(self._rate * BLOCK_SECONDS))

    def open(self) -> None:
        self.close()
        try:
            self._start()
        except BaseException:
            self.close()
            raise
        self._driver.has_run = True

    def _start(self) -> None:
        counters = [row for row, c in enumerate(self._channels) if c.signal == "counts"]
        # Made first, so that they are armed before the clock's first tick.
        tasks = {row: self._new_task(self._channels[row].input) for row in counters}
        clock = self._add_pacer() if self._spec.clock else self._add_analog(bool(counters))
        for row, task in tasks.items():
            self._set_up_counter(task, row, clock)
        with self._asking("to start"):
            self._troubles = self._simulated_devices()
            for task in self._tasks:
                task.start()
        if counters:
            # The first total holds the pulses since the counter was armed, however long ago.
            try:
                self._fetch(1)
            except SourceFault as fault:
                fault.salvage = None
                raise

    def _simulated_devices(self) -> tuple[Flag, ...]:
        """NI's software can stand in for a module, and its sine wave must not pass for a test."""
        system, flags = self._driver.system(), []
        for name in sorted({_device_of(channel) for channel in self._channels}):
            with suppress(errors.DaqError):
                if system.devices[name].is_simulated:
                    message = f"{name} is SIMULATED by NI's software: name a real device."
                    flags.append(Flag("simulated-device", message))
        return tuple(flags)

    def _new_task(self, first_input: str | None) -> Task:
        with self._asking("a new task"):
            task = self._driver.task(first_input or "", pause=0.9 + 1 / self._spec.rate)
        self._tasks.append(task)
        return task

    def _add_analog(self, shares_clock: bool) -> str:
        """Set up the analog task, and give its clock's terminal if counters need that."""
        rows = [row for row, c in enumerate(self._channels) if c.signal != "counts"]
        # Module by module, whatever the order in the rig file.
        rows.sort(key=lambda row: _device_of(self._channels[row]).lower())
        task = self._new_task(self._channels[rows[0]].input)
        for channel in (self._channels[row] for row in rows):
            with self._asking(f"channel {channel.name} on {channel.input}"):
                _add_analog_channel(task, channel)
        with self._asking(f"its channels at {self._spec.rate:g} samples a second"):
            task.timing.cfg_samp_clk_timing(self._spec.rate, sample_mode=_CONTINUOUS)
            self._rate = task.timing.samp_clk_rate
            task.in_stream.input_buf_size = self._block_length * BUFFER_BLOCKS
            task.control(constants.TaskMode.TASK_RESERVE)  # settles which timing engine is used
            self._fetchers.append(_Analog(task, rows, self._channels))
            return task.timing.samp_clk_term if shares_clock else ""

    def _add_pacer(self) -> str:
        """Counters have no clock of their own, so a spare one makes it. Give its terminal."""
        counter = self._spec.clock or ""
        # Nobody reads a pacer, so on a server it goes by a counter that shows if it is abandoned.
        task = self._new_task(f"{self._channels[0].input}/clock")
        with self._asking(f"the clock on {counter}"):
            pacer = task.co_channels.add_co_pulse_chan_freq(counter, freq=self._spec.rate)
            pacer.co_pulse_term = ""  # keep the pulses off the connector, where a meter may be
            task.timing.cfg_implicit_timing(_CONTINUOUS)
            self._rate = pacer.co_pulse_freq
        return counter_output(counter)

    def _set_up_counter(self, task: Task, row: int, clock: str) -> None:
        channel = self._channels[row]
        with self._asking(f"channel {channel.name} on {channel.input}"):
            counter = task.ci_channels.add_ci_count_edges_chan(
                channel.input, edge=_EDGES[channel.edge]
            )
            if channel.pulses_on:
                counter.ci_count_edges_term = channel.pulses_on
            if channel.min_pulse:
                counter.ci_count_edges_dig_fltr_min_pulse_width = channel.min_pulse
                counter.ci_count_edges_dig_fltr_enable = True
            task.timing.cfg_samp_clk_timing(self._rate, clock, sample_mode=_CONTINUOUS)
            task.in_stream.input_buf_size = self._block_length * BUFFER_BLOCKS
            # A digital module cannot be reserved any more once another of its tasks runs.
            task.control(constants.TaskMode.TASK_RESERVE)
            self._fetchers.append(_Counter(task, row, local=self._spec.server is None))

    @contextmanager
    def _asking(self, subject: str) -> Iterator[None]:
        try:
            yield
        except errors.Error as error:
            raise self._driver.fault(error, subject) from None

    def read(self) -> Block:
        return Block(self._fetch(self._block_length), self._rate, troubles=self._troubles)

    def _fetch(self, length: int) -> NDArray[np.float32]:
        samples = np.full((len(self._channels), length), np.nan, np.float32)
        timeout = length / self._rate + _TRANSFER_SECONDS + self._spec.timeout
        failure: errors.Error | None = None
        for fetcher in self._fetchers:
            try:
                fetcher.fetch(samples, 0.0 if failure else timeout)
            except errors.Error as error:
                failure = failure or error
                if isinstance(error, errors.RpcError):
                    break
        if failure is None:
            return samples
        fault = self._driver.fault(failure, "to be read")
        if (held := np.flatnonzero(~np.isnan(samples).all(axis=0))).size:
            fault.salvage = Block(samples[:, : held[-1] + 1].copy(), self._rate)
        raise fault

    def close(self) -> None:
        tasks, self._tasks, self._fetchers = self._tasks, [], []
        with suppress(errors.RpcError):  # a server that is gone need not be waited for again
            for task in reversed(tasks):
                with suppress(errors.DaqError):
                    task.close()
        self._driver.close()


def _device_of(channel: Wiring) -> str:
    return (channel.input or "").partition("/")[0]


def _add_analog_channel(task: Task, channel: Wiring) -> None:
    low, high = channel.range or (0.0, 0.0)
    settings = {"terminal_config": _TERMINALS[channel.terminals], "min_val": low, "max_val": high}
    if channel.signal != "amperes":
        task.ai_channels.add_ai_voltage_chan(channel.input, **settings)
        return
    settings["min_val"] = min(low, 0.0)  # an open loop has to read as one
    if channel.shunt:
        settings["shunt_resistor_loc"] = constants.CurrentShuntResistorLocation.EXTERNAL
        settings["ext_shunt_resistor_val"] = channel.shunt
    task.ai_channels.add_ai_current_chan(channel.input, **settings)
