"""What a person can tell the reader where a file does not speak for itself."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from app.errors import Refusal
from app.physics.settings import Setting, key_of, read_settings, suggestion

DELIMITERS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " ", "none": ""}
DECIMALS = {"point": ".", "comma": ","}

READ_SETTINGS: tuple[Setting, ...] = (
    Setting("encoding", "Encoding", "text", optional=True,
            help="The character set of a text file, such as utf-8, cp1252 or cp1251."),
    Setting("delimiter", "Delimiter", "choice", optional=True, choices=tuple(DELIMITERS),
            help="What stands between the cells of a text file; none for a single column."),
    Setting("decimal", "Decimal mark", "choice", optional=True, choices=tuple(DECIMALS),
            help="The other mark is then taken to group thousands."),
    Setting("dates", "Order of dates", "choice", optional=True,
            choices=("day-first", "month-first"), help="How to read 01/02/2024."),
    Setting("header", "Header line", "integer", optional=True, minimum=0,
            help="The line that names the columns; 0 if there is none."),
    Setting("sheet", "Sheet", "text", optional=True,
            help="A workbook's sheet, by name or number."),
    Setting("group", "Group", "text", optional=True,
            help="A TDMS file's group, by name or number."),
)  # fmt: skip


@dataclass(frozen=True)
class ReadOptions:
    """The values of READ_SETTINGS, None to detect, and `matches`: "quantity=column[unit]"."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    dates: str | None = None
    header: int | None = None
    sheet: str | None = None
    group: str | None = None
    matches: tuple[str, ...] = ()

    @classmethod
    def from_typed(cls, typed: Mapping[str, str], matches: Iterable[str] = ()) -> "ReadOptions":
        """Options from `--set` texts. A mark may be typed as itself: `delimiter=;`."""
        names = {
            "delimiter": {mark: name for name, mark in DELIMITERS.items() if mark}
            | {"\\t": "tab", "spaces": "space", "pipe": "bar"},
            "decimal": {".": "point", "dot": "point", ",": "comma"},
        }
        spelt = {key: names.get(key.lower(), {}).get(text, text) for key, text in typed.items()}
        return cls(**read_settings(READ_SETTINGS, spelt), matches=tuple(matches))

    def typed(self) -> dict[str, str]:
        """The settings that are given, as `from_typed` takes them."""
        values = {setting.name: getattr(self, setting.name) for setting in READ_SETTINGS}
        return {name: str(value) for name, value in values.items() if value is not None}

    def matching(self, *matches: str) -> "ReadOptions":
        """With these matches, in place of any earlier ones of the same quantities."""
        again = {key_of(match.partition("=")[0]) for match in matches}
        kept = [match for match in self.matches if key_of(match.partition("=")[0]) not in again]
        return replace(self, matches=(*kept, *matches))

    def __str__(self) -> str:
        return "; ".join([*(f"{key}={text}" for key, text in self.typed().items()), *self.matches])


def choose(wanted: str, names: list[str], noun: str, origin: str) -> int:
    """The place in `names` of the one that is asked for, by name or by number from 1."""
    found = [i for i, name in enumerate(names) if name == wanted] or [
        i for i, name in enumerate(names) if key_of(name) == key_of(wanted)
    ]
    if len(found) > 1:
        numbers = " or ".join(str(i + 1) for i in found)
        raise Refusal(f'{origin} has {len(found)} {noun}s "{wanted}". Give its number: {numbers}.')
    if found:
        return found[0]
    if wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise Refusal(f'{origin} has no {noun} "{wanted}". {suggestion(wanted, names)}')
