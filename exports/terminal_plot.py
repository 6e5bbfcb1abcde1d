"""A Figure as lines of text. Series differ by glyph or dashes, so colour is never needed."""

from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import filterfalse

import numpy as np

from exports.axes import Array, Axis, contour_arrays, drawable, level_text, series_arrays, thinned
from exports.characters import BOLD, GREY, Pen, width_of
from exports.document import Contours, Figure, Series
from exports.outline import without_outline
from exports.terminal_canvas import Canvas, Spot
from exports.terminal_labels import (
    Entry,
    framed,
    heading_lines,
    label_beside,
    label_contour,
    label_guide,
    legend_lines,
)

_COLOURS = ("36", "33", "35", "32", "34", "31")
_LEVEL_COLOURS = ("34", "36", "32", "33", "31")
_MARK = "1;35"
_GLYPHS = {False: "●■▲▼○□△▽×*", True: "ox*#%&vs^="}
_MARK_GLYPHS = {False: "◆✚◇◉", True: "@X$O"}
_STROKES = (((1, 1), "⠒⠒⠒", "*"), ((4, 6), "⠒⠒ ", "-"), ((1, 2), "⠂⠂⠂", "~"), ((2, 5), "⠒ ⠒", "="))
_NARROWEST = 24
_CLEARANCE = 5.5  # dots between contours: more than a row of text
_CROWD = 150  # more points than this would bury everything else under their glyphs
_THRONG = 600  # and more than this would bury contours even as single dots
_DOT = "⠂"


@dataclass(frozen=True)
class _Trace:
    """A series in the coordinates of the plot, and how it is to look."""

    series: Series
    x: Array
    y: Array
    x_range: Array  # two rows: the ends of the error bars
    y_range: Array
    style: str
    glyph: str
    stroke: int


@dataclass(frozen=True)
class _Level:
    text: str
    style: str
    stroke: int
    lines: list[Array]


@dataclass(frozen=True)
class Plot:
    """`corner` is where the canvas begins in `lines`. With nothing to plot there is no canvas."""

    lines: list[str]
    canvas: Canvas | None = None
    corner: Spot = (0, 0)


def figure_lines(
    figure: Figure, width: int, height: int, *, colour: bool = False, ascii_only: bool = False
) -> list[str]:
    """At most `height` lines of at most `width` cells: title, plot, axes and legend."""
    return plot_of(figure, width, height, Pen(colour, ascii_only)).lines


def plot_of(figure: Figure, width: int, height: int, pen: Pen) -> Plot:
    """The lines of a figure, and what a screen needs to move a cursor over them."""
    figure = without_outline(figure)  # among characters it would pass for one more contour
    traces, levels, marks = _traces(figure, pen), _levels(figure), _marks(figure)
    xs, ys = _extent(figure, traces, marks)
    if np.isnan(xs).all() or np.isnan(ys).all():
        return Plot(_excuse(figure, "Nothing to plot.", width, height, pen))
    crowded = sum(len(trace.x) for trace in traces) > 2 * width and not levels
    x, y = Axis.around(xs, 0 if crowded else 0.02), Axis.around(ys, 0.03, figure.log_y)
    if tags := [width_of(pen.text(s.label)) for s in figure.series if s.quiet and s.label]:
        x = Axis(x.low, x.high + (x.high - x.low) * min((max(tags) + 1) / max(width - 12, 1), 0.12))
    legend = legend_lines(_legend(figure, traces, pen), width, max(height // 6, 1), pen)
    heading = heading_lines(figure, width, pen)
    rows = height - len(heading) - len(legend) - 3
    y_ticks = y.ticks(max(rows // 2, 2))
    margin = max((len(label) for _, label in y_ticks), default=0)
    if width < max(_NARROWEST, margin + 10) or rows < 2:
        return Plot(_excuse(figure, "Too little room to plot.", width, height, pen))
    columns = width - margin - 1
    if figure.to_scale:  # a character is about twice as tall as it is wide
        fitting = round(2 * rows * (x.high - x.low) / (y.high - y.low))
        columns = min(columns, max(fitting, 9))
    canvas = Canvas(columns, rows, x, y, pen)
    _draw(canvas, figure, traces, levels, marks)
    x_label = pen.clipped(figure.x_label, canvas.columns)
    indent = " " * (margin + 1 + (canvas.columns - width_of(x_label)) // 2)
    lines = [*heading, *framed(canvas, y_ticks, margin), (indent + x_label).rstrip(), *legend]
    return Plot(lines, canvas, (margin + 1, len(heading)))


def _excuse(figure: Figure, reason: str, width: int, height: int, pen: Pen) -> list[str]:
    title = [pen.styled(pen.clipped(figure.title, width), BOLD)] * bool(figure.title and height > 1)
    return [*title, pen.clipped(reason, width)][: max(height, 0)]


def _heights(values: Array, log: bool) -> Array:
    return np.log10(np.where(values > 0, values, np.nan)) if log else values


def _traces(figure: Figure, pen: Pen) -> list[_Trace]:
    traces, loud, glyphs, strokes = [], 0, 0, 0
    for series in figure.series:
        if figure.contours and series.style == "points" and len(series.x) > _THRONG:
            label = f"{series.label or 'Points'} ({len(series.x)}, too many to show)"
            series = replace(series, x=[], y=[], x_error=None, y_error=None, label=label)
        x, y, dx, dy = series_arrays(series, figure.log_y)
        style, glyph, stroke = GREY, "", 2
        if series.quiet and series.style == "points":
            glyph = "." if pen.ascii_only else "·"
        elif not series.quiet:
            style, loud = "" if figure.contours else _COLOURS[loud % len(_COLOURS)], loud + 1
            stroke = int(series.style == "dashed")
            if series.style in ("points", "joined"):
                choice = _GLYPHS[pen.ascii_only]
                glyph, glyphs = choice[glyphs % len(choice)], glyphs + 1
                glyph = "•" if figure.contours and glyph == "●" else glyph
            else:
                stroke, strokes = max(stroke, strokes) % len(_STROKES), max(stroke, strokes) + 1
        if len(x) > _CROWD and glyph in ("•", "●", "·"):
            glyph = _DOT
        y_range = _heights(np.array([y - dy, y + dy]), figure.log_y)
        x_range, y = np.array([x - dx, x + dx]), _heights(y, figure.log_y)
        traces.append(_Trace(series, x, y, x_range, y_range, style, glyph, stroke))
    return traces


def _levels(figure: Figure) -> list[_Level]:
    return [
        level
        for number, contours in enumerate(figure.contours)
        for level in _contour_levels(contours, number, figure.log_y)
    ]


def _contour_style(number: int, rank: float = 0.5) -> str:
    """The first set of contours runs from cold to hot; any other has one colour."""
    return _COLOURS[(number + 1) % 6] if number else _LEVEL_COLOURS[round(rank * 4)]


def _contour_levels(contours: Contours, number: int, log: bool) -> list[_Level]:
    if (arrays := contour_arrays(contours)) is None:
        return []
    from contourpy import contour_generator

    x, y, z, values = arrays
    generator = contour_generator(x, y, np.ma.masked_invalid(z), line_type="Separate")
    levels = []
    for rank, value in enumerate(values):
        paths = [np.asarray(path) for path in generator.lines(value)]
        if lines := [np.array([path[:, 0], _heights(path[:, 1], log)]) for path in paths]:
            style = _contour_style(number, rank / max(len(values) - 1, 1))
            levels.append(_Level(level_text(value), style, number % len(_STROKES), lines))
    return levels[::-1]


def _marks(figure: Figure) -> Array:
    """Two rows, x and y. A mark with a coordinate that cannot be drawn is left out whole."""
    given = np.array([[m.x is not None, m.y is not None] for m in figure.marks], bool)
    x, y = drawable([(m.x, m.y) for m in figure.marks]).reshape(-1, 2).T  # type: ignore[misc]
    marks = np.array([x, _heights(y, figure.log_y)])
    marks[:, (np.isnan(marks) & given.reshape(-1, 2).T).any(axis=0)] = np.nan
    return marks


def _extent(figure: Figure, traces: list[_Trace], marks: Array) -> tuple[Array, Array]:
    xs = [marks[0], *(part.ravel() for t in traces for part in (t.x, t.x_range))]
    ys = [marks[1], *(part.ravel() for t in traces for part in (t.y, t.y_range))]
    for x, y, z, _ in filter(None, map(contour_arrays, figure.contours)):
        xs.append(x[~np.isnan(z).all(axis=0)])
        ys.append(_heights(y[~np.isnan(z).all(axis=1)], figure.log_y))
    return np.concatenate(xs), np.concatenate(ys)


def _legend(figure: Figure, traces: list[_Trace], pen: Pen) -> list[Entry]:
    def sample(stroke: int) -> str:
        _, dots, letter = _STROKES[stroke % len(_STROKES)]
        return letter * 2 if pen.ascii_only else dots

    entries = [
        (".." if pen.ascii_only and not n else sample(n), _contour_style(n), contours.label)
        for n, contours in enumerate(figure.contours)
    ]
    entries += [
        (trace.glyph or sample(trace.stroke), trace.style, trace.series.label)
        for trace in traces
        if not trace.series.quiet
    ]
    if figure.contours:
        entries += [(glyph, _MARK, figure.marks[n].label) for n, glyph in _mark_glyphs(figure, pen)]
    return [entry for entry in entries if entry[2]]


def _mark_glyphs(figure: Figure, pen: Pen) -> list[tuple[int, str]]:
    """Among contours each point mark has its own glyph, and its label is in the legend."""
    glyphs = _MARK_GLYPHS[pen.ascii_only][: None if figure.contours else 1]
    points = [n for n, mark in enumerate(figure.marks) if None not in (mark.x, mark.y)]
    return [(n, glyphs[order % len(glyphs)]) for order, n in enumerate(points)]


def _draw(
    canvas: Canvas, figure: Figure, traces: list[_Trace], levels: list[_Level], marks: Array
) -> None:
    quiet = [trace for trace in traces if trace.series.quiet]
    guides = [] if levels else [(trace, _stroke(canvas, trace)) for trace in quiet]
    rules = [_rule(canvas, x, y) for x, y in marks.T]
    loud = [trace for trace in traces if not trace.series.quiet]
    for trace in filter(_as_dots, loud):
        _stroke(canvas, trace)
    paths = [(level, _stroke_level(canvas, level)) for level in _spaced(canvas, levels)]
    for trace in filterfalse(_as_dots, loud):
        _stroke(canvas, trace)
    canvas.ink()
    guides += [(trace, _faint_line(canvas, trace)) for trace in quiet if levels]
    for trace in loud:
        _error_bars(canvas, trace)
    for trace in traces:
        if trace.glyph and not _as_dots(trace):
            canvas.put(canvas.spots(trace.x, trace.y), trace.glyph, trace.style)
    points = {n: canvas.spots(*marks[:, n : n + 1]) for n, _ in _mark_glyphs(figure, canvas.pen)}
    for number, glyph in _mark_glyphs(figure, canvas.pen):
        canvas.put(points[number], glyph, _MARK)
    pinned = {spot for spots in points.values() for spot in spots}
    for number, mark in enumerate(figure.marks):
        spots = rules[number] or ([] if figure.contours else points.get(number, []))
        label_beside(canvas, mark.label, spots, _MARK)
    for level, spots in paths:
        label_contour(canvas, level.text, f"1;{level.style}", spots, pinned)
    for trace, spots in guides:
        label_guide(canvas, trace.series.label, spots)


def _faint_line(canvas: Canvas, trace: _Trace) -> list[Spot]:
    """A guide among contours keeps to cells of its own, so that it is never taken for one."""
    if trace.series.style == "points" or not len(trace.x):
        return canvas.spots(trace.x, trace.y)
    along = np.linspace(0, len(trace.x) - 1, 4 * canvas.columns)
    spots = canvas.spots(*(np.interp(along, np.arange(len(a)), a) for a in (trace.x, trace.y)))
    clear = [(c, r) for c, r in spots if all((c + n, r) not in canvas.cells for n in (-1, 0, 1))]
    dot = "'" if canvas.pen.ascii_only else "·"
    canvas.put([(c, r) for c, r in clear if c % 3 == 0], dot, GREY, keep=False)
    return spots


def _as_dots(trace: _Trace) -> bool:
    return trace.glyph == _DOT


def _stroke(canvas: Canvas, trace: _Trace) -> list[Spot]:
    dashes, _, letter = _STROKES[trace.stroke]
    if trace.series.style == "points":
        if _as_dots(trace):
            apart = np.tile([0, np.nan], len(trace.x))
            canvas.stroke(trace.x.repeat(2) + apart, trace.y.repeat(2), trace.style, letter)
        return canvas.spots(trace.x, trace.y) if trace.series.quiet else []
    kept = thinned(trace.x, trace.y, 4 * canvas.columns)
    x, y, band = trace.x[kept], trace.y[kept], trace.y_range[:, kept]
    tall = np.nan_to_num(canvas.y.fraction(band[1]) - canvas.y.fraction(band[0])) * canvas.rows
    if not trace.glyph and (tall >= 1).any():
        for edge in band:
            canvas.stroke(x, edge, GREY, ".", (1, 3))
    if trace.series.quiet:
        dashes, letter = (1, 4), "'"
    return canvas.stroke(x, y, trace.style, "." if trace.glyph else letter, dashes)


def _rule(canvas: Canvas, x: float, y: float) -> list[Spot]:
    """The line of a mark that has one coordinate, from the end at which it is labelled."""
    if np.isnan(x) == np.isnan(y):
        return []
    across = np.array([canvas.x.high, canvas.x.low] if np.isnan(x) else [x, x])
    down = np.array([canvas.y.high, canvas.y.low] if np.isnan(y) else [y, y])
    return canvas.stroke(across, down, "35", "-" if np.isnan(x) else "|", (1, 2))


def _spaced(canvas: Canvas, levels: list[_Level]) -> list[_Level]:
    """The levels that keep clear enough of each other to be told apart, the roundest first."""
    kept: dict[int, Array] = {}
    for number, level in sorted(enumerate(levels), key=lambda each: -_roundness(each[1].text)):
        dots = canvas.dots(*np.hstack(level.lines))
        dots = dots[~np.isnan(dots).any(axis=1)][:: len(dots) // 200 + 1]
        others = (theirs for n, theirs in kept.items() if levels[n].stroke == level.stroke)
        room = _CLEARANCE * (2.5 if level.stroke else 1)  # a second set must not bury the first
        room = room if number else _CLEARANCE * 0.6  # the top contour shows where the summit is
        if len(dots) and all(_gap(dots, theirs) >= room for theirs in others):
            kept[number] = dots
    return [levels[number] for number in sorted(kept)]


def _roundness(text: str) -> float:
    """The largest round step of which a level is a multiple.

    >>> [_roundness(text) for text in ("90", "92", "92.5", "0.85")]
    [10.0, 2.0, 0.5, 0.05]
    """
    steps = (f * Decimal(10) ** power for power in range(12, -13, -1) for f in (5, 2, 1))
    level = Decimal(text)
    return float(next((s for s in steps if (level / s) == (level / s).to_integral_value()), 0))


def _gap(first: Array, second: Array) -> float:
    distances = np.linalg.norm(first[:, None] - second, axis=2)
    return min(float(np.median(distances.min(axis=axis))) for axis in (0, 1))


def _stroke_level(canvas: Canvas, level: _Level) -> list[Spot]:
    dashes, _, letter = _STROKES[level.stroke]
    letter = letter if level.stroke else "."
    return [
        spot for x, y in level.lines for spot in canvas.stroke(x, y, level.style, letter, dashes)
    ]


def _error_bars(canvas: Canvas, trace: _Trace) -> None:
    """Only bars that reach beyond their point's own cell can be shown."""
    if not trace.glyph or len(trace.x) > _CROWD:
        return
    upright, level = "|-" if canvas.pen.ascii_only else "│─"
    for n in np.flatnonzero(~np.isnan(trace.x)):
        bars = (
            (trace.x[[n, n]], trace.y_range[:, n], upright, canvas.y, canvas.rows),
            (trace.x_range[:, n], trace.y[[n, n]], level, canvas.x, canvas.columns),
        )
        for x, y, glyph, axis, cells in bars:
            if np.ptp(axis.fraction(y if glyph == upright else x)) * cells >= 1.5:
                spots = canvas.spots(*np.linspace((x[0], y[0]), (x[1], y[1]), cells * 2).T)
                canvas.put(spots, glyph, trace.style, keep=False)
