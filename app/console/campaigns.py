"""Campaigns: make one, switch, describe it, see or change its rig file."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

from textual.binding import Binding

from app.console.choosing import Listing
from app.console.form import Form, Typed
from app.console.viewer import FileForm
from app.lab import campaigns
from app.lab.campaigns import CampaignRecord
from app.lab.rigs import read_rig, shipped_rigs
from app.physics.settings import Setting
from app.reports.answer import export_path
from app.reports.catalogue import CAMPAIGN_COLUMNS, campaign_row
from exports.document import Cell, Column
from exports.files import whole_file

if TYPE_CHECKING:
    from pathlib import Path

    from app.console.console import Console

CLIENT = Setting("client", "Client", "text", optional=True)
MODEL = Setting("model", "Turbine model", "text", optional=True)


class Campaigns(Listing[tuple[CampaignRecord, int]]):
    BINDINGS: ClassVar = [
        Binding("enter", "switch", "Use", tooltip="Work in the marked campaign"),
        Binding("n", "new", "New", tooltip="Make a campaign"),
        Binding("c", "describe", "Client", tooltip="Change the client or model of the one in use"),
        Binding("r", "rig", "Rig file", tooltip="Give the one in use another rig file"),
        Binding("e", "export_rig", "Export rig", tooltip="Write its rig file out, to edit it"),
    ]
    heading = "Campaigns"
    help = "A campaign holds the runs and studies of one turbine model, taken with one rig."

    def load(self) -> Sequence[tuple[CampaignRecord, int]]:
        return campaigns.list_campaigns(self.lab)

    def columns(self) -> Sequence[Column]:
        return [Column(name) for name in CAMPAIGN_COLUMNS]

    def row(self, item: tuple[CampaignRecord, int]) -> Sequence[Cell]:
        return campaign_row(*item, self.tailrace.campaign.name)

    def _changed(self, campaign: CampaignRecord) -> None:
        self.tailrace.campaign_changed()
        self.tailrace.system = campaigns.preferred_units(self.lab)
        self.reload(f'Campaign "{campaign.name}" is in use, with rig {campaign.rig.name}.')

    def action_switch(self) -> None:
        if chosen := self.chosen:
            name = chosen[0].name
            self.tailrace.work(
                "Switching", lambda: campaigns.switch_campaign(self.lab, name), self._changed
            )

    def action_new(self) -> None:
        hint = f"{', '.join(shipped_rigs())} or a rig file. Empty keeps the present one."
        rig = Setting("rig", "Rig", "text", optional=True, help=hint)

        def submit(typed: Typed) -> CampaignRecord:
            text = read_rig(typed["rig"].strip()) if typed["rig"].strip() else None
            return campaigns.add_campaign(
                self.lab, typed["name"], text, client=typed["client"], model=typed["model"]
            )

        settings = [Setting("name", "Name", "text"), CLIENT, MODEL, rig]
        self.tailrace.open(Form("New campaign", settings, submit, then=self._changed))

    def action_describe(self) -> None:
        now = self.tailrace.campaign
        self.tailrace.open(
            Form(
                f"Campaign {now.name}",
                [CLIENT, MODEL],
                lambda t: campaigns.describe_campaign(
                    self.lab, client=t["client"], model=t["model"]
                ),
                texts={"client": now.client, "model": now.model},
                then=self._changed,
            )
        )

    def action_rig(self) -> None:
        rig = Setting("rig", "Rig", "file", help=f"{', '.join(shipped_rigs())} or a rig file.")
        self.tailrace.open(
            Form(
                f"Rig file of {self.tailrace.campaign.name}",
                [rig],
                lambda typed: campaigns.use_rig(self.lab, typed["rig"].strip()),
                then=self._changed,
                about="New runs are taken with it. Earlier runs keep their own.",
            )
        )

    def action_export_rig(self) -> None:
        def write(typed: Typed, replace: bool) -> "Path":
            path = export_path(self.lab, typed["name"].strip())
            with whole_file(path, replace) as file:
                file.write(self.tailrace.campaign.rig_text.encode())
            return path

        name = Setting("name", "File", "text")
        self.tailrace.open(
            FileForm("Export the rig file", [name], write, texts={"name": "rig.toml"})
        )


def open_campaigns(console: "Console") -> None:
    console.open(Campaigns())
