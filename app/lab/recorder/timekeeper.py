"""Carrying out a schedule. It is kept in the store, so that a restarted recorder carries on."""

import time
from collections.abc import Mapping
from dataclasses import asdict, replace

from sqlmodel import Session

from app.errors import Refusal
from app.lab.campaigns import campaign_in
from app.lab.entries import fill_form, remember_form
from app.lab.recorder.schedule import KEY, Schedule, Steadiness, read_timing
from app.lab.recorder.stand import Stand
from app.lab.recorder.state import LiveChannel, LiveSchedule
from app.lab.selection import free_name
from app.lab.store import Lab, log, remember
from models import Run

_RETRY_SECONDS = 1.0


def stored_schedule(lab: Lab) -> Schedule | None:
    """The lab's latest, whether it has ended or not."""
    stored = lab.recall(KEY)
    ours = stored and stored["folder"] == str(lab.folder.resolve())
    return Schedule.from_json(stored) if ours else None


def end_schedule(
    session: Session, schedule: Schedule, how: str, who: str | None = None
) -> Schedule:
    ended = replace(schedule, ended=how)
    remember(session, KEY, asdict(ended))
    detail = f"{how}; {schedule.taken} of {schedule.timing.count} runs taken"
    log(session, "schedule ended", schedule.campaign, detail, who=who or schedule.operator)
    return ended


class Timekeeper:
    def __init__(self, stand: Stand) -> None:
        self._stand, self._lab = stand, stand.lab
        self._adopt(stored_schedule(self._lab))

    def _adopt(self, schedule: Schedule | None) -> None:
        self.schedule = None if schedule is None or schedule.ended else schedule
        timing = self.schedule.timing if self.schedule else None
        self._steadiness = None
        if timing and timing.steady_seconds:
            self._steadiness = Steadiness(timing.bands, timing.steady_seconds)
        self._hindrance, self._tried = "the recorder was not running", 0.0

    def refuse_if_scheduled(
        self, remedy: str = "Wait, or end that with `tailrace cancel`."
    ) -> None:
        if schedule := self.schedule:
            left = schedule.timing.count - schedule.passed
            raise Refusal(
                f"{schedule.operator} has scheduled {left} more run{'s' * (left > 1)} in campaign "
                f'"{schedule.campaign}". {remedy}'
            )

    def begin(
        self, campaign: str, name: str | None, typed: Mapping[str, str], timing: Mapping[str, str]
    ) -> Schedule:
        stand = self._stand
        self.refuse_if_scheduled()
        stand.refuse_if_measuring("Wait for it, or stop it with `tailrace stop`.")
        stand.use(campaign)
        stand.wait_for_sources()
        served = stand.bench.campaign
        with self._lab.writing() as session:
            form = fill_form(session, served, typed)
            wanted = read_timing(served.rig, timing, form.seconds)
            free_name(session, served, name)
            stand.refuse_without_room(form.seconds * wanted.count)
            folder = str(self._lab.folder.resolve())
            schedule = Schedule(
                folder, served.name, name, form.seconds, form.operator, time.time(), wanted
            )
            remember_form(session, served, form)
            remember(session, KEY, asdict(schedule))
            detail = ", ".join(f"{key} {text}" for key, text in timing.items() if text)
            log(session, "schedule made", served.name, detail, who=form.operator)
        stand.bench.set(form.entries, form.controls, settled=not wanted.bands)
        self._adopt(schedule)
        self._hindrance = "it could not start in time"
        return schedule

    def cancel(self, who: str) -> Schedule:
        if self.schedule is None:
            raise Refusal("No run is scheduled.")
        with self._lab.writing() as session:
            ended = end_schedule(session, self.schedule, "cancelled", who)
        self._adopt(ended)
        return ended

    def observe(self, channels: Mapping[str, LiveChannel]) -> None:
        """Once a `WINDOW`. A clipped channel stands still without being steady."""
        if self._steadiness:
            sound = {n: live.value for n, live in channels.items() if live.state != "clipped"}
            self._steadiness.add(sound)

    def tick(self, now: float) -> None:
        """Start the run that is due, if it can be; give it up once its period has passed."""
        schedule = self.schedule
        if schedule is None or now < schedule.due:
            return
        if (periods := int((now - schedule.due) // schedule.timing.period)) > 0:
            self._miss(schedule, min(periods, schedule.timing.count - schedule.passed))
        elif self._stand.taking:
            self._hindrance = "another run was being recorded"
        elif self._steadiness and self._steadiness.moving:
            self._hindrance = f"not steady: {', '.join(self._steadiness.moving)}"
        elif abs(now - self._tried) >= _RETRY_SECONDS:
            try:
                self._start(schedule)
            except Refusal as refusal:
                self._hindrance, self._tried = str(refusal), now

    def _start(self, schedule: Schedule) -> None:
        after = schedule

        def count_in(session: Session, run: Run) -> None:
            nonlocal after
            after = self._keep(
                session, replace(schedule, taken=schedule.taken + 1, last_run=run.id)
            )

        typed = {"seconds": f"{schedule.seconds!r} s", "operator": schedule.operator}
        name = None if schedule.taken else self._first_name(schedule)
        self._stand.start(schedule.campaign, name, typed, count_in)
        self._hindrance = "it could not start in time"
        self.schedule = None if after.ended else after

    def _first_name(self, schedule: Schedule) -> str | None:
        """The name that was asked for, unless a run by hand has taken it meanwhile."""
        with self._lab.reading() as session:
            try:
                return free_name(
                    session, campaign_in(session, schedule.campaign), schedule.first_name
                )
            except Refusal:
                return None

    def _miss(self, schedule: Schedule, runs: int) -> None:
        after = replace(schedule, missed=schedule.missed + runs)
        with self._lab.writing() as session:
            which = f"{schedule.passed + 1}{f' to {after.passed}' * (runs > 1)}"
            detail = f"run {which} of {schedule.timing.count}: {self._hindrance}"
            log(session, "scheduled run missed", schedule.campaign, detail, who=schedule.operator)
            after = self._keep(session, after)
        self.schedule = None if after.ended else after

    def _keep(self, session: Session, schedule: Schedule) -> Schedule:
        if schedule.passed < schedule.timing.count:
            remember(session, KEY, asdict(schedule))
            return schedule
        how = "done" if schedule.taken else f"given up ({self._hindrance})"
        return end_schedule(session, schedule, how)

    def progress(self, now: float) -> LiveSchedule | None:
        if (schedule := self.schedule) is None:
            return None
        return LiveSchedule(
            operator=schedule.operator,
            number=schedule.passed + 1,
            count=schedule.timing.count,
            missed=schedule.missed,
            due_in=max(schedule.due - now, 0.0),
            waits=self._hindrance if now >= schedule.due else None,
            steady_for=self._steadiness.seconds if self._steadiness else None,
            steady_seconds=schedule.timing.steady_seconds,
        )
