"""Saved analyses: a hill chart, a gauging, an acceptance test."""

from datetime import datetime
from typing import Any

from sqlalchemy import String, UniqueConstraint
from sqlmodel import Field, SQLModel

from models.columns import json_of, key, moment


class Study(SQLModel, table=True):
    """It never changes: saving under the same name adds a version.

    `documents` holds its Document in each system of units, as it was when it was saved.
    """

    __table_args__ = (UniqueConstraint("campaign_id", "name", "version"),)

    id: int = key()
    campaign_id: int = Field(foreign_key="campaign.id")
    name: str = Field(sa_type=String(collation="NOCASE"))  # type: ignore[call-overload]
    version: int = 1
    kind: str
    who: str
    created: datetime = moment()
    inputs: dict[str, Any] = json_of(dict)
    settings: dict[str, Any] = json_of(dict)
    result: dict[str, Any] = json_of(dict)
    documents: dict[str, Any] = json_of(dict)


class StudyRun(SQLModel, table=True):
    """A run that a study used, at this revision."""

    study_id: int = Field(foreign_key="study.id", primary_key=True)
    run_id: int = Field(foreign_key="run.id", primary_key=True, index=True)
    revision: int
