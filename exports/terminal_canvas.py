"""The inside of a terminal plot: Braille lines by plotext, with glyphs and labels on top."""

import re
import threading
from collections.abc import Iterable
from itertools import groupby

import numpy as np
import plotext

from exports.axes import Array, Axis
from exports.characters import Pen, character_width, width_of

Spot = tuple[int, int]  # column, and row from the top

_PLOTEXT = threading.Lock()  # plotext keeps one figure for the whole process
_PIECES = re.compile(r"\x1b\[38;5;(\d+)m|\x1b\[[\d;]*m|(.)")
_BLANKS = " \u2800"


class Canvas:
    """Cells to draw on. Strokes come first, then `ink`, then glyphs and labels."""

    def __init__(self, columns: int, rows: int, x: Axis, y: Axis, pen: Pen) -> None:
        self.columns, self.rows, self.x, self.y, self.pen = columns, rows, x, y, pen
        self.cells: dict[Spot, tuple[str, str]] = {}
        self.taken: set[Spot] = set()  # by glyphs and labels, which no label may cover
        self._strokes: dict[tuple[str, str], list[Array]] = {}

    def dots(self, x: Array, y: Array) -> Array:
        """Points as rows of (across, down), at two dots by four to the cell."""
        across = self.x.fraction(x) * (2 * self.columns - 1)
        return np.column_stack([across, (1 - self.y.fraction(y)) * (4 * self.rows - 1)])

    def spots(self, x: Array, y: Array) -> list[Spot]:
        """The cells of those points that are not missing."""
        return self._spots(self.dots(x, y))

    def _spots(self, dots: Array) -> list[Spot]:
        cells = np.rint(dots[~np.isnan(dots).any(axis=1)]).astype(int) // (2, 4)
        return list(dict.fromkeys(map(tuple, cells.tolist())))

    def stroke(
        self, x: Array, y: Array, style: str, letter: str, dashes: tuple[int, int] = (1, 1)
    ) -> list[Spot]:
        """A line, broken at NaN, with m dots of every n drawn. `letter` draws it in ASCII."""
        corners = self.dots(x, y)
        steps = np.nan_to_num(np.diff(corners, axis=0, append=corners[-1:]))
        counts = np.maximum(np.ceil(np.abs(steps).max(axis=1, initial=0)), 1).astype(int)
        along = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        dots = np.repeat(corners, counts, axis=0)
        dots += np.repeat(steps / counts[:, None], counts, axis=0) * along[:, None]
        dots = np.rint(dots[~np.isnan(dots).any(axis=1)])
        dots = dots[np.diff(dots, axis=0, prepend=-1).any(axis=1)]
        drawn = dots[np.arange(len(dots)) % dashes[1] < dashes[0]]
        self._strokes.setdefault((style, letter), []).append(drawn)
        return self._spots(dots)

    def ink(self) -> None:
        """Turn the strokes into characters. Later ones cover earlier ones."""
        layers = {key: np.unique(np.vstack(parts), axis=0) for key, parts in self._strokes.items()}
        if self.pen.ascii_only:
            for (style, letter), dots in layers.items():
                self.cells |= dict.fromkeys(self._spots(dots), (letter, style))
            return
        styles, style = [style for style, _ in layers], ""
        for row, line in enumerate(self._braille(list(layers.values()))):
            column = 0
            for layer, character in _PIECES.findall(line):
                style = styles[int(layer) - 16] if layer else style
                if character and character not in _BLANKS:
                    self.cells[column, row] = (character, style)
                column += bool(character)

    def _braille(self, layers: list[Array]) -> list[str]:
        """Each layer is drawn in a colour of its own, by which `ink` knows it again."""
        if not any(map(len, layers)):
            return []
        top = 4 * self.rows - 1
        with _PLOTEXT:
            plotext.main()
            plotext.clear_figure()
            plotext.limit_size(False, False)
            plotext.plot_size(self.columns, self.rows)
            plotext.theme("clear")
            plotext.frame(False)
            plotext.xticks([])
            plotext.yticks([])
            plotext.xlim(0, 2 * self.columns - 1)
            plotext.ylim(0, top)
            for colour, dots in enumerate(layers, 16):
                if len(dots):
                    x, y = dots[:, 0].tolist(), (top - dots[:, 1]).tolist()
                    plotext.scatter(x, y, marker="braille", color=colour)
            return plotext.build().splitlines()

    def put(self, spots: Iterable[Spot], glyph: str, style: str, keep: bool = True) -> None:
        for spot in spots:
            self.cells[spot] = (glyph, style)
            if keep:
                self.taken.add(spot)

    def label(self, text: str, starts: Iterable[Spot], style: str, over: bool = False) -> bool:
        """Write at the first place with room, if any. With `over`, glyphs may be covered."""
        size = width_of(text)
        for column, row in starts:
            if not (size and 0 <= column <= self.columns - size and 0 <= row < self.rows):
                continue
            spots = [(column + step, row) for step in range(-1, size + 1)]
            if self._crowded(spots, over):
                continue
            for character in text:
                if width := character_width(character):
                    self.put([(column, row)], character, style)
                    self.put([(column + 1, row)] * (width - 1), "", style)
                    column += width
            return True
        return False

    def _crowded(self, spots: list[Spot], over: bool) -> bool:
        def lettered(spot: Spot) -> bool:
            character = self.cells[spot][0]
            return not character or character.isalnum() or character_width(character) > 1

        return any(spot in self.taken and (not over or lettered(spot)) for spot in spots)

    def line(self, row: int) -> str:
        cells = [self.cells.get((column, row), (" ", "")) for column in range(self.columns)]
        return "".join(
            self.pen.styled("".join(character for character, _ in run), style)
            for style, run in groupby(cells, key=lambda cell: cell[1])
        )
