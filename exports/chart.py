"""One Figure on matplotlib axes. Series differ by marker or dashes, so grey print serves too."""

import textwrap
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, NullFormatter
from matplotlib.transforms import offset_copy

from exports.axes import Array, contour_arrays, drawable, level_text, series_arrays, thinned
from exports.characters import plain
from exports.document import Contours, Figure, Mark, Series
from exports.outline import LabelPlaces, grown, outline_of

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_MARKERS = "os^vDP<>X"
_DASHES = ("-", "--", "-.", ":")
_MARK, _MARK_MARKERS = "#b3261e", "*PXD"
_GUIDE = "0.42"
_HALO = [withStroke(linewidth=2, foreground="white", alpha=0.8)]
_CROWD = 300
_MOST_IN_LEGEND = 32

Entry = tuple[Any, str]  # of the legend: handle and label


def draw_chart(axes: Axes, figure: Figure, width: float) -> None:
    """`width` is that of the whole sheet in inches, to which the legend is fitted."""
    axes.set_xlabel(_folded(figure.x_label, 80))
    axes.set_ylabel(_folded(figure.y_label, 50))
    axes.grid(color="0.9", linewidth=0.5)
    axes.use_sticky_edges = False
    axes.margins(0.06 if any(s.quiet and s.label for s in figure.series) else 0.03, 0.05)
    if figure.to_scale:
        axes.set_aspect("equal", adjustable="datalim")
    outline = outline_of(figure)
    room = LabelPlaces(figure, outline) if outline else None
    entries = [_contours(axes, each, n, room) for n, each in enumerate(figure.contours)]
    loud = [series for series in figure.series if not series.quiet]
    for series in figure.series:
        if series.quiet:
            _guide(axes, series, figure.log_y)
    entries += [_series(axes, figure, loud, number) for number in range(len(loud))]
    entries += _marks(axes, figure)
    if not np.isfinite(axes.dataLim.get_points()).any():
        axes.text(0.5, 0.5, "Nothing to plot", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
    elif figure.log_y and np.isfinite(axes.dataLim.minposy):
        _logarithmic(axes)
    _legend(axes, [entry for entry in entries if entry[0] and entry[1]], width)


def _folded(text: str, letters: int) -> str:
    return textwrap.fill(plain(text), letters, max_lines=2, placeholder="…")


def _logarithmic(axes: Axes) -> None:
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    numbers = FuncFormatter(lambda value, _: f"{value:g}")
    axes.yaxis.set_major_formatter(numbers)
    axes.yaxis.set_minor_formatter(numbers if high < 20 * low else NullFormatter())


def _contours(axes: Axes, contours: Contours, number: int, room: LabelPlaces | None) -> Entry:
    """With an outline they are drawn a little beyond their grid's ragged edge, and cut to it."""
    if (arrays := contour_arrays(contours)) is None:
        return None, ""
    x, y, z, levels = arrays
    z, before = grown(z) if room else z, len(axes.collections)
    filled = contours.filled and len(levels) > 1
    if filled:
        _fill(axes, (x, y, z, levels), contours.label)
    colour, dashes = _COLOURS[(number - 1) % 7] if number else "0.12", _DASHES[number % 4]
    crossed = levels[(levels > np.nanmin(z)) & (levels < np.nanmax(z))]
    if len(crossed):
        lines = axes.contour(x, y, z, crossed, colors=colour, linewidths=0.8, linestyles=dashes)
        manual = room and [
            at for path in lines.get_paths() for at in room.on(np.asarray(path.vertices))
        ]
        look: dict[str, Any] = {"fmt": level_text, "fontsize": 8, "inline_spacing": 3}
        for label in axes.clabel(lines, manual=manual or False, **look):
            label.set_zorder(6)
    if room:
        for drawn in axes.collections[before:]:
            drawn.set_clip_path(Path(room.edge), axes.transData)
    return None if filled else Line2D([], [], color=colour, lw=0.8, ls=dashes), contours.label


def _fill(axes: Axes, arrays: tuple[Array, Array, Array, Array], label: str) -> None:
    """A shade to a band, however the levels are spaced, and all pale enough to write on."""
    shades = colormaps["viridis"](np.linspace(0.15, 1, len(arrays[3]) + 1))
    shades[:, :3] = 0.45 + 0.55 * shades[:, :3]
    norm = BoundaryNorm(arrays[3], len(shades), extend="both")
    bands = axes.contourf(*arrays, cmap=ListedColormap(shades), norm=norm, extend="both")
    bar = axes.figure.colorbar(bands, ax=axes, pad=0.02, aspect=30, label=_folded(label, 50))
    ticks = arrays[3][:: len(arrays[3]) // 16 + 1]
    bar.set_ticks(ticks.tolist(), labels=[level_text(level) for level in ticks])


def _guide(axes: Axes, series: Series, log_y: bool) -> None:
    x, y, _, _ = series_arrays(series, log_y)
    form = {"points": ".", "line": "-", "dashed": "--", "joined": ".-"}[series.style]
    axes.plot(x, y, form, color=_GUIDE, linewidth=0.6, markersize=3, zorder=2.5)
    if series.label and len(drawn := np.flatnonzero(~np.isnan(x))):
        (x0, x1), (y0, y1) = x[drawn[[0, -1]]], y[drawn[[0, -1]]]
        if (y1 - y0) * axes.dataLim.width > 1.5 * abs(x1 - x0) * axes.dataLim.height:
            _tag(axes, series.label, (x1, y1), (0, 4), color=_GUIDE, ha="center")  # it runs upwards
        else:
            _tag(axes, series.label, (x1, y1), (5, 0), color=_GUIDE, va="center")


def _tag(
    axes: Axes, label: str, at: tuple[float, float], shift: tuple[float, float], **look: Any
) -> None:
    text = _folded(label, 40)
    axes.annotate(text, at, shift, textcoords="offset points", size=8, zorder=7, **look)


def _series(axes: Axes, figure: Figure, loud: list[Series], number: int) -> Entry:
    series = loud[number]
    x, y, dx, dy = series_arrays(series, figure.log_y)
    # A line and points of one name, such as a fit and its runs, share a colour.
    names = list(dict.fromkeys(other.label or n for n, other in enumerate(loud)))
    rank = names.index(series.label or number)
    colour = "0.1" if figure.contours and not rank else _COLOURS[rank % len(_COLOURS)]
    if series.style in ("line", "dashed"):
        kept = thinned(x, y, 2400)
        x, y, dy = x[kept], y[kept], dy[kept]
        before = sum(other.style == series.style for other in loud[:number])
        dashes = _DASHES[1 + before % 3] if series.style == "dashed" else "-"
        (line,) = axes.plot(x, y, ls=dashes, color=colour, lw=0.7 if len(x) > 1000 else 1.3)
        alone = ~np.isnan(x) & np.isnan(np.r_[np.nan, x[:-1]]) & np.isnan(np.r_[x[1:], np.nan])
        axes.plot(x[alone], y[alone], ".", color=colour)
        if np.isnan(dy).all():
            return line, series.label
        band = axes.fill_between(x, y - dy, y + dy, color=colour, alpha=0.18, linewidth=0)
        return (band, line), series.label
    crowded = len(x) > _CROWD
    bars = axes.errorbar(
        x,
        y,
        xerr=None if np.isnan(dx).all() else dx,
        yerr=None if np.isnan(dy).all() else dy,
        color=colour,
        alpha=0.12 if figure.contours and len(x) > 10 * _CROWD else None,
        marker=_MARKERS[rank % len(_MARKERS)],
        markersize=1.2 if crowded else 3 if figure.contours else 4,
        markerfacecolor=colour if crowded or figure.contours else "white",
        linestyle="-" if series.style == "joined" else "none",
        linewidth=1.1,
        elinewidth=0.8,
        capsize=0 if crowded else 2.5,
        zorder=1.5 if crowded else 4,
        rasterized=len(x) > 5000,
    )
    return bars, series.label


def _marks(axes: Axes, figure: Figure) -> list[Entry]:
    """Among contours a point's label goes to the legend, where it hides no level."""
    entries: list[Entry] = []
    for mark in figure.marks:
        given = drawable([value for value in (mark.x, mark.y) if value is not None])
        hidden = figure.log_y and mark.y is not None and mark.y <= 0
        if not len(given) or np.isnan(given).any() or hidden:
            continue
        if mark.x is None or mark.y is None:
            _rule(axes, mark, given[0])
            continue
        marker = _MARK_MARKERS[len(entries) % len(_MARK_MARKERS)]
        size = 13 if marker == "*" else 8
        (point,) = axes.plot(*given, marker, color=_MARK, ms=size, mec="white", mew=0.6, zorder=8)
        if figure.contours:
            entries.append((point, mark.label))
        elif mark.label:
            left = mark.x > axes.dataLim.x0 + 0.7 * axes.dataLim.width
            look = {"ha": "right" if left else "left", "color": _MARK, "path_effects": _HALO}
            _tag(axes, mark.label, (mark.x, mark.y), (-7 if left else 7, 2), **look)
    return entries


def _rule(axes: Axes, mark: Mark, value: float) -> None:
    level = mark.x is None
    (axes.axhline if level else axes.axvline)(value, color=_MARK, lw=0.8, ls=(0, (5, 3)))
    along = axes.get_yaxis_transform() if level else axes.get_xaxis_transform()
    shifted = offset_copy(along, axes.figure, -3, 2 if level else -4, "points")  # type: ignore[arg-type]
    axes.text(
        1 if level else value,
        value if level else 1,
        _folded(mark.label, 40),
        transform=shifted,
        rotation=0 if level else 90,
        ha="right",
        va="bottom" if level else "top",
        size=8,
        color=_MARK,
    )


def _legend(axes: Axes, entries: list[Entry], width: float) -> None:
    merged: dict[str, tuple[Any, ...]] = {}
    for handle, label in entries:
        merged[_folded(label, 60)] = (*merged.get(_folded(label, 60), ()), handle)
    if len(merged) > _MOST_IN_LEGEND:
        rest = f"and {len(merged) - _MOST_IN_LEGEND + 1} more"
        merged = dict(list(merged.items())[: _MOST_IN_LEGEND - 1])
        merged[rest] = (Line2D([], [], ls="none"),)
    if not merged:
        return
    longest = max(len(line) for label in merged for line in label.splitlines() or [""])
    below = offset_copy(axes.transAxes, axes.figure, 0, -32, "points")  # type: ignore[arg-type]
    legend = axes.legend(
        list(merged.values()),
        ["-"] * len(merged),  # set below, as matplotlib drops a label that starts with "_"
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=max(1, min(len(merged), int((width - 1.3) / (0.07 * longest + 0.6)))),
        frameon=False,
    )
    for text, label in zip(legend.get_texts(), merged, strict=True):
        text.set_text(label)
