"""What is going on at the rig, and the rules for what may begin while it does."""

import time
from collections.abc import Callable, Mapping
from datetime import UTC, datetime

from sqlmodel import Session

from app.errors import Refusal
from app.lab import disk, recovery
from app.lab.campaigns import campaign_in
from app.lab.entries import fill_form, remember_form
from app.lab.recorder.averaging import Averaging
from app.lab.recorder.bench import Bench
from app.lab.recorder.feed import Arrival
from app.lab.recorder.scribe import Scribe
from app.lab.recorder.taking import Taking
from app.lab.recording import begin_run
from app.lab.store import Lab
from models import Run


class NotYet(Refusal):
    """What was asked will be possible in a moment, so it is worth asking again."""


class Stand:
    """The bench, the run in hand, the runs that are being reduced, and any averaging.

    It never waits for long: `lab` gives up on a locked store at once, and only scribes persist.
    """

    def __init__(self, lab: Lab) -> None:
        self.lab = lab
        with lab.reading() as session:
            self.bench = Bench(lab, campaign_in(session, lab.campaign_name))
        self.bench.open()
        self.taking: Taking | None = None
        self.scribes: list[Scribe] = []
        self.averagings: dict[int, Averaging] = {}
        for orphan in recovery.open_runs(lab):
            self._scribe_for(orphan).finish(recovery.CAUSE)

    def _scribe_for(self, run: Run) -> Scribe:
        scribe = Scribe(self.lab, run, self.bench.pretends_full_disk)
        self.scribes.append(scribe)
        scribe.start()
        return scribe

    @property
    def busy(self) -> bool:
        return bool(self.scribes or self.averagings)

    def take_arrivals(self, patience: float, guarded: Callable[[Callable[[], None]], None]) -> None:
        """The run gets each block first, so that no fault in the live values can cost it one."""
        arrivals: list[Arrival] = []
        while arrival := self.bench.next_arrival(0 if arrivals else patience):
            arrivals.append(arrival)
            if self.taking:
                self.taking.take(arrival)
        if self.taking:
            self.taking.end_if_due(time.monotonic())
            self.taking = None if self.taking.ended else self.taking
        self.scribes = [scribe for scribe in self.scribes if scribe.is_alive()]
        for arrival in arrivals:
            guarded(lambda arrival=arrival: self._show(arrival))  # type: ignore[misc]

    def _show(self, arrival: Arrival) -> None:
        scaled = self.bench.show(arrival)
        for averaging in self.averagings.values():
            averaging.take(arrival, scaled, self.bench.channels_of(arrival.source))

    def refuse_if_measuring(self, remedy: str) -> None:
        if self.taking:
            run = self.taking.progress(time.monotonic())
            raise Refusal(
                f"{run.operator} is recording {run.name}, with {run.seconds - run.elapsed:.0f} s "
                f"to go. {remedy}"
            )
        if self.averagings:
            raise Refusal("Someone is averaging a channel for a calibration. Wait for that to end.")

    def use(self, campaign: str) -> None:
        """Serve a campaign as the lab now has it. Nothing changes under a measurement."""
        with self.lab.reading() as session:
            wanted = campaign_in(session, campaign)
        held = self.bench.campaign
        if wanted.id == held.id and (self.taking or self.averagings):
            return
        self.refuse_if_measuring(f'Until then the rig serves campaign "{held.name}".')
        if wanted.rig_file_id == held.rig_file_id:
            self.bench.refresh(wanted)
            return
        bench = Bench(self.lab, wanted)  # if this fails, the old one still serves
        self.bench.close()
        self.bench = bench
        bench.open()

    def wait_for_sources(self) -> None:
        if self.bench.warming:
            raise NotYet("The instruments have not answered yet. See `tailrace check`.")
        self.bench.refuse_if_silent()

    def refuse_without_room(self, seconds: float) -> None:
        for scribe in self.scribes:
            if scribe.alarm and scribe.alarm.code != "store-busy":
                raise Refusal(scribe.alarm.message)
        needed, free = self.bench.bytes_for(seconds) + disk.RESERVE, self.free_bytes()
        if needed > free:
            raise Refusal(
                f"Recording {seconds:g} s needs {disk.size_text(needed)}, but the disk of "
                f"{self.lab.folder} has {disk.size_text(free)} free. Make room, or record less."
            )

    def free_bytes(self) -> int:
        return 0 if self.bench.pretends_full_disk() else disk.free_bytes(self.lab.folder)

    def start(
        self,
        campaign: str,
        name: str | None,
        typed: Mapping[str, str],
        instead_of_remembering: Callable[[Session, Run], None] | None = None,
    ) -> Run:
        """Begin a run. The form and the simulator change only if it does begin."""
        self.refuse_if_measuring("Wait for it, or stop it with `tailrace stop`.")
        self.use(campaign)
        self.wait_for_sources()
        bench = self.bench
        with self.lab.writing() as session:
            form = fill_form(session, bench.campaign, typed)
            self.refuse_without_room(form.seconds)
            run = begin_run(
                session, bench.campaign, name, form.seconds, form.operator, form.entries
            )
            if instead_of_remembering:
                instead_of_remembering(session, run)
            else:
                remember_form(session, bench.campaign, form)
            bench.set(form.entries, form.controls, settled=bool(form.controls))
            if bench.simulated:
                bench.simulated.held = {}
            began, run.started = time.monotonic(), datetime.now(UTC)
        self.taking = Taking(self._scribe_for(run), bench.rig, began, bench.watch.faults)
        return run
