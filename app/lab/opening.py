"""Making a lab and opening one."""

import sqlite3
import tempfile
from collections.abc import Callable
from pathlib import Path

from sqlalchemy.exc import DBAPIError

from app.errors import Refusal
from app.lab import campaigns, disk, rigs, schema
from app.lab.location import STORE, is_lab
from app.lab.recovery import recover_runs
from app.lab.store import Lab, StoreTrouble, log

FIRST_CAMPAIGN = "main"


def need_lab(folder: Path) -> None:
    if not is_lab(folder):
        raise Refusal(
            f"There is no lab in {folder}. Make one with `tailrace init --rig NAME`, name another "
            "with --lab, or try `tailrace demo`."
        )


def open_lab(folder: Path, campaign: str | None = None, *, patient: bool = True) -> Lab:
    """Open a lab, upgrading its store and finishing any run that a crash left recording.

    Unless `patient`, a run that would take long to reduce is left to the recorder.
    """
    need_lab(folder)
    schema.bring_up_to_date(folder / STORE)
    lab = Lab(folder, campaign)
    try:
        campaigns.current_campaign(lab)
        recover_runs(lab, patient=patient)
    except BaseException:
        lab.close()
        raise
    return lab


def create_lab(
    folder: Path,
    rig: str | Path,
    campaign: str | None = None,
    *,
    client: str = "",
    model: str = "",
    fill: Callable[[Lab], None] | None = None,
) -> Lab:
    """Make a lab with its first campaign, and let `fill` add to it. It appears only when whole."""
    if is_lab(folder):
        raise Refusal(f"{folder} is a lab already. `tailrace campaign new` adds a campaign to it.")
    text = rigs.read_rig(rig)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".new-", dir=folder) as scratch:
            schema.create_store(Path(scratch) / STORE)
            with Lab(Path(scratch)) as lab:
                with lab.writing() as session:
                    log(session, "lab made", folder.name)
                name = campaign or FIRST_CAMPAIGN
                campaigns.add_campaign(lab, name, text, client=client, model=model)
                if fill:
                    fill(lab)
            if is_lab(folder):
                raise Refusal(f"Someone else has just made a lab in {folder}.")
            lab.store.rename(folder / STORE)
            disk.open_to_folder(folder / STORE)
    except OSError as error:
        raise Refusal(f"No lab can be made in {folder}: {error.strerror}.") from None
    except (sqlite3.Error, DBAPIError, StoreTrouble) as error:
        cause = error.cause if isinstance(error, StoreTrouble) else getattr(error, "orig", error)
        raise Refusal(f"No lab can be made in {folder}: {cause}. Check its disk.") from None
    return open_lab(folder)
