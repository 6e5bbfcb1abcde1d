"""The history: browsing, searching, sorting and marking runs."""

from typing import TYPE_CHECKING

from app.console.history.screen import History

if TYPE_CHECKING:
    from app.console.console import Console


def open_history(console: "Console") -> None:
    console.open(History())
