"""The test plan's line on the live screen."""

from typing import TYPE_CHECKING

from app.console.lines import Line

if TYPE_CHECKING:
    from app.console.console import Console


def guide_lines(console: "Console", width: int) -> list[Line]:
    return []
