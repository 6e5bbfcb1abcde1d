"""The recorder's loop: take blocks, answer requests, publish, and leave when nobody needs it."""

import logging
import os
import signal
import sqlite3
import time
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from app.errors import Refusal
from app.lab.campaigns import campaign_in
from app.lab.entries import fill_form, remember_form
from app.lab.opening import open_lab
from app.lab.recorder import lock
from app.lab.recorder.averaging import Averaging
from app.lab.recorder.bench import Bench
from app.lab.recorder.link import Link
from app.lab.recorder.state import LiveState
from app.lab.recorder.taking import Taking
from app.lab.recorder.watch import WINDOW
from app.lab.recording import begin_run
from app.lab.recovery import recover_runs
from app.lab.store import Lab
from app.physics.quantity import Flag

PUBLISH_SECONDS = 0.2
TICK = 0.05

Reply = dict[str, Any]


def serve(folder: Path, campaign: str | None = None, idle_seconds: float | None = None) -> None:
    """Be the lab's recorder until told to stop, or until unneeded for `idle_seconds`."""
    with open_lab(folder, campaign) as lab, lock.holding(folder), Link.set_up(folder) as link:
        recover_runs(lab, holding_lock=True)
        recorder = Recorder(lab, link, idle_seconds)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: recorder.leave())
        recorder.run()


class Recorder:
    def __init__(self, lab: Lab, link: Link, idle_seconds: float | None) -> None:
        self._lab, self._link, self._idle_seconds = lab, link, idle_seconds
        with lab.reading() as session:
            self._bench = Bench(lab, campaign_in(session, lab.campaign_name))
        self._taking: Taking | None = None
        self._averagings: dict[int, Averaging] = {}
        self._leaving = False
        self._needed = time.time()
        self._published = self._advanced = 0.0
        self._handlers: dict[str, Callable[..., Reply]] = {
            "use": self._use,
            "hold": self._hold,
            "start": self._start,
            "stop": self._stop,
            "quit": self._quit,
        }

    def leave(self) -> None:
        self._leaving = True

    def run(self) -> None:
        try:
            while not self._leaving:
                self._take_arrivals(TICK)
                try:
                    self._answer_requests()
                    self._keep_house(time.monotonic())
                except (sqlite3.Error, Refusal):  # the run goes on, whoever cannot hear of it
                    logging.exception("the lab folder cannot be used")
                    self._leaving |= not self._lab.store.exists()
        finally:
            self._take_arrivals(0)
            self._bench.close()
            if self._taking:
                self._taking.end(time.monotonic(), "the recorder was stopped")
                self._taking.scribe.join(timeout=600 if self._lab.store.exists() else 0)

    def _take_arrivals(self, patience: float) -> None:
        while taken := self._bench.next_arrival(patience):
            arrival, scaled = taken
            patience = 0
            if self._taking:
                self._taking.take(arrival)
            for number, averaging in list(self._averagings.items()):
                try:
                    averaging.take(arrival, scaled, self._bench.channels_of(arrival.source))
                except Refusal as refusal:
                    self._settle(number, {"refusal": str(refusal)})
        if self._taking:
            self._taking.end_if_due(time.monotonic())

    def _answer_requests(self) -> None:
        for number, kind, body in self._link.take_requests():
            self._needed = time.time()
            try:
                if kind == "average":
                    self._averagings[number] = self._average(**body)
                    continue
                reply = self._handlers[kind](**body)
            except Refusal as refusal:
                reply = {"refusal": str(refusal)}
            except Exception as error:  # no request may bring down a run
                logging.exception("request %s failed", kind)
                reply = {"refusal": f"The recorder could not do that ({error!r})."}
            self._publish(time.monotonic())  # so that whoever asked sees the outcome at once
            self._link.reply(number, reply)
        for number, averaging in list(self._averagings.items()):
            try:
                if (channels := averaging.result(time.monotonic())) is not None:
                    self._settle(number, {"channels": channels})
            except Refusal as refusal:
                self._settle(number, {"refusal": str(refusal)})

    def _settle(self, number: int, reply: Reply) -> None:
        del self._averagings[number]
        self._link.reply(number, reply)

    def _keep_house(self, now: float) -> None:
        if self._taking and self._taking.stored:
            self._taking, self._published = None, 0.0
        if now - self._published < PUBLISH_SECONDS:
            return
        state = self._publish(now)
        if now - self._advanced < WINDOW or not state.ready:
            return
        self._advanced = max(self._advanced + WINDOW, now - WINDOW / 2)
        self._bench.watch.advance(state.channels, state.results)
        self._link.post("charts", self._bench.watch.charts())
        if self._taking or self._averagings:
            self._needed = time.time()
        else:
            self._use(self._bench.campaign.name)
        self._needed = max(self._needed, self._link.read("needed") or 0.0)
        idle = self._idle_seconds is not None and time.time() - self._needed > self._idle_seconds
        self._leaving |= idle or not self._lab.store.exists()

    def _publish(self, now: float) -> LiveState:
        bench, watch, taking = self._bench, self._bench.watch, self._taking
        channels = watch.channels(now, bench.scaling)
        alarms = watch.alarms(channels)
        if taking:
            for alarm in alarms:
                if alarm.code in ("stale", "alarm"):
                    taking.flag(alarm)
            alarms += filter(None, [taking.scribe.trouble])
        outside = [
            Flag("out-of-range", f"{channel.title} is outside its calibrated range.")
            for name, channel in bench.rig.channels.items()
            if channel.quantity and not channels[name].calibrated
        ]
        state = LiveState(
            pid=os.getpid(),
            time=time.time(),
            campaign=bench.campaign.name,
            rig_file_id=bench.campaign.rig_file_id,
            simulated=bench.rig.simulated,
            ready=watch.ready,
            steady=watch.steady(channels),
            channels=channels,
            results=watch.results(channels, bench.entries),
            alarms=alarms,
            warnings=[*bench.certificate_flags, *outside],
            entries=bench.entries,
            controls=bench.simulated.targets if bench.simulated else {},
            run=taking.progress(now) if taking else None,
        )
        self._published = now
        self._link.post("state", asdict(state))
        return state

    def _refuse_if_recording(self, remedy: str) -> None:
        if self._taking and not self._taking.stored:
            run = self._taking.progress(time.monotonic())
            raise Refusal(
                f"{run.operator} is recording {run.name}, with {run.seconds - run.elapsed:.0f} s "
                f"to go. {remedy}"
            )

    def _use(self, campaign: str, settled: bool = False) -> Reply:
        """Serve a campaign as the lab now has it. A simulator may jump to its controls."""
        with self._lab.reading() as session:
            wanted = campaign_in(session, campaign)
        held = self._bench.campaign
        if (wanted.id, wanted.rig_file_id) != (held.id, held.rig_file_id):
            self._refuse_if_recording(f'Until then the rig serves campaign "{held.name}".')
        if wanted.rig_file_id != held.rig_file_id:
            self._bench.close()
            self._bench = Bench(self._lab, wanted)
            return {}
        self._bench.refresh(campaign, settled=settled)
        if settled and self._bench.simulated:
            self._take_arrivals(0)
            self._bench.watch.forget()
        return {}

    def _hold(self, channels: dict[str, float]) -> Reply:
        """Put standards on these simulated channels, and take them off all others."""
        self._refuse_if_recording("Wait for it to end.")
        if self._bench.simulated:
            self._bench.simulated.held = channels
            self._take_arrivals(0)
            self._bench.watch.forget()
        return {}

    def _start(self, campaign: str, name: str | None, typed: dict[str, str]) -> Reply:
        self._refuse_if_recording("Wait for it, or stop it with `tailrace stop`.")
        self._use(campaign)
        bench = self._bench
        self._refuse_if_silent()
        with self._lab.writing() as session:
            form = fill_form(session, bench.campaign, typed)
            run = begin_run(
                session, bench.campaign, name, form.seconds, form.operator, form.entries
            )
            remember_form(session, bench.campaign, form)
        self._take_arrivals(0)
        if bench.simulated:
            bench.simulated.held = {}
        bench.refresh(campaign, settled=bool(form.controls))
        self._taking = Taking(self._lab, run, bench.rig, time.monotonic(), bench.watch.faults)
        return {"id": run.id, "name": run.name}

    def _refuse_if_silent(self) -> None:
        watch = self._bench.watch
        if not self._bench.rig.channels:
            raise Refusal(f'The rig file "{self._bench.rig.name}" has no channels to record.')
        if watch.ready and watch.silent:
            raise Refusal(next(iter(watch.faults.values())).message)

    def _stop(self) -> Reply:
        if self._taking is None:
            raise Refusal("No run is being recorded.")
        self._take_arrivals(0)
        self._taking.end(time.monotonic())
        return {"id": self._taking.progress(time.monotonic()).id}

    def _average(self, channels: list[str], seconds: float) -> Averaging:
        self._refuse_if_silent()
        for name in channels:
            if name not in self._bench.rig.channels:
                raise Refusal(f'The rig has no channel "{name}".')
        return Averaging(channels, seconds, time.monotonic())

    def _quit(self, force: bool) -> Reply:
        if not force:
            self._refuse_if_recording("Wait for it, or cut it off with --force.")
        self.leave()
        return {}
