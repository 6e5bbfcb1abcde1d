"""What the recorder's tests share: a recorder in a thread, and ways to look into a store."""

import sqlite3
import threading
from contextlib import closing, contextmanager

from sqlmodel import select

from app.acquisition.simulator import Sensors, SimulatedRig
from app.lab.blocks import add_block
from app.lab.campaigns import campaign_in
from app.lab.recorder import client, lock
from app.lab.recorder.link import Link
from app.lab.recorder.service import LOCK_SECONDS, Recorder
from app.lab.recording import add_stream, begin_run
from app.lab.runs import runs_by_id
from app.lab.store import Lab
from models import Gap
from tests.labs import eventually


@contextmanager
def recorder_in_thread(lab):
    """The real loop, link and locks, without the cost of starting a process."""
    made = []

    def serve():
        own = Lab(lab.folder, None, LOCK_SECONDS)
        with own, lock.holding(lab.folder), Link.set_up(lab.folder) as link:
            made.append(Recorder(own, link, None))
            made[0].run()

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        eventually(lambda: client.live_state(lab))
        yield made[0]
    finally:
        made[0].leave()
        thread.join()


def alarms(lab):
    return {alarm.code for alarm in client.live_state(lab).alarms}


def elapsed(lab):
    state = client.live_state(lab)
    return state.run.elapsed if state and state.run else 0.0


def finished(lab, run_id):
    client.wait_for_run(lab, run_id)
    return runs_by_id(lab, [run_id])[0]


def codes(run):
    return {flag.code for flag in run.flags}


def gaps(lab):
    with lab.reading() as session:
        return [(g.source, g.start, g.end, g.cause) for g in session.exec(select(Gap))]


def sql(lab, statement, *values):
    with closing(sqlite3.connect(lab.store, isolation_level=None)) as connection:
        return connection.execute(statement, values).fetchall()


@contextmanager
def unguarded(lab):
    """Lift the store's triggers for a while, as someone with an SQL shell could."""
    triggers = sql(lab, "SELECT name, sql FROM sqlite_master WHERE type = 'trigger'")
    with closing(sqlite3.connect(lab.store, isolation_level=None)) as connection:
        connection.execute("BEGIN")
        for name, _ in triggers:
            connection.execute(f"DROP TRIGGER {name}")
        yield connection
        for _, text in triggers:
            connection.execute(text)
        connection.execute("COMMIT")


def open_run(lab, seconds, blocks=0):
    """A run as a killed recorder leaves it, with so many blocks of 0.2 s."""
    with lab.writing() as session:
        campaign = campaign_in(session, None)
        run = begin_run(session, campaign, None, seconds, "tester", {})
        source = next(iter(campaign.rig.sources))
        sensors = Sensors(SimulatedRig(campaign.rig), source, seed=1)
        for number in range(blocks):
            samples = sensors.block(round(sensors.rate / 5)).samples
            if not number:
                names = [channel.name for channel in sensors.channels]
                stream = add_stream(session, run.id, source, names, samples, sensors.rate)
            add_block(session, stream, number / 5, samples)
    return run
