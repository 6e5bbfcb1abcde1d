"""Saved ways of reading a file: its dialect, and which column is which quantity."""

from collections.abc import Mapping, Sequence

from app.errors import Refusal
from app.lab.store import Lab
from app.physics.settings import suggestion
from app.readers.options import ReadOptions


def with_matching(
    lab: Lab, name: str, typed: Mapping[str, str], matches: Sequence[str]
) -> ReadOptions:
    """The options of a saved matching, overruled by those given now."""
    saved = lab.recall("matchings", {})
    if name not in saved:
        raise Refusal(f'There is no saved matching "{name}". {suggestion(name, saved)}')
    settings = saved[name]["settings"] | dict(typed)
    return ReadOptions.from_typed(settings, [*saved[name]["matches"], *matches])
