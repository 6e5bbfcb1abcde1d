"""Raw blocks in and out of the store. This path is hot, so it speaks plain SQL."""

import hashlib
import json
import sqlite3
import struct
import zlib
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlmodel import Session

from app.errors import Refusal
from app.lab import schema
from app.lab.store import Lab
from app.physics.curves import Array
from models import Run, Stream

_INSERT = "INSERT INTO block (stream_id, start, count, crc, samples) VALUES (?, ?, ?, ?, ?)"
_PAGE = 16  # blocks a query, so that a long read never holds back the write-ahead log


class DamagedBlock(Refusal):
    """A block's bytes are not those that were written."""


@dataclass(frozen=True)
class StoredBlock:
    """`samples` has a row a channel. `payload` is the block as it is stored."""

    start: float
    rate: float
    samples: NDArray[Any]
    stamps: Array | None
    payload: bytes

    @property
    def count(self) -> int:
        return int(self.samples.shape[1])

    @property
    def times(self) -> Array:
        """Seconds from the start of the run."""
        return (
            self.start + np.arange(self.count) / self.rate if self.stamps is None else self.stamps
        )


def _heading(start: float, count: int) -> bytes:
    return struct.pack("<dq", start, count)


def _row(stream_id: int, start: float, samples: NDArray[Any]) -> tuple[Any, ...]:
    payload = np.ascontiguousarray(samples, samples.dtype.newbyteorder("<")).data
    start, count = float(start), samples.shape[1]
    return stream_id, start, count, zlib.crc32(payload, zlib.crc32(_heading(start, count))), payload


def stored_dtype(samples: NDArray[Any]) -> str:
    return samples.dtype.newbyteorder("<").str


def add_block(session: Session, stream_id: int, start: float, samples: NDArray[Any]) -> None:
    """Add a block within a larger transaction, such as an import."""
    session.connection().exec_driver_sql(_INSERT, _row(stream_id, start, samples))


class BlockWriter:
    """Commits each block to the disk before it returns."""

    def __init__(self, lab: Lab, busy_seconds: float = schema.BUSY_SECONDS) -> None:
        self._connection: sqlite3.Connection = schema.connect(lab.store, busy_seconds)

    def append(self, stream_id: int, start: float, samples: NDArray[Any]) -> None:
        self._connection.execute(_INSERT, _row(stream_id, start, samples))

    def close(self) -> None:
        self._connection.close()


def stream_length(session: Session, stream: Stream) -> int:
    """The samples that each of its channels has."""
    query = "SELECT coalesce(sum(count), 0) FROM block WHERE stream_id = ?"
    return int(session.connection().exec_driver_sql(query, (stream.id,)).scalar_one())


def read_blocks(lab: Lab, stream: Stream) -> Iterator[StoredBlock]:
    """The blocks in order, a few in memory at a time, each checked against its CRC."""
    query = (
        "SELECT id, start, count, crc, samples FROM block"
        f" WHERE stream_id = ? AND id > ? ORDER BY id LIMIT {_PAGE}"
    )
    last = 0
    with lab.refusing(), closing(schema.connect(lab.store)) as connection:
        while page := connection.execute(query, (stream.id, last)).fetchall():
            for _, start, count, crc, payload in page:
                yield _unpack(stream, start, count, crc, payload)
            last = page[-1][0]


def _unpack(stream: Stream, start: float, count: int, crc: int, payload: bytes) -> StoredBlock:
    try:
        whole = zlib.crc32(payload, zlib.crc32(_heading(start, count))) == crc
        rows = np.frombuffer(payload, stream.dtype).reshape(-1, count)
    except (TypeError, ValueError, struct.error):
        whole = False
    if not whole or len(rows) != len(stream.channels) + stream.timed:
        raise DamagedBlock(
            f'The block of "{stream.source}" at {start} s is damaged. `tailrace verify` lists all '
            "damage; restore the lab from a backup."
        )
    if stream.timed:
        return StoredBlock(start, stream.rate, rows[:-1], rows[-1], payload)
    return StoredBlock(start, stream.rate, rows, None, payload)


class Checksum:
    """SHA-256 of a run's raw record: entries and imported means, then each stream's blocks."""

    def __init__(self, run: Run) -> None:
        self._digest = hashlib.sha256()
        self._describe([run.entries, run.means])

    def add_stream(self, stream: Stream) -> None:
        self._describe([stream.source, stream.channels, stream.dtype, stream.rate, stream.timed])

    def add_block(self, block: StoredBlock) -> None:
        self._digest.update(_heading(block.start, block.count))
        self._digest.update(block.payload)

    def _describe(self, facts: list[Any]) -> None:
        self._digest.update(json.dumps(facts, sort_keys=True).encode())

    def __str__(self) -> str:
        return self._digest.hexdigest()
