"""Commands that use the rig: check, record, and the recorder itself."""

from typing import Annotated

import typer

from app.cli.call import Call, command, print_lines, subcommands
from app.errors import Refusal

commands = typer.Typer()
recorder = subcommands(commands, "recorder", "Start, stop or look at the recorder.")


@command(commands, "check", "settings", "document", example="tailrace check --set speed=600")
def check(call: Call) -> None:
    """Show each channel's code, volts and calibrated value.

    --set changes an entry, such as the preload, or a control of the simulator: opening, speed,
    head, tail_pressure.
    """
    from app.lab.campaigns import current_campaign
    from app.lab.recorder import client
    from app.reports.check import channel_check

    state = client.set_entries(call.lab, call.typed, settled=True)
    if state.alarms and all(live.reading is None for live in state.channels.values()):
        raise Refusal(state.alarms[0].message)
    call.answer(channel_check(current_campaign(call.lab).rig, state))


@command(
    commands,
    "record",
    "settings",
    "document",
    example="tailrace record --seconds 30\ntailrace record R40 --seconds 60 --set opening=12",
)
def record(
    call: Call,
    name: Annotated[str | None, typer.Argument(help="Else the name counts up.")] = None,
    seconds: Annotated[
        str | None, typer.Option(metavar="S", help="How long: 30, or 2min. Else as the last run.")
    ] = None,
    no_wait: Annotated[bool, typer.Option("--no-wait", help="Return once it has begun.")] = False,
) -> None:
    """Take a run.

    --set gives the entries of the rig's form, which carry over to the next run, and moves the
    simulator. The run goes on if this command is ended; `tailrace stop` stops it.
    """
    from app.lab.recorder import client
    from app.lab.runs import runs_by_id
    from app.reports.run_json import run_json
    from app.reports.run_sheet import run_sheet

    typed = call.typed | ({} if seconds is None else {"seconds": seconds})
    run_id = client.start_run(call.lab, name, typed)
    run = runs_by_id(call.lab, [run_id])[0]
    if no_wait:
        call.say(f"Recording {run.name}.", run_json(run, whole=True))
        return
    try:
        client.wait_for_run(call.lab, run_id)
    except KeyboardInterrupt:
        print_lines([f"{run.name} goes on recording. `tailrace stop` stops it."], aside=True)
        raise typer.Exit(130) from None
    call.answer(run_sheet(runs_by_id(call.lab, [run_id])[0]))


@command(commands, "stop", example="tailrace stop")
def stop(call: Call) -> None:
    """Stop the run in hand early, and keep what it has."""
    from app.lab.recorder import client
    from app.lab.runs import runs_by_id
    from app.reports.run_json import run_json

    run_id = client.stop_run(call.lab)
    client.wait_for_run(call.lab, run_id)
    run = runs_by_id(call.lab, [run_id])[0]
    call.say(f"Stopped {run.name} after {run.seconds or 0:.1f} s.", run_json(run, whole=True))


@command(recorder, "start", example="tailrace recorder start")
def recorder_start(call: Call) -> None:
    """Start it. It leaves by itself after two minutes of not being needed."""
    from app.lab.recorder import client

    client.attach(call.lab)
    recorder_status(call)


@command(recorder, "stop", example="tailrace recorder stop")
def recorder_stop(
    call: Call,
    cut_off: Annotated[bool, typer.Option("--force", help="Even in mid-run.")] = False,
) -> None:
    """Stop it, and let go of the instruments."""
    from app.lab.recorder import client

    was_running = client.shut_down(call.lab, force=cut_off)
    message = "The recorder has stopped." if was_running else "The recorder is not running."
    call.say(message, {"running": False, "pid": None})


@command(recorder, "status", example="tailrace recorder status --json")
def recorder_status(call: Call) -> None:
    """Say whether it runs, and what it is doing."""
    from dataclasses import asdict

    from app.lab.recorder import client

    state = client.live_state(call.lab)
    if state is None:
        call.say("The recorder is not running.", {"running": False, "pid": None})
        return
    lines = [f'The recorder (process {state.pid}) serves campaign "{state.campaign}".']
    lines += ["The source is SIMULATED."] * state.simulated
    if run := state.run:
        lines.append(f"Recording {run.name}: {run.elapsed:.0f} of {run.seconds:g} s.")
    lines += [f"! {alarm.message}" for alarm in state.alarms]
    facts = {"running": True, "pid": state.pid, "campaign": state.campaign}
    facts |= {"simulated": state.simulated, "steady": state.steady, "run": run and asdict(run)}
    call.say("\n".join(lines), facts | {"alarms": [alarm.to_json() for alarm in state.alarms]})


@command(recorder, "serve", example="tailrace recorder serve --lab /srv/lab")
def recorder_serve(call: Call) -> None:
    """Run it in the foreground, for a service manager."""
    from app.lab.location import lab_folder
    from app.lab.recorder.service import serve

    serve(lab_folder(call.folder), call.campaign)
