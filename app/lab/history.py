"""A campaign's runs, newest first, a page at a time."""

from sqlmodel import col, func, select

from app.lab.campaigns import campaign_in
from app.lab.runs import RunRecord, load_runs
from app.lab.store import Lab
from models import Run


def count_runs(lab: Lab) -> int:
    with lab.reading() as session:
        campaign = campaign_in(session, lab.campaign_name)
        return session.exec(select(func.count()).where(Run.campaign_id == campaign.id)).one()


def page_of_runs(lab: Lab, first: int, size: int) -> list[RunRecord]:
    with lab.reading() as session:
        campaign = campaign_in(session, lab.campaign_name)
        query = select(Run.id).where(Run.campaign_id == campaign.id).order_by(col(Run.id).desc())
        return load_runs(session, session.exec(query.offset(first).limit(size)).all())
