"""The discharge menu: a form for each method, and what is done with gaugings."""

from functools import partial
from typing import TYPE_CHECKING

from app.console.choosing import Choice, Menu
from app.discharge.methods import METHODS

if TYPE_CHECKING:
    from app.console.console import Console

_KEYS = "1234567890abde"


def _method(name: str, console: "Console") -> None:
    from app.console.discharge.forms import method_form

    console.open(method_form(console, name))


def open_menu(console: "Console") -> None:
    choices = [
        Choice(_KEYS[place : place + 1], name, about, partial(_method, name))
        for place, (name, about) in enumerate(METHODS.items())
    ]
    choices += [
        Choice(
            "c",
            "Compare",
            "Gaugings against their combined uncertainty",
            "discharge.forms:open_compare",
        ),
        Choice("m", "Meter ratings", "Fit, check and certify them", "discharge.forms:open_ratings"),
        Choice("r", "Rack", "Count a rack of meters live, row by row", "discharge.rack:open_rack"),
        Choice(
            "s",
            "Supply",
            "Give runs the discharge of a saved gauging",
            "discharge.forms:open_supply",
        ),
    ]
    help = (
        "Each method takes a file and settings; F1 on its form lists the file's columns. Its "
        "template is among the examples of the Lab menu. On a result, s saves it as a study, "
        "which can then be compared, or supply the discharge of a run."
    )
    console.open(Menu("Discharge", choices, help))
