"""Picking a file: browse the folders, then preview the file and match its columns."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from textual.binding import Binding

from app.console.choosing import Listing
from app.console.form import Form, Typed
from app.errors import Refusal
from app.physics.settings import Setting
from exports.document import Cell, Column

if TYPE_CHECKING:
    from app.console.console import Console

_NOT_TABLES = (".toml", ".pd0", ".db")


@dataclass(frozen=True)
class Entry:
    name: str
    folder: bool
    size: int = 0
    changed: float | None = None


def pick_file(console: "Console", start_text: str, chosen: Callable[[Path], None]) -> None:
    """Browse from a typed path. How to read the chosen file is left in `console.read_options`."""
    console.open(Browser(Path(os.path.expanduser(start_text.strip())).absolute(), chosen))  # noqa: PTH111


class Browser(Listing[Entry]):
    BINDINGS: ClassVar = [
        Binding("enter", "open", "Open", tooltip="Enter the folder, or preview the file"),
        Binding("backspace,left", "up", "Up", key_display="Left", tooltip="The folder above"),
        Binding("slash", "find", "Find", tooltip="Type a path, or a part of a name"),
    ]
    help = "A table opens in a preview, where its columns can be matched to quantities."
    empty = "This folder is empty."

    def __init__(self, start: Path, chosen: Callable[[Path], None]) -> None:
        super().__init__()
        self._chosen = chosen
        self._go(start)

    def _go(self, path: Path, wanted: str = "") -> None:
        """Show the nearest folder that exists, with the cursor on the name that was meant."""
        folder = next(p for p in (path, *path.parents) if os.path.isdir(p))  # noqa: PTH112
        self._entries, self.folder = _entries_of(folder), folder
        self.heading = f"Pick a file: {folder}"
        wanted = (wanted if folder == path else path.name).lower()
        names = [entry.name.lower() for entry in self._entries]
        near = [i for i, name in enumerate(names) if name == wanted]
        near += [i for i, name in enumerate(names) if wanted and wanted in name]
        self.cursor = near[0] if near else 0

    def load(self) -> Sequence[Entry]:
        return self._entries

    def columns(self) -> Sequence[Column]:
        return [Column("Name"), Column("Size", "kB"), Column("Changed")]

    def row(self, entry: Entry) -> Sequence[Cell]:
        changed = f"{datetime.fromtimestamp(entry.changed):%Y-%m-%d %H:%M}" if entry.changed else ""
        size = None if entry.folder else -(-entry.size // 1000)
        return [entry.name + "/" * entry.folder, size, changed]

    def action_up(self) -> None:
        self._go(self.folder.parent, self.folder.name)
        self.reload()

    def action_open(self) -> None:
        entry = self.chosen
        if entry is None or entry.name == "..":
            self.action_up()
        elif entry.folder:
            self._go(self.folder / entry.name)
            self.reload()
        elif entry.name.lower().endswith(_NOT_TABLES):
            self._picked(self.folder / entry.name)
        else:
            from app.console.files.preview import preview_file

            preview_file(self.tailrace, self.folder / entry.name, self._picked)

    def action_find(self) -> None:
        def find(typed: Typed) -> None:
            self._go((self.folder / Path(typed["path"].strip()).expanduser()).resolve())

        path = Setting("path", "Path or name", "text", help="A folder, a file, or part of a name.")
        self.tailrace.open(Form("Find a file", [path], find))

    def _picked(self, path: Path) -> None:
        self._chosen(path)
        self.close()


def _entries_of(folder: Path) -> list[Entry]:
    entries = []
    try:
        for path in folder.iterdir():
            if not path.name.startswith("."):
                with suppress(OSError):  # a broken link, or a file that has just gone
                    status = path.stat()
                    entries.append(Entry(path.name, path.is_dir(), status.st_size, status.st_mtime))
    except OSError as error:
        raise Refusal(f"{folder} cannot be opened: {error.strerror}.") from None
    entries.sort(key=lambda entry: (not entry.folder, entry.name.lower()))
    return [Entry("..", True)] * (folder != folder.parent) + entries
