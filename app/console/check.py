"""The live volts and bits check."""

from typing import TYPE_CHECKING, ClassVar

from textual.binding import Binding

from app.console.choosing import CursorPage
from app.console.viewer import export_answer
from app.reports.check import channel_check
from exports.text import document_lines

if TYPE_CHECKING:
    from app.console.console import Console


class Check(CursorPage):
    BINDINGS: ClassVar = [
        Binding("e", "export", "Export", tooltip="Write these readings to a file"),
        Binding("u", "units", "SI/US", tooltip="Switch the units"),
    ]
    heading = "Volts/bits check"
    help = (
        "Each channel over the last second: the converter's code, the signal at its terminals and "
        "the calibrated value.\n\nCLIPPED: a sample was at the end of the input's range. "
        "OPEN LOOP: under 3.6 mA. STALE: no fresh reading. ALARM: past a limit of the rig file. "
        "OFF CERT: outside the range of the certificate."
    )
    live = True

    def draw(self) -> None:
        console, state = self.tailrace, self.tailrace.state
        if state is None or not state.ready:
            self.body.show(["", "Waiting for the recorder..."])
            return
        document = channel_check(console.live_rig, state).document(console.system)
        lines = document_lines(document, self.width, colour=True, ascii_only=console.ascii_only)
        self.count = max(len(lines) - self.height, 0) + 1
        self.body.show(lines[min(self.cursor, self.count - 1) :])

    def action_units(self) -> None:
        self.tailrace.switch_units()

    def action_export(self) -> None:
        if state := self.tailrace.state:
            export_answer(self.tailrace, channel_check(self.tailrace.live_rig, state))


def open_check(console: "Console") -> None:
    console.open(Check())
