"""Drawing with block characters: strip charts, and digits that read from across the room."""

import math
from collections.abc import Sequence

_EIGHTHS = " ▁▂▃▄▅▆▇█"
_ASCII_EIGHTHS = " __..--=#"
_FONT = {
    "0": "### #.# #.# #.# ###", "1": ".#. ##. .#. .#. ###", "2": "### ..# ### #.. ###",
    "3": "### ..# ### ..# ###", "4": "#.# #.# ### ..# ..#", "5": "### #.. ### ..# ###",
    "6": "### #.. ### #.# ###", "7": "### ..# ..# ..# ..#", "8": "### #.# ### #.# ###",
    "9": "### #.# ### ..# ###", "-": "... ... ### ... ...", ".": ". . . . #",
    "e": "... ### ### #.. ###", "+": "... .#. ### .#. ...",
}  # fmt: skip
FONT_HEIGHT = 5


def span_of(points: Sequence[float], least: float) -> tuple[float, float]:
    """The range to chart: that of the points, widened to `least` so that noise stays small."""
    known = [point for point in points if not math.isnan(point)] or [0.0]
    middle = (min(known) + max(known)) / 2
    half = max(max(known) - min(known), least, 1e-6 * abs(middle), 1e-12) / 2
    return middle - half, middle + half


def strip_chart(
    points: Sequence[float], span: tuple[float, float], width: int, height: int, ascii_only: bool
) -> list[str]:
    """The latest points as columns, newest at the right. A gap is blank.

    >>> strip_chart([0.0, 0.5, math.nan, 1.0], (0, 1), 5, 1, False)
    [' ▁▅ █']
    """
    glyphs, (low, high) = _ASCII_EIGHTHS if ascii_only else _EIGHTHS, span
    levels = [
        0 if math.isnan(point) else 1 + round((point - low) / (high - low) * (8 * height - 1))
        for point in points[-width:]
    ]
    return [
        "".join(glyphs[min(max(level - 8 * row, 0), 8)] for level in levels).rjust(width)
        for row in reversed(range(height))
    ]


def large_digits(text: str, scale: int, ascii_only: bool) -> list[str]:
    """A number `scale` times five rows high."""
    ink = {"#": ("#" if ascii_only else "█") * 2 * scale, ".": " " * 2 * scale}
    rows = [".".join(_FONT[c].split()[row] for c in text) for row in range(FONT_HEIGHT)]
    return ["".join(ink[dot] for dot in row) for row in rows for _ in range(scale)]
