"""A look inside a zipped workbook before it is loaded.

The loader lays out a sheet's whole rectangle in memory, and ends the process if it cannot: one
stray cell in the far corner is enough. So the rectangle is measured first.
"""

import re
import zipfile
from pathlib import Path
from typing import IO
from xml.parsers import expat

from app import progress
from app.errors import Refusal
from app.readers import limits

_CHUNK = 1 << 20
# A cell that closes itself has only a format, and takes no room.
_FILLED_CELL = re.compile(rb"""[<:]c\s(?:[^<>]*?\s)?r=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")


def check_zipped(path: Path) -> None:
    """Refuse a workbook that would unpack, or spread, beyond the limits."""
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        size = sum(member.file_size for member in members)
        if size > limits.UNPACKED_BYTES:
            raise Refusal(
                f"{path.name} unpacks to {size / 1e6:,.0f} MB; the limit is "
                f"{limits.UNPACKED_BYTES / 1e6:,.0f} MB. Save the sheet that you need as CSV."
            )
        # Reading each member to its end fails the checksum of one that understates its size.
        for done, member in enumerate(members):
            progress.report(done, len(members))
            with archive.open(member) as stream:
                if member.filename == "content.xml":
                    _OdsExtent(path.name).check(stream)
                else:
                    _check_xlsx(stream, path.name)


def _check_xlsx(stream: IO[bytes], origin: str) -> None:
    rows = columns = 0
    rest = b""
    while chunk := stream.read(_CHUNK):
        if found := _FILLED_CELL.findall(rest + chunk):
            letters, numbers = zip(*found, strict=True)
            rows = max(rows, *map(int, set(numbers)))
            columns = max(columns, *map(column_number, set(letters)))
            limits.check_shape(origin, rows, columns)
        rest = chunk[-500:]


def column_number(letters: bytes) -> int:
    """A is 1."""
    number = 0
    for letter in letters.upper()[:8]:
        number = 26 * number + letter - ord("A") + 1
    return number


class _OdsExtent:
    """The rectangle of filled cells in each table, with repeated rows and cells counted out."""

    def __init__(self, origin: str) -> None:
        self.origin = origin
        self.row = self.column = self.widest = 0

    def check(self, stream: IO[bytes]) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._element
        parser.ParseFile(stream)

    def _element(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.row = self.widest = 0
        elif tag == "table:table-row":
            self.row += int(attributes.get("table:number-rows-repeated", 1))
            self.column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self.column += int(attributes.get("table:number-columns-repeated", 1))
            if any(name.startswith("office:") or "formula" in name for name in attributes):
                self.widest = max(self.widest, self.column)
                limits.check_shape(self.origin, self.row, self.widest)
