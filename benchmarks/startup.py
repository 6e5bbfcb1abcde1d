"""Start-up: the first frame against an empty Textual app, and --help against `import numpy`."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence

from benchmarks.terminal import TAILRACE, Terminal
from benchmarks.verdict import judge

ROUNDS = 11
EMPTY_APP = """
import numpy, sqlmodel
from textual.app import App
from textual.widgets import Static

class Empty(App):
    def compose(self):
        yield Static("first frame")

Empty().run()
"""


def first_frame(command: Sequence[str], mark: bytes) -> float:
    began = time.perf_counter()
    with Terminal(command, controlling=False) as terminal:
        terminal.wait(lambda: mark in terminal.received, pause=0.002)
        return time.perf_counter() - began


def whole_run(command: Sequence[str]) -> float:
    began = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def compare(name: str, ours: Callable[[], float], base: Callable[[], float], limit: float) -> None:
    """Medians of rounds that alternate, after one that warms the caches."""
    rounds = [(ours(), base()) for _ in range(ROUNDS + 1)][1:]
    mine, theirs = (statistics.median(times) for times in zip(*rounds, strict=True))
    judge(f"{name}, {mine:.3f} s against {theirs:.3f} s", mine / theirs, limit)


def main() -> None:
    with tempfile.TemporaryDirectory() as lab:
        whole_run([*TAILRACE, "demo", "--no-console", "--lab", lab])
        compare(
            "First frame",
            lambda: first_frame([*TAILRACE, "demo", "--lab", lab], b"Volts/bits check"),
            lambda: first_frame([sys.executable, "-c", EMPTY_APP], b"first frame"),
            1.5,
        )
    compare(
        "--help",
        lambda: whole_run([*TAILRACE, "--help"]),
        lambda: whole_run([sys.executable, "-c", "import numpy"]),
        2,
    )


if __name__ == "__main__":
    main()
