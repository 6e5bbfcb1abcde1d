"""Campaigns: making them, switching between them, and changing a campaign's rig file."""

from dataclasses import dataclass
from pathlib import Path

from sqlmodel import Session, col, func, select

from app.acquisition.rig import Rig, parse_rig
from app.errors import Refusal
from app.lab import rigs
from app.lab.store import Lab, checked_name, log, recall, remember
from app.physics.settings import suggestion
from app.physics.units import UnitSystem
from models import Campaign, Run
from models.columns import Garbled


@dataclass(frozen=True)
class CampaignRecord:
    id: int
    name: str
    client: str
    model: str
    rig_file_id: int
    rig_text: str

    @property
    def rig(self) -> Rig:
        return parse_rig(self.rig_text)


def campaign_in(session: Session, name: str | None) -> CampaignRecord:
    """The campaign of that name, or with None the lab's current one."""
    wanted = name or recall(session, "campaign")
    campaign = session.exec(select(Campaign).where(Campaign.name == wanted)).first()
    if campaign is None:
        if not name:
            raise Garbled("its current campaign cannot be found")
        hint = suggestion(name, session.exec(select(Campaign.name)))
        raise Refusal(f'There is no campaign "{name}" in this lab. {hint}')
    return _record(session, campaign)


def _record(session: Session, campaign: Campaign) -> CampaignRecord:
    text = rigs.stored_rig(session, campaign.rig_file_id).text
    return CampaignRecord(
        campaign.id, campaign.name, campaign.client, campaign.model, campaign.rig_file_id, text
    )


def current_campaign(lab: Lab) -> CampaignRecord:
    with lab.reading() as session:
        return campaign_in(session, lab.campaign_name)


def list_campaigns(lab: Lab) -> list[tuple[CampaignRecord, int]]:
    """Each campaign, oldest first, with the number of its runs."""
    with lab.reading() as session:
        counting = select(Run.campaign_id, func.count()).group_by(col(Run.campaign_id))
        counts = dict(session.exec(counting).all())
        found = session.exec(select(Campaign).order_by(col(Campaign.id))).all()
        return [(_record(session, campaign), counts.get(campaign.id, 0)) for campaign in found]


def add_campaign(
    lab: Lab, name: str, rig_text: str | None = None, *, client: str = "", model: str = ""
) -> CampaignRecord:
    """Make a campaign the current one. With no rig file of its own it takes the present one."""
    name = checked_name(name, "a campaign")
    with lab.writing() as session:
        if session.exec(select(Campaign).where(Campaign.name == name)).first():
            raise Refusal(f'There is a campaign "{name}" already. Choose another name.')
        if rig_text is None:
            rig_file_id = campaign_in(session, lab.campaign_name).rig_file_id
        else:
            rig_file_id = rigs.store_rig(session, rig_text).id
        session.add(Campaign(name=name, client=client, model=model, rig_file_id=rig_file_id))
        remember(session, "campaign", name)
        log(session, "campaign made", name)
        campaign = campaign_in(session, name)
    lab.campaign_name = name
    return campaign


def switch_campaign(lab: Lab, name: str) -> CampaignRecord:
    """Work in that campaign, now and whenever the lab is next opened."""
    with lab.writing() as session:
        campaign = campaign_in(session, name)
        remember(session, "campaign", campaign.name)
    lab.campaign_name = campaign.name
    return campaign


def describe_campaign(lab: Lab, *, client: str | None, model: str | None) -> CampaignRecord:
    """Change the client or the turbine model; None leaves one as it is."""
    with lab.writing() as session:
        campaign = session.get_one(Campaign, campaign_in(session, lab.campaign_name).id)
        campaign.client = campaign.client if client is None else client
        campaign.model = campaign.model if model is None else model
        detail = f'client "{campaign.client}", model "{campaign.model}"'
        log(session, "campaign changed", campaign.name, detail)
        return _record(session, campaign)


def use_rig(lab: Lab, rig: str | Path) -> CampaignRecord:
    """Take new runs of this campaign with another rig file. Earlier runs keep theirs."""
    text = rigs.read_rig(rig)
    with lab.writing() as session:
        campaign = session.get_one(Campaign, campaign_in(session, lab.campaign_name).id)
        stored = rigs.store_rig(session, text)
        campaign.rig_file_id = stored.id
        log(session, "rig file changed", campaign.name, f"{stored.name}, SHA-256 {stored.sha256}")
        return _record(session, campaign)


def preferred_units(lab: Lab) -> UnitSystem:
    """Those last chosen in this campaign; at first, those of its rig file."""
    with lab.reading() as session:
        campaign = campaign_in(session, lab.campaign_name)
        return recall(session, f"units/{campaign.id}") or campaign.rig.units


def prefer_units(lab: Lab, system: UnitSystem) -> None:
    lab.remember(f"units/{current_campaign(lab).id}", system)
