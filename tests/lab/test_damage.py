"""Damaged, orphaned, older and newer stores: verifying, recovering, copying and upgrading them."""

import json
import shutil
import sqlite3
import sys
import threading
from contextlib import closing

import numpy as np
import pytest

import configs
import migrations
from app import progress
from app.errors import Cancelled, Refusal
from app.lab import recording, schema
from app.lab.backups import back_up
from app.lab.blocks import BlockWriter, add_block
from app.lab.campaigns import use_rig
from app.lab.opening import open_lab
from app.lab.recorder import client
from app.lab.recording import add_stream
from app.lab.rehearsal import rehearse_run
from app.lab.runs import find_run, find_runs
from app.lab.verifying import verify_lab
from tests.lab.recorders import codes, gaps, open_run, sql, unguarded


@pytest.fixture(scope="module")
def two_runs(empty_labs, tmp_path_factory):
    folder = shutil.copytree(empty_labs / "francis", tmp_path_factory.mktemp("two") / "lab")
    with open_lab(folder) as lab:
        for seed in (1, 2):
            rehearse_run(lab, {"seconds": "1"}, seed=seed)
    return folder


@pytest.fixture
def lab(two_runs, tmp_path):
    with open_lab(shutil.copytree(two_runs, tmp_path / "lab")) as lab:
        yield lab


def spoil(lab, block, offset):
    """Flip a bit in the file itself, so many bytes from the start of a block's samples."""
    ((crc, samples),) = sql(lab, "SELECT crc, samples FROM block WHERE id = ?", block)
    lab.close()
    content = bytearray(lab.store.read_bytes())
    # Far into a block lies another page, so a byte there is found by those that lead up to it.
    before = crc.to_bytes(4) + samples[:20] if offset < 1000 else samples[offset - 40 : offset]
    assert content.count(before) == 1
    content[content.index(before) + (4 + offset if offset < 1000 else 40)] ^= 0x10
    lab.store.write_bytes(content)


def found_in(lab):
    return [(d.code, d.run, d.source, d.start, d.end) for d in verify_lab(lab.folder).damage]


def test_a_sound_lab_verifies(lab, cli):
    answer = cli.json("verify")
    assert (answer["ok"], answer["runs"], answer["blocks"]) == (True, 2, 10)


# Before the samples lie the block's CRC, count, start and stream.
@pytest.mark.parametrize("offset", [0, 777, 20_000, 39_999, -1, -6, -10, -15])
def test_a_flipped_bit_anywhere_in_a_block_is_found_and_named(lab, offset):
    spoil(lab, 8, offset)
    assert ("block", "R2", "cdaq", pytest.approx(0.4), 0.6) in found_in(lab)
    assert "R1" not in [run for _, run, *_ in found_in(lab)]


def test_verify_exits_with_1_and_names_run_source_and_time(lab, cli):
    spoil(lab, 8, 100)
    outcome = cli.run("verify", "--json")
    assert outcome.code == 1
    assert 'R2 of "main", source "cdaq", from 0.4 s to 0.6 s: a block is damaged' in outcome.err
    assert json.loads(outcome.out)["damage"][0]["run"] == "R2"


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("DELETE FROM block WHERE id = 3", ("missing", "R1", "cdaq", pytest.approx(0.4), 0.6)),
        ("DELETE FROM block WHERE id = 6", ("missing", "R2", "cdaq", 0, 0.2)),
        ("DELETE FROM block WHERE id = 5", ("missing", "R1", "cdaq", pytest.approx(0.8), 1)),
        ("UPDATE run SET entries = '{\"opening\": 1}' WHERE id = 2", ("checksum", "R2")),
        ("UPDATE run SET checksum = NULL WHERE id = 1", ("checksum", "R1")),
        ("UPDATE block SET (samples, crc) = (SELECT samples, crc FROM block WHERE id = 7)"
         " WHERE id = 2", ("checksum", "R1")),
        ("UPDATE run SET entries = '{' WHERE id = 2", ("store", "R2")),
        ("UPDATE rigfile SET text = text || '#'", ("rig-file", None)),
    ],
)  # fmt: skip
def test_tampering_is_found(lab, statement, expected):
    with unguarded(lab) as connection:
        connection.execute(statement)
    assert [damage[: len(expected)] for damage in found_in(lab)] == [expected]


def test_a_guard_that_was_removed_is_named(lab, cli):
    sql(lab, "DROP TRIGGER block_never_changes")
    assert 'The guard "block_never_changes" has been removed' in cli.refusal("verify")


@pytest.mark.parametrize("page", [0, 1, -3])
def test_a_lab_with_a_ruined_page_is_still_verified_and_copied(lab, cli, tmp_path, page):
    lab.close()
    content = bytearray(lab.store.read_bytes())
    size = int.from_bytes(content[16:18])
    at = page * size % len(content)
    content[at : at + size] = b"\xa5" * size
    lab.store.write_bytes(content)
    assert "from a backup" in cli.refusal("verify")
    outcome = cli.run("backup", tmp_path / "copy")
    assert (outcome.code, "is damaged" in outcome.err) == (0, True)
    assert (tmp_path / "copy" / "lab.db").read_bytes()[100:] == content[100:]
    assert lab.store.read_bytes() == content


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE rigfile SET text = replace(text, '0.35 m', '0.36 m')",
        "UPDATE rigfile SET text = CAST(x'ff' AS TEXT)",
        "DELETE FROM rigfile",
        "DELETE FROM campaign",
        "DELETE FROM preference",
        "UPDATE preference SET value = '{'",
        "UPDATE revision SET results = '{'",
        "UPDATE run SET started = 'x026'",
        "ALTER TABLE note RENAME who TO whn",
        "UPDATE alembic_version SET version_num = '000!'",
    ],
)
def test_a_garbled_record_is_refused_as_damage_and_verify_finds_it(lab, cli, statement):
    with unguarded(lab) as connection:
        connection.execute(statement)
    for command in (["runs"], ["show", "R1"]):
        message = cli.refusal(*command)
        assert "restore a backup" in message
        assert len(message.splitlines()) == 1
    assert found_in(lab)


@pytest.mark.parametrize(
    "ruin",
    [
        lambda content: b"",
        lambda content: b"not a store" * 500,
        lambda content: content[: len(content) // 2],
        lambda content: content.replace(b"CREATE TABLE note", b"CREATE \xffABLE note"),
    ],
)
def test_a_store_that_will_not_open_is_refused_by_every_command(lab, cli, ruin):
    lab.close()
    lab.store.write_bytes(ruin(lab.store.read_bytes()))
    for command in ("runs", "check", "record", "stop", "log", "verify"):
        assert "damaged" in cli.refusal(command)


def test_verify_reads_records_that_no_run_shows(lab):
    with unguarded(lab) as connection:
        connection.execute("UPDATE certificate SET curve = '{' WHERE id = 1")
    (damage,) = verify_lab(lab.folder).damage
    assert damage.message == 'The table "certificate" cannot be read: a stored record is garbled.'


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not delete a file in use")
def test_waiting_for_a_run_whose_lab_was_deleted_does_not_say_that_it_is_kept(francis):
    run = open_run(francis, 30, blocks=1)
    shutil.rmtree(francis.folder)
    with pytest.raises(Refusal, match="was deleted or moved during the run"):
        client.wait_for_run(francis, run.id)


def test_an_orphaned_run_is_interrupted_and_reduced_at_the_next_start(francis, cli):
    open_run(francis, 30, blocks=6)
    assert cli.json("verify")["open_runs"] == ["R1"]
    run = cli.json("show", "R1")
    assert (run["status"], run["seconds"]) == ("interrupted", 1.2)
    assert run["results"]["efficiency"]["value"] == pytest.approx(0.93, abs=0.005)
    assert cli.json("verify")["open_runs"] == []


def test_an_orphan_with_no_block_or_all_of_them_is_told_apart(francis):
    open_run(francis, 30)
    open_run(francis, 0.4, blocks=2)
    open_lab(francis.folder).close()
    assert [run.status for run in find_runs(francis)] == ["interrupted", "complete"]
    assert not found_in(francis)


def test_a_damaged_block_of_an_orphan_is_left_out_and_flagged(francis):
    open_run(francis, 30, blocks=6)
    spoil(francis, 2, 50)
    open_lab(francis.folder).close()
    run = find_run(francis, "R1")
    assert codes(run) == {"interrupted", "damaged"}
    assert run.channels["speed"].statistics.count == 5000
    assert found_in(francis) == [("block", "R1", "cdaq", 0.2, 0.4)]


def test_an_orphan_that_cannot_be_finished_does_not_shut_the_lab(lab, monkeypatch):
    open_run(lab, 30, blocks=1)
    with monkeypatch.context() as patch:
        patch.setattr(recording, "add_revision", lambda *_: 1 / 0)
        open_lab(lab.folder).close()
    assert find_run(lab, "R3").status == "recording"
    open_lab(lab.folder).close()
    assert find_run(lab, "R3").status == "interrupted"


def test_a_source_that_was_away_at_the_kill_gets_its_gap(francis):
    use_rig(francis, configs.EXAMPLES / "cdaq" / "rig.toml")
    run = open_run(francis, 30)
    with francis.writing() as session:
        reading = np.array([[845.0]])
        stream = add_stream(session, run.id, "barometer", ["barometer"], reading, 1)
        for second in range(10):
            add_block(session, stream, second, reading)
    open_lab(francis.folder).close()
    assert ("cdaq", 0, 9, "interrupted") in gaps(francis)
    assert "barometer" not in [source for source, *_ in gaps(francis)]


def test_a_backup_during_a_run_is_one_state_of_it_and_opens_as_a_lab(lab, tmp_path):
    open_run(lab, 600, blocks=1)
    samples, written, done = np.zeros((10, 1000), np.float32), [1], threading.Event()

    def record():
        with closing(BlockWriter(lab)) as writer:
            while not done.wait(0.005):
                writer.append(3, len(written) / 5, samples)
                written.append(1)

    thread = threading.Thread(target=record)
    thread.start()
    try:
        before, found = len(written), back_up(lab.folder, tmp_path / "deep" / "copy")
    finally:
        done.set()
        thread.join()
    assert (found.damage, found.open_runs) == ([], ["R3"])
    assert 10 + before <= found.blocks <= 10 + len(written)
    with open_lab(tmp_path / "deep" / "copy") as copy:
        assert [run.status for run in find_runs(copy)] == ["complete", "complete", "interrupted"]
    assert find_run(lab, "R3").status == "recording"


def test_a_backup_replaces_nothing_and_is_whole_or_absent(lab, cli, tmp_path):
    (home := tmp_path / "backups" / "empty").mkdir(parents=True)
    (file := home.parent / "file").write_text("mine")
    assert cli.json("backup", home)["ok"]
    for taken in (home, file, lab.folder):
        assert "replaces nothing" in cli.refusal("backup", taken)
    assert "No backup was made" in cli.refusal("backup", file / "inside")

    def cancel(fraction):
        raise Cancelled

    with pytest.raises(Cancelled), progress.watched(cancel):
        back_up(lab.folder, home.parent / "cancelled")
    assert sorted(path.name for path in home.parent.rglob("*")) == ["empty", "file", "lab.db"]


@pytest.fixture
def out_of_reach(lab, monkeypatch):
    """SQLite cannot open the lab's own store, as on a read-only disk."""
    connect = schema.connect
    monkeypatch.setattr(
        schema, "connect", lambda path, *rest: connect(path / "no" if path == lab.store else path)
    )


def test_a_lab_that_cannot_be_opened_is_backed_up_with_its_log(lab, out_of_reach, cli, tmp_path):
    sql(lab, "UPDATE campaign SET client = 'only in the log'")
    assert (lab.folder / "lab.db-wal").stat().st_size
    assert "may write to its folder" in cli.refusal("runs")
    answer = cli.json("backup", tmp_path / "copy")
    assert (answer["ok"], answer["runs"], answer["blocks"]) == (True, 2, 10)
    assert "only in the log" in "".join(dump(tmp_path / "copy" / "lab.db"))


def test_such_a_backup_is_refused_if_the_lab_changes(lab, out_of_reach, monkeypatch, tmp_path):
    copy = shutil.copyfile

    def copy_and_write(*files):
        copy(*files)
        sql(lab, "UPDATE campaign SET client = client || 'x'")

    monkeypatch.setattr(shutil, "copyfile", copy_and_write)
    with pytest.raises(Refusal, match="changed while it was copied"):
        back_up(lab.folder, tmp_path / "copy")
    assert not (tmp_path / "copy").exists()


def test_a_lab_that_finds_no_room_is_refused_and_leaves_nothing(cli, monkeypatch, tmp_path):
    connect = schema.connect

    def cramped(*arguments):
        (connection := connect(*arguments)).execute("PRAGMA max_page_count = 5")
        return connection

    monkeypatch.setattr(schema, "connect", cramped)
    assert "disk is full" in cli.refusal("init", "--rig", "ittf")
    assert not list((tmp_path / "lab").iterdir())


def test_a_newer_store_is_refused_untouched(lab, cli):
    sql(lab, "UPDATE alembic_version SET version_num = '9999'")
    lab.close()
    before = lab.store.read_bytes()
    for command in ("runs", "verify"):
        assert "newer Tailrace" in cli.refusal(command)
    assert lab.store.read_bytes() == before
    assert [path.name for path in lab.folder.iterdir()] == ["lab.db"]


REVISION = """
from alembic import op
revision, down_revision = "9998", "{head}"
def upgrade():
    op.execute("CREATE TABLE novelty (a)")
    op.execute("UPDATE campaign SET client = 'changed'")
    op.execute("{last}")
"""


def with_revision(monkeypatch, tmp_path, last):
    folder = shutil.copytree(migrations.FOLDER, tmp_path / "migrations")
    (folder / "versions" / "9998.py").write_text(REVISION.format(head=migrations.HEAD, last=last))
    monkeypatch.setattr(migrations, "FOLDER", folder)
    monkeypatch.setattr(migrations, "HEAD", "9998")


def dump(store):
    with closing(sqlite3.connect(store)) as connection:
        return list(connection.iterdump())


def test_an_older_store_is_backed_up_and_then_migrated(lab, monkeypatch, tmp_path):
    before = dump(lab.store)
    with_revision(monkeypatch, tmp_path, "INSERT INTO novelty VALUES (1)")
    open_lab(lab.folder).close()
    assert sql(lab, "SELECT version_num, a FROM alembic_version, novelty") == [("9998", 1)]
    (kept,) = lab.folder.glob("lab-*.db")
    assert dump(kept) == before


@pytest.mark.parametrize("last", ["SELECT nonsense", "UPDATE campaign SET rig_file_id = 99"])
def test_a_migration_that_fails_is_rolled_back_whole(lab, monkeypatch, tmp_path, last):
    before = dump(lab.store)
    with_revision(monkeypatch, tmp_path, last)
    with pytest.raises(Refusal, match="upgraded"):
        open_lab(lab.folder)
    assert dump(lab.store) == before
    assert not list(lab.folder.glob("*lab-*"))
