"""Zero checks: make one, read it, have new runs apply it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

from textual.binding import Binding

from app.console.choosing import Listing
from app.console.form import Form, Typed
from app.lab import zeros
from app.lab.zeros import ZeroRecord
from app.physics.settings import Setting
from app.reports.calibration.zeros import ZERO_COLUMNS, applied_in_words, zero_checks, zero_row
from exports.document import Cell, Column

if TYPE_CHECKING:
    from app.console.console import Console


class Zeros(Listing[ZeroRecord]):
    BINDINGS: ClassVar = [
        Binding("enter", "open", "Open", tooltip="The offset of each channel"),
        Binding("n", "check", "New check", tooltip="Average the channels, with the rig at rest"),
        Binding("a", "apply", "Apply", tooltip="Take its offsets off new runs"),
        Binding("c", "clear", "Clear", tooltip="Take no offsets off new runs"),
    ]
    heading = "Zero checks"
    help = (
        "A check only records. Applied, it corrects the runs that follow, and adds its own "
        "uncertainty to theirs. For runs that are already taken, use Reduce again."
    )
    empty = "This campaign has no zero checks yet. Bring the rig to rest, and press n."

    def load(self) -> Sequence[ZeroRecord]:
        return zeros.find_zero_checks(self.lab)[::-1]

    def columns(self) -> Sequence[Column]:
        return [Column(name) for name in ZERO_COLUMNS]

    def row(self, item: ZeroRecord) -> Sequence[Cell]:
        return zero_row(item)

    def _show(self, check: ZeroRecord) -> None:
        self.tailrace.show(zero_checks(zeros.find_zero_checks(self.lab), check.number))

    def action_open(self) -> None:
        if chosen := self.chosen:
            self._show(chosen)

    def action_check(self) -> None:
        checks = self.load()
        due = "after" if checks and checks[0].stage == "before" else "before"
        stage = Setting("test_stage", "Stage", "choice", choices=zeros.STAGES)

        def submit(typed: Typed) -> ZeroRecord:
            self.cursor = 0
            return zeros.check_zeros(self.lab, stage.read(typed.pop(stage.name)), typed)

        form = Form(
            "Zero check",
            [stage, *zeros.zero_settings(self.tailrace.campaign.rig)],
            submit,
            texts={stage.name: due},
            then=self._show,
            about="Bring the rig to rest. Give each channel's true value, or skip.",
            memory=f"zeros/{self.tailrace.campaign.id}",
            doing="Averaging",
        )
        self.tailrace.open(form)

    def action_apply(self) -> None:
        if chosen := self.chosen:
            self.tailrace.work(
                "Applying",
                lambda: zeros.apply_zeros(self.lab, chosen.number),
                lambda check: self.reload(applied_in_words(check)),
            )

    def action_clear(self) -> None:
        self.tailrace.work(
            "Clearing",
            lambda: zeros.clear_zeros(self.lab),
            lambda _: self.reload("New runs take off no zeros."),
        )


def open_zeros(console: "Console") -> None:
    console.open(Zeros())
