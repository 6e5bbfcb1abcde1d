"""Connections to the store, and its creation and upgrade."""

import os
import re
import sqlite3
from collections.abc import Callable
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from sqlalchemy import Connection, Engine, NullPool, create_engine, event
from sqlalchemy.exc import DBAPIError

import migrations
from app import progress
from app.errors import Refusal
from app.lab.recorder import lock
from models.columns import read_json

BUSY_SECONDS = 30.0
_PAGE_SIZE = 8192  # smaller pages split a block more finely; larger ones rewrite more beside it
_LOG_PAGES = 2000  # between checkpoints: half of the disk's RESERVE
_OUT_OF_REACH = {
    sqlite3.SQLITE_BUSY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_PERM, sqlite3.SQLITE_READONLY,
}  # fmt: skip


class Unreadable(Refusal):
    """A store so damaged that not even its version can be read."""

    def __init__(self, finding: str) -> None:
        super().__init__(f"{finding} It is damaged; restore a backup.")
        self.finding = finding


def connect(path: Path, busy_seconds: float = BUSY_SECONDS) -> sqlite3.Connection:
    """A connection to a store that exists, on which a commit has reached the disk."""
    connection = sqlite3.connect(
        f"{path.absolute().as_uri()}?mode=rw",
        timeout=busy_seconds,
        isolation_level=None,
        check_same_thread=False,
        uri=True,
    )
    try:
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute(f"PRAGMA wal_autocheckpoint = {_LOG_PAGES}")
    except sqlite3.Error:
        connection.close()
        raise
    except UnicodeDecodeError:  # SQLite's complaint quotes the damaged bytes
        connection.close()
        error = sqlite3.DatabaseError("malformed database schema")
        error.sqlite_errorcode = sqlite3.SQLITE_CORRUPT
        raise error from None
    return connection


def make_engine(path: Path, *, pooled: bool = True, busy_seconds: float = BUSY_SECONDS) -> Engine:
    """An engine whose `writing` transactions take the write lock before they read anything."""
    pooling = {"max_overflow": -1} if pooled else {"poolclass": NullPool}
    engine = create_engine(
        "sqlite:///lab.db",
        creator=lambda: connect(path, busy_seconds),
        json_deserializer=read_json,
        **pooling,
    )

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        writing = connection.get_execution_options().get("writing")
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")

    return engine


def create_store(path: Path) -> None:
    with closing(sqlite3.connect(path)) as connection:
        connection.execute(f"PRAGMA page_size = {_PAGE_SIZE}")
        connection.execute("PRAGMA journal_mode = WAL")
    _migrate(path)


def copy_store(path: Path, copy: Path) -> None:
    """Copy one consistent state of a store, which may be in use."""
    with closing(connect(path)) as source, closing(sqlite3.connect(copy)) as target:
        # Without a snapshot of its own, the copy would start again at each new block.
        source.execute("BEGIN")
        source.execute("PRAGMA schema_version").fetchone()
        target.execute("PRAGMA synchronous = FULL")
        source.backup(
            target, pages=1024, progress=lambda _, left, all_: progress.report(all_ - left, all_)
        )


def bring_up_to_date(path: Path) -> None:
    """Refuse a newer store untouched; back an older one up, then migrate it."""
    version = version_of(path)
    if version > migrations.HEAD:
        raise Refusal(
            f"{path} was written by a newer Tailrace (format {version}; this one reads up to "
            f"{migrations.HEAD}). It was not touched. Upgrade Tailrace to open it."
        )
    if version < migrations.HEAD:
        _upgrade(path, version)


def _upgrade(path: Path, version: str) -> None:
    from alembic.util import CommandError

    if lock.is_held(path.parent):
        raise Refusal(
            f"{path} needs an upgrade, but an older Tailrace's recorder is using it. Stop that "
            "recorder first: on a termination signal it seals its run and leaves."
        )
    kept = path.with_name(f"lab-{version}-{datetime.now(UTC):%Y%m%d-%H%M%S}.db")
    partial = kept.with_name(f".{kept.name}.{os.getpid()}")
    try:
        copy_store(path, partial)
        _migrate(path, before_commit=lambda: partial.replace(kept))
    except (sqlite3.Error, DBAPIError, CommandError, OSError) as error:
        raise Refusal(
            f"{path} could not be upgraded from format {version}: {getattr(error, 'orig', error)}. "
            "It is as it was. Check that its disk has room for a copy of it."
        ) from error
    finally:
        partial.unlink(missing_ok=True)


def version_of(path: Path) -> str:
    try:
        with closing(connect(path)) as connection:
            row = connection.execute("SELECT version_num FROM alembic_version").fetchone()
    except sqlite3.Error as error:
        opening = f"{path} cannot be opened as a lab: {error}."
        if getattr(error, "sqlite_errorcode", 0) & 0xFF in _OUT_OF_REACH:
            raise Refusal(
                f"{opening} Check that you may write to its folder, that its disk has room, and "
                "that no other program keeps it locked."
            ) from None
        raise Unreadable(opening) from None
    if row is None or not re.fullmatch(r"[0-9]{4}", str(row[0])):
        raise Unreadable(f"{path} has no format version.")
    return str(row[0])


def _migrate(path: Path, before_commit: Callable[[], object] = lambda: None) -> None:
    """Run the missing revisions in one transaction, so that a failure leaves nothing changed."""
    from alembic import command
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(migrations.FOLDER).replace("%", "%%"))
    with make_engine(path, pooled=False).connect() as connection:
        # A revision may have to rebuild a table that others point at.
        connection.connection.cursor().execute("PRAGMA foreign_keys = OFF")
        with connection.execution_options(writing=True).begin():
            config.attributes["connection"] = connection
            command.upgrade(config, migrations.HEAD)
            if connection.exec_driver_sql("PRAGMA foreign_key_check").first():
                raise Refusal(f"{path} has rows that point at nothing, so it was not upgraded.")
            before_commit()
