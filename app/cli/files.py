"""Commands that take files in and hand them out."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from app.cli.call import Call, Selection, command, print_lines, subcommands
from app.cli.runs import AllCampaigns, Discarded, Sort, Where, searched
from app.errors import Refusal

commands = typer.Typer()
matching = subcommands(commands, "matching", "Save, list or forget ways of reading a file.")


class Contents(StrEnum):
    means = "means"
    series = "series"


class Product(StrEnum):
    table = "table"
    workbook = "workbook"
    report = "report"
    samples = "samples"


@command(
    commands,
    "inspect",
    "file",
    "document",
    example="tailrace inspect runs.csv\ntailrace inspect runs.csv --set decimal=point",
)
def inspect(
    call: Call, file: Annotated[Path, typer.Argument(help="A table, TDMS or PD0.")]
) -> None:
    """Show what the reader sees in a file.

    --set takes encoding, delimiter, decimal, dates, header, sheet and group.
    """
    from app.physics.settings import read_settings
    from app.readers.tables import READ_SETTINGS, inspect_file
    from app.reports.inspection import inspection_answer

    options = call.read_options()
    read_settings(READ_SETTINGS, call.typed)
    call.answer(inspection_answer(file.name, inspect_file(file, options)))


@command(
    commands,
    "import",
    "file",
    example="tailrace import runs.csv\n"
    'tailrace import runs.csv --map "speed=2[rpm]" --set name=B1 --again --dry-run',
)
def import_(
    call: Call,
    files: Annotated[list[Path], typer.Argument(help="Text tables, workbooks, LVM or TDMS.")],
    contents: Annotated[
        Contents | None, typer.Option("--as", help="Else a time axis makes it a series.")
    ] = None,
    again: Annotated[bool, typer.Option("--again", help="Though it was imported before.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check it, and keep nothing.")] = False,
) -> None:
    """Import run means or time series: all of them, or none.

    In run means a row is a run; of a time series, a file or a TDMS group is. A column is headed
    `quantity [unit]`, or with the name or label of one of the rig's channels or entries.

    --set takes name, operator, note, rate, the rig's entries and any input that the file lacks,
    such as diameter or water_temperature; and for the reader, encoding, delimiter, decimal, dates,
    header, sheet and group.
    """
    from app.lab.importing import import_files
    from app.reports.import_summary import import_summary

    lab, options = call.lab, call.read_options()
    done = import_files(
        lab,
        [(file, options) for file in files],
        call.typed,
        system=call.system,
        kind=contents.value if contents else None,
        again=again,
        dry_run=dry_run,
    )
    call.answer(import_summary(done))


@command(
    commands,
    "export",
    example="tailrace export R12..R25 -o runs.xlsx\n"
    'tailrace export -o report.pdf --laboratory "Hydraulic Laboratory"\n'
    'tailrace export --columns "speed, discharge[L/s], efficiency" --format csv-comma',
)
def export(
    call: Call,
    selection: Selection = None,
    path: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Else in the lab's export folder."),
    ] = None,
    product: Annotated[Product | None, typer.Option("--as", help="Else by the extension.")] = None,
    format_: Annotated[
        str | None,
        typer.Option("--format", metavar="NAME", help="csv, csv-comma, txt, xlsx, pdf or tdms."),
    ] = None,
    columns: Annotated[
        str | None, typer.Option(metavar="LIST", help="Of the run table: KEY[UNIT], ... or all.")
    ] = None,
    studies: Annotated[
        list[str] | None,
        typer.Option("--study", metavar="NAME", help="For the report, or all. Repeatable."),
    ] = None,
    laboratory: Annotated[
        str | None, typer.Option(metavar="NAME", help="Its name on reports; it is remembered.")
    ] = None,
    calibrated: Annotated[
        bool, typer.Option("--calibrated", help="Samples in physical units, not raw.")
    ] = False,
    where: Where = None,
    sort: Sort = None,
    all_campaigns: AllCampaigns = False,
    discarded: Discarded = False,
    overwrite: Annotated[
        bool, typer.Option("--force", help="Replace the file if it exists.")
    ] = False,
) -> None:
    """Write the run table, workbook, report or samples.

    The extension chooses: .csv the run table, .txt the text tables, .xlsx the workbook, .pdf the
    test report, .tdms raw samples. `--as table` writes the run table as .xlsx or .pdf, and
    `--as samples` raw samples as .csv. --columns and --units are remembered for each client.
    """
    from app.reports.delivery.export import Order, export_runs

    runs, _ = searched(
        call, selection, where, sort, all_campaigns=all_campaigns, discarded=discarded
    )
    order = Order(
        path=path,
        kind=product.value if product else None,
        format=format_,
        columns=columns,
        units=call.system if call.units else None,
        studies=studies or (),
        laboratory=laboratory,
        calibrated=calibrated,
        overwrite=overwrite,
    )
    done = export_runs(call.lab, runs, order)
    call.say(str(done), {"path": str(done.path), "kind": done.kind, "runs": done.runs})
    print_lines(done.remarks, aside=True)


@command(
    matching,
    "save",
    "file",
    example='tailrace matching save logger --map "discharge=Q[L/s]" --set decimal=comma',
)
def matching_save(call: Call, name: Annotated[str, typer.Argument(help="Its name.")]) -> None:
    """Save --map and --set under a name, for --matching.

    --set takes encoding, delimiter, decimal, dates, header, sheet and group.
    """
    from app.lab.matchings import save_matching
    from app.physics.settings import read_settings
    from app.readers.options import READ_SETTINGS

    options = call.read_options()
    read_settings(READ_SETTINGS, call.typed)
    for match in options.matches:
        if not all(map(str.strip, match.partition("="))):
            raise Refusal(f'--map "{match}" is not of the form quantity=column[unit].')
    name = save_matching(call.lab, name, options)
    call.say(f'Saved. Give --matching "{name}" to any command that reads a file.', {"name": name})


@command(matching, "list", example="tailrace matching list")
def matching_list(call: Call) -> None:
    """List the saved matchings."""
    from app.lab.matchings import list_matchings

    saved = list_matchings(call.lab).items()
    facts = [{"name": n, "settings": m.typed(), "matches": list(m.matches)} for n, m in saved]
    call.say("\n".join(f"{name}: {options}" for name, options in saved) or "There are none.", facts)


@command(matching, "forget", example="tailrace matching forget logger")
def matching_forget(call: Call, name: Annotated[str, typer.Argument(help="Its name.")]) -> None:
    """Forget a saved matching."""
    from app.lab.matchings import forget_matching

    name = forget_matching(call.lab, name)
    call.say(f'Forgot "{name}".', {"name": name})
