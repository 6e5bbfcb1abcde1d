"""Numbers as people write them: either decimal mark, grouped thousands, marks for missing."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from app.readers.clock import MOMENT

MISSING = frozenset({"", "nan", "n/a", "na", "#n/a", "null", "none", "-", "--", "---", "–", "—"})

_SIGN = r"[-+−–]?"
_POWER = r"(?:[eEdD][-+−]?\d+)?"
_GAPS = " \xa0\u202f\u2009'’"
_OTHER = {".": ",", ",": "."}
_TWO_WAYS = rf"{_SIGN}[1-9]\d{{0,2}}[.,]\d{{3}}"


def _grouped(separators: str) -> str:
    # The second form is the Indian one: 1,23,456.
    return rf"[1-9]\d{{0,2}}(?:[{separators}]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}(?!,)"


def _number(mark: str) -> str:
    whole = rf"\d+|{_grouped(_OTHER[mark] + _GAPS)}"
    bare = r"\.\d+|\d+\." if mark == "." else r",\d+"
    return rf"{_SIGN}(?:(?:{whole})(?:[{mark}]\d+)?|{bare}){_POWER}"


_NUMBER = {mark: re.compile(_number(mark), re.A) for mark in ".,"}
_AMBIGUOUS = re.compile(_TWO_WAYS, re.A)
# These two search a column that is joined into lines.
_PROOF = {
    mark: re.compile(rf"^(?!{_TWO_WAYS}$)(?=.*[.,])(?:{_number(mark)})$", re.A | re.M)
    for mark in ".,"
}
_GROUPING = re.compile(r"^[-+−]?\d{1,3}[.,]\d{2,3}[.,][\d.,]+$", re.A | re.M)
_PLAIN = {
    mark: str.maketrans(
        {mark: ".", "−": "-", "–": "-", "d": "e", "D": "e"}
        | dict.fromkeys(_OTHER[mark] + _GAPS, "")
    )
    for mark in ".,"
}
WITH_UNIT = re.compile(r"([-+−]?[.,]?\d(?:[\d.,]*\d)?(?:[eE][-+]?\d+)?)\s*([^\W\d_].{0,11}|%|°.?)")


def is_number(text: str) -> bool:
    """Whether the text is a number with either decimal mark."""
    return bool(_NUMBER["."].fullmatch(text) or _NUMBER[","].fullmatch(text))


def is_value(text: str) -> bool:
    """Whether a cell is a reading, as against a name: a number, a date or a time.

    >>> [is_value(text) for text in ("1.234,5", "09:06", "5 %", "R12", "")]
    [True, True, True, False, False]
    """
    return is_number(text.removesuffix("%").rstrip()) or bool(MOMENT.fullmatch(text))


@dataclass(frozen=True)
class Notation:
    """A decimal mark, None if nothing shows it, and whether the other mark groups thousands."""

    mark: str | None
    grouping: bool = False


def find_notation(columns: Iterable[str]) -> Notation:
    """The notation that most cells prove, from columns joined into lines. `1,234` proves none."""
    votes: Counter[str] = Counter()
    grouped = set()
    for column in columns:
        for mark, proof in _PROOF.items():
            if mark in column or _OTHER[mark] in column:
                cells = [match[0] for match in islice(proof.finditer(_part(column, mark)), 200)]
                votes[mark] += len(cells)
                if _GROUPING.search("\n".join(cells)):
                    grouped.add(mark)
    if not votes.total():
        return Notation(None)
    mark = "." if votes["."] >= votes[","] else ","
    return Notation(mark, mark in grouped)


def _part(column: str, mark: str) -> str:
    """As much of a column as is worth searching for proof of a mark."""
    return column if mark in column else column[: column.rfind("\n", 0, 20_000) + 1 or None]


def read_numbers(texts: list[str], notation: Notation) -> tuple[NDArray[np.float64], int | None]:
    """The value of each text or NaN, and the first row that can be read in two ways, if any."""
    mark = notation.mark or "."
    joined = "".join(texts)
    doubt = None
    values = None
    if joined.isascii() and _OTHER[mark] not in joined and "_" not in joined:
        values = _read_plain(texts, mark)
    if values is None:
        values = np.full(len(texts), np.nan)
        for row, text in enumerate(texts):
            if not _NUMBER[mark].fullmatch(text):
                continue
            if not notation.grouping and _OTHER[mark] in text and _AMBIGUOUS.fullmatch(text):
                doubt = row if doubt is None else doubt
            else:
                values[row] = float(text.translate(_PLAIN[mark]))
    values[np.isinf(values)] = np.nan
    return values, doubt


def _read_plain(texts: list[str], mark: str) -> NDArray[np.float64] | None:
    """The quick way, for a column with nothing odd in it."""
    if mark == ",":
        texts = [text.replace(",", ".") for text in texts]
    if "" in texts:
        texts = [text or "nan" for text in texts]
    try:
        return np.fromiter(map(float, texts), float, len(texts))
    except ValueError:
        return None
