"""A run's first reduction, which must come to an end whatever state the run is in."""

import logging

from sqlmodel import Session, col, select

from app.errors import Cancelled
from app.lab.basis import Basis, basis_of
from app.lab.blocks import Checksum, DamagedBlock, scan_blocks
from app.lab.reduction import Reduced, reduce_record, reduce_run
from app.lab.rigs import rig_of
from app.lab.store import Lab, StoreTrouble
from app.physics.quantity import Flag
from models import Run, Stream


def streams_in(session: Session, run_id: int) -> list[Stream]:
    """In the order in which the checksum takes them."""
    query = select(Stream).where(Stream.run_id == run_id).order_by(col(Stream.id))
    return list(session.exec(query).all())


def reduce_what_is_there(lab: Lab, run_id: int) -> Reduced:
    """Damaged blocks are left out; if the reduction itself fails, there is only the checksum.

    Either is flagged. Only trouble that may pass, such as a locked store, is raised.
    """
    with lab.reading() as session:
        run = session.get_one(Run, run_id)
        basis, streams = basis_of(session, run), streams_in(session, run_id)
    try:
        return _reduce(lab, run, basis, streams)
    except (Cancelled, StoreTrouble):
        raise
    except Exception as error:
        logging.getLogger(__name__).info("%s could not be reduced", run.name, exc_info=True)
        message = f"Its samples are sealed, but reducing them failed ({error!r}). Reduce it again."
        return _only_sealed(lab, run, basis, streams, Flag("not-reduced", message))


def _reduce(lab: Lab, run: Run, basis: Basis, streams: list[Stream]) -> Reduced:
    try:
        return reduce_run(lab, run, basis)
    except DamagedBlock:
        pass
    except StoreTrouble as trouble:
        if trouble.code != "damaged":
            raise
    with lab.reading() as session:
        rig = rig_of(session, run.rig_file_id)
    sound, flags = [], []
    for stream in streams:
        counts = [block.count if block else 0 for block in scan_blocks(lab, stream)]
        sound.append((stream, sum(counts), filter(None, scan_blocks(lab, stream))))
        if damaged := counts.count(0):
            message = (
                f'{damaged} of {len(counts)} blocks of "{stream.source}" are damaged, left out.'
            )
            flags.append(Flag("damaged", message))
    reduced = reduce_record(rig, run, basis, sound)
    reduced.flags.extend(flags)
    return reduced


def _only_sealed(lab: Lab, run: Run, basis: Basis, streams: list[Stream], why: Flag) -> Reduced:
    checksum, seconds = Checksum(run), None
    for stream in streams:
        checksum.add_stream(stream)
        for block in filter(None, scan_blocks(lab, stream)):
            checksum.add_block(block)
            seconds = max(seconds or 0.0, round(block.end if block.count > 1 else block.start, 9))
    return Reduced(basis, {}, {}, [why], seconds, str(checksum))
