"""Finishing the runs that a killed recorder or a power cut left open."""

from sqlmodel import select

from app.lab.recorder import lock
from app.lab.store import Lab
from models import Run


def recover_runs(lab: Lab, *, holding_lock: bool = False) -> None:
    """Mark each orphaned run interrupted, and reduce what it holds."""
    with lab.reading() as session:
        open_runs = session.exec(select(Run.id).where(Run.status == "recording")).all()
    # The order matters: a run that was open before the lock was seen free has no recorder.
    if not open_runs or (not holding_lock and lock.is_held(lab.folder)):
        return
    from app.lab.recording import finish_run

    for run_id in open_runs:
        finish_run(lab, run_id, "the recorder was killed or lost power")
