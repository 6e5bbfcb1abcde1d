"""The file formats of a Document. A new one is a module with a writer, and a line in FORMATS."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import BinaryIO

from exports.document import Document, ExportError
from exports.files import whole_file


@dataclass(frozen=True)
class Format:
    """`writer` is "module:function" within this package, and is loaded when first used."""

    name: str
    extension: str
    description: str
    writer: str
    figures_only: bool = False

    def suits(self, document: Document) -> bool:
        return bool(document.figures) or not self.figures_only

    def load(self) -> Callable[[Document, BinaryIO], None]:
        module, function = self.writer.split(":")
        return getattr(import_module(f"exports.{module}"), function)


FORMATS = {
    entry.name: entry
    for entry in (
        Format("txt", ".txt", "Text", "text:write_text"),
        Format("csv", ".csv", "CSV with decimal points", "delimited:write_point"),
        Format("csv-comma", ".csv", "CSV with decimal commas", "delimited:write_comma"),
        Format("xlsx", ".xlsx", "Excel workbook", "workbook:write_workbook"),
        Format("pdf", ".pdf", "PDF report", "pdf:write_pdf"),
        Format("png", ".png", "PNG image", "images:write_png", figures_only=True),
        Format("svg", ".svg", "SVG drawing", "images:write_svg", figures_only=True),
    )
}


def formats_for(document: Document) -> list[Format]:
    """The formats that can show a Document."""
    return [entry for entry in FORMATS.values() if entry.suits(document)]


def format_of(document: Document, path: Path | str, name: str | None = None) -> Format:
    """The format that is named, or else the one that the extension implies."""
    path, suitable = Path(path), formats_for(document)
    endings = ", ".join(dict.fromkeys(entry.extension for entry in suitable))
    implied = next((f for f in FORMATS.values() if f.extension == path.suffix.lower()), None)
    chosen = FORMATS.get(name.lower()) if name else implied
    if chosen is None and name:
        names = ", ".join(entry.name for entry in suitable)
        raise ExportError(f'There is no format "{name}". Choose one of {names}.')
    if chosen is None:
        raise ExportError(f'"{path.name}" names no known format. End it in one of {endings}.')
    if not chosen.suits(document):
        raise ExportError(
            f"There is no figure here to draw as {chosen.name.upper()}. Write one of {endings}."
        )
    if implied and implied.extension != chosen.extension:
        raise ExportError(
            f'"{path.name}" is a misleading name for the format {chosen.name}. '
            f"End it in {chosen.extension}."
        )
    return chosen


def write_document(
    document: Document, path: Path | str, *, format: str | None = None, overwrite: bool = False
) -> list[Path]:
    """Write a Document, whole or not at all, and return the full paths of what was written."""
    write = format_of(document, path, format).load()
    with whole_file(path, overwrite) as file:
        write(document, file)
    return [Path(path).absolute()]
