"""Tables for machines: a value and its uncertainty each in a column of its own, unrounded."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from numbers import Integral

from exports.document import Cell, Column, Figure, Measured, Numbers, Table
from exports.layout import cells_by_column, finite

Value = str | int | float | None


@dataclass(frozen=True)
class FlatColumn:
    """`cells` are those that the values came from; they settle how many digits to show."""

    name: str
    unit: str
    values: list[Value]
    cells: Sequence[Cell]
    decimals: int | None


def value_of(cell: Cell) -> Value:
    if isinstance(cell, Measured):
        return finite(cell.value)
    if isinstance(cell, float) or cell is None:
        return finite(cell)
    if isinstance(cell, str | bool):
        return str(cell)
    return int(cell) if isinstance(cell, Integral) else finite(cell)


def u95_of(cell: Cell, at_least: bool = False) -> float | None:
    """The half-width if it is wholly known; with `at_least`, if it is only partly known."""
    if not isinstance(cell, Measured) or finite(cell.value) is None:
        return None
    return finite(cell.u95) if bool(cell.at_least) == at_least else None


def flat_columns(table: Table) -> list[FlatColumn]:
    flat = []
    for column, cells in zip(table.columns, cells_by_column(table), strict=True):
        parts: dict[str, list[Value]] = {"": [value_of(cell) for cell in cells]}
        if any(isinstance(cell, Measured) for cell in cells):
            parts[" u95"] = [u95_of(cell) for cell in cells]
            floors: list[Value] = [u95_of(cell, at_least=True) for cell in cells]
            if any(floor is not None for floor in floors):
                parts[" u95 at least"] = floors
        flat += [
            FlatColumn(column.name + suffix, column.unit, values, cells, column.decimals)
            for suffix, values in parts.items()
        ]
    return flat


def _axis_column(label: str, fallback: str) -> Column:
    name, bracket, unit = label.rpartition(" [")
    return Column(name, unit[:-1]) if bracket and unit.endswith("]") else Column(label or fallback)


def _coordinates(values: Numbers, errors: Numbers | None) -> list[Cell]:
    if errors is None:
        return list(values)
    return [Measured(value, error) for value, error in zip_longest(values, errors)]


def figure_tables(figure: Figure) -> list[Table]:
    """The points of a figure's series and marks, then the grid of each set of contours."""
    from exports.outline import without_outline  # it loads numpy, which a table does not need

    figure = without_outline(figure)
    axes = [_axis_column(figure.x_label, "x"), _axis_column(figure.y_label, "y")]
    points: list[Sequence[Cell]] = [
        (series.label or f"Series {number}", x, y)
        for number, series in enumerate(figure.series, 1)
        for x, y in zip_longest(
            _coordinates(series.x, series.x_error), _coordinates(series.y, series.y_error)
        )
    ]
    points += [(mark.label or "Mark", mark.x, mark.y) for mark in figure.marks]
    tables = [Table(figure.title, [Column("Series"), *axes], points)]
    for contours in figure.contours:
        grid = [
            (x, y, z)
            for y, row in zip(contours.y, contours.z, strict=True)
            for x, z in zip(contours.x, row, strict=True)
            if finite(z) is not None
        ]
        height = _axis_column(contours.label, "z")
        tables.append(Table(f"{height.name} grid", [*axes, height], grid))
    return tables[1:] if figure.contours and not points else tables
