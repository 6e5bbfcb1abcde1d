"""What the reader sees in a file, in the file's own units."""

from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from app.readers.inspection import ColumnSummary, Inspection
from app.reports.answer import Answer
from exports.document import Block, Cell, Column, Document, Fact, Facts, Paragraph, Table


def inspection_answer(name: str, seen: Inspection) -> Answer:
    return Answer(lambda _: Document(name, _blocks(seen)), lambda: _json(name, seen))


def reading_facts(seen: Inspection) -> list[Fact]:
    """The format, the size and the dialect, as far as they apply."""
    dialect = seen.dialect
    header = None if dialect.header is None else dialect.header or "none"
    facts = [
        Fact("Format", seen.format),
        Fact("Rows", None if seen.format == "pd0" else seen.rows),
        Fact("Ensembles", seen.ensembles),
        Fact("Cells", seen.cells),
        Fact("Skipped bytes", seen.skipped_bytes),
        Fact("Encoding", dialect.encoding),
        Fact("Delimiter", dialect.delimiter),
        Fact("Decimal mark", dialect.decimal),
        Fact("Header line", header),
        Fact("Sheet", dialect.sheet),
    ]
    if len(seen.parts) > 1:
        names = ", ".join(seen.parts[:12]) + ", ..." * (len(seen.parts) > 12)
        facts.append(Fact("Groups" if seen.format == "tdms" else "Sheets", names))
    return [fact for fact in facts if fact.value is not None]


def _blocks(seen: Inspection) -> list[Block]:
    blocks: list[Block] = [Facts(reading_facts(seen))]
    columns = [Column(name) for name in ("Column", "Unit", "Holds", "Count", "First", "Mean")]
    groups: dict[str | None, list[list[Cell]]] = {}
    for column in seen.columns:
        groups.setdefault(column.part, []).append(_row(column))
    blocks += [
        Table(f'Group "{part}"' if part else "Columns", columns, rows)
        for part, rows in groups.items()
    ]
    return [*blocks, *(Paragraph(warning, warning=True) for warning in seen.warnings)]


def _row(column: ColumnSummary) -> list[Cell]:
    first, mean = (None if x is None else f"{x:.9g}" for x in (column.first, column.mean))
    if column.kind == "date" and column.first is not None and 0 <= column.first < 2**33:
        first, mean = f"{datetime.fromtimestamp(column.first, UTC):%Y-%m-%d %H:%M:%S}", None
    unit = "" if column.kind == "date" else column.unit or ""
    return [column.name, unit, column.kind, column.count, first, mean]


def _json(name: str, seen: Inspection) -> dict[str, Any]:
    facts: dict[str, Any] = {"file": name, "format": seen.format, "warnings": list(seen.warnings)}
    if seen.format == "pd0":
        return facts | {key: getattr(seen, key) for key in ("ensembles", "cells", "skipped_bytes")}
    return facts | {
        "dialect": asdict(seen.dialect),
        "parts": list(seen.parts),
        "rows": seen.rows,
        "truncated": seen.truncated,
        "columns": [asdict(column) for column in seen.columns],
    }
