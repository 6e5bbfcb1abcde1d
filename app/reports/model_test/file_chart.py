"""The hill chart of any column of a table over any two others, in the file's own units."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from app.errors import Refusal
from app.physics.columns import Readings
from app.physics.curves import Array
from app.physics.model_test import sifting
from app.physics.model_test.families import FAMILIES
from app.physics.model_test.hill import Hill, copies
from app.physics.model_test.points import Point
from app.physics.model_test.suspects import find_strays
from app.physics.model_test.table import column_for, points_of_table, row_names
from app.physics.quantity import Flag, Quantity
from app.physics.settings import key_of, read_settings
from app.physics.units import STANDARD_GRAVITY, from_si, si_unit, to_si
from app.reports.cells import Shown
from app.reports.model_test.chart import (
    FILE_SETTINGS,
    Chart,
    Layer,
    edge_flags,
    opening_lines,
    power_layers,
    whole_layers,
)
from app.reports.model_test.source import Source
from app.reports.model_test.views import column_shown, file_views

_SAME_OPENING = 0.01
_LEAST_STRAY = 0.003  # of the largest value: for an efficiency, about 0.3 point


def chart_of_file(
    source: Source, columns: Mapping[str, str | None], typed: Mapping[str, str]
) -> Chart:
    """`columns` may name x, y, z and opening."""
    table, settings = source.table, read_settings(FILE_SETTINGS, typed)
    assert table is not None
    names, labels = _chosen_columns(table, columns), np.array(row_names(table))
    x, y, z = (table.numbers(name, gaps=True) for name in names)
    left_out: dict[str, list[str]] = {}
    rows = np.ones(len(table), bool)
    for reason, those in _unfit_rows(table, names, x, y, z).items():
        if (those := those & rows).any():
            left_out[reason], rows = labels[those].tolist(), rows & ~those
    shared = _systematic(table, names[2], settings["systematic"])
    hill = Hill(x[rows], y[rows], z[rows], None, shared[rows])
    views, shown = file_views(table, *names[:2]), column_shown(table, names[2])
    layers = _other_columns(table, names, rows)
    if "iec" in views and names[2] == column_for(table, "efficiency") and hill.x.min() > 0:
        efficiency = hill.z / (100 if np.median(hill.z) > 1.5 else 1)
        factors = views["iec"].forward(hill.x, hill.y)
        layers = power_layers(*factors, efficiency, STANDARD_GRAVITY) | layers
    lines = []
    if opening := columns.get("opening") or column_for(table, "opening"):
        values = table.numbers(opening, gaps=True)[rows]
        layers["opening"] = Layer(column_shown(table, opening), values)
        lines = opening_lines(_openings(values, table.column(opening).unit), hill, _SAME_OPENING)
    settings |= dict(zip(("x", "y", "z", "opening"), (*names, opening), strict=True))
    flags = [*edge_flags(hill), *_stray_flags(hill, labels[rows].tolist(), shown)]
    return Chart(
        source, hill, shown, views, whole_layers(layers), lines, settings, (), left_out, flags
    )


def _unfit_rows(
    table: Readings, names: Sequence[str], x: Array, y: Array, z: Array
) -> dict[str, NDArray[np.bool_]]:
    """By reason. A campaign's table of runs is sifted as its runs would be."""
    unfit = {"with an empty cell": np.isnan(x + y + z)}
    usual = [[column_for(table, k) for k in (f.x, f.y, "efficiency")] for f in FAMILIES.values()]
    if "run" in table and "revision" in table and list(names) in usual:
        sifted = sifting.sift(points_of_table(table), read_settings(sifting.SETTINGS, {}))
        unfit |= {why: np.isin(row_names(table), runs) for why, runs in sifted.left_out.items()}
    return unfit | {sifting.COPIED: copies(x, y, z)}


def _systematic(table: Readings, name: str, given: float | None) -> Array:
    """A column of uncertainties does not say how much of them is random, so none is taken to be."""
    stated = next((each for each in (f"{name} u95", "u95") if each in table), None)
    if given is not None or stated is None:
        return np.full(len(table), given, dtype=float)
    unit, own = table.column(name).unit, table.column(stated).unit
    if own in (None, unit):
        widths = table.numbers(stated, gaps=True)
    else:
        inside = table.numbers(stated, si_unit(unit or "1"), gaps=True, difference=True)
        widths = from_si(inside, unit or "1", difference=True)
    if unit is None and own == "%" and np.nanmedian(table.numbers(name, gaps=True)) > 1.5:
        raise Refusal(f'{table.origin}: "{stated}" is in %, but "{name}" has no unit. Give it one.')
    return np.abs(widths)


def _other_columns(
    table: Readings, charted: Sequence[str], rows: NDArray[np.bool_]
) -> dict[str, Layer]:
    return {
        key_of(c.name): Layer(Shown(c.name, c.unit or "1", c.unit or "1"), c.values[rows])
        for c in table.columns
        if c.name not in charted and not c.problem
    }


def _stray_flags(hill: Hill, names: Sequence[str], shown: Shown) -> list[Flag]:
    flags = []
    for number, off in find_strays(hill, _LEAST_STRAY * float(np.abs(hill.z).max()))[0].items():
        size = f"{abs(shown.width(off)):.3g} {shown.unit_text}".strip()
        way = "above" if off > 0 else "below"
        message = (
            f"A point ({names[number]}) lies {size} {way} its neighbours. It is kept: check it."
        )
        flags.append(Flag("outlier", message))
    return flags


def _openings(values: Array, unit: str | None) -> list[Point]:
    si = si_unit(unit) if unit and unit != "1" else ""
    inside = to_si(values, unit) if unit and si else values
    return [
        Point("", {"opening": Quantity(None if np.isnan(value) else value, si)})
        for value in inside.tolist()
    ]


def _chosen_columns(table: Readings, given: Mapping[str, str | None]) -> list[str]:
    pairs = ((column_for(table, f.x), column_for(table, f.y)) for f in FAMILIES.values())
    usual = (
        *next((pair for pair in pairs if all(pair)), (None, None)),
        column_for(table, "efficiency"),
    )
    names = [given.get(axis) or name for axis, name in zip("xyz", usual, strict=True)]
    if None in names:
        raise Refusal(
            f"Name the columns of {table.origin} to chart, with --x, --y and --z. "
            f"It has: {', '.join(column.name for column in table.columns)}."
        )
    found = [table.column(name or "").name for name in names]
    if len(set(found)) < len(found):
        raise Refusal("x, y and z must be three different columns.")
    return found
