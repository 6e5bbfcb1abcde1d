"""Runs: their raw samples, their results, and what is said about them."""

from datetime import datetime
from typing import Any

from sqlalchemy import CheckConstraint, Index, String, UniqueConstraint
from sqlmodel import Field, SQLModel

from models.columns import UtcTime, json_of, key, moment


class Run(SQLModel, table=True):
    """`origin` is recorded, series (imported samples) or means (imported means, in `means`).

    `entries` and `means` are in SI, and `basis` names the certificates and zeros in force when it
    was taken. `checksum` seals the raw record when the run ends, and `revision` is the number of
    the results in force, 0 until there are some.
    """

    __table_args__ = (
        UniqueConstraint("campaign_id", "name"),
        CheckConstraint("status IN ('recording', 'complete', 'interrupted', 'discarded')"),
        Index("ix_run_campaign_started", "campaign_id", "started"),
    )

    id: int = key()
    campaign_id: int = Field(foreign_key="campaign.id", index=True)
    name: str = Field(sa_type=String(collation="NOCASE"))  # type: ignore[call-overload]
    status: str = Field(index=True)
    status_before_discard: str | None = None
    discard_reason: str | None = None
    origin: str
    simulated: bool = False
    started: datetime | None = Field(default=None, sa_type=UtcTime)
    planned_seconds: float | None = None
    seconds: float | None = None
    operator: str = ""
    entries: dict[str, Any] = json_of(dict)
    means: dict[str, Any] = json_of(dict)
    basis: dict[str, Any] = json_of(dict)
    rig_file_id: int = Field(foreign_key="rigfile.id")
    imported_file_id: int | None = Field(default=None, foreign_key="importedfile.id")
    checksum: str | None = None
    revision: int = 0


class Stream(SQLModel, table=True):
    """What the blocks of one source hold: a row for each of `channels`, in this `dtype`.

    A channel is {"name"} for the raw signal of the rig's channel of that name, or else an imported
    column, {"name", "label", "unit", "quantity"}. In a `timed` stream each block has one more
    row, the last: the time of each sample, in seconds from the start of the run.
    """

    id: int = key()
    run_id: int = Field(foreign_key="run.id", index=True)
    source: str
    channels: list[dict[str, Any]] = json_of(list)
    dtype: str
    rate: float
    timed: bool = False


class Block(SQLModel, table=True):
    """`count` samples of each channel, row after row, from `start` seconds into the run."""

    id: int = key()
    stream_id: int = Field(foreign_key="stream.id", index=True)
    start: float
    count: int
    crc: int
    samples: bytes


class Gap(SQLModel, table=True):
    """Seconds of a run in which a source gave nothing."""

    id: int = key()
    run_id: int = Field(foreign_key="run.id", index=True)
    source: str
    start: float
    end: float
    cause: str


class Revision(SQLModel, table=True):
    """One reduction of a run: what it rested on and what it gave. It never changes."""

    __table_args__ = (UniqueConstraint("run_id", "number"),)

    id: int = key()
    run_id: int = Field(foreign_key="run.id")
    number: int
    created: datetime = moment()
    who: str
    reason: str
    version: str
    basis: dict[str, Any] = json_of(dict)
    channels: dict[str, Any] = json_of(dict)
    results: dict[str, Any] = json_of(dict)


class RunCertificate(SQLModel, table=True):
    """A certificate that a revision used. Revision 0 lists those in force at the recording."""

    run_id: int = Field(foreign_key="run.id", primary_key=True)
    revision: int = Field(primary_key=True)
    channel: str = Field(primary_key=True)
    certificate_id: int = Field(foreign_key="certificate.id", primary_key=True, index=True)


class Headline(SQLModel, table=True):
    """A copy of each result in force, for searching and sorting."""

    __table_args__ = (Index("ix_headline_key_value", "key", "value"), {"sqlite_with_rowid": False})

    run_id: int = Field(foreign_key="run.id", primary_key=True)
    key: str = Field(primary_key=True)
    value: float


class RunFlag(SQLModel, table=True):
    """Trouble found by a revision or, with revision 0, trouble with the recording itself."""

    id: int = key()
    run_id: int = Field(foreign_key="run.id", index=True)
    revision: int = 0
    code: str = Field(index=True)
    message: str


class Note(SQLModel, table=True):
    id: int = key()
    run_id: int = Field(foreign_key="run.id", index=True)
    created: datetime = moment()
    who: str
    text: str
