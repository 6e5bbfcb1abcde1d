"""The thread that writes a run to the store, so that a slow disk holds up nothing else."""

import logging
import math
import os
import sqlite3
import threading
import time
from collections.abc import Callable, Sequence
from functools import cache, partial
from queue import SimpleQueue
from typing import Any

from numpy.typing import NDArray

from app.lab.blocks import BlockWriter
from app.lab.recording import add_gap, add_stream, flag_run, seal_run
from app.lab.salvage import reduce_what_is_there
from app.lab.store import Lab, StoreTrouble, store_trouble
from app.physics.quantity import Flag
from models import Run

RETRY_SECONDS = 0.25
MEMORY_MB = 256.0
_OVERHEAD = 1000  # bytes that a waiting block takes beside its samples
_CAUSES = {
    "disk-full": ("The disk is full", "Make room on it"),
    "store-busy": ("Another program keeps the store locked", "Close that program"),
    "store-failing": ("The disk refuses to be written", "Check it, and its room"),
}
_FLAGS = {
    "disk-full": "The disk was full during the run. Any samples lost are listed as a gap.",
    "store-failing": "The disk refused writes in the run. Any samples lost are listed as a gap.",
}


def memory_limit() -> float:
    """The bytes that may wait for the disk. TAILRACE_RECORDER_MEMORY gives them in MB."""
    try:
        return 1e6 * float(os.environ.get("TAILRACE_RECORDER_MEMORY", MEMORY_MB))
    except ValueError:
        return 1e6 * MEMORY_MB


class Scribe(threading.Thread):
    """Does each write in order, and then seals and reduces the run.

    While the store cannot be written, samples wait in memory. Those that find no room there
    become a gap. `disk_is_full` lets the simulator pretend.
    """

    def __init__(self, lab: Lab, run: Run, disk_is_full: Callable[[], bool] = bool) -> None:
        super().__init__(name=f"scribe of {run.name}", daemon=True)
        self.record = run
        self._lab, self._disk_is_full = lab, disk_is_full
        self._writes: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._streams: dict[tuple[str, float], int] = {}
        self._writer = cache(partial(BlockWriter, lab, 1.0))
        self._limit, self._given, self._written = memory_limit(), 0, 0  # each has one writer
        self._dropped: dict[str, tuple[float, float, str]] = {}
        self._refused: dict[str, tuple[float, float, str]] = {}
        self._hindrance: str | None = None
        self._hindered_since, self._deadline = math.inf, math.inf
        self._hindrances: set[str] = set()
        self._flagged = {"store-busy"}  # waiting for a lock says nothing against a run

    @property
    def alarm(self) -> Flag | None:
        """Why samples are not reaching the disk, if they are not."""
        name, code = self.record.name, self._hindrance
        if self._refused:
            return Flag("store-failing", f"The store refuses samples of {name}. See recorder.log.")
        if code is None or (code == "store-busy" and time.monotonic() < self._hindered_since + 1):
            return None
        cause, remedy = _CAUSES[code]
        fate = "is LOSING samples" if self._dropped else "waits in memory"
        return Flag(code, f"{cause}: {name} {fate}. {remedy}, and leave the recorder running.")

    def block(
        self, source: str, names: Sequence[str], start: float, samples: NDArray[Any], rate: float
    ) -> None:
        size, end = samples.nbytes + _OVERHEAD, start + samples.shape[1] / rate
        # Half the room must be free again before a gap ends, or it would be one of many.
        room = self._limit / 2 if source in self._dropped else self._limit
        if self._given > self._written and self._given - self._written + size > room:
            _extend(self._dropped, source, start, end, self._hindrance or "slow-disk")
            return
        self._end_dropping(source, start)
        self._given += size

        def append() -> None:
            if (source, rate) not in self._streams:
                with self._lab.writing() as session:
                    stream = add_stream(session, self.record.id, source, names, samples, rate)
                self._streams[source, rate] = stream
            self._writer().append(self._streams[source, rate], start, samples)

        def write() -> None:
            if self._persist(append):
                self._end_refusal(source)
            else:
                _extend(self._refused, source, start, end, "store-failing")
            self._written += size

        self._writes.put(write)

    def flag(self, flag: Flag) -> None:
        self._writes.put(partial(self._note, flag_run, flag))

    def gap(self, source: str, start: float, end: float, cause: str) -> None:
        self._end_dropping(source, start)
        self._writes.put(partial(self._note, add_gap, source, start, end, cause))

    def finish(self, interruption: str | None) -> None:
        for source in list(self._dropped):
            self._end_dropping(source, self.record.planned_seconds or math.inf)
        self._writes.put(partial(self._seal, interruption))
        self._writes.put(None)

    def give_up_in(self, seconds: float) -> None:
        """If the store still cannot be written by then, leave the run to be recovered."""
        self._deadline = time.monotonic() + seconds

    def _end_dropping(self, source: str, latest: float) -> None:
        if source in self._dropped:
            start, end, cause = self._dropped.pop(source)
            self.gap(source, start, min(end, latest), cause)

    def run(self) -> None:
        try:
            while write := self._writes.get():
                write()
                self._flag_hindrances()
        except TimeoutError:
            logging.error("%s is left open: the store cannot be written", self.record.name)
        finally:
            if self._writer.cache_info().currsize:
                self._writer().close()

    def _note(self, add: Callable[..., None], *facts: Any) -> None:
        def write() -> None:
            with self._lab.writing() as session:
                add(session, self.record.id, *facts)

        self._persist(write)

    def _flag_hindrances(self) -> None:
        for code in self._hindrances - self._flagged:
            self._flagged.add(code)
            self._note(flag_run, Flag(code, _FLAGS[code]))

    def _end_refusal(self, source: str) -> None:
        if source in self._refused:
            self._note(add_gap, source, *self._refused.pop(source))

    def _seal(self, interruption: str | None) -> None:
        for source in list(self._refused):
            self._end_refusal(source)
        reduced = cache(partial(reduce_what_is_there, self._lab, self.record.id))
        self._persist(lambda: seal_run(self._lab, self.record.id, reduced(), interruption))

    def _persist(self, write: Callable[[], None]) -> bool:
        """Try until it works. False if it fails in a way that waiting will not mend."""
        while True:
            try:
                self._attempt(write)
            except Exception as error:
                if not (isinstance(error, StoreTrouble) and error.code in _CAUSES):
                    if not self._refused:
                        logging.exception("a write of %s failed", self.record.name)
                    self._hindrance = None
                    return False
                self._wait_out(error)
            else:
                self._hindrance = None
                return True

    def _attempt(self, write: Callable[[], None]) -> None:
        if self._disk_is_full():
            raise StoreTrouble("disk-full", "The simulator pretends that the disk is full.")
        try:
            write()
        except sqlite3.OperationalError as error:
            raise store_trouble(self._lab.store, error) from error

    def _wait_out(self, trouble: StoreTrouble) -> None:
        if self._hindrance is None:
            logging.warning("%s waits: %s", self.record.name, trouble)
            self._hindered_since = time.monotonic()
        self._hindrance = trouble.code
        self._hindrances.add(trouble.code)
        if time.monotonic() > self._deadline:
            raise TimeoutError
        time.sleep(RETRY_SECONDS)


def _extend(
    losses: dict[str, tuple[float, float, str]], source: str, start: float, end: float, cause: str
) -> None:
    first, _, first_cause = losses.get(source, (start, end, cause))
    losses[source] = first, end, first_cause
