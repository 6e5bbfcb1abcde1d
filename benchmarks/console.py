"""What the console costs over SSH: bytes sent, CPU, and how soon a key is answered."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.terminal import TAILRACE, Terminal
from benchmarks.verdict import judge

WATCH_SECONDS = 15
KEYS = 60
EMPTY_APP = """
from textual.app import App
from textual.widgets import Static

class Empty(App):
    count = 0
    def compose(self):
        yield Static("first frame")
    def on_key(self):
        self.count += 1
        self.query_one(Static).update(f"key {self.count}")

Empty().run()
"""


def full_rate_rig() -> str:
    """The Francis rig at the rate and width of a full NI 9205: 32 channels at 7,812 a second."""
    import configs

    text = (configs.RIGS / "francis.toml").read_text(encoding="utf-8")
    spare = '\n[[channels]]\nname = "spare_{}"\nunit = "V"\nsignal = "volts"\nrange = [-10, 10]\n'
    spare += "bits = 16\nscale = [0, 1]\nnoise = 0.01\n"
    return text.replace("rate = 5000", "rate = 7812") + "".join(map(spare.format, range(20)))


def cost(terminal: Terminal) -> tuple[float, float]:
    """Bytes a second, and per cent of one core."""
    process = psutil.Process(terminal.process.pid)
    sent, used, began = len(terminal.received), sum(process.cpu_times()[:2]), time.monotonic()
    time.sleep(WATCH_SECONDS)
    seconds = time.monotonic() - began
    cpu = (sum(process.cpu_times()[:2]) - used) / seconds
    return (len(terminal.received) - sent) / seconds, 100 * cpu


def answer_time(terminal: Terminal, key: str, mark: bytes) -> float:
    """From a key to the bytes that only its answer holds."""
    time.sleep(0.11)
    start, began = len(terminal.received), time.perf_counter()
    terminal.press(key)
    terminal.wait(lambda: mark in terminal.received[start:], pause=0.0003)
    return time.perf_counter() - began


def compare_keys(name: str, ours: Terminal, presses: list[tuple[str, bytes]]) -> None:
    with Terminal([sys.executable, "-c", EMPTY_APP]) as empty:
        empty.see("first frame")
        times = [
            (answer_time(ours, *presses[n % len(presses)]), answer_time(empty, "x", b"key "))
            for n in range(KEYS)
        ]
    mine, theirs = (1000 * statistics.median(column) for column in zip(*times, strict=True))
    judge(f"A key {name}, {mine:.1f} ms against {theirs:.1f} ms", mine / theirs, 2)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        lab, rig = ("--lab", f"{folder}/lab"), Path(folder) / "rig.toml"
        rig.write_text(full_rate_rig(), encoding="utf-8")

        def run(*words: str) -> None:
            subprocess.run([*TAILRACE, *words, *lab], check=True, stdout=subprocess.DEVNULL)

        run("init", "--rig", str(rig))
        run("recorder", "start")
        try:
            with Terminal([*TAILRACE, *lab]) as terminal:
                terminal.see("no alarms")
                time.sleep(1)
                judge("A menu at rest", cost(terminal)[0], 200, "B/s")
                run("record", "--seconds", "600", "--no-wait")
                terminal.see("RECORDING")
                judge("A menu during a recording", cost(terminal)[0], 200, "B/s")
                compare_keys("on a menu", terminal, [("down", b"Save a run"), ("up", b"Display")])
                terminal.press("1")
                terminal.see("Net head")
                compare_keys(
                    "on the live screen", terminal, [("b", b"Speed [rpm]"), ("b", b"Power in")]
                )
                for size in ((80, 24), (200, 60)):
                    terminal.resize(*size)
                    time.sleep(2)
                    sent, cpu = cost(terminal)
                    judge(f"The live screen at {size[0]}x{size[1]}, sent", sent / 1000, 20, "kB/s")
                    judge(f"The live screen at {size[0]}x{size[1]}, CPU", cpu, 15, "%")
        finally:
            run("recorder", "stop", "--force")


if __name__ == "__main__":
    main()
