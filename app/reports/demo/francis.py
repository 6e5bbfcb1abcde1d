"""A campaign of the demo."""

from app.lab.store import Lab


def add_to(lab: Lab) -> None:
    """Add the campaign."""
