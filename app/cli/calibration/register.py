"""Commands for instruments, their certificates and their zeros."""

from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.calibration.fitting import Instrument
from app.cli.call import Call, command, print_lines, subcommands

if TYPE_CHECKING:
    from app.lab.certificates import CertificateRecord

commands = typer.Typer()
instrument = subcommands(commands, "instrument", "Keep the register of instruments.")
certificate = subcommands(commands, "certificate", "List, print and type in certificates.")
zero = subcommands(commands, "zero", "Check the zeros before and after a test.")

Number = Annotated[str, typer.Argument(help="Its number; or an instrument, for its latest.")]


@command(instrument, "list", "document", example="tailrace instrument list")
def list_instruments(call: Call) -> None:
    """List the instruments, and when each is due."""
    from app.lab.certificates import register
    from app.reports.calibration.register import instrument_list

    call.answer(instrument_list(register(call.lab)))


@command(
    instrument,
    "add",
    "settings",
    example="tailrace instrument add DP-7 --set unit=psi --set serial=4471",
)
def add(call: Call, name: Annotated[str, typer.Argument(help="A name for it.")]) -> None:
    """Register an instrument.

    --set takes unit, maker, model, serial, range_low, range_high and channel. The instrument that
    is on that channel comes off it.
    """
    from app.lab.instruments import add_typed
    from app.reports.calibration.register import instrument_json

    added = add_typed(call.lab, name, call.typed)
    place = f" on {added.channel}, which has no certificate until it gets one" * bool(added.channel)
    call.say(f"Registered {added.name}{place}.", instrument_json(added))


@command(instrument, "edit", "settings", example="tailrace instrument edit speed --set serial=1207")
def edit(call: Call, name: Instrument) -> None:
    """Change an instrument's particulars, or its channel.

    --set takes maker, model, serial, range_low, range_high and channel. An empty value clears.
    """
    from app.lab.instruments import edit_typed
    from app.reports.calibration.register import instrument_json, nameplate

    edited = edit_typed(call.lab, name, call.typed)
    facts = ", ".join(filter(None, nameplate(edited)))
    call.say(
        f"{edited.name}: {facts}, on {edited.channel or 'no channel'}.", instrument_json(edited)
    )


@command(certificate, "list", "document", example="tailrace certificate list")
def list_certificates(
    call: Call,
    instrument: Annotated[str | None, typer.Argument(help="Only this one's.")] = None,
) -> None:
    """List the certificates."""
    from app.lab.certificates import find_certificates
    from app.reports.calibration.register import certificate_list

    call.answer(certificate_list(find_certificates(call.lab, instrument)))


@command(certificate, "show", "document", example="tailrace certificate show speed -o speed.pdf")
def show(call: Call, number: Number) -> None:
    """Print a certificate, with its drift from the one before."""
    from app.lab.certificates import find_certificate
    from app.reports.calibration.certificate import certificate_answer

    call.answer(certificate_answer(call.lab, find_certificate(call.lab, number)))


@command(certificate, "runs", "document", example="tailrace certificate runs speed")
def runs(call: Call, number: Number) -> None:
    """List the runs that depend on a certificate."""
    from app.lab.certificates import find_certificate
    from app.lab.tracing import dependants
    from app.reports.calibration.trace import dependant_list

    found = find_certificate(call.lab, number)
    call.answer(dependant_list(found, dependants(call.lab, found)))


@command(
    certificate,
    "type",
    "settings",
    example='tailrace certificate type speed --set coefficients="0.5 0.995" \\\n'
    '  --set readings="200 1500" --set u95=0.8',
)
def type_in(call: Call, instrument: Instrument) -> None:
    """Issue a certificate from a maker's sheet.

    \b
    --set takes:
      coefficients   a0 a1 ..., with spaces between; for segments, a0 a1 of each
      form, breaks   polynomial, segments, root or power; where segments change
      unit, reading_unit    those of the sheet, such as bar and mA
      readings       the lowest and the highest that the sheet covers
      u95, u95_relative, bias, description, number, date, valid, operator
    """
    from app.lab.certificates import issue_certificate
    from app.lab.issuing import sheet_draft

    draft = sheet_draft(call.lab, instrument, call.typed)
    announce(call, issue_certificate(call.lab, instrument, draft))


def announce(call: Call, issued: "CertificateRecord") -> None:
    from app.reports.calibration.certificate import certificate_answer, issued_in_words

    print_lines([f"Warning: {text}" for text in issued.details["warnings"]], aside=True)
    call.say(issued_in_words(issued), certificate_answer(call.lab, issued).json())


@command(zero, "check", "settings", example="tailrace zero check before --set seconds=2")
def check(call: Call, stage: Annotated[str, typer.Argument(help="before or after.")]) -> None:
    """Record what the channels read with the rig at rest.

    Speed, discharge, torque and pressures are expected to read 0. --set takes seconds, operator,
    and CHANNEL=VALUE for another true value or CHANNEL=skip.
    """
    from app.lab.zeros import check_zeros, find_zero_checks
    from app.reports.calibration.zeros import zero_checks

    number = check_zeros(call.lab, stage, call.typed).number
    call.answer(zero_checks(find_zero_checks(call.lab), number))


@command(zero, "list", "document", example="tailrace zero list")
def list_zeros(call: Call) -> None:
    """Print the campaign's zero checks."""
    from app.lab.zeros import find_zero_checks
    from app.reports.calibration.zeros import zero_checks

    call.answer(zero_checks(find_zero_checks(call.lab)))


@command(zero, "apply", example="tailrace zero apply 1")
def apply(call: Call, number: Annotated[int, typer.Argument(help="The check's number.")]) -> None:
    """Take a check's offsets off new runs.

    For runs that are already taken, use `tailrace reduce --zero`.
    """
    from app.lab.zeros import apply_zeros
    from app.reports.calibration.zeros import applied_in_words, zero_json

    applied = apply_zeros(call.lab, number)
    call.say(applied_in_words(applied), zero_json(applied))


@command(zero, "clear", example="tailrace zero clear")
def clear(call: Call) -> None:
    """Take no offsets off new runs."""
    from app.lab.zeros import clear_zeros

    clear_zeros(call.lab)
    call.say("New runs take off no zeros.", {"applied": []})
