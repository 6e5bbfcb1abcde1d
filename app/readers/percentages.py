"""Which cells a workbook shows as percentages. The loader gives values, but no formats."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, iterparse, parse

from app.readers.zipped import column_number

Place = tuple[int, int]  # a row from 1, and a column from 0

_BUILT_IN = {"9", "10"}  # the numbers of Excel's own formats 0% and 0.00%
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')  # a per-cent sign in these scales nothing


def percent_cells(path: Path, sheet: str) -> list[Place] | None:
    """None if that cannot be told, as in an old XLS file."""
    try:
        with zipfile.ZipFile(path) as archive:
            is_ods = "content.xml" in archive.namelist()
            return list((_in_ods if is_ods else _in_xlsx)(archive, sheet))
    except (zipfile.BadZipFile, ParseError, LookupError, ValueError):
        return None


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}


def _listed(archive: zipfile.ZipFile, member: str, path: str) -> list[dict[str, str]]:
    with archive.open(member) as stream:
        return [_attributes(element) for element in parse(stream).iterfind(path)]


def _percent_styles(archive: zipfile.ZipFile) -> set[str]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    formats = _BUILT_IN | {
        form["numFmtId"]
        for form in _listed(archive, "xl/styles.xml", "{*}numFmts/{*}numFmt")
        if "%" in _LITERAL.sub("", form["formatCode"])
    }
    styles = _listed(archive, "xl/styles.xml", "{*}cellXfs/{*}xf")
    return {str(place) for place, style in enumerate(styles) if style.get("numFmtId") in formats}


def _in_xlsx(archive: zipfile.ZipFile, sheet: str) -> Iterator[Place]:
    if not (styles := _percent_styles(archive)):
        return
    sheets = {s["name"]: s["id"] for s in _listed(archive, "xl/workbook.xml", ".//{*}sheet")}
    links = _listed(archive, "xl/_rels/workbook.xml.rels", "{*}Relationship")
    target = {link["Id"]: link["Target"] for link in links}[sheets[sheet]]
    line = 0
    with archive.open(target[1:] if target.startswith("/") else f"xl/{target}") as stream:
        for _, row in iterparse(stream):
            if _tag(row) != "row":
                continue
            line, column = int(row.get("r", line + 1)), 0
            for cell in row:
                letters = cell.get("r", "").rstrip("0123456789")
                column = column_number(letters.encode()) or column + 1
                if cell.get("s", "0") in styles and cell.get("t", "n") == "n":
                    yield line, column - 1
            row.clear()


def _in_ods(archive: zipfile.ZipFile, sheet: str) -> Iterator[Place]:
    line, wanted = 1, False
    with archive.open("content.xml") as stream:
        for event, element in iterparse(stream, ("start", "end")):
            if event == "start" and _tag(element) == "table":
                line, wanted = 1, _attributes(element).get("name") == sheet
            elif event == "end" and _tag(element) == "table-row":
                rows = int(_attributes(element).get("number-rows-repeated", 1))
                for column in _ods_columns(element) if wanted else ():
                    yield from ((line + down, column) for down in range(rows))
                line += rows
                element.clear()


def _ods_columns(row: Element) -> Iterator[int]:
    column = 0
    for cell in map(_attributes, row):
        count = int(cell.get("number-columns-repeated", 1))
        if cell.get("value-type") == "percentage":
            yield from range(column, column + count)
        column += count
