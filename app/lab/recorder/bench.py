"""The rig as the recorder holds it: its open sources, and the campaign's settings for them."""

from datetime import date
from queue import Empty, SimpleQueue

from app.acquisition.scaling import Scaled
from app.acquisition.simulator import SimulatedRig
from app.acquisition.sources import make_sources
from app.lab.basis import basis_in_force
from app.lab.campaigns import CampaignRecord, campaign_in
from app.lab.entries import entries_in_force, recall_controls
from app.lab.recorder.feed import Arrival, Feed
from app.lab.recorder.watch import Watch
from app.lab.reduction import certificate_flags
from app.lab.store import Lab


class Bench:
    """One rig file's sources, read without a break until `close`."""

    def __init__(self, lab: Lab, campaign: CampaignRecord) -> None:
        self._lab, self.campaign, self.rig = lab, campaign, campaign.rig
        self.watch = Watch(self.rig)
        self.simulated = SimulatedRig(self.rig) if self.rig.simulated else None
        self.refresh(campaign.name, settled=True)
        self._names = {n: [c.name for c in self.rig.channels_of(n)] for n in self.rig.sources}
        self._arrivals: SimpleQueue[Arrival] = SimpleQueue()
        sources = make_sources(self.rig, self.simulated)
        self._feeds = [Feed(name, source, self._arrivals) for name, source in sources.items()]
        for feed in self._feeds:
            feed.start()

    def refresh(self, campaign: str, *, settled: bool = False) -> None:
        """Take up the certificates, entries and controls that the lab now holds."""
        with self._lab.reading() as session:
            self.campaign = campaign_in(session, campaign)
            basis = basis_in_force(session, self.campaign.id, self.rig)
            self.entries = entries_in_force(session, self.campaign)
            controls = recall_controls(session, self.rig)
        self.scaling = basis.scaling(self.rig)
        self.certificate_flags = certificate_flags(self.rig.channels.values(), basis, date.today())
        if self.simulated:
            self.simulated.entries = self.entries
            if settled or controls != self.simulated.targets:
                self.simulated.move(controls, settled=settled)

    def next_arrival(self, patience: float) -> tuple[Arrival, list[Scaled]] | None:
        try:
            arrival = (
                self._arrivals.get(timeout=patience) if patience else self._arrivals.get(False)
            )
        except Empty:
            return None
        block, names = arrival.block, self._names[arrival.source]
        scaled = list(self.scaling.scale(names, block.samples, block.rate)) if block else []
        self.watch.take(arrival, scaled)
        return arrival, scaled

    def channels_of(self, source: str) -> list[str]:
        """Its channels, and those that are read from them."""
        held = self._names[source]
        return [name for name, c in self.rig.channels.items() if (c.reads or name) in held]

    def close(self) -> None:
        for feed in self._feeds:
            feed.dismiss()
        for feed in self._feeds:
            feed.join(timeout=5)
