"""Commands that use the rig: check, record, and the recorder itself.

None waits for a long run to be recovered as it opens the lab: the recorder sees to that.
"""

from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.call import Call, command, print_lines, subcommands
from app.errors import Cancelled, Refusal

if TYPE_CHECKING:
    from app.lab.recorder.state import LiveState
    from app.lab.store import Lab
    from app.physics.quantity import Flag

commands = typer.Typer()
recorder = subcommands(commands, "recorder", "Start, stop or look at the recorder.")


def _option(metavar: str, about: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=about, show_default=False)


class _Crier:
    """Says each trouble once, on stderr."""

    def __init__(self) -> None:
        self._said: set[Flag] = set()

    def cry(self, flags: Iterable["Flag"]) -> None:
        fresh = [flag for flag in flags if flag not in self._said]
        self._said.update(fresh)
        print_lines((f"! {flag.message}" for flag in fresh), aside=True)

    def hear(self, state: "LiveState") -> None:
        self.cry(state.alarms)


@command(commands, "check", "settings", "document", example="tailrace check --set speed=600")
def check(call: Call) -> None:
    """Show each channel's code, volts and calibrated value.

    --set changes an entry, such as the preload, or a control of the simulator: opening, speed,
    head, tail_pressure. It is refused during a run.
    """
    from app.lab.campaigns import current_campaign
    from app.lab.recorder import client
    from app.reports.check import channel_check

    state = client.set_entries(call.open_lab(patient=False), call.typed, settled=True)
    if state.alarms and all(live.reading is None for live in state.channels.values()):
        raise Refusal(state.alarms[0].message)
    call.answer(channel_check(current_campaign(call.lab).rig, state))


@command(
    commands,
    "record",
    "settings",
    "document",
    example="tailrace record --seconds 30\n"
    "tailrace record R40 --seconds 60 --set opening=12\n"
    "tailrace record --when-steady 20 --watch speed,discharge=0.002\n"
    "tailrace record --seconds 60 --every 15min --for 2h",
)
def record(
    call: Call,
    name: Annotated[str | None, typer.Argument(help="Else the name counts up.")] = None,
    seconds: Annotated[
        str | None, _option("S", "How long: 30, or 2min. Else as the last run.")
    ] = None,
    when_steady: Annotated[str, _option("S", "Start once steady for this long.")] = "",
    watch: Annotated[
        list[str] | None,
        _option("CHANNEL[=BAND],...", "What must be steady; else all channels with a band."),
    ] = None,
    give_up: Annotated[str, _option("S", "If not steady by then; else after an hour.")] = "",
    every: Annotated[str, _option("S", "Repeat at this interval, and return at once.")] = "",
    span: Annotated[str, _option("S", "Repeat for this long.", "--for")] = "",
    count: Annotated[str, _option("N", "Or take so many runs in all.")] = "",
    no_wait: Annotated[bool, typer.Option("--no-wait", help="Do not wait for the run.")] = False,
) -> None:
    """Take a run: now, once the rig is steady, or at intervals.

    --set gives the operator and the entries of the rig's form, which carry over to the next run,
    and moves the simulator: opening, speed, head, tail_pressure. The work goes on if this command
    is ended: `tailrace stop` stops a run, and `tailrace cancel` calls off those to come.
    """
    from app.lab.recorder import client

    typed = call.typed | ({} if seconds is None else {"seconds": seconds})
    timing = {"when_steady": when_steady, "watch": ",".join(watch or ()), "give_up": give_up}
    timing |= {"every": every, "for": span, "count": count}
    if (call.output or call.to_printer) and (no_wait or every):
        raise Refusal("There is no sheet yet to write or print. Use `tailrace show` afterwards.")
    _refuse_bad_output(call)
    lab, crier = call.open_lab(patient=False), _Crier()
    if any(timing.values()):
        run_id = _schedule(call, name, typed, timing, crier, wait=not (no_wait or every))
    else:
        client.check_run(lab, name, typed)
        _warn(lab, crier)
        run_id = client.start_run(lab, name, typed)
    if run_id is not None:
        _follow(call, run_id, crier, wait=not no_wait)


def _refuse_bad_output(call: Call) -> None:
    """Try -o beforehand, so that no run is taken for a sheet that cannot be written."""
    from exports.document import Document
    from exports.files import whole_file
    from exports.formats import format_of

    if call.format and not call.output:
        raise typer.BadParameter("it needs -o FILE.", param_hint="--format")
    if call.output:
        format_of(Document("Run", []), call.output, call.format)
        with suppress(Cancelled), whole_file(call.output, call.force):
            raise Cancelled


def _warn(lab: "Lab", crier: _Crier) -> None:
    """Say what would flag the run, unless it is about to be refused anyway."""
    from app.lab.recorder import client

    state = client.attach(lab)
    if not state.run and any(live.reading is not None for live in state.channels.values()):
        crier.cry([*state.alarms, *state.warnings])


def _schedule(
    call: Call,
    name: str | None,
    typed: dict[str, str],
    timing: dict[str, str],
    crier: _Crier,
    *,
    wait: bool,
) -> int | None:
    from app.lab.recorder import unattended
    from app.reports.recorder import schedule_json, schedule_text

    unattended.check_schedule(call.lab, name, typed, timing)
    _warn(call.lab, crier)
    schedule = unattended.schedule_runs(call.lab, name, typed, timing)
    message = f"Scheduled: {schedule_text(schedule)}"
    if not wait:
        call.say(message, {"schedule": schedule_json(schedule)})
        return None
    try:
        print_lines([message], aside=True)
        return unattended.wait_for_start(call.lab, schedule, crier.hear)
    except KeyboardInterrupt:
        print_lines(["The recorder goes on waiting. `tailrace cancel` ends that."], aside=True)
        raise typer.Exit(130) from None


def _follow(call: Call, run_id: int, crier: _Crier, *, wait: bool) -> None:
    from app.lab.recorder import client
    from app.lab.runs import runs_by_id
    from app.reports.run_json import run_json
    from app.reports.run_sheet import run_sheet

    run = runs_by_id(call.lab, [run_id])[0]
    if not wait:
        call.say(f"Recording {run.name}.", run_json(run, whole=True))
        return
    try:
        client.wait_for_run(call.lab, run_id, crier.hear)
    except KeyboardInterrupt:
        print_lines([f"{run.name} goes on recording. `tailrace stop` stops it."], aside=True)
        raise typer.Exit(130) from None
    run = runs_by_id(call.lab, [run_id])[0]
    call.answer(run_sheet(run))
    for flag in run.flags:
        if flag.code == "interrupted":
            raise Refusal(f"{run.name} is kept, but is not whole. {flag.message}")


@command(commands, "stop", example="tailrace stop")
def stop(call: Call) -> None:
    """Stop the run in hand early, and keep what it has."""
    from app.lab.recorder import client
    from app.lab.recorder.unattended import pending_schedule
    from app.lab.runs import runs_by_id
    from app.reports.run_json import run_json

    run_id = client.stop_run(call.open_lab(patient=False))
    client.wait_for_run(call.lab, run_id, _Crier().hear)
    run = runs_by_id(call.lab, [run_id])[0]
    more = " More are scheduled; `tailrace cancel` ends that." * bool(pending_schedule(call.lab))
    call.say(f"Stopped {run.name} after {run.seconds or 0:.1f} s.{more}", run_json(run, whole=True))


@command(commands, "cancel", example="tailrace cancel")
def cancel(call: Call) -> None:
    """Call off the scheduled runs. One in hand goes on."""
    from app.lab.recorder.unattended import cancel_schedule
    from app.reports.recorder import cancelled_text, schedule_json

    schedule = cancel_schedule(call.open_lab(patient=False))
    call.say(cancelled_text(schedule), {"schedule": schedule_json(schedule)})


@command(
    commands,
    "simulate",
    example="tailrace simulate unplugged --seconds 5\n"
    "tailrace simulate clipped --on shaft_torque\n"
    "tailrace simulate clear",
)
def simulate(
    call: Call,
    fault: Annotated[str, typer.Argument(help="One of those above.")],
    on: Annotated[str | None, _option("NAME", "The source or channel; else the first.")] = None,
    seconds: Annotated[str, _option("S", "How long it lasts; else 10 s.")] = "",
) -> None:
    """Have the simulator produce a fault, for training.

    Of a source: overrun, timeout, unplugged, in-use. Of a channel: broken-loop, clipped, stale.
    Of the lab: disk-full. With counting, each channel counts up instead of measuring. With clear,
    all of these end.
    """
    from app.acquisition.faults import LASTING
    from app.lab.recorder import client
    from app.reports.recorder import fault_text

    lasting = LASTING.read(seconds)
    struck = client.simulate(call.open_lab(patient=False), fault, on, lasting)
    call.say(fault_text(fault, struck, lasting), {"fault": fault, "on": struck, "seconds": lasting})


@command(recorder, "start", example="tailrace recorder start")
def recorder_start(call: Call) -> None:
    """Start it, until it has been unneeded for two minutes."""
    from app.lab.recorder import client

    client.attach(call.open_lab(patient=False))
    _say_status(call)


@command(recorder, "stop", example="tailrace recorder stop")
def recorder_stop(
    call: Call,
    cut_off: Annotated[
        bool, typer.Option("--force", help="Even in mid-run, and cancel any schedule.")
    ] = False,
) -> None:
    """Stop it, and let go of the instruments."""
    from app.lab.recorder import client

    was_running = client.shut_down(call.open_lab(patient=False), force=cut_off)
    message = "The recorder has stopped." if was_running else "The recorder is not running."
    call.say(message, {"running": False, "pid": None})


@command(recorder, "status", example="tailrace recorder status --json")
def recorder_status(call: Call) -> None:
    """Say whether it runs, and what it is doing."""
    call.open_lab(patient=False)
    _say_status(call)


def _say_status(call: Call) -> None:
    from app.lab.recorder import client
    from app.lab.recorder.unattended import pending_schedule
    from app.reports.recorder import status_json, status_lines

    state, schedule = client.present_state(call.lab), pending_schedule(call.lab)
    call.say("\n".join(status_lines(state, schedule)), status_json(state, schedule))


@command(recorder, "serve", example="tailrace recorder serve --lab /srv/lab")
def recorder_serve(call: Call) -> None:
    """Run it in the foreground, for a service manager.

    Without --campaign, it follows the lab's current campaign while nobody is using it.
    """
    import logging

    from app.lab.recorder.service import serve

    folder = call.open_lab(patient=False).folder
    call.close()
    logging.basicConfig(format="%(asctime)s %(message)s")
    serve(folder, call.campaign)
