"""The calibration menu."""

from typing import TYPE_CHECKING

from app.console.choosing import Choice, Menu

if TYPE_CHECKING:
    from app.console.console import Console

CHOICES = (
    Choice("1", "Instruments", "The register, and what is due; calibrate one",
           "calibration.register:open_instruments"),
    Choice("2", "Calibrations in hand", "Go on with one", "calibration.bench:open_calibrations"),
    Choice("3", "Certificates", "Print one; the runs that depend on it",
           "calibration.register:open_certificates"),
    Choice("4", "Fit a file", "A curve through two columns", "calibration.results:open_fit"),
    Choice("5", "Zero checks", "Before and after a test", "calibration.zeros:open_zeros"),
    Choice("6", "Budget", "What makes up a result's uncertainty",
           "calibration.results:open_budget"),
    Choice("7", "Reduce again", "With other certificates, zeros or geometry",
           "calibration.results:open_reduce"),
    Choice("8", "Trace a run", "Its revisions, certificates and checksums",
           "calibration.results:open_trace"),
    Choice("9", "Log", "Who changed what, and when", "calibration.log:open_log"),
)  # fmt: skip


def open_menu(console: "Console") -> None:
    console.open(Menu("Calibration", CHOICES))
