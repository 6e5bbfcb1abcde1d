"""What a console or a command may ask of the recorder. Calls that wait can be cancelled."""

import sqlite3
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from app import progress
from app.acquisition.faults import check_fault
from app.errors import Refusal
from app.lab.campaigns import campaign_in, current_campaign
from app.lab.entries import fill_form
from app.lab.recorder import launch, lock
from app.lab.recorder.averaging import Average
from app.lab.recorder.link import Link
from app.lab.recorder.state import LiveState
from app.lab.recovery import recover_runs
from app.lab.selection import free_name
from app.lab.store import Lab, user_name
from models import Run

PATIENCE = 40.0  # s; a start on a busy machine can be slow
_POLL = 0.03


class RecorderGone(Refusal):
    """No recorder is there to answer."""


def _posted(lab: Lab, topic: str) -> Any:
    try:
        with Link(lab.folder) as link:
            return link.read(topic)
    except sqlite3.Error:
        return None


def live_state(lab: Lab) -> LiveState | None:
    """What the recorder last published, or None if none is running. This starts nothing."""
    posted = _posted(lab, "state") if lock.is_held(lab.folder, lock.SERVING) else None
    return LiveState.from_json(posted) if posted else None


def present_state(lab: Lab) -> LiveState | None:
    """As `live_state`, but wait for a recorder that is starting, and refuse one that hangs."""
    began = time.monotonic()
    while lock.is_held(lab.folder):
        if (state := live_state(lab)) and abs(time.time() - state.time) < 1.0:
            return state
        if time.monotonic() - began > 10:
            raise Refusal(_no_answer(lab, state))
        time.sleep(_POLL)
    return None


def live_charts(lab: Lab) -> dict[str, dict[str, list[float]]]:
    """A point a second of the recent past, under "channels" and "results". NaN is a gap."""
    return _posted(lab, "charts") or {"channels": {}, "results": {}}


def keep_alive(lab: Lab) -> None:
    """Tell a running recorder that it is still needed."""
    with suppress(sqlite3.Error), Link(lab.folder) as link:
        link.post("needed", time.time())


def ensure_running(lab: Lab) -> LiveState:
    """Start a recorder unless one runs, and wait until it has published."""
    began, process = time.monotonic(), None
    while time.monotonic() - began < PATIENCE:
        state = live_state(lab)
        if state and abs(time.time() - state.time) < 1.0:
            keep_alive(lab)
            return state
        if not lock.is_held(lab.folder):
            if process is None or process.poll() == 0:
                process = _launch(lab)
            elif process.poll() is not None and not lock.is_held(lab.folder):
                raise Refusal(f"The recorder did not start: {launch.last_words(lab.folder)}")
        progress.report(0, 0)
        time.sleep(_POLL)
    raise Refusal(_no_answer(lab))


def _no_answer(lab: Lab, state: LiveState | None = None) -> str:
    process = f" (process {state.pid})" if state else ""
    return f"The recorder{process} does not answer. See {lab.folder / launch.LOG}."


def _launch(lab: Lab) -> Any:
    try:
        return launch.launch(lab.folder, current_campaign(lab).name)
    except OSError as error:
        raise Refusal(
            f"The recorder cannot be started in {lab.folder}: {error.strerror}."
        ) from None


def ask(lab: Lab, kind: str, *, takes: float = 0.0, **body: Any) -> dict[str, Any]:
    """Make a request of a running recorder and wait for its reply, which `takes` some seconds."""
    if not lock.is_held(lab.folder, lock.SERVING):
        raise RecorderGone("No recorder is running.")
    try:
        with Link(lab.folder) as link:
            number = link.ask(kind, body, PATIENCE + 2 * takes)
            try:
                reply = _await_reply(lab, link, number, takes)
            finally:
                link.withdraw(number)
    except sqlite3.Error as error:
        raise Refusal(f"The recorder cannot be reached through {lab.folder}: {error}.") from None
    if "refusal" in reply:
        raise Refusal(reply["refusal"])
    return reply


def _await_reply(lab: Lab, link: Link, number: int, takes: float) -> dict[str, Any]:
    began = time.monotonic()
    while (waited := time.monotonic() - began) < PATIENCE + 2 * takes + 1:
        serving = lock.is_held(lab.folder, lock.SERVING)  # first, for it may reply and then go
        try:
            if (reply := link.reply_to(number)) is not None:
                return reply
        except LookupError:
            serving = False
        if not serving:
            raise RecorderGone(f"The recorder has gone. See {lab.folder / launch.LOG}.")
        if takes or waited > 1.0:  # to cancel sooner would only race with the reply
            progress.report(waited, takes)
        time.sleep(_POLL)
    raise Refusal(_no_answer(lab))


def ask_for_campaign(lab: Lab, kind: str, **body: Any) -> dict[str, Any]:
    """Start a recorder if need be, and ask it something about this lab's campaign."""
    ensure_running(lab)
    return ask(lab, kind, campaign=current_campaign(lab).name, **body)


def attach(lab: Lab) -> LiveState:
    """A recorder on this lab's campaign, once each of its sources has been heard from."""
    try:
        ask_for_campaign(lab, "use")
    except RecorderGone:  # it was just leaving
        ask_for_campaign(lab, "use")
    return _when_ready(lab)


def _when_ready(lab: Lab) -> LiveState:
    began = time.monotonic()
    while not (state := ensure_running(lab)).ready and time.monotonic() - began < 15:
        progress.report(0, 0)
        time.sleep(_POLL)
    return state


def set_entries(lab: Lab, typed: Mapping[str, str], *, settled: bool = False) -> LiveState:
    """Change entries, such as the preload, or the simulator's controls; not during a run."""
    if not typed:
        return attach(lab)
    with lab.reading() as session:
        fill_form(session, campaign_in(session, lab.campaign_name), typed, whole=False)
    ask_for_campaign(lab, "set", typed=dict(typed), settled=settled)
    return _when_ready(lab)


def nudge(lab: Lab, control: str, steps: int) -> None:
    """Move a control of the simulator by some of its steps, within its range."""
    ask_for_campaign(lab, "nudge", control=control, steps=steps)


def simulate(lab: Lab, fault: str, on: str | None, seconds: float) -> str | None:
    """Have the simulator produce a fault, and give the source or channel that it struck."""
    check_fault(current_campaign(lab).rig, fault, on)
    attach(lab)
    return ask(lab, "simulate", fault=fault, on=on, seconds=seconds)["on"]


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
    return int(ask_for_campaign(lab, "start", name=name, typed=dict(typed))["id"])


def stop_run(lab: Lab) -> int:
    """End the run in hand early, keeping it, and give its id."""
    if live_state(lab) is None:
        raise Refusal("No run is being recorded.")
    return int(ask(lab, "stop")["id"])


def is_finished(lab: Lab, run_id: int) -> bool:
    """Whether a run is sealed and reduced."""
    with lab.reading() as session:
        return session.get_one(Run, run_id).status != "recording"


def wait_for_run(lab: Lab, run_id: int, hear: Callable[[LiveState], None] | None = None) -> None:
    """Wait until a run is sealed and reduced. Giving up waiting does not touch it."""
    while not is_finished(lab, run_id):
        state = live_state(lab)
        if state and hear:
            hear(state)
        run = state.open_runs.get(run_id) if state else None
        if run is None and (state or not lock.is_held(lab.folder)):
            _finish_orphan(lab, run_id)
        progress.report(*((run.elapsed, run.seconds) if run else (0, 0)))
        time.sleep(0.05)


def _finish_orphan(lab: Lab, run_id: int) -> None:
    if not lab.store.exists():
        raise Refusal(
            f"{lab.store} was deleted or moved during the run, so the recorder has stopped. "
            "If it was moved, name its new folder with --lab; else restore a backup."
        )
    recover_runs(lab)
    for _ in range(40):  # a run that has only just begun is not published yet
        state = live_state(lab)
        changing_hands = state is None and lock.is_held(lab.folder)
        if changing_hands or is_finished(lab, run_id) or (state and run_id in state.open_runs):
            return
        time.sleep(0.05)
    raise Refusal(
        "What reached the disk is kept, but the run could not be sealed. The next command tries "
        f"again. See {lab.folder / launch.LOG}, and `tailrace verify`."
    )


def shut_down(lab: Lab, *, force: bool = False) -> bool:
    """Stop the recorder and wait until it has gone; false if none was running."""
    began, told = time.monotonic(), False
    was_running = lock.is_held(lab.folder)
    while lock.is_held(lab.folder):
        if told and lock.is_held(lab.folder, lock.SERVING) and time.monotonic() - began > 1:
            break  # a console or a service manager has started another
        if not told:
            with suppress(RecorderGone):  # it is just starting, or leaving
                ask(lab, "quit", force=force, who=user_name())
                began, told = time.monotonic(), True
        if time.monotonic() - began > PATIENCE:
            reducing = "The recorder is still reducing a run, and leaves when that is done."
            raise Refusal(reducing if told else _no_answer(lab))
        time.sleep(_POLL)
    return was_running
