"""The console itself: the open lab, the live state, and slow work kept off the event loop."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from textual import events
from textual.app import App
from textual.binding import Binding
from textual.message import Message

from app import progress
from app.acquisition.rig import Rig
from app.console.home import FirstLab, Home
from app.console.listener import Listener
from app.console.page import Page
from app.console.terminal import leave_with_the_terminal
from app.errors import Cancelled, Refusal
from app.lab.campaigns import CampaignRecord, current_campaign, prefer_units, preferred_units
from app.lab.crash_log import record_crash
from app.lab.recorder.state import LiveState
from app.lab.store import Lab
from app.physics.units import UnitSystem
from app.readers.options import ReadOptions
from app.reports.answer import Answer
from exports.document import ExportError
from exports.terminal import is_ascii_only

Outcome = TypeVar("Outcome")


class Later(Message):
    """Something for the event loop to do, sent from another thread."""

    def __init__(self, deed: Callable[[], object]) -> None:
        super().__init__()
        self.deed = deed


class Console(App[str]):
    """`system` is the units in use; `state` is the recorder's latest, or None if it is off."""

    CSS_PATH = "console.tcss"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar = [Binding("ctrl+c", "quit", show=False, priority=True)]
    lab: Lab
    campaign: CampaignRecord

    def __init__(self, folder: Path, lab: Lab | None, system: UnitSystem | None = None) -> None:
        super().__init__(ansi_color=True)
        self.theme, self.animation_level = "ansi-dark", "none"
        self.folder, self.has_lab, self.ascii_only = folder, False, is_ascii_only()
        self.system: UnitSystem = system or "si"
        self.state: LiveState | None = None
        self.charts: dict[str, dict[str, list[float]]] = {"channels": {}, "results": {}}
        self.read_options: dict[Path, ReadOptions] = {}  # as the file picker left them
        self._listener = Listener(self, lambda deed: self.post_message(Later(deed)))
        self._cancel: threading.Event | None = None
        self._delivering = self._offered_cancel = False
        self._typed_ahead: deque[events.Key] = deque()
        self._closing_down = False
        if lab is not None:
            self.adopt(lab, system)

    def adopt(self, lab: Lab, system: UnitSystem | None = None) -> None:
        self.lab, self.system = lab, system or preferred_units(lab)
        self.campaign_changed()
        self.has_lab = True

    def campaign_changed(self) -> None:
        """Take up the lab's campaign, which then stays this console's whatever others do."""
        self.campaign = current_campaign(self.lab)
        self.lab.campaign_name = self.campaign.name

    def switch_units(self) -> None:
        self.system = "us" if self.system == "si" else "si"
        system = self.system
        self.work("Switching units", lambda: prefer_units(self.lab, system))
        self.page.redraw()

    def on_mount(self) -> None:
        self.push_screen(self.home() if self.has_lab else FirstLab(self.folder))

    def home(self) -> Home:
        """The home menu of the lab that has been adopted, which is listened to from now on."""
        self.call_after_refresh(self._listener.start)
        if warning := self.lab.share_warning:
            self.call_later(self.say, warning, trouble=True)
        return Home()

    def on_unmount(self) -> None:
        self._closing_down = True
        self._listener.dismiss()
        if self._cancel:
            self._cancel.set()

    @property
    def page(self) -> Page:
        return next(screen for screen in reversed(self.screen_stack) if isinstance(screen, Page))

    def open(self, page: Page) -> None:
        self.push_screen(page)

    def show(self, answer: Answer) -> None:
        """Open an answer for reading, export, printing and saving."""
        from app.console.viewer import Viewer

        self.open(Viewer(answer))

    def say(self, message: str, *, trouble: bool = False) -> None:
        self.page.say(message, trouble=trouble)

    def explain(self, error: Exception) -> None:
        foreseen = isinstance(error, Refusal | ExportError)
        message = str(error) if foreseen else record_crash(error, self._log_folder)
        self.say(message, trouble=not isinstance(error, Cancelled))

    @property
    def _log_folder(self) -> Path | None:
        return self.folder if self.has_lab else None

    @contextmanager
    def refusals_shown(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.explain(error)

    async def run_action(self, *action: Any, **where: Any) -> bool:
        with self.refusals_shown():
            return await super().run_action(*action, **where)
        return True

    def on_later(self, message: Later) -> None:
        if not self._closing_down:
            with self.refusals_shown():
                message.deed()

    @property
    def busy(self) -> bool:
        return self._cancel is not None or self._delivering or bool(self._typed_ahead)

    def work(
        self,
        doing: str,
        task: Callable[[], Outcome],
        then: Callable[[Outcome], object] | None = None,
        failed: Callable[[Exception], object] | None = None,
    ) -> None:
        """Run a task in a thread, showing its progress; Esc cancels it, and other keys wait."""
        cancel = self._cancel = threading.Event()
        began = shown = time.monotonic()
        self._offered_cancel = False

        def tell(fraction: float) -> None:
            if self._cancel is cancel:
                self._offered_cancel = True
                self.say(f"{doing}{f': {fraction:.0%}' if fraction else '...'}  (Esc cancels)")

        def watch(fraction: float) -> None:
            nonlocal shown
            if cancel.is_set():
                raise Cancelled
            if time.monotonic() - shown > 0.25:
                shown = time.monotonic()
                self.post_message(Later(lambda: tell(fraction)))

        def finish(deed: Callable[[], object]) -> None:
            if self._cancel is cancel:
                self._cancel = None
            if self._offered_cancel:
                self.say("")
            self.call_later(self._deliver)
            deed()

        def run() -> None:
            try:
                with progress.watched(watch):
                    outcome = task()
            except Exception as error:
                self._typed_ahead.clear()  # they were meant for what should have come next
                handle, trouble = failed or self.explain, error
                self.post_message(Later(lambda: finish(lambda: handle(trouble))))
            else:
                self.post_message(Later(lambda: finish(lambda: then and then(outcome))))

        self.set_timer(0.3, lambda: tell(0.0) if shown == began else None)
        threading.Thread(target=run, daemon=True).start()

    async def on_event(self, event: events.Event) -> None:
        if not isinstance(event, events.Key) or event.is_forwarded or event.key == "ctrl+c":
            await super().on_event(event)
        elif event.key == "escape" and self._cancel is not None and self._offered_cancel:
            self._cancel.set()
            self._typed_ahead.clear()
        else:
            self._typed_ahead.append(event)
            await self._deliver()

    async def _deliver(self) -> None:
        """Hand on the next key, once the last has had its whole effect.

        Over SSH keys come in bursts. Textual would give them all to the screen then in view, so
        that a 2 meant for a submenu would open the home menu's second line.
        """
        if self._delivering or self._cancel is not None or not self._typed_ahead:
            return
        screen, self._delivering = self.screen, True
        self.say("")
        await super().on_event(self._typed_ahead.popleft())
        # The key goes through the screen's queue and then ours, so this follows it through both.
        if not screen.call_later(self.call_later, self._delivered):
            await self._delivered()

    async def _delivered(self) -> None:
        self._delivering = False
        await self._deliver()

    @property
    def live_rig(self) -> Rig:
        """The rig that `state` describes, which another console may have chosen."""
        return self._listener.rigs[self.state.rig_file_id] if self.state else self.campaign.rig

    def want_rig(self) -> None:
        """Have the recorder started, if need be, and put on this console's campaign."""
        self._listener.want_rig()

    def await_run(self, run_id: int) -> None:
        """Say how a run came out when it ends, however short it is."""
        self._listener.await_run(run_id)

    def heard(self, state: LiveState | None, charts: dict[str, dict[str, list[float]]]) -> None:
        before, self.state, self.charts = self.state, state, charts
        if not self.page.live:
            self.page.draw_frame()
            return
        if before and not state:  # the recorder has died under a screen that needs it
            self.want_rig()
        self.page.redraw()

    def _handle_exception(self, error: Exception) -> None:
        # Textual's own handler would fill the terminal with a traceback.
        try:
            self.exit(record_crash(error, self._log_folder), return_code=1)
        except Exception:
            super()._handle_exception(error)


def run_console(folder: Path, lab: Lab | None, system: UnitSystem | None) -> str | None:
    """Run until the operator leaves; give a message if it was an error that ended it."""
    leave_with_the_terminal()
    return Console(folder, lab, system).run(mouse=False)
