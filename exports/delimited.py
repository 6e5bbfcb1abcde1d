"""A Document as CSV, with numbers at full precision.

A Document that is one table, with or without running text, is written as that table alone: a
header line of `name [unit]`, then the rows. Its banner becomes a column and its running text
is left out, so flags belong in a column. Any other Document is written block by block under `#`
title lines. Figures give their points only where the Document has no table or facts.
"""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import BinaryIO

from exports.characters import plain
from exports.document import Column, Document, Facts, Figure, Heading, Paragraph, Table
from exports.flat import Value, figure_tables, flat_columns
from exports.layout import with_unit

Row = Sequence[Value]


@dataclass(frozen=True)
class Preset:
    delimiter: str
    decimal: str
    start: bytes = b""

    def field(self, value: Value) -> str:
        if isinstance(value, float):
            return repr(value).replace(".", self.decimal)
        if isinstance(value, str):
            return as_text(value)
        return "" if value is None else str(value)

    def encoded(self, rows: Iterable[Row]) -> bytes:
        lines = io.StringIO()
        csv.writer(lines, delimiter=self.delimiter).writerows(map(self.field, row) for row in rows)
        return lines.getvalue().encode()


POINT = Preset(",", ".")
COMMA = Preset(";", ",", "\ufeff".encode())  # without the mark, Excel assumes a code page


def as_text(text: str) -> str:
    """Text that no spreadsheet takes for a formula.

    >>> as_text("=1+1"), as_text("R1")
    ("'=1+1", 'R1')
    """
    risky = text.startswith(("\t", "\r")) or plain(text).lstrip().startswith(("=", "+", "-", "@"))
    return "'" * risky + plain(text)


def write_point(document: Document, file: BinaryIO) -> None:
    file.write(POINT.start + POINT.encoded(_document_rows(document)))


def write_comma(document: Document, file: BinaryIO) -> None:
    file.write(COMMA.start + COMMA.encoded(_document_rows(document)))


def _table_rows(table: Table, banner: str = "") -> Iterator[Row]:
    columns = flat_columns(table)
    extra = {"Banner": banner} if banner else {}
    yield [*(with_unit(column.name, column.unit) for column in columns), *extra]
    for row in zip(*(column.values for column in columns), strict=True):
        yield (*row, *extra.values())


def _facts_table(facts: Facts) -> Table:
    columns = [Column("Name"), Column("Unit"), Column("Value")]
    return Table(facts.title, columns, [(f.label, f.unit, f.value) for f in facts.items])


def _document_rows(document: Document) -> Iterator[Row]:
    has_numbers = any(isinstance(block, Table | Facts) for block in document.blocks)
    blocks: list[Table | Heading | Paragraph] = []
    for block in document.blocks:
        if isinstance(block, Facts):
            blocks.append(_facts_table(block))
        elif isinstance(block, Figure) and not has_numbers:
            blocks += figure_tables(block)
        elif isinstance(block, Table | Heading | Paragraph):
            blocks.append(block)
    tables = [block for block in blocks if isinstance(block, Table)]
    if len(tables) == 1 and not any(isinstance(block, Facts) for block in document.blocks):
        yield from _table_rows(tables[0], document.banner)
        return
    for text in (document.title, document.subtitle, document.banner):
        if text:
            yield [f"# {text}"]
    for part in blocks:
        if isinstance(part, Paragraph):
            yield [f"# {'Warning: ' * part.warning}{part.text}"]
            continue
        yield []
        if title := part.text if isinstance(part, Heading) else part.title:
            yield [f"# {title}"]
        if isinstance(part, Table):
            yield from _table_rows(part)
