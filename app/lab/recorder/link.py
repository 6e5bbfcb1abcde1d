"""How consoles and the recorder talk: through a scratch SQLite file in the lab folder.

The recorder posts its state on a board, where a newer post replaces the last. Anyone may leave
a request; the recorder takes it and leaves the reply. Nothing here needs to outlive a crash.
"""

import json
import sqlite3
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

NAME = "live.db"
_TABLES = """
    PRAGMA journal_mode = WAL;
    CREATE TABLE IF NOT EXISTS board (topic TEXT PRIMARY KEY, body TEXT NOT NULL);
    CREATE TABLE IF NOT EXISTS request (
        id INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL, body TEXT NOT NULL,
        taken INTEGER NOT NULL DEFAULT 0, expires REAL NOT NULL, reply TEXT
    );
    DELETE FROM board;
    DELETE FROM request;
"""


class Link:
    """One end of the link. It raises sqlite3.Error while no recorder has set the file up."""

    def __init__(self, folder: Path, *, create: bool = False) -> None:
        address = f"{(folder / NAME).absolute().as_uri()}?mode={'rwc' if create else 'rw'}"
        self._connection = sqlite3.connect(address, timeout=5, isolation_level=None, uri=True)
        try:
            self._connection.execute("PRAGMA synchronous = OFF")
            if create:
                self._connection.executescript(_TABLES)
        except sqlite3.Error:
            self.close()
            raise

    @classmethod
    def set_up(cls, folder: Path) -> Self:
        """The recorder's end, emptied. A file that a power cut has spoilt is made anew."""
        try:
            return cls(folder, create=True)
        except sqlite3.DatabaseError:
            for suffix in ("", "-wal", "-shm"):
                (folder / f"{NAME}{suffix}").unlink(missing_ok=True)
            return cls(folder, create=True)

    def post(self, topic: str, body: Any) -> None:
        self._connection.execute("REPLACE INTO board VALUES (?, ?)", (topic, json.dumps(body)))

    def read(self, topic: str) -> Any:
        row = self._connection.execute(
            "SELECT body FROM board WHERE topic = ?", (topic,)
        ).fetchone()
        return row and json.loads(row[0])

    def ask(self, kind: str, body: Mapping[str, Any], patience: float) -> int:
        """Leave a request, which lapses if it is not taken within `patience` seconds."""
        query = "INSERT INTO request (kind, body, expires) VALUES (?, ?, ?)"
        cursor = self._connection.execute(query, (kind, json.dumps(body), time.time() + patience))
        return cursor.lastrowid or 0

    def take_requests(self) -> list[tuple[int, str, dict[str, Any]]]:
        query = "SELECT id, kind, body FROM request WHERE NOT taken AND expires > ? ORDER BY id"
        rows = self._connection.execute(query, (time.time(),)).fetchall()
        self._connection.executemany(
            "UPDATE request SET taken = 1 WHERE id = ?", [row[:1] for row in rows]
        )
        return [(number, kind, json.loads(body)) for number, kind, body in rows]

    def reply(self, number: int, body: Mapping[str, Any]) -> None:
        query = "UPDATE request SET reply = ? WHERE id = ?"
        self._connection.execute(query, (json.dumps(body), number))

    def reply_to(self, number: int) -> dict[str, Any] | None:
        query = "SELECT reply FROM request WHERE id = ?"
        row = self._connection.execute(query, (number,)).fetchone()
        return json.loads(row[0]) if row and row[0] else None

    def withdraw(self, number: int) -> None:
        self._connection.execute("DELETE FROM request WHERE id = ?", (number,))

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()
