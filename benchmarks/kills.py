"""Kill the recorder at random moments of a run, and see what the store holds afterwards."""

import argparse
import os
import random
import signal
import sqlite3
import tempfile
import time
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from app.lab.opening import open_lab
from app.lab.recorder import client, lock
from app.lab.runs import runs_by_id
from app.lab.store import Lab
from app.lab.verifying import verify_lab
from benchmarks.counting import count_through, wide_lab
from benchmarks.verdict import judge

RATE = 5000


@dataclass(frozen=True)
class Aftermath:
    seconds_lost: float
    blocks_lost: int
    breaks: int
    damage: int
    status: str


def _committed(lab: Lab) -> set[tuple[int, int]]:
    with closing(sqlite3.connect(lab.store)) as connection:
        return set(connection.execute("SELECT id, crc FROM block"))


def kill_once(lab: Lab, after: float) -> Aftermath:
    """Start a run, kill its recorder so many seconds later, and open the lab again."""
    client.simulate(lab, "counting", None, 3600)
    pid = client.attach(lab).pid
    run_id = client.start_run(lab, None, {"seconds": "600"})
    time.sleep(after)
    before = _committed(lab)
    os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    killed = time.time()
    while lock.is_held(lab.folder):
        time.sleep(0.01)
    open_lab(lab.folder).close()
    (run,) = runs_by_id(lab, [run_id])
    length, breaks = count_through(lab, run_id)
    return Aftermath(
        seconds_lost=killed - run.started.timestamp() - length / RATE,
        blocks_lost=len(before - _committed(lab)),
        breaks=breaks,
        damage=len(verify_lab(lab.folder).damage),
        status=run.status,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    chance = random.Random(options.seed)
    with tempfile.TemporaryDirectory() as scratch, wide_lab(Path(scratch), 16, RATE) as lab:
        try:
            kills = [kill_once(lab, chance.uniform(0, 2)) for _ in range(options.count)]
        finally:
            client.shut_down(lab, force=True)
    lost = sorted(kill.seconds_lost for kill in kills)
    print(f"{len(kills)} kills at 16 x {RATE} samples/s; median loss {lost[len(lost) // 2]:.3f} s")
    judge("Most signal lost", lost[-1], 0.5, "s")
    judge("Committed blocks lost", sum(kill.blocks_lost for kill in kills), 0, "blocks")
    judge("Breaks in the counting pattern", sum(kill.breaks for kill in kills), 0, "breaks")
    judge("Stores that fail verify", sum(kill.damage > 0 for kill in kills), 0, "stores")
    judge("Runs not interrupted", sum(kill.status != "interrupted" for kill in kills), 0, "runs")


if __name__ == "__main__":
    main()
