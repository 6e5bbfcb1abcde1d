"""Commands that take files in and hand them out."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.call import Call, Selection, command, selection_of

commands = typer.Typer()


@command(commands, "import", "file", example="tailrace import runs.csv")
def import_(call: Call, file: Annotated[Path, typer.Argument(help="A table.")]) -> None:
    """Import run means, a row a run."""
    from app.lab.importing import import_file

    done = import_file(call.lab, file, call.read_options())
    call.say(f"Imported {len(done.run_ids)} runs from {done.file}.", {"sha256": done.sha256})


@command(commands, "export", "document", example="tailrace export R12..R25 -o runs.csv")
def export(call: Call, selection: Selection = None) -> None:
    """Write the table of runs to a file."""
    from app.lab.campaigns import current_campaign
    from app.lab.runs import find_runs
    from app.reports.answer import export_path
    from app.reports.series import series

    call.output = call.output or export_path(call.lab, "runs.csv")
    call.answer(
        series(find_runs(call.lab, selection_of(selection)), current_campaign(call.lab).name)
    )
