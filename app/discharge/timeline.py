"""The time column of a record, and a window on it."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from app.discharge.findings import part
from app.discharge.given import Given, one_of, refuse_where
from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.quantity import Flag, Part
from app.physics.settings import Setting
from app.physics.statistics import batch_scatter
from app.physics.units import parse_value

DAY = 86400.0
_CLOCK = re.compile(r"([01]?\d|2[0-4]):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")


def moment(name: str, label: str, otherwise: str) -> Setting:
    help = f"09:06, 2021-08-26 09:06, or seconds. Else {otherwise}."
    return Setting(name, label, "text", optional=True, help=help)


WINDOW = (moment("start", "Start", "the first row"), moment("end", "End", "the last row"))


@dataclass(frozen=True)
class Timeline:
    """A time for each row [s]. A `clock` counts from midnight; a `dated` one from 1970."""

    name: str
    seconds: Array
    clock: bool
    dated: bool

    @classmethod
    def of(cls, table: Readings) -> "Timeline":
        dated = [c.name for c in table.columns if c.dates and np.nansum(c.values % DAY)]
        name = dated[0] if len(dated) == 1 and "time" not in table else one_of(table, "time")
        column, seconds = table.column(name), table.numbers(name, "s", gaps=True)
        if not (known := np.flatnonzero(np.isfinite(seconds))).size:
            raise Refusal(f'{table.origin}: column "{column.name}" holds no times.')
        written = column.cells[known[0]] if column.cells is not None else ""
        return cls(name, seconds, column.dates or ":" in written, column.dates)

    @property
    def first(self) -> float:
        return float(np.nanmin(self.seconds))

    def text(self, seconds: float) -> str:
        if not self.clock:
            return f"{seconds:.10g} s"
        form = "%Y-%m-%d %H:%M:%S" if self.dated else "%H:%M:%S"
        return datetime.fromtimestamp(round(seconds), UTC).strftime(form)

    def find(self, name: str, text: str) -> float:
        """A typed moment. Seconds are as in a column of seconds, or else from its first row."""
        if match := _CLOCK.fullmatch(text):
            if not self.clock:
                raise Refusal(f"{name}: the file has no clock times. Give it in seconds.")
            return self._on_its_day(
                name, np.dot([float(n or 0) for n in match.groups()], [3600, 60, 1])
            )
        try:
            if self.dated and re.match(r"\d{4}-", text):
                stamp = datetime.fromisoformat(text)
                return stamp.replace(tzinfo=stamp.tzinfo or UTC).timestamp()
            return parse_value(text, "s", "s") + self.first * self.clock
        except (ValueError, Refusal):
            forms = f"{self.text(self.first)}, or as " * self.clock
            raise Refusal(f'{name}: "{text}" is not a time. Write it as {forms}120 s.') from None

    def _on_its_day(self, name: str, time_of_day: float) -> float:
        """The one day on which the record has this time of day, or else comes nearest to it."""
        known = np.unique(self.seconds[np.isfinite(self.seconds)])
        moments = np.unique(known // DAY) * DAY + time_of_day
        distances = np.array([abs(known - moment).min() for moment in moments])
        if len(near := moments[distances <= max(distances.min(), 3600)]) > 1:
            example = self.text(near[-1]) if self.dated else "seconds"
            raise Refusal(f"{name}: the record covers several days. Give it as {example}.")
        return float(near[0])

    def window(self, given: Given) -> NDArray[np.bool_]:
        """The rows from `start` to `end`."""
        start = self.find("start", given["start"]) if "start" in given else -np.inf
        end = self.find("end", given["end"]) if "end" in given else np.inf
        inside = (self.seconds >= start) & (self.seconds <= end)
        if not inside.any():
            raise Refusal(
                f"No row lies between start and end. The record runs from {self.text(self.first)} "
                f"to {self.text(np.nanmax(self.seconds))}."
            )
        return inside


def recorded(table: Readings, given: Given, values: Array) -> tuple[Timeline, Array, Array]:
    """The times and values of a signal within the window, without its empty rows."""
    timeline = Timeline.of(table)
    rows = np.flatnonzero(timeline.window(given) & ~np.isnan(values))
    if len(rows) < 5:
        raise Refusal(f"{table.origin} has only {len(rows)} readings there. At least 5 are needed.")
    backwards = np.zeros(len(table), bool)
    backwards[rows[1:]] = np.diff(timeline.seconds[rows]) < 0
    refuse_where(table, backwards, timeline.name, "time runs backwards. Sort or split the file.")
    if not np.ptp(timeline.seconds[rows]):
        raise Refusal(f"{table.origin}: every row has the same time.")
    return timeline, timeline.seconds[rows], values[rows]


def windowed(table: Readings, given: Given) -> NDArray[np.bool_]:
    """The rows within the window, of a table that need not have times."""
    if "start" in given or "end" in given:
        return Timeline.of(table).window(given)
    return np.full(len(table), True)


def gap_flags(timeline: Timeline, seconds: Array) -> list[Flag]:
    steps = np.diff(seconds)
    if not steps.any() or steps.max() <= max(5 * np.median(steps[steps > 0]), steps.sum() / 50):
        return []
    after = timeline.text(seconds[steps.argmax()])
    return [Flag("gap", f"The record has a gap of {steps.max():.4g} s after {after}.")]


def scatter_parts(values: Array, sensitivity: float = 1.0) -> list[Part]:
    """The scatter of the mean of repeated readings. A single reading has only what is stated."""
    width = batch_scatter(values)
    return [] if width is None else [part("scatter", width * sensitivity, "random")]
