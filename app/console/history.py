"""Browsing runs."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, ClassVar

from textual.binding import Binding

from app.console.choosing import Listing
from app.console.form import Form
from app.lab import history, remarks
from app.lab.runs import RunRecord
from app.lab.store import Lab
from app.physics.settings import Setting
from app.reports.cells import local_time
from app.reports.run_sheet import run_sheet
from app.reports.terms import result_shown
from exports.document import Cell, Column

if TYPE_CHECKING:
    from app.console.console import Console

RESULTS = ("speed", "net_head", "efficiency")


class History(Listing[RunRecord]):
    BINDINGS: ClassVar = [
        Binding("enter", "open", "Open", tooltip="The run's sheet"),
        Binding("n", "note", "Note", tooltip="Add a note"),
        Binding("d", "discard", "Discard", tooltip="Discard, with a reason"),
        Binding("r", "restore", "Restore", tooltip="Restore a discarded run"),
    ]
    heading = "History"
    empty = "This campaign has no runs yet. At home, 2 saves one and f imports some."

    def total(self) -> int:
        return history.count_runs(self.lab)

    def fetch(self, first: int, size: int) -> Sequence[RunRecord]:
        return history.page_of_runs(self.lab, first, size)

    def columns(self) -> Sequence[Column]:
        results = [result_shown(key, self.tailrace.system).column() for key in RESULTS]
        return [Column("Run"), Column("Started"), *results, Column("State")]

    def row(self, run: RunRecord) -> Sequence[Cell]:
        results = [
            result_shown(k, self.tailrace.system).cell(run.results[k].value) for k in RESULTS
        ]
        return [run.name, (local_time(run.started) or "-")[:16], *results, run.status]

    def action_open(self) -> None:
        if run := self.chosen:
            self.tailrace.show(run_sheet(run))

    def _ask(self, heading: str, label: str, change: Callable[[Lab, str, str], str]) -> None:
        if run := self.chosen:
            field = Setting("text", label, "text")
            self.tailrace.open(
                Form(
                    f"{heading} {run.name}",
                    [field],
                    lambda typed: change(self.lab, run.name, typed["text"]),
                    then=lambda _: None,
                )
            )

    def action_note(self) -> None:
        self._ask("Note on", "Note", remarks.add_note)

    def action_discard(self) -> None:
        self._ask("Discard", "Reason", remarks.discard_run)

    def action_restore(self) -> None:
        if run := self.chosen:
            self.tailrace.work(
                "Restoring",
                lambda: remarks.restore_run(self.lab, run.name),
                lambda name: self.reload(f"Restored {name}."),
            )


def open_history(console: "Console") -> None:
    console.open(History())
