"""Forms that question a result: fit a file, budget, trace, and reducing again."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from textual.binding import Binding

from app.console.fields import FILE, RUN, RUNS, chosen_file
from app.console.form import Form, Typed
from app.console.viewer import FileForm, Viewer
from app.lab import revising
from app.lab.issuing import DEGREE, numbers_in
from app.lab.revising import Change, Revised
from app.lab.runs import find_run
from app.lab.tracing import Trace, trace_run
from app.physics.performance import INPUTS
from app.physics.settings import Setting
from app.reports.answer import Answer, export_path
from app.reports.calibration.fit import file_fit
from app.reports.calibration.revised import revision_answer
from app.reports.calibration.trace import budget, trace_answer
from exports.files import whole_file

if TYPE_CHECKING:
    from app.console.console import Console

REVISION = Setting("revision", "Revision", "integer", optional=True, minimum=1,
                   help="Left empty, the one in force.")  # fmt: skip
CHANGES = (
    Setting("certificates", "Certificates", "text", optional=True,
            help="Numbers with commas between; A+B is the mean of two."),
    Setting("zeros", "Zero checks", "text", optional=True,
            help="A check's number, 1+2 for the mean of two, or none."),
    Setting("as_recorded", "Start as recorded", "switch", default="no",
            help="Yes undoes whatever earlier revisions changed."),
)  # fmt: skip


def open_fit(console: "Console") -> None:
    def submit(typed: Typed) -> Answer:
        path, options = chosen_file(console, typed["file"])
        degree, at = DEGREE.read(typed["degree"]), numbers_in(typed["at"], "Values at")
        x, y = typed["x"].strip(), typed["y"].strip()
        return file_fit(path, options, x, y, degree, [repr(reading) for reading in at])

    settings = [
        FILE,
        Setting("x", "Column of readings", "text", default="reading"),
        Setting("y", "Column of references", "text", default="reference"),
        DEGREE,
        Setting("at", "Values at", "text", optional=True, help="Readings, with spaces between."),
    ]
    console.open(Form("Fit a file", settings, submit, memory="fit", doing="Fitting"))


def open_budget(console: "Console") -> None:
    def submit(typed: Typed) -> Answer:
        run = find_run(console.lab, RUN.read(typed["run"]), REVISION.read(typed["revision"]))
        return budget(run, result.read(typed["result"]))

    result = Setting("result", "Result", "text", default="efficiency",
                     help="Such as net head, power out or sigma; or a channel.")  # fmt: skip
    console.open(Form("Uncertainty budget", [RUN, result, REVISION], submit))


class TraceViewer(Viewer):
    BINDINGS: ClassVar = [Binding("r", "rig", "Rig file", tooltip="Write the run's rig file out")]

    def __init__(self, trace: Trace) -> None:
        super().__init__(trace_answer(trace))
        self._rig_text = trace.rig_text

    def action_rig(self) -> None:
        def write(typed: Typed, overwrite: bool) -> Path:
            path = export_path(self.lab, typed["name"].strip())
            with whole_file(path, overwrite) as file:
                file.write(self._rig_text.encode())
            return path

        name = Setting("name", "File", "text", default="rig.toml")
        self.tailrace.open(FileForm("Export the rig file", [name], write))


def open_trace(console: "Console") -> None:
    def submit(typed: Typed) -> Trace:
        return trace_run(console.lab, RUN.read(typed["run"]), REVISION.read(typed["revision"]))

    console.open(
        Form("Trace a run", [RUN, REVISION], submit, then=lambda t: console.open(TraceViewer(t)))
    )


class Preview(Viewer):
    BINDINGS: ClassVar = [
        Binding("k", "keep", "Keep", tooltip="Give a reason, and keep these as new revisions")
    ]
    help = "Nothing changes until you keep it. Earlier revisions stay readable."

    def __init__(self, revised: Sequence[Revised]) -> None:
        super().__init__(revision_answer(revised))
        self._revised = revised

    def action_keep(self) -> None:
        def submit(typed: Typed) -> Answer:
            revising.keep(self.lab, self._revised, typed["reason"])
            return revision_answer(self._revised, typed["reason"].strip())

        def kept(answer: Answer) -> None:
            self.close()
            self.tailrace.page.close()
            self.tailrace.show(answer)

        reason = Setting("reason", "Reason", "text", help="Each new revision keeps it.")
        self.tailrace.open(Form("Keep the new revisions", [reason], submit, then=kept))


class ChangeForm(Form):
    """It stays under its preview, so that Esc comes back to try another change."""

    def _done(self, outcome: Sequence[Revised]) -> None:
        self.tailrace.open(Preview(outcome))


def open_reduce(console: "Console") -> None:
    rig = console.campaign.rig
    names = dict.fromkeys([*rig.fixed_inputs, *(e.name for e in rig.entries if e.name in INPUTS)])
    hint = "The corrected value, and +- its uncertainty if that changes too."
    corrections = [
        replace(revising.correction_setting(rig, name), optional=True, help=hint) for name in names
    ]

    def submit(typed: Typed) -> list[Revised]:
        change = Change(
            list(filter(None, re.split(r"\s*,\s*", typed["certificates"].strip()))),
            typed["zeros"].strip(),
            {name: typed[name] for name in names if typed[name].strip()},
            CHANGES[2].read(typed["as_recorded"]),
            console.system,
        )
        return revising.preview(console.lab, typed["runs"], change)

    about = "Fill in only what is to change. Enter shows a preview."
    settings = [RUNS, *CHANGES, *corrections]
    console.open(ChangeForm("Reduce again", settings, submit, about=about, doing="Reducing"))
