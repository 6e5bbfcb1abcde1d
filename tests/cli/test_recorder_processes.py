"""Real processes, and the things that happen to them."""

import os
import random
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.errors import Refusal
from app.lab.recorder import client
from app.lab.runs import find_run, find_runs
from app.lab.store import Lab
from app.lab.verifying import verify_lab
from benchmarks.counting import count_through, wide_lab
from benchmarks.kills import kill_once
from tests.lab.recorders import alarms, codes, elapsed, finished, gaps, sql
from tests.labs import eventually

posix = pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals or a pty")


def test_a_recorder_killed_at_random_moments_leaves_all_it_had_committed(tmp_path):
    chance = random.Random(3)
    with wide_lab(tmp_path, 12, 5000) as lab:
        for _ in range(3):
            kill = kill_once(lab, chance.uniform(0, 0.9))
            assert (kill.status, kill.blocks_lost, kill.breaks, kill.damage) == (
                "interrupted",
                0,
                0,
                0,
            )
            assert client.live_state(lab) is None
        assert sql(lab, "SELECT count(*) FROM block") != [(0,)]


def test_two_operators_at_once_get_one_run_and_one_refusal(francis):
    together = threading.Barrier(2)

    def save(operator, speed):
        with Lab(francis.folder) as lab:
            together.wait()
            try:
                client.start_run(
                    lab, None, {"seconds": "600", "operator": operator, "speed": speed}
                )
            except Refusal as refusal:
                return str(refusal)

    speeds = {"Kari": "400", "Ola": "500"}
    with ThreadPoolExecutor() as pool:
        (refusal,) = filter(None, pool.map(save, speeds, speeds.values()))
    eventually(lambda: elapsed(francis) > 0.3)
    finished(francis, client.stop_run(francis))
    (run,) = find_runs(francis)
    assert refusal.startswith(f"{run.operator} is recording R1")
    assert run.results["speed"].value == pytest.approx(float(speeds[run.operator]), abs=3)
    assert francis.recall("simulator/francis")["speed"] == float(speeds[run.operator])
    assert francis.recall("form/1")["operator"] == run.operator


@pytest.mark.skipif(sys.platform != "linux", reason="it needs prlimit")
def test_a_served_recorder_outlasts_a_hangup_and_a_disk_that_takes_no_more(tmp_path):
    import resource

    with wide_lab(tmp_path, 64, 10_000) as lab:
        command = [sys.executable, "-m", "tailrace", "recorder", "serve", "--lab", lab.folder]
        served = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        eventually(lambda: client.live_state(lab))
        client.simulate(lab, "counting", None, 600)
        unlimited = resource.prlimit(served.pid, resource.RLIMIT_FSIZE)
        # No file may grow past what the link has taken already.
        limit = (lab.folder / "live.db-wal").stat().st_size
        resource.prlimit(served.pid, resource.RLIMIT_FSIZE, (limit, unlimited[1]))
        run_id = client.start_run(lab, None, {"seconds": "600"})
        served.send_signal(signal.SIGHUP)
        eventually(lambda: "store-failing" in alarms(lab))
        since = elapsed(lab)
        eventually(lambda: elapsed(lab) > since + 0.3)
        resource.prlimit(served.pid, resource.RLIMIT_FSIZE, unlimited)
        served.terminate()
        assert served.wait(60) == 0
        run = find_run(lab, "R1")
        assert (run.status, gaps(lab)) == ("interrupted", [])
        assert "store-failing" in codes(run)
        assert run.seconds > since + 0.3
        assert count_through(lab, run_id) == (round(run.seconds * 10_000), 0)
        assert not verify_lab(lab.folder).damage


@posix
def test_two_consoles_watch_a_run_that_outlives_the_one_that_started_it(francis):
    from benchmarks.terminal import TAILRACE, Terminal

    with Terminal(TAILRACE) as first, Terminal(TAILRACE) as second:
        second.see("Home")
        first.see("Home")
        first.press("2")
        first.see("Duration")
        first.press("down", "3", "enter")
        first.see("RECORDING R1")
        os.killpg(first.process.pid, signal.SIGKILL)
        first.hang_up()
        assert find_run(francis, "R1").status == "recording"
        second.see("RECORDING R1")
        second.see("R1 saved")
    run = find_run(francis, "R1")
    assert (run.status, run.flags, run.channels["speed"].statistics.count) == (
        "complete",
        [],
        15_000,
    )
