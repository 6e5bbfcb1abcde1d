"""The recorder's loop, in a thread of the test."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import asdict

import pytest

from app.errors import Refusal
from app.lab import recovery, salvage, schema
from app.lab.campaigns import add_campaign, use_rig
from app.lab.recorder import client, lock, service, unattended, watch
from app.lab.recorder.link import Link
from app.lab.runs import find_runs
from app.lab.store import Lab
from tests.lab.recorders import (
    alarms,
    codes,
    elapsed,
    finished,
    gaps,
    open_run,
    recorder_in_thread,
    sql,
)  # fmt: skip
from tests.labs import eventually


@pytest.fixture
def lab(francis):
    with recorder_in_thread(francis):
        yield francis


def test_each_fault_of_a_source_shows_flags_the_run_and_leaves_a_gap(lab, monkeypatch):
    monkeypatch.setattr("app.lab.recorder.feed.RETRY_SECONDS", 0.05)
    faults = ["overrun", "timeout", "unplugged", "in-use"]
    run_id = client.start_run(lab, None, {"seconds": "600"})
    for fault in faults:
        client.simulate(lab, fault, None, 600)
        eventually(lambda fault=fault: fault in alarms(lab))
        client.simulate(lab, "clear", None, 0)
        eventually(lambda: client.live_state(lab).channels["speed"].state == "ok")
    run = finished(lab, client.stop_run(lab))
    assert (run.id, run.status, codes(run)) == (run_id, "complete", {*faults, "gap"})
    assert [cause for *_, cause in gaps(lab)] == faults
    lost = sum(end - start for _, start, end, _ in gaps(lab))
    assert run.channels["speed"].statistics.count == pytest.approx(
        (run.seconds - lost) * 5000, abs=2
    )
    assert run.results["efficiency"].value == pytest.approx(0.93, abs=0.01)


def test_each_fault_of_a_channel_or_the_disk_shows_and_flags_the_run(lab, cli):
    for fault, on in (
        ("stale", "speed"),
        ("broken-loop", "discharge"),
        ("clipped", "shaft_torque"),
    ):
        assert cli.json("simulate", fault, "--on", on, "--seconds", 600)["on"] == on
    eventually(lambda: alarms(lab) >= {"stale", "broken-loop", "clipped"})
    started = cli.run("record", "--seconds", 600, "--no-wait", "--json")
    assert "! Discharge: the current loop is open." in started.err
    assert started.out.startswith("{")
    cli("simulate", "disk-full", "--seconds", 600)
    eventually(lambda: "waits in memory" in cli("recorder", "status"))
    run_id = client.stop_run(lab)
    eventually(lambda: not client.live_state(lab).run)
    assert "disk is full" in cli.refusal("record", "--seconds", 1)
    assert "--force loses what waits" in cli.refusal("recorder", "stop")
    cli("simulate", "clear")
    run = finished(lab, run_id)
    assert codes(run) >= {"stale", "broken-loop", "clipped", "disk-full"}
    assert run.results["discharge"].value is None
    assert not gaps(lab)


def test_a_run_that_cannot_fit_on_the_disk_is_refused(lab, monkeypatch):
    monkeypatch.setattr("app.lab.disk.free_bytes", lambda folder: 500e6)
    with pytest.raises(Refusal, match=r"3600 s needs .* but the disk .* has 500 MB free"):
        client.start_run(lab, None, {"seconds": "1 h"})
    assert find_runs(lab) == []


def test_no_sample_from_before_a_jump_of_the_simulator_gets_into_the_run(lab):
    for speed in (300, 600):
        run = finished(lab, client.start_run(lab, None, {"seconds": "0.2", "speed": f"{speed}"}))
        statistics = run.channels["speed"].statistics
        assert statistics.count == 1000
        assert (statistics.min, statistics.max) == pytest.approx((speed, speed), rel=0.1)
    state = client.set_entries(lab, {"speed": "450"}, settled=True)
    assert state.channels["speed"].value == pytest.approx(450, rel=0.01)


def test_during_a_run_entries_are_refused_and_a_nudge_is_flagged(lab, cli):
    client.start_run(lab, None, {"seconds": "600"})
    before = sql(lab, "SELECT * FROM preference")
    assert "is recording R1" in cli.refusal("check", "--set", "speed=600")
    assert sql(lab, "SELECT * FROM preference") == before
    assert cli.json("check")["channels"]["speed"]["value"] == pytest.approx(445, abs=5)
    client.nudge(lab, "speed", 1)
    assert client.live_state(lab).controls["speed"] == 450
    assert "moved" in codes(finished(lab, client.stop_run(lab)))


def test_a_locked_store_delays_a_start_but_not_the_live_values(lab):
    with ThreadPoolExecutor() as pool:
        with closing(schema.connect(lab.store)) as other:
            other.execute("BEGIN IMMEDIATE")
            starting = pool.submit(client.start_run, lab, None, {"seconds": "0.2"})
            seen = set()
            eventually(lambda: seen.add(client.live_state(lab).time) or len(seen) > 3, 10)
            assert not starting.done()
        assert finished(lab, starting.result()).status == "complete"


def test_an_error_in_the_live_values_costs_the_run_nothing(lab, monkeypatch):
    run_id = client.start_run(lab, None, {"seconds": "0.5"})
    monkeypatch.setattr(watch.Watch, "take", lambda *_: 1 / 0)
    monkeypatch.setattr(service, "state_of", lambda *_: 1 / 0)
    eventually(lambda: client.is_finished(lab, run_id))
    assert finished(lab, run_id).channels["speed"].statistics.count == 2500


def test_neither_a_recovery_nor_a_reduction_holds_up_the_next_run(francis, monkeypatch):
    orphan, go_on, reduce = open_run(francis, 30, blocks=3), threading.Event(), salvage.reduce_run
    monkeypatch.setattr(recovery, "QUICK_BLOCKS", 2)
    recovery.recover_runs(francis, patient=False)
    monkeypatch.setattr(salvage, "reduce_run", lambda *run: go_on.wait(30) and reduce(*run))
    with recorder_in_thread(francis):
        first = client.start_run(francis, None, {"seconds": "0.1"})
        eventually(lambda: len(client.live_state(francis).reducing) == 2)
        client.start_run(francis, None, {"seconds": "600"})
        go_on.set()
        assert finished(francis, orphan.id).status == "interrupted"
        assert finished(francis, first).status == "complete"
        eventually(lambda: elapsed(francis) > 0.1)
    assert "the recorder was stopped" in find_runs(francis)[-1].flags[0].message


def test_what_a_dead_recorder_published_is_not_taken_for_its_successors(francis):
    with recorder_in_thread(francis):
        last = client.live_state(francis)
    with Link(francis.folder) as link:
        link.post("state", asdict(last) | {"time": time.time()})
    assert client.live_state(francis) is None
    with lock.holding(francis.folder):  # as a recorder that is still starting does
        assert client.live_state(francis) is None


def test_a_served_recorder_follows_the_labs_campaign(lab, monkeypatch):
    monkeypatch.setattr(service, "_UNWATCHED_SECONDS", 0)
    with Lab(lab.folder) as elsewhere:
        add_campaign(elsewhere, "next")
    eventually(lambda: client.live_state(lab).campaign == "next")


def test_a_repeat_keeps_the_recorder_alive_until_its_last_run(francis, cli):
    with recorder_in_thread(francis) as recorder:
        timing = {"every": "1.5", "for": "3"}
        schedule = unattended.schedule_runs(francis, "A7", {"seconds": "0.2"}, timing)
        recorder._idle_seconds = 0.1
        eventually(lambda: not lock.is_held(francis.folder))
    runs = find_runs(francis)
    assert [(run.name, run.status) for run in runs] == [("A7", "complete"), ("A8", "complete")]
    assert runs[1].started.timestamp() >= schedule.began + 1.5
    assert "No run is scheduled" in cli.refusal("cancel")


def test_a_schedule_is_seen_guarded_carried_over_a_restart_and_cancelled(francis, cli):
    with recorder_in_thread(francis):
        made = cli.json("record", "--seconds", 0.1, "--every", "15min", "--for", "2h")["schedule"]
        assert (made["count"], made["period"]) == (8, 900)
        eventually(lambda: not client.live_state(francis).open_runs)
        assert "Run 2 of 8 is due in" in cli("recorder", "status")
        assert "has scheduled 7 more runs" in cli.refusal("recorder", "stop")
        assert "has scheduled" in cli.refusal("record", "--when-steady", 5)
    assert "being missed" in cli("recorder", "status")
    with recorder_in_thread(francis):
        assert cli.json("recorder", "status")["schedule"]["taken"] == 1
        assert "1 of 8 runs taken" in cli("cancel")
        assert cli.json("recorder", "status")["schedule"] is None
    assert len(find_runs(francis)) == 1


def test_a_run_waits_until_the_rig_has_settled(lab, cli):
    run = cli.json(
        "record", "--seconds", 0.2, "--when-steady", 2, "--watch", "speed=30", "--set", "speed=600"
    )
    # It closes on 600 from 445 with a time constant of 1 s, and moves 30 a second until 552.
    assert 570 < run["results"]["speed"]["value"] < 602


def test_no_run_is_taken_for_a_sheet_that_cannot_be_written(lab, cli, tmp_path):
    (taken := tmp_path / "taken.txt").write_text("mine")
    for path, cause in [
        (taken, "exists already"),
        (tmp_path / "nowhere" / "sheet.txt", "folder does not exist"),
        (tmp_path / "sheet.png", "no figure"),
    ]:
        assert cause in cli.refusal("record", "--seconds", 0.1, "-o", path)
    assert find_runs(lab) == []
    cli("record", "--seconds", 0.1, "-o", tmp_path / "sheet.csv")
    assert "R1" in (tmp_path / "sheet.csv").read_text(encoding="utf-8-sig")


def test_a_channel_that_feeds_a_result_through_another_is_warned_of_out_of_range(francis, tmp_path):
    path = tmp_path / "rig.toml"
    path.write_text("""
        name = "taps"
        sources.daq = { kind = "simulator", rate = 10 }
        [[channels]]
        name = "bridge"
        unit = "degC"
        rest = 20
        certificate = { number = "B", date = 2026-01-01, range = [0, 10] }
        [[channels]]
        name = "water"
        unit = "degC"
        quantity = "water_temperature"
        reads = "bridge"
    """)
    use_rig(francis, path)
    with recorder_in_thread(francis):
        warnings = [flag.message for flag in client.attach(francis).warnings]
    assert "Bridge is outside its calibrated range." in warnings
