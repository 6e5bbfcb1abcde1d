"""An instrument that speaks in lines of text, when it is asked or by itself."""

import re
import time
from collections.abc import Sequence
from functools import partial

from app.acquisition.polling import Answers, Dialogue, Garbled, Polls, silence
from app.acquisition.serial_port import Port
from app.acquisition.source import Block
from app.acquisition.wiring import SourceSpec, Wiring, number_pattern, query_of

ENCODING = "latin-1"  # a character for each byte, so nothing fails to decode
LONGEST_LINE = 4096
_LISTEN_SECONDS = 0.03


class Lines:
    """Cuts bytes into whole lines. After a start `midway`, the first is only a tail."""

    def __init__(self, end: str | None, *, midway: bool) -> None:
        self._end = re.compile(re.escape(end) if end else r"[\r\n]")
        self._rest, self._headless = "", midway

    def add(self, received: bytes) -> list[str]:
        *lines, self._rest = self._end.split(self._rest + received.decode(ENCODING))
        if lines and self._headless:
            lines, self._headless = lines[1:], False
        if len(self._rest) > LONGEST_LINE:
            self._rest, self._headless = "", True
        return [line.strip() for line in lines if line.strip()]


def number_in(line: str, pattern: re.Pattern[str], decimal: str) -> float | None:
    """The number that a pattern marks, unless the pattern has caught only a piece of it.

    >>> number_in("P= 1013.2 hPa", number_pattern("P= *{number}", "."), ".")
    1013.2
    >>> number_in("10?3.2 hPa", number_pattern("{number} hPa", "."), ".") is None
    True
    """
    found = pattern.search(line)
    if found is None or found[1] is None:
        return None
    before, after = line[: found.start(1)], line[found.end(1) :]
    # Where the pattern does not say what borders the number, noise may have split it.
    if found.start(1) == found.start() and re.search(r"(?:[-\d.]|\d\S|[^\t -~])$", before):
        return None
    if found.end(1) == found.end() and re.match(r"\d|\S\d|[eE][-+]\d|[\0-\x08\x7f-\xaf]", after):
        return None
    try:
        return float(found[1].replace(" ", "").replace(decimal, "."))
    except ValueError:
        return None


class SerialText:
    """Channels with the same query share one reply, which may run over several lines."""

    def __init__(self, name: str, spec: SourceSpec, channels: Sequence[Wiring]) -> None:
        self._spec, self._channels = spec, channels
        self._port = Port(name, spec, _LISTEN_SECONDS)
        self._polls = Polls(self._port, spec, channels)
        self._patterns = {c.name: number_pattern(c.pattern, spec.decimal) for c in channels}
        queries = dict.fromkeys(query_of(spec, channel) for channel in channels)
        requests = [partial(self._ask, query) for query in queries if query is not None]
        self._dialogue = Dialogue(self._port, spec, requests) if requests else None
        self._stream: Lines | None = None

    def open(self) -> None:
        self._port.open()
        with self._port.guarded():
            for command in self._spec.setup:
                self._send(command)
                self._port.drain(min(self._spec.timeout, 0.3))
        self._stream = None
        self._polls.restart()
        if self._dialogue:
            self._dialogue.restart()

    def read(self) -> Block:
        with self._port.guarded():
            if self._dialogue is None:
                return self._polls.block(self._overhear())
            self._polls.wait()
            return self._polls.block(self._dialogue.poll())

    def close(self) -> None:
        self._port.close()

    def _send(self, command: str) -> None:
        self._port.line.write((command + self._spec.query_end).encode(ENCODING))

    def _ask(self, query: str) -> Answers:
        self._port.drain(0.0)  # a prompt, or the end of the last reply
        self._send(query)
        asked = [c for c in self._channels if query_of(self._spec, c) == query]
        now, lines = time.monotonic(), Lines(self._spec.reply_end, midway=False)
        return self._listen(asked, lines, now, now + self._spec.timeout, echo=query.strip())

    def _overhear(self) -> Answers:
        """Listen all the time: the system's buffer, once full, would keep the oldest lines."""
        due = self._polls.due
        deadline = max(due, time.monotonic()) + self._spec.timeout
        if self._stream is None:
            self._stream = Lines(self._spec.reply_end, midway=True)
            deadline += 2 / self._spec.rate  # the first whole line is the second to end
        return self._listen(self._channels, self._stream, due, deadline)

    def _listen(
        self, channels: Sequence[Wiring], lines: Lines, due: float, deadline: float, echo: str = ""
    ) -> Answers:
        """Each channel's newest number, once it is `due` and all have one, or at the deadline."""
        numbers: dict[str, float] = {}
        heard = False
        while True:
            received = self._port.receive()
            heard = heard or bool(received.strip())
            for line in lines.add(received):
                if line.lstrip("> ") != echo:
                    numbers |= self._numbers_in(line, channels)
            now = time.monotonic()
            if now >= deadline or (now >= due and len(numbers) == len(channels)):
                break
        missing = self._garbled if heard else partial(silence, self._port)
        return {c.name: numbers[c.name] if c.name in numbers else missing(c) for c in channels}

    def _numbers_in(self, line: str, channels: Sequence[Wiring]) -> dict[str, float]:
        return {
            c.name: number
            for c in channels
            if (number := number_in(line, self._patterns[c.name], self._spec.decimal)) is not None
        }

    def _garbled(self, channel: Wiring) -> Garbled:
        return Garbled(
            "bad-reply",
            f"{self._port.label} sent no whole line that fits {channel.name}: check the baud,"
            " the parity and the channel's pattern.",
        )
