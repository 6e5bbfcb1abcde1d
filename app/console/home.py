"""The home menu, numbered after the one of 1989, and the offer of a first lab."""

from pathlib import Path
from typing import ClassVar

from textual.binding import Binding

from app.console.choosing import Choice, Menu
from app.console.form import Form, Typed
from app.lab.opening import FIRST_CAMPAIGN, create_lab
from app.lab.rigs import shipped_rigs
from app.lab.store import Lab
from app.physics.settings import Setting

CHOICES = (
    Choice("1", "Display", "Watch the rig live", "display:open_display"),
    Choice("2", "Save a run", "Record the rig for a time", "save_run:open_form"),
    Choice("3", "Print one run", "The sheet of a run", "printouts:one_run"),
    Choice("4", "Print a series", "The tables of several runs", "printouts:run_series"),
    Choice("5", "Plot", "Channels against time, results against each other", "plots:open_menu"),
    Choice("6", "Volts/bits check", "Code, signal and value of each channel", "check:open_check"),
    Choice("7", "History", "Browse, search, annotate and discard runs", "history:open_history"),
    Choice(
        "8", "Calibration", "Instruments, certificates, reducing again", "calibration:open_menu"
    ),
    Choice("9", "Analysis", "Hill chart, test plan, cavitation, prototype", "model_test:open_menu"),
    Choice("0", "Field tests", "Acceptance, Winter-Kennedy, index test", "field_test:open_menu"),
    Choice("d", "Discharge", "Gaugings by the methods of the field", "discharge:open_menu"),
    Choice("f", "Files", "Import; export tables, workbooks and reports", "files:open_menu"),
    Choice("s", "Studies", "Saved analyses", "studies:open_studies"),
    Choice("c", "Campaigns", "Make one, switch, change the rig file", "campaigns:open_campaigns"),
    Choice("l", "Lab", "Verify, back up, devices, recorder, examples", "upkeep:open_menu"),
)


class Home(Menu):
    BINDINGS: ClassVar = [
        Binding("u", "units", "SI/US", tooltip="Switch the units"),
        Binding("q", "app.quit", "Quit", tooltip="Leave. A run in hand goes on."),
    ]

    def __init__(self) -> None:
        super().__init__("Home", CHOICES)

    def on_mount(self) -> None:
        self.help += (
            "\n\nEsc always goes back. Runs belong to the recorder, a process of its own: leaving "
            "the console, or losing the connection, does not touch one."
            f"\n\nThis lab: {self.lab.folder}"
        )

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "back"

    def action_units(self) -> None:
        self.tailrace.switch_units()


class FirstLab(Form):
    def __init__(self, folder: Path) -> None:
        settings = [
            Setting("rig", "Rig", "text", default="francis",
                    help=f"{' or '.join(shipped_rigs())}, which are simulated, or your rig file."),
            Setting("campaign", "First campaign", "text", default=FIRST_CAMPAIGN),
            Setting("client", "Client", "text", optional=True),
            Setting("model", "Turbine model", "text", optional=True),
        ]  # fmt: skip

        def make(typed: Typed) -> Lab:
            rig = settings[0].read(typed["rig"])
            return create_lab(
                folder, rig, typed["campaign"], client=typed["client"], model=typed["model"]
            )

        about = f"There is no lab in {folder}. Enter makes one there; Esc leaves."
        super().__init__("Make a lab", settings, make, then=self._made, about=about)

    def close(self) -> None:
        """It is the only page, so the home menu takes its place instead."""

    def _made(self, lab: Lab) -> None:
        self.tailrace.adopt(lab)
        self.app.switch_screen(self.tailrace.home())

    def action_back(self) -> None:
        self.app.exit()
