"""Findings as the blocks of a Document, and as JSON."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from app.discharge.findings import MOMENT, Findings, Plot, Sheet, Term
from app.physics.quantity import Flag, Quantity
from app.physics.units import UnitSystem, shown_unit
from app.reports.cells import Shown
from exports.document import Block, Cell, Column, Contours, Facts, Figure, Paragraph, Table

MOST_ROWS = 300  # on a page or a screen; JSON and CSV hold all


def shown(term: Term, system: UnitSystem) -> Shown:
    unit = "1" if term.unit == MOMENT else term.unit
    return Shown(term.label, unit, term.shown_in or shown_unit(unit, system), term.decimals)


def _suited(term: Term, values: Any, system: UnitSystem) -> Shown:
    """With five digits in the largest value, unless the term has decimals of its own."""
    how = shown(term, system)
    sizes = [abs(how.number(v)) for v in values if isinstance(v, float) and math.isfinite(v)]
    if how.decimals is not None or how.unit == "1" or not any(sizes):
        return how
    return replace(how, decimals=max(4 - math.floor(math.log10(max(sizes))), 0))


def _plain(term: Term, value: Any) -> Any:
    """Without NumPy's types or NaN, and with a moment as text."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if term.unit == MOMENT and value is not None:
        return datetime.fromtimestamp(round(value, 2), UTC).replace(tzinfo=None).isoformat(" ")[:22]
    return value


def _cell(term: Term, how: Shown, value: Any) -> Cell:
    value = _plain(term, value)
    return (
        value
        if isinstance(value, str) or (isinstance(value, int) and how.unit == "1")
        else how.cell(value)
    )


def result_facts(findings: Findings, system: UnitSystem) -> Facts:
    return Facts([_suited(t, [v], system).fact(_plain(t, v)) for t, v in findings.results.items()])


def sheet_table(sheet: Sheet, system: UnitSystem, most: int | None = None) -> Table:
    how = {term: _suited(term, values, system) for term, values in sheet.columns.items()}
    columns = [[_cell(t, how[t], v) for v in values[:most]] for t, values in sheet.columns.items()]
    return Table(sheet.title, [s.column() for s in how.values()], list(zip(*columns, strict=True)))


def sheet_blocks(sheets: Sequence[Sheet], system: UnitSystem) -> list[Block]:
    blocks: list[Block] = []
    for sheet in (sheet for sheet in sheets if sheet.printed):
        blocks.append(sheet_table(sheet, system, MOST_ROWS))
        if (count := len(next(iter(sheet.columns.values())))) > MOST_ROWS:
            blocks.append(
                Paragraph(
                    f"These are the first {MOST_ROWS} of {count} rows. JSON and CSV hold all."
                )
            )
    return blocks


def with_flag_column(table: Table, flags: Sequence[Flag]) -> Table:
    """For CSV, which has no paragraphs."""
    codes = " ".join(dict.fromkeys(flag.code for flag in flags))
    return Table(
        table.title, [*table.columns, Column("Flags")], [[*row, codes] for row in table.rows]
    )


def figure(plot: Plot, system: UnitSystem) -> Figure:
    x, y = shown(plot.x, system), shown(plot.y, system)

    def along(how: Shown, values: Any) -> Any:
        return None if values is None else how.number(np.asarray(values, dtype=float)).tolist()

    series = [
        replace(s, x=along(x, s.x), y=along(y, s.y), y_error=along(y, s.y_error))
        for s in plot.series
    ]
    marks = [replace(m, x=along(x, m.x), y=along(y, m.y)) for m in plot.marks]
    contours = []
    if plot.field:
        z, field = shown(plot.field[0], system), plot.field[1]
        values = along(z, field.z)
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        if high - low > 1e-6 * abs(high):
            levels = _levels(low, high)
            contours.append(
                Contours(along(x, field.x), along(y, field.y), values, levels, z.axis, True)
            )
    return Figure(plot.title, x.axis, y.axis, series, contours, marks, to_scale=plot.to_scale)


def _levels(low: float, high: float) -> list[float]:
    """Round levels that enclose the range."""
    decade = 10.0 ** math.floor(math.log10((high - low) / 8))
    step = next(decade * n for n in (1, 2, 5, 10) if (high - low) / (decade * n) <= 8)
    return [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]


def findings_json(findings: Findings) -> dict[str, Any]:
    def cell(term: Term, value: Any) -> Any:
        return value.to_json() if isinstance(value, Quantity) else _plain(term, value)

    def table(sheet: Sheet) -> dict[str, Any]:
        columns = [
            [cell(term, value) for value in values] for term, values in sheet.columns.items()
        ]
        keys = [term.key for term in sheet.columns]
        return {
            "units": {
                term.key: term.unit for term in sheet.columns if term.unit not in ("1", MOMENT)
            },
            "rows": [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)],
        }

    results = {term.key: findings[term.key] for term in findings.results}
    return {
        "results": {key: q.to_json(budget=bool(q.parts)) for key, q in results.items()},
        "flags": [flag.to_json() for flag in findings.flags],
        "notes": [text for text in (findings.headline, *findings.notes) if text],
        **findings.facts,
        "tables": {sheet.key: table(sheet) for sheet in findings.sheets},
    }
