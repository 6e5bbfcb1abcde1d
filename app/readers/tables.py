"""The one door to users' files. A new format is one module and one line in FORMATS."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType

import numpy as np

from app.errors import Refusal
from app.physics.columns import Column, Readings
from app.readers import limits
from app.readers.inspection import Inspection, inspect_contents, inspect_pd0
from app.readers.options import READ_SETTINGS, ReadOptions
from app.readers.pd0 import is_pd0
from app.readers.series import Channel, Contents, Part

__all__ = [
    "READ_SETTINGS",
    "Channel",
    "Inspection",
    "Part",
    "ReadOptions",
    "inspect_file",
    "list_parts",
    "open_series",
    "read_table",
    "whole_table",
]

# A format is told by its content, and the first that recognises a file reads it. Its module has
# `recognises(head)`, `open_file(path, options)` and, if it has sheets or groups, `names(path)`.
FORMATS = {
    "tdms": "app.readers.tdms",
    "workbook": "app.readers.workbook",
    "lvm": "app.readers.lvm",
    "text": "app.readers.text_table",
}

_DETECT = ReadOptions()


def read_table(path: Path, options: ReadOptions = _DETECT) -> Readings:
    """One table: the chosen sheet or the first with numbers, or the chosen or only group.

    A recording that states its time step and has no `time` column gets one, as the last.
    """
    with open_series(path, options) as parts:
        if len(parts) > 1:
            names = ", ".join(f'"{part.name}"' for part in parts[:5]) + ", ..." * (len(parts) > 5)
            raise Refusal(
                f"{Path(path).name} has {len(parts)} groups: {names}. "
                "Choose one with --set group=NAME, or by its number."
            )
        part = parts[0]
        table = whole_table(part, Path(path).name)
    if part.step is None or "time" in table:
        return table
    time = Column("time", "s", np.arange(len(table), dtype=np.float64) * np.float64(part.step))
    return replace(table, columns=[*table.columns, time])


def whole_table(part: Part, file: str) -> Readings:
    """All of a part's pieces as one table, if that is within the limits."""
    limits.check_shape(file, part.rows, len(part.channels))
    return replace(_joined(list(part.pieces())), warnings=part.warnings)


def list_parts(path: Path) -> list[str]:
    """The names of a file's sheets or groups; none for a text file."""
    path = Path(path)
    with _refusing(path):
        reader = _format_of(path)[1]
        return list(reader.names(path)) if hasattr(reader, "names") else []


@contextmanager
def open_series(path: Path, options: ReadOptions = _DETECT) -> Iterator[Sequence[Part]]:
    """The file's parts, at least one, to be read in pieces while it is open."""
    with _opened(Path(path), options) as (_, contents):
        yield contents.parts


def inspect_file(path: Path, options: ReadOptions = _DETECT) -> Inspection:
    """What the reader sees in a file, PD0 included."""
    path = Path(path)
    with _refusing(path):
        if _format_of(path)[0] == "text" and is_pd0(path):
            return inspect_pd0(path)
    with _opened(path, options) as (name, contents):
        return inspect_contents(name, contents)


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise Refusal(f"There is no file {path}. Check its name and folder.") from None
    except OSError as error:
        raise Refusal(f"{path} cannot be read: {error.strerror or error}.") from None


@contextmanager
def _opened(path: Path, options: ReadOptions) -> Iterator[tuple[str, Contents]]:
    # Only the opening is guarded: an OSError of the caller's is not this file's fault.
    with ExitStack() as stack:
        with _refusing(path):
            name, reader = _format_of(path)
            if name == "text" and is_pd0(path):
                raise Refusal(f"{path.name} is a PD0 file, not a table. Use `discharge h-adcp`.")
            for option, owner in (("sheet", "workbook"), ("group", "tdms")):
                if getattr(options, option) and name != owner:
                    raise Refusal(f"{path.name} has no {option}s. Leave out --set {option}.")
            contents = stack.enter_context(reader.open_file(path, options))
        yield name, contents


def _format_of(path: Path) -> tuple[str, ModuleType]:
    if path.exists() and not path.is_file():
        raise Refusal(f"{path} is {'a folder' if path.is_dir() else 'not a file'}. Name a file.")
    with path.open("rb") as file:
        head = file.read(512)
    readers = ((name, import_module(module)) for name, module in FORMATS.items())
    return next((name, reader) for name, reader in readers if reader.recognises(head))


def _joined(pieces: list[Readings]) -> Readings:
    if len(pieces) == 1:
        return pieces[0]
    columns = []
    for stretches in zip(*(piece.columns for piece in pieces), strict=True):
        first = stretches[0]
        cells = None if first.cells is None else [c for each in stretches for c in each.cells or ()]
        values = np.concatenate([each.values for each in stretches])
        columns.append(replace(first, values=values, cells=cells))
    return Readings(pieces[0].origin, columns)
