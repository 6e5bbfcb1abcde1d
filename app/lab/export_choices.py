"""What exports remember: the laboratory's name, and each client's columns and units."""

from dataclasses import asdict, dataclass

from app.lab.campaigns import CampaignRecord
from app.lab.store import Lab, log, remember
from app.physics.units import UnitSystem

_LABORATORY = "laboratory"


@dataclass(frozen=True)
class ClientChoices:
    """`columns` is as it was typed, and empty for all. With no `units`, the lab's apply."""

    columns: str = ""
    units: UnitSystem | None = None


def _key(campaign: CampaignRecord) -> str:
    client = campaign.client.strip().casefold()
    return f"export/client/{client}" if client else f"export/campaign/{campaign.id}"


def client_choices(lab: Lab, campaign: CampaignRecord) -> ClientChoices:
    """Those of the campaign's client; a campaign that names none has its own."""
    return ClientChoices(**lab.recall(_key(campaign), {}))


def remember_choices(lab: Lab, campaign: CampaignRecord, choices: ClientChoices) -> None:
    if choices != client_choices(lab, campaign):
        lab.remember(_key(campaign), asdict(choices))


def laboratory_name(lab: Lab) -> str:
    return str(lab.recall(_LABORATORY, ""))


def name_laboratory(lab: Lab, name: str) -> None:
    if (name := name.strip()) != laboratory_name(lab):
        with lab.writing() as session:
            remember(session, _LABORATORY, name)
            log(session, "laboratory named", name)
