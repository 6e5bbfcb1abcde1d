"""Raw samples to CSV and TDMS, written a piece at a time so that a run of any length fits.

CSV is one table: `run`, `stream` (only if a run has several), `time [s]`, a column for each
channel, `Banner` if there is one, and the runs' properties, which are filled in each run's first
row only. Time counts from the start of the run's earliest stream. Streams follow one another,
each leaving the others' columns empty; nothing is interpolated.

TDMS has a group for each run, which carries the run's properties. Each channel has its own
properties, `unit_string`, `stream`, `sample_rate` and `wf_start_time` (UTC). Then either

- the stream's samples are evenly spaced, and the channel is a waveform with `wf_increment`,
  `wf_start_offset` and `wf_samples`; or
- they are not (a gap, or an instrument read when it answers), and the property `time_channel`
  names a further channel, `<stream> time`, of seconds since `wf_start_time`. Such a channel has
  no `wf_increment`, so that no reader closes up a gap unawares.

A name that would be used twice gets a number: `R1`, `R1 (2)`.
"""

import logging
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from exports.delimited import COMMA, POINT, Preset
from exports.document import ExportError
from exports.files import whole_file
from exports.layout import with_unit

SAMPLE_FORMATS = {"csv": ".csv", "csv-comma": ".csv", "tdms": ".tdms"}
Properties = Mapping[str, str | int | float | bool | datetime | None]
Piece = tuple[NDArray[Any], NDArray[Any]]

_CSV_ROWS = 10_000
_TDMS_ROWS = 1_000_000
_EVEN = 1e-4  # of the interval: how far a sample may be from its place in a waveform


@dataclass(frozen=True)
class SampleChannel:
    name: str
    unit: str = ""
    properties: Properties = field(default_factory=dict)


@dataclass(frozen=True)
class SampleStream:
    """Channels sampled together, at `rate` a second (None if no clock paces them).

    A piece is (times, samples): seconds since `start`, and an array with a row for each channel.
    `pieces` is read once, when its turn comes.
    """

    name: str
    channels: Sequence[SampleChannel]
    rate: float | None
    start: datetime
    pieces: Iterable[Piece]


@dataclass(frozen=True)
class SampleRun:
    name: str
    streams: Sequence[SampleStream]
    properties: Properties = field(default_factory=dict)


def write_samples(
    runs: Iterable[SampleRun],
    path: Path | str,
    *,
    format: str | None = None,
    overwrite: bool = False,
    banner: str = "",
    properties: Properties | None = None,
) -> list[Path]:
    """Write runs, whole or not at all. `properties` are those of a TDMS file itself."""
    path = Path(path)
    name = _format_of(path, format)
    listed = list(runs)
    if not any(stream.channels for run in listed for stream in run.streams):
        raise ExportError("There are no samples to write. Choose runs that were recorded.")
    with whole_file(path, overwrite) as file:
        if name == "tdms":
            _write_tdms(listed, file, {**(properties or {}), "banner": banner or None})
        else:
            _write_csv(listed, file, POINT if name == "csv" else COMMA, banner)
    return [path.absolute()]


def _format_of(path: Path, name: str | None) -> str:
    ending = path.suffix.lower()
    chosen = name.lower() if name else ending[1:]
    if chosen not in SAMPLE_FORMATS:
        raise ExportError(
            f'Samples cannot be written as "{name or path.name}". '
            f"Choose one of {', '.join(SAMPLE_FORMATS)}."
        )
    if ending in SAMPLE_FORMATS.values() and ending != SAMPLE_FORMATS[chosen]:
        raise ExportError(
            f'"{path.name}" is a misleading name for the format {chosen}. '
            f"End it in {SAMPLE_FORMATS[chosen]}."
        )
    return chosen


def _pieces(stream: SampleStream, most: int) -> Iterator[Piece]:
    for times, samples in stream.pieces:
        times, samples = np.asarray(times, dtype=float), np.asarray(samples)
        if samples.shape != (len(stream.channels), len(times)):
            raise ExportError(
                f'A piece of the stream "{stream.name}" has the shape {samples.shape}, not '
                f"{len(stream.channels)} channels by {len(times)} samples. Nothing was written."
            )
        for start in range(0, len(times), most):
            yield times[start : start + most], samples[:, start : start + most]


def _free(name: str, used: set[str]) -> str:
    free, number = name, 1
    while free in used:
        number += 1
        free = f"{name} ({number})"
    used.add(free)
    return free


def _in_utc(moment: datetime) -> datetime:
    """A moment without a zone is UTC already, as in the store."""
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def _headings(stream: SampleStream) -> list[str]:
    used = {"run", "stream", "time", "Banner"}
    return [with_unit(_free(channel.name, used), channel.unit) for channel in stream.channels]


def _texts(values: NDArray[Any], preset: Preset) -> list[str]:
    texts = list(map(repr, values.tolist()))
    for index in np.flatnonzero(~np.isfinite(values)):
        texts[index] = ""
    return texts if preset.decimal == "." else [t.replace(".", preset.decimal) for t in texts]


def _write_csv(runs: Sequence[SampleRun], file: BinaryIO, preset: Preset, banner: str) -> None:
    def quoted(*values: Any) -> str:
        return preset.encoded([values]).decode().removesuffix("\r\n")

    headings = list(dict.fromkeys(h for run in runs for s in run.streams for h in _headings(s)))
    stated = [key for run in runs for key, value in run.properties.items() if value is not None]
    facts = list(dict.fromkeys(stated))
    several = any(len(run.streams) > 1 for run in runs)
    header = ["run", *["stream"] * several, "time [s]", *headings, *["Banner"] * bool(banner)]
    file.write(preset.start + preset.encoded([[*header, *facts]]))
    marked = preset.delimiter + quoted(banner) if banner else ""
    end = marked + preset.delimiter * len(facts) + "\r\n"
    for run in runs:
        first_end = marked + quoted("", *map(run.properties.get, facts)) + "\r\n" if facts else end
        for stream in run.streams:
            first = min(_in_utc(other.start) for other in run.streams)
            delay = (_in_utc(stream.start) - first).total_seconds()
            lead = quoted(run.name, *[stream.name] * several) + preset.delimiter
            for times, samples in _pieces(stream, _CSV_ROWS):
                own = dict(zip(_headings(stream), samples, strict=True))
                columns = [_texts(np.round(times + delay, 9), preset)]
                columns += [
                    _texts(own[h], preset) if h in own else [""] * len(times) for h in headings
                ]
                rows = map(preset.delimiter.join, zip(*columns, strict=True))
                file.write((lead + next(rows) + first_end).encode())
                file.write("".join(lead + row + end for row in rows).encode())
                first_end = end


def _storable(properties: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: np.datetime64(_in_utc(value), "us") if isinstance(value, datetime) else value
        for key, value in properties.items()
        if value is not None
    }


def _write_tdms(runs: Sequence[SampleRun], file: BinaryIO, properties: Properties) -> None:
    from nptdms import GroupObject, RootObject, TdmsWriter
    from nptdms.log import log_manager

    log_manager.console_handler.setLevel(logging.CRITICAL)  # it would write over the console
    groups: set[str] = set()
    with TdmsWriter(file) as writer:
        writer.write_segment([RootObject(_storable(properties))])
        for run in runs:
            group = _free(run.name, groups)
            writer.write_segment([GroupObject(group, _storable(run.properties))])
            used: set[str] = set()
            names = [[_free(c.name, used) for c in stream.channels] for stream in run.streams]
            for stream, own in zip(run.streams, names, strict=True):
                clock = _free(f"{stream.name} time".lstrip(), used)
                _TdmsStream(writer, group, stream, own, clock).write()


class _TdmsStream:
    """Whether a stream is even is known only at its end, so its properties are written last."""

    def __init__(
        self, writer: Any, group: str, stream: SampleStream, names: list[str], clock: str
    ) -> None:
        self.writer, self.group, self.stream = writer, group, stream
        self.names, self.clock = names, clock
        self.even = stream.rate is not None and 0 < stream.rate < math.inf
        self.interval = 1 / stream.rate if stream.rate and self.even else 0.0
        self.offset, self.count = 0.0, 0

    def write(self) -> None:
        for times, samples in _pieces(self.stream, _TDMS_ROWS):
            if not self.count:
                self.offset = float(times[0])
            if self.even and not self._in_step(times):
                self._leave_the_waveform()
            # One type throughout: TDMS cannot change a channel's type, and this holds them all.
            arrays = dict(zip(self.names, samples.astype(np.float64), strict=True))
            self._segment(arrays if self.even else arrays | {self.clock: times})
            self.count += len(times)
        described = self._properties()
        self._segment(dict.fromkeys(described, np.empty(0)), described)

    def _places(self, start: int, count: int) -> NDArray[np.float64]:
        return self.offset + np.arange(start, start + count) * self.interval

    def _in_step(self, times: NDArray[np.float64]) -> bool:
        slip = np.abs(times - self._places(self.count, len(times)))
        return bool((slip <= _EVEN * self.interval).all())

    def _leave_the_waveform(self) -> None:
        self.even = False
        for start in range(0, self.count, _TDMS_ROWS):
            self._segment({self.clock: self._places(start, min(_TDMS_ROWS, self.count - start))})

    def _properties(self) -> dict[str, dict[str, Any]]:
        stream = self.stream
        shared = {"stream": stream.name, "wf_start_time": stream.start}
        timing: dict[str, Any] = {"sample_rate": float(stream.rate) if stream.rate else None}
        if self.even:
            timing |= {"wf_increment": self.interval, "wf_start_offset": self.offset}
            timing |= {"wf_samples": self.count, "wf_xname": "Time", "wf_xunit_string": "s"}
        else:
            timing["time_channel"] = self.clock
        described = {
            name: {**channel.properties, "unit_string": channel.unit, **shared, **timing}
            for name, channel in zip(self.names, stream.channels, strict=True)
        }
        return described if self.even else described | {self.clock: {"unit_string": "s", **shared}}

    def _segment(
        self, arrays: Mapping[str, NDArray[Any]], properties: Mapping[str, Any] | None = None
    ) -> None:
        from nptdms import ChannelObject

        self.writer.write_segment(
            [
                ChannelObject(self.group, name, values, _storable((properties or {}).get(name, {})))
                for name, values in arrays.items()
            ]
        )
