"""The status line: campaign, source, the run in hand and alarms, each as a word."""

import time
from typing import TYPE_CHECKING

from rich.text import Text

from app.console.lines import fitted, words
from app.lab import disk
from app.lab.recorder.state import LiveSchedule, LiveState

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


def _doing(state: LiveState) -> list[tuple[str, str]]:
    parts, schedule = [], state.schedule
    if run := state.run:
        left = clock_text(run.seconds - run.elapsed)
        parts.append((f"RECORDING {fitted(run.name, 12).strip()} {left} left", "green"))
    elif state.reducing:
        parts.append((f"REDUCING {fitted(state.reducing[0].name, 12).strip()}", "green"))
    if schedule and not (parts and state.alarms):  # an alarm needs the room more
        parts.append((_schedule_text(schedule), "cyan"))
    return parts or [("not recording", "")]


def _schedule_text(schedule: LiveSchedule) -> str:
    which = f"RUN {schedule.number}/{schedule.count}" if schedule.count > 1 else "RUN"
    if schedule.due_in > 0:
        return f"{which} in {clock_text(schedule.due_in)}"
    if schedule.steady_seconds and (schedule.steady_for or 0.0) < schedule.steady_seconds:
        return f"{which} WHEN STEADY {schedule.steady_for or 0:.0f}/{schedule.steady_seconds:g} s"
    return f"{which} WAITS"


def _probable_cause(console: "Console") -> str:
    """On a copy-on-write file system, a full disk silences even the link."""
    try:
        return ": DISK FULL" * (disk.free_bytes(console.folder) < disk.RESERVE)
    except OSError:
        return ": THE LAB IS GONE"


def status_line(console: "Console", width: int) -> Text:
    if not console.has_lab:
        return Text(fitted(" No lab yet", width), "reverse")
    state, campaign = console.state, console.campaign
    simulated = state.simulated if state else campaign.rig.simulated
    source = "SIMULATED" if simulated else "HARDWARE" if campaign.rig.channels else "NO RIG"
    parts = [(fitted(campaign.name, 16).strip(), ""), (source, "yellow" * simulated)]
    parts += [("NETWORK SHARE", "red")] * bool(console.lab.share_warning)
    if state is None:
        parts.append(("recorder off", ""))
    elif time.time() - state.time > SILENT_SECONDS:
        parts.append((f"RECORDER NOT ANSWERING{_probable_cause(console)}", "red"))
    else:
        parts += _doing(state)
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
