"""Teledyne RDI PD0: the ensembles of an acoustic Doppler current profiler."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app import progress
from app.errors import Refusal
from app.readers import limits

_START = b"\x7f\x7f"
_FIXED, _VARIABLE, _VELOCITY, _SURFACE = 0x0000, 0x0080, 0x0100, 0x4000
_BAD_VELOCITY = -32768
_COORDINATES = ("beam", "instrument", "ship", "earth")
_SEARCHED = 200_000  # bytes in which `is_pd0` looks for an ensemble


@dataclass(frozen=True)
class Profiles:
    """The good ensembles of a file, one a row, in SI. NaN is bad or missing.

    `velocity` is [ensemble, cell, 4], in the `coordinates` of the file; in instrument coordinates
    X comes first, and its sign depends on the mounting. `distance` [ensemble, cell] is to the
    middle of each cell. `time` is seconds since 1970 by the instrument's clock, read as if in UTC.
    """

    origin: str
    beams: int
    coordinates: str
    number: NDArray[np.float64]
    time: NDArray[np.float64]
    temperature: NDArray[np.float64]
    surface_range: NDArray[np.float64]
    cell_length: NDArray[np.float64]
    distance: NDArray[np.float64]
    velocity: NDArray[np.float64]
    skipped_bytes: int
    warnings: tuple[str, ...]

    @property
    def ensembles(self) -> int:
        return len(self.time)

    @property
    def cells(self) -> int:
        """The cells of the first ensemble. The arrays are as wide as the one with the most."""
        return int(np.isfinite(self.distance[0]).sum())


class _Setup(NamedTuple):
    beams: int
    coordinates: str
    cells: int
    cell_length: float
    first_distance: float


def is_pd0(path: Path) -> bool:
    """Whether a whole ensemble lies near the start of the file."""
    return next(_ensembles(_bytes_of(Path(path), _SEARCHED)), None) is not None


def read_pd0(path: Path) -> Profiles:
    """Every ensemble whose checksum holds. Other bytes are skipped and counted."""
    path = Path(path)
    raw = _bytes_of(path)
    found = list(_ensembles(raw))
    if not found:
        raise Refusal(f"{path.name} holds no whole PD0 ensemble. Give the profiler's raw file.")
    setups = [_setup(blocks[_FIXED]) for _, blocks in found]
    if len({(setup.beams, setup.coordinates) for setup in setups}) > 1:
        raise Refusal(
            f"{path.name} changes its beams or coordinates part-way. Split it by deployment."
        )
    cells = max(setup.cells for setup in setups)
    limits.check_shape(path.name, len(found), cells)
    distance = np.full((len(found), cells), np.nan)
    velocity = np.full((len(found), cells, 4), np.nan)
    for row, (setup, (_, blocks)) in enumerate(zip(setups, found, strict=True)):
        steps = np.arange(setup.cells)
        distance[row, : setup.cells] = setup.first_distance + setup.cell_length * steps
        if len(block := blocks.get(_VELOCITY, b"")) >= 2 + 8 * setup.cells:
            velocity[row, : setup.cells] = np.ndarray((setup.cells, 4), "<i2", block, 2)
    velocity[velocity == _BAD_VELOCITY] = np.nan
    leaders = np.array([_leader(blocks.get(_VARIABLE, b"")) for _, blocks in found])
    skipped = len(raw) - sum(size for size, _ in found)
    warnings = []
    if skipped:
        warnings.append(f"Skipped {skipped:,} bytes that are not part of a good ensemble.")
    if len(set(setups)) > 1:
        warnings.append("The number, length or position of the cells changes within the file.")
    return Profiles(
        path.name,
        setups[0].beams,
        setups[0].coordinates,
        number=leaders[:, 0],
        time=leaders[:, 1],
        temperature=leaders[:, 2],
        surface_range=np.array([_surface_range(blocks.get(_SURFACE, b"")) for _, blocks in found]),
        cell_length=np.array([setup.cell_length for setup in setups]),
        distance=distance,
        velocity=velocity / 1000,
        skipped_bytes=skipped,
        warnings=tuple(warnings),
    )


def _bytes_of(path: Path, most: int | None = None) -> bytes:
    try:
        if most is None:
            limits.check_size(path)
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise Refusal(f"{path} cannot be read: {error.strerror}.") from None


def _ensembles(raw: bytes) -> Iterator[tuple[int, dict[int, bytes]]]:
    """The size and the blocks of each good ensemble."""
    at = raw.find(_START)
    while 0 <= at <= len(raw) - 8:
        progress.report(at, len(raw))
        length = int.from_bytes(raw[at + 2 : at + 4], "little")
        blocks = _blocks(raw, at, length)
        if blocks:
            yield length + 2, blocks
        at = raw.find(_START, at + (length + 2 if blocks else 1))


def _blocks(raw: bytes, at: int, length: int) -> dict[int, bytes] | None:
    count = raw[at + 5]
    if not count or length < 6 + 2 * count or at + length + 2 > len(raw):
        return None
    offsets = sorted(struct.unpack_from(f"<{count}H", raw, at + 6))
    if offsets[0] < 6 + 2 * count or offsets[-1] > length - 2:
        return None
    total = int(np.frombuffer(raw, np.uint8, length, at).sum())
    if total % 65536 != int.from_bytes(raw[at + length : at + length + 2], "little"):
        return None
    pieces = [raw[at + a : at + b] for a, b in zip(offsets, [*offsets[1:], length], strict=True)]
    blocks = {int.from_bytes(piece[:2], "little"): piece for piece in pieces if piece}
    return blocks if len(blocks.get(_FIXED, b"")) >= 34 else None


def _setup(block: bytes) -> _Setup:
    length, first = (struct.unpack_from("<H", block, at)[0] / 100 for at in (12, 32))
    return _Setup(block[8], _COORDINATES[(block[25] >> 3) & 3], block[9], length, first)


def _leader(block: bytes) -> tuple[float, float, float]:
    """An ensemble's number, time and temperature."""
    if len(block) < 28:
        return np.nan, np.nan, np.nan
    number, year, month, day, hour, minute, second, hundredths, rollovers = struct.unpack_from(
        "<H8B", block, 2
    )
    try:
        year += 2000 if year < 80 else 1900
        time = datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()
    except ValueError:
        time = np.nan
    temperature = struct.unpack_from("<h", block, 26)[0] / 100
    return number + 65536 * rollovers, time + hundredths / 100, temperature


def _surface_range(block: bytes) -> float:
    if len(block) < 13 or block[12] == 0:
        return np.nan
    return float(struct.unpack_from("<i", block, 2)[0] / 10_000)
