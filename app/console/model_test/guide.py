"""The test plan's lines on the live screen."""

from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from rich.text import Text

from app.console.lines import Line, fitted, words
from app.console.model_test.following import Following
from app.lab.model_test.changes import has_plan
from app.lab.store import Lab

if TYPE_CHECKING:
    from app.console.console import Console
    from app.reports.model_test.guidance import Guidance

_followed: WeakKeyDictionary["Console", tuple[int, "Following[Guidance | None]"]]
_followed = WeakKeyDictionary()


def guide_lines(console: "Console", width: int) -> list[Line]:
    """None in a campaign with no plan. Called twice a second, so it only reads what is at hand."""
    lab, campaign = console.lab, console.campaign.id
    if console not in _followed or _followed[console][0] != campaign:
        _followed[console] = campaign, Following(lab, lambda: _guidance(lab))
    following, state = _followed[console][1], console.state
    guidance = following.latest
    if following.trouble:
        return [words(fitted(f"! Plan: {following.trouble}", width), "bold red")]
    if guidance is None or state is None or state.campaign != console.campaign.name:
        return []
    way, there = guidance.way(state.results)
    first = Text.assemble(words(guidance.aim, "bold"), "  ")
    first.append(words(way, "bold reverse green" if there else "bold yellow"))
    first.truncate(width, overflow="ellipsis")
    return [first, *(words(fitted(text, width)) for text in [guidance.advice] if text)]


def _guidance(lab: Lab) -> "Guidance | None":
    if not has_plan(lab):
        return None
    from app.reports.model_test.guidance import guidance_of

    return guidance_of(lab)
