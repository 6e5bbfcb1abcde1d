"""Text tables: CSV and its relatives."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from app.errors import Refusal
from app.physics.columns import Readings
from app.readers import limits
from app.readers.decoding import read_text
from app.readers.delimiters import find_delimiter, split_lines
from app.readers.grid import Grid, gather
from app.readers.interpretation import headings_of, interpret
from app.readers.layout import Layout, find_layout
from app.readers.options import ReadOptions
from app.readers.series import Contents, Dialect, whole_part

_NOTES = re.compile(r"((comment|note|remark|flag)s?)?", re.I)


def recognises(head: bytes) -> bool:
    """Anything may be text."""
    return True


@contextmanager
def open_file(path: Path, options: ReadOptions) -> Iterator[Contents]:
    """The file's one table."""
    text = read_text(path, options.encoding)
    delimiter = options.delimiter or find_delimiter(text.lines, options.decimal, path.name)
    grid = gather(path.name, split_lines(text.lines, delimiter, path.name), len(text.lines))
    header = options.header
    if header is None and delimiter in ("space", "none"):
        header = _announced_header(text.lines)
    text.lines.clear()
    layout = find_layout(grid, header)
    _refuse_long_rows(grid, layout, delimiter)
    readings, decimal = interpret(
        grid, layout.body, headings_of(grid, layout), options, commas_group=delimiter == "comma"
    )
    _refuse_short_rows(grid, layout, readings, delimiter)
    readings = replace(readings, warnings=(*text.warnings, *layout.warnings))
    header = 0 if layout.header is None else int(grid.lines[layout.header])
    yield Contents([whole_part(readings)], Dialect(text.encoding, delimiter, decimal, header))


def _announced_header(lines: list[str]) -> int | None:
    """NIST's data sets head their table "Data: y x", under pages of prose and other tables."""
    head = enumerate(lines[: limits.PREAMBLE_LINES], 1)
    found = [number for number, line in head if re.fullmatch(r"Data:(\s+[A-Za-z]\w*)+\s*", line)]
    return found[-1] if found else None


def _refuse_long_rows(grid: Grid, layout: Layout, delimiter: str) -> None:
    """Empty cells after the last column are harmless, unless they hide a shift into it."""
    widths = grid.widths[layout.body]
    long = widths > layout.width
    if not long.any():
        return
    filled = grid.cells[layout.body, layout.width - 1 :] != ""
    broken = filled[:, 1:].any(axis=1)
    if not filled[:, 0].all():
        broken |= long & filled[:, 0] & (widths > widths.min())
    if broken.any():
        raise _broken(grid, layout, int(layout.body[broken.argmax()]), delimiter)


def _refuse_short_rows(grid: Grid, layout: Layout, readings: Readings, delimiter: str) -> None:
    """A row may stop before a closing column of notes, but not before a number."""
    units = layout.units
    if delimiter == "space" and units is not None and grid.widths[units] != layout.width:
        raise _broken(grid, layout, units, delimiter)
    widths = grid.widths[layout.body]
    short = widths < layout.width
    if not short.any():
        return
    notes = 0
    for column in reversed(readings.columns):
        if column.unit or column.problem or np.isfinite(column.values).any():
            break
        notes += 1
    used = (grid.cells[layout.body, : layout.width] != "").any(axis=0)
    if layout.header is not None:
        used |= grid.cells[layout.header, : layout.width] != ""
    places = np.flatnonzero(used)
    needed = places[-notes - 1] + 1 if notes < len(places) else 1
    ends_empty = grid.cells[layout.body, widths - 1] == ""
    broken = (widths < needed) | (short & ends_empty & (widths < widths.max()))
    if short.all() and layout.header is not None:
        # With no whole row to go by, any of the columns may be the one that is left out.
        unused = grid.row(layout.header)[widths.max() :]
        broken |= not all(map(_NOTES.fullmatch, unused))
    if broken.any():
        raise _broken(grid, layout, int(layout.body[broken.argmax()]), delimiter)


def _broken(grid: Grid, layout: Layout, row: int, delimiter: str) -> Refusal:
    count = int(grid.widths[row])
    model = (
        "the table" if layout.header is None else f"the header (line {grid.lines[layout.header]})"
    )
    remedy = "Mend the line"
    if delimiter == "space":
        remedy += ' (between spaces, write NaN for an empty cell and put "two words" in quotes)'
    elif delimiter == "comma" and count > layout.width:
        remedy += " (a cell with a comma in it needs quotes)"
    return Refusal(
        f"{grid.origin}, line {grid.lines[row]}: {count} cell{'s' * (count != 1)} where {model} "
        f"has {layout.width}. {remedy}, or give --set header=N or --set delimiter=NAME."
    )
