"""The rig as the recorder holds it: its open sources, and the campaign's settings for them."""

import time
from collections.abc import Mapping
from datetime import date
from queue import Empty, SimpleQueue

from app.acquisition.scaling import Scaled
from app.acquisition.simulator import BLOCK_SECONDS, SimulatedRig
from app.acquisition.sources import make_sources
from app.errors import Refusal
from app.lab.basis import basis_in_force
from app.lab.campaigns import CampaignRecord
from app.lab.entries import entries_in_force, recall_controls
from app.lab.recorder.feed import Arrival, Feed
from app.lab.recorder.watch import Watch
from app.lab.reduction import certificate_flags
from app.lab.store import Lab

WARMING_SECONDS = 15.0  # after this, a source that has said nothing is no longer waited for
_ROW_BYTES = 64  # that a block takes in the store beside its samples


class Bench:
    """One rig file's sources, read without a break from `open` until `close`."""

    def __init__(self, lab: Lab, campaign: CampaignRecord) -> None:
        self._lab, self.campaign, self.rig = lab, campaign, campaign.rig
        self.watch = Watch(self.rig)
        self.simulated = SimulatedRig(self.rig) if self.rig.simulated else None
        self.refresh(campaign, settled=True)
        self._names = {n: [c.name for c in self.rig.channels_of(n)] for n in self.rig.sources}
        self._widths: dict[str, int] = {}
        self._arrivals: SimpleQueue[Arrival] = SimpleQueue()
        sources = make_sources(self.rig, self.simulated)
        self._feeds = [Feed(name, source, self._arrivals) for name, source in sources.items()]

    def open(self) -> None:
        self._opened = time.monotonic()
        for feed in self._feeds:
            feed.start()

    @property
    def warming(self) -> bool:
        """Whether it is worth waiting for a source's first word."""
        heard = len(self._widths.keys() | self.watch.faults.keys()) == len(self._feeds)
        return not heard and time.monotonic() - self._opened < WARMING_SECONDS

    def refresh(self, campaign: CampaignRecord, *, settled: bool = False) -> None:
        """Take up the certificates, entries and controls of a campaign on this same rig file."""
        with self._lab.reading() as session:
            basis = basis_in_force(session, campaign.id, self.rig)
            entries = entries_in_force(session, campaign)
            controls = recall_controls(session, self.rig)
        self.campaign, self.scaling = campaign, basis.scaling(self.rig)
        self.certificate_flags = certificate_flags(self.rig.channels.values(), basis, date.today())
        self.set(entries, controls, settled=settled)

    def set(
        self, entries: Mapping[str, float | str], controls: Mapping[str, float], *, settled: bool
    ) -> None:
        """A simulator follows its controls, or if it is to be `settled`, jumps to them."""
        self.entries = dict(entries)
        if simulated := self.simulated:
            simulated.entries = self.entries
            if settled or simulated.targets != simulated.targets | dict(controls):
                simulated.move(controls, settled=settled)

    def next_arrival(self, patience: float) -> Arrival | None:
        try:
            return self._arrivals.get(patience > 0, patience)
        except Empty:
            return None

    def show(self, arrival: Arrival) -> list[Scaled]:
        """Calibrate a block for the live values."""
        block, names = arrival.block, self._names[arrival.source]
        if block:
            self._widths[arrival.source] = block.samples.itemsize
        scaled = list(self.scaling.scale(names, block.samples, block.rate)) if block else []
        self.watch.take(arrival, scaled)
        return scaled

    def channels_of(self, source: str) -> list[str]:
        """Its channels, and those that are read from them."""
        held = self._names[source]
        return [name for name, c in self.rig.channels.items() if (c.reads or name) in held]

    def bytes_for(self, seconds: float) -> float:
        """The room that a run takes, with a tenth more for pages that are not filled."""
        return 1.1 * seconds * sum(
            spec.rate * len(self._names[name]) * self._widths.get(name, 8)
            + _ROW_BYTES * min(spec.rate, 4 / BLOCK_SECONDS)
            for name, spec in self.rig.sources.items()
        )  # fmt: skip

    def pretends_full_disk(self) -> bool:
        return self.simulated is not None and self.simulated.faults.active("disk-full")

    def need_simulator(self) -> SimulatedRig:
        if self.simulated is None:
            raise Refusal("Tailrace measures a real rig; it does not drive one.")
        return self.simulated

    def refuse_if_silent(self) -> None:
        if not self.rig.channels:
            raise Refusal(f'The rig file "{self.rig.name}" has no channels to record.')
        if len(self.watch.faults) == len(self._feeds):
            raise Refusal(next(iter(self.watch.faults.values())).message)

    def close(self) -> None:
        for feed in self._feeds:
            feed.dismiss()
        if self.simulated:
            self.simulated.faults.clear()
        deadline = time.monotonic() + 5
        for feed in self._feeds:
            feed.join(max(deadline - time.monotonic(), 0))
