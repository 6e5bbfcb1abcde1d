"""LabVIEW measurement files. One without its header is read as a text table."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from app.errors import Refusal
from app.readers.clock import read_moments
from app.readers.decoding import read_text
from app.readers.grid import Row, gather
from app.readers.headings import Heading, bare_unit, same_unit, split_heading
from app.readers.interpretation import interpret
from app.readers.options import ReadOptions
from app.readers.series import Contents, Dialect, whole_part

_END = "***End_of_Header***"
_SEGMENT_KEYS = ("Channels", "Notes", "Test_", "UUT_")


def recognises(head: bytes) -> bool:
    """Whether the file starts as LVM does, in any encoding."""
    return (
        head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").startswith(b"LabVIEW Measurement")
    )


@dataclass
class _Headers:
    """The file's header, and the first segment's: a key, then a cell for each column."""

    file: dict[str, str] = field(default_factory=dict)
    segment: dict[str, list[str]] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)
    line: int = 0
    segments: int = 0
    one_rate: bool = True

    def of(self, key: str, place: int) -> str:
        cells = self.segment.get(key, [])
        return cells[place].strip() if 0 < place < len(cells) else ""


@contextmanager
def open_file(path: Path, options: ReadOptions) -> Iterator[Contents]:
    """All segments as one table. The count of samples in a header is not believed."""
    text = read_text(path, options.encoding)
    comma = any(line.startswith("Separator,") for line in text.lines[:20])
    headers = _Headers()
    rows = _rows(text.lines, "," if comma else "\t", headers, path.name)
    grid = gather(path.name, rows, len(text.lines))
    if not len(grid):
        raise Refusal(f"{path.name} has no samples under its header.")
    truncated = bool(text.lines[-1].strip()) and grid.lines[-1] == len(text.lines)
    body = np.arange(len(grid) - (truncated and len(grid) > 1))
    warnings = list(text.warnings)
    if len(body) < len(grid):
        warnings.append(f"The file is truncated within line {len(text.lines)}, which was left out.")
    if headers.segments > 1:
        warnings.append(
            f"{headers.segments} segments were joined; there may be pauses between them."
        )

    filled = (grid.cells != "").any(axis=0)
    places = [
        place
        for place, name in enumerate(headers.names)
        if filled[place] or name not in ("X_Value", "Comment", "")
    ]
    headings = [_heading(headers, place) for place in places]
    stated = {".": "point", ",": "comma"}.get(headers.file.get("Decimal_Separator", ""))
    options = replace(options, decimal=options.decimal or stated or _decimal_of_steps(headers))
    grid = replace(grid, cells=grid.cells[:, places])
    readings, decimal = interpret(grid, body, headings, options)
    steps = [_step(headers, place) for place in places]
    if len({step for step, p in zip(steps, places, strict=True) if step and filled[p]}) > 1:
        warnings.append("The channels differ in rate, so a row is not one instant.")
    part = replace(
        whole_part(replace(readings, warnings=tuple(warnings)), steps),
        properties=headers.file,
        start=_start(headers),
        truncated=bool(truncated),
    )
    dialect = Dialect(text.encoding, "comma" if comma else "tab", decimal, headers.line)
    yield Contents([part], dialect)


def _rows(lines: list[str], mark: str, headers: _Headers, origin: str) -> Iterator[Row]:
    """The rows of samples, filling in `headers` on the way."""
    state = "file"
    special = False
    segment: dict[str, list[str]] = {}
    for number, line in enumerate(lines, 1):
        cells = line.split(mark)
        key = cells[0]
        if key in ("***Start_Special***", "***End_Special***"):
            special = "Start" in key
        elif special or not line.strip(mark + " "):
            continue
        elif key == _END:
            if state == "segment":
                _note_segment(headers, segment, f"{origin}, line {number}")
            state = "rows"
        elif state == "file":
            if len(cells) > 1 and cells[1]:
                headers.file[key] = _unescaped(cells[1])
        elif key == "X_Value":
            _note_names(headers, cells, number, origin)
            state = "rows"
        elif state == "segment" or key.startswith(_SEGMENT_KEYS):
            segment = (segment if state == "segment" else {}) | {key: cells}
            state = "segment"
        else:
            yield number, _fitted(cells, headers.names, number, len(lines), origin)


def _note_segment(headers: _Headers, segment: dict[str, list[str]], place: str) -> None:
    headers.segments += 1
    headers.segment = headers.segment or segment
    if segment.get("Y_Unit_Label") != headers.segment.get("Y_Unit_Label"):
        raise Refusal(f"{place}: the units change in this segment. Split the file there.")
    headers.one_rate &= segment.get("Delta_X") == headers.segment.get("Delta_X")


def _note_names(headers: _Headers, cells: list[str], line: int, origin: str) -> None:
    names = [_unescaped(cell.strip()) for cell in cells]
    if headers.names and names != headers.names:
        raise Refusal(f"{origin}, line {line}: the channels change here. Split the file there.")
    headers.names, headers.line = names, headers.line or line


def _fitted(cells: list[str], names: list[str], line: int, last: int, origin: str) -> list[str]:
    if not names:
        raise Refusal(f'{origin}, line {line}: the "X_Value" line of names is missing. Restore it.')
    width = len(names)
    needed = width - (names[-1] in ("Comment", ""))
    if any(cells[width:]) or (len(cells) < needed and line != last):
        raise Refusal(
            f"{origin}, line {line}: {len(cells)} cells where the header has {needed}. "
            "Mend the line."
        )
    if len(cells) >= width:
        cells[width - 1] = _unescaped(cells[width - 1])
    return cells[:width] + [""] * (width - len(cells))


def _unescaped(text: str) -> str:
    """LabVIEW writes a separator or a line end within text as a backslash and its code."""
    return re.sub(r"\\(09|0A|0D|2C|5C)", lambda code: chr(int(code[1], 16)), text)


def _is_timed(headers: _Headers, place: int) -> bool:
    unit = headers.of("X_Unit_Label", place).lower()
    return headers.of("X_Dimension", place) in ("Time", "") and unit in ("", "s", "seconds")


def _heading(headers: _Headers, place: int) -> Heading:
    written = headers.names[place]
    if written == "X_Value":
        suffix = (
            f" of {split_heading(headers.names[place + 1])[0]}"
            if 0 < place < len(headers.names) - 1
            else ""
        )
        if _is_timed(headers, place + 1):
            return f"time{suffix}", "s"
        return f"{written}{suffix}", bare_unit(headers.of("X_Unit_Label", place + 1))
    name, unit = split_heading(written)
    stated = bare_unit(headers.of("Y_Unit_Label", place))
    if stated and unit and not same_unit(stated, unit):
        return written, stated
    return name, stated or unit


def _decimal_of_steps(headers: _Headers) -> str | None:
    """Early versions do not state the mark, but write Delta_X with it."""
    step = headers.of("Delta_X", 1)
    return "comma" if "," in step else "point" if "." in step else None


def _step(headers: _Headers, place: int) -> float | None:
    """Delta_X, unless the rows have times of their own: it is then often a mere 1."""
    if headers.file.get("X_Columns", "One") != "No" or not headers.one_rate:
        return None
    try:
        step = float(headers.of("Delta_X", place).replace(",", "."))
    except ValueError:
        return None
    return step if 0 < step < np.inf and _is_timed(headers, place) else None


def _start(headers: _Headers) -> datetime | None:
    day, time = (headers.of(key, 1) or headers.file.get(key, "") for key in ("Date", "Time"))
    seconds = read_moments([f"{day} {time}"], None).seconds[0]
    return datetime(1970, 1, 1) + timedelta(seconds=seconds) if 0 < seconds < 2**33 else None
