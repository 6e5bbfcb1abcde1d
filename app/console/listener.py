"""The thread that listens to the recorder for a console."""

import threading
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from app.acquisition.rig import Rig
from app.lab.recorder import client
from app.lab.recovery import recover_meanwhile
from app.lab.rigs import rig_of

if TYPE_CHECKING:
    from app.console.console import Console

POLL_SECONDS = 0.5


class Listener(threading.Thread):
    """It touches no screen: what it hears goes to the event loop through `later`."""

    def __init__(self, console: "Console", later: Callable[[Callable[[], object]], object]) -> None:
        super().__init__(daemon=True)
        self._console, self._later = console, later
        self.rigs: dict[int, Rig] = {}  # by the id of their rig file
        self._awaited: set[int] = set()
        self._wake = threading.Event()
        self._rig_wanted = self._dismissed = self._was_running = False

    def want_rig(self) -> None:
        self._rig_wanted = True
        self._wake.set()

    def await_run(self, run_id: int) -> None:
        self._awaited.add(run_id)
        self._wake.set()

    def dismiss(self) -> None:
        self._dismissed = True
        self._wake.set()

    def run(self) -> None:
        recover_meanwhile(self._console.lab)
        while not self._dismissed:
            try:
                self._poll()
            except Exception as error:
                self._later(partial(self._console.explain, error))
            self._wake.wait(POLL_SECONDS)
            self._wake.clear()

    def _poll(self) -> None:
        console, lab = self._console, self._console.lab
        if self._rig_wanted:
            self._rig_wanted = False
            client.attach(lab)
        state = client.live_state(lab)
        if state:
            if state.rig_file_id not in self.rigs:
                with lab.reading() as session:
                    self.rigs[state.rig_file_id] = rig_of(session, state.rig_file_id)
            client.keep_alive(lab)
            self._later(partial(console.heard, state, client.live_charts(lab)))
        elif self._was_running:
            recover_meanwhile(lab)
            self._later(partial(console.heard, None, console.charts))
        self._was_running = state is not None
        self._announce(set(state.open_runs) if state else set())

    def _announce(self, open_runs: set[int]) -> None:
        """Say how each run came out, whichever console started it."""
        self._awaited.update(open_runs)
        for run_id in sorted(self._awaited - open_runs):
            from app.console.save_run import ending_of

            if ending := ending_of(self._console, run_id):
                self._awaited.discard(run_id)
                self._later(partial(self._console.say, ending[0], trouble=ending[1]))
