"""A thread for each source, so that reading never waits on the disk or on a screen."""

import logging
import math
import threading
import time
from dataclasses import dataclass
from queue import SimpleQueue

from app.acquisition.simulator import Simulator
from app.acquisition.source import Block, Source, SourceFault
from app.physics.quantity import Flag

RETRY_SECONDS = 0.5
_DRIFT = 2e-4  # by how much a sample clock may run slower than the computer's


@dataclass(frozen=True)
class Arrival:
    """A block, or the fault that broke the stream.

    `time`, on the monotonic clock, is when the block's last sample was taken or the fault seen.
    """

    source: str
    time: float
    block: Block | None = None
    fault: Flag | None = None


class Feed(threading.Thread):
    """Reads a source for as long as it is wanted, and opens it anew after each fault."""

    def __init__(self, name: str, source: Source, arrivals: SimpleQueue[Arrival]) -> None:
        super().__init__(name=name, daemon=True)
        self._source, self._arrivals = source, arrivals
        self._unwanted = threading.Event()
        self._end = math.inf

    def run(self) -> None:
        while not self._unwanted.is_set():
            self._end = math.inf
            try:
                self._source.open()
                while not self._unwanted.is_set():
                    self._pass_on(self._source.read())
            except SourceFault as fault:
                if fault.salvage is not None:
                    self._pass_on(fault.salvage)
                self._report(fault.flag)
            except Exception as error:  # a driver's surprise is a fault, not the end of the feed
                logging.exception("source %s failed", self.name)
                self._report(Flag("source-failed", f'Source "{self.name}" failed: {error}'))
            finally:
                self._source.close()
            self._unwanted.wait(RETRY_SECONDS)

    def _pass_on(self, block: Block) -> None:
        if not block.samples.size:
            return
        if isinstance(self._source, Simulator):
            self._end = self._source.due
        elif block.clocked:
            # A block that has waited in the driver's buffer is older than its arrival says.
            span = block.samples.shape[1] / block.rate
            self._end = min(time.monotonic(), self._end + span * (1 + _DRIFT))
        else:
            self._end = time.monotonic()
        self._arrivals.put(Arrival(self.name, self._end, block))

    def _report(self, fault: Flag) -> None:
        self._arrivals.put(Arrival(self.name, time.monotonic(), fault=fault))

    def dismiss(self) -> None:
        self._unwanted.set()
