import sqlite3
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlmodel import SQLModel

import migrations
from app.lab import schema
from app.lab.rehearsal import rehearse_run


def test_models_and_migrations_agree(ittf):
    with ittf.reading() as session:
        context = MigrationContext.configure(session.connection(), opts={"compare_type": True})
        assert compare_metadata(context, SQLModel.metadata) == []


def test_head_is_the_latest_revision():
    assert ScriptDirectory(str(migrations.FOLDER)).get_current_head() == migrations.HEAD


def test_the_store_is_write_ahead_logged_with_foreign_keys_on(ittf):
    with closing(schema.connect(ittf.store)) as connection:
        assert connection.execute("PRAGMA journal_mode").fetchone() == ("wal",)
        with pytest.raises(sqlite3.IntegrityError):
            connection.execute("INSERT INTO note VALUES (1, 99, '2026-01-01', 'x', 'y')")


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE block SET samples = x'00'",
        "DELETE FROM block",
        "REPLACE INTO block SELECT * FROM block",
        "INSERT INTO block SELECT id + 1000, stream_id, start, count, crc, samples FROM block",
        "UPDATE certificate SET curve = '{}'",
        "DELETE FROM certificate",
        "REPLACE INTO certificate SELECT * FROM certificate",
        "UPDATE revision SET results = '{}'",
        "UPDATE run SET checksum = NULL",
        "DELETE FROM run",
        "UPDATE rigfile SET text = ''",
        "DELETE FROM logentry",
    ],
)
def test_the_database_itself_refuses_to_change_a_record(ittf, statement):
    rehearse_run(ittf, {"seconds": "1"}, seed=1)
    with closing(sqlite3.connect(ittf.store)) as connection, pytest.raises(sqlite3.IntegrityError):
        connection.execute(statement)
