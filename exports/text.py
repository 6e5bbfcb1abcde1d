"""A Document as lines of text, for a terminal or a file."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import BinaryIO

from exports.characters import BANNER, BOLD, WARNING, Pen, padded, plain, width_of
from exports.document import Block, Document, Facts, Figure, Heading, Paragraph, Table
from exports.layout import fact_notes, fact_text, without_title
from exports.text_table import table_lines

__all__ = ["document_lines", "plain", "write_text"]

NARROWEST = 8
_BETWEEN_FACTS = 4


def document_lines(
    document: Document,
    width: int = 100,
    *,
    figure_height: int = 20,
    colour: bool = False,
    ascii_only: bool = False,
) -> list[str]:
    """Lines no wider than `width` (8 at least). The only escape codes are those of `colour`."""
    pen, width = Pen(colour, ascii_only), max(width, NARROWEST)
    lines = _title_lines(document, width, pen)
    previous: Block | None = None
    for block in document.blocks:
        drawn = _block_lines(without_title(block, document.title), width, figure_height, pen)
        if drawn:
            lines += [""] * (bool(lines) and not _close_together(previous, block)) + drawn
            previous = block
    return lines


def write_text(document: Document, file: BinaryIO) -> None:
    file.write("".join(f"{line}\n" for line in document_lines(document)).encode())


def _close_together(previous: Block | None, block: Block) -> bool:
    warnings = all(isinstance(b, Paragraph) and b.warning for b in (previous, block))
    return warnings or isinstance(previous, Heading)


def _styled_lines(text: str, style: str, width: int, pen: Pen) -> list[str]:
    return [pen.styled(line, style) for line in pen.lines(text, width)] if text else []


def _title_lines(document: Document, width: int, pen: Pen) -> list[str]:
    title = _styled_lines(document.title, BOLD, width, pen)
    banner = f"[{document.banner}]" if document.banner else ""
    banners = _styled_lines(banner, BANNER, width, pen)
    if title and banners and width_of(pen.text(f"{document.title}  {banner}")) <= width:
        title, banners = [*title[:-1], f"{title[-1]}  {banners[0]}"], banners[1:]
    return title + banners + _styled_lines(document.subtitle, "", width, pen)


def _block_lines(block: Block, width: int, figure_height: int, pen: Pen) -> list[str]:
    match block:
        case Heading(text):
            rule = "─" * min(width, width_of(pen.text(text)))
            return _styled_lines(text, BOLD, width, pen) + _styled_lines(rule, "", width, pen)
        case Paragraph(text, warning=True):
            return [
                pen.styled(("  " if number else "! ") + line, WARNING)
                for number, line in enumerate(pen.lines(text, width - 2))
            ]
        case Paragraph(text):
            return _styled_lines(text, "", width, pen)
        case Facts():
            return _facts_lines(block, width, pen)
        case Table():
            return table_lines(block, width, pen)
        case Figure():
            from exports.terminal_plot import figure_lines

            return figure_lines(
                block, width, figure_height, colour=pen.colour, ascii_only=pen.ascii_only
            )
    return []


def _facts_lines(facts: Facts, width: int, pen: Pen) -> list[str]:
    pairs = [(pen.text(fact.label), pen.text(fact_text(fact))) for fact in facts.items]
    lines = _pair_lines(pairs, width, pen)
    if len(lines) == len(pairs) >= 4:
        half = (len(pairs) + 1) // 2
        left, right = _pair_lines(pairs[:half], width, pen), _pair_lines(pairs[half:], width, pen)
        start = max(map(width_of, left)) + _BETWEEN_FACTS
        if start + max(map(width_of, right)) <= width:
            rows = zip_longest(left, right, fillvalue="")
            lines = [(padded(first, start) + second).rstrip() for first, second in rows]
    notes = [line for note in fact_notes(facts.items) for line in pen.lines(note, width)]
    return _styled_lines(facts.title, BOLD, width, pen) + lines + notes


def _pair_lines(pairs: Sequence[tuple[str, str]], width: int, pen: Pen) -> list[str]:
    longest = max((width_of(label) for label, _ in pairs), default=0)
    widest = max((width_of(value) for _, value in pairs), default=0)
    room = max(1, min(longest, max(width // 2 - 1, width - widest - 2)))
    return [
        f"{padded(left, room)}  {right}".rstrip()
        for label, value in pairs
        for left, right in zip_longest(
            pen.lines(label, room), pen.lines(value, max(width - room - 2, 1)), fillvalue=""
        )
    ]
