"""Record a full NI 9205, 32 channels at 7,812 samples/s, with two consoles watching."""

import argparse
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import psutil

from app.lab.recorder import client
from app.lab.runs import runs_by_id
from app.lab.store import Lab
from benchmarks.counting import count_through, wide_lab
from benchmarks.terminal import TAILRACE, Terminal
from benchmarks.verdict import judge

CHANNELS, RATE = 32, 7812


def record(lab: Lab, seconds: float) -> None:
    with ExitStack() as stack:
        consoles = [stack.enter_context(Terminal([*TAILRACE, "--lab", lab.folder])) for _ in "ab"]
        for console in consoles:
            console.see("Home")
            console.press("1")
            console.see("Efficiency")
        client.simulate(lab, "counting", None, seconds + 60)
        recorder = psutil.Process(client.attach(lab).pid)
        run_id = client.start_run(lab, None, {"seconds": f"{seconds}"})
        began, spent, sizes = time.monotonic(), sum(recorder.cpu_times()[:2]), []
        for console in consoles:
            console.see("RECORDING")
        while time.monotonic() - began < seconds - 1:
            sizes.append(recorder.memory_info().rss / 1e6)
            time.sleep(1)
        load = (sum(recorder.cpu_times()[:2]) - spent) / (time.monotonic() - began)
        client.wait_for_run(lab, run_id)
        for console in consoles:
            console.see("R1 saved")
    length, breaks = count_through(lab, run_id)
    codes = sorted({flag.code for flag in runs_by_id(lab, [run_id])[0].flags})
    settled = sizes[len(sizes) // 5 :]
    print(f"{seconds:g} s of {CHANNELS} x {RATE} samples/s: {length} samples a channel")
    print(f"Flags: {', '.join(codes)}. Memory: {settled[0]:.0f} to {settled[-1]:.0f} MB")
    judge("Samples lost", abs(round(seconds * RATE) - length), 0, "samples")
    judge("Breaks in the counting pattern", breaks, 0, "breaks")
    judge("Recorder's CPU, making the signal included", 100 * load, 25, "% of a core")
    judge("Growth of memory after the first fifth", max(settled) - settled[0], 5, "MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    seconds = parser.parse_args().seconds
    with tempfile.TemporaryDirectory() as scratch, wide_lab(Path(scratch), CHANNELS, RATE) as lab:
        try:
            record(lab, seconds)
        finally:
            client.shut_down(lab, force=True)


if __name__ == "__main__":
    main()
