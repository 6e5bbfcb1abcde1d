"""A Document as a report on A4. A Document of figures alone gives a full page to each."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, BinaryIO
from xml.sax.saxutils import escape

from reportlab import platypus
from reportlab.lib.colors import HexColor
from reportlab.lib.pagesizes import A4, landscape
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import inch, mm
from reportlab.pdfgen.canvas import Canvas

from exports.characters import plain, plain_lines
from exports.document import Block, Document, Facts, Figure, Heading, Paragraph, Signatures, Table
from exports.layout import fact_notes, rounded_columns, table_notes, without_title
from exports.pdf_table import (
    ACCENT,
    BOLD,
    INK,
    MUTED,
    REGULAR,
    Grid,
    facts_grid,
    folded,
    measure,
    table_grids,
)

_MARGIN, _TOP, _BOTTOM = 18 * mm, 24 * mm, 20 * mm
_LONGEST_LEAD = 30 * mm
_ALARM = HexColor("#b3261e")
_BODY = ParagraphStyle(
    "body", fontName=REGULAR, fontSize=8.5, leading=12, textColor=INK, spaceBefore=6
)
_TITLE = ParagraphStyle("title", _BODY, fontName=BOLD, fontSize=17, leading=21, textColor=ACCENT)
_SUBTITLE = ParagraphStyle(
    "subtitle", _BODY, fontSize=10.5, leading=14, textColor=MUTED, spaceBefore=2
)
_HEADING = ParagraphStyle("heading", _TITLE, fontSize=12, leading=15, spaceBefore=14)
_NOTE = ParagraphStyle("note", _BODY, fontSize=7, leading=9, textColor=MUTED, spaceBefore=0)
_WARNING = ParagraphStyle(
    "warning",
    _BODY,
    backColor=HexColor("#fdf0ee"),
    borderColor=_ALARM,
    borderWidth=0.6,
    borderPadding=4,
    leftIndent=4,
    rightIndent=4,
    spaceBefore=11,
    spaceAfter=7,
)
_REPORTLAB = threading.Lock()  # its fonts are shared by the whole process


def write_pdf(document: Document, file: BinaryIO) -> None:
    if document.figures and len(document.figures) == len(document.blocks):
        from exports.images import write_plot_pages

        write_plot_pages(document, file)
        return
    with _REPORTLAB:
        page = landscape(A4) if _is_wide_listing(document) else A4
        room, height = page[0] - 2 * _MARGIN, page[1] - _TOP - _BOTTOM
        frame = platypus.Frame(_MARGIN, _BOTTOM, room, height, 0, 0, 0, 0)
        template = platypus.BaseDocTemplate(
            file,
            pagesize=page,
            pageTemplates=[platypus.PageTemplate(frames=[frame])],
            title=plain(document.title),
            subject=plain(document.subtitle),
            author="",
            creator="Tailrace",
            initialFontName=REGULAR,
        )
        template.build(_story(document, room), canvasmaker=partial(_Pages, document))


def _is_wide_listing(document: Document) -> bool:
    """A table that stands by itself is turned sideways rather than split; a report is not."""
    if any(isinstance(block, Facts | Figure | Signatures) for block in document.blocks):
        return False
    tops = [replace(table, rows=table.rows[:50]) for table in document.tables if table.columns]
    return any(len(table_grids(t, rounded_columns(t), A4[0] - 2 * _MARGIN)) > 1 for t in tops)


def _paragraph(text: str, style: ParagraphStyle, lead: str = "") -> platypus.Paragraph:
    return platypus.Paragraph(lead + "<br/>".join(map(escape, plain_lines(text))), style)


def _story(document: Document, room: float) -> list[platypus.Flowable]:
    story = [_paragraph(document.title, _TITLE), _paragraph(document.subtitle, _SUBTITLE)]
    story.append(platypus.Spacer(0, 4))
    drawn = [_flowables(without_title(block, document.title), room) for block in document.blocks]
    for number, block in enumerate(document.blocks):
        if isinstance(block, Heading):
            room_needed = _room_under(document.blocks[number + 1 :], drawn[number + 1 :], room)
            story += [platypus.CondPageBreak(50 + room_needed), _Bookmark(block.text, number)]
        story += drawn[number]
    return story


def _room_under(
    blocks: Sequence[Block], drawn: Sequence[list[platypus.Flowable]], room: float
) -> float:
    """A heading stays with what it heads, and so do a few lines that only lead up to that."""
    lead = 0.0
    for block, parts in zip(blocks, drawn, strict=True):
        if isinstance(block, Heading) or lead > _LONGEST_LEAD:
            break
        if not isinstance(block, Paragraph):
            return lead + max(map(_opening, parts[:2]), default=0)
        lead += parts[0].wrap(room, 0)[1] + parts[0].getSpaceBefore() + parts[0].getSpaceAfter()
    return min(lead, 35)


def _opening(flowable: platypus.Flowable) -> float:
    """How much of what follows a heading must fit under it."""
    if isinstance(flowable, Grid):
        return flowable.opening
    if isinstance(flowable, platypus.Image):
        return flowable.drawHeight
    return 3 * _SigningLine.HEIGHT if isinstance(flowable, platypus.KeepTogether) else 35


def _flowables(block: Block, room: float) -> list[platypus.Flowable]:
    match block:
        case Heading(text):
            return [_paragraph(text, _HEADING)]
        case Paragraph(text, warning=True):
            return [_paragraph(text, _WARNING, f'<font name="{BOLD}" color="#b3261e">!</font> ')]
        case Paragraph(text):
            return [_paragraph(text, _BODY)]
        case Facts() if block.items:
            return [facts_grid(block, room), *_notes(fact_notes(block.items))]
        case Table() if block.columns:
            columns = rounded_columns(block)
            notes = table_notes(columns) if len(block.rows) else ["No rows."]
            return [*table_grids(block, columns, room), *_notes(notes)]
        case Figure():
            from exports.images import figure_png

            height = room * (0.74 if block.contours else 0.6)
            image = figure_png(block, room / inch * 1.08, height / inch * 1.08)
            return [platypus.Spacer(0, 10), platypus.Image(image, room, height, mask=None)]
        case Signatures(roles) if roles:
            lines = [_SigningLine(role, room) for role in roles]
            return [platypus.KeepTogether([platypus.Spacer(0, 10), *lines])]
    return []


def _notes(notes: Sequence[str]) -> list[platypus.Flowable]:
    return [_paragraph(" ".join(notes), _NOTE)] if notes else []


class _Bookmark(platypus.Flowable):
    """A heading's entry in the contents that a PDF viewer shows beside the pages."""

    def __init__(self, text: str, number: int) -> None:
        super().__init__()
        self.text, self.key = plain(text), f"heading{number}"

    def draw(self) -> None:
        self.canv.bookmarkHorizontal(self.key, 0, 0)
        self.canv.addOutlineEntry(self.text or " ", self.key)


class _SigningLine(platypus.Flowable):
    HEIGHT = 44

    def __init__(self, role: str, room: float) -> None:
        super().__init__()
        self.role, self.width, self.height = role, room, self.HEIGHT

    def draw(self) -> None:
        canvas = self.canv
        canvas.setFont(BOLD, 8.5)
        canvas.setFillColor(INK)
        for number, line in enumerate(folded(self.role, self.width * 0.23, BOLD, 8.5)[::-1]):
            canvas.drawString(0, 12 + 10 * number, line)
        canvas.setFont(REGULAR, 7)
        canvas.setFillColor(MUTED)
        canvas.setLineWidth(0.5)
        for caption, start, end in (
            ("Name", 0.25, 0.5),
            ("Signature", 0.53, 0.82),
            ("Date", 0.85, 1),
        ):
            canvas.line(start * self.width, 11, end * self.width, 11)
            canvas.drawString(start * self.width, 2, caption)


class _Pages(Canvas):
    """Each page refers to its own margins, which are drawn last, when the pages are counted."""

    def __init__(self, document: Document, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.document, self.page_size = document, kwargs["pagesize"]

    def showPage(self) -> None:
        self.doForm(f"margins{self.getPageNumber()}")
        super().showPage()

    def save(self) -> None:
        count = self.getPageNumber() - 1
        for number in range(1, count + 1):
            self.beginForm(f"margins{number}")
            self._draw_margins(f"Page {number} of {count}")
            self.endForm()
        super().save()

    def _draw_margins(self, page: str) -> None:
        right, top = self.page_size[0] - _MARGIN, self.page_size[1] - 15 * mm
        room, foot = right - _MARGIN, _BOTTOM - 8 * mm
        banner = _shortened(self.document.banner, room * 0.7, BOLD, 9)
        self.setFont(BOLD, 9)
        self.setFillColor(_ALARM)
        self.drawRightString(right, top, banner)
        self.setFont(REGULAR, 7.5)
        self.setFillColor(MUTED)
        beside = room - measure(banner, BOLD, 9) - 12
        self.drawString(_MARGIN, top, _shortened(self.document.title, beside, REGULAR, 7.5))
        self.drawString(_MARGIN, foot, _shortened(self.document.subtitle, room - 90, REGULAR, 7.5))
        self.drawRightString(right, foot, page)
        self.setStrokeColor(MUTED)
        self.setLineWidth(0.3)
        for level in (top - 4, foot + 10):
            self.line(_MARGIN, level, right, level)


def _shortened(text: str, room: float, font: str, size: float) -> str:
    first, *rest = folded(plain(text), room - size, font, size)
    return first + "…" * bool(rest)
