"""The sigma-break curves of a test."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from app.physics.model_test.cavitation import SETTINGS, SigmaBreak, find_breaks
from app.physics.model_test.points import axes_of, mean_of, values_of
from app.physics.quantity import Flag
from app.physics.settings import read_settings
from app.physics.units import UnitSystem
from app.reports.answer import Answer
from app.reports.model_test.source import (
    EFFICIENCY,
    TERMS,
    Source,
    line_json,
    line_name,
    settings_blocks,
    warnings_of,
)
from app.reports.plots import points_of
from exports.document import Block, Cell, Column, Document, Fact, Facts, Figure, Mark, Series, Table

SIGMA = TERMS["sigma"]
_SIGMAS = {"sigma_0": "σ0", "sigma_1": "σ1", "sigma_s": "σs"}
_CLOSE = 1.7  # times sigma 0
_NOTE = (
    "σ0 is the lowest measured sigma at the cavitation-free level, σ1 is where efficiency has lost "
    "the drop, and σs is where the level meets a line through the falling branch. These are "
    "common practice, not confirmed against a standard."
)


def cavitation_answer(source: Source, typed: Mapping[str, str]) -> Answer:
    settings = read_settings(SETTINGS, typed)
    source.need("sigma", "efficiency")
    breaks, plant = find_breaks(source.points, settings), settings["plant_sigma"]
    points = [point for found in breaks for point in found.points]
    title = f"Cavitation of {source.name}"

    def document(system: UnitSystem) -> Document:
        blocks: list[Block] = []
        for found in breaks:
            blocks += [
                _figure(found, plant, settings["drop"]),
                _facts(found, plant),
                *warnings_of(_flags(found, plant)),
            ]
            if close := _close_up(found):
                blocks.append(replace(_figure(close, plant, settings["drop"]), title="Close up"))
        blocks += [*map(_points_table, breaks), *source.remarks(points)]
        blocks += settings_blocks(SETTINGS, settings, system, _NOTE)
        return Document(title, blocks, banner=source.banner)

    def json() -> dict[str, Any]:
        flags = [flag for found in breaks for flag in _flags(found, plant)]
        series = [_break_json(found) for found in breaks]
        return {"series": series, "plant_sigma": plant, **source.facts(points, flags)}

    return Answer(
        document,
        json,
        lambda _: Document(title, [_summary(breaks, plant, source.banner)]),
        source.study("cavitation", settings, points),
    )


def _name(found: SigmaBreak) -> str:
    key = axes_of(found.points[0].pump)[0]
    along = mean_of(found.points, key)
    words = [line_name(found.points)] * found.points[0].has("opening")
    words += [] if along is None else [f"{TERMS[key].label} {along:.4f}"]
    return ", ".join(words) or "All points"


def _flags(found: SigmaBreak, plant: float | None) -> list[Flag]:
    name, lowest = _name(found), values_of(found.points, "sigma").min()
    if found.level.value is None:
        message = f"{name}: efficiency is not level at the highest sigmas. Start the series higher."
        return [Flag("no-level", message)]
    flags = []
    if found.sigma_1.value is None:
        message = f"{name}: the break was not reached, down to sigma {lowest:.4g}. Go lower."
        flags.append(Flag("not-reached", message))
    elif found.sigma_s.value is None:
        message = f"{name}: σs needs two runs on the falling branch. Take one more there."
        flags.append(Flag("no-branch", message))
    if plant and plant < (found.sigma_0.value or lowest):
        message = f"{name}: the plant's sigma is below the lowest that was shown to cost nothing."
        flags.append(Flag("plant-sigma", message))
    return flags


def _close_up(found: SigmaBreak) -> SigmaBreak | None:
    """The runs near the break, if a long level crowds them into a corner."""
    reach = _CLOSE * (found.sigma_0.value or math.inf)
    near = [point for point in found.points if point.value("sigma") <= reach]
    wide = values_of(found.points, "sigma").max() > 1.5 * reach
    return replace(found, points=near) if wide else None


def _figure(found: SigmaBreak, plant: float | None, drop: float) -> Figure:
    pairs = [(point["sigma"], point["efficiency"]) for point in found.points]
    series = [points_of(pairs, SIGMA, EFFICIENCY, "Measured")]
    sigmas, level = values_of(found.points, "sigma"), found.level.value
    if level is not None:
        ends = [float(sigmas.min()), float(sigmas.max())]
        series.append(Series(ends, [100 * level] * 2, "Cavitation-free level", "dashed"))
    if level and found.branch and found.sigma_s.value:
        ends = [found.branch[0], found.sigma_s.value]
        series.append(Series(ends, [100 * found.branch[1], 100 * level], "Falling branch", "line"))
    marks = [Mark(plant, None, "Plant")] * bool(plant)
    marks += [Mark(found.sigma_0.value, None, "σ0")] * bool(found.sigma_0.value)
    for sigma, loss, label in ((found.sigma_1, drop, "σ1"), (found.sigma_s, 0.0, "σs")):
        if level and sigma.value:
            marks.append(Mark(sigma.value, 100 * (level - loss), label))
    return Figure(f"Sigma break: {_name(found)}", SIGMA.axis, EFFICIENCY.axis, series, marks=marks)


def _cells(found: SigmaBreak, missing: str | None) -> dict[str, Cell]:
    sigmas = {label: getattr(found, key) for key, label in _SIGMAS.items()}
    return {k: missing if q.value is None else SIGMA.cell(q) for k, q in sigmas.items()}


def _facts(found: SigmaBreak, plant: float | None) -> Facts:
    facts = [replace(EFFICIENCY, label="Cavitation-free level").fact(found.level)]
    missing = "not reached" if found.sigma_1.value is None and found.level.value else "not found"
    facts += [Fact(label, cell, decimals=4) for label, cell in _cells(found, missing).items()]
    if plant:
        facts.append(Fact("Plant sigma", plant, decimals=4))
        if found.sigma_1.value:
            facts.append(Fact("Plant sigma over σ1", plant / found.sigma_1.value, decimals=2))
    return Facts(facts)


def _points_table(found: SigmaBreak) -> Table:
    keys = [k for k in ("sigma", "efficiency", "n_ed", "q_ed") if found.points[0].has(k)]
    points = sorted(found.points, key=lambda point: -point.value("sigma"))
    rows = [[point.name, *(TERMS[key].cell(point[key]) for key in keys)] for point in points]
    return Table(
        f"Series: {_name(found)}", [Column("Run"), *(TERMS[k].column() for k in keys)], rows
    )


def _summary(breaks: Sequence[SigmaBreak], plant: float | None, banner: str) -> Table:
    rows = [
        [_name(found), EFFICIENCY.cell(found.level), *_cells(found, None).values(), plant, banner,
         " ".join(flag.message for flag in _flags(found, plant))]
        for found in breaks
    ]  # fmt: skip
    names = ("Sigma 0", "Sigma 1", "Sigma s", "Plant sigma", "Source", "Flags")
    return Table("Cavitation", [Column("Series"), Column("Level", "%"), *map(Column, names)], rows)


def _break_json(found: SigmaBreak) -> dict[str, Any]:
    points = [
        {"name": p.name, "sigma": p["sigma"].to_json(), "efficiency": p["efficiency"].to_json()}
        for p in found.points
    ]
    results = {key: getattr(found, key).to_json() for key in ("level", *_SIGMAS)}
    place = line_json(found.points) | {"n_ed": mean_of(found.points, "n_ed")}
    return place | results | {"points": points}
