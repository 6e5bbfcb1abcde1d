"""The Files menu: import, inspect and export."""

from typing import TYPE_CHECKING

from app.console.choosing import Choice, Menu

if TYPE_CHECKING:
    from app.console.console import Console

CHOICES = (
    Choice("1", "Import", "Run means, or time series", "files.intake:open_import"),
    Choice("2", "Inspect", "What the reader sees in a file", "files.intake:open_inspect"),
    Choice("3", "Run table", "CSV, XLSX, PDF or text", "files.export:open_table"),
    Choice(
        "4", "Workbook", "Runs, coefficients, certificates, flags", "files.export:open_workbook"
    ),
    Choice("5", "Test report", "A PDF to sign", "files.export:open_report"),
    Choice("6", "Raw samples", "TDMS or CSV", "files.export:open_samples"),
    Choice("7", "Matchings", "Saved ways of reading a file", "files.matchings:open_matchings"),
)


def open_menu(console: "Console") -> None:
    console.open(Menu("Files", CHOICES))
