"""Finishing the runs that a killed recorder or a power cut left open."""

import logging
import threading
from contextlib import suppress

from sqlmodel import func, select

from app.errors import Cancelled, Refusal
from app.lab.recorder import lock
from app.lab.store import Lab
from models import Block, Run, Stream

CAUSE = "the recorder was killed or lost power"
QUICK_BLOCKS = 600  # two minutes of a stream, which are reduced in about a second


def open_runs(lab: Lab) -> list[Run]:
    with lab.reading() as session:
        return list(session.exec(select(Run).where(Run.status == "recording")).all())


def recover_runs(lab: Lab, *, holding_lock: bool = False, patient: bool = True) -> None:
    """Mark each orphaned run interrupted and reduce what it holds; unless `patient`, short ones.

    One that cannot be finished now, as on a full disk, stays open for the next attempt.
    """
    runs = open_runs(lab)
    # The order matters: a run that was open before the lock was seen free has no recorder.
    if not runs or (not holding_lock and lock.is_held(lab.folder)):
        return
    from app.lab.recording import finish_run

    for run in runs:
        try:
            if patient or _blocks_in(lab, run) <= QUICK_BLOCKS:
                finish_run(lab, run.id, CAUSE)
        except Cancelled:
            raise
        except Exception as error:  # the other runs of the lab must stay within reach
            message = "%s was cut off, and cannot be finished yet: %s"
            logging.getLogger(__name__).warning(message, run.name, error)


def recover_meanwhile(lab: Lab) -> None:
    """Recover in a thread, for a console. If the console is closed first, the next start does."""

    def recover() -> None:
        with suppress(Refusal):
            recover_runs(lab)

    threading.Thread(target=recover, daemon=True).start()


def _blocks_in(lab: Lab, run: Run) -> int:
    query = select(func.count()).select_from(Block).join(Stream).where(Stream.run_id == run.id)
    with lab.reading() as session:
        return session.exec(query).one()
