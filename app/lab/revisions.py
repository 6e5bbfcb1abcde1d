"""Keeping a reduction as a revision of its run, and reading one back."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

from sqlalchemy import delete, insert
from sqlmodel import Session, SQLModel, col

from app import __version__
from app.errors import Refusal
from app.lab.basis import Basis, pack, unpack
from app.lab.measuring import ChannelRecord
from app.lab.reduction import Reduced
from app.lab.store import user_name
from app.physics.quantity import Flag
from app.physics.statistics import Statistics
from models import Headline, Revision, Run, RunCertificate, RunFlag
from models.columns import now


class Rows(NamedTuple):
    """Rows of one table. They are plain, since a model costs more than reducing a row of means."""

    model: type[SQLModel]
    columns: tuple[str, ...]
    values: list[tuple[Any, ...]]


def check_sealed(run: Run, reduced: Reduced) -> None:
    """Refuse results that did not come from the very samples that were sealed."""
    if reduced.checksum != run.checksum:
        raise Refusal(
            f"The raw record of {run.name} does not match the checksum that sealed it, so nothing "
            "was reduced. Run `tailrace verify`, and go back to a backup."
        )


def add_revision(
    session: Session, run: Run, reduced: Reduced, reason: str, who: str | None = None
) -> None:
    """Make these the results in force. The run belongs to this session; its first seals it."""
    if run.revision:
        check_sealed(run, reduced)
        session.execute(delete(Headline).where(col(Headline.run_id) == run.id))
    else:
        run.checksum, run.seconds = reduced.checksum, reduced.seconds
    run.revision += 1
    for rows in revision_rows(run.id, run.revision, reduced, reason, who or user_name()):
        insert_rows(session, rows)


def revision_rows(run_id: int, number: int, reduced: Reduced, reason: str, who: str) -> list[Rows]:
    """All that a revision stores, whether it is added here or staged by an import."""
    revision = {
        "run_id": run_id,
        "number": number,
        "created": now(),
        "who": who,
        "reason": reason,
        "version": __version__,
        "basis": reduced.basis.to_json(),
        "channels": _pack_channels(reduced.channels),
        "results": pack(reduced.results),
    }
    headlines = [(run_id, k, q.value) for k, q in reduced.results.items() if q.value is not None]
    return [
        Rows(Revision, tuple(revision), [tuple(revision.values())]),
        certificate_rows(run_id, number, reduced.basis),
        flag_rows(run_id, number, reduced.flags),
        Rows(Headline, ("run_id", "key", "value"), sorted(headlines)),
    ]


def certificate_rows(run_id: int, revision: int, basis: Basis) -> Rows:
    """Revision 0 stands for the run as it was taken."""
    links = [
        (run_id, revision, channel, sheet.id)
        for channel, sheets in basis.certificates.items()
        for sheet in sheets
    ]
    return Rows(RunCertificate, ("run_id", "revision", "channel", "certificate_id"), links)


def flag_rows(run_id: int, revision: int, flags: Iterable[Flag]) -> Rows:
    """Those of revision 0 hold for every revision."""
    values = [(run_id, revision, flag.code, flag.message) for flag in dict.fromkeys(flags)]
    return Rows(RunFlag, ("run_id", "revision", "code", "message"), values)


def insert_rows(session: Session, rows: Rows) -> None:
    if rows.values:
        session.flush()
        named = [dict(zip(rows.columns, row, strict=True)) for row in rows.values]
        session.connection().execute(insert(rows.model), named)


def _pack_channels(channels: Mapping[str, ChannelRecord]) -> dict[str, Any]:
    if not channels:
        return {}
    facts = {
        name: {
            "label": channel.label,
            "quantity": channel.quantity,
            "reading": channel.reading,
            "statistics": asdict(channel.statistics),
        }
        for name, channel in channels.items()
    }
    return {"facts": facts, "means": pack({name: c.mean for name, c in channels.items()})}


def unpack_channels(stored: Mapping[str, Any]) -> dict[str, ChannelRecord]:
    means = unpack(stored.get("means"))
    return {
        name: ChannelRecord(
            facts["label"],
            means[name].unit,
            facts["quantity"],
            Statistics(**facts["statistics"]),
            facts["reading"],
            means[name],
        )
        for name, facts in stored.get("facts", {}).items()
    }
