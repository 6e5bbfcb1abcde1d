"""What may be done to a finished run: add a note, discard it, restore it. Each gives its name."""

from app.errors import Refusal
from app.lab.campaigns import campaign_in
from app.lab.selection import run_named
from app.lab.store import Lab, log, user_name
from models import Note


def add_note(lab: Lab, name: str, text: str) -> str:
    if not text.strip():
        raise Refusal("The note is empty.")
    with lab.writing() as session:
        run = run_named(session, campaign_in(session, lab.campaign_name), name)
        session.add(Note(run_id=run.id, who=user_name(), text=text.strip()))
        log(session, "note added", run.name, text.strip(), run_id=run.id)
        return run.name


def discard_run(lab: Lab, name: str, reason: str) -> str:
    """Keep a run out of tables and charts. Nothing of it is deleted."""
    if not reason.strip():
        raise Refusal("Give the reason for discarding the run.")
    with lab.writing() as session:
        run = run_named(session, campaign_in(session, lab.campaign_name), name)
        if run.status == "discarded":
            raise Refusal(f"{run.name} is discarded already: {run.discard_reason}")
        if run.status == "recording":
            raise Refusal(f"{run.name} is being recorded. Stop it first.")
        run.status_before_discard, run.status = run.status, "discarded"
        run.discard_reason = reason.strip()
        log(session, "run discarded", run.name, run.discard_reason, run_id=run.id)
        return run.name


def restore_run(lab: Lab, name: str) -> str:
    with lab.writing() as session:
        run = run_named(session, campaign_in(session, lab.campaign_name), name)
        if run.status_before_discard is None:
            raise Refusal(f"{run.name} is not discarded.")
        run.status = run.status_before_discard
        run.status_before_discard = run.discard_reason = None
        log(session, "run restored", run.name, run_id=run.id)
        return run.name
