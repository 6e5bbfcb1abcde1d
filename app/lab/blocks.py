"""Raw blocks in and out of the store. This path is hot, so it speaks plain SQL."""

import hashlib
import json
import sqlite3
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlmodel import Session

from app.errors import Refusal
from app.lab import schema
from app.lab.store import Lab, store_trouble
from app.physics.curves import Array
from models import Run, Stream

_INSERT = "INSERT INTO block (stream_id, start, count, crc, samples) VALUES (?, ?, ?, ?, ?)"
_SELECT = "SELECT stream_id, start, count, crc, samples FROM block WHERE id = ?"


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
    def end(self) -> float:
        """Where the next block would start; in a timed stream, the time of the last sample."""
        if self.stamps is not None:
            return float(self.stamps[-1])
        return self.start + self.count / self.rate

    @property
    def times(self) -> Array:
        """Seconds from the start of the run."""
        return (
            self.start + np.arange(self.count) / self.rate if self.stamps is None else self.stamps
        )


def _heading(start: float, count: int) -> bytes:
    return struct.pack("<dq", start, count)


def block_row(stream_id: int, start: float, samples: NDArray[Any]) -> tuple[Any, ...]:
    payload = np.ascontiguousarray(samples, samples.dtype.newbyteorder("<")).data
    start, count = float(start), samples.shape[1]
    return stream_id, start, count, zlib.crc32(payload, zlib.crc32(_heading(start, count))), payload


def stored_dtype(samples: NDArray[Any]) -> str:
    return samples.dtype.newbyteorder("<").str


def add_block(session: Session, stream_id: int, start: float, samples: NDArray[Any]) -> None:
    """Add a block within a larger transaction, such as an import."""
    session.connection().exec_driver_sql(_INSERT, block_row(stream_id, start, samples))


class BlockWriter:
    """Commits each block to the disk before it returns."""

    def __init__(self, lab: Lab, busy_seconds: float = schema.BUSY_SECONDS) -> None:
        self._connection: sqlite3.Connection = schema.connect(lab.store, busy_seconds)

    def append(self, stream_id: int, start: float, samples: NDArray[Any]) -> None:
        self._connection.execute(_INSERT, block_row(stream_id, start, samples))

    def close(self) -> None:
        self._connection.close()


def stream_length(session: Session, stream: Stream) -> int:
    """The samples that each of its channels has."""
    query = "SELECT coalesce(sum(count), 0) FROM block WHERE stream_id = ?"
    return int(session.connection().exec_driver_sql(query, (stream.id,)).scalar_one())


def stream_end(session: Session, stream: Stream) -> float:
    """Seconds into the run at which its last block ends."""
    query = "SELECT start + count / ? FROM block WHERE stream_id = ? ORDER BY id DESC LIMIT 1"
    return session.connection().exec_driver_sql(query, (stream.rate, stream.id)).scalar() or 0.0


def read_blocks(lab: Lab, stream: Stream) -> Iterator[StoredBlock]:
    """The blocks in order, one in memory at a time, each checked against its CRC."""
    end = 0.0
    for block in scan_blocks(lab, stream):
        if block is None:
            raise DamagedBlock(
                f'The block of "{stream.source}" at {end:.6g} s is damaged. `tailrace verify` '
                "lists all damage; restore the lab from a backup."
            )
        end = block.end
        yield block


def without_slivers(blocks: Iterable[StoredBlock]) -> Iterator[StoredBlock]:
    """Join the scrap of a block that the start or end of a run has left to its neighbour.

    Pulses become a frequency a block at a time, and a few samples would show 0 or a spike.
    """
    held, usual = None, 0
    for block in blocks:
        usual = max(usual, block.count)
        if held is None:
            held = block
        elif _belong_together(held, block, usual):
            held = replace(held, samples=np.hstack([held.samples, block.samples]), payload=b"")
        else:
            yield held
            held = block
    if held is not None:
        yield held


def _belong_together(first: StoredBlock, second: StoredBlock, usual: int) -> bool:
    unbroken = first.stamps is None and abs(second.start - first.end) < 0.5 / first.rate
    sliver = min(first.count, second.count) < usual / 2
    return unbroken and sliver and first.count + second.count < 2 * usual


def scan_blocks(lab: Lab, stream: Stream) -> Iterator[StoredBlock | None]:
    """As `read_blocks`, but a damaged block is None and the rest follow.

    Each is a query of its own, so that a long read never holds back the write-ahead log.
    """
    listing = "SELECT id FROM block WHERE stream_id = ? AND id > ? ORDER BY id LIMIT 1000"
    last = 0
    with lab.refusing(), closing(schema.connect(lab.store)) as connection:
        connection.text_factory = bytes  # a flipped bit can turn a blob into text
        while page := _rows(lab, connection, listing, stream.id, last):
            for (number,) in page:
                rows = _rows(lab, connection, _SELECT, number)
                yield _unpack(stream, *rows[0]) if rows else None
            if not isinstance(page[-1][0], int) or page[-1][0] <= last:
                break
            last = page[-1][0]
        if page is None:
            yield None


def _rows(lab: Lab, connection: sqlite3.Connection, query: str, *values: Any) -> list[Any] | None:
    """None if the pages that hold them are damaged."""
    try:
        return connection.execute(query, values).fetchall()
    except sqlite3.DatabaseError as error:
        if (
            isinstance(error, sqlite3.DataError)
            or store_trouble(lab.store, error).code == "damaged"
        ):
            return None
        raise


def _unpack(
    stream: Stream, owner: int, start: float, count: int, crc: int, payload: bytes
) -> StoredBlock | None:
    try:
        whole = zlib.crc32(payload, zlib.crc32(_heading(start, count))) == crc
        rows = np.frombuffer(payload, stream.dtype).reshape(-1, count)
    except (TypeError, ValueError, struct.error):
        return None
    if not whole or owner != stream.id or len(rows) != len(stream.channels) + stream.timed:
        return None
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

    def passing(self, blocks: Iterable[StoredBlock]) -> Iterator[StoredBlock]:
        """The blocks, each added as it goes by."""
        for block in blocks:
            self.add_block(block)
            yield block

    def _describe(self, facts: list[Any]) -> None:
        self._digest.update(json.dumps(facts, sort_keys=True).encode())

    def __str__(self) -> str:
        return self._digest.hexdigest()
