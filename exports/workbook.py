"""A Document as an Excel workbook.

Facts and running text are on a first sheet, each table is a sheet, and figures are on a last
one. A table's sheet has its title in row 1, `name [unit]` in row 2 and values from row 3, in the
columns of the CSV. Numbers are stored unrounded; only their format follows the uncertainty.
"""

import math
import re
import tempfile
from collections.abc import Sequence
from typing import Any, BinaryIO

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError, FileSizeError
from xlsxwriter.worksheet import Worksheet

from exports.characters import plain, plain_lines, width_of, wrapped
from exports.document import Cell, Document, ExportError, Facts, Heading, Measured, Paragraph, Table
from exports.flat import FlatColumn, Value, figure_tables, flat_columns, u95_of, value_of
from exports.layout import finite, with_unit
from exports.rounding import cell_text, decimals_for, number_text

_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT, _LONGEST_NAME = 1_048_574, 16_384, 32_767, 31
_WIDEST = 50  # characters
_SUMMARY_WIDTHS = (34, 40, 14, 12)
_PAGE = 210  # characters across a page at the smallest print that can be read
_LINE = 15  # points
_A4 = 9
_LEFT, _RIGHT = {"align": "left", "indent": 1}, {"align": "right"}
_U95 = "u95 is the half-width of the 95 % interval, and is empty where it is unknown."
_LOOKS: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 13, "font_color": "#17405e"},
    "heading": {"bold": True, "font_color": "#17405e"},
    "note": {"font_color": "#555555", "italic": True},
    "head": {"bold": True, "bg_color": "#dde6ee", "bottom": 1, "text_wrap": True},
    "text": {"num_format": "@", "text_wrap": True, "valign": "top"},
    "warning": {"bold": True, "font_color": "#b3261e", "text_wrap": True, "valign": "top"},
    "number": {"valign": "top"},
}


def write_workbook(document: Document, file: BinaryIO) -> None:
    # Rows go to scratch files as they are written, so a long table takes little memory.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        book = _Book(document, Workbook(file, {"constant_memory": True, "tmpdir": scratch}))
        tables = document.tables or [t for f in document.figures for t in figure_tables(f)]
        try:
            if not tables or any(isinstance(b, Facts | Paragraph) for b in document.blocks):
                _summary_sheet(book)
            for table in tables:
                _table_sheet(book, table)
            if document.figures:
                _figure_sheet(book)
        finally:
            book.close()


class _Book:
    def __init__(self, document: Document, workbook: Workbook) -> None:
        self.document, self.workbook = document, workbook
        self._formats: dict[tuple[Any, ...], Any] = {}
        self._names = {"history"}  # Excel keeps this name for itself
        workbook.set_properties({"title": plain(document.title)[:255]})

    def close(self) -> None:
        try:
            self.workbook.close()
        except FileCreateError as error:
            raise error.args[0] from None
        except FileSizeError as error:
            raise ExportError("This is too much for a workbook. Write CSV instead.") from error

    def look(self, name: str, **more: Any) -> Any:
        key = (name, *more.items())
        if key not in self._formats:
            self._formats[key] = self.workbook.add_format(_LOOKS[name] | more)
        return self._formats[key]

    def sheet(self, title: str) -> Worksheet:
        sheet = self.workbook.add_worksheet(self._free_name(title))
        sheet.set_landscape()
        sheet.set_paper(_A4)
        sheet.fit_to_pages(1, 0)
        sheet.set_margins(left=0.5, right=0.5)
        title, banner = _margin(self.document.title), _margin(self.document.banner)
        sheet.set_header(f"&L{title}&C&A&R&B{banner}")
        sheet.set_footer(f"&L{_margin(self.document.subtitle)}&RPage &P of &N")
        return sheet

    def _free_name(self, title: str) -> str:
        stem = " ".join(re.sub(r"[\[\]:*?/\\]", " ", plain(title)).split()).strip("' ") or "Table"
        name, number = _cut(stem, _LONGEST_NAME), 1
        while name.casefold() in self._names:
            number += 1
            name = f"{_cut(stem, _LONGEST_NAME - len(str(number)) - 3)} ({number})"
        self._names.add(name.casefold())
        return name

    def text(self, sheet: Worksheet, row: int, column: int, text: str, look: Any) -> None:
        text = "\n".join(plain_lines(text))
        if len(text) > _LONGEST_TEXT:
            raise ExportError(
                f'The text "{text[:20]}…" is too long for a cell of a workbook. Write CSV instead.'
            )
        if text.startswith("<r>") and text.endswith("</r>"):  # xlsxwriter would pass it as XML
            sheet.write_rich_string(row, column, text[0], text[1], text[2:], look)
        elif text:
            sheet.write_string(row, column, text, look)

    def value(
        self, sheet: Worksheet, row: int, column: int, value: Value, places: int | None, **side: Any
    ) -> None:
        if isinstance(value, str):
            self.text(sheet, row, column, value, self.look("text", **side))
        elif value is not None:
            form = "General" if places is None else f"0.{'0' * places}".rstrip(".")
            sheet.write_number(row, column, value, self.look("number", num_format=form, **side))

    def title(self, sheet: Worksheet, title: str) -> None:
        """The banner comes first, where no width of column can hide it."""
        if banner := self.document.banner:
            self.text(sheet, 0, 0, f"{banner}: {title}", self.look("title", font_color="#b3261e"))
        else:
            self.text(sheet, 0, 0, title, self.look("title"))


def _cut(name: str, units: int) -> str:
    """Excel counts the length of a name in UTF-16."""
    return name.encode("utf-16-le")[: 2 * units].decode("utf-16-le", "ignore").rstrip("' ")


def _margin(text: str) -> str:
    """Text for a page's header or footer, where & starts a code and 255 characters is the most."""
    text = plain(text)[:110]
    while len(text) + text.count("&") > 110:
        text = text[:-1]
    return text.replace("&[", "& [").replace("&", "&&")


def _places(cell: Cell, decimals: int | None) -> int | None:
    """The decimals that the cell shows as text; None leaves it to the spreadsheet."""
    if isinstance(cell, Measured) and cell.decimals is not None:
        decimals = cell.decimals
    if isinstance(cell, Measured) and cell.u95 and 0 < cell.u95 < math.inf:
        decimals = decimals_for(cell.u95)
    elif isinstance(cell, int):
        return 0
    elif decimals is None and not isinstance(cell, str):
        text = number_text(finite(cell.value if isinstance(cell, Measured) else cell))
        return None if "e" in text else len(text.partition(".")[2])
    return None if decimals is None or decimals > 12 else max(decimals, 0)


def _height(text: str, width: float) -> float:
    if len(text) < width - 2 and text.isascii() and text.isprintable():
        return _LINE
    lines = sum(len(wrapped(line, max(int(width) - 2, 1))) for line in plain_lines(text))
    return min(_LINE * lines, 409)


def _fit_row(sheet: Worksheet, row: int, values: Sequence[Value], widths: Sequence[float]) -> None:
    """Not every spreadsheet makes a row taller for wrapped text by itself."""
    texts = [(text, w) for text, w in zip(values, widths, strict=True) if isinstance(text, str)]
    if (height := max((_height(*pair) for pair in texts), default=0)) > _LINE:
        sheet.set_row(row, height)


def _summary_sheet(book: _Book) -> None:
    sheet, document = book.sheet("Summary"), book.document
    sheet.hide_gridlines(2)
    for column, width in enumerate(_SUMMARY_WIDTHS):
        sheet.set_column(column, column, width)
    book.title(sheet, document.title)
    book.text(sheet, 1, 0, document.subtitle, book.look("note"))
    row, heading = 2, ""
    for block in document.blocks:
        if isinstance(block, Heading):
            heading = block.text
        elif isinstance(block, Facts | Paragraph):
            if heading:
                book.text(sheet, row + 1, 0, heading, book.look("heading", font_size=12))
            row, heading = row + 2 * bool(heading), ""
            if isinstance(block, Facts):
                row = _write_facts(book, sheet, row + 1, block) + 1
            else:
                _write_paragraph(book, sheet, row, block)
                row += 1


def _write_paragraph(book: _Book, sheet: Worksheet, row: int, paragraph: Paragraph) -> None:
    look = book.look("warning" if paragraph.warning else "text")
    text = "! " * paragraph.warning + paragraph.text
    sheet.set_row(row, _height(text, sum(_SUMMARY_WIDTHS)))
    sheet.merge_range(row, 0, row, len(_SUMMARY_WIDTHS) - 1, "", look)
    book.text(sheet, row, 0, text, look)


def _write_facts(book: _Book, sheet: Worksheet, row: int, facts: Facts) -> int:
    measured = any(isinstance(fact.value, Measured) for fact in facts.items)
    names = (facts.title, "Value", "u95" * measured, "Unit" * any(f.unit for f in facts.items))
    for column, name in enumerate(names):
        book.text(sheet, row, column, name or " ", book.look("head", **_LEFT))
    for fact in facts.items:
        row += 1
        places, width = _places(fact.value, fact.decimals), u95_of(fact.value)
        doubt: Value = width
        if isinstance(fact.value, Measured) and width is None and value_of(fact.value) is not None:
            floor = u95_of(fact.value, at_least=True)
            doubt = "unknown" if floor is None else f"at least {number_text(floor, places)}"
        values = (fact.label, value_of(fact.value), doubt, fact.unit)
        _fit_row(sheet, row, values, _SUMMARY_WIDTHS)
        for column, value in enumerate(values):
            book.value(sheet, row, column, value, places, **_LEFT)
    return row + 1


def _column_width(column: FlatColumn, name: str) -> float:
    texts: Sequence[str] = [value for value in column.values if isinstance(value, str)]
    step = len(column.values) // 200 + 1
    numbers = [
        cell_text(value, _places(cell, column.decimals))
        for value, cell in zip(column.values[::step], column.cells[::step], strict=True)
    ]
    words = (*name.split(), name[: len(name) // 3], *texts, *numbers)
    return min(max(6, *map(width_of, words), 0) + 3, _WIDEST)


def _is_text(column: FlatColumn) -> bool:
    return {type(value) for value in column.values if value is not None} == {str}


def _table_sheet(book: _Book, table: Table) -> None:
    columns = flat_columns(table)
    if len(table.rows) > _MOST_ROWS or len(columns) > _MOST_COLUMNS:
        raise ExportError(
            f'The table "{table.title}" is too large for a workbook, which holds '
            f"{_MOST_ROWS:,} rows of {_MOST_COLUMNS:,} columns. Write CSV instead."
        )
    sheet = book.sheet(table.title)
    book.title(sheet, table.title)
    names = [with_unit(column.name, column.unit) for column in columns]
    widths = list(map(_column_width, columns, names))
    sheet.set_row(1, max(map(_height, names, widths), default=_LINE) + 3)
    sides = [_LEFT if _is_text(column) else _RIGHT for column in columns]
    for index, name in enumerate(names):
        sheet.set_column(index, index, widths[index])
        book.text(sheet, 1, index, name, book.look("head", **sides[index]))
    for row, values in enumerate(zip(*(column.values for column in columns), strict=True)):
        _fit_row(sheet, row + 2, values, widths)
        for index, column in enumerate(columns):
            places = _places(column.cells[row], column.decimals)
            book.value(sheet, row + 2, index, values[index], places, **sides[index])
    sheet.freeze_panes(2, 1)
    sheet.repeat_rows(1)  # the title would be clipped; the page's header names the sheet
    if sum(widths) > _PAGE:
        sheet.fit_to_pages(math.ceil(sum(widths) / _PAGE), 0)
        sheet.repeat_columns(0)
        sheet.print_area(1, 0, len(table.rows) + 1, len(columns) - 1)
    if len(columns) > len(table.columns):
        sheet.set_footer(f"&L{_margin(book.document.subtitle)}\n{_U95}&RPage &P of &N")


def _figure_sheet(book: _Book) -> None:
    from exports.images import figure_png

    sheet, rows = book.sheet("Figures"), 28
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 135)  # an image that spans columns is stretched with their font
    book.title(sheet, book.document.title)
    for number, figure in enumerate(book.document.figures):
        image = figure_png(figure, 8.5, 5.4, book.document.banner)
        options = {"image_data": image, "description": plain(figure.title)}
        sheet.insert_image(1 + number * rows, 0, f"figure{number}.png", options)
    sheet.set_h_pagebreaks([1 + n * rows for n in range(1, len(book.document.figures))])
