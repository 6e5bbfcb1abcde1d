"""The readings of each run, gathered from the readings files and the journal."""

import difflib
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from app.errors import Refusal
from app.lab.acceptance.journal import Deed, Mark
from app.physics.columns import Readings
from app.physics.quantity import Flag
from app.physics.units import parse_measured, to_si
from app.readers.acceptance_file import DISCHARGE, LABELS
from app.readers.acceptance_sections import reading_name

U95 = " u95"  # after the name of a reading, it heads the column of its uncertainty
LARGEST = 1e15  # in SI; anything more is a logger's mark for a bad value, such as 9.9e37


@dataclass(frozen=True)
class Reading:
    """One value in SI; NaN if its cell is no number. Those of one `round` were read together."""

    name: str
    value: float
    text: str
    place: str
    round: str
    typed: bool = False
    u95: float | None = None
    struck: str | None = None


@dataclass
class Sheet:
    """All that is known of one run. `labels` are its unit, load point and gauging."""

    name: str
    labels: dict[str, str] = field(default_factory=dict)
    readings: list[Reading] = field(default_factory=list)
    faults: list[Flag] = field(default_factory=list)
    struck: str | None = None

    def standing(self, name: str) -> list[Reading]:
        return [r for r in self.readings if r.name == name and r.struck is None]

    def marks(self) -> list[Mark]:
        """For each reading, what a journal knows it by."""
        seen: Counter[tuple[str, str, bool]] = Counter()
        marks = []
        for reading in self.readings:
            name, value, typed = key = reading.name, f"{reading.value:.12g}", reading.typed
            marks.append(Mark(reading=name, value=value, typed=typed, repeat=seen[key]))
            seen[key] += 1
        return marks


def add_table(sheets: dict[str, Sheet], table: Readings, units: Mapping[str, str]) -> list[str]:
    """Take a row as one round of readings of its run; give the warnings."""
    runs = table.texts("run")
    labels = {label: table.texts(label) for label in LABELS[1:] if label in table}
    columns = {name: _cells(table, name, unit) for name, unit in units.items() if name in table}
    for row, run in enumerate(runs):
        readings = [r for cells in columns.values() if (r := cells[row])]
        if not run.strip():
            if readings:
                raise Refusal(f"{table.where(row, 'run')}: the cell is empty. Name the run.")
            continue
        sheet = sheets.setdefault(run.strip(), Sheet(run.strip()))
        sheet.readings += readings
        for label, texts in labels.items():
            if (text := texts[row].strip()) and sheet.labels.setdefault(label, text) != text:
                message = (
                    f'{table.where(row, label)}: "{text}", where an earlier row of the run has '
                    f'"{sheet.labels[label]}". Give each run a name of its own.'
                )
                sheet.faults.append(Flag("mixed-run", message))
    absent = [name for name in (*units, *LABELS, DISCHARGE + U95) if name not in table]
    misspelt = [
        f'{table.origin}: column "{name}" is not used. Did you mean "{close[0]}"?'
        for name in unused_columns(table, units)
        if (close := difflib.get_close_matches(reading_name(name), absent, 1, 0.7))
    ]
    return [*table.warnings, *misspelt]


def unused_columns(table: Readings, units: Mapping[str, str]) -> list[str]:
    known = {*units, *LABELS, *(name + U95 for name in units)}
    return [column.name for column in table.columns if reading_name(column.name) not in known]


def _cells(table: Readings, name: str, si: str) -> list[Reading | None]:
    column, texts = table.column(name), table.texts(name)
    # Text in a cell is that run's trouble alone, so the column is converted without its texts.
    values = replace(table, columns=[replace(column, cells=None)]).numbers(name, si, gaps=True)
    widths = _stated_widths(table, name + U95, values.tolist(), si)
    cells: list[Reading | None] = []
    for row, (value, text) in enumerate(zip(values.tolist(), texts, strict=True)):
        place, number = table.where(row), abs(value) < LARGEST
        shown = f"{text} {column.unit or ''}".strip() if number else text
        reading = Reading(name, value if number else math.nan, shown, place, place)
        cells.append(replace(reading, u95=widths.get(row)) if text.strip() else None)
    return cells


def _stated_widths(table: Readings, name: str, values: list[float], si: str) -> dict[int, float]:
    """By row. Per cent are of the reading."""
    if name not in table:
        return {}
    widths, unit = table.numbers(name, gaps=True), table.column(name).unit
    if unit == "%":
        widths = to_si(widths, "%") * values
    else:
        table.numbers(name, si, gaps=True)  # refuses a unit that is missing or of another kind
        widths = to_si(widths, unit or si, si, difference=True)
    return {row: abs(width) for row, width in enumerate(widths.tolist()) if math.isfinite(width)}


def add_journal(
    sheets: dict[str, Sheet], deeds: Iterable[tuple[int, Deed]], units: Mapping[str, str]
) -> list[str]:
    """Do what the journal says, in its order; give the warnings."""
    warnings = []
    for line, deed in deeds:
        if deed.deed == "add":
            sheet = sheets.setdefault(deed.run, Sheet(deed.run))
            sheet.labels |= deed.labels
            sheet.readings += _typed(line, deed, units)
            warnings += [
                f'Run {deed.run} has typed readings of "{name}", which the test file does not name.'
                for name in deed.readings
                if name not in units
            ]
        elif not _strike(sheets.get(deed.run), deed) and deed.deed == "strike":
            what = f"A reading of {deed.mark.reading} in run" if deed.mark else "Run"
            warnings.append(f"{what} {deed.run} was struck out, and is no longer in its file.")
    return list(dict.fromkeys(warnings))


def _typed(line: int, deed: Deed, units: Mapping[str, str]) -> Iterable[Reading]:
    place = f"typed {deed.time[:19].replace('T', ' ')} UTC by {deed.who}"
    for name in filter(units.__contains__, deed.readings):
        for order, text in enumerate(deed.readings[name]):
            try:
                value, u95 = parse_measured(text, units[name])
            except Refusal:
                value, u95 = math.nan, None
            value = value if abs(value) < LARGEST else math.nan
            yield Reading(name, value, text, place, f"{line}.{order}", True, u95)


def _strike(sheet: Sheet | None, deed: Deed) -> bool:
    """Strike out or restore; false if what the deed names is gone."""
    reason = f"{deed.reason} ({deed.who}, {deed.time[:10]})" if deed.deed == "strike" else None
    if sheet is None or (deed.mark and deed.mark not in sheet.marks()):
        return False
    if deed.mark is None:
        sheet.struck = reason
    else:
        place = sheet.marks().index(deed.mark)
        sheet.readings[place] = replace(sheet.readings[place], struck=reason)
    return True
