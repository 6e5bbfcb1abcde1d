"""The life of a recorded run in the store: begun, given streams and troubles, and finished."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from numpy.typing import NDArray
from sqlmodel import Session

from app.lab.basis import basis_in_force, basis_of, link_certificates
from app.lab.blocks import stored_dtype
from app.lab.campaigns import CampaignRecord
from app.lab.reduction import reduce_run
from app.lab.revisions import add_revision
from app.lab.selection import free_name
from app.lab.store import Lab, log
from app.physics.quantity import Flag
from models import Run, RunFlag, Stream


def begin_run(
    session: Session,
    campaign: CampaignRecord,
    name: str | None,
    seconds: float,
    operator: str,
    entries: Mapping[str, float | str],
) -> Run:
    """A run that is recording, tied to the rig file and the certificates in force."""
    basis = basis_in_force(session, campaign.id, campaign.rig)
    run = Run(
        campaign_id=campaign.id,
        name=free_name(session, campaign, name),
        status="recording",
        origin="recorded",
        simulated=campaign.rig.simulated,
        started=datetime.now(UTC),
        planned_seconds=seconds,
        operator=operator,
        entries=dict(entries),
        basis=basis.to_json(),
        rig_file_id=campaign.rig_file_id,
    )
    session.add(run)
    session.flush()
    link_certificates(session, run.id, 0, basis)
    log(session, "run started", run.name, f"for {seconds:g} s", run_id=run.id, who=operator)
    return run


def add_stream(
    session: Session,
    run_id: int,
    source: str,
    names: Sequence[str],
    like: NDArray[Any],
    rate: float,
) -> int:
    """A stream for blocks of the rig's raw channels, with the dtype of `like`."""
    channels = [{"name": name} for name in names]
    stream = Stream(
        run_id=run_id, source=source, channels=channels, dtype=stored_dtype(like), rate=float(rate)
    )
    session.add(stream)
    session.flush()
    return stream.id


def flag_run(session: Session, run_id: int, flag: Flag) -> None:
    """A flag on the recording itself, which every revision keeps."""
    session.add(RunFlag(run_id=run_id, code=flag.code, message=flag.message))


def finish_run(lab: Lab, run_id: int, interruption: str | None = None) -> None:
    """Seal and reduce what the store holds of a run, in one step that may be tried again.

    With an `interruption`, its cause, a run short of its planned time is marked interrupted.
    """
    with lab.reading() as session:
        run = session.get_one(Run, run_id)
        basis = basis_of(session, run)
    reduced = reduce_run(lab, run, basis)
    seconds, planned = reduced.seconds or 0.0, run.planned_seconds or 0.0
    with lab.writing() as session:
        run = session.get_one(Run, run_id)
        if run.status != "recording":
            return  # another process has finished it meanwhile
        run.status = "complete"
        if interruption and seconds < planned - 1e-6:
            run.status = "interrupted"
            message = f"Cut off after {seconds:.1f} of {planned:g} s: {interruption}."
            flag_run(session, run.id, Flag("interrupted", message))
        add_revision(session, run, reduced, "as recorded", run.operator)
        log(
            session,
            f"run {run.status}",
            run.name,
            f"{seconds:g} s",
            run_id=run.id,
            who=run.operator,
        )
