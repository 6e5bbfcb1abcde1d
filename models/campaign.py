"""Campaigns, their rig files, and the lab's own memory."""

from datetime import datetime
from typing import Any

from sqlalchemy import JSON, String
from sqlmodel import Field, SQLModel

from models.columns import json_of, key, moment


class RigFile(SQLModel, table=True):
    """One version of a rig file, word for word. It never changes."""

    id: int = key()
    name: str
    sha256: str = Field(unique=True)
    text: str
    created: datetime = moment()


class Campaign(SQLModel, table=True):
    id: int = key()
    name: str = Field(unique=True, sa_type=String(collation="NOCASE"))  # type: ignore[call-overload]
    client: str = ""
    model: str = ""
    rig_file_id: int = Field(foreign_key="rigfile.id")
    created: datetime = moment()


class ImportedFile(SQLModel, table=True):
    """A file that runs came from, and the options that it was read with."""

    id: int = key()
    campaign_id: int = Field(foreign_key="campaign.id")
    name: str
    sha256: str = Field(index=True)
    size: int
    options: dict[str, Any] = json_of(dict)
    created: datetime = moment()


class Preference(SQLModel, table=True):
    """What the lab remembers for its users: the units, the last form, a client's columns."""

    key: str = Field(primary_key=True)
    value: Any = Field(sa_type=JSON)


class LogEntry(SQLModel, table=True):
    """Who changed what, and when. It never changes."""

    id: int = key()
    created: datetime = moment()
    who: str
    action: str
    subject: str
    detail: str = ""
    run_id: int | None = Field(default=None, foreign_key="run.id", index=True)
