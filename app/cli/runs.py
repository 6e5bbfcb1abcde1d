"""Commands that show, plot and annotate runs."""

from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.call import Call, RunName, Selection, command, selection_of

if TYPE_CHECKING:
    from app.lab.runs import RunRecord

commands = typer.Typer()

Discarded = Annotated[bool, typer.Option("--discarded", help="Include discarded runs.")]
Where = Annotated[
    list[str] | None,
    typer.Option(metavar="SEARCH", help='Such as "efficiency > 0.9 and note has air". Repeatable.'),
]
Sort = Annotated[
    str | None,
    typer.Option(metavar="KEY", help="A result, name, date, operator... -KEY for largest first."),
]
AllCampaigns = Annotated[bool, typer.Option("--all-campaigns", help="Look in every campaign.")]


def searched(
    call: Call,
    selection: list[str] | None,
    where: list[str] | None,
    sort: str | None = None,
    *,
    all_campaigns: bool = False,
    discarded: bool = False,
    limit: int | None = None,
) -> tuple[list["RunRecord"], str]:
    """The runs that the options choose, and the search as it was understood."""
    from app.lab.history import search_runs
    from app.lab.search import read_search

    lab, text = call.lab, "; ".join(where or ())
    search = read_search(text, sort, call.system, all_campaigns=all_campaigns, discarded=discarded)
    if selection and search.across_campaigns:
        raise typer.BadParameter(
            'a selection is of one campaign. Search with --where "name = R1*".'
        )
    return search_runs(lab, search, selection_of(selection), limit), search.said


@command(
    commands,
    "runs",
    "document",
    example="tailrace runs R12..R25\n"
    'tailrace runs --where "efficiency > 0.8" --sort -efficiency --limit 5\n'
    "tailrace runs R12 R14 --compare",
)
def runs(
    call: Call,
    selection: Selection = None,
    where: Where = None,
    sort: Sort = None,
    limit: Annotated[int | None, typer.Option(min=1, metavar="N", help="Only the first N.")] = None,
    all_campaigns: AllCampaigns = False,
    discarded: Discarded = False,
    compare: Annotated[bool, typer.Option("--compare", help="Set the runs side by side.")] = False,
) -> None:
    """Print the tables of a series of runs, or search for runs.

    A search compares a result or the date with <, <=, =, >= or >; and name, campaign, operator,
    note, flag, status or origin with =, != or has. Words alone are looked for in names,
    operators, notes and flags. A number is in the unit that the tables show unless it has its
    own, but an efficiency is a fraction.
    """
    from app.lab.campaigns import current_campaign
    from app.reports.series import comparison, series

    found, said = searched(
        call, selection, where, sort, all_campaigns=all_campaigns, discarded=discarded, limit=limit
    )
    call.answer(
        comparison(found) if compare else series(found, current_campaign(call.lab).name, said)
    )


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
    where: Where = None,
    all_campaigns: AllCampaigns = False,
) -> None:
    """Plot a channel in time, or a result against another.

    The pairs are discharge-efficiency (the default), discharge-energy, power-efficiency,
    power-discharge, cavitation-efficiency and torque-efficiency.
    """
    from app.lab.runs import find_run
    from app.reports import plots

    if x == "time":
        channel, x, y = channel or y, None, None
    if sum(map(bool, (channel, pair, x or y))) > 1:
        raise typer.BadParameter("give --channel, or --pair, or --x and --y.")
    if channel and (where or all_campaigns):
        raise typer.BadParameter("--channel plots one run, so it takes no search.")
    if channel:
        run = find_run(call.lab, selection_of(selection) or "last")
        call.answer(plots.channel_plot(call.lab, run, channel))
        return
    across, up = plots.pair_named(pair or "discharge-efficiency")
    found, _ = searched(call, selection, where, all_campaigns=all_campaigns)
    call.answer(plots.result_plot(found, x or across, y or up))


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
