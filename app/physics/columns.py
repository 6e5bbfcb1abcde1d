"""A table of readings, as the readers give it and the methods take it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.errors import Refusal
from app.physics.settings import key_of, suggestion
from app.physics.units import to_si


@dataclass(frozen=True)
class Column:
    """One column. `unit` is as written, None if the file gives none.

    `values` is NaN where a cell is empty or is no number, and `cells` holds the text of each
    cell (None in a binary file). In a column of `dates`, values are seconds since 1970, read as
    if in UTC. `problem` says why the column cannot be trusted as numbers, if it cannot.
    """

    name: str
    unit: str | None
    values: NDArray[np.float64]
    cells: Sequence[str] | None = None
    dates: bool = False
    problem: str | None = None

    def is_headed(self, text: str) -> bool:
        """Whether this is its name with its unit, as in "torque [N m]"."""
        headed = re.fullmatch(r"(.+?)\s*[\[(]\s*(.*?)\s*[\])]", text.strip())
        return bool(headed and (key_of(headed[1]), headed[2]) == (key_of(self.name), self.unit))


@dataclass(frozen=True)
class Readings:
    """Columns of equal length. `origin` names the file, and `lines` each row's line in it.

    `warnings` says what the reader left out or had to assume: show them with the result.
    """

    origin: str
    columns: Sequence[Column]
    lines: Sequence[int] | None = None
    warnings: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.columns[0].values) if self.columns else 0

    def __contains__(self, name: str) -> bool:
        return any(key_of(column.name) == key_of(name) for column in self.columns)

    def column(self, name: str) -> Column:
        """The column of that name, whatever its case and spacing, or of that whole heading."""
        found = [column for column in self.columns if column.name == name] or [
            column for column in self.columns if key_of(column.name) == key_of(name)
        ]
        found = found or [column for column in self.columns if column.is_headed(name)]
        if len(found) > 1:
            raise Refusal(f'{self.origin} has {len(found)} columns named "{name}". Rename one.')
        if not found:
            hint = suggestion(name, (column.name for column in self.columns))
            raise Refusal(f'{self.origin} has no column "{name}". {hint}')
        return found[0]

    def where(self, row: int, name: str | None = None) -> str:
        """A place in the file, for a message: 'runs.csv, line 14, column "discharge"'."""
        place = f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"
        return f"{self.origin}, {place}" + (f', column "{name}"' if name else "")

    def numbers(
        self, name: str, si: str | None = None, *, gaps: bool = False, difference: bool = False
    ) -> NDArray[np.float64]:
        """A column in the inside unit `si`, or as written if none is asked for.

        Text is refused, and so is an empty cell unless `gaps` lets it be NaN. A unit is never
        guessed: only pure numbers may come without one.
        """
        column = self.column(name)
        if column.problem:
            raise Refusal(column.problem)
        for row in np.flatnonzero(~np.isfinite(column.values)).tolist():
            text = "" if column.cells is None else column.cells[row]
            if text:
                raise Refusal(f'{self.where(row, column.name)}: "{text}" is not a number.')
            if not gaps:
                raise Refusal(f"{self.where(row, column.name)}: the cell is empty.")
        if si is None or (column.dates and si == "s"):
            return column.values
        if column.unit is None and si != "1":
            raise Refusal(
                f'{self.origin}: column "{column.name}" has no unit. Head it "{name} [{si}]", '
                f'or give --map "{name}={column.name}[{si}]", with the unit that it is in.'
            )
        try:
            return to_si(column.values, column.unit or "1", si, difference=difference)
        except Refusal as refusal:
            raise Refusal(f'{self.origin}, column "{column.name}": {refusal}') from None

    def texts(self, name: str) -> list[str]:
        """A column of names or words."""
        column = self.column(name)
        if column.cells is not None:
            return list(column.cells)
        return ["" if np.isnan(value) else f"{value:.15g}" for value in column.values]
