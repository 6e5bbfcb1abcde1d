"""An open lab, and its transactions."""

import getpass
import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from sqlalchemy.exc import DBAPIError, IntegrityError, NoResultFound
from sqlmodel import Session

from app.errors import Refusal
from app.lab import disk, schema
from app.lab.location import STORE
from models import LogEntry, Preference
from models.columns import Garbled


class StoreTrouble(Refusal):
    """SQLite could not do as asked. `code` is disk-full, store-busy, store-failing or damaged."""

    def __init__(self, code: str, message: str, cause: str = "") -> None:
        super().__init__(message)
        self.code, self.cause = code, cause


def store_trouble(store: Path, error: BaseException) -> StoreTrouble:
    """An error of SQLite's, or a record that cannot be right, in the operator's words."""
    number = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if number == sqlite3.SQLITE_FULL:
        code, cause, remedy = "disk-full", "its disk is full", "Make room on it."
    elif number in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        code, cause = "store-busy", "another program keeps it locked"
        remedy = "Let that finish, or close it."
    elif cause := _damage_in(error, number):
        code, remedy = "damaged", "`tailrace verify` names the damage; restore a backup."
    else:
        code, cause = "store-failing", str(error)
        remedy = "Check the disk, its room and your right to write, then run `tailrace verify`."
    message = f"{store} cannot be used: {cause}. Nothing was changed. {remedy}"
    return StoreTrouble(code, message, cause)


def _damage_in(error: BaseException, number: int) -> str:
    text = str(error)
    if isinstance(error, NoResultFound):
        return "a record that another points at is missing"
    if text.startswith("Could not decode"):  # it goes on to quote the whole text
        return "a stored text is garbled"
    unknown = re.match(r"no such (column|table)|table \w+ has no column", text)
    spoilt = number in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
    return text if unknown or spoilt or isinstance(error, Garbled) else ""


class Lab:
    """A lab folder. `campaign_name` is the one to work in; None means the lab's current one.

    `app.lab.opening` makes and opens labs. Any thread may use one. A write waits for another's
    lock for `busy_seconds`.
    """

    def __init__(
        self,
        folder: Path,
        campaign_name: str | None = None,
        busy_seconds: float = schema.BUSY_SECONDS,
    ) -> None:
        self.folder = folder
        self.campaign_name = campaign_name
        self.store = folder / STORE
        self._engine = schema.make_engine(self.store, busy_seconds=busy_seconds)

    @cached_property
    def share_warning(self) -> str | None:
        """What to tell the user if the lab lies on a network share."""
        return disk.share_warning(self.folder)

    @contextmanager
    def reading(self) -> Iterator[Session]:
        """One consistent view of the store."""
        with self.refusing(), Session(self._engine, expire_on_commit=False) as session:
            yield session

    @contextmanager
    def writing(self) -> Iterator[Session]:
        """One transaction: all of it is kept or none. Keep it short, for the recorder waits."""
        engine = self._engine.execution_options(writing=True)
        with self.refusing(), Session(engine, expire_on_commit=False) as session, session.begin():
            session.connection()  # take the lock now, not at the first statement
            yield session

    @contextmanager
    def refusing(self) -> Iterator[None]:
        """Turn the store's own troubles, such as a full disk, into a refusal."""
        try:
            yield
        except (IntegrityError, sqlite3.IntegrityError):
            raise
        except (DBAPIError, sqlite3.DatabaseError, Garbled, NoResultFound) as error:
            raise store_trouble(self.store, getattr(error, "orig", error)) from error

    def recall(self, key: str, default: Any = None) -> Any:
        """A preference."""
        with self.reading() as session:
            return recall(session, key, default)

    def remember(self, key: str, value: Any) -> None:
        with self.writing() as session:
            remember(session, key, value)

    def close(self) -> None:
        self._engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()


def recall(session: Session, key: str, default: Any = None) -> Any:
    preference = session.get(Preference, key)
    return default if preference is None else preference.value


def remember(session: Session, key: str, value: Any) -> None:
    session.merge(Preference(key=key, value=value))


def user_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # an account with no name, as in some containers
        return "unknown"


def log(
    session: Session,
    action: str,
    subject: str,
    detail: str = "",
    *,
    run_id: int | None = None,
    who: str | None = None,
) -> None:
    """Record a change, in the transaction that makes it."""
    who = who or user_name()
    session.add(LogEntry(who=who, action=action, subject=subject, detail=detail, run_id=run_id))


def checked_name(name: str, what: str) -> str:
    """A name that a person gave, trimmed; refused if it could not be shown or typed again."""
    name = name.strip()
    if not name or len(name) > 80 or not name.isprintable():
        raise Refusal(f"The name of {what} needs 1 to 80 printable characters.")
    return name
