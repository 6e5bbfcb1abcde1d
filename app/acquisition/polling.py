"""What slow instruments share: their pace, their failures, and keeping replies in step."""

import math
import time
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from app.acquisition.serial_port import Port
from app.acquisition.source import Block, SourceFault
from app.acquisition.wiring import SourceSpec, Wiring
from app.physics.quantity import Flag

SILENT_POLLS = 3  # in a row, before the port is opened anew
SILENT_REQUESTS = 2  # in one poll, before the rest are left for the next

# What became of channels, by name. A flag's message is the same each time, so that a run
# carries it once.
Answers = Mapping[str, float | Flag]
Request = Callable[[], Answers]


def silence(port: Port, channel: Wiring) -> Flag:
    return Flag(
        "timeout",
        f"{port.label} did not answer in time for {channel.name}: check its power, cable and"
        " settings.",
    )


class Garbled(Flag):
    """A reply that may belong to another request, unlike a refusal that is well formed."""


def _is_silence(answer: float | Flag) -> bool:
    return isinstance(answer, Flag) and answer.code == "timeout"


def _out_of_step(answers: Answers) -> bool:
    return any(_is_silence(answer) or isinstance(answer, Garbled) for answer in answers.values())


class Polls:
    """Paces an instrument, and makes a block of each poll's answers."""

    def __init__(self, port: Port, spec: SourceSpec, channels: Sequence[Wiring]) -> None:
        self._port, self._spec, self._channels = port, spec, channels
        self._silent_polls = 0
        self.due = 0.0  # on the monotonic clock

    def restart(self) -> None:
        self.due = time.monotonic()

    def wait(self) -> None:
        time.sleep(max(self.due - time.monotonic(), 0.0))

    def block(self, answers: Answers) -> Block:
        """A channel that is not among the answers was silent."""
        # Polls that were missed are not made up for in a burst.
        self.due = max(self.due + 1 / self._spec.rate, time.monotonic())
        readings = [self._reading(channel, answers) for channel in self._channels]
        self._silent_polls = self._silent_polls + 1 if all(map(_is_silence, readings)) else 0
        if self._silent_polls >= SILENT_POLLS:
            message = f"{self._port.label} does not answer: check its power, cable and settings."
            raise SourceFault("timeout", message)
        samples = np.array([[math.nan if isinstance(r, Flag) else r] for r in readings], np.float64)
        troubles = tuple(Flag(r.code, r.message) for r in readings if isinstance(r, Flag))
        return Block(samples, self._spec.rate, clocked=False, troubles=troubles)

    def _reading(self, channel: Wiring, answers: Answers) -> float | Flag:
        answer = answers.get(channel.name, silence(self._port, channel))
        if isinstance(answer, Flag) or _is_reading(answer, channel.invalid):
            return answer
        return Flag(
            "bad-reply",
            f"{self._port.label} says that it has no reading of {channel.name}: check its sensor.",
        )


def _is_reading(number: float, invalid: Sequence[float]) -> bool:
    """SCPI instruments send 9.9e37 for an overload. A float32 only comes near its decimal mark."""
    return abs(number) < 9e37 and not any(
        number == mark or (abs(mark) < 9e37 and number == float(np.float32(mark)))
        for mark in invalid
    )


class Dialogue:
    """Makes requests so that a late reply is not taken for the answer to a later one.

    Neither a line of text nor a Modbus RTU reply says what it answers. So after a failure the
    line is drained, and is trusted again only when a request has been answered, that answer
    thrown away, and the line has then stayed quiet for a whole timeout.
    """

    def __init__(self, port: Port, spec: SourceSpec, requests: Sequence[Request]) -> None:
        self._port, self._timeout, self._requests = port, spec.timeout, list(requests)
        self._in_step = False

    def restart(self) -> None:
        self._in_step = False

    def poll(self) -> Answers:
        answers: dict[str, float | Flag] = {}
        silences = 0
        for request in list(self._requests):
            answered = self._ask(request)
            answers.update(answered)
            if all(map(_is_silence, answered.values())):
                # It goes last from now on, so that it cannot keep the others from being asked.
                self._requests.remove(request)
                self._requests.append(request)
                if (silences := silences + 1) == SILENT_REQUESTS:
                    break
        return answers

    def _ask(self, request: Request) -> Answers:
        if not self._in_step:
            trial = request()
            if not self._port.drain(self._timeout):
                message = (
                    f"{self._port.label} keeps sending unasked: check the baud, and whether it"
                    " is set to answer requests."
                )
                return dict.fromkeys(trial, Flag("bad-reply", message))
            if all(map(_is_silence, trial.values())):
                return trial
        answers = request()
        self._in_step = not _out_of_step(answers)
        if not self._in_step:
            self._port.drain(self._timeout)
        return answers
