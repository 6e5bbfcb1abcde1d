"""A thread for each source, so that reading never waits on the disk or on a screen."""

import logging
import threading
import time
from dataclasses import dataclass
from queue import SimpleQueue

from app.acquisition.source import Block, Source, SourceFault
from app.physics.quantity import Flag

RETRY_SECONDS = 0.5


@dataclass(frozen=True)
class Arrival:
    """A block, or the fault that broke the stream, at a time of the monotonic clock."""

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

    def run(self) -> None:
        while not self._unwanted.is_set():
            try:
                self._source.open()
                while not self._unwanted.is_set():
                    self._pass_on(block=self._source.read())
            except SourceFault as fault:
                if fault.salvage is not None:
                    self._pass_on(block=fault.salvage)
                self._pass_on(fault=fault.flag)
            except Exception as error:  # a driver's surprise is a fault, not the end of the feed
                logging.exception("source %s failed", self.name)
                self._pass_on(fault=Flag("source-failed", f'Source "{self.name}" failed: {error}'))
            finally:
                self._source.close()
            self._unwanted.wait(RETRY_SECONDS)

    def _pass_on(self, block: Block | None = None, fault: Flag | None = None) -> None:
        self._arrivals.put(Arrival(self.name, time.monotonic(), block, fault))

    def dismiss(self) -> None:
        self._unwanted.set()
