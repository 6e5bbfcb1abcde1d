"""The recorder's loop: take blocks, answer requests, publish, and leave when nobody needs it."""

import logging
import signal
import time
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from app.lab.opening import open_lab
from app.lab.recorder import lock
from app.lab.recorder.desk import Desk
from app.lab.recorder.link import Link
from app.lab.recorder.publishing import state_of
from app.lab.recorder.stand import Stand
from app.lab.recorder.state import LiveState
from app.lab.recorder.timekeeper import Timekeeper
from app.lab.recorder.watch import WINDOW
from app.lab.recovery import recover_runs
from app.lab.store import Lab

PUBLISH_SECONDS = 0.2
TICK = 0.05
LOCK_SECONDS = 0.1  # for which the loop waits on a locked store
PARTING_SECONDS = 20.0  # for which a leaving recorder waits on a store that cannot be written
_UNWATCHED_SECONDS = 3.0
_LOG_AGAIN_SECONDS = 600.0


def serve(folder: Path, campaign: str | None = None, idle_seconds: float | None = None) -> None:
    """Be the lab's recorder until told to stop, or until unneeded for `idle_seconds`.

    With no `campaign`, it follows the lab's current one while nobody is using it.
    """
    logging.getLogger("app").setLevel(logging.INFO)
    if hangup := getattr(signal, "SIGHUP", None):
        signal.signal(hangup, signal.SIG_IGN)  # a run outlives the terminal, whoever's it is
    open_lab(folder, campaign, patient=False).close()
    with (
        Lab(folder, campaign, LOCK_SECONDS) as lab,
        lock.holding(folder),
        Link.set_up(folder) as link,
    ):
        recover_runs(lab, holding_lock=True, patient=False)
        recorder = Recorder(lab, link, idle_seconds)
        for name in ("SIGTERM", "SIGINT", "SIGBREAK"):
            if number := getattr(signal, name, None):
                signal.signal(number, lambda *_: recorder.leave())
        recorder.run()


class Recorder:
    def __init__(self, lab: Lab, link: Link, idle_seconds: float | None) -> None:
        self._lab, self._link, self._idle_seconds = lab, link, idle_seconds
        self._stand = Stand(lab)
        self._timekeeper = Timekeeper(self._stand)
        self._desk = Desk(link, self._stand, self._timekeeper)
        self._leaving = False
        self._needed = time.monotonic()
        self._last_call: float | None = None
        self._published = self._advanced = 0.0
        self._logged: dict[tuple[str, type], float] = {}

    def leave(self) -> None:
        self._leaving = True

    def run(self) -> None:
        try:
            with lock.holding(self._lab.folder, lock.SERVING):
                while not (self._leaving or self._desk.told_to_quit):
                    self._stand.take_arrivals(TICK, self._guarded)
                    for chore in (self._answer, self._keep_time, self._tell, self._see_if_needed):
                        self._guarded(chore)
        finally:
            self._part()

    def _guarded(self, chore: Callable[[], None]) -> None:
        """The run goes on, whatever else fails and whoever cannot hear of it."""
        try:
            chore()
        except Exception as error:
            now, kind = time.monotonic(), (chore.__name__, type(error))
            if now >= self._logged.get(kind, now):
                logging.exception("the recorder carries on after this")
                self._logged[kind] = now + _LOG_AGAIN_SECONDS

    def _answer(self) -> None:
        if self._desk.work():
            self._needed = time.monotonic()
            try:
                self._publish()  # so that whoever asked sees the outcome at once
            finally:
                self._desk.reply()

    def _keep_time(self) -> None:
        self._timekeeper.tick(time.time())

    def _publish(self) -> LiveState:
        self._published = time.monotonic()
        state = state_of(self._stand, self._timekeeper.progress(time.time()), self._published)
        self._link.post("state", asdict(state))
        return state

    def _tell(self) -> None:
        now = time.monotonic()
        if now - self._published < PUBLISH_SECONDS:
            return
        state = self._publish()
        if now - self._advanced < WINDOW:
            return
        self._advanced = max(self._advanced + WINDOW, now - WINDOW / 2)
        self._timekeeper.observe(state.channels)
        if state.ready:
            self._stand.bench.watch.advance(state.channels, state.results)
            self._link.post("charts", self._stand.bench.watch.charts())
        self._stand.use(self._campaign_to_serve(now))

    def _campaign_to_serve(self, now: float) -> str:
        if schedule := self._timekeeper.schedule:
            return schedule.campaign
        if self._lab.campaign_name is None and now - self._needed > _UNWATCHED_SECONDS:
            return str(self._lab.recall("campaign"))
        return self._stand.bench.campaign.name

    def _see_if_needed(self) -> None:
        now = time.monotonic()
        if not self._lab.store.exists():
            self._leaving = True
            return
        call = self._link.read("needed")
        if call != self._last_call or self._stand.busy or self._timekeeper.schedule:
            self._last_call, self._needed = call, now
        self._leaving |= self._idle_seconds is not None and now - self._needed > self._idle_seconds

    def _part(self) -> None:
        stand = self._stand
        try:
            if stand.taking:
                stand.taking.stop(time.monotonic(), "the recorder was stopped")
            while stand.taking:
                stand.take_arrivals(TICK, self._guarded)
        finally:
            stand.bench.close()
            if stand.taking:  # the loop itself has failed
                stand.taking.scribe.finish("the recorder failed")
            for scribe in stand.scribes:
                scribe.give_up_in(PARTING_SECONDS if self._lab.store.exists() else 0.0)
            for scribe in stand.scribes:
                scribe.join()
