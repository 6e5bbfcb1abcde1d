"""A scratch file in which an import is made ready, so that the store is locked only to copy it."""

import shutil
import sqlite3
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sqlmodel import Session, select

from app import progress
from app.errors import Refusal
from app.lab import schema
from app.lab.store import Lab
from models import Run

# Each of these is copied in a fraction of a second, for which a recording can wait in memory.
QUICK_ROWS, QUICK_BYTES = 30_000, 20_000_000
_SCRATCH, _ABANDONED_SECONDS = ".import-", 86400
_BATCH_ROWS, _BATCH_BYTES = 20_000, 4_000_000
_ORDER = (
    "run",
    "stream",
    "block",
    "gap",
    "revision",
    "runcertificate",
    "headline",
    "runflag",
    "note",
)
# Rows are numbered from 1 here, and move up by the last number in the store.
_MOVED = {
    ("run", "id"): "run",
    ("run", "imported_file_id"): "importedfile",
    ("stream", "id"): "stream",
    ("block", "stream_id"): "stream",
    **{(table, "run_id"): "run" for table in _ORDER},
}


class Stage:
    def __init__(self, lab: Lab, path: Path) -> None:
        self._lab, self._path = lab, path
        self.connection = sqlite3.connect(path)
        self.connection.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
        self._columns: dict[str, Sequence[str]] = {}
        self._waiting: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
        self._rows = self._bytes = self._rows_written = self._bytes_written = 0

    @property
    def large(self) -> bool:
        return self._rows > QUICK_ROWS or self._bytes > QUICK_BYTES

    def add(self, table: str, **row: Any) -> None:
        """Rows of one table come with the same columns in the same order."""
        self._bytes += len(row.get("samples", b""))
        self.add_all(table, list(row), [tuple(row.values())])

    def add_all(self, table: str, columns: Sequence[str], rows: list[tuple[Any, ...]]) -> None:
        if table not in self._columns:
            self._columns[table] = columns
            self.connection.execute(f'CREATE TABLE "{table}" ({_listed(columns)})')
        self._waiting[table] += rows
        self._rows += len(rows)
        if (
            self._rows - self._rows_written > _BATCH_ROWS
            or self._bytes - self._bytes_written > _BATCH_BYTES
        ):
            self.flush()

    def flush(self) -> None:
        for table, rows in self._waiting.items():
            places = ", ".join("?" * len(self._columns[table]))
            self.connection.executemany(f'INSERT INTO "{table}" VALUES ({places})', rows)
        self.connection.commit()
        self._waiting.clear()
        self._rows_written, self._bytes_written = self._rows, self._bytes
        with self._lab.reading() as session:
            self._give_way(session)

    def _give_way(self, session: Session) -> None:
        recording = select(Run.name).where(Run.status == "recording")
        if self.large and (name := session.exec(recording).first()):
            raise Refusal(
                f"{name} is being recorded, and an import of this size would hold up its samples. "
                "Import when it has ended."
            )

    @contextmanager
    def writing(self) -> Iterator[Session]:
        """The one transaction of the import, in which the scratch file is the schema `stage`."""
        self.flush()
        with schema.make_engine(self._lab.store, pooled=False).connect() as connection:
            cursor = connection.connection.cursor()
            cursor.execute("ATTACH ? AS stage", (str(self._path),))
            cursor.execute("PRAGMA main.cache_size = -100000")
            with connection.execution_options(writing=True).begin(), Session(connection) as session:
                self._give_way(session)
                yield session
                session.flush()

    def copy(self, session: Session, last: dict[str, int]) -> None:
        """`last` has the highest number in each table of `last_numbers`, before this import."""
        execute = session.connection().exec_driver_sql
        tables = [table for table in _ORDER if table in self._columns]
        for done, table in enumerate(tables):
            progress.report(done, len(tables))
            columns = self._columns[table]
            values = [
                f'"{name}" + {last[_MOVED[table, name]]}'
                if (table, name) in _MOVED
                else f'"{name}"'
                for name in columns
            ]
            if table == "run":  # a run that is sealed takes no block
                values[columns.index("checksum")] = "CASE origin WHEN 'means' THEN checksum END"
            execute(
                f'INSERT INTO main."{table}" ({_listed(columns)}) '
                f'SELECT {", ".join(values)} FROM stage."{table}" ORDER BY rowid'
            )
        seals = execute("SELECT checksum, id FROM stage.run WHERE origin != 'means'").all()
        for checksum, number in seals:
            execute(
                "UPDATE main.run SET checksum = ? WHERE id = ?", (checksum, number + last["run"])
            )


def last_numbers(session: Session) -> dict[str, int]:
    execute = session.connection().exec_driver_sql
    return {
        table: execute(f"SELECT coalesce(max(id), 0) FROM main.{table}").scalar_one()
        for table in set(_MOVED.values())
    }


def _listed(columns: Sequence[str]) -> str:
    return ", ".join(f'"{name}"' for name in columns)


def _sweep(folder: Path) -> None:
    """Remove what an import that was killed has left, once it is surely not at work."""
    for path in folder.glob(f"{_SCRATCH}*/stage.db"):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _ABANDONED_SECONDS:
                shutil.rmtree(path.parent)


@contextmanager
def staged(lab: Lab) -> Iterator[Stage]:
    """The scratch file lies in the lab: a temporary folder may be small, or in memory."""
    try:
        _sweep(lab.folder)
        scratch = TemporaryDirectory(prefix=_SCRATCH, dir=lab.folder, ignore_cleanup_errors=True)
    except OSError as error:
        raise Refusal(f"{lab.folder} cannot be written: {error.strerror}.") from None
    with scratch as folder, lab.refusing():
        stage = Stage(lab, Path(folder) / "stage.db")
        with closing(stage.connection):
            yield stage
