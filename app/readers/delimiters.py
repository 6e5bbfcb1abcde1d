"""Lines to cells: finding the delimiter, and splitting at it."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

from app.errors import Refusal
from app.readers import limits
from app.readers.grid import Row
from app.readers.numerals import is_number, is_value
from app.readers.options import DELIMITERS

_TAIL = 100  # lines
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\[[^\]]{0,40}\](?!\S)|\([^)]{0,40}\)(?!\S)|\S+)')
_WIDE_GAP = re.compile(r"\s{2,}|\t")


def _tail(lines: list[str]) -> list[str]:
    found: list[str] = []
    for line in reversed(lines):
        if line.strip(" \t,;") and not line.startswith("# "):
            found.append(line)
            if len(found) == _TAIL:
                break
    return found[::-1]


def _words(line: str) -> list[str]:
    if '"' not in line and "[" not in line and "(" not in line:
        return line.split()
    words: list[str] = []
    for quoted, plain in _WORD.findall(line):
        if plain[:1] in ("[", "(") and words and words[-1][-1:] not in ("]", ")", "-"):
            words[-1] += f" {plain}"
        else:
            words.append(plain or quoted.replace('""', '"'))
    return words


def _cells(line: str, mark: str) -> list[str]:
    if mark == " ":
        return _words(line)
    if not mark:
        return [line.strip().strip('"')]
    return [
        cell.strip() for cell in next(csv.reader([line], delimiter=mark, skipinitialspace=True))
    ]


def _score(lines: list[str], mark: str) -> int:
    """How many characters of the lines become values when they are split at the mark."""
    rows = [_cells(line, mark) for line in lines]
    if not mark:
        return sum(len(c) for (c,) in rows if is_value(c) and not (" " in c and is_number(c)))
    return sum(len(cell) for row in rows if len(row) > 1 for cell in row if is_value(cell))


def find_delimiter(lines: list[str], decimal: str | None, origin: str) -> str:
    """The name of the delimiter that makes the most of the text into values."""
    names = {mark: name for name, mark in DELIMITERS.items()}
    if (stated := re.fullmatch(r'"?sep=(.)"?', lines[0], re.I)) and stated[1] in names:
        return names[stated[1]]
    tail = _tail(lines)
    scores = {mark: _score(tail, mark) for mark in names}
    if not any(scores.values()):
        counts = {mark: sum(mark in line for line in tail) for mark in "\t;|,"}
        mark = max(counts, key=counts.__getitem__)
        return names[mark if counts[mark] else ""]
    marked = max("\t;|,", key=scores.__getitem__)
    plain = max(("", " "), key=scores.__getitem__)
    if scores[marked] >= scores[plain]:
        return names[marked]
    if not scores[marked]:
        return names[plain]
    rows = [row for line in tail if any(map(is_value, row := _cells(line, marked)))]
    if marked != "," and 2 * sum(len(row) > 1 for row in rows) > len(tail):
        return names[marked]
    if any(re.fullmatch(r"\d+\s+[-+]?\d+", cell) for row in rows for cell in row):
        return names[plain]  # decimal commas between spaces: "1,5 2,5"
    width = Counter(map(len, rows)).most_common(1)[0][0]
    head = [_cells(line, marked) for line in lines[: limits.PREAMBLE_LINES] if line.strip()]
    wordy = [row for row in head if not any(map(is_value, row))]
    if width > 1 and wordy and (width in map(len, wordy) or len(wordy[-1]) > 1):
        return names[marked]
    if marked == "," and not plain and not wordy and width > 1 and decimal != "comma":
        if decimal == "point":
            return "comma"
        raise Refusal(
            f'{origin}: "{tail[0].strip()[:40]}" may be one number or two. '
            "Give --set decimal=comma or --set delimiter=comma."
        )
    return names[plain]


def split_lines(lines: list[str], delimiter: str, origin: str) -> Iterator[Row]:
    """The cells of each line that is not empty."""
    mark = DELIMITERS[delimiter]
    if mark == " ":
        return _split_at_spaces(lines)
    if not mark:
        return _unsplit(lines)
    return _split_at(lines, mark, origin)


def _unsplit(lines: list[str]) -> Iterator[Row]:
    for number, line in enumerate(lines, 1):
        if line:
            yield number, [re.sub(r"^Data:\s+", "", _cells(line, "")[0])]


def _split_at(lines: list[str], mark: str, origin: str) -> Iterator[Row]:
    taken = 0  # the last line of a quoted cell that runs over several
    for number, line in enumerate(lines, 1):
        if number <= taken or not line:
            continue
        if '"' not in line:
            yield number, line.split(mark)
            continue
        rest = (lines[i] + "\n" for i in range(number - 1, min(number + 200, len(lines))))
        reader = csv.reader(rest, delimiter=mark, skipinitialspace=True, strict=True)
        try:
            cells = next(reader)
        except csv.Error:
            # A stray quote, or spaces after a closing one, must not swallow the next lines.
            cells = _cells(line, mark)
        else:
            taken = number + reader.line_num - 1
            spanned = lines[number - 1 : taken]
            if len(spanned) > 1 and all(_is_row(each, mark, len(cells)) for each in spanned):
                raise Refusal(
                    f"{origin}, line {number}: a quotation mark opens here and closes on line "
                    f"{taken}, which makes one cell of several rows. Remove it."
                )
        yield number, cells


def _is_row(line: str, mark: str, width: int) -> bool:
    cells = line.split(mark)
    return len(cells) >= max(width, 2) and any(is_value(cell.strip(' "')) for cell in cells)


def _split_at_spaces(lines: list[str]) -> Iterator[Row]:
    weights: Counter[int] = Counter()
    for line in _tail(lines):
        cells = _words(line)
        weights[len(_aligned(line) or cells)] += sum(map(is_value, cells))
    width = weights.most_common(1)[0][0] if weights else 0
    for number, line in enumerate(lines, 1):
        cells = _words(line)
        if len(cells) != width and cells:
            if cells[0] in ("#", "Data:") and not any(map(is_value, cells)):
                label, rest = line.split(maxsplit=1) if len(cells) > 1 else ("", "")
                named = next((c for c in (cells[1:], _aligned(rest)) if len(c) == width), None)
                cells = [f"#{named[0]}", *named[1:]] if named and label == "#" else named or cells
            elif len(aligned := _aligned(line)) == width:
                cells = aligned
        if cells:
            yield number, cells


def _aligned(line: str) -> list[str]:
    """Cells that stand two spaces apart and may hold single ones; none if that joins numbers."""
    cells = _WIDE_GAP.split(line.strip())
    for cell in cells:
        words = cell.split()
        if '"' in cell or (len(words) > 1 and sum(map(is_number, words)) > 1):
            return []
        if len(words) > 1 and is_value(words[0]) and (is_number(words[0]) or not is_value(cell)):
            return []
    return cells if len(cells) > 1 else []
