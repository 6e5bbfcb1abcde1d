"""Pressure pulsation: the spectrum of a channel, and its peaks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from app.errors import Refusal
from app.physics import water
from app.physics.model_test import spectrum
from app.physics.model_test.interpolation import weighted_sum
from app.physics.model_test.spectrum import SETTINGS, Peak, Spectrum
from app.physics.settings import Setting, read_settings
from app.physics.units import STANDARD_GRAVITY, UnitSystem, si_unit
from app.reports.answer import Answer
from app.reports.cells import Shown
from app.reports.model_test.source import Source, settings_blocks
from exports.axes import thinned
from exports.document import (
    Block,
    Cell,
    Column,
    Document,
    Fact,
    Facts,
    Figure,
    Mark,
    Paragraph,
    Series,
    Table,
)

if TYPE_CHECKING:
    from app.lab.store import Lab

FILE_SETTINGS = (
    Setting("rate", "Sample rate", unit="Hz", optional=True, positive=True,
            help="For a file with no time column."),
    Setting("speed", "Runner speed", unit="rpm", optional=True, positive=True),
    Setting("head", "Net head", unit="m", optional=True, positive=True),
    *SETTINGS,
)  # fmt: skip
_LOW_ORDERS = 3  # the first figure ends at this multiple of the runner's frequency
_DRAWN_LINES = 600
_NOTE = (
    "An amplitude is half of peak to peak. Its uncertainty is the scatter between segments alone: "
    "how the tap, its line and the transducer respond at that frequency is not known. The band of "
    "the vortex rope is common experience, not a standard's."
)


@dataclass(frozen=True)
class Pulsation:
    """`runner` is the runner's frequency [Hz], and `head` is rho E [Pa] if this is a pressure."""

    title: str
    source: Source
    shown: Callable[[UnitSystem], Shown]
    spectrum: Spectrum
    runner: float | None
    head: float | None
    settings: Mapping[str, Any]

    def order(self, peak: Peak) -> float | None:
        return (peak.frequency.value or 0.0) / self.runner if self.runner else None

    def share(self, peak: Peak) -> float | None:
        return (peak.amplitude.value or 0.0) / self.head if self.head else None

    def cause(self, peak: Peak) -> str:
        """What a peak at that frequency usually is."""
        if (order := self.order(peak)) is None:
            return ""
        if self.settings["rope_from"] <= order <= self.settings["rope_to"]:
            return "vortex rope"
        near = abs(order - round(order)) * (self.runner or 0.0) <= self.spectrum.resolution
        return f"{round(order)} x runner" if near and round(order) else ""


def run_spectrum(
    lab: "Lab", name: str, channel_name: str | None, typed: Mapping[str, str]
) -> Answer:
    """By default of the outlet's pressure, which is where a vortex rope shows."""
    from app.lab.model_test.plan import points_of_runs
    from app.lab.model_test.pulsation import channel_spectrum
    from app.lab.runs import find_run
    from app.reports.terms import rig_shown

    settings, run = read_settings(SETTINGS, typed), find_run(lab, name)
    channel, found = channel_spectrum(
        lab, run, channel_name or "outlet_pressure", settings["resolution"]
    )
    speed, density, energy = (
        run.results[k].value for k in ("speed", "water_density", "specific_energy")
    )
    turning = speed and abs(speed) >= run.rig.reduction.standstill
    head = density * energy if density and energy and energy > 0 and channel.si == "Pa" else None
    source = Source(run.campaign, points_of_runs([run]), [run], None, {"run": run.name})
    return _answer(
        Pulsation(
            f"Spectrum of {channel.title} in {run.name}",
            source,
            lambda system: rig_shown("Amplitude", channel.si, channel.unit, run.rig, system),
            found,
            abs(speed) / 60 if speed and turning else None,
            head,
            settings | {"channel": channel.name},
        )
    )


def file_spectrum(
    source: Source, name: str | None, typed: Mapping[str, str], system: UnitSystem
) -> Answer:
    settings, table = read_settings(FILE_SETTINGS, typed, system), source.table
    assert table is not None
    others = [column.name for column in table.columns if column.name.lower() != "time"]
    if name is None and len(others) != 1:
        raise Refusal(f"Name a column of {source.name} with --channel: {', '.join(others)}.")
    column = table.column(name or others[0])
    unit = column.unit or "1"
    values, rate = table.numbers(column.name, si_unit(unit), gaps=True), settings["rate"]
    if rate is None:
        if "time" not in table:
            raise Refusal(f'{source.name} has no column "time". Give the rate, as rate=1000Hz.')
        times = table.numbers("time", "s")
        rate = spectrum.rate_of(times)
        values = spectrum.with_gaps(np.r_[np.nan, times], values, rate)
    length = spectrum.segment_length(
        spectrum.longest_stretch([values]), rate, settings["resolution"]
    )
    pressure = settings["head"] and si_unit(unit) == "Pa"
    return _answer(
        Pulsation(
            f"Spectrum of {column.name} in {source.name}",
            source,
            lambda _: Shown("Amplitude", si_unit(unit), unit),
            spectrum.welch([values], rate, length),
            settings["speed"] and settings["speed"] / 60,
            water.density(20.0) * STANDARD_GRAVITY * settings["head"] if pressure else None,
            settings | {"channel": column.name},
        )
    )


def _answer(found: Pulsation) -> Answer:
    source, lines, unit = found.source, found.spectrum, found.shown("si").si
    peaks = lines.peaks(found.settings["peaks"], unit)

    def document(system: UnitSystem) -> Document:
        shown = found.shown(system)
        figures = _figures(found, peaks, shown)
        listed: Block = Paragraph("No peak stands out of the noise.")
        blocks = [figures[0], _peak_table(found, peaks, shown) if peaks else listed]
        blocks += [_facts(found, shown), *figures[1:], *source.remarks(source.points)]
        blocks += settings_blocks(FILE_SETTINGS, found.settings, system, _NOTE)
        return Document(found.title, blocks, banner=source.banner)

    def json() -> dict[str, Any]:
        listed = [
            {"frequency": p.frequency.to_json(), "amplitude": p.amplitude.to_json(),
             "order": found.order(p), "share": found.share(p), "cause": found.cause(p) or None}
            for p in peaks
        ]  # fmt: skip
        facts = {"channel": found.settings["channel"], "unit": unit, "rms": lines.rms}
        facts |= {"resolution": lines.resolution, "segments": lines.segments}
        return (
            {"peaks": listed, "runner_frequency": found.runner}
            | facts
            | source.facts(source.points)
        )

    return Answer(
        document,
        json,
        lambda system: source.one_table(_line_table(found, found.shown(system)), ()),
        source.study("spectrum", found.settings, source.points),
    )


def _facts(found: Pulsation, shown: Shown) -> Facts:
    lines = found.spectrum
    facts = [Fact("Root mean square", float(f"{shown.width(lines.rms):.3g}"), shown.unit_text)]
    facts += [Fact("Runner frequency", found.runner, "Hz", 3)] * bool(found.runner)
    facts += [Fact("Resolution", float(f"{lines.resolution:.3g}"), "Hz")]
    return Facts([*facts, Fact("Segments averaged", lines.segments)])


def _peak_table(found: Pulsation, peaks: list[Peak], shown: Shown) -> Table:
    rows: list[list[Cell]] = []
    for peak in peaks:
        # An amplitude is a difference, so it takes no offset of a temperature scale.
        size = Shown("", "1", "1").cell(weighted_sum([(shown.width(1.0), peak.amplitude)]))
        share = found.share(peak)
        frequency = Shown("", "Hz", "Hz").cell(peak.frequency)
        rows.append([frequency, found.order(peak), size, share and 100 * share, found.cause(peak)])
    columns = [Column("Frequency", "Hz"), Column("Over runner's", decimals=3), shown.column()]
    return Table("Peaks", [*columns, Column("Of ρE", "%", 2), Column("Likely")], rows)


def _figures(found: Pulsation, peaks: list[Peak], shown: Shown) -> list[Block]:
    x, y = found.spectrum.frequencies[1:], shown.width(found.spectrum.amplitudes[1:])
    kept = thinned(x, y, _DRAWN_LINES)
    whole = Series(x[kept].tolist(), y[kept].tolist(), style="line")
    figures: list[Block] = [
        Figure("Whole spectrum", "Frequency [Hz]", shown.axis, [whole], log_y=True)
    ]
    low = np.flatnonzero(x <= _LOW_ORDERS * (found.runner or 0.0))
    if found.runner and len(low) > 8:
        low = low[thinned(x[low], y[low], _DRAWN_LINES)]
        marks = [
            Mark(order, shown.width(peak.amplitude.value), f"{peak.frequency.value:.3g} Hz")
            for peak in peaks[:4]
            if (order := found.order(peak) or 0.0) <= _LOW_ORDERS
        ]
        line = Series((x[low] / found.runner).tolist(), y[low].tolist(), style="line")
        across = "Frequency over the runner's"
        figures.insert(0, Figure("Low frequencies", across, shown.axis, [line], marks=marks))
    return figures


def _line_table(found: Pulsation, shown: Shown) -> Table:
    lines = found.spectrum
    named = {
        Column("Frequency", "Hz"): lines.frequencies,
        shown.column(): shown.width(lines.amplitudes),
    }
    named[Column("Power density", f"({shown.unit})^2/Hz")] = shown.width(1.0) ** 2 * lines.density
    if found.runner:
        named[Column("Over runner's")] = lines.frequencies / found.runner
    if found.head:
        named[Column("Of ρE", "%")] = 100 * lines.amplitudes / found.head
    return Table("Spectrum", list(named), np.column_stack(list(named.values())).tolist())
