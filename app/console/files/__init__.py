"""The Files menu: import, inspect and export."""

from typing import TYPE_CHECKING

from app.console.choosing import Choice, Menu

if TYPE_CHECKING:
    from app.console.console import Console


def open_menu(console: "Console") -> None:
    from app.console.files.export import export_choices

    choices = [
        Choice("1", "Import", "Run means, or time series", "files.intake:open_import"),
        Choice("2", "Inspect", "What the reader sees in a file", "files.intake:open_inspect"),
        *export_choices(3),
        Choice("7", "Matchings", "Saved ways of reading a file", "files.matchings:open_matchings"),
    ]
    console.open(Menu("Files", choices))
