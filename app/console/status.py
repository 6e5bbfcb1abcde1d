"""The status line: campaign, source, the run in hand and alarms, each as a word."""

import time
from typing import TYPE_CHECKING

from rich.text import Text

from app.console.lines import fitted, words
from app.lab.recorder.state import LiveRun

if TYPE_CHECKING:
    from app.console.console import Console

SILENT_SECONDS = 5.0


def clock_text(seconds: float) -> str:
    """
    >>> clock_text(59.2), clock_text(3725)
    ('1:00', '1:02:05')
    """
    minutes, rest = divmod(max(int(seconds + 0.999), 0), 60)
    return (
        f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"
    )


def _run_text(run: LiveRun) -> str:
    name = fitted(run.name, 12).strip()
    if run.elapsed >= run.seconds:
        return f"REDUCING {name}"
    return f"RECORDING {name} {clock_text(run.seconds - run.elapsed)} left"


def status_line(console: "Console", width: int) -> Text:
    if not console.has_lab:
        return Text(fitted(" No lab yet", width), "reverse")
    state, campaign = console.state, console.campaign
    simulated = state.simulated if state else campaign.rig.simulated
    source = "SIMULATED" if simulated else "HARDWARE" if campaign.rig.channels else "NO RIG"
    parts = [(fitted(campaign.name, 16).strip(), ""), (source, "yellow" * simulated)]
    if state is None:
        parts.append(("recorder off", ""))
    elif time.time() - state.time > SILENT_SECONDS:
        parts.append(("RECORDER NOT ANSWERING", "red"))
    else:
        parts.append((_run_text(state.run), "green") if state.run else ("not recording", ""))
        count = f"{len(state.alarms)} ALARMS" if len(state.alarms) > 1 else "ALARM"
        alarm = (
            (f"{count}: {state.alarms[0].message}", "red") if state.alarms else ("no alarms", "")
        )
        parts.append(alarm)
    line = Text(style="reverse")
    for place, (text, colour) in enumerate(parts):
        line.append("|" * bool(place)).append(
            words(f" {text} ", f"bold {colour}" if colour else "")
        )
    line.truncate(width, overflow="ellipsis", pad=True)
    return line
