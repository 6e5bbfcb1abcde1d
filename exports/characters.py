"""Characters on a terminal: made harmless, measured in cells, wrapped, coloured, spelt in ASCII."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

BOLD, GREY, WARNING, BANNER = "1", "90", "1;33", "1;7"

_BREAKS = re.compile("\r\n|[\t\n\v\f\r\x85\u2028\u2029]")
_DIRECTIONS = re.compile("[\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069\ufeff]")
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_BEYOND_LATIN = re.compile("[^\x00-\xac\xae-\u02ff]")  # where a character may not be one cell
_SPELLINGS = {
    **dict(zip("─│┌┐└┘├┤┬┴┼═–—−·×•‘’“”′″⁄⁻", "-|+++++++++=---.x*''\"\"'\"/-", strict=True)),
    **dict(zip("øØłŁđĐðı", "oOlLdDdi", strict=True)),
    **{"±": "+/-", "°": "deg", "µ": "u", "μ": "u", "≤": "<=", "≥": ">=", "≈": "~", "≠": "!="},
    **{"→": "->", "←": "<-", "√": "sqrt", "‰": "permille", "∞": "inf", "λ": "lambda"},
    **{"ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "þ": "th", "Þ": "Th"},
}


def plain(text: str) -> str:
    """A user's text as one line that cannot steer a terminal.

    Line breaks and tabs become spaces, marks of direction go, and any other control character
    shows as U+FFFD, which leaves an escape code as mere letters.
    """
    if text.isprintable():
        return text
    return _CONTROLS.sub("\ufffd", _DIRECTIONS.sub("", _BREAKS.sub(" ", text)))


def plain_lines(text: str) -> list[str]:
    """As `plain`, but a line break starts a new line."""
    return [plain(line) for line in re.split("\r\n|[\r\n]", text)]


@lru_cache(maxsize=4096)
def _spelling(character: str) -> str:
    if character.isascii() or character in _SPELLINGS:
        return _SPELLINGS.get(character, character)
    parts = unicodedata.normalize("NFKD", character)
    if parts != character:
        return "".join(map(_spelling, parts))
    if greek := re.match(r"GREEK (SMALL|CAPITAL) LETTER .*?(\w+)$", unicodedata.name(parts, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    return "?" if character_width(character) else ""


def in_ascii(text: str) -> str:
    """The nearest spelling in ASCII.

    >>> in_ascii("η ± 0.2, m³/s, Å")
    'eta +/- 0.2, m3/s, A'
    """
    return text if text.isascii() else "".join(map(_spelling, text))


@lru_cache(maxsize=4096)
def character_width(character: str) -> int:
    if unicodedata.category(character) in ("Mn", "Me", "Cf"):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


def width_of(text: str) -> int:
    """The cells that a text takes on a terminal."""
    return sum(map(character_width, text)) if _BEYOND_LATIN.search(text) else len(text)


def padded(text: str, width: int, right: bool = False) -> str:
    room = " " * (width - width_of(text))
    return room + text if right else text + room


def head_of(text: str, width: int) -> str:
    """As much of a text as fits."""
    if not _BEYOND_LATIN.search(text, 0, max(width, 0) + 1):
        return text[: max(width, 0)]
    for index, character in enumerate(text):
        width -= character_width(character)
        if width < 0:
            return text[:index]
    return text


def wrapped(text: str, width: int) -> list[str]:
    """Lines no wider than `width`, broken between words where that can be done."""
    lines = []
    while (head := head_of(text, width)) != text:
        space = text.rfind(" ", 0, len(head) + 1)
        cut = space if space > 0 else max(len(head), 1)
        lines.append(text[:cut].rstrip() if head else "?")
        text = text[cut:].lstrip(" ")
    return [*lines, text.rstrip(" ")] if text or not lines else lines


@dataclass(frozen=True)
class Pen:
    """What a terminal can show."""

    colour: bool = False
    ascii_only: bool = False

    def text(self, text: str) -> str:
        return in_ascii(plain(text)) if self.ascii_only else plain(text)

    def lines(self, text: str, width: int) -> list[str]:
        return [part for line in plain_lines(text) for part in wrapped(self.text(line), width)]

    def clipped(self, text: str, width: int) -> str:
        text, dots = self.text(text), "~" if self.ascii_only else "…"
        return text if width_of(text) <= width else head_of(text, width - 1) + dots[: max(width, 0)]

    def styled(self, text: str, style: str) -> str:
        return f"\x1b[{style}m{text}\x1b[0m" if self.colour and style and text else text
