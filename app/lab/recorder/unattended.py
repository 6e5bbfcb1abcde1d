"""Asking for unattended work, waiting for it, and calling it off."""

import time
from collections.abc import Callable, Mapping

from app import progress
from app.errors import Refusal
from app.lab.campaigns import campaign_in
from app.lab.entries import fill_form
from app.lab.recorder import client, lock
from app.lab.recorder.schedule import Schedule, read_timing
from app.lab.recorder.state import LiveState
from app.lab.recorder.timekeeper import end_schedule, stored_schedule
from app.lab.store import Lab, user_name


def check_schedule(
    lab: Lab, name: str | None, typed: Mapping[str, str], timing: Mapping[str, str]
) -> None:
    """Refuse what the recorder would refuse, before anything is started or changed."""
    client.check_run(lab, name, typed)
    with lab.reading() as session:
        campaign = campaign_in(session, lab.campaign_name)
        read_timing(campaign.rig, timing, fill_form(session, campaign, typed).seconds)


def schedule_runs(
    lab: Lab, name: str | None, typed: Mapping[str, str], timing: Mapping[str, str]
) -> Schedule:
    """Leave runs to the recorder. `timing` has texts for `schedule.SETTINGS`."""
    check_schedule(lab, name, typed, timing)
    asked = {"name": name, "typed": dict(typed), "timing": dict(timing)}
    return Schedule.from_json(client.ask_for_campaign(lab, "schedule", **asked))


def pending_schedule(lab: Lab) -> Schedule | None:
    """One with runs still to come, even if no recorder is running to take them."""
    schedule = stored_schedule(lab)
    if schedule is None or schedule.ended:
        return None
    over = schedule.began + schedule.timing.count * schedule.timing.period
    return schedule if time.time() < over else None


def cancel_schedule(lab: Lab) -> Schedule:
    """No more runs start. One in hand goes on."""
    if (schedule := pending_schedule(lab)) is None:
        raise Refusal("No run is scheduled.")
    if lock.is_held(lab.folder):
        client.ensure_running(lab)
        return Schedule.from_json(client.ask(lab, "cancel", who=user_name()))
    with lab.writing() as session:
        return end_schedule(session, schedule, "cancelled", user_name())


def wait_for_start(lab: Lab, schedule: Schedule, hear: Callable[[LiveState], None]) -> int:
    """Wait until a schedule has started a run, and give the run's id."""
    while (now := stored_schedule(lab)) and now.began == schedule.began:
        if now.last_run is not None:
            return now.last_run
        if now.ended:
            raise Refusal(f"No run was taken: the wait was {now.ended}.")
        hear(client.ensure_running(lab))
        progress.report(0, 0)
        time.sleep(0.1)
    raise Refusal("Another schedule has taken this one's place. `tailrace runs` lists the runs.")
