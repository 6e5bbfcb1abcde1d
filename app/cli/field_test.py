"""Commands for acceptance tests, Winter-Kennedy taps and index tests."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.call import Call, Units, command, subcommands

if TYPE_CHECKING:
    from app.lab.acceptance.folder import FieldTest

commands = typer.Typer()

TestFile = Annotated[Path, typer.Argument(metavar="TEST.toml", help="The test file.")]
Run = Annotated[str, typer.Argument(metavar="RUN", help="The run's name.")]
Number = Annotated[
    int | None,
    typer.Argument(help="The reading's number in `readings show`; else the whole run."),
]


class Form(StrEnum):
    linear = "linear"
    power = "power"


def _opened(call: Call, path: Path) -> "FieldTest":
    """The test, whose units the command then takes unless --units says otherwise."""
    from app.lab.acceptance.folder import open_test

    test = open_test(path)
    call.units = call.units or Units(test.contract.report_units)
    return test


@command(
    commands, "acceptance", "document", "study",
    example="tailrace example st-cloud plant\ntailrace acceptance plant/test.toml -o report.pdf",
)  # fmt: skip
def acceptance(call: Call, test_file: TestFile) -> None:
    """Reduce a field acceptance test and judge each guarantee.

    The test file holds every setting. The exit status is 0 whatever the verdicts are.
    """
    from app.lab.acceptance.verdicts import judge_test
    from app.reports.field_test.acceptance import acceptance_report

    call.answer(acceptance_report(judge_test(_opened(call, test_file), lambda: call.lab)))


readings = subcommands(
    commands, "readings", "Type, show or strike out an acceptance test's readings."
)


@command(
    readings, "add", "settings",
    example='tailrace readings add plant/test.toml 20 --set unit=1 --set "discharge=2050 2056"',
)  # fmt: skip
def readings_add(call: Call, test_file: TestFile, run: Run) -> None:
    """Keep a run's readings and show its provisional efficiency.

    --set takes unit, load_point, gauging (a saved one, for the discharge), and each reading that
    the test file names, with one value or several. A bare number is in the unit of that column
    in the readings file, or else in the test's units.
    """
    from app.lab.acceptance.entry import add_readings
    from app.lab.acceptance.reduction import reduce_run
    from app.physics.settings import key_of
    from app.reports.field_test.run_sheet import provisional, run_sheet

    typed: dict[str, list[str]] = {}
    for key, _, text in (assignment.partition("=") for assignment in call.assignments):
        typed.setdefault(key_of(key), []).append(text)  # a key given twice loses no reading
    texts = {key: "; ".join(each) for key, each in typed.items()}
    deed = add_readings(_opened(call, test_file), run, texts, call.system, lambda: call.lab)
    test = _opened(call, test_file)
    reduced = reduce_run(test, test.sheet(run), lambda: call.lab)
    lines = [f"Kept {label}: {text or 'none'}" for label, text in deed.labels.items()]
    lines += [f"Kept {name}: {', '.join(each)}" for name, each in deed.readings.items()]
    lines += [provisional(reduced, call.system), *test.warnings]
    lines += [f"! {flag.message}" for flag in reduced.flags]
    call.say("\n".join(lines), run_sheet(test, reduced).json())


@command(readings, "show", "document", example="tailrace readings show plant/test.toml 12")
def readings_show(call: Call, test_file: TestFile, run: Run) -> None:
    """Show a run: its results, means and numbered readings."""
    from app.lab.acceptance.reduction import reduce_run
    from app.reports.field_test.run_sheet import run_sheet

    test = _opened(call, test_file)
    call.answer(run_sheet(test, reduce_run(test, test.sheet(run), lambda: call.lab)))


@command(
    readings, "strike", example='tailrace readings strike plant/test.toml 12 3 --reason "misheard"'
)
def readings_strike(
    call: Call,
    test_file: TestFile,
    run: Run,
    reason: Annotated[str, typer.Option(help="Why; the report prints it.")],
    number: Number = None,
) -> None:
    """Strike out a reading or a run. It stays on record."""
    from app.lab.acceptance.entry import strike_out

    done = strike_out(_opened(call, test_file), run, number, reason)
    call.say(done, {"run": run, "number": number, "struck_out": True})


@command(readings, "restore", example="tailrace readings restore plant/test.toml 12 3")
def readings_restore(call: Call, test_file: TestFile, run: Run, number: Number = None) -> None:
    """Let a reading or a run that was struck out count again."""
    from app.lab.acceptance.entry import restore

    done = restore(_opened(call, test_file), run, number)
    call.say(done, {"run": run, "number": number, "struck_out": False})


@command(
    commands, "winter-kennedy", "file", "document", "study",
    example="tailrace winter-kennedy taps.csv\n"
    "tailrace winter-kennedy taps.csv --issue linear --set channel=flow --set bias=0.8%",
)  # fmt: skip
def winter_kennedy(
    call: Call,
    file: Annotated[Path, typer.Argument(help="Columns: differential, discharge.")],
    issue: Annotated[Form | None, typer.Option(help="Issue this fit as a certificate.")] = None,
) -> None:
    """Calibrate Winter-Kennedy taps: linear fit and power law.

    --set takes lowest_exponent, highest_exponent and simulated. With --issue it also takes
    channel or instrument, and standard, bias, specific_weight, number and valid_until.
    """
    from app.physics.settings import read_settings
    from app.readers.tables import read_table
    from app.reports.field_test import taps

    table = read_table(file, call.read_options())
    if issue is None:
        call.answer(taps.taps_report(file, table, read_settings(taps.SETTINGS, call.typed)))
        return
    from app.lab.taps import ISSUE_SETTINGS

    if call.output or call.to_printer or call.study_name is not None:
        # Were one of them to fail, trying again would issue a second certificate.
        raise typer.BadParameter("give it without -o, --print and --save.", param_hint="--issue")
    lab = call.lab
    settings = read_settings([*ISSUE_SETTINGS, *taps.SETTINGS], call.typed, call.system)
    call.answer(taps.certified_taps_report(lab, file, table, issue.value, settings))


@command(
    commands, "compare-flows", "file", "document", "study",
    example="tailrace compare-flows taps.csv other.csv\ntailrace compare-flows "
    "--set a=12166.4+-29 --set b=103.4+-30 --set a1=12950.5+-36 --set b1=-254+-37",
)  # fmt: skip
def compare_flows(
    call: Call,
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[REFERENCE OTHER]", help="Files as for winter-kennedy."),
    ] = None,
) -> None:
    """Compare two flow systems through the same taps.

    With two files, --set takes simulated. With none, it takes the coefficients of Q = a sqrt(D)
    + b: a and b of the reference, a1 and b1 of the other system.
    """
    from app.physics.settings import read_settings
    from app.readers.tables import read_table
    from app.reports.field_test import comparison, taps

    if not files and call.typed:
        call.answer(comparison.stated_comparison(read_settings(comparison.STATED, call.typed)))
        return
    if len(files := files or []) != 2:
        raise typer.BadParameter("give two files, or --set a, b, a1 and b1.")
    options = call.read_options()
    simulated = read_settings([taps.INVENTED], call.typed)["simulated"]
    call.answer(comparison.file_comparison([(f, read_table(f, options)) for f in files], simulated))


@command(
    commands,
    "index-test",
    "file",
    "document",
    "study",
    example="tailrace index-test kaplan.csv --set peak=92%",
)
def index_test(
    call: Call,
    file: Annotated[
        Path, typer.Argument(help="Columns: differential, net head, power; blade and gate.")
    ],
) -> None:
    """Find relative efficiency, and the cam of a Kaplan unit.

    --set takes peak, head, exponent, affinity, blade_tolerance and simulated.
    """
    from app.physics.settings import read_settings
    from app.readers.tables import read_table
    from app.reports.field_test.index_test import SETTINGS, index_report

    table = read_table(file, call.read_options())
    call.answer(index_report(file, table, read_settings(SETTINGS, call.typed, call.system)))
