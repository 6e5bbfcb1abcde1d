"""Run names: what `R12..R25, R30` selects, and which name comes next."""

import re

from sqlmodel import Session, col, select

from app.errors import Refusal
from app.lab.campaigns import CampaignRecord
from app.lab.store import checked_name
from models import Run

_NUMBERED = re.compile(r"(.*?)(\d{1,15})")


def _named(session: Session, campaign: CampaignRecord, name: str) -> Run | None:
    return session.exec(select(Run).filter_by(campaign_id=campaign.id, name=name)).first()


def _last(session: Session, campaign: CampaignRecord) -> Run | None:
    query = select(Run).filter_by(campaign_id=campaign.id).order_by(col(Run.id).desc())
    return session.exec(query.limit(1)).first()


def run_named(session: Session, campaign: CampaignRecord, name: str) -> Run:
    """The run of that name, in any letter case; `last` is the latest."""
    name = name.strip()
    if run := _named(session, campaign, name):
        return run
    last = _last(session, campaign)
    if last is None:
        raise Refusal(f'{name} is not in campaign "{campaign.name}", which has no runs yet.')
    if name.lower() == "last":
        return last
    raise Refusal(
        f'{name} is not in campaign "{campaign.name}". The last run is {last.name}; '
        "`tailrace runs` lists them."
    )


def select_ids(
    session: Session, campaign: CampaignRecord, selection: str | None, *, discarded: bool = False
) -> list[int]:
    """The runs of a selection, each once. Nothing, or `all`, is the whole campaign.

    A discarded run is left out unless it is named by itself or `discarded` is true.
    """
    selection = (selection or "").strip()
    if run := _named(session, campaign, selection):
        return [run.id]
    query = select(Run.id, Run.name).where(Run.campaign_id == campaign.id).order_by(col(Run.id))
    if not discarded:
        query = query.where(Run.status != "discarded")
    if selection.lower() in ("", "all"):
        return [run_id for run_id, _ in session.exec(query)]
    ids = []
    for item in filter(None, (item.strip() for item in selection.split(","))):
        spaced = " " in item and ".." not in item and not _named(session, campaign, item)
        for word in item.split() if spaced else [item]:
            if ".." not in word or _named(session, campaign, word):
                ids.append(run_named(session, campaign, word).id)
                continue
            ends = word.split("..")
            if len(ends) != 2 or not all(end.strip() for end in ends):
                raise Refusal(f'"{word}" is not a series. Write it as FIRST..LAST, like R12..R25.')
            first, last = (run_named(session, campaign, end) for end in ends)
            ids += _between(first, last, list(session.exec(query)))
    return list(dict.fromkeys(ids))


def _between(first: Run, last: Run, runs: list[tuple[int, str]]) -> list[int]:
    """By number if the two names differ only in that, and otherwise in the order of taking."""
    low, high = (_NUMBERED.fullmatch(run.name.lower()) for run in (first, last))
    if low and high and low[1] == high[1]:
        matches = ((_NUMBERED.fullmatch(name.lower()), run_id) for run_id, name in runs)
        places = sorted((int(m[2]), run_id) for m, run_id in matches if m and m[1] == low[1])
        start, end = int(low[2]), int(high[2])
    else:
        places, start, end = [(run_id, run_id) for run_id, _ in runs], first.id, last.id
    if start > end:
        raise Refusal(f"{first.name}..{last.name} runs backwards: write {last.name}..{first.name}.")
    return [run_id for place, run_id in places if start <= place <= end]


def name_after(name: str) -> str:
    """The name that counts on from another.

    >>> name_after("R25"), name_after("day2-009"), name_after("trial")
    ('R26', 'day2-010', 'trial2')
    """
    match = _NUMBERED.fullmatch(name)
    return f"{match[1]}{int(match[2]) + 1:0{len(match[2])}}" if match else f"{name}2"


def next_name(session: Session, campaign: CampaignRecord) -> str:
    last = _last(session, campaign)
    name = name_after(last.name) if last else "R1"
    while _named(session, campaign, name):
        name = name_after(name)
    return name


def checked_run_name(name: str) -> str:
    name = checked_name(name, "a run")
    if name.lower() in ("all", "last"):
        raise Refusal(f'"{name}" selects runs, so it cannot name one. Choose another name.')
    return name


def free_name(session: Session, campaign: CampaignRecord, name: str | None) -> str:
    """The name for a new run: the one asked for if no run has it, or with None the next."""
    if not name:
        return next_name(session, campaign)
    name = checked_run_name(name)
    if run := _named(session, campaign, name):
        raise Refusal(
            f'{run.name} is in campaign "{campaign.name}" already, and a run is never overwritten. '
            f"The next free name is {next_name(session, campaign)}."
        )
    return name
