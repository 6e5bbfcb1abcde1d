"""The Lab menu: verifying, backing up, the recorder, and the simulator's faults."""

from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from app.acquisition.faults import CLEAR, FAULTS, LASTING, check_fault, targets_of
from app.acquisition.rig import parse_rig
from app.console.choosing import Choice, Menu
from app.console.form import Form, Typed
from app.errors import Refusal
from app.lab.backups import back_up
from app.lab.examples import copy_example, list_examples
from app.lab.recorder import client
from app.lab.rigs import read_rig
from app.lab.verifying import verify_lab
from app.physics.settings import Setting
from app.reports.answer import Answer
from app.reports.recorder import fault_text
from app.reports.upkeep import backup_report, verification_report

if TYPE_CHECKING:
    from app.console.console import Console


def _verify(console: "Console") -> None:
    console.work("Verifying", lambda: verification_report(verify_lab(console.folder)), console.show)


def _back_up(console: "Console") -> None:
    lab = console.lab
    into = Setting("into", "In folder", "text", default=str(lab.folder.parent),
                   help="Best on another disk. A network share will do.")  # fmt: skip
    name = Setting("name", "Name", "text", help="A new folder of this name is made there.")

    def submit(typed: Typed) -> Answer:
        destination = Path(into.read(typed["into"])) / typed["name"].strip()
        return backup_report(back_up(lab.folder, destination))

    console.open(
        Form(
            "Back up",
            [into, name],
            submit,
            texts={"name": f"{lab.folder.name}-{datetime.now():%Y%m%d-%H%M%S}"},
            then=console.show,
            about="The copy is checked, opens as a lab, and replaces nothing. A run may go on.",
            memory="backup",
            doing="Copying and checking",
        )
    )


def _cause(fault: str, console: "Console") -> None:
    def cause(on: str | None, seconds: float) -> str:
        return fault_text(fault, client.simulate(console.lab, fault, on, seconds), seconds)

    if fault == CLEAR:
        console.work("Clearing", lambda: cause(None, 0.0), console.say)
        return
    rig = console.campaign.rig
    first = check_fault(rig, fault, None)
    on = Setting("on", "On", "text", default=first, choices=targets_of(rig, fault) or (),
                 help="Left and Right step through those that can have it.")  # fmt: skip

    def submit(typed: Typed) -> str:
        return cause(typed.get("on"), LASTING.read(typed.get("seconds", "")))

    settings = [*[on] * bool(first), *[LASTING] * (fault != "overrun")]
    console.open(Form(f"Simulate: {fault}", settings, submit, about=f"{FAULTS[fault]}."))


def _faults(console: "Console") -> None:
    if not console.campaign.rig.simulated:
        raise Refusal("This campaign's rig is real. Only the simulator produces faults on request.")
    choices = [
        Choice(str(number % 10), fault, about, partial(_cause, fault))
        for number, (fault, about) in enumerate(FAULTS.items(), 1)
    ]
    about = "For training. A fault shows on every console and flags a run, as a real one would."
    console.open(Menu("Simulator faults", choices, about))


def _check_rig(console: "Console") -> None:
    def submit(typed: Typed) -> str:
        rig = parse_rig(read_rig(typed["rig"].strip()))
        return f'Rig "{rig.name}" has no mistakes: {len(rig.channels)} channels.'

    file = Setting("rig", "Rig file", "file", help="F2 browses.")
    about = "This only looks for mistakes. Campaigns, at home, puts a rig file to use."
    console.open(Form("Check a rig file", [file], submit, about=about))


def _copy_example(name: str, console: "Console") -> None:
    def submit(typed: Typed) -> str:
        files = copy_example(name, Path(typed["folder"].strip()))
        return f"Wrote {', '.join(file.name for file in files)} in {files[0].parent}"

    folder = Setting("folder", "To folder", "text", help="No file in it is replaced.")
    texts = {"folder": str(Path.cwd() / name)}
    console.open(Form(f"Copy example {name}", [folder], submit, texts=texts))


def _examples(console: "Console") -> None:
    keys = iter("123456789abcdefghijklmnopqrstuvwxyz")
    choices = [
        Choice(next(keys, " "), name, example.summary, partial(_copy_example, name))
        for name, example in list_examples().items()
    ]
    console.open(Menu("Copy an example", choices))


CHOICES = (
    Choice("1", "Verify", "Check the store and each run's checksum", _verify),
    Choice("2", "Back up", "Copy the lab, even during a run", _back_up),
    Choice("3", "Devices", "NI devices and serial ports", "devices:open_devices"),
    Choice("4", "Recorder", "See, start or stop it, a run or a schedule", "recorder:open_status"),
    Choice("5", "Unattended runs", "Start when steady; repeat", "save_run:open_schedule"),
    Choice("6", "Simulator faults", "Produce one, for training", _faults),
    Choice("7", "Check a rig file", "Look for mistakes in one", _check_rig),
    Choice("8", "Copy an example", "A rig file or worked example, as a template", _examples),
)


def open_menu(console: "Console") -> None:
    console.campaign_changed()
    console.open(Menu("Lab", CHOICES))
    if warning := console.lab.share_warning:
        console.call_after_refresh(console.say, warning, trouble=True)
