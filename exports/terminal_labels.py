"""The lettering of a terminal plot: heading, axes, legend, and labels that find their own room."""

import numpy as np

from exports.characters import BOLD, GREY, Pen, padded, width_of
from exports.document import Figure
from exports.terminal_canvas import Canvas, Spot

Entry = tuple[str, str, str]  # of the legend: sample, style, label


def heading_lines(figure: Figure, width: int, pen: Pen) -> list[str]:
    """The name of the y axis above it, and the title on the same line if there is room."""
    name, title = pen.clipped(figure.y_label, width), pen.clipped(figure.title, width)
    start = max(width_of(name) + 3, (width - width_of(title)) // 2)
    if title and start + width_of(title) <= width:
        return [padded(name, start) + pen.styled(title, BOLD)]
    return [line for line in (pen.styled(title, BOLD), name) if line]


def legend_lines(entries: list[Entry], width: int, most: int, pen: Pen) -> list[str]:
    lines: list[str] = []
    used = width
    for number, (sample, style, label) in enumerate(entries):
        label = pen.clipped(label, width - len(sample) - 1)
        size, text = len(sample) + 1 + width_of(label), f"{pen.styled(sample, style)} {label}"
        more = f"  +{len(entries) - number} more"
        reserve = len(more) if len(lines) == most and number < len(entries) - 1 else 0
        if used + 2 + size + reserve <= width:
            lines[-1], used = f"{lines[-1]}  {text}", used + 2 + size
        elif len(lines) < most:
            lines, used = [*lines, text], size
        else:
            lines[-1] += more if used + len(more) <= width else ""
            break
    return lines


def framed(canvas: Canvas, y_ticks: list[tuple[float, str]], margin: int) -> list[str]:
    pen, (left, bottom) = canvas.pen, np.array([[canvas.x.low], [canvas.y.low]])
    names = {canvas.spots(left, np.array([value]))[0][1]: label for value, label in y_ticks}
    lines = [
        f"{names.get(row, ''):>{margin}}"
        + pen.styled(pen.text("┤" if row in names else "│"), GREY)
        + canvas.line(row).rstrip()
        for row in range(canvas.rows)
    ]
    longest = max(len(label) for _, label in canvas.x.ticks(8))
    rule, labels = ["─"] * canvas.columns, ""
    for value, label in canvas.x.ticks(max(canvas.columns // max(longest + 3, 8), 2)):
        column = canvas.spots(np.array([value]), bottom)[0][0]
        start = margin + 1 + min(column - len(label) // 2, canvas.columns - len(label))
        if start > len(labels) or (start == 0 and not labels):
            rule[column], labels = "┬", labels.ljust(start) + label
    return [*lines, " " * margin + pen.styled(pen.text("└" + "".join(rule)), GREY), labels]


def label_contour(
    canvas: Canvas, text: str, style: str, spots: list[Spot], pinned: set[Spot]
) -> None:
    """On the contour itself, where it runs flattest and so hides the least of the others."""
    own, size = set(spots), len(text)

    def covered(start: Spot) -> list[Spot]:
        return [(start[0] + step, start[1]) for step in range(size)]

    def harm(start: Spot) -> tuple[int, int]:
        cells = covered(start)
        others = sum(2 * (s in canvas.cells and s not in own) - (s in own) for s in cells)
        return others, abs(start[0] - canvas.columns // 2)

    starts = sorted(((column - size // 2, row) for column, row in spots), key=harm)
    starts = [start for start in starts if pinned.isdisjoint(covered(start))]
    before = set(canvas.taken)
    if canvas.label(text, starts, style) or canvas.label(text, starts, style, over=True):
        for column, row in canvas.taken - before:  # digits that touch dots are hard to read
            for beside in {(column - 1, row), (column + 1, row)} - canvas.taken:
                canvas.cells.pop(beside, None)


def label_guide(canvas: Canvas, label: str, spots: list[Spot]) -> None:
    """At the end of the line and never above or below it, where it might name a neighbour."""
    text = canvas.pen.clipped(label, canvas.columns // 3)
    size = width_of(text)
    beyond = [(column + step, row) for column, row in spots[-1:] for step in (1, 2)]
    canvas.label(text, beyond + [(column - size, row) for column, row in spots[::-1]], GREY)


def label_beside(canvas: Canvas, label: str, spots: list[Spot], style: str) -> None:
    text = canvas.pen.clipped(label, canvas.columns - 3)
    size = width_of(text)
    centred = [
        (min(max(c - size // 2, 0), canvas.columns - size), r + dr)
        for c, r in spots
        for dr in (-1, 1)
    ]
    beside = [(c + dc, r) for c, r in spots for dc in (2, -size - 1)]
    canvas.label(text, beside[:2] + centred[:2] + beside[2:] + centred[2:], style)
