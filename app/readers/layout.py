"""Where the table is in a grid: its header, its row of units, its rows, and what surrounds it.

The rule throughout is that a doubtful line counts as a row. It is then refused with its line
number, where a line taken for a title or a footer would be lost.
"""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.errors import Refusal
from app.physics.units import find_unit
from app.readers import limits
from app.readers.grid import Grid
from app.readers.headings import bare_unit, is_unit, split_heading
from app.readers.numerals import MISSING, WITH_UNIT, is_value

_TAIL = 200  # rows from which the columns' kinds are learnt
_RULE = re.compile(r"(?=.*(---|===|___))[-=_+| ]+|```\w*")
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum(me)?|mean|average|avg|std\.? ?(dev\.?)?|min(imum)?|max(imum)?):?",
    re.I,
)
_CLOSING = re.compile(r"\W*(end|eof|exported|generated|printed|source|notes?)\b", re.I)
_SYMBOL = re.compile(r"[^\W\d_]{1,2}")
_MEASURED = re.compile(
    r"\b(time|depth|level|head|height|distance|pressure|voltage|current|force|mass)\b", re.I
)
_TIME_FORMAT = re.compile(r"[ymdhs]{1,4}([-/.: ][ymdhs]{1,4})+|UTC", re.I)


@dataclass(frozen=True)
class Layout:
    """Rows of a grid, by their index. `header` and `units` are None where there is none."""

    header: int | None
    units: int | None
    body: NDArray[np.intp]
    width: int
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Shape:
    """What a row of this table is like: so many cells, with values in the columns `numeric`."""

    width: int
    numeric: tuple[int, ...]

    def count(self, row: list[str]) -> tuple[int, int]:
        """How many values, and how many words, the row has where values belong."""
        cells = [row[i] for i in self.numeric if i < len(row) and row[i].lower() not in MISSING]
        values = sum(map(_is_reading, cells))
        return values, len(cells) - values

    def fits(self, row: list[str]) -> bool:
        """Whether the row reaches the last column of values and no further than the table."""
        return len(row) > max(self.numeric, default=0) and not any(row[self.width :])

    def is_sound(self, row: list[str]) -> bool:
        values, words = self.count(row)
        return not words and 2 * values > len(self.numeric) and self.fits(row)


def _is_reading(cell: str) -> bool:
    if is_value(cell):
        return True
    match = WITH_UNIT.fullmatch(cell)
    return bool(match and " " in cell and find_unit(match[2]))


def find_layout(grid: Grid, header_line: int | None) -> Layout:
    """Find the table. `header_line` is the user's word on it, 0 for a table with no header."""
    if not len(grid):
        raise Refusal(f"{grid.origin} is empty.")
    header = _row_at(grid, header_line) if header_line else None
    shape = _learn_shape(grid, 0 if header is None else header + 1)
    units = None
    if header is not None:
        units = _units_beside(grid, header, shape)
    elif header_line is None:
        header, units = _find_header(grid, shape)
    if header is None:
        top = start = _first_row(grid, shape)
    else:
        beside = header if units is None else units
        top, start = min(header, beside), max(header, beside) + 1
        if start < len(grid) and _RULE.fullmatch(" ".join(grid.row(start))):
            start += 1
    if header is None or not any(grid.row(header)[1:2]):
        _refuse_transposed(grid, start)
    end = _end_of_rows(grid, start, shape)
    body, remarks = _without_remarks(grid, start, end, header, shape)
    if not body.size:
        raise Refusal(f"{grid.origin} has no rows of readings under its header.")
    above = [i for i in range(top) if not grid.cells[i, 0].startswith("#")]
    warnings = [
        *_skipped(grid, above, "above the table"),
        *_skipped(grid, remarks, "of remarks or repeated headings"),
        *_skipped(grid, list(range(end, len(grid))), "below the table"),
    ]
    if header_line is None and header is not None and shape.count(grid.row(header))[0]:
        warnings.append(
            f"Line {grid.lines[header]} holds numbers but was taken for the header. "
            "If it is a row, give --set header=0."
        )
    if header_line is None and header is not None and units == header + 1:
        warnings += _doubt_of_units(grid, header)
    width = shape.width if header is None else int(grid.widths[header])
    return Layout(header, units, body, width, tuple(warnings))


def _doubt_of_units(grid: Grid, header: int) -> list[str]:
    """Symbols such as "t, V" are units under "time, output", but names under "Rig, North"."""
    names, symbols = grid.row(header), grid.row(header + 1)
    if not all(map(_SYMBOL.fullmatch, symbols)):
        return []
    if _MEASURED.search(" ".join(names)) or max(map(len, names)) <= 3:
        return []
    line = grid.lines[header + 1]
    return [
        f"Line {line} ({grid.quote(header + 1)}) was taken for the units of line "
        f"{grid.lines[header]} ({grid.quote(header)}). If it names the columns, give "
        f"--set header={line}."
    ]


def _skipped(grid: Grid, rows: list[int], where: str) -> list[str]:
    if not rows:
        return []
    count = "1 line" if len(rows) == 1 else f"{len(rows)} lines"
    return [f"Skipped {count} {where}, from line {grid.lines[rows[0]]}: {grid.quote(rows[0])}."]


def _row_at(grid: Grid, line: int) -> int:
    found = np.flatnonzero(grid.lines == min(line, 2**62))
    if not found.size:
        raise Refusal(
            f"{grid.origin} has nothing on line {line}. "
            "Give --set header=N with the line that names the columns."
        )
    return int(found[0])


def _learn_shape(grid: Grid, start: int) -> _Shape:
    rows = [grid.row(i) for i in range(max(start, len(grid) - _TAIL), len(grid))]
    rows = [row for row in rows if not row[0].startswith("# ")] or rows
    weights: Counter[int] = Counter()
    for row in reversed(rows):
        weights[len(row)] += sum(map(_is_reading, row))
    if not weights.total():
        return _Shape(max(map(len, rows), default=1), ())
    width = weights.most_common(1)[0][0]
    valued = [row for row in rows if len(row) == width and any(map(_is_reading, row))]
    valued = valued[len(valued) // 3 :]  # a preamble may be padded to the table's width
    numeric = []
    for place in range(width):
        cells = [row[place] for row in valued if row[place].lower() not in MISSING]
        if cells and 2 * sum(map(_is_reading, cells)) >= len(cells):
            numeric.append(place)
    return _Shape(width, tuple(numeric))


def _head(grid: Grid) -> list[list[str]]:
    return [grid.row(i) for i in range(min(len(grid), limits.PREAMBLE_LINES + 2))]


def _has_units(row: list[str]) -> bool:
    return any(name and unit for name, unit in map(split_heading, row))


def _first_sound(rows: list[list[str]], shape: _Shape, start: int = 0) -> int:
    sound = (
        i
        for i in range(start, len(rows))
        if shape.is_sound(rows[i]) and not rows[i][0].startswith("# ")
    )
    return next(sound, len(rows))


def _find_header(grid: Grid, shape: _Shape) -> tuple[int | None, int | None]:
    rows = _head(grid)
    if not shape.numeric:
        plain = [i for i, row in enumerate(rows) if not row[0].startswith("#")] or [0]
        return max(plain[:20], key=lambda i: sum(map(bool, rows[i]))), None
    first = _first_sound(rows, shape)
    named = [i for i, row in enumerate(rows) if _could_name(row, shape)]
    early = [rows[i] for i in named if i < first]
    doubtful = shape.numeric == (1,) or not any(map(shape.fits, early))
    if doubtful and not any(map(_has_units, early)):
        # "Diameter, 0.35" in a preamble can look like a row: a header with units is surer.
        later = (i for i in named if i < first + 50 and _has_units(rows[i]) and shape.fits(rows[i]))
        first = _first_sound(rows, shape, next(later, 0))
    named = [i for i in named if i < first]
    if not any(shape.fits(rows[i]) for i in named) and _has_numbered_names(rows, first, shape):
        return first - 1, None
    for i in range(min(first, len(rows) - 1), 0, -1):
        if i - 1 in named and _is_unit_row(rows[i], shape) and not _has_units(rows[i]):
            below = i + 1 in named and _rank(rows[i + 1], shape) > _rank(rows[i - 1], shape)
            if below or (shape.fits(rows[i - 1]) and not rows[i - 1][0].startswith("# ")):
                return (i + 1 if below else i - 1), i
    header = _best_of(grid, named, shape)
    return header, None if header is None else _units_beside(grid, header, shape)


def _could_name(row: list[str], shape: _Shape) -> bool:
    values, words = shape.count(row)
    if _RULE.fullmatch(" ".join(row)) or (row[0].startswith("#") and not shape.fits(row)):
        return False
    if values:
        return words > values and _has_units(row)
    return words > 0 and (2 * words > len(shape.numeric) or sum(map(bool, row)) > 1)


def _has_numbered_names(rows: list[list[str]], first: int, shape: _Shape) -> bool:
    """Whether the row above the first is like "depth, 0.5, 1.0, 1.5"."""
    if not 0 < first < len(rows) or shape.width < 3:
        return False
    row = rows[first - 1]
    return shape.fits(row) and row[0].lower() not in MISSING and row[0][0].isalpha()


def _rank(row: list[str], shape: _Shape) -> tuple[int, ...]:
    """How much a row is like a header."""
    names = {cell for cell in row if cell}
    remark = row[0].startswith("#") and len(row[0]) > 1
    return shape.fits(row), _has_units(row), not remark, len(names), not row[0].endswith(":")


def _best_of(grid: Grid, named: list[int], shape: _Shape) -> int | None:
    if not named:
        return None
    ranks = {i: _rank(grid.row(i), shape) for i in named}
    # A header with one more name than the rows have cells, such as "comment", is still one.
    ranks |= {
        i: (True, *rank[1:])
        for i, rank in ranks.items()
        if i == named[-1] and grid.widths[i] > shape.width
    }
    top = max(ranks.values())
    *rivals, best = (i for i in named if ranks[i] == top)
    if rivals and top[2] and shape.width > 1:
        rival = rivals[-1]
        unbroken = grid.lines[best] - grid.lines[rival] == best - rival
        if unbroken and grid.row(rival) != grid.row(best):
            raise Refusal(
                f"{grid.origin}: line {grid.lines[rival]} ({grid.quote(rival)}) and line "
                f"{grid.lines[best]} ({grid.quote(best)}) could each be the header. "
                "Say which with --set header=N."
            )
    return best


def _is_unit_row(row: list[str], shape: _Shape) -> bool:
    cells = [row[i] for i in shape.numeric if i < len(row) and row[i] not in ("", "1")]
    if not cells or any(map(is_value, cells)):
        return False
    if all(bare_unit(cell) == "1" for cell in cells):
        return all(bare_unit(cell) in ("1", None) for cell in row)
    words = [cell for cell in cells if cell.lower() not in MISSING]
    known = sum(
        cell[0] in "[(" or bool(_TIME_FORMAT.fullmatch(cell) or find_unit(cell)) for cell in words
    )
    likely = sum(not find_unit(cell) and is_unit(cell) for cell in words)
    return known > 0 and 2 * (known + likely) > len(words) and 2 * known >= len(words)


def _units_beside(grid: Grid, header: int, shape: _Shape) -> int | None:
    if header + 1 < len(grid) and _is_unit_row(grid.row(header + 1), shape):
        return header + 1
    above = header > 0 and grid.lines[header] - grid.lines[header - 1] == 1
    if above and not _has_units(grid.row(header)):
        row = grid.row(header - 1)
        if len(row) == grid.widths[header] and (0 in shape.numeric or not row[0]):
            return header - 1 if _is_unit_row(row, shape) else None
    return None


def _first_row(grid: Grid, shape: _Shape) -> int:
    """The start of a table with no header: the first line that has a reading in it."""
    rows = _head(grid)
    start = _first_sound(rows, shape) % len(rows)
    for i in range(start):
        words = [cell for cell in rows[i] if cell.lower() not in MISSING]
        remark = rows[i][0].startswith("#")
        if not remark and 2 * sum(map(is_value, words)) >= len(words):
            return i
    while start and any(map(is_value, rows[start - 1])) and shape.fits(rows[start - 1]):
        start -= 1
    return start


def _refuse_transposed(grid: Grid, start: int) -> None:
    rows = [grid.row(i) for i in range(start, min(start + 8, len(grid)))]
    labels = [row for row in rows if len(row) > 2 and row[0] and not is_value(row[0])]
    units = {row[1] for row in labels if not is_value(row[1]) and find_unit(row[1] or "?")}
    if len(units) > 2 or sum(_has_units(row[:1]) for row in labels) > 1:
        raise Refusal(
            f"{grid.origin} has its quantities in rows (see line {grid.lines[start]}). "
            "Save it transposed, as one table with a quantity a column and a reading a row."
        )


def _end_of_rows(grid: Grid, start: int, shape: _Shape) -> int:
    end = len(grid)
    if not shape.numeric:
        return end
    last = end - 1
    floor = max(start, end - _TAIL)
    while last > floor and not _is_plain_row(grid.row(last), shape):
        last -= 1
    while end - 1 > last and _is_footer(grid, end - 1, last, shape):
        end -= 1
    return end


def _is_summary(row: list[str]) -> bool:
    return bool(_SUMMARY.fullmatch(next(filter(None, row))))


def _is_plain_row(row: list[str], shape: _Shape) -> bool:
    return shape.is_sound(row) and not _is_summary(row)


def _is_footer(grid: Grid, index: int, last: int, shape: _Shape) -> bool:
    """Whether a line under the `last` sound row is a total or prose, and not a broken row."""
    row, model = grid.row(index), grid.row(last)
    apart = bool(grid.lines[index] - grid.lines[last] > index - last)
    if _is_summary(row):
        # Among runs that are named in words, "min" and "max" are operating points.
        numbered = any(map(str.isdigit, model[0])) or not model[0]
        return apart or numbered or "total" in row[0].lower()
    if _RULE.fullmatch(" ".join(row)):
        return True
    stem = re.sub(r"\d.*", "", model[0])
    cut_short = model[0].startswith(row[0]) or (stem and row[0].startswith(stem))
    if cut_short or not re.match(r"[\W_]*[^\W\d_]{2}", row[0]):
        return False
    values, words = shape.count(row)
    if values:
        return apart and (words > values or row[0].endswith(":"))
    if not shape.fits(row):
        return apart or len(" ".join(row).split()) > 2 or bool(_CLOSING.match(row[0]))
    return apart or (not any(row[1:]) and bool(_CLOSING.match(row[0])))


def _without_remarks(
    grid: Grid, start: int, end: int, header: int | None, shape: _Shape
) -> tuple[NDArray[np.intp], list[int]]:
    """The rows from start to end, less `#` remarks and the header printed again."""
    firsts = grid.cells[start:end, 0]
    suspect = np.strings.startswith(firsts, "#")
    if header is not None and shape.numeric:
        place = min(shape.numeric[0], grid.cells.shape[1] - 1)
        suspect |= grid.cells[start:end, place] == grid.cells[header, place]
    remarks = []
    for index in (np.flatnonzero(suspect) + start).tolist():
        row = grid.row(index)
        values, words = shape.count(row)
        repeated = header is not None and words and row == grid.row(header)
        prose = not values or not shape.fits(row)
        if repeated or (re.match(r"#+( |$)", row[0]) and prose):
            remarks.append(index)
    return np.delete(np.arange(start, end), np.array(remarks, dtype=int) - start), remarks
