"""Cutting and writing a run, on a clock that the tests turn by hand. Each sample is its time."""

import sqlite3
from contextlib import closing
from queue import SimpleQueue
from types import SimpleNamespace

import numpy as np
import pytest

import configs
from app.acquisition.source import Block
from app.lab import blocks, salvage, schema
from app.lab.blocks import read_blocks
from app.lab.campaigns import current_campaign, use_rig
from app.lab.recorder import feed, scribe
from app.lab.recorder.feed import Arrival, Feed
from app.lab.recorder.scribe import Scribe
from app.lab.recorder.taking import LATE, Taking
from app.lab.runs import runs_by_id
from app.lab.salvage import streams_in
from app.lab.store import Lab
from app.lab.verifying import verify_lab
from app.physics.quantity import Flag
from tests.lab.recorders import codes, gaps, open_run, sql
from tests.labs import eventually

RATE, SIZE, BEGAN = 5000, 1000, 100.0
UNPLUGGED = Flag("unplugged", "It is gone.")


class Bench:
    def __init__(self, lab, seconds, faults=None):
        self.lab, self.run, rig = lab, open_run(lab, seconds), current_campaign(lab).rig
        self.rows = len(rig.channels_of("cdaq"))
        self.scribe = Scribe(Lab(lab.folder, None, 0.01), self.run)
        self.scribe.start()
        self.taking = Taking(self.scribe, rig, BEGAN, faults or {})

    def stream(self, start, count):
        for first in start + 0.2 * np.arange(count):
            times = np.tile(first + np.arange(SIZE) / RATE, (self.rows, 1))
            self.taking.take(Arrival("cdaq", BEGAN + first + 0.2, Block(times, RATE)))

    def end(self, at):
        self.taking.end_if_due(BEGAN + at)
        assert self.taking.ended
        self.scribe.join(30)
        return runs_by_id(self.lab, [self.run.id])[0]

    def times(self):
        """Those of the stored samples, each of which must be stored at its own."""
        with self.lab.reading() as session:
            stream = streams_in(session, self.run.id)[0]
        stored = list(read_blocks(self.lab, stream))
        times = np.concatenate([block.times for block in stored])
        assert np.concatenate([b.samples[0] for b in stored]) == pytest.approx(
            times, abs=1.1 / RATE
        )
        return times


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(scribe, "RETRY_SECONDS", 0.01)


def test_a_run_holds_the_samples_taken_in_its_time_and_no_others(francis):
    bench = Bench(francis, 1)
    bench.stream(-0.33, 8)
    run = bench.end(1.3)
    assert (run.status, run.seconds, len(bench.times())) == ("complete", 1, RATE)
    assert not gaps(francis)


def test_samples_after_a_fault_keep_their_time_and_the_gap_is_recorded(francis):
    bench = Bench(francis, 2)
    bench.stream(0, 3)
    bench.taking.take(Arrival("cdaq", BEGAN + 0.9, fault=UNPLUGGED))
    bench.stream(1.5, 3)
    assert {"unplugged", "gap"} <= codes(bench.end(2.1))
    assert gaps(francis) == [("cdaq", 0.6, pytest.approx(1.5), "unplugged")]
    assert len(bench.times()) == 1.1 * RATE


@pytest.mark.parametrize(
    ("faults", "cause"), [({}, "late-start"), ({"cdaq": UNPLUGGED}, "unplugged")]
)
def test_a_source_that_starts_late_leaves_a_gap_at_the_beginning(francis, faults, cause):
    bench = Bench(francis, 1, faults)
    bench.stream(0.6, 2)
    bench.end(1.0)
    assert gaps(francis) == [("cdaq", 0, pytest.approx(0.6), cause)]
    assert len(bench.times()) == 0.4 * RATE


def test_a_lagging_source_is_waited_for_but_not_for_ever(francis):
    bench = Bench(francis, 1)
    bench.stream(0, 2)
    bench.taking.end_if_due(BEGAN + LATE)
    assert not bench.taking.ended
    assert "timeout" in codes(bench.end(LATE + 1.1))
    assert gaps(francis) == [("cdaq", 0.4, 1, "timeout")]


def test_a_stop_keeps_the_samples_that_were_still_on_their_way(francis):
    bench = Bench(francis, 30)
    bench.stream(0, 2)
    bench.taking.stop(BEGAN + 0.5)
    bench.taking.end_if_due(BEGAN + 0.55)
    bench.stream(0.4, 1)
    run = bench.end(0.6)
    assert (run.status, run.seconds, len(bench.times())) == ("complete", 0.5, 2500)


def test_a_slow_instrument_with_no_reading_in_a_short_run_is_flagged(francis):
    use_rig(francis, configs.EXAMPLES / "cdaq" / "rig.toml")
    bench = Bench(francis, 0.2)
    bench.taking.take(Arrival("cdaq", BEGAN + 0.2, Block(np.zeros((bench.rows, SIZE)), RATE)))
    run = bench.end(0.3)
    assert Flag("missing-samples", '"barometer" gave no reading during the run.') in run.flags
    assert "barometer" not in run.channels


def test_blocks_that_waited_in_a_buffer_are_dated_by_the_sample_clock(monkeypatch):
    clock, arrivals = iter([10.2, 11.0, 11.0, 11.0, 11.0]), SimpleQueue()
    monkeypatch.setattr(feed, "time", SimpleNamespace(monotonic=lambda: next(clock)))

    def read():
        if arrivals.qsize() == 4:
            reader.dismiss()
        return Block(np.zeros((1, SIZE)), RATE)

    reader = Feed("daq", SimpleNamespace(open=bool, read=read, close=bool), arrivals)
    reader.run()
    times = [arrivals.get().time for _ in range(5)]
    assert times == pytest.approx([10.2, 10.4, 10.6, 10.8, 11.0], abs=1e-3)


@pytest.fixture
def make_room(francis, monkeypatch):
    """SQLite's own SQLITE_FULL, after a few blocks, until this is called."""
    limit = [sql(francis, "PRAGMA page_count")[0][0] + 14]
    append = blocks.BlockWriter.append

    def limited(writer, *block):
        writer._connection.execute(f"PRAGMA max_page_count = {limit[0]}")
        append(writer, *block)

    monkeypatch.setattr(blocks.BlockWriter, "append", limited)
    return lambda: limit.insert(0, 10**6)


def test_samples_wait_out_a_full_disk_and_none_is_lost(francis, make_room):
    bench = Bench(francis, 2)
    bench.stream(0, 10)
    assert eventually(lambda: bench.scribe.alarm).code == "disk-full"
    make_room()
    assert "disk-full" in codes(bench.end(2))
    assert len(bench.times()) == 2 * RATE
    assert not gaps(francis)


def test_what_finds_no_room_in_memory_becomes_one_gap(francis, make_room, monkeypatch):
    monkeypatch.setenv("TAILRACE_RECORDER_MEMORY", "0.5")
    bench = Bench(francis, 10)
    bench.stream(0, 4)
    eventually(lambda: bench.scribe.alarm)
    bench.stream(0.8, 40)
    assert "LOSING" in bench.scribe.alarm.message
    make_room()
    eventually(lambda: bench.scribe._given == bench.scribe._written)
    bench.stream(8.8, 3)
    eventually(lambda: bench.scribe._given == bench.scribe._written)
    bench.stream(9.4, 3)
    run = bench.end(10)
    ((_, start, end, cause),) = gaps(francis)
    assert (end, cause, run.status) == (pytest.approx(8.8), "disk-full", "complete")
    assert 0.8 <= start <= 0.8 + 0.2 * 0.5e6 / (bench.rows * SIZE * 8)
    assert len(bench.times()) == round((10 - (end - start)) * RATE)
    assert not verify_lab(francis.folder).damage


def test_a_locked_store_costs_no_sample_and_no_flag(francis):
    bench = Bench(francis, 1)
    with closing(schema.connect(francis.store)) as other:
        other.execute("BEGIN IMMEDIATE")
        bench.stream(0, 5)
        assert eventually(lambda: bench.scribe.alarm).code == "store-busy"
    assert "store-busy" not in codes(bench.end(1))
    assert len(bench.times()) == RATE


@pytest.mark.parametrize("error", [ZeroDivisionError(), sqlite3.IntegrityError("no")])
def test_an_unforeseen_error_in_a_write_costs_that_block_and_says_so(francis, monkeypatch, error):
    append = blocks.BlockWriter.append

    def failing(writer, stream, start, samples):
        if start == 0.4:
            raise error
        append(writer, stream, start, samples)

    monkeypatch.setattr(blocks.BlockWriter, "append", failing)
    bench = Bench(francis, 1)
    bench.stream(0, 5)
    assert bench.end(1).status == "complete"
    assert gaps(francis) == [("cdaq", 0.4, pytest.approx(0.6), "store-failing")]
    assert len(bench.times()) == 0.8 * RATE


def test_a_run_whose_reduction_fails_is_sealed_all_the_same(francis, monkeypatch):
    monkeypatch.setattr(salvage, "reduce_run", lambda *_: 1 / 0)
    bench = Bench(francis, 1)
    bench.stream(0, 5)
    run = bench.end(1)
    assert (run.status, run.seconds, codes(run)) == ("complete", 1, {"not-reduced"})
    assert run.results["efficiency"].value is None
    assert not verify_lab(francis.folder).damage
