"""Fields that many forms have."""

from pathlib import Path
from typing import TYPE_CHECKING

from app.physics.settings import Setting
from app.readers.options import ReadOptions

if TYPE_CHECKING:
    from app.console.console import Console

RUN = Setting("run", "Run", "text", default="last", help="A run's name, or last.")
RUNS = Setting("runs", "Runs", "text", default="all", help="R12..R25, or R3, R7, R9, or all.")
FILE = Setting("file", "File", "file", help="F2 browses, with a preview to match columns in.")


def chosen_file(console: "Console", text: str) -> tuple[Path, ReadOptions]:
    """The path in a file field, and how the picker was told to read it."""
    path = Path(text.strip()).expanduser().absolute()
    return path, console.read_options.get(path, ReadOptions())
