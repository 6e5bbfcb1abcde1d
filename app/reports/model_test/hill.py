"""The hill chart as an answer: figure, best point, values read off, and its grid as a table."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from app.errors import Refusal
from app.physics.quantity import Quantity
from app.physics.units import UnitSystem, parse_value
from app.reports.answer import Answer
from app.reports.cells import Shown
from app.reports.model_test.chart import FILE_SETTINGS, GRID, RUN_SETTINGS, Chart
from app.reports.model_test.drawing import Look, hill_figure, value_text
from app.reports.model_test.source import left_out_texts, settings_blocks, warnings_of
from app.reports.model_test.views import View
from exports.document import Block, Cell, Document, Fact, Facts, Paragraph, Table

Place = tuple[float, float]


def read_place(text: str) -> Place:
    """X,Y; or X;Y, which leaves the comma free to be a decimal mark.

    >>> read_place("0.18, 0.15"), read_place("0,18;0,15")
    ((0.18, 0.15), (0.18, 0.15))
    """
    words = text.split(";" if ";" in text else ",")
    if len(words) != 2:
        raise Refusal(f'"{text}" is not a point. Write it as X,Y, like 0.185,0.155.')
    return parse_value(words[0], "1"), parse_value(words[1], "1")


def read_off(chart: Chart, view: View, place: Place) -> Quantity:
    return chart.hill.at(*map(float, view.back(*np.array(place))))


def layer_at(chart: Chart, key: str, own: Place) -> float:
    """At a point in the hill's own coordinates."""
    return float(chart.surface(key).values(chart.hill.place(*own))[0])


def reading_text(chart: Chart, look: Look, own: Place) -> str:
    """One line for a cursor, at a point in the hill's own coordinates."""
    view, value = chart.view(look.axes), chart.hill.at(*own)
    pairs = zip((view.x, view.y), view.forward(*np.array(own)), strict=True)
    parts = [f"{shown.short or shown.label} {number:.4g}" for shown, number in pairs]
    if value.value is None:
        return "  ".join([*parts, "outside the measured region"])
    parts.insert(0, value_text(chart.z, chart.z.cell(value)))
    keys = ["opening"] * ("opening" in chart.layers)
    for key in keys + [chart.layer_key(name, look.axes) for name in look.contours]:
        shown = chart.layers[key].shown
        unit = "°" if shown.unit == "deg" else f" {shown.unit_text}".rstrip()
        parts.append(
            f"{shown.short or shown.label} {shown.number(layer_at(chart, key, own)):.3g}{unit}"
        )
    return "  ".join(parts)


def hill_answer(chart: Chart, look: Look, at: Sequence[Place] = ()) -> Answer:
    view, source = chart.view(look.axes), chart.source
    keys = [chart.layer_key(name, look.axes) for name in look.contours]
    readings = [(place, read_off(chart, view, place)) for place in at]
    title = f"Hill chart of {source.name}"

    def document(system: UnitSystem) -> Document:
        blocks: list[Block] = [hill_figure(chart, look, title), _best_facts(chart, view)]
        blocks += warnings_of(chart.flags)
        if readings:
            rows: list[list[Cell]] = [
                [x, y, "outside the measured region" if z.value is None else chart.z.cell(z)]
                for (x, y), z in readings
            ]
            blocks.append(Table("Read off", [s.column() for s in (view.x, view.y, chart.z)], rows))
        blocks += map(Paragraph, [_method(chart), *left_out_texts(chart.left_out)])
        blocks += source.remarks(chart.points)
        settings = [s for s in (RUN_SETTINGS if chart.points else FILE_SETTINGS) if s is not GRID]
        if chart.points or chart.settings["systematic"] is not None:
            blocks += settings_blocks(settings, chart.settings, system)
        return Document(title, blocks, banner=source.banner)

    def json() -> dict[str, Any]:
        return {
            "best": _best_json(chart, view),
            "at": [{"x": x, "y": y, "value": z.value, **_widths(z)} for (x, y), z in readings],
            "axes": {
                axis: {"name": shown.label, "unit": shown.si}
                for axis, shown in zip("xyz", (view.x, view.y, chart.z), strict=True)
            },
            "points": len(chart.hill.z),
            "scatter": chart.hill.surface.scatter,
            "left_out": dict(chart.left_out),
            **source.facts(chart.points, chart.flags),
        }

    settings = {**chart.settings, "axes": look.axes, "contours": keys, "at": [list(p) for p in at]}
    return Answer(
        document,
        json,
        lambda _: source.one_table(_grid_table(chart, view, keys), chart.flags),
        source.study("hill", settings, chart.points),
    )


def _widths(value: Quantity) -> dict[str, float | None]:
    """`u95` holds the systematic part as far as it is known."""
    return {kind: value.u95_of(kind) for kind in ("random", "systematic")} | {
        "u95": value.known_u95
    }  # type: ignore[arg-type]


def _best_json(chart: Chart, view: View) -> dict[str, Any]:
    x, y, z = chart.best(view)
    place = {"x": x.value, "y": y.value, "z": z.value, "x_u95": x.known_u95, "y_u95": y.known_u95}
    return place | _widths(z) | {"on_edge": chart.hill.best.edge, "opening": _best_opening(chart)}


def _best_opening(chart: Chart) -> float | None:
    best = chart.hill.best
    place = best.x.value or 0.0, best.y.value or 0.0
    return layer_at(chart, "opening", place) if "opening" in chart.layers else None


def _best_facts(chart: Chart, view: View) -> Facts:
    x, y, z = chart.best(view)
    facts = [chart.z.fact(z), view.x.fact(x), view.y.fact(y)]
    if (opening := _best_opening(chart)) is not None:
        facts.append(chart.layers["opening"].shown.fact(float(f"{opening:.4g}")))
    for kind in ("random", "systematic"):
        width = z.u95_of(kind)  # type: ignore[arg-type]
        cell = "unknown" if width is None else float(f"{chart.z.width(width):.2g}")
        facts.append(Fact(f"U95, {kind}", cell, chart.z.unit_text * (width is not None)))
    return Facts(facts, "Best point")


def _method(chart: Chart) -> str:
    hill, count = chart.hill, len(chart.hill.z)
    cells = f", averaged in {hill.surface.size} cells," * (hill.surface.size < count)
    stated = not chart.points and chart.settings["systematic"] is None and hill.best.z.u95
    scatter = f"{chart.z.width(hill.surface.scatter):.2g} {chart.z.unit_text}".strip()
    return (
        f"The surface is smoothed through {count} points{cells} which scatter about it by "
        f"{scatter} (standard deviation). Its random uncertainty comes from that scatter and the "
        "gaps between them. The systematic part is common to all, and no smoothing lessens it."
    ) + " All of the uncertainty that the file states is taken as systematic." * bool(stated)


def _grid_table(chart: Chart, view: View, keys: Sequence[str]) -> Table:
    """The nodes of an even grid that lie in the measured region."""
    hill, side = chart.hill, chart.settings["grid"]
    ends = view.forward(hill.x, hill.y)
    x, y = (a.ravel() for a in np.meshgrid(*(np.linspace(a.min(), a.max(), side) for a in ends)))
    own = view.back(x, y)
    inside = hill.region.holds(hill.place(*own))
    places = hill.place(*own)[inside]
    shared = [hill.systematic_at(*place) for place in hill.coordinates(places).T.tolist()]
    random, systematic = hill.surface.band(places), np.array(shared, dtype=float)
    named: list[tuple[Shown, Any]] = [(view.x, x[inside]), (view.y, y[inside])]
    named.append((chart.z, hill.surface.values(places)))
    widths = {
        "u95": np.hypot(random, systematic),
        "u95 random": random,
        "u95 systematic": systematic,
    }
    named += [(replace(chart.z, label=f"{chart.z.label} {k}"), w) for k, w in widths.items()]
    for key in dict.fromkeys([*keys, *["opening"] * ("opening" in chart.layers)]):
        named.append((chart.layers[key].shown, chart.surface(key).values(places)))
    rows = np.column_stack([shown.number(values) for shown, values in named]).tolist()
    return Table("Grid", [shown.column() for shown, _ in named], rows)
