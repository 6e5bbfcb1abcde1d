"""What the recorder is doing and what is scheduled, in sentences and as JSON."""

from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from app.lab.recorder.schedule import Schedule
from app.lab.recorder.state import LiveSchedule, LiveState
from app.reports.cells import local_time


def span_text(seconds: float) -> str:
    """
    >>> span_text(45), span_text(900), span_text(7200), span_text(130)
    ('45 s', '15 min', '2 h', '130 s')
    """
    for size, unit in ((3600, "h"), (60, "min")):
        if seconds >= size and seconds % size == 0:
            return f"{seconds / size:g} {unit}"
    return f"{seconds:g} s"


def schedule_text(schedule: Schedule) -> str:
    timing, runs = schedule.timing, f"run of {span_text(schedule.seconds)}"
    text = f"A {runs}"
    if timing.count > 1:
        last = datetime.fromtimestamp(schedule.began + (timing.count - 1) * timing.period, UTC)
        text += f" every {span_text(timing.period)}, {timing.count} times"
        text += f" (the last at {local_time(last)})"
    if timing.steady_seconds:
        steady = span_text(timing.steady_seconds)
        text += f", once steady for {steady} in {', '.join(timing.bands)}"
    return f"{text}."


def schedule_json(schedule: Schedule) -> dict[str, Any]:
    timing = schedule.timing
    return {
        "campaign": schedule.campaign,
        "operator": schedule.operator,
        "began": datetime.fromtimestamp(schedule.began, UTC).isoformat(),
        "seconds": schedule.seconds,
        "count": timing.count,
        "period": timing.period,
        "when_steady": timing.steady_seconds,
        "bands": timing.bands,
        "taken": schedule.taken,
        "missed": schedule.missed,
        "ended": schedule.ended,
    }


def next_run_text(live: LiveSchedule) -> str:
    which = f"Run {live.number} of {live.count}" if live.count > 1 else "The run"
    text = f"{which} is due in {live.due_in:.0f} s."
    if live.waits:
        text = f"{which} waits: {live.waits.rstrip('.')}."
    return text + f" Missed so far: {live.missed}." * bool(live.missed)


def status_lines(state: LiveState | None, schedule: Schedule | None) -> list[str]:
    if state is None:
        lines = ["The recorder is not running."]
        if schedule:
            lines.append(f"! Scheduled runs are being missed: {schedule_text(schedule)}")
            lines.append("`tailrace recorder start` carries on; `tailrace cancel` ends them.")
        return lines
    lines = [f'The recorder (process {state.pid}) serves campaign "{state.campaign}".']
    lines += ["The source is SIMULATED."] * state.simulated
    if run := state.run:
        lines.append(f"Recording {run.name}: {run.elapsed:.0f} of {run.seconds:.6g} s.")
    lines += [f"Reducing {run.name}." for run in state.reducing]
    if schedule and state.schedule:
        lines.append(f"Scheduled by {schedule.operator}: {schedule_text(schedule)}")
        lines.append(next_run_text(state.schedule))
    return lines + [f"! {flag.message}" for flag in (*state.alarms, *state.warnings)]


def status_json(state: LiveState | None, schedule: Schedule | None) -> dict[str, Any]:
    scheduled = schedule_json(schedule) if schedule else None
    if state is None:
        return {"running": False, "pid": None} | ({"schedule": scheduled} if scheduled else {})
    if scheduled and (live := state.schedule):
        scheduled |= {"due_in": live.due_in, "waits": live.waits, "steady_for": live.steady_for}
    return {
        "running": True,
        "pid": state.pid,
        "campaign": state.campaign,
        "simulated": state.simulated,
        "steady": state.steady,
        "run": state.run and asdict(state.run),
        "reducing": [run.name for run in state.reducing],
        "schedule": scheduled,
        "alarms": [alarm.to_json() for alarm in state.alarms],
        "warnings": [warning.to_json() for warning in state.warnings],
    }


def fault_text(fault: str, on: str | None, seconds: float) -> str:
    if fault == "clear":
        return "The simulator's faults are cleared."
    lasting = "once" if fault == "overrun" else f"for {span_text(seconds)}"
    return f"Simulating {fault}{f' on {on}' if on else ''}, {lasting}."


def cancelled_text(schedule: Schedule) -> str:
    return f"Cancelled, with {schedule.taken} of {schedule.timing.count} runs taken."
