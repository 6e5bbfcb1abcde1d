"""The menu of field tests."""

from typing import TYPE_CHECKING

from app.console.choosing import Choice, Menu

if TYPE_CHECKING:
    from app.console.console import Console

CHOICES = (
    Choice(
        "1",
        "Acceptance test",
        "Type readings, and judge each guarantee",
        "field_test.acceptance:open_form",
    ),
    Choice(
        "2",
        "Winter-Kennedy",
        "Fit the taps' differential to the discharge",
        "field_test.taps:open_fit",
    ),
    Choice(
        "3",
        "Certify the taps",
        "Issue a fit, so that a channel reads discharge",
        "field_test.taps:open_issue",
    ),
    Choice(
        "4",
        "Compare flows",
        "Two flow systems, from their files",
        "field_test.taps:open_comparison",
    ),
    Choice(
        "5",
        "Compare stated",
        "Two flow systems, from their coefficients",
        "field_test.taps:open_stated",
    ),
    Choice(
        "6",
        "Index test",
        "Relative efficiency, and a Kaplan unit's cam",
        "field_test.taps:open_index",
    ),
)


def open_menu(console: "Console") -> None:
    console.open(Menu("Field tests", CHOICES))
