"""The inputs of a run: the mean of each reading with its uncertainty, and the test's constants."""

import math
import statistics
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from app.lab.acceptance.folder import FieldTest
from app.lab.acceptance.formulas import FLOW, GAP, GRAVITY, RACK
from app.lab.acceptance.sheets import Reading, Sheet
from app.physics.quantity import Flag, Part, Quantity
from app.physics.uncertainty import student_t
from app.readers.acceptance_file import DISCHARGE, STATED_GUARANTEE, Contract
from app.readers.acceptance_sections import CORRECTIONS, half_width

if TYPE_CHECKING:
    from app.lab.store import Lab

LabSource = Callable[[], "Lab"]  # called only if a run names a gauging
_AGREED = (Part("Agreed", 0.0),)


@dataclass(frozen=True)
class Mean:
    """`scatter` is the 95 % half-width t s/sqrt(n); like `std`, it takes two readings."""

    quantity: Quantity
    count: int
    std: float | None
    scatter: float | None


@dataclass(frozen=True)
class Gauging:
    name: str
    version: int
    discharge: Quantity
    flags: list[Flag]
    simulated: bool


def means_of(test: FieldTest, sheet: Sheet) -> dict[str, Mean]:
    """Each reading that the run has, unless one of its cells is no number."""
    means = {}
    for name, si in test.units.items():
        readings = sheet.standing(name)
        values = [reading.value for reading in readings]
        if not values or any(map(math.isnan, values)):
            continue
        mean, std, scatter = statistics.fmean(values), None, None
        parts = _own_parts(readings) or _stated_parts(test, sheet, name, mean)
        if len(values) > 1:
            std = statistics.stdev(values)
            scatter = student_t(len(values) - 1) * std / math.sqrt(len(values))
            parts += (Part(f"Scatter of {name}, run {sheet.name}", scatter, "random"),)
        means[name] = Mean(Quantity(mean, si, parts), len(values), std, scatter)
    return means


def _own_parts(readings: list[Reading]) -> tuple[Part, ...]:
    """An uncertainty that came with the readings is taken to be common to all runs."""
    widths = [reading.u95 for reading in readings if reading.u95 is not None]
    source = f"{readings[0].name.capitalize()}, as entered"
    return (Part(source, statistics.fmean(widths)),) if widths else ()


def _stated_parts(test: FieldTest, sheet: Sheet, name: str, mean: float) -> tuple[Part, ...]:
    contract, parts = test.contract, []
    for stated in contract.uncertainties:
        if stated.reading != name or stated.unit not in (None, unit_of(contract, sheet)):
            continue
        by_point = stated.u95
        text = by_point if isinstance(by_point, str) else by_point.get(load_point_of(sheet))
        width = None if text is None else half_width(text, mean, test.units[name])
        source = f"{name.capitalize()}: {stated.source}"
        source += f", run {sheet.name}" if stated.kind == "random" else ""
        parts.append(Part(source, width, stated.kind))
    agreed = {contract.position_reading, STATED_GUARANTEE}
    agreed |= {c.reading or c.against for c in contract.power.corrections.values()} - {"power"}
    if name == contract.power.reading and contract.power.calibrations_of(unit_of(contract, sheet)):
        agreed.add(name)  # its calibrations carry its uncertainty
    return tuple(parts) or (_AGREED if name in agreed else (Part(name.capitalize(), None),))


def unit_of(contract: Contract, sheet: Sheet) -> str:
    """The run's unit; a plant with only one need not name it."""
    return sheet.labels.get("unit") or (contract.unit_names[0] if len(contract.units) == 1 else "")


def load_point_of(sheet: Sheet) -> str:
    return sheet.labels.get("load point", "")


def saved_gauging(lab: LabSource, name: str) -> Gauging:
    """The latest version. A systematic source is common to all the gaugings that name it."""
    from app.lab.gaugings import saved

    gauged = saved.saved_gauging(lab(), name)
    name, _, version = gauged.name.rpartition(" v")
    parts = tuple(
        replace(part, source=f"Discharge: {part.source}" + f", {name}" * (part.kind == "random"))
        for part in gauged.discharge.parts
    )
    flags = [Flag(flag.code, f'Gauging "{name}": {flag.message}') for flag in gauged.flags]
    return Gauging(
        name, int(version), replace(gauged.discharge, parts=parts), flags, gauged.simulated
    )


def inputs_of(contract: Contract, unit: str, readings: dict[str, Quantity]) -> dict[str, Quantity]:
    inputs = readings | dict(_constants(contract, unit))
    if discharge := readings.get(DISCHARGE):
        inputs[FLOW] = discharge
        if contract.independent_head:
            known = Part("Velocity heads, from the discharge", discharge.known_u95 or 0.0)
            unknown = (Part(source, None) for source in discharge.unknown)
            inputs[FLOW] = replace(discharge, parts=(known, *unknown))
    return inputs


def _named(quantity: Quantity, source: str) -> Quantity:
    return replace(quantity, parts=(Part(source, quantity.u95),))


def _constants(contract: Contract, unit: str) -> Iterator[tuple[str, Quantity]]:
    yield GRAVITY, contract.gravity
    for name, area in contract.areas_of(unit).items():
        yield f"_area {name}", _named(area, f"Area: {name}")
    for head in contract.heads:
        for station in head.stations:
            if station.elevation:
                elevation = _named(station.elevation, f"Elevation of the gauge: {station.gauge}")
                yield f"_elevation {head.name} {station.gauge}", elevation
    if contract.trash_rack and contract.trash_rack.coefficient:
        yield RACK, _named(contract.trash_rack.coefficient, "Trash rack coefficient")
    yield GAP, Quantity.stated(0.0, "1", 1.0, "Power: gap between the calibrations")
    for each in contract.power.calibrations_of(unit):
        yield f"_slope {each.name}", _named(each.slope, f"Power: {each.name} slope")
        yield f"_offset {each.name}", _named(each.offset, f"Power: {each.name} offset")
    for key, correction in contract.power.corrections.items():
        yield f"_factor {key}", Quantity.stated(1.0, "1", correction.u95 or 0.0, CORRECTIONS[key])
