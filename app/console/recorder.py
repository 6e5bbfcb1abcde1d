"""What the recorder is doing, with keys to start and stop it, a run or a schedule."""

from typing import TYPE_CHECKING, ClassVar

from textual.binding import Binding

from app.console.form import Question
from app.console.lines import Line, words
from app.console.page import Page
from app.console.save_run import stop_run
from app.lab.recorder import client, unattended
from app.lab.recorder.schedule import Schedule
from app.reports.recorder import cancelled_text, status_lines
from exports.characters import wrapped

if TYPE_CHECKING:
    from app.console.console import Console


class RecorderStatus(Page):
    """It is not `live`, for looking must not start the recorder."""

    BINDINGS: ClassVar = [
        Binding("r", "start", "Start", tooltip="Start the recorder"),
        Binding("x", "stop_run", "Stop run", tooltip="Stop the run early, and keep it"),
        Binding("c", "cancel", "Cancel schedule", tooltip="Start no more of the scheduled runs"),
        Binding("o", "off", "Off", tooltip="Stop the recorder, and let go of the instruments"),
    ]
    heading = "Recorder"
    help = (
        "The recorder is a process of its own that holds the instruments. It starts when a screen "
        "needs it, and leaves when no console, run or schedule has needed it for two minutes."
    )
    _schedule: Schedule | None = None

    def on_mount(self) -> None:
        self.set_interval(0.5, self._look_again)

    def _look_again(self) -> None:
        if self.is_current:
            with self.tailrace.refusals_shown():
                self.returned()
            self.redraw()

    def returned(self) -> None:
        self._schedule = unattended.pending_schedule(self.lab)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        state = self.tailrace.state
        offered = {
            "start": state is None,
            "stop_run": bool(state and state.run),
            "cancel": self._schedule is not None,
            "off": state is not None,
        }
        return offered.get(action, True)

    def draw(self) -> None:
        lines: list[Line] = [""]
        for text in status_lines(self.tailrace.state, self._schedule):
            style = "bold yellow" if text.startswith("!") else ""
            lines += [words(line, style) for line in wrapped(text, self.width)]
        self.body.show(lines[: self.height])

    def action_start(self) -> None:
        self.tailrace.work("Starting", lambda: client.attach(self.lab))

    def action_stop_run(self) -> None:
        stop_run(self.tailrace)

    def action_cancel(self) -> None:
        console, lab = self.tailrace, self.lab

        def cancel() -> None:
            console.work(
                "Cancelling", lambda: cancelled_text(unattended.cancel_schedule(lab)), console.say
            )

        console.open(Question("Cancel", "Start no more runs? One in hand goes on.", cancel))

    def action_off(self) -> None:
        console, lab, state = self.tailrace, self.lab, self.tailrace.state
        losses = []
        if state and state.run:
            losses.append(f"{state.run.name} is cut off.")
        if state and state.schedule:
            losses.append("The schedule is cancelled.")

        def stop() -> None:
            console.work("Stopping", lambda: client.shut_down(lab, force=bool(losses)))

        if losses:
            console.open(Question("Stop the recorder", f"Stop it now? {' '.join(losses)}", stop))
        else:
            stop()


def open_status(console: "Console") -> None:
    console.open(RecorderStatus())
