"""Screens for the analysis of model tests."""

from typing import TYPE_CHECKING

from app.console.choosing import Choice, Menu

if TYPE_CHECKING:
    from app.console.console import Console

# The live screen imports this package for its guide, so the screens are loaded only when chosen.
CHOICES = (
    Choice("1", "Hill chart", "Of the campaign's runs, with a cursor", "model_test.forms:hill"),
    Choice("2", "Curves", "Each opening; two tests compared", "model_test.forms:curves"),
    Choice("3", "Test plan", "What is done, and what to take next", "model_test.plan:open_plan"),
    Choice("4", "Cavitation", "The sigma break", "model_test.forms:cavitation"),
    Choice("5", "Prototype", "Power, step-up and guarantees", "model_test.forms:prototype"),
    Choice("6", "Runaway", "The speed at zero torque", "model_test.forms:runaway"),
    Choice("7", "Spectrum", "Pressure pulsation in a run", "model_test.forms:spectrum"),
    Choice("8", "Hill chart of a file", "From any table", "model_test.forms:hill_of_file"),
    Choice("9", "Spectrum of a file", "From any recording", "model_test.forms:spectrum_of_file"),
)


def open_menu(console: "Console") -> None:
    console.open(Menu("Analysis", CHOICES))
