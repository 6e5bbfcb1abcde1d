"""The names of the runs of one import: none may be there twice, or in the campaign already."""

from sqlmodel import Session, select

from app.errors import Refusal
from app.lab.campaigns import CampaignRecord
from app.lab.importing.drafts import Draft
from app.lab.selection import checked_run_name, name_after, next_name
from models import Run

_REMEDY = "Rename it, or give --set name=NAME to name the runs anew."


class Names:
    """With a `first` name the runs count up from it; a run with no name gets one at the end."""

    def __init__(self, session: Session, campaign: CampaignRecord, first: str | None) -> None:
        known = session.exec(select(Run.name).where(Run.campaign_id == campaign.id))
        self._campaign, self._taken = campaign.name, {name.lower() for name in known}
        self._free, self._counted = next_name(session, campaign), first
        self._places: dict[str, str] = {}
        self.given: list[str] = []

    def claim(self, draft: Draft) -> None:
        if self._counted:
            draft.name, self._counted = self._counted, name_after(self._counted)
        if draft.name:
            try:
                draft.name = checked_run_name(draft.name)
            except Refusal as refusal:
                raise Refusal(f"{draft.place}: {refusal}") from None
            self._check(draft)
            self._places[draft.name.lower()] = draft.place
        self.given.append(draft.name)

    def _check(self, draft: Draft) -> None:
        if draft.name.lower() in self._taken:
            raise Refusal(
                f'{draft.place}: {draft.name} is in campaign "{self._campaign}" already, and a run '
                f"is never overwritten. {_REMEDY}"
            )
        if before := self._places.get(draft.name.lower()):
            raise Refusal(f"{draft.place}: {draft.name} is also the name at {before}. {_REMEDY}")

    def name_the_rest(self) -> list[tuple[str, int]]:
        """Each name that was made up, with the number of its run, from 1."""
        made, name = [], self._free
        for place, given in enumerate(self.given):
            if not given:
                while name.lower() in self._taken or name.lower() in self._places:
                    name = name_after(name)
                made.append((name, place + 1))
                self.given[place], name = name, name_after(name)
        return made
