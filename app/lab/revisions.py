"""Keeping a reduction as a revision of its run, and reading one back."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from sqlalchemy import delete, insert
from sqlmodel import Session, col

from app import __version__
from app.errors import Refusal
from app.lab.basis import link_certificates, pack, unpack
from app.lab.measuring import ChannelRecord
from app.lab.reduction import Reduced
from app.lab.store import user_name
from app.physics.statistics import Statistics
from models import Headline, Revision, Run, RunFlag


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
    session.add(
        Revision(
            run_id=run.id,
            number=run.revision,
            who=who or user_name(),
            reason=reason,
            version=__version__,
            basis=reduced.basis.to_json(),
            channels=pack_channels(reduced.channels),
            results=pack(reduced.results),
        )
    )
    link_certificates(session, run.id, run.revision, reduced.basis)
    session.add_all(
        RunFlag(run_id=run.id, revision=run.revision, code=flag.code, message=flag.message)
        for flag in reduced.flags
    )
    headlines = [
        {"run_id": run.id, "key": key, "value": result.value}
        for key, result in reduced.results.items()
        if result.value is not None
    ]
    if headlines:
        session.connection().execute(insert(Headline), headlines)


def pack_channels(channels: Mapping[str, ChannelRecord]) -> dict[str, Any]:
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
