"""What every format gives: parts whose rows can be had in pieces."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from app.physics.columns import Readings


@dataclass(frozen=True)
class Channel:
    """A column of a part. Its samples are the first `count` rows, `step` seconds apart."""

    name: str
    unit: str | None
    count: int
    step: float | None = None
    properties: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Part:
    """One table of a file: a TDMS group, which has a `name`, or else the only one.

    `pieces()` gives the rows in order, and may be called again while the file is open. A channel
    with fewer samples than `rows` is NaN after its last. Where channels differ in count or step,
    a row is not one instant: `streams` then divides the part into parts in which it is, and is
    otherwise empty. `start` has a time zone only if the file has one.
    """

    name: str | None
    channels: Sequence[Channel]
    pieces: Callable[[], Iterator[Readings]]
    properties: Mapping[str, str] = field(default_factory=dict)
    start: datetime | None = None
    truncated: bool = False
    warnings: Sequence[str] = ()
    streams: Sequence["Part"] = ()

    @property
    def rows(self) -> int:
        """The length of the longest channel."""
        return max((channel.count for channel in self.channels), default=0)

    @property
    def step(self) -> float | None:
        """The seconds from row to row, if the file states one step that holds for all."""
        if any("time_channel" in channel.properties for channel in self.channels):
            return None
        rows = self.rows
        steps = {channel.step for channel in self.channels if channel.count == rows}
        stated = {channel.step for channel in self.channels if channel.count} - {None}
        return stated.pop() if len(stated) == 1 and steps != {None} else None


@dataclass(frozen=True)
class Dialect:
    """How a table is written, in the words of the reading options. None where it does not apply."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Contents:
    """An open file: the parts that were asked for, and the `names` of all sheets or groups."""

    parts: Sequence[Part]
    dialect: Dialect = Dialect()
    names: Sequence[str] = ()


def whole_part(readings: Readings, steps: Sequence[float | None] = ()) -> Part:
    """A table that is already in memory, as a part of one piece. `steps` makes it a recording."""
    channels = []
    for place, column in enumerate(readings.columns):
        count = len(readings)
        if steps and not any(column.cells or ()):
            count = 0
        elif steps and (filled := np.flatnonzero(np.isfinite(column.values))).size:
            count = int(filled[-1]) + 1
        channels.append(Channel(column.name, column.unit, count, steps[place] if steps else None))
    return Part(None, channels, lambda: iter([readings]), warnings=readings.warnings)
