"""A Table as lines of text: aligned on the decimal point, wrapped and split to fit a width."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from exports.characters import BOLD, GREY, Pen, padded, width_of, wrapped
from exports.document import Table
from exports.layout import RoundedColumn, column_groups, rounded_columns, table_notes

GAP = 2
_NARROWEST_TEXT = 20


@dataclass(frozen=True)
class _Strip:
    """A column ready to print, and the width that it is given."""

    name: str
    short: str
    unit: str
    cells: list[str]
    numeric: bool
    body: int  # the widest cell
    width: int = 0


def table_lines(table: Table, width: int, pen: Pen) -> list[str]:
    lines = [pen.styled(line, BOLD) for line in pen.lines(table.title, width) if line]
    if not table.columns:
        return lines
    columns = rounded_columns(table)
    for number, group in enumerate(_arranged([_strip(c, pen) for c in columns], width)):
        lines += [""] * (number > 0) + _group_lines(group, pen)
    notes = table_notes(columns) if len(table.rows) else ["(no rows)"]
    return lines + [line for note in notes for line in pen.lines(note, width)]


def _on_the_point(numbers: Sequence[str]) -> list[str]:
    points = [point if (point := text.find(".")) >= 0 else len(text) for text in numbers]
    left = max(points, default=0)
    shifted = [" " * (left - point) + text for text, point in zip(numbers, points, strict=True)]
    size = max(map(len, shifted), default=0)
    return [text.ljust(size) for text in shifted]


def _strip(rounded: RoundedColumn, pen: Pen) -> _Strip:
    if rounded.numeric:
        pairs = list(zip(rounded.values, rounded.words, strict=True))
        cells = _on_the_point(["" if word else value for value, word in pairs])
        if rounded.widths:
            sign = pen.text(" ± ")
            cells = [
                cell + (" " * len(sign) if width.isspace() else sign) + width
                for cell, width in zip(cells, _on_the_point(rounded.widths), strict=True)
            ]
        cells = [pen.text(v) if word else c for c, (v, word) in zip(cells, pairs, strict=True)]
    else:
        cells = [pen.text(value) for value in rounded.values]
    name, unit = pen.text(rounded.column.name), pen.text(rounded.column.unit)
    body = max(map(width_of, cells), default=0)
    return _Strip(name, pen.text(rounded.column.short) or name, unit, cells, rounded.numeric, body)


def _sized(strip: _Strip, squeeze: int, room: int) -> _Strip:
    """At squeeze 1 a name wraps, at 2 the short name serves, and at 3 text cells wrap too."""
    name = strip.short if squeeze >= 2 else strip.name
    head = width_of(name)
    if squeeze:
        head = max(map(width_of, name.split()), default=0)
        while len(wrapped(name, max(head, 1))) > 2:
            head += 1
    body = strip.body if strip.numeric or squeeze < 3 else min(strip.body, _NARROWEST_TEXT)
    return replace(strip, name=name, width=min(max(head, body, width_of(strip.unit), 1), room))


def _used(strips: Sequence[_Strip]) -> int:
    return sum(strip.width + GAP for strip in strips) - GAP


def _arranged(strips: Sequence[_Strip], room: int) -> list[list[_Strip]]:
    """The least squeezed of the arrangements that need the fewest groups."""
    choices = []
    for squeeze in range(4):
        sized = [_sized(strip, squeeze, room) for strip in strips]
        indexes = column_groups([strip.width for strip in sized], room, GAP)
        groups = [[sized[index] for index in group] for group in indexes]
        cramped = any(_used(g) > room or any(s.body > room for s in g) for g in groups)
        choices.append((cramped and squeeze < 3, len(groups), squeeze, groups))
    return [_fitted(group, room) for group in min(choices, key=lambda choice: choice[:3])[3]]


def _fitted(group: list[_Strip], room: int) -> list[_Strip]:
    """Spare room goes to wrapped text; a lack of room is taken from text before numbers."""
    while _used(group) < room and (tight := [s for s in group if s.width < s.body]):
        chosen = min(tight, key=lambda strip: strip.width)
        group = [replace(s, width=s.width + 1) if s is chosen else s for s in group]
    while _used(group) > room and (wide := [s for s in group if s.width > 1]):
        chosen = max(wide, key=lambda s: (s.width > (s.body if s.numeric else 4), s.width))
        group = [replace(s, width=s.width - 1) if s is chosen else s for s in group]
    return group


def _row_lines(group: Sequence[_Strip], texts: Sequence[str], bottom: bool = False) -> list[str]:
    step = -1 if bottom else 1
    stacks = [
        # A number's trailing spaces keep it on the decimal point, and wrapping would drop them.
        [text] if width_of(text) <= s.width else wrapped(text, s.width)[::step]
        for s, text in zip(group, texts, strict=True)
    ]
    return [
        (" " * GAP)
        .join(padded(part, s.width, s.numeric) for s, part in zip(group, parts, strict=True))
        .rstrip()
        for parts in zip_longest(*stacks, fillvalue="")
    ][::step]


def _group_lines(group: Sequence[_Strip], pen: Pen) -> list[str]:
    names = _row_lines(group, [strip.name for strip in group], bottom=True)
    lines = [pen.styled(line, BOLD) for line in names]
    if any(strip.unit for strip in group):
        lines += _row_lines(group, [strip.unit for strip in group])
    rule = (" " * GAP).join("─" * strip.width for strip in group)
    lines.append(pen.styled(pen.text(rule), GREY))
    columns = [[padded(cell, s.width, s.numeric) for cell in s.cells] for s in group]
    tall = {
        row
        for strip in group
        if strip.body > strip.width
        for row, cell in enumerate(strip.cells)
        if width_of(cell) > strip.width
    }
    for row, cells in enumerate(zip(*columns, strict=True)):
        if row in tall:
            lines += _row_lines(group, [strip.cells[row] for strip in group])
        else:
            lines.append((" " * GAP).join(cells).rstrip())
    return lines
