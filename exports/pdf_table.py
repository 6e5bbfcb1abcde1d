"""Tables and facts on paper. Text is drawn as it stands, so none of it can be taken for markup."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path

import matplotlib
from reportlab.lib.colors import Color, HexColor
from reportlab.pdfbase.pdfmetrics import registerFont, stringWidth
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Flowable

from exports.characters import plain, plain_lines
from exports.document import Facts, Table
from exports.layout import RoundedColumn, column_groups, fact_text

REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"
for _font in (REGULAR, BOLD):
    registerFont(TTFont(_font, Path(matplotlib.get_data_path(), "fonts", "ttf", f"{_font}.ttf")))

INK, MUTED, ACCENT = HexColor("#111111"), HexColor("#555555"), HexColor("#17405e")
_STRIPE = HexColor("#f1f4f7")
SIZE = 7.5
_LEADING, _PADDING, _GAP, _TITLE = 9.5, 3.0, 9.0, 15.0
_NARROWEST_TEXT = 110.0
_SHORT = 250.0  # a table no taller than this is never split between pages
_FEWEST_LINES = 3  # of a table, at the foot of a page

Piece = tuple[float, str]  # a text, and how far from the left it starts


def measure(text: str, font: str = REGULAR, size: float = SIZE) -> float:
    return stringWidth(text, font, size)


def folded(text: str, room: float, font: str = REGULAR, size: float = SIZE) -> list[str]:
    """Lines that fit, broken between words where that can be done."""
    lines = []
    for rest in plain_lines(text):
        while (fit := _fit(rest, room, font, size)) < len(rest):
            space = rest.rfind(" ", 0, fit + 1)
            cut = space if space > 0 else max(fit, 1)
            lines.append(rest[:cut])
            rest = rest[cut:].lstrip(" ")
        lines.append(rest)
    return lines


def _fit(text: str, room: float, font: str, size: float) -> int:
    if len(text) < 200 and measure(text, font, size) <= room + 0.01:
        return len(text)
    for index, character in enumerate(text):
        room -= measure(character, font, size)
        if room < -0.01:
            return index
    return len(text)


@dataclass(frozen=True)
class _Line:
    """One line of type. A row with wrapped cells is several, of which the first `opens` it."""

    pieces: Sequence[Piece]
    row: int = 0
    opens: bool = True
    font: str = REGULAR
    colour: Color = INK

    @property
    def height(self) -> float:
        return _LEADING + _PADDING * self.opens


class Grid(Flowable):
    """Lines under a title and a head, which are repeated on every page."""

    def __init__(
        self, title: Sequence[str], head: Sequence[_Line], lines: Sequence[_Line], width: float
    ) -> None:
        super().__init__()
        self.title, self.head, self.lines, self.width = title, head, lines, width
        self.top = _TITLE * len(title) + sum(line.height for line in head) + 2
        self.height = self.top + sum(line.height for line in lines)
        self.spaceBefore, self.spaceAfter = 8, 3

    @property
    def opening(self) -> float:
        """The room that it needs to start on a page."""
        return self.height if self.height <= _SHORT else self.top + 60

    def wrap(self, width: float, height: float) -> tuple[float, float]:
        return self.width, self.height

    def split(self, width: float, height: float) -> list["Grid"]:
        count, used = 0, self.top
        while count < len(self.lines) and (used := used + self.lines[count].height) <= height:
            count += 1
        count = min(count, len(self.lines) - 2)
        count = next(
            (n for n in range(count, max(count - 12, 0), -1) if self.lines[n].opens), count
        )
        if count < _FEWEST_LINES or self.height <= _SHORT:
            return []
        title = [*self.title]
        if title and not title[-1].endswith(" (continued)"):
            title[-1] += " (continued)"
        return [
            Grid(self.title, self.head, self.lines[:count], self.width),
            Grid(title, self.head, self.lines[count:], self.width),
        ]

    def draw(self) -> None:
        canvas, top = self.canv, self.height
        canvas.setFont(BOLD, 9)
        canvas.setFillColor(ACCENT)
        for line in self.title:
            top -= _TITLE
            canvas.drawString(0, top + 5, line)
        rules = [top]
        for lines in (self.head, self.lines):
            top = self._draw_lines(lines, top)
            rules.append(top)
        canvas.setStrokeColor(ACCENT)
        canvas.setLineWidth(0.5)
        for level in rules:
            canvas.line(0, level, self.width, level)

    def _draw_lines(self, lines: Sequence[_Line], top: float) -> float:
        canvas, text = self.canv, self.canv.beginText()
        canvas.setFillColor(_STRIPE)
        for line in lines:
            top -= line.height
            if line.row % 2:
                canvas.rect(0, top, self.width, line.height + 0.2, stroke=0, fill=1)
            text.setFont(line.font, SIZE)
            text.setFillColor(line.colour)
            for left, piece in line.pieces:
                text.setTextOrigin(left, top + 3.6)
                text.textOut(piece)
        canvas.drawText(text)
        return top


@dataclass(frozen=True)
class _Strip:
    """A column, with its numbers already placed about the decimal point."""

    rounded: RoundedColumn
    numbers: Sequence[Sequence[Piece]]
    body: float
    name: str = ""
    width: float = 0


def _on_the_point(numbers: Sequence[str]) -> tuple[list[float], float]:
    """Where each number starts, and the width of them all."""
    wholes = [measure(number.partition(".")[0]) for number in numbers]
    point = max(wholes, default=0)
    starts = [point - whole for whole in wholes]
    return starts, max((s + measure(n) for s, n in zip(starts, numbers, strict=True)), default=0)


def _strip(rounded: RoundedColumn) -> _Strip:
    if not rounded.numeric:
        lines = (line for value in rounded.values for line in plain_lines(value))
        return _Strip(rounded, (), max(map(measure, lines), default=0))
    values = [plain(value) for value in rounded.values]
    starts, body = _on_the_point(
        ["" if word else value for value, word in zip(values, rounded.words, strict=True)]
    )
    cells = [[piece] for piece in zip(starts, values, strict=True)]
    if rounded.widths:
        starts, size = _on_the_point(rounded.widths)
        sign, after = body + measure(" "), body + measure(" ± ")
        for cell, start, width in zip(cells, starts, rounded.widths, strict=True):
            cell += [(sign, "±"), (after + start, width)] if width else []
        body = after + size
    # From here on, places count back from the right edge of the column.
    numbers = [
        [(-measure(value), value)] if word else [(left - body, text) for left, text in cell]
        for cell, value, word in zip(cells, values, rounded.words, strict=True)
    ]
    return _Strip(rounded, numbers, max((-cell[0][0] for cell in numbers), default=0))


def _sized(strip: _Strip, squeeze: int, room: float) -> _Strip:
    """At squeeze 1 a name wraps, at 2 text cells wrap too, and at 3 the short name serves."""
    column = strip.rounded.column
    name = plain(column.short if squeeze == 3 and column.short else column.name)
    head = max((measure(word, BOLD) for word in (name.split() if squeeze else [name])), default=0)
    head = max(head, measure(name, BOLD) / 2.5, measure(plain(column.unit)))
    body = strip.body if strip.rounded.numeric or squeeze < 2 else min(strip.body, _NARROWEST_TEXT)
    return replace(strip, name=name, width=min(max(head, body, 10), room) + _GAP)


def _arranged(strips: Sequence[_Strip], room: float) -> list[list[_Strip]]:
    choices = []
    for squeeze in range(4):
        sized = [_sized(strip, squeeze, room * (0.48 if squeeze > 1 else 9)) for strip in strips]
        indexes = column_groups([strip.width for strip in sized], room)
        groups = [[sized[index] for index in group] for group in indexes]
        cramped = any(sum(strip.width for strip in group) > room for group in groups)
        choices.append((cramped, len(groups), squeeze, groups))
    return [_spread(group, room) for group in min(choices, key=lambda choice: choice[:3])[3]]


def _spread(group: list[_Strip], room: float) -> list[_Strip]:
    """Spare room goes to wrapped text first, then a little to every column."""
    wants = [max(strip.body + _GAP - strip.width, 0) for strip in group]
    spare = max(room - sum(strip.width for strip in group), 0)
    share = min(spare / sum(wants), 1) if sum(wants) else 0
    air = min((spare - share * sum(wants)) / len(group), 45)
    return [replace(s, width=s.width + share * w + air) for s, w in zip(group, wants, strict=True)]


def _placed(strip: _Strip, left: float, text: str, font: str) -> list[list[Piece]]:
    right = left + strip.width - _GAP
    return [
        [(right - measure(line, font) if strip.rounded.numeric else left, line)]
        for line in folded(text, strip.width - _GAP, font)
    ]


def _merged(cells: Sequence[list[list[Piece]]]) -> list[list[Piece]]:
    return [[p for part in parts for p in part or () if p[1]] for parts in zip_longest(*cells)]


def _grid(title: str, group: Sequence[_Strip], room: float) -> Grid:
    placed, left = [], _GAP / 2
    for before, strip in zip([None, *group], group, strict=False):
        # Text that follows numbers stands off from them, where its column can spare the room.
        follows = before is not None and before.rounded.numeric and not strip.rounded.numeric
        indent = min(8, max(strip.width - _sized(strip, 0, room).width, 0)) * follows
        placed.append((replace(strip, width=strip.width - indent), left + indent))
        left += strip.width
    names = _merged([_placed(s, x, s.name, BOLD)[::-1] for s, x in placed])[::-1]
    head = [_Line(pieces, opens=not n, font=BOLD) for n, pieces in enumerate(names)]
    units = _merged([_placed(s, x, s.rounded.column.unit, REGULAR) for s, x in placed])
    head += [_Line(pieces, opens=False, colour=MUTED) for pieces in units if pieces]
    lines = []
    for row in range(len(group[0].rounded.values)):
        cells = [
            [[(x + s.width - _GAP + back, text) for back, text in s.numbers[row]]]
            if s.rounded.numeric
            else _placed(s, x, s.rounded.values[row], REGULAR)
            for s, x in placed
        ]
        lines += [_Line(pieces, row, not n) for n, pieces in enumerate(_merged(cells))]
    return Grid(_title_lines(title, room), head, lines, left - _GAP / 2)


def _title_lines(title: str, room: float) -> list[str]:
    return folded(title, room - 70, BOLD, 9)[:4] if title else []


def table_grids(table: Table, columns: Sequence[RoundedColumn], room: float) -> list[Grid]:
    """One grid for each group of columns that fits across the page."""
    groups = _arranged([_strip(column) for column in columns], room)
    if len(groups) == 1:
        return [_grid(table.title, groups[0], room)]
    return [
        _grid(f"{table.title or 'Columns'} (part {number} of {len(groups)})", group, room)
        for number, group in enumerate(groups, 1)
    ]


def facts_grid(facts: Facts, room: float) -> Grid:
    """Labels and values, in two columns if each then fits on one line."""
    pairs = [(fact.label, fact_text(fact)) for fact in facts.items]
    labels = min(max(measure(plain(label)) for label, _ in pairs), room * 0.4) + 2 * _GAP
    values = max(measure(plain(value)) for _, value in pairs) + _GAP
    halves = 2 if len(pairs) >= 4 and labels + values <= room / 2 else 1
    count, span = -(-len(pairs) // halves), room / halves
    lines = []
    for row in range(count):
        cells = [
            [[(half * span + _GAP / 2 + left, line)] for line in folded(text, size)]
            for half, (label, value) in enumerate(pairs[row::count])
            for text, left, size in (
                (label, 0, labels - 2 * _GAP),
                (value, labels, span - labels - _GAP),
            )
        ]
        lines += [_Line(pieces, row, not n) for n, pieces in enumerate(_merged(cells))]
    return Grid(_title_lines(facts.title, room), [], lines, room)
