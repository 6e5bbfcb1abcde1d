"""Commands that question a result: its budget, its trace, the log, and reducing it again."""

from typing import Annotated

import typer

from app.cli.call import Call, RunName, command, print_lines, selection_of

commands = typer.Typer()

Revision = Annotated[int | None, typer.Option(help="An earlier revision.")]


@command(commands, "budget", "document", example="tailrace budget last net_head")
def budget(
    call: Call,
    run: RunName,
    result: Annotated[str, typer.Argument(help="A result, channel or entry.")] = "efficiency",
    revision: Revision = None,
) -> None:
    """Rank what makes up the uncertainty of a result."""
    from app.lab.runs import find_run
    from app.reports.calibration import trace

    call.answer(trace.budget(find_run(call.lab, run, revision), result))


@command(
    commands,
    "reduce",
    "settings",
    "document",
    example='tailrace reduce R12..R25 --set diameter=0.832ft --reason "Measured again"\n'
    "tailrace reduce R26 --certificate ITTF-SPEED",
)
def reduce(
    call: Call,
    selection: Annotated[list[str], typer.Argument(help="Runs, such as R12..R25; or all.")],
    certificate: Annotated[
        list[str] | None,
        typer.Option(metavar="A[+B]", help="Use it, or the mean of two. Repeatable."),
    ] = None,
    zero: Annotated[
        str, typer.Option(metavar="N[+M]", help="Take off a zero check, the mean of two, or none.")
    ] = "",
    as_recorded: Annotated[
        bool, typer.Option("--as-recorded", help="Start from the first revision's basis.")
    ] = False,
    reason: Annotated[str | None, typer.Option(help="Why. Without it, only a preview.")] = None,
) -> None:
    """Reduce runs again: preview, or with a reason keep.

    Every run gets a new revision, or none does. --set corrects a constant of the rig file or an
    entry, such as diameter or preload. For a certificate of another instrument than the one on
    record, write --certificate CHANNEL=NUMBER.
    """
    from app.lab.revising import Change, keep, preview
    from app.reports.calibration.revised import revision_answer

    lab = call.lab
    change = Change(certificate or (), zero, call.typed, as_recorded, call.system)
    revised = preview(lab, selection_of(selection), change)
    if reason is None:
        call.answer(revision_answer(revised))
        print_lines(["A preview: give --reason to keep it."], aside=True)
        return
    keep(lab, revised, reason)
    # Said first, so that a file that cannot be written does not hide that the runs have changed.
    count = f"{len(revised)} run{'s' * (len(revised) > 1)}"
    print_lines([f"Kept a new revision of {count}."], aside=True)
    call.answer(revision_answer(revised, reason))


@command(commands, "trace", "document", example="tailrace trace last")
def trace(
    call: Call,
    run: RunName,
    revision: Revision = None,
    rig: Annotated[bool, typer.Option("--rig", help="Print the run's rig file instead.")] = False,
) -> None:
    """Show a run's revisions, certificates and checksums."""
    from app.lab.tracing import trace_run
    from app.reports.calibration.trace import trace_answer

    traced = trace_run(call.lab, run, revision)
    if rig and (call.output or call.to_printer):
        raise typer.BadParameter("it prints the file; redirect that.", param_hint="--rig")
    if rig and not call.as_json:
        print_lines([traced.rig_text.rstrip("\n")])
    else:
        call.answer(trace_answer(traced))


@command(commands, "log", "document", example="tailrace log certificate\ntailrace log --run R12")
def log(
    call: Call,
    words: Annotated[list[str] | None, typer.Argument(help="Words to look for.")] = None,
    run: Annotated[str | None, typer.Option(help="Only this run's entries.")] = None,
    limit: Annotated[int, typer.Option(min=0, max=10**9, help="How many; 0 for all.")] = 50,
) -> None:
    """Print the log of changes, newest first."""
    from app.lab.tracing import count_log, read_log
    from app.reports.calibration.trace import log_answer

    search = " ".join(words or ())
    entries = read_log(call.lab, 0, limit or None, search, run)
    call.answer(log_answer(entries, count_log(call.lab, search, run)))
