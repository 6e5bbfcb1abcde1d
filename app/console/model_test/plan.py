"""The test plan: its points with their ticks, and the forms that make one."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, ClassVar

from textual.binding import Binding

from app.console.choosing import Listing
from app.console.fields import FILE, chosen_file
from app.console.form import Form, Question, Typed
from app.lab.model_test import plan
from app.physics.model_test.plan import Step
from app.physics.settings import Setting
from app.reports.model_test.guidance import Guidance, guidance_of
from app.reports.model_test.plan import plan_answer, step_columns, step_row
from exports.document import Cell, Column

if TYPE_CHECKING:
    from app.console.console import Console


class PlanPage(Listing[Step]):
    BINDINGS: ClassVar = [
        Binding("enter", "report", "Report", tooltip="With advice, to export or save"),
        Binding("n", "make", "New", tooltip="Plan every opening at every speed factor"),
        Binding("i", "read", "Import", tooltip="Take the plan from a table"),
        Binding("k", "skip", "Skip", tooltip="Pass over the point, or take it up again"),
        Binding("d", "drop", "Drop plan", tooltip="Drop the plan; the runs stay"),
    ]
    empty = "This campaign has no plan. Press n to make one, or i to import one."
    help = (
        "A run ticks off the point that it is near enough to. A point is to be taken again if its "
        "runs disagree with their neighbours or repeats, or were unsteady or cut off. The live "
        "display shows the next point, and how far from it the rig is."
    )

    def __init__(self, guidance: Guidance) -> None:
        super().__init__()
        self._guidance = guidance
        coming = guidance.progress.next
        self.cursor = coming.number - 1 if coming else 0

    def load(self) -> Sequence[Step]:
        progress = self._guidance.progress
        count = f": {progress.done} of {len(progress.steps)} done" * bool(progress.plan)
        self.heading = f"Test plan{count}"
        return progress.steps

    def columns(self) -> Sequence[Column]:
        return step_columns(self._guidance.unit)

    def row(self, item: Step) -> Sequence[Cell]:
        return step_row(item, self._guidance.unit)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action not in ("skip", "drop") or self._guidance.progress.plan is not None

    def _take(self, guidance: Guidance) -> None:
        self._guidance = guidance
        self.reload()

    def _change(self, deed: Callable[[], object]) -> None:
        lab = self.lab
        self.tailrace.work("Changing the plan", lambda: (deed(), guidance_of(lab))[1], self._take)

    def _ask(
        self, heading: str, settings: Sequence[Setting], deed: Callable[[Typed], object]
    ) -> None:
        lab, about = self.lab, "This replaces the campaign's plan." * bool(self.count)

        def submit(typed: Typed) -> Guidance:
            deed(typed)
            return guidance_of(lab)

        form = Form(heading, settings, submit, then=self._take, about=about, memory=heading.lower())
        self.tailrace.open(form)

    def action_report(self) -> None:
        lab = self.lab
        self.tailrace.work("Checking the runs", lambda: plan_answer(lab), self.tailrace.show)

    def action_make(self) -> None:
        lab = self.lab
        self._ask("New plan", plan.MATRIX, lambda typed: plan.make_plan(lab, typed, replacing=True))

    def action_read(self) -> None:
        console = self.tailrace

        def read(typed: Typed) -> None:
            path, options = chosen_file(console, typed.pop("file"))
            plan.import_plan(console.lab, path, options, typed, replacing=True)

        self._ask("Import a plan", [FILE, *plan.TOLERANCES], read)

    def action_skip(self) -> None:
        lab = self.lab
        if step := self.chosen:
            self._change(
                lambda: plan.skip_points(lab, [step.number], skipped=not step.target.skipped)
            )

    def action_drop(self) -> None:
        lab, question = self.lab, "Drop this campaign's plan? Its runs stay."
        self.tailrace.open(
            Question("Test plan", question, lambda: self._change(lambda: plan.clear_plan(lab)))
        )


def open_plan(console: "Console") -> None:
    console.work(
        "Checking the runs", lambda: guidance_of(console.lab), lambda g: console.open(PlanPage(g))
    )
