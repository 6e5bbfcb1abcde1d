"""The figure of a hill chart."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.physics.curves import Array
from app.physics.model_test.surface import Surface
from app.reports.cells import Shown
from app.reports.model_test.chart import Chart
from app.reports.model_test.views import View
from exports.document import Cell, Contours, Figure, Mark, Series
from exports.rounding import cell_text

_GRID = 81
_LEVELS = 13
_OTHER_LEVELS = 6
_EDGE_STEPS = 400
_MOST_POINTS = 20_000


@dataclass(frozen=True)
class Look:
    """What is drawn. `axes` names one of the chart's views; None is its first."""

    axes: str | None = None
    contours: tuple[str, ...] = ()
    openings: bool = True
    points: bool = True


def hill_figure(chart: Chart, look: Look, title: str = "") -> Figure:
    view, hill = chart.view(look.axes), chart.hill
    outline = _outline(chart, view)
    x, y = (np.linspace(axis.min(), axis.max(), _GRID) for axis in outline)
    grid = view.back(*np.meshgrid(x, y))

    def contours(shown: Shown, surface: Surface | None) -> Contours:
        z = shown.number(hill.values(*grid, surface))
        levels = _even_levels(z) if surface else _hill_levels(z, shown.number(hill.best.z.value))
        return Contours(
            _kept(x), _kept(y), [_kept(row) for row in z], levels, shown.axis, not surface
        )

    keys = [chart.layer_key(name, look.axes) for name in look.contours]
    keys += ["opening"] * (look.openings and not chart.lines and "opening" in chart.layers)
    layers = [contours(chart.layers[key].shown, chart.surface(key)) for key in dict.fromkeys(keys)]
    across, up = view.forward(hill.x, hill.y)
    series = [Series(_kept(outline[0]), _kept(outline[1]), style="line", quiet=True)]
    for name, places in chart.lines if look.openings else ():
        ends = places[0], places[-1]
        run, rise = (np.diff(axis[[*ends]])[0] / np.ptp(axis) for axis in (across, up))
        places = places[:: 1 if max(run, rise, key=abs) > 0 else -1]  # named at its right or top
        series.append(Series(_kept(across[places]), _kept(up[places]), name, "dashed", quiet=True))
    if look.points:
        step = math.ceil(len(across) / _MOST_POINTS)
        series.append(Series(_kept(across[::step]), _kept(up[::step]), "Measured"))
    best_x, best_y, best = chart.best(view)
    mark = Mark(best_x.value, best_y.value, f"Best {value_text(chart.z, chart.z.cell(best))}")
    return Figure(
        title, view.x.axis, view.y.axis, series, [contours(chart.z, None), *layers], [mark]
    )


def value_text(shown: Shown, cell: Cell) -> str:
    return f"{cell_text(cell, shown.decimals)} {shown.unit_text}".strip()


def _kept(values: Array) -> list[float]:
    """Seven digits draw as well as seventeen, and a saved study is the smaller for it."""
    return [float(f"{value:.7g}") for value in values.tolist()]


def _outline(chart: Chart, view: View) -> tuple[Array, Array]:
    """In short steps, for a straight edge is curved in other axes."""
    corners = chart.hill.region.outline
    along = np.r_[0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum()]
    steps = np.union1d(along, np.linspace(0, along[-1], _EDGE_STEPS))
    places = np.column_stack([np.interp(steps, along, axis) for axis in corners.T])
    return view.forward(*chart.hill.coordinates(places))


def _round_step(size: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is no larger."""
    power = 10.0 ** math.floor(math.log10(size))
    return power * max(factor for factor in (1, 2, 5) if factor * power <= size * (1 + 1e-9))


def _roundest(low: float, high: float) -> float:
    """The roundest number in a range.

    >>> _roundest(91.7, 92.6), _roundest(0.883, 0.921)
    (92.0, 0.9)
    """
    step = _round_step(20 * (high - low))
    while (level := step * math.floor(high / step + 1e-9)) < low:
        step = _round_step(0.9 * step)
    return float(f"{level:.12g}")


def _hill_levels(z: Array, top: float | None) -> Sequence[float]:
    """Round values that crowd towards the flat top, so that their contours are evenly spaced."""
    low, levels = float(np.nanquantile(z, 0.003)), []
    level = summit = top or 0.0
    span = summit - low
    while span > 1e-9 * abs(summit) and level > low:
        depth = max(summit - level, span / _LEVELS / 3)
        step = 2 * math.sqrt(depth * span) / _LEVELS
        level = _roundest(level - 1.5 * step, level - 0.55 * step)
        levels.append(level)
    return [level for level in levels if level > np.nanmin(z)][::-1]


def _even_levels(z: Array) -> Sequence[float]:
    low, high = float(np.nanmin(z)), float(np.nanmax(z))
    if high - low <= 1e-6 * abs(high):
        return []
    step = _round_step(1.5 * (high - low) / _OTHER_LEVELS)
    counts = range(math.ceil(low / step), math.floor(high / step) + 1)
    return [float(f"{step * count:.12g}") for count in counts]
