"""Commands that show, plot and annotate runs."""

from typing import Annotated

import typer

from app.cli.call import Call, RunName, Selection, command, selection_of

commands = typer.Typer()

Discarded = Annotated[bool, typer.Option("--discarded", help="Include discarded runs.")]


@command(commands, "runs", "document", example="tailrace runs R12..R25")
def runs(call: Call, selection: Selection = None, discarded: Discarded = False) -> None:
    """Print the tables of a series of runs."""
    from app.lab.campaigns import current_campaign
    from app.lab.runs import find_runs
    from app.reports.series import series

    found = find_runs(call.lab, selection_of(selection), discarded=discarded)
    call.answer(series(found, current_campaign(call.lab).name))


@command(commands, "show", "document", example="tailrace show R12\ntailrace show last -o last.pdf")
def show(
    call: Call,
    run: RunName,
    revision: Annotated[int | None, typer.Option(help="An earlier revision.")] = None,
) -> None:
    """Print the sheet of one run."""
    from app.lab.runs import find_run
    from app.reports.run_sheet import run_sheet

    call.answer(run_sheet(find_run(call.lab, run, revision)))


@command(
    commands,
    "plot",
    "document",
    example="tailrace plot last --channel speed\n"
    "tailrace plot R12..R25 --pair discharge-efficiency\n"
    "tailrace plot --x n_ed --y efficiency -o efficiency.png",
)
def plot(
    call: Call,
    selection: Selection = None,
    channel: Annotated[str | None, typer.Option(help="A channel of one run, against time.")] = None,
    pair: Annotated[str | None, typer.Option(help="One of the six pairs of coefficients.")] = None,
    x: Annotated[str | None, typer.Option("--x", help="A result, channel or entry.")] = None,
    y: Annotated[str | None, typer.Option("--y", help="Another; else the efficiency.")] = None,
) -> None:
    """Plot a channel against time, or one result against another.

    The pairs are discharge-efficiency (the default), discharge-energy, power-efficiency,
    power-discharge, cavitation-efficiency and torque-efficiency.
    """
    from app.lab.runs import find_run, find_runs
    from app.reports import plots

    if x == "time":
        channel, x, y = channel or y, None, None
    if sum(map(bool, (channel, pair, x or y))) > 1:
        raise typer.BadParameter("give --channel, or --pair, or --x and --y.")
    if channel:
        run = find_run(call.lab, selection_of(selection) or "last")
        call.answer(plots.channel_plot(call.lab, run, channel))
        return
    across, up = plots.pair_named(pair or "discharge-efficiency")
    call.answer(
        plots.result_plot(find_runs(call.lab, selection_of(selection)), x or across, y or up)
    )


@command(commands, "note", example='tailrace note R12 "Air in the upstream tap line"')
def note(call: Call, run: RunName, text: Annotated[str, typer.Argument(help="The note.")]) -> None:
    """Add a note to a run."""
    from app.lab.remarks import add_note

    name = add_note(call.lab, run, text)
    call.say(f"Noted on {name}.", {"name": name, "note": text})


@command(commands, "discard", example='tailrace discard R19 --reason "Unsteady head"')
def discard(
    call: Call, run: RunName, reason: Annotated[str, typer.Option(help="Why; it is logged.")]
) -> None:
    """Keep a run out of tables and charts. Nothing is deleted."""
    from app.lab.remarks import discard_run

    name = discard_run(call.lab, run, reason)
    call.say(f"Discarded {name}; `tailrace restore` undoes it.", {"name": name, "discarded": True})


@command(commands, "restore", example="tailrace restore R19")
def restore(call: Call, run: RunName) -> None:
    """Bring a discarded run back."""
    from app.lab.remarks import restore_run

    name = restore_run(call.lab, run)
    call.say(f"Restored {name}.", {"name": name, "discarded": False})
