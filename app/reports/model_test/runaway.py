"""Runaway of a model, opening by opening, and of a prototype of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from app.errors import Refusal
from app.physics.model_test import runaway
from app.physics.model_test.interpolation import weighted_sum
from app.physics.model_test.runaway import Runaway, find_runaways
from app.physics.quantity import Flag, Quantity
from app.physics.settings import Setting, read_settings
from app.physics.units import UnitSystem
from app.reports.answer import Answer
from app.reports.cells import Shown
from app.reports.model_test.source import (
    TERMS,
    Source,
    line_json,
    line_name,
    named,
    settings_blocks,
    warnings_of,
)
from app.reports.plots import points_of
from exports.document import Block, Cell, Column, Document, Figure, Mark, Table

SETTINGS = (
    Setting("diameter", "Prototype diameter", unit="m", positive=True, optional=True,
            help="With the head, it gives the prototype's runaway speed."),
    Setting("head", "Highest head", unit="m", positive=True, optional=True),
    Setting("gravity", "Plant gravity", unit="m/s2", default="9.80665 m/s2", minimum=9.7,
            maximum=9.9),
    *runaway.SETTINGS,
)  # fmt: skip


@dataclass(frozen=True)
class Scale:
    """A prototype of this diameter [m] under this specific energy [J/kg]. There is no step-up."""

    diameter: float
    energy: float

    def speed(self, found: Runaway) -> Quantity:
        return _times(found.n_ed, 60 * self.energy**0.5 / self.diameter, "rpm")

    def discharge(self, found: Runaway) -> Quantity:
        return _times(found.q_ed, self.diameter**2 * self.energy**0.5, "m3/s")


def _times(quantity: Quantity, factor: float, unit: str) -> Quantity:
    if quantity.value is None:
        return Quantity(None, unit)
    return replace(weighted_sum([(factor, quantity)]), unit=unit)


def fastest(runaways: Sequence[Runaway]) -> Runaway | None:
    reached = [found for found in runaways if found.n_ed.value is not None]
    return max(reached, key=lambda found: found.n_ed.value or 0.0, default=None)


def runaway_flags(runaways: Sequence[Runaway]) -> list[Flag]:
    short = [line_name(found.points) for found in runaways if found.n_ed.value is None]
    if fastest(runaways) is None:
        message = "Runaway was not reached at any opening. Take runs up to zero torque."
    else:
        message = f"Runaway was not reached at {named(short)}, where it may be faster."
    return [Flag("runaway-not-reached", message)] * bool(short or not runaways)


def runaway_table(runaways: Sequence[Runaway], scale: Scale | None, system: UnitSystem) -> Table:
    shown = [TERMS["n_ed"], TERMS["q_ed"]]
    if scale:
        shown += [Shown.of("Speed", "rpm", system, 1), Shown.of("Discharge", "m3/s", system, 2)]
    rows: list[list[Cell]] = []
    for found in runaways:
        values = [found.n_ed, found.q_ed]
        values += [scale.speed(found), scale.discharge(found)] if scale else []
        cells = [each.cell(value) for each, value in zip(shown, values, strict=True)]
        rows.append([line_name(found.points), *cells, found.how])
    return Table("Runaway", [Column("Opening"), *(s.column() for s in shown), Column("How")], rows)


def runaway_json(found: Runaway, scale: Scale | None) -> dict[str, Any]:
    results = {"n_ed": found.n_ed, "q_ed": found.q_ed}
    if scale:
        results |= {"speed": scale.speed(found), "discharge": scale.discharge(found)}
    return (
        line_json(found.points) | {"how": found.how} | {k: q.to_json() for k, q in results.items()}
    )


def runaway_answer(source: Source, typed: Mapping[str, str], system: UnitSystem) -> Answer:
    settings = read_settings(SETTINGS, typed, system)
    diameter, head = settings["diameter"], settings["head"]
    if (diameter is None) != (head is None):
        raise Refusal("A prototype's runaway speed needs both its diameter and its head.")
    source.need("n_ed", "t_ed")
    if not (runaways := find_runaways(source.points, settings)):
        raise Refusal("No turbine run has both n_ED and a torque, so there is no runaway.")
    scale = Scale(diameter, head * settings["gravity"]) if diameter else None
    points = [point for found in runaways for point in found.points]
    title, flags, top = f"Runaway of {source.name}", runaway_flags(runaways), fastest(runaways)

    def document(system: UnitSystem) -> Document:
        blocks: list[Block] = [runaway_table(runaways, scale, system), *warnings_of(flags)]
        blocks += [_figure(runaways), *source.remarks(points)]
        blocks += settings_blocks(SETTINGS if scale else runaway.SETTINGS, settings, system)
        return Document(title, blocks, banner=source.banner)

    def json() -> dict[str, Any]:
        openings = [runaway_json(found, scale) for found in runaways]
        highest = top and runaway_json(top, scale)
        return {"highest": highest, "openings": openings, **source.facts(points, flags)}

    return Answer(
        document,
        json,
        lambda system: source.one_table(runaway_table(runaways, scale, system), flags),
        source.study("runaway", settings, points),
    )


def _figure(runaways: Sequence[Runaway]) -> Figure:
    x, y, series = TERMS["n_ed"], TERMS["t_ed"], []
    for found in runaways:
        points = sorted(found.points, key=lambda point: point.value("n_ed"))
        line = points_of([(p["n_ed"], p["t_ed"]) for p in points], x, y, line_name(points))
        series.append(replace(line, style="joined"))
    return Figure(
        "Torque for each opening", x.axis, y.axis, series, marks=[Mark(None, 0, "Runaway")]
    )
