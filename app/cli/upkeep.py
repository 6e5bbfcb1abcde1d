"""Commands that look after a lab: verify and backup. Both work on a lab that will not open."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.call import Call, command, print_lines
from app.errors import Refusal

commands = typer.Typer()


def _folder(call: Call) -> Path:
    from app.lab.disk import share_warning
    from app.lab.location import lab_folder

    folder = lab_folder(call.folder)
    if warning := share_warning(folder):
        print_lines([f"! {warning}"], aside=True)
    return folder


@command(commands, "verify", "document", example="tailrace verify")
def verify(call: Call) -> None:
    """Check the store and each run's checksum for damage.

    It covers all campaigns, and is safe during a run. The exit status is 1 if there is damage.
    """
    from app.lab.verifying import verify_lab
    from app.reports.upkeep import REMEDY, verification_report

    found = verify_lab(_folder(call))
    call.answer(verification_report(found))
    if found.damage:
        first, *others = found.damage
        more = f" There is more damage ({len(others)})." * bool(others)
        raise Refusal(f"{first.message}{more} {REMEDY}")


@command(commands, "backup", example="tailrace backup lab-copy")
def backup(
    call: Call,
    destination: Annotated[Path, typer.Argument(metavar="DEST", help="A new or empty folder.")],
) -> None:
    """Copy the lab, even during a run, and check the copy.

    The copy opens as a lab, with --lab DEST. It appears only when whole, and replaces nothing.
    """
    from app.lab.backups import back_up
    from app.reports.upkeep import backup_report

    found = back_up(_folder(call), destination)
    call.answer(backup_report(found))
    if found.damage:
        print_lines([f"! The copy was made, but is damaged: {found.damage[0].message}"], aside=True)
