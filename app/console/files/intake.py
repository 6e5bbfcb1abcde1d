"""Importing and inspecting files."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from app.acquisition.rig import input_setting
from app.console.fields import FILE, chosen_file
from app.console.form import Form, Question, Typed
from app.errors import Refusal
from app.lab.importing import ImportedBefore, import_files
from app.lab.importing.given import OWN_SETTINGS
from app.physics.performance import INPUTS
from app.physics.settings import Setting, read_settings
from app.readers.tables import ReadOptions, inspect_file
from app.reports.answer import Answer
from app.reports.import_summary import import_summary
from app.reports.inspection import inspection_answer

if TYPE_CHECKING:
    from app.console.console import Console

_FILES = replace(FILE, help="F2 browses, and matches columns. A * takes several files: day1/*.csv")
_OPTIONS = (
    Setting("as", "Holds", "choice", optional=True, choices=("means", "series"),
            help="Leave it empty, and a time axis makes it a series."),
    Setting("dry_run", "Only try it", "switch", default="no",
            help="Says what would be imported, and keeps nothing."),
)  # fmt: skip
_LACKING = "Only if the file lacks it."


class ImportForm(Form):
    def __init__(self, console: "Console") -> None:
        lacking = {entry.name: entry.setting for entry in console.campaign.rig.entries}
        lacking |= {name: input_setting(name) for name in INPUTS if name not in lacking}
        given = [*(s for s in OWN_SETTINGS if s.name not in lacking)]
        given += [replace(s, default=None, optional=True, help=_LACKING) for s in lacking.values()]
        self._given_names = [setting.name for setting in given]
        self._again = self._stay = False  # after a dry run the form stays, for the real one
        about = "All of the runs are imported, or none. Only the file is needed."
        settings = [_FILES, *_OPTIONS, *given]
        super().__init__("Import", settings, self._import, about=about, doing="Importing")

    def _import(self, typed: Typed) -> Answer:
        again, self._again = self._again, False
        options = read_settings(
            _OPTIONS, {setting.name: typed[setting.name] for setting in _OPTIONS}
        )
        done = import_files(
            self.lab,
            _files(self.tailrace, typed["file"]),
            {name: typed[name] for name in self._given_names if typed[name].strip()},
            system=self.tailrace.system,
            kind=options["as"],
            again=again,
            dry_run=options["dry_run"],
        )
        self._stay = options["dry_run"]
        return import_summary(done)

    def _done(self, outcome: Answer) -> None:
        if not self._stay:
            self.close()
        self.tailrace.show(outcome)

    def failed(self, error: Exception) -> None:
        if isinstance(error, ImportedBefore):
            self.tailrace.open(
                Question(self.heading, f"{error.history} Import it again?", self._once_more)
            )
        else:
            super().failed(error)

    def _once_more(self) -> None:
        self._again = True
        self.action_submit()


def _files(console: "Console", text: str) -> list[tuple[Path, ReadOptions]]:
    """Files that share a pattern are all read as the one of them that was previewed last."""
    path, options = chosen_file(console, text)
    if "*" not in path.name or path.exists():
        return [(path, options)]
    paths = sorted(path.parent.glob(path.name))
    if not paths:
        raise Refusal(f"No file in {path.parent} has a name like {path.name}.")
    previewed = [options for known, options in console.read_options.items() if known in paths]
    shared = previewed[-1] if previewed else options
    return [(each, console.read_options.get(each, shared)) for each in paths]


def open_import(console: "Console") -> None:
    console.open(ImportForm(console))


def open_inspect(console: "Console") -> None:
    def submit(typed: Typed) -> Answer:
        path, options = chosen_file(console, typed["file"])
        return inspection_answer(path.name, inspect_file(path, options))

    console.open(Form("Inspect a file", [FILE], submit, doing="Reading"))
