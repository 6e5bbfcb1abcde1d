"""Commands that fit points: those of a file, and those of a calibration in hand."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.call import Call, command, print_lines, subcommands

commands = typer.Typer()
calibration = subcommands(commands, "calibration", "Calibrate an instrument, point by point.")

Instrument = Annotated[str, typer.Argument(help="As `tailrace instrument list` names it.")]
File = Annotated[Path, typer.Argument(help="A table of points.")]
Degree = Annotated[int | None, typer.Option(help="Else the F-test chooses from 1 to 4.")]
Number = Annotated[int, typer.Argument(metavar="POINT", help="The point's number.")]
Reason = Annotated[str, typer.Option(help="Why; it is logged.")]


@command(
    commands,
    "fit",
    "document",
    "study",
    "file",
    example="tailrace example calibration .\n"
    "tailrace fit pressure.csv --x reading --y reference --at 800",
)
def fit(
    call: Call,
    file: File,
    x: Annotated[str, typer.Option("--x", metavar="COL", help="The column of raw readings.")],
    y: Annotated[str, typer.Option("--y", metavar="COL", help="The column of references.")],
    degree: Degree = None,
    at: Annotated[
        list[str] | None, typer.Option(metavar="X", help="Give the value here. Repeatable.")
    ] = None,
) -> None:
    """Fit a calibration curve to two columns of a file.

    The answer is in the file's own units. A column `direction`, with rising or falling, gives the
    hysteresis. --set takes the reader's keys: encoding, delimiter, decimal, header, sheet.
    """
    from app.physics.settings import read_settings
    from app.readers.options import READ_SETTINGS
    from app.reports.calibration.fit import file_fit

    options = call.read_options()
    read_settings(READ_SETTINGS, call.typed)
    call.answer(file_fit(file, options, x, y, degree, at or ()))


@command(calibration, "list", "document", example="tailrace calibration list")
def list_calibrations(
    call: Call,
    instrument: Annotated[str | None, typer.Argument(help="List this one's points.")] = None,
) -> None:
    """List the calibrations in hand, or the points of one."""
    from app.lab.calibrations import find_calibration, open_calibrations
    from app.reports.calibration.register import calibration_list, point_list

    if instrument is None:
        call.answer(calibration_list(open_calibrations(call.lab)))
    else:
        call.answer(point_list(find_calibration(call.lab, instrument)))


@command(
    calibration,
    "start",
    "settings",
    example="tailrace calibration start tail_pressure --set bias=0.025%\n"
    "tailrace calibration start load_cell --standard arm --set arm=19in",
)
def start(
    call: Call,
    instrument: Instrument,
    standard: Annotated[
        str, typer.Option(help="direct, tank, weighing, arm or pulses.")
    ] = "direct",
) -> None:
    """Begin a calibration against a standard.

    \b
    --set takes description, operator, reading_unit (if on no channel), and:
      direct    bias
      tank      table (columns level, volume) or area; volume_u95, time_u95
      weighing  mass_u95, time_u95, air_density
      arm       arm, gravity, bias
      pulses    pulses_per_revolution, time_u95
    """
    from app.lab.calibrations import start_calibration
    from app.reports.calibration.register import calibration_json

    begun = start_calibration(call.lab, instrument, standard, call.typed, call.system)
    keys = ", ".join(setting.name for setting in begun.standard.point)
    message = f"Calibrating {begun.instrument.name}. `tailrace calibration point` takes: {keys}."
    call.say(message, calibration_json(begun))


@command(
    calibration,
    "point",
    "settings",
    example="tailrace calibration point tail_pressure --set reference=10psi",
)
def point(call: Call, instrument: Instrument) -> None:
    """Take a point: the recorder averages the raw reading.

    \b
    --set takes seconds, direction, reading (instead of averaging it), and:
      direct    reference
      tank      level_start, level_end, time
      weighing  mass, time, water_temperature
      arm       weight
      pulses    pulses, time
    """
    from app.lab.calibration_points import take_point
    from app.reports.calibration.register import calibration_json, last_point_in_words

    taken = take_point(call.lab, instrument, call.typed, call.system)
    print_lines([f"Warning: {flag.message}" for flag in taken.points[-1].flags], aside=True)
    call.say(last_point_in_words(taken), calibration_json(taken))


@command(
    calibration,
    "import",
    "file",
    example="tailrace calibration import differential_pressure pressure.csv",
)
def import_(call: Call, instrument: Instrument, file: File) -> None:
    """Add the points of a file.

    Its columns are `reading`, those that `calibration point` takes for the standard, and
    `direction` if it is known. --set takes the reader's keys.
    """
    from app.lab.calibration_points import import_points
    from app.physics.settings import read_settings
    from app.readers.options import READ_SETTINGS
    from app.reports.calibration.register import calibration_json

    options = call.read_options()
    read_settings(READ_SETTINGS, call.typed)
    taken, warnings = import_points(call.lab, instrument, file, options)
    print_lines([f"Warning: {warning}" for warning in warnings], aside=True)
    count = f"{len(taken.points)} point{'s' * (len(taken.points) > 1)}"
    call.say(f"{taken.instrument.name} now has {count}.", calibration_json(taken))


@command(
    calibration,
    "leave-out",
    example='tailrace calibration leave-out tail_pressure 4 --reason "Piston stuck"',
)
def leave_point_out(call: Call, instrument: Instrument, number: Number, reason: Reason) -> None:
    """Keep a point out of the fit; it stays on record."""
    from app.lab.calibrations import leave_out

    leave_out(call.lab, instrument, number, reason)
    call.say(f"Point {number} is left out.", {"point": number, "left_out": reason})


@command(calibration, "restore", example="tailrace calibration restore tail_pressure 4")
def restore(call: Call, instrument: Instrument, number: Number) -> None:
    """Take a point that was left out back into the fit."""
    from app.lab.calibrations import leave_out

    leave_out(call.lab, instrument, number, None)
    call.say(f"Point {number} is in the fit.", {"point": number, "left_out": None})


@command(calibration, "fit", "document", example="tailrace calibration fit tail_pressure")
def fit_in_hand(call: Call, instrument: Instrument, degree: Degree = None) -> None:
    """Fit the points so far. Nothing is issued."""
    from app.lab.calibrations import find_calibration
    from app.reports.calibration.register import calibration_fit

    call.answer(calibration_fit(find_calibration(call.lab, instrument), degree))


@command(
    calibration,
    "issue",
    "settings",
    example='tailrace calibration issue tail_pressure --set valid="6 months"',
)
def issue(call: Call, instrument: Instrument, degree: Degree = None) -> None:
    """Issue the certificate, which new runs then use.

    --set takes number, date, valid (months, a last day, or always) and operator.
    """
    from app.cli.calibration.register import announce
    from app.lab.issuing import issue_calibration

    typed = call.typed | ({} if degree is None else {"degree": str(degree)})
    announce(call, issue_calibration(call.lab, instrument, typed))


@command(
    calibration, "abandon", example='tailrace calibration abandon tail_pressure --reason "Leak"'
)
def abandon(call: Call, instrument: Instrument, reason: Reason) -> None:
    """Close a calibration with no certificate."""
    from app.lab.calibrations import abandon_calibration

    abandon_calibration(call.lab, instrument, reason)
    call.say("Abandoned; its points stay on record.", {"instrument": instrument, "abandoned": True})
