"""The demo lab. It is made in this layer because its saved studies hold Documents."""

from pathlib import Path

from app.errors import Refusal
from app.lab.location import is_lab
from app.lab.opening import create_lab, open_lab
from app.lab.store import Lab

FIRST_CAMPAIGN = "ITTF"


def open_demo(folder: Path, campaign: str | None = None) -> Lab:
    """Reopen the demo lab in a folder, or make it there."""
    if not is_lab(folder):
        create_lab(folder, "ittf", FIRST_CAMPAIGN, client="Demo", model="F", fill=_fill).close()
    lab = open_lab(folder, campaign)
    if not lab.recall("demo"):
        lab.close()
        raise Refusal(f"{folder} is a lab of your own. Leave out --lab, or name an empty folder.")
    return lab


def _fill(lab: Lab) -> None:
    from app.lab.campaigns import switch_campaign
    from app.reports.demo import francis, ittf, st_cloud

    for campaign in (ittf, francis, st_cloud):
        campaign.add_to(lab)
    switch_campaign(lab, FIRST_CAMPAIGN)
    lab.remember("demo", True)
