"""What a console or a command may ask of the recorder. Calls that wait can be cancelled."""

import sqlite3
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from app import progress
from app.errors import Refusal
from app.lab.campaigns import campaign_in, current_campaign
from app.lab.entries import fill_form, recall_controls, remember_controls, remember_form
from app.lab.recorder import launch, lock
from app.lab.recorder.averaging import Average
from app.lab.recorder.link import Link
from app.lab.recorder.state import LiveState
from app.lab.recovery import recover_runs
from app.lab.selection import free_name
from app.lab.store import Lab
from models import Run

PATIENCE = 40.0  # s; a start on a busy machine can be slow
_POLL = 0.03


def _posted(lab: Lab, topic: str) -> Any:
    try:
        with Link(lab.folder) as link:
            return link.read(topic)
    except sqlite3.Error:
        return None


def live_state(lab: Lab) -> LiveState | None:
    """What the recorder last published, or None if none is running. This starts nothing."""
    posted = _posted(lab, "state") if lock.is_held(lab.folder) else None
    return LiveState.from_json(posted) if posted else None


def live_charts(lab: Lab) -> dict[str, dict[str, list[float]]]:
    """A point a second of the recent past, under "channels" and "results". NaN is a gap."""
    return _posted(lab, "charts") or {"channels": {}, "results": {}}


def keep_alive(lab: Lab) -> None:
    """Tell a running recorder that it is still needed."""
    with suppress(sqlite3.Error), Link(lab.folder) as link:
        link.post("needed", time.time())


def ensure_running(lab: Lab) -> LiveState:
    """Start a recorder unless one runs, and wait until it has published."""
    began, process = time.time(), None
    while time.time() - began < PATIENCE:
        state = live_state(lab)
        if state and state.time >= began - (0.0 if process else 1.0):
            keep_alive(lab)
            return state
        if not lock.is_held(lab.folder):
            if process is None:
                process = _launch(lab)
            elif process.poll() is not None and not lock.is_held(lab.folder):
                raise Refusal(f"The recorder did not start: {launch.last_words(lab.folder)}")
        progress.report(0, 0)
        time.sleep(_POLL)
    raise Refusal(f"The recorder does not answer. See {lab.folder / launch.LOG}.")


def _launch(lab: Lab) -> Any:
    try:
        return launch.launch(lab.folder, current_campaign(lab).name)
    except OSError as error:
        raise Refusal(
            f"The recorder cannot be started in {lab.folder}: {error.strerror}."
        ) from None


def ask(lab: Lab, kind: str, *, takes: float = 0.0, **body: Any) -> dict[str, Any]:
    """Make a request of a running recorder and wait for its reply, which `takes` some seconds."""
    if not lock.is_held(lab.folder):
        raise Refusal("No recorder is running.")
    try:
        with Link(lab.folder) as link:
            number, began = link.ask(kind, body, PATIENCE), time.monotonic()
            try:
                while (reply := link.reply_to(number)) is None:
                    waited = time.monotonic() - began
                    gone = not lock.is_held(lab.folder) and link.reply_to(number) is None
                    if gone or waited > PATIENCE + 2 * takes:
                        raise Refusal(
                            f"The recorder does not answer. See {lab.folder / launch.LOG}."
                        )
                    if takes:
                        progress.report(waited, takes)
                    time.sleep(_POLL)
            finally:
                link.withdraw(number)
    except sqlite3.Error as error:
        raise Refusal(f"The recorder cannot be reached through {lab.folder}: {error}.") from None
    if "refusal" in reply:
        raise Refusal(reply["refusal"])
    return reply


def attach(lab: Lab, *, settled: bool = False) -> LiveState:
    """A recorder on this lab's campaign, once each of its sources has been heard from."""
    ensure_running(lab)
    ask(lab, "use", campaign=current_campaign(lab).name, settled=settled)
    return _when_ready(lab)


def _when_ready(lab: Lab) -> LiveState:
    began = time.monotonic()
    while not (state := ensure_running(lab)).ready and time.monotonic() - began < 15:
        progress.report(0, 0)
        time.sleep(_POLL)
    return state


def set_entries(lab: Lab, typed: Mapping[str, str], *, settled: bool = False) -> LiveState:
    """Change entries, such as the preload, or the simulator's controls, outside a run's form."""
    with lab.writing() as session:
        campaign = campaign_in(session, lab.campaign_name)
        remember_form(session, campaign, fill_form(session, campaign, typed, whole=False))
    return attach(lab, settled=settled and bool(typed))


def nudge(lab: Lab, control: str, steps: int) -> None:
    """Move a control of the simulator by some of its steps, within its range."""
    with lab.writing() as session:
        rig = campaign_in(session, lab.campaign_name).rig
        if not rig.simulated or rig.simulator is None:
            raise Refusal("Tailrace measures a real rig; it does not drive one.")
        setting = rig.simulator.setting(control)
        target = recall_controls(session, rig)[control] + steps * rig.simulator.step(control)
        target = min(max(target, setting.minimum or 0.0), setting.maximum or 0.0)
        remember_controls(session, rig, {control: target})
    ask(lab, "use", campaign=current_campaign(lab).name)


def hold(lab: Lab, channels: Mapping[str, float]) -> None:
    """On the simulator, put standards of these SI values on channels; {} takes them all off."""
    attach(lab)
    ask(lab, "hold", channels=dict(channels))
    _when_ready(lab)


def average(lab: Lab, channels: Sequence[str], seconds: float) -> dict[str, Average]:
    """The mean raw reading and value of channels over the next seconds. No run is made."""
    attach(lab)
    reply = ask(lab, "average", takes=seconds, channels=list(channels), seconds=seconds)
    return {name: Average.from_json(sent) for name, sent in reply["channels"].items()}


def check_run(lab: Lab, name: str | None, typed: Mapping[str, str]) -> None:
    """Refuse a form that the recorder would refuse, before anything is started or changed."""
    with lab.reading() as session:
        campaign = campaign_in(session, lab.campaign_name)
        fill_form(session, campaign, typed)
        free_name(session, campaign, name)


def start_run(lab: Lab, name: str | None, typed: Mapping[str, str]) -> int:
    """Start a run with what was typed over the remembered form, and give its id."""
    check_run(lab, name, typed)
    campaign = attach(lab).campaign
    return int(ask(lab, "start", campaign=campaign, name=name, typed=dict(typed))["id"])


def stop_run(lab: Lab) -> int:
    """End the run in hand early, keeping it, and give its id."""
    if live_state(lab) is None:
        raise Refusal("No run is being recorded.")
    return int(ask(lab, "stop")["id"])


def wait_for_run(lab: Lab, run_id: int) -> None:
    """Wait until a run is sealed and reduced. Giving up waiting does not touch it."""
    while True:
        state = live_state(lab)
        if state and state.run and state.run.id == run_id:
            progress.report(state.run.elapsed, state.run.seconds)
        else:
            recover_runs(lab)
            with lab.reading() as session:
                if session.get_one(Run, run_id).status != "recording":
                    return
        time.sleep(0.05)


def shut_down(lab: Lab, *, force: bool = False) -> bool:
    """Stop the recorder and wait until it has gone; false if none was running."""
    while lock.is_held(lab.folder) and live_state(lab) is None:  # it is just starting
        time.sleep(_POLL)
    if not lock.is_held(lab.folder):
        return False
    ask(lab, "quit", force=force)
    began = time.monotonic()
    while lock.is_held(lab.folder) and time.monotonic() - began < PATIENCE:
        time.sleep(_POLL)
    return True
