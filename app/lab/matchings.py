"""Saved ways of reading a file: its dialect, and which column is which quantity."""

from collections.abc import Mapping, Sequence
from typing import Any

from app.errors import Refusal
from app.lab.store import Lab, checked_name, log, recall, remember
from app.physics.settings import suggestion
from app.readers.options import ReadOptions

_KEY = "matchings"


def list_matchings(lab: Lab) -> dict[str, ReadOptions]:
    return {
        name: ReadOptions.from_typed(saved["settings"], saved["matches"])
        for name, saved in sorted(lab.recall(_KEY, {}).items())
    }


def with_matching(
    lab: Lab, name: str, typed: Mapping[str, str], matches: Sequence[str]
) -> ReadOptions:
    """The options of a saved matching, overruled by those given now."""
    every = lab.recall(_KEY, {})
    saved = every[_known(name, every)]
    options = ReadOptions.from_typed(saved["settings"] | dict(typed), saved["matches"])
    return options.matching(*matches)


def save_matching(lab: Lab, name: str, options: ReadOptions) -> str:
    """Keep it under that name, in place of any that had the name."""
    name = checked_name(name, "a matching")
    if options == ReadOptions():
        raise Refusal("There is nothing to save: match a column, or give a reader's setting.")
    with lab.writing() as session:
        others = {n: m for n, m in recall(session, _KEY, {}).items() if n.lower() != name.lower()}
        saved = {"settings": options.typed(), "matches": list(options.matches)}
        remember(session, _KEY, others | {name: saved})
        log(session, "matching saved", name, str(options))
    return name


def forget_matching(lab: Lab, name: str) -> str:
    with lab.writing() as session:
        every = dict(recall(session, _KEY, {}))
        name = _known(name, every)
        del every[name]
        remember(session, _KEY, every)
        log(session, "matching forgotten", name)
    return name


def _known(name: str, every: Mapping[str, Any]) -> str:
    for known in every:
        if known.lower() == name.strip().lower():
            return known
    raise Refusal(f'There is no saved matching "{name}". {suggestion(name, every)}')
