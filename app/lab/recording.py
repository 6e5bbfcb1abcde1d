"""The life of a recorded run in the store: begun, given streams and troubles, and finished."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from numpy.typing import NDArray
from sqlmodel import Session, select

from app.lab.basis import basis_in_force
from app.lab.blocks import stored_dtype, stream_end
from app.lab.campaigns import CampaignRecord
from app.lab.reduction import Reduced
from app.lab.revisions import add_revision, certificate_rows, insert_rows
from app.lab.rigs import rig_of
from app.lab.salvage import reduce_what_is_there
from app.lab.selection import free_name
from app.lab.store import Lab, log
from app.physics.quantity import Flag
from models import Gap, Run, RunFlag, Stream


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
    insert_rows(session, certificate_rows(run.id, 0, basis))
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


def add_gap(
    session: Session, run_id: int, source: str, start: float, end: float, cause: str
) -> None:
    session.add(Gap(run_id=run_id, source=source, start=start, end=end, cause=cause))
    message = f'There are no samples of "{source}" from {start:.1f} to {end:.1f} s ({cause}).'
    flag_run(session, run_id, Flag("gap", message))


def finish_run(lab: Lab, run_id: int, interruption: str | None = None) -> None:
    """Seal and reduce what the store holds of a run, in one step that may be tried again."""
    seal_run(lab, run_id, reduce_what_is_there(lab, run_id), interruption)


def seal_run(lab: Lab, run_id: int, reduced: Reduced, interruption: str | None = None) -> None:
    """With an `interruption`, its cause, a run short of its planned time is marked interrupted."""
    with lab.writing() as session:
        run = session.get_one(Run, run_id)
        if run.status != "recording":
            return  # another process has finished it meanwhile
        seconds, planned = reduced.seconds or 0.0, run.planned_seconds or 0.0
        run.status = "complete"
        if interruption:
            _close_open_gaps(session, run, seconds)
        if interruption and seconds < planned - 1e-6:
            run.status = "interrupted"
            message = f"Cut off after {seconds:.1f} of {planned:g} s: {interruption}."
            flag_run(session, run.id, Flag("interrupted", message))
        add_revision(session, run, reduced, "as recorded", run.operator)
        detail = f"{seconds:g} s"
        log(session, f"run {run.status}", run.name, detail, run_id=run.id, who=run.operator)


def _close_open_gaps(session: Session, run: Run, seconds: float) -> None:
    """A source that was away when the recorder died has a gap that nobody has written down."""
    rig = rig_of(session, run.rig_file_id)
    ends = dict.fromkeys(filter(rig.channels_of, rig.sources), 0.0)
    for stream in session.exec(select(Stream).where(Stream.run_id == run.id)).all():
        ends[stream.source] = max(ends.get(stream.source, 0.0), stream_end(session, stream))
    for gap in session.exec(select(Gap).where(Gap.run_id == run.id)).all():
        ends[gap.source] = max(ends.get(gap.source, 0.0), gap.end)
    for source, spec in rig.sources.items():
        if seconds - ends.get(source, seconds) > max(1.0, 3 / spec.rate):
            add_gap(session, run.id, source, ends[source], seconds, "interrupted")
