"""How consoles and the recorder talk: through a scratch SQLite file in the lab folder.

The recorder posts its state on a board, where a newer post replaces the last. Anyone may leave
a request; the recorder takes it and leaves the reply. Nothing here needs to outlive a crash.
The file and its log take their room beforehand, so that the link still works on a full disk.
"""

import json
import sqlite3
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from app.errors import Refusal
from app.lab.disk import open_to_folder

NAME = "live.db"
_TABLES = """
    PRAGMA journal_mode = WAL;
    CREATE TABLE IF NOT EXISTS board (topic TEXT PRIMARY KEY, body TEXT NOT NULL);
    CREATE TABLE IF NOT EXISTS request (
        id INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL, body TEXT NOT NULL,
        expires REAL NOT NULL, reply TEXT
    );
    DELETE FROM board;
    DELETE FROM request;
    INSERT INTO board VALUES ('room', zeroblob(1500000));
    DELETE FROM board;
    PRAGMA wal_checkpoint;
"""
_CHECKPOINT_PAGES = 64  # a sixth of the room that the log has taken


class Link:
    """One end of the link. It raises sqlite3.Error while no recorder has set the file up."""

    def __init__(self, folder: Path, *, create: bool = False) -> None:
        address = f"{(folder / NAME).absolute().as_uri()}?mode={'rwc' if create else 'rw'}"
        self._connection = sqlite3.connect(address, timeout=5, isolation_level=None, uri=True)
        try:
            self._connection.execute("PRAGMA synchronous = OFF")
            if create:
                open_to_folder(folder / NAME)
                self._connection.executescript(_TABLES)
                self._connection.execute(
                    "PRAGMA busy_timeout = 50"
                )  # the recorder waits for nobody
            self._connection.execute(f"PRAGMA wal_autocheckpoint = {_CHECKPOINT_PAGES}")
        except sqlite3.Error:
            self.close()
            raise

    @classmethod
    def set_up(cls, folder: Path) -> Self:
        """The recorder's end, emptied. A file that a power cut has spoilt is made anew."""
        try:
            return cls(folder, create=True)
        except sqlite3.DatabaseError:
            pass
        try:
            for suffix in ("", "-wal", "-shm"):
                (folder / f"{NAME}{suffix}").unlink(missing_ok=True)
            return cls(folder, create=True)
        except (sqlite3.Error, OSError) as error:
            raise Refusal(
                f"{folder / NAME} cannot be written: {error}. Check that the disk has room."
            ) from None

    def post(self, topic: str, body: Any) -> None:
        self._connection.execute("REPLACE INTO board VALUES (?, ?)", (topic, json.dumps(body)))

    def read(self, topic: str) -> Any:
        row = self._connection.execute(
            "SELECT body FROM board WHERE topic = ?", (topic,)
        ).fetchone()
        return row and json.loads(row[0])

    def ask(self, kind: str, body: Mapping[str, Any], patience: float) -> int:
        """Leave a request, which lapses if it is not answered within `patience` seconds."""
        query = "INSERT INTO request (kind, body, expires) VALUES (?, ?, ?)"
        cursor = self._connection.execute(query, (kind, json.dumps(body), time.time() + patience))
        return cursor.lastrowid or 0

    def open_requests(self) -> dict[int, tuple[str, dict[str, Any]]]:
        """Those that are neither answered, withdrawn nor lapsed, oldest first."""
        query = "SELECT id, kind, body FROM request WHERE reply IS NULL AND expires > ? ORDER BY id"
        rows = self._connection.execute(query, (time.time(),)).fetchall()
        return {number: (kind, json.loads(body)) for number, kind, body in rows}

    def reply(self, number: int, body: Mapping[str, Any]) -> None:
        query = "UPDATE request SET reply = ? WHERE id = ?"
        self._connection.execute(query, (json.dumps(body), number))

    def reply_to(self, number: int) -> dict[str, Any] | None:
        """None until it comes. LookupError if a new recorder has thrown the request away."""
        query = "SELECT reply FROM request WHERE id = ?"
        row = self._connection.execute(query, (number,)).fetchone()
        if row is None:
            raise LookupError(number)
        return json.loads(row[0]) if row[0] else None

    def withdraw(self, number: int) -> None:
        self._connection.execute("DELETE FROM request WHERE id = ?", (number,))

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()
