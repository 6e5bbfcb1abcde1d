"""What tables share on screen and on paper: rounded cells, footnotes, groups of columns."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from exports.document import Block, Cell, Column, ExportError, Fact, Facts, Measured, Table
from exports.rounding import cell_text, measured_texts

UNKNOWN = "± ? means that the uncertainty is unknown."
AT_LEAST = "± > means at least: a part of the uncertainty is unknown."
_LONGEST_WORD_AMONG_NUMBERS = 12


@dataclass(frozen=True)
class RoundedColumn:
    """A column as text. `widths` holds the half-widths, and is empty if none is shown."""

    column: Column
    values: list[str]
    widths: list[str]
    words: list[bool]  # which values are text rather than numbers
    numeric: bool
    unknown: bool  # measured, but no uncertainty in it is known


def with_unit(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def without_title(block: Block, title: str) -> Block:
    """A block that would only repeat its Document's title does without one."""
    if isinstance(block, Table | Facts) and block.title == title:
        return replace(block, title="")
    return block


def finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def cells_by_column(table: Table) -> list[Sequence[Cell]]:
    """Refuses a ragged table, whose numbers would stand under the wrong names."""
    count = len(table.columns)
    for number, row in enumerate(table.rows, 1):
        if len(row) != count:
            raise ExportError(
                f'Row {number} of the table "{table.title}" has {len(row)} cells '
                f"for {count} columns."
            )
    return list(zip(*table.rows, strict=True)) if len(table.rows) else [()] * count


def rounded_columns(table: Table) -> list[RoundedColumn]:
    return list(map(_rounded, table.columns, cells_by_column(table)))


def _rounded(column: Column, cells: Sequence[Cell]) -> RoundedColumn:
    pairs = [
        measured_texts(cell, column.decimals)
        if isinstance(cell, Measured)
        else (cell_text(cell, column.decimals), "")
        for cell in cells
    ]
    values, widths = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    words = [isinstance(cell, str) for cell in cells]
    kinds = set(widths) - {""}
    texts = [cell for cell in cells if isinstance(cell, str)]
    has_numbers = len(texts) + sum(cell is None for cell in cells) < len(cells)
    numeric = (has_numbers or not texts) and all(
        len(text) <= _LONGEST_WORD_AMONG_NUMBERS for text in texts
    )
    if kinds <= {"?"}:
        widths = []
    elif not numeric:
        values = [f"{value} ± {width}" if width else value for value, width in pairs]
    return RoundedColumn(column, values, widths, words, numeric, unknown=kinds == {"?"})


def _legend(widths: Iterable[str]) -> list[str]:
    signs = {width[:1] for width in widths}
    return [note for sign, note in (("?", UNKNOWN), (">", AT_LEAST)) if sign in signs]


def table_notes(columns: Sequence[RoundedColumn]) -> list[str]:
    """What a reader must be told of the uncertainties that a table does not show in full."""
    notes = _legend(width for column in columns for width in column.widths)
    bare = [column.column.name for column in columns if column.unknown]
    if (len(bare) > 3 or bare == ["Value"]) and not notes:
        return ["The uncertainty is unknown for values shown without ±."]
    return [f"The uncertainty is unknown for: {', '.join(bare)}.", *notes] if bare else notes


def fact_notes(facts: Iterable[Fact]) -> list[str]:
    return _legend(measured_texts(f.value)[1] for f in facts if isinstance(f.value, Measured))


def fact_text(fact: Fact) -> str:
    """The value and its unit; a missing value has no unit."""
    text = cell_text(fact.value, fact.decimals)
    return f"{text} {fact.unit}" if fact.unit and text != cell_text(None) else text


def column_groups(widths: Sequence[float], room: float, gap: float = 0) -> list[list[int]]:
    """The columns in the fewest groups that fit, evenly filled, each led by the first column.

    >>> column_groups([3, 10, 10, 10, 10], 35)
    [[0, 1, 2], [0, 3, 4]]
    """

    def filled(limit: float) -> list[list[int]]:
        groups, used = [[0]], widths[0]
        for index in range(1, len(widths)):
            if used + gap + widths[index] > limit and len(groups[-1]) > 1:
                groups.append([0])
                used = widths[0]
            groups[-1].append(index)
            used += gap + widths[index]
        return groups

    fewest = len(filled(room))
    return next(g for step in range(20, 41) if len(g := filled(room * step / 40)) == fewest)
