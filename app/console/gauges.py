"""Live values laid out as lines: a table with trends, a strip chart, large digits."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from rich.text import Text

from app.console import glyphs
from app.console.lines import Line, fitted, words
from app.reports.cells import Shown
from exports.rounding import number_text

_RESULT_WIDTH = 29
_TREND_POINTS = 60  # each is three bytes, sent every second


@dataclass(frozen=True)
class Gauge:
    """A live value in SI with its recent past. A chart of it spans at least `least`."""

    shown: Shown
    value: float | None
    past: Sequence[float]
    least: float
    word: str = ""

    @cached_property
    def text(self) -> str:
        value = None if self.value is None else self.shown.number(self.value)
        return number_text(value, self.shown.decimals)


@dataclass(frozen=True)
class Panel:
    """Draws gauges in `width` columns. `room` is the rows that each drawing may take."""

    width: int
    ascii_only: bool

    def table(
        self, channels: list[Gauge], results: list[Gauge], chosen: Gauge, room: int
    ) -> list[Line]:
        size = min(max(len(channels), min(len(results), 12 if room < 20 else room)), room)
        place = next((i for i, gauge in enumerate(channels) if gauge is chosen), 0)
        channels = channels[place // size * size :][:size]
        margin = _RESULT_WIDTH if results else 0
        width = self.width - margin
        labels = min(max((len(gauge.shown.label) for gauge in channels), default=0), 21)
        lines: list[Line] = []
        for row in range(size):
            line = Text()
            if row < len(results):
                gauge = results[row]
                line = _reading(gauge, _RESULT_WIDTH - 7, chosen)
            line.truncate(margin, pad=True)
            if row < len(channels):
                gauge = channels[row]
                part = _reading(gauge, labels + 9, chosen)
                part.append(self._trend(gauge, width - part.cell_len))
                line.append(part)
            lines.append(line)
        return lines

    def _trend(self, gauge: Gauge, width: int) -> Text:
        if len(gauge.word) > 1:
            return Text(f" {gauge.word}", "bold yellow" if gauge.word == "OFF CERT" else "bold red")
        width = min(max(width - 2, 1), _TREND_POINTS)
        span = glyphs.span_of(gauge.past[-width:], gauge.least)
        chart = glyphs.strip_chart(gauge.past, span, width, 1, self.ascii_only)
        return Text.assemble((f" {gauge.word or ' '}", "bold yellow"), (chart[0], "cyan"))

    def chart(self, gauge: Gauge, room: int) -> list[Line]:
        width, height = min(self.width - 11, 160), min(room - 1, 14)
        if height < 1 or width < 1:
            return []
        span = glyphs.span_of(gauge.past[-width:], gauge.least)
        rows = glyphs.strip_chart(gauge.past, span, width, height, self.ascii_only)
        low, high = (number_text(gauge.shown.number(end), gauge.shown.decimals) for end in span)
        ticks = {height - 1: low, 0: high}
        return [
            words(f"{gauge.shown.axis}, the last {width} s", "bold"),
            *(Text.assemble(f"{ticks.get(i, ''):>9} |", (r, "cyan")) for i, r in enumerate(rows)),
        ]

    def large(self, gauges: list[Gauge], room: int) -> list[Line]:
        gauges = gauges[: max(min(room // (glyphs.FONT_HEIGHT + 1), 3), 1)]
        widest = 8 * max(len(gauge.text) for gauge in gauges)
        scale = max(min((room // len(gauges) - 1) // glyphs.FONT_HEIGHT, self.width // widest), 1)
        lines: list[Line] = []
        for gauge in gauges:
            lines.append(words(f"{gauge.shown.axis}  {gauge.word}", "bold cyan"))
            lines += glyphs.large_digits(gauge.text, scale, self.ascii_only)
        return lines


def _reading(gauge: Gauge, width: int, chosen: Gauge) -> Text:
    """Label and value in `width` columns, then the unit."""
    label = gauge.shown.label.replace("coefficient", "coef.")
    return Text.assemble(
        ">" if gauge is chosen else " ",
        (fitted(label, width - len(gauge.text) - 1), "reverse" if gauge is chosen else ""),
        (f" {gauge.text}", "bold"),
        f" {fitted(gauge.shown.unit_text, 5)}",
    )
