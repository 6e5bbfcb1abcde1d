"""Where the recorder answers requests, one at a time and in order.

Whatever changes the rig or the form is done here, so that of two operators one is first.
"""

import logging
import time
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from app.errors import Refusal
from app.lab.entries import fill_form, nudged, remember_controls, remember_form
from app.lab.recorder.averaging import Averaging
from app.lab.recorder.link import Link
from app.lab.recorder.stand import NotYet, Stand
from app.lab.recorder.timekeeper import Timekeeper
from app.lab.store import StoreTrouble
from app.physics.quantity import Flag

WAIT_SECONDS = 30.0  # for a locked store, or for the instruments' first word

Reply = dict[str, Any]
Texts = dict[str, str]


class Desk:
    def __init__(self, link: Link, stand: Stand, timekeeper: Timekeeper) -> None:
        self.told_to_quit = False
        self._link, self._stand, self._timekeeper = link, stand, timekeeper
        self._replies: dict[int, Reply] = {}  # until the link has taken them
        self._waiting = (0, 0.0)  # the request at the head of the queue, and since when
        self._handlers: dict[str, Callable[..., Reply | None]] = {
            "use": self._use,
            "set": self._set,
            "nudge": self._nudge,
            "hold": self._hold,
            "simulate": self._simulate,
            "start": self._start,
            "schedule": self._schedule,
            "cancel": self._cancel,
            "stop": self._stop,
            "quit": self._quit,
        }

    def work(self) -> bool:
        """Do what is asked, and give whether there is something to `reply`."""
        requests, averagings = self._link.open_requests(), self._stand.averagings
        for number in averagings.keys() - requests.keys():
            del averagings[number]
        for number, (kind, body) in requests.items():
            if number in self._replies or self.told_to_quit:
                continue
            try:
                reply = self._serve(number, kind, body)
            except Refusal as refusal:
                if self._worth_waiting(number, refusal):
                    break
                reply = {"refusal": str(refusal)}
            except Exception as error:  # no request may bring down a run
                logging.exception("request %s failed", kind)
                reply = {"refusal": f"The recorder could not do that ({error!r})."}
            if reply is not None:
                averagings.pop(number, None)
                self._replies[number] = reply
        return bool(self._replies)

    def reply(self) -> None:
        for number in list(self._replies):
            self._link.reply(number, self._replies[number])
            del self._replies[number]

    def _serve(self, number: int, kind: str, body: dict[str, Any]) -> Reply | None:
        if kind == "average":
            return self._average(number, **body)
        return self._handlers[kind](**body) or {}

    def _worth_waiting(self, number: int, refusal: Refusal) -> bool:
        if self._waiting[0] != number:
            self._waiting = number, time.monotonic()
        locked = isinstance(refusal, StoreTrouble) and refusal.code == "store-busy"
        # During a run the queue must move, for the next in it may be the request to stop.
        patience = 1.0 if self._stand.taking else WAIT_SECONDS
        passing = locked or isinstance(refusal, NotYet)
        return passing and time.monotonic() - self._waiting[1] < patience

    def _refuse_another_campaign(self, campaign: str) -> None:
        schedule = self._timekeeper.schedule
        if schedule and schedule.campaign != campaign:
            self._timekeeper.refuse_if_scheduled()

    def _use(self, campaign: str) -> None:
        self._refuse_another_campaign(campaign)
        self._stand.use(campaign)

    def _set(self, campaign: str, typed: Texts, settled: bool) -> None:
        stand = self._stand
        stand.refuse_if_measuring("Its entries and controls stay as they are until it ends.")
        self._use(campaign)
        served = stand.bench.campaign
        with stand.lab.writing() as session:
            remember_form(session, served, fill_form(session, served, typed, whole=False))
        stand.bench.refresh(served, settled=settled)
        if settled and stand.bench.simulated:
            stand.bench.watch.forget(time.monotonic())

    def _nudge(self, campaign: str, control: str, steps: int) -> None:
        """As on a real rig, nothing keeps a hand off the gate in mid-run. The run is flagged."""
        self._use(campaign)
        stand, bench = self._stand, self._stand.bench
        bench.need_simulator()
        with stand.lab.writing() as session:
            moved = {control: nudged(session, bench.rig, control, steps)}
            remember_controls(session, bench.rig, moved)
        bench.set(bench.entries, moved, settled=False)
        if stand.taking:
            name = control.replace("_", " ")
            stand.taking.flag(Flag("moved", f"The simulator's {name} was moved during the run."))

    def _hold(self, channels: dict[str, float]) -> None:
        """Put standards on these simulated channels, and take them off all others."""
        bench = self._stand.bench
        if channels:
            self._stand.refuse_if_measuring("Wait for it to end.")
            self._timekeeper.refuse_if_scheduled()
        if bench.simulated and bench.simulated.held != channels:
            bench.simulated.held = channels
            bench.watch.forget(time.monotonic())

    def _simulate(self, fault: str, on: str | None, seconds: float) -> Reply:
        faults = self._stand.bench.need_simulator().faults
        return {"on": faults.cause(fault, on, seconds)}

    def _start(self, campaign: str, name: str | None, typed: Texts) -> Reply:
        self._refuse_another_campaign(campaign)
        run = self._stand.start(campaign, name, typed)
        return {"id": run.id, "name": run.name}

    def _schedule(self, campaign: str, name: str | None, typed: Texts, timing: Texts) -> Reply:
        schedule = self._timekeeper.begin(campaign, name, typed, timing)
        self._timekeeper.tick(time.time())
        return asdict(schedule)

    def _cancel(self, who: str) -> Reply:
        return asdict(self._timekeeper.cancel(who))

    def _stop(self) -> Reply:
        if (taking := self._stand.taking) is None:
            self._timekeeper.refuse_if_scheduled("None is being recorded; see `tailrace cancel`.")
            raise Refusal("No run is being recorded.")
        taking.stop(time.monotonic())
        return {"id": taking.scribe.record.id}

    def _average(self, number: int, channels: list[str], seconds: float) -> Reply | None:
        stand = self._stand
        if number not in stand.averagings:
            stand.wait_for_sources()
            for name in channels:
                if name not in stand.bench.rig.channels:
                    raise Refusal(f'The rig has no channel "{name}".')
            stand.averagings[number] = Averaging(channels, seconds, time.monotonic())
        averages = stand.averagings[number].result(time.monotonic())
        return None if averages is None else {"channels": averages}

    def _quit(self, force: bool, who: str) -> None:
        if not force:
            remedy = "Wait for it, or cut it off with --force."
            self._stand.refuse_if_measuring(remedy)
            self._timekeeper.refuse_if_scheduled(remedy)
            for scribe in self._stand.scribes:
                if scribe.alarm:
                    raise Refusal(f"{scribe.alarm.message} --force loses what waits.")
        if self._timekeeper.schedule:
            try:
                self._timekeeper.cancel(who)
            except StoreTrouble:
                logging.exception("the schedule could not be cancelled")
        self.told_to_quit = True
