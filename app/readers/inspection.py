"""What the reader sees in a file, for `inspect` and for the file picker's preview."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from app.physics.columns import Column, Readings
from app.readers.pd0 import read_pd0
from app.readers.series import Contents, Dialect, Part

PREVIEW_ROWS = 12


@dataclass(frozen=True)
class ColumnSummary:
    """A column in the file's own unit. `count` counts its numbers or, if none, its texts.

    `kind` is "number", "date" (seconds since 1970), "text" or "empty". `part` is its group.
    """

    name: str
    unit: str | None
    count: int
    first: float | None
    mean: float | None
    kind: str
    part: str | None = None


@dataclass(frozen=True)
class Inspection:
    """`parts` names all sheets or groups. `preview` has the first rows of the first part read."""

    format: str
    dialect: Dialect
    parts: Sequence[str] = ()
    rows: int = 0
    columns: Sequence[ColumnSummary] = ()
    preview: Sequence[Sequence[str]] = ()
    warnings: Sequence[str] = ()
    truncated: bool = False
    ensembles: int | None = None
    cells: int | None = None
    skipped_bytes: int | None = None


@dataclass
class _Tally:
    """A column's sums so far. They are taken about the first value, to keep the last digits."""

    count: int = 0
    texts: int = 0
    first: float | None = None
    excess: float = 0.0
    dates: bool = False
    problem: str | None = None

    def add(self, column: Column, piece: Readings) -> None:
        known = np.isfinite(column.values)
        numbers = column.values[known]
        if numbers.size:
            self.first = float(numbers[0]) if self.first is None else self.first
            with np.errstate(all="ignore"):
                self.excess += float((numbers - self.first).sum())
            self.count += numbers.size
        self.dates = column.dates
        self.problem = self.problem or column.problem
        if column.cells is not None and numbers.size < known.size:
            cells = list(column.cells)
            rows = [row for row in np.flatnonzero(~known).tolist() if cells[row]]
            self.texts += len(rows)
            if rows and numbers.size >= len(rows) and not self.problem:
                place = piece.where(rows[0], column.name)
                self.problem = f'{place}: "{cells[rows[0]][:40]}" is not a number.'

    def summary(self, name: str, unit: str | None, part: str | None) -> ColumnSummary:
        if self.first is None:
            kind = "text" if self.texts else "empty"
            return ColumnSummary(name, unit, self.texts, None, None, kind, part)
        mean = self.first + self.excess / self.count
        kind = "date" if self.dates else "number"
        finite = mean if np.isfinite(mean) else None
        return ColumnSummary(name, unit, self.count, self.first, finite, kind, part)


def inspect_contents(format: str, contents: Contents) -> Inspection:
    """Sum up every part, holding one piece at a time."""
    columns: list[ColumnSummary] = []
    warnings: list[str] = []
    preview: list[tuple[str, ...]] = []
    for part in contents.parts:
        tallies = [_Tally() for _ in part.channels]
        for piece in part.pieces():
            preview = preview or _preview(piece)
            for tally, column in zip(tallies, piece.columns, strict=True):
                tally.add(column, piece)
        columns += _summaries(part, tallies)
        warnings += [*part.warnings, *(tally.problem for tally in tallies if tally.problem)]
    return Inspection(
        format,
        contents.dialect,
        tuple(contents.names),
        sum(part.rows for part in contents.parts),
        tuple(columns),
        tuple(preview),
        tuple(dict.fromkeys(warnings)),
        any(part.truncated for part in contents.parts),
    )


def inspect_pd0(path: Path) -> Inspection:
    """The counts of a PD0 file."""
    profiles = read_pd0(path)
    return Inspection(
        "pd0",
        Dialect(),
        rows=profiles.ensembles,
        warnings=profiles.warnings,
        ensembles=profiles.ensembles,
        cells=profiles.cells,
        skipped_bytes=profiles.skipped_bytes,
    )


def _summaries(part: Part, tallies: list[_Tally]) -> list[ColumnSummary]:
    return [
        tally.summary(channel.name, channel.unit, part.name)
        for tally, channel in zip(tallies, part.channels, strict=True)
    ]


def _preview(piece: Readings) -> list[tuple[str, ...]]:
    rows = range(min(len(piece), PREVIEW_ROWS))
    return [tuple(_text(column, row) for column in piece.columns) for row in rows]


def _text(column: Column, row: int) -> str:
    if column.cells is not None:
        return column.cells[row]
    value = column.values[row]
    if np.isnan(value):
        return ""
    if column.dates and 0 <= value < 2**33:
        return datetime.fromtimestamp(value, UTC).isoformat(" ", "milliseconds")[:-6]
    return f"{value:.9g}"
