"""Reading takes at most 12 times as long for 10 times the rows; TDMS needs no more memory."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas
from nptdms import ChannelObject, TdmsWriter

from app.readers.tables import inspect_file, read_table
from benchmarks.verdict import judge

NAMES = ["speed [rpm]", "discharge [m3/s]", "pressure [kPa]", "torque [N m]", "level [m]"]


def write_text(path: Path, rows: int, delimiter: str, mark: str) -> Path:
    block = np.random.default_rng(1).uniform(0, 1000, (10_000, len(NAMES)))
    lines = "".join(delimiter.join(f"{x:.4f}" for x in row) + "\n" for row in block)
    path.write_text(delimiter.join(NAMES) + "\n" + lines.replace(".", mark) * (rows // 10_000))
    return path


def write_tdms(path: Path, rows: int, rows_a_group: int) -> Path:
    """As a logger does: a segment for every 1,000 samples."""
    samples = np.random.default_rng(1).normal(size=1000)
    with TdmsWriter(path) as writer:
        for start in range(0, rows, 1000):
            group = f"run {start // rows_a_group}"
            writer.write_segment([ChannelObject(group, name, samples) for name in NAMES])
    return path


def seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(2):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def peak_bytes(path: Path) -> int:
    tracemalloc.start()
    inspect_file(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def show(what: str, small: float, large: float, unit: str, target: float) -> None:
    judge(f"{what}, {small:.2f} and {large:.2f} {unit}", large / small, target)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for delimiter, mark in (";,", ",."):
            files = [write_text(folder / f"{n}.csv", n, delimiter, mark) for n in (10**5, 10**6)]
            small, large = (seconds(partial(read_table, file)) for file in files)
            show(f'Text with "{delimiter}", 100,000 and 1,000,000 rows', small, large, "s", 12)
        bare = seconds(partial(pandas.read_csv, files[1]))
        print(f"That is {large / bare:.1f} times pandas.read_csv, which keeps no cell's text.")
        for what, group in (("runs of 50,000", 50_000), ("one run", 10**9)):
            files = [write_tdms(folder / f"{n}.tdms", n, group) for n in (500_000, 5_000_000)]
            small, large = (seconds(partial(inspect_file, file)) for file in files)
            show(f"TDMS, {what}, 500,000 and 5,000,000 rows", small, large, "s", 12)
        small, large = (peak_bytes(file) / 1e6 for file in files)
        show("TDMS peak memory", small, large, "MB", 2)


if __name__ == "__main__":
    main()
