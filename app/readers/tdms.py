"""NI TDMS: a part a group, read in pieces."""

import io
import logging
import struct
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app import progress
from app.errors import Refusal
from app.physics.columns import Column, Readings
from app.readers import limits
from app.readers.headings import Heading, bare_unit, match_headings, same_unit, split_heading
from app.readers.options import ReadOptions, choose
from app.readers.series import Channel, Contents, Part

_Pair = tuple[Any, Channel]  # npTDMS's channel, and ours

_LEAD_IN = 28  # bytes
_BIG_ENDIAN = 1 << 6


def recognises(head: bytes) -> bool:
    """Whether the file starts as TDMS, or as its index."""
    return head.startswith((b"TDSm", b"TDSh"))


def names(path: Path) -> list[str]:
    """The groups that hold samples."""
    with _opened(path) as (groups, _):
        return [group.name for group in groups]


@contextmanager
def open_file(path: Path, options: ReadOptions) -> Iterator[Contents]:
    """The chosen group, or all that hold samples."""
    with _opened(path) as (groups, (properties, cut)):
        if not groups:
            state = "is cut short before its first sample" if cut is not None else "has no samples"
            raise Refusal(f"{path.name} {state}. Check that the logger wrote to this file.")
        every = [group.name for group in groups]
        if options.group:
            groups = [groups[choose(options.group, every, "group", path.name)]]
        cut_groups = set() if cut is None else cut & set(every) or {every[-1]}
        parts = [
            _part(group, path.name, properties, group.name in cut_groups, options.matches)
            for group in groups
        ]
        yield Contents(parts, names=every)


class _Window(io.FileIO):
    """A file that seems to end at `end`, so that what a crash left after it is not parsed."""

    end = 0

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        if whence == io.SEEK_END:
            return super().seek(self.end + offset)
        return super().seek(offset, whence)

    def readinto(self, buffer: Any, /) -> int:
        return super().readinto(memoryview(buffer)[: max(self.end - self.tell(), 0)]) or 0


@contextmanager
def _damage(origin: str) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except Refusal:
        raise
    except Exception as error:  # npTDMS has no error family of its own
        raise Refusal(
            f"{origin} is a damaged TDMS file ({str(error)[:80] or type(error).__name__}). "
            "Copy it again from the logger."
        ) from None


@contextmanager
def _opened(path: Path) -> Iterator[tuple[list[Any], tuple[dict[str, str], set[str] | None]]]:
    """The filled groups, the file's properties and, if it is cut, the groups that this touches."""
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    # npTDMS logs through a handler of its own, which would write over the console.
    log_manager.set_level(logging.CRITICAL + 1)
    window = _Window(path)
    # Given an open file, npTDMS ignores the .tdms_index beside it, which a crash leaves stale.
    with io.BufferedReader(window) as file:
        window.end, whole = _extent(path)
        with _damage(path.name):
            tdms = TdmsFile.open(file) if window.end else None
            groups = [g for g in tdms.groups() if any(map(len, g.channels()))] if tdms else []
            cut: set[str] | None = None if whole else set()
            if tdms and (status := tdms.file_status).channel_statuses:
                last = status.channel_statuses
                cut = {g.name for g in groups if any(c.path in last for c in g.channels())}
        yield groups, (_texts(tdms.properties) if tdms else {}, cut)


def _extent(path: Path) -> tuple[int, bool]:
    """Where the readable segments end, and whether that is the end of a file that is whole.

    npTDMS says nothing of a file that is cut within a segment's lead-in or metadata.
    """
    size = path.stat().st_size
    at = 0
    with path.open("rb") as file:
        while at < size:
            file.seek(at)
            lead = file.read(_LEAD_IN)
            if lead.startswith(b"TDSh"):
                raise Refusal(f"{path.name} is only an index. Give the .tdms file beside it.")
            if len(lead) < _LEAD_IN or not lead.startswith(b"TDSm"):
                return at, False
            length, metadata = struct.unpack_from(
                ">QQ" if lead[4] & _BIG_ENDIAN else "<QQ", lead, 12
            )
            if at + _LEAD_IN + metadata > size:
                return at, False
            at += _LEAD_IN + length
    return size, at == size


def _texts(properties: Mapping[str, Any]) -> dict[str, str]:
    return {name: str(value) for name, value in properties.items()}


def _heading(channel: Any) -> Heading:
    stated = channel.properties.get("unit_string") or channel.properties.get("NI_UnitDescription")
    name, unit = split_heading(channel.name)
    if channel.dtype.kind == "M":
        return name, "s"
    stated = bare_unit(str(stated or ""))
    if stated and unit and not same_unit(stated, unit):
        return channel.name, stated
    return name if unit and name else channel.name, stated or unit


def _step(channel: Any) -> float | None:
    step = channel.properties.get("wf_increment")
    timed = channel.properties.get("wf_xunit_string", "s") in ("s", "", "sec", "Seconds")
    return float(step) if timed and isinstance(step, int | float) and 0 < step < np.inf else None


def _start(channels: Sequence[Any]) -> datetime | None:
    for channel in channels:
        stamp = channel.properties.get("wf_start_time")
        # LabVIEW writes its epoch, 1904, for a waveform with no time of its own.
        if isinstance(stamp, np.datetime64) and 0 < (seconds := float(_seconds(stamp))) < 2**33:
            offset = channel.properties.get("wf_start_offset", 0.0)
            return datetime.fromtimestamp(seconds + offset, UTC)
    return None


def _seconds(stamps: Any) -> Any:
    return (stamps.astype("datetime64[us]") - np.datetime64(0, "us")) / np.timedelta64(1, "s")


def _part(
    group: Any, file: str, properties: dict[str, str], truncated: bool, matches: Sequence[str]
) -> Part:
    origin = f'{file}, group "{group.name}"'
    sources = group.channels()
    limits.check_shape(origin, 1, len(sources))
    with _damage(origin):
        headings = match_headings([_heading(source) for source in sources], matches, origin)
        pairs = [
            (source, Channel(name, unit, len(source), _step(source), _texts(source.properties)))
            for source, (name, unit) in zip(sources, headings, strict=True)
        ]
        warnings = []
        if truncated:
            warnings.append(f"{origin} is truncated: the samples before the cut were read.")
        filled = [channel for _, channel in pairs if channel.count]
        if len({c.count for c in filled}) > 1 or len({c.step for c in filled} - {None}) > 1:
            warnings.append(
                f"{origin}: the channels differ in length or rate, so a row is not one instant."
            )
        properties = properties | _texts(group.properties)
        part = Part(group.name, (), partial(iter, ()), properties, None, truncated, warnings)
        together = _sampled_together(pairs)
        streams = [_filled(part, origin, name, own) for name, own in together.items()]
        whole = _filled(part, origin, group.name, pairs)
    return replace(whole, streams=streams) if len(streams) > 1 else whole


def _sampled_together(pairs: Sequence[_Pair]) -> dict[str, list[_Pair]]:
    """Channels by the stream that our own export names, or else by their rate or their count."""
    streams: dict[str, list[_Pair]] = {}
    for source, channel in pairs:
        if channel.count:
            pace = f"{1 / channel.step:.9g} Hz" if channel.step else f"{channel.count} samples"
            streams.setdefault(channel.properties.get("stream", pace), []).append((source, channel))
    return streams


def _filled(part: Part, origin: str, name: str, pairs: Sequence[_Pair]) -> Part:
    """The part with these channels. One that the others all name as their clock becomes `time`."""
    sources = [source for source, _ in pairs]
    clocks = [channel.properties.get("time_channel") for _, channel in pairs]
    channels = [
        replace(channel, name="time")
        if 0 < clocks.count(source.name) == len(pairs) - 1
        else channel
        for source, channel in pairs
    ]
    pieces = partial(_pieces, origin, sources, channels)
    return replace(part, name=name, channels=channels, pieces=pieces, start=_start(sources))


def _pieces(origin: str, sources: Sequence[Any], channels: Sequence[Channel]) -> Iterator[Readings]:
    rows = max(channel.count for channel in channels)
    length = limits.PIECE_CELLS // len(channels)
    streams = [_stretches(source, length) for source in sources]
    for start in range(0, rows, length):
        progress.report(start, rows)
        size = min(length, rows - start)
        columns = []
        with _damage(origin):
            for source, channel, stream in zip(sources, channels, streams, strict=True):
                samples = next(stream, np.zeros(0, source.dtype))
                if len(samples) != min(max(channel.count - start, 0), size):
                    raise ValueError(f"{channel.name} has not the samples that it declares")
                columns.append(_column(origin, channel, samples, size))
        yield Readings(origin, columns)


def _stretches(source: Any, length: int) -> Iterator[NDArray[Any]]:
    """A channel's samples, `length` at a time, reading each of the writer's chunks once."""
    held: list[NDArray[Any]] = []
    count = 0
    for chunk in source.data_chunks() if len(source) else ():
        held.append(chunk[:])
        count += len(held[-1])
        if count >= length:
            samples = np.concatenate(held) if len(held) > 1 else held[0]
            count %= length
            for start in range(0, len(samples) - count, length):
                yield samples[start : start + length]
            held = [samples[len(samples) - count :]]
    if count:
        yield np.concatenate(held)


def _column(origin: str, channel: Channel, samples: NDArray[Any], size: int) -> Column:
    values = np.full(size, np.nan)
    kind = samples.dtype.kind
    cells = problem = None
    if kind in "biufM":
        values[: len(samples)] = _seconds(samples) if kind == "M" else samples
    elif kind == "c":
        problem = f'{origin}: channel "{channel.name}" is complex. Log its parts as two channels.'
    elif kind in "OU":
        cells = [*map(str, samples), *[""] * (size - len(samples))]
    return Column(channel.name, channel.unit, values, cells, kind == "M", problem)
