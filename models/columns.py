"""Column kinds that several tables share."""

import json
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import JSON, DateTime, Dialect, TypeDecorator
from sqlmodel import Field


class Garbled(ValueError):
    """A stored value that cannot be what was written."""


class UtcTime(TypeDecorator[datetime]):
    """A moment, stored in UTC and read back with that zone."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        if value is not None and value.tzinfo is None:
            raise ValueError("a stored time needs its zone")
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)

    def result_processor(self, dialect: Dialect, coltype: Any) -> Callable[[Any], Any]:
        read = super().result_processor(dialect, coltype)
        assert read is not None

        def checked(stored: Any) -> Any:
            try:
                return read(stored)
            except (TypeError, ValueError) as error:
                raise Garbled("a stored time is garbled") from error

        return checked


def read_json(stored: str | float) -> Any:
    if isinstance(stored, int | float):  # SQLite keeps a bare number as a number, not as text
        return stored
    try:
        return json.loads(stored)
    except (TypeError, ValueError) as error:
        raise Garbled("a stored record is garbled") from error


def now() -> datetime:
    return datetime.now(UTC)


def key() -> Any:
    """A primary key, which the database gives when the row is flushed."""
    return Field(default=None, primary_key=True)


def moment() -> Any:
    """When the row was made."""
    return Field(default_factory=now, sa_type=UtcTime)


def json_of(empty: type) -> Any:
    """A list or a dict. To change one, assign a new one."""
    return Field(default_factory=empty, sa_type=JSON)
