"""XLSX, XLS and ODS workbooks: one sheet is one table."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.errors import Refusal
from app.readers import limits
from app.readers.grid import Grid, gather
from app.readers.interpretation import headings_of, interpret
from app.readers.layout import find_layout
from app.readers.numerals import is_number
from app.readers.options import ReadOptions, choose
from app.readers.percentages import percent_cells
from app.readers.series import Contents, Dialect, whole_part
from app.readers.zipped import check_zipped

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def recognises(head: bytes) -> bool:
    """Whether the file starts as a zip archive or as an old Office file."""
    return head.startswith((_ZIP, _OLE))


def names(path: Path) -> list[str]:
    """The names of the sheets."""
    with _opened(path) as book:
        return list(book.sheet_names)


@contextmanager
def open_file(path: Path, options: ReadOptions) -> Iterator[Contents]:
    """The chosen sheet, or else the first with numbers in it, hidden sheets coming last."""
    with _opened(path) as book:
        sheets = list(book.sheet_names)
        if options.sheet:
            wanted = [sheets[choose(options.sheet, sheets, "sheet", path.name)]]
        else:
            hidden = {
                s.name for s in book.sheets_metadata if not str(s.visible).endswith(".Visible")
            }
            wanted = sorted(sheets, key=hidden.__contains__)
        sheet, grid, passed = _first_table(book, wanted, path)
    if grid is None:
        what = f'{path.name}, sheet "{wanted[0]}"' if options.sheet else path.name
        raise Refusal(f"{what} is empty.")
    layout = find_layout(grid, options.header)
    readings, decimal = interpret(grid, layout.body, headings_of(grid, layout), options)
    header = 0 if layout.header is None else int(grid.lines[layout.header])
    warnings = [
        f'Sheet "{name}" has no numbers, so "{sheet}" was read. To choose, give --set sheet=NAME.'
        for name in passed[:1]
    ]
    part = whole_part(replace(readings, warnings=(*warnings, *layout.warnings)))
    yield Contents([part], Dialect(decimal=decimal, header=header, sheet=sheet), sheets)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    from python_calamine import CalamineWorkbook, PasswordError

    limits.check_size(path)
    with path.open("rb") as file:
        try:
            if file.read(4) == _ZIP:
                check_zipped(path)
            file.seek(0)
            with CalamineWorkbook.from_filelike(file) as book:
                yield book
        except PasswordError:
            raise Refusal(f"{path.name} has a password. Save a copy without it.") from None
        except (Refusal, KeyboardInterrupt, SystemExit):
            raise
        except BaseException:  # a panic in calamine is not an Exception
            raise Refusal(
                f"{path.name} is damaged, or is not a workbook. "
                "Open it in a spreadsheet and save it as XLSX or CSV."
            ) from None


def _first_table(book: Any, wanted: list[str], path: Path) -> tuple[str, Grid | None, list[str]]:
    """A sheet's name and grid, and the cover sheets that were passed over for it."""
    covers: dict[str, Grid] = {}
    for name in wanted:
        grid = _grid(book, name, path)
        if any(is_number(cell) for row in grid.cells[-200:].tolist() for cell in row):
            return name, grid, list(covers)
        if len(grid):
            covers[name] = grid
    return next(((name, grid, []) for name, grid in covers.items()), ("", None, []))


def _grid(book: Any, name: str, path: Path) -> Grid:
    origin = f'{path.name}, sheet "{name}"'
    sheet = book.get_sheet_by_name(name)
    limits.check_shape(origin, sheet.height, sheet.width)
    rows = sheet.to_python() if sheet.start else []
    above, left = sheet.start or (0, 0)
    top = above + 1
    texts = ((line, [_text(cell) for cell in row]) for line, row in enumerate(rows, top))
    grid = gather(origin, texts, top + len(rows))
    numbers = np.full(grid.cells.shape, np.nan)
    for index, line in enumerate(grid.lines.tolist()):
        numbers[index] = [c if type(c) in (int, float) else np.nan for c in rows[line - top]]
    percentages = partial(_percentages, path, name, grid, left)
    return replace(grid, numbers=numbers, percentages=cache(percentages))


def _percentages(path: Path, sheet: str, grid: Grid, left: int) -> NDArray[np.bool_] | None:
    cells = percent_cells(path, sheet)
    if cells is None:
        return None
    shown: NDArray[np.bool_] = np.zeros(grid.cells.shape, dtype=bool)
    rows = {line: row for row, line in enumerate(grid.lines.tolist())}
    for line, column in cells:
        if line in rows and 0 <= column - left < grid.cells.shape[1]:
            shown[rows[line], column - left] = True
    return shown


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime):
        return cell.isoformat(" ")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(abs(cell.total_seconds()), 3), 60)
        sign = "-" * (cell.days < 0)
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(cell)
