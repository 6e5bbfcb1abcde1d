"""The runs of an acceptance test, as they stand."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from textual.binding import Binding

from app.console.choosing import Listing
from app.console.field_test.readings import EntryForm, RunReadings, ask_reason
from app.console.fields import chosen_file
from app.console.form import Form, Typed
from app.lab.acceptance.entry import restore
from app.lab.acceptance.folder import open_test
from app.lab.acceptance.recent import recent_test, remember_test
from app.lab.acceptance.reduction import FieldRun
from app.lab.acceptance.verdicts import Acceptance, judge_test
from app.lab.store import Lab
from app.physics.settings import Setting
from app.reports.field_test.acceptance import acceptance_report, conclusion
from app.reports.field_test.terms import codes, shown
from exports.document import Cell, Column

if TYPE_CHECKING:
    from app.console.console import Console


def _judged(lab: Lab, path: Path) -> Acceptance:
    return judge_test(open_test(path), lambda: lab)


class Runs(Listing[FieldRun]):
    """While it is open, the console is in the units that the test file asks for."""

    BINDINGS: ClassVar = [
        Binding("enter", "open", "Readings", tooltip="Each reading of the run"),
        Binding("n", "new", "New", tooltip="Type the readings of a new run"),
        Binding("a", "add", "Add", tooltip="Type more readings of this run"),
        Binding("v", "report", "Verdicts", tooltip="The report, to read, export or save"),
        Binding("d", "strike", "Strike", tooltip="Strike out the run, with a reason"),
        Binding("r", "restore", "Restore", tooltip="Let the run count again"),
        Binding("u", "units", show=False, tooltip="Switch the units"),
    ]
    help = (
        "Efficiencies are converted to the specified head. The files are read anew each time "
        "this screen is shown. What you type is kept in a journal beside the test file."
    )
    empty = "This test has no runs yet. Press n to type the readings of the first."

    def __init__(self, console: "Console", result: Acceptance) -> None:
        super().__init__()
        self.result, self.heading = result, f"Acceptance: {result.test.contract.plant}"
        self.heading += "  [SIMULATED]" * result.simulated
        self._system_before, console.system = console.system, result.test.contract.report_units
        self._fresh = True

    def close(self) -> None:
        self.tailrace.system = self._system_before
        super().close()

    def returned(self) -> None:
        super().returned()
        if self._fresh:
            self._fresh = False
        else:
            self._read()

    def _read(self, then: Callable[[], object] | None = None) -> None:
        def show(result: Acceptance) -> None:
            if len(result.runs) > len(self.result.runs):
                self.cursor = len(result.runs) - 1
            self.result = result
            Listing.returned(self)
            self.redraw()
            if then:
                then()

        self.tailrace.work("Reducing", lambda: _judged(self.lab, self.result.test.path), show)

    def on_mount(self) -> None:
        warnings = self.result.test.warnings
        self._said = " ".join(warnings) or conclusion(self.result.verdicts), bool(warnings)

    def load(self) -> Sequence[FieldRun]:
        return self.result.runs

    def columns(self) -> Sequence[Column]:
        keys = ("net_head", "output", "efficiency")
        results = [shown(key, self.tailrace.system).column() for key in keys]
        return [Column("Run"), Column("Unit"), Column("Load"), *results, Column("Flags")]

    def row(self, run: FieldRun) -> Sequence[Cell]:
        head, output, efficiency = (
            shown(key, self.tailrace.system).cell(
                run.results[key] if whole else run.results[key].value
            )
            for key, whole in (("net_head", False), ("output", False), ("efficiency", True))
        )
        return [run.name, run.unit, run.load_point, head, output, efficiency, codes(run)]

    def action_units(self) -> None:
        self.tailrace.switch_units()

    def action_report(self) -> None:
        def report() -> None:
            console = self.tailrace
            console.work("Reporting", lambda: acceptance_report(self.result), console.show)

        self._read(report)

    def action_new(self) -> None:
        self.tailrace.open(EntryForm(self.tailrace, self.result.test, None))

    def action_add(self) -> None:
        self.tailrace.open(EntryForm(self.tailrace, self.result.test, self.chosen))

    def action_open(self) -> None:
        if run := self.chosen:
            self.tailrace.open(RunReadings(self.result.test, run))

    def action_strike(self) -> None:
        if run := self.chosen:
            ask_reason(self.tailrace, self.result.test, run.name, None, f"run {run.name}")

    def action_restore(self) -> None:
        if run := self.chosen:
            self.tailrace.work(
                "Restoring",
                lambda: restore(self.result.test, run.name, None),
                lambda done: self._read(lambda: self.say(done)),
            )


def open_form(console: "Console") -> None:
    about = "For a test file to start from, copy the example st-cloud or francis-plant (Lab menu)."
    file = Setting("file", "Test file", "file", help=about)

    def submit(typed: Typed) -> Acceptance:
        result = _judged(console.lab, chosen_file(console, typed["file"])[0])
        remember_test(console.lab, result.test.path)
        return result

    console.open(
        Form(
            "Acceptance test",
            [file],
            submit,
            texts={"file": str(recent_test(console.lab) or "")},
            then=lambda result: console.open(Runs(console, result)),
            doing="Reducing",
        )
    )
