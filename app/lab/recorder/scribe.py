"""The thread that writes a run to the store, so that a slow disk holds up nothing else."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable, Sequence
from queue import SimpleQueue
from typing import Any

from numpy.typing import NDArray

from app.errors import Refusal
from app.lab.blocks import BlockWriter
from app.lab.recording import add_stream, finish_run, flag_run
from app.lab.store import Lab
from app.physics.quantity import Flag
from models import Gap

RETRY_SECONDS = 0.5


class Scribe(threading.Thread):
    """Does each write in order. One that fails is tried again, and what follows it waits."""

    def __init__(self, lab: Lab, run_id: int) -> None:
        super().__init__(name="scribe", daemon=True)
        self.trouble: Flag | None = None
        self._lab, self._run_id = lab, run_id
        self._writes: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._streams: dict[tuple[str, float], int] = {}
        self._blocks = BlockWriter(lab)

    def block(
        self, source: str, names: Sequence[str], start: float, samples: NDArray[Any], rate: float
    ) -> None:
        def write() -> None:
            if (source, rate) not in self._streams:
                with self._lab.writing() as session:
                    stream = add_stream(session, self._run_id, source, names, samples, rate)
                self._streams[source, rate] = stream
            self._blocks.append(self._streams[source, rate], start, samples)

        self._writes.put(write)

    def flag(self, flag: Flag) -> None:
        def write() -> None:
            with self._lab.writing() as session:
                flag_run(session, self._run_id, flag)

        self._writes.put(write)

    def gap(self, source: str, start: float, end: float, cause: str) -> None:
        def write() -> None:
            message = f'"{source}" gave nothing from {start:.1f} to {end:.1f} s ({cause}).'
            with self._lab.writing() as session:
                session.add(
                    Gap(run_id=self._run_id, source=source, start=start, end=end, cause=cause)
                )
                flag_run(session, self._run_id, Flag("gap", message))

        self._writes.put(write)

    def finish(self, interruption: str | None) -> None:
        self._writes.put(lambda: finish_run(self._lab, self._run_id, interruption))
        self._writes.put(None)

    def run(self) -> None:
        try:
            while write := self._writes.get():
                self._persist(write)
        finally:
            self._blocks.close()

    def _persist(self, write: Callable[[], None]) -> None:
        while True:
            try:
                write()
            except (sqlite3.OperationalError, Refusal) as error:
                if self.trouble is None:
                    logging.exception("a write failed")
                self.trouble = Flag("store", f"Samples are waiting in memory: {error}")
                time.sleep(RETRY_SECONDS)
            else:
                self.trouble = None
                return
