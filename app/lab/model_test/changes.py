"""Cheap questions for a screen that follows the lab. This module loads nothing heavy."""

from sqlmodel import func, select

from app.lab.campaigns import campaign_in
from app.lab.store import Lab, recall
from models import LogEntry


def last_change(lab: Lab) -> int:
    """A number that grows with each change to the lab."""
    with lab.reading() as session:
        return session.exec(select(func.max(LogEntry.id))).one() or 0


def plan_key(campaign_id: int) -> str:
    """The preference that holds a campaign's plan."""
    return f"plan/{campaign_id}"


def has_plan(lab: Lab) -> bool:
    with lab.reading() as session:
        return bool(recall(session, plan_key(campaign_in(session, lab.campaign_name).id)))
