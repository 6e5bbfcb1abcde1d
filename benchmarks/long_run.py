"""Reduce and plot an hour's run of 16 channels at 5,000 samples/s, as the commands do it."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from app.acquisition.simulator import Sensors, SimulatedRig
from app.lab.blocks import add_block
from app.lab.campaigns import campaign_in
from app.lab.entries import entries_in_force
from app.lab.recording import add_stream, begin_run
from app.lab.store import Lab
from benchmarks.counting import wide_lab
from benchmarks.verdict import judge

RATE, SIZE = 5000, 1000
# A process starts with its parent's peak of memory, so a small parent takes the measure.
_MEASURED = (
    "import os, subprocess, sys; child = subprocess.Popen(sys.argv[1:]);"
    "_, status, usage = os.wait4(child.pid, 0); print(usage.ru_maxrss); sys.exit(status != 0)"
)


def leave_open_run(lab: Lab, seconds: int) -> None:
    """A run with all its blocks, which the next command must seal and reduce."""
    with lab.writing() as session:
        campaign = campaign_in(session, None)
        entries = entries_in_force(session, campaign)
        sensors = Sensors(SimulatedRig(campaign.rig, entries=entries), "cdaq", seed=1)
        blocks = [sensors.block(SIZE).samples for _ in range(251)]
        run = begin_run(session, campaign, None, seconds, "benchmark", entries)
        stream = add_stream(session, run.id, "cdaq", list(campaign.rig.channels), blocks[0], RATE)
    numbers = range(seconds * RATE // SIZE)
    for first in numbers[::200]:
        with lab.writing() as session:
            for number in numbers[first : first + 200]:
                add_block(session, stream, number * SIZE / RATE, blocks[number % len(blocks)])


def measured(name: str, lab: Lab, *words: object) -> str:
    command = [sys.executable, "-m", "tailrace", *map(str, words), "--lab", str(lab.folder)]
    began = time.perf_counter()
    printed = subprocess.check_output([sys.executable, "-S", "-c", _MEASURED, *command], text=True)
    output, _, peak = printed.strip().rpartition("\n")
    judge(f"{name}, in {time.perf_counter() - began:.1f} s", int(peak) * 1024 / 1e6, 300, "MB")
    return output


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=3600)
    seconds = parser.parse_args().seconds
    with tempfile.TemporaryDirectory() as scratch, wide_lab(Path(scratch), 16, RATE) as lab:
        leave_open_run(lab, seconds)
        print(f"{seconds} s of 16 x {RATE} samples/s: {lab.store.stat().st_size / 1e6:.0f} MB")
        run = json.loads(measured("Seal and reduce", lab, "show", "R1", "--json"))
        assert {channel["count"] for channel in run["channels"].values()} == {seconds * RATE}
        assert abs(run["results"]["efficiency"]["value"] - 0.93) < 0.005
        measured("Plot in the terminal", lab, "plot", "R1", "--channel", "inlet_pressure")
        picture = Path(scratch) / "plot.png"
        measured("Plot to PNG", lab, "plot", "R1", "--channel", "inlet_pressure", "-o", picture)
        measured("Verify", lab, "verify")


if __name__ == "__main__":
    main()
