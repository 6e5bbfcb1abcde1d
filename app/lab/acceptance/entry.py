"""Typing readings as they are called in, and striking out a wrong one."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from app.errors import Refusal
from app.lab.acceptance.folder import FieldTest
from app.lab.acceptance.journal import Deed, Mark, append, journal_of
from app.lab.acceptance.means import LabSource, saved_gauging, unit_of
from app.lab.acceptance.sheets import Sheet
from app.physics.settings import Setting, read_settings
from app.physics.units import UnitSystem, parse_measured, split_value
from app.readers.acceptance_file import LABELS

NONE = "none"  # takes a run's load point or gauging away
_PLUS_MINUS = re.compile(r"\s*(?:±|\+/?-)\s*")
_BETWEEN = re.compile(r"\s*;\s*|,?\s+(?=[-+−]?[.,]?\d)(?!1/)")


@dataclass(frozen=True)
class Called(Setting):
    """Readings of one instrument. Its value is a list of texts, each with its unit."""

    def allowed(self, system: UnitSystem) -> str:
        unit = self.bare_unit(system)
        return "" if unit == "1" else unit

    def _convert(self, text: str, system: UnitSystem) -> Any:
        """A unit after the last of several numbers is that of all that have none."""
        pieces = [piece.split("±") for piece in _BETWEEN.split(_PLUS_MINUS.sub("±", text)) if piece]
        if not pieces:
            raise Refusal(f'"{text}" is not a number.')
        last, *widths = (split_value(part)[1] for part in pieces[-1])
        unit = last or next((w for w in widths if w != "%"), "") or self.allowed(system)
        texts = []
        for number, *width in pieces:
            whole = number if split_value(number)[1] else f"{number} {unit}".strip()
            texts.append(" +- ".join([whole, *width]))
            parse_measured(texts[-1], self.unit)
        return texts


def entry_settings(test: FieldTest, system: UnitSystem) -> list[Setting]:
    """What may be typed for a run: the form of the console, and the keys of --set."""
    contract = test.contract
    labels = [
        Setting("unit", "Unit", "choice", optional=True, choices=contract.unit_names),
        Setting("load point", "Load point", "choice", optional=True,
                choices=(*contract.load_point_names, NONE)),
    ]  # fmt: skip
    readings = [
        Called(name, name.capitalize(), unit=si, typed_in=test.written_unit(name, system),
               optional=True, help="One reading, or several with spaces between them.")
        for name, si in test.units.items()
    ]  # fmt: skip
    about = f"A saved gauging that gives the discharge, or {NONE}."
    gauging = Setting("gauging", "Gauging", "text", optional=True, help=about)
    return [*labels, readings[0], gauging, *readings[1:]]


def add_readings(
    test: FieldTest, run: str, typed: Mapping[str, str], system: UnitSystem, lab: LabSource
) -> Deed:
    """Keep all that was typed or, if any of it is refused, none."""
    run = run.strip()
    if not run or len(run) > 40 or not run.isprintable():
        raise Refusal("The name of a run needs 1 to 40 printable characters.")
    values = {
        k: v for k, v in read_settings(entry_settings(test, system), typed, system).items() if v
    }
    before = test.sheets.get(run, Sheet(run))
    labels = {k: "" if values[k] == NONE else values[k] for k in LABELS if k in values}
    labels = {k: text for k, text in labels.items() if text != before.labels.get(k, "")}
    readings = {name: texts for name, texts in values.items() if name not in LABELS}
    if not labels and not readings:
        raise Refusal("There is nothing new to keep. Give at least one reading.")
    if not unit_of(test.contract, Sheet(run, before.labels | labels)):
        units = ", ".join(test.contract.unit_names)
        raise Refusal(f"Run {run} needs its unit ({units}). Nothing was kept.")
    if labels.get("gauging"):
        saved_gauging(lab, labels["gauging"])
    deed = Deed(deed="add", run=run, labels=labels, readings=readings)
    append(journal_of(test.path), deed)
    return deed


def strike_out(test: FieldTest, run: str, number: int | None, reason: str) -> str:
    """A reading by its number in the run, or with None the whole run. Say what was done."""
    if not reason.strip():
        raise Refusal("Give the reason for striking it out: the report prints it.")
    sheet = test.sheet(run)
    mark, struck, what = _target(sheet, number)
    if struck is not None:
        raise Refusal(f"{what} is struck out already: {struck}.")
    append(
        journal_of(test.path), Deed(deed="strike", run=sheet.name, mark=mark, reason=reason.strip())
    )
    return f"{what} is struck out."


def restore(test: FieldTest, run: str, number: int | None) -> str:
    sheet = test.sheet(run)
    mark, struck, what = _target(sheet, number)
    if struck is None:
        raise Refusal(f"{what} is not struck out.")
    append(journal_of(test.path), Deed(deed="restore", run=sheet.name, mark=mark))
    return f"{what} counts again."


def _target(sheet: Sheet, number: int | None) -> tuple[Mark | None, str | None, str]:
    if number is None:
        return None, sheet.struck, f"Run {sheet.name}"
    if not 1 <= number <= len(sheet.readings):
        raise Refusal(f"Run {sheet.name} has readings 1 to {len(sheet.readings)}, not {number}.")
    reading = sheet.readings[number - 1]
    what = f"Reading {number} of run {sheet.name} ({reading.name} {reading.text})"
    return sheet.marks()[number - 1], reading.struck, what


def next_run_name(test: FieldTest) -> str:
    """The last run's name, counted up to one that is free."""
    found = re.fullmatch(r"(.*?)(\d{1,9})", next(reversed(test.sheets), "0"))
    stem, digits = found.groups() if found else ("", "0")
    number = int(digits) + 1
    while (name := f"{stem}{number:0{len(digits)}}") in test.sheets:
        number += 1
    return name
