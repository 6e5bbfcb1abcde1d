"""How the time of an import or an export grows with ten times the runs, or the samples."""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np

from app.lab.importing import import_file
from app.lab.opening import create_lab
from app.lab.rehearsal import rehearse_run
from app.lab.runs import find_runs
from app.lab.store import Lab
from app.reports.delivery.export import Order, export_runs
from benchmarks.verdict import judge

ROUNDS = 3


def write_means(path: Path, count: int) -> Path:
    """Run means with efficiencies from about 60 to 92 %, and a note on one in a thousand."""
    random, first = np.random.default_rng(1), datetime(2020, 1, 1)
    speeds, efficiencies = random.uniform(400, 600, count), random.uniform(0.6, 0.92, count)
    torques = efficiencies * 998 * 9.787 * 0.2 * 20 / (speeds * np.pi / 30)
    lines = [
        "run,date,operator,note,speed [rpm],discharge [m3/s],net head [m],torque [N m],"
        "water density [kg/m3]"
    ]
    lines += [
        f"R{n + 1},{first + timedelta(minutes=n)},op{n % 7},{'air in line' * (n % 1000 == 0)},"
        f"{speeds[n]:.3f},0.2,20,{torques[n]:.3f},998"
        for n in range(count)
    ]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def seconds(deed: Callable[[], object]) -> float:
    """Of processor time, which other programs disturb least."""
    began = time.process_time()
    deed()
    return time.process_time() - began


def export(lab: Lab, path: Path, kind: str | None = None) -> None:
    export_runs(lab, find_runs(lab), Order(path, kind))


def measure(folder: Path, runs: int) -> dict[str, float]:
    """With that many runs of means, and with recordings of 12 channels at 5,000 a second."""
    with create_lab(folder / "means", "francis") as lab:
        means = write_means(folder / "means.csv", runs)
        times = {"Import of means": seconds(partial(import_file, lab, means))}
        for name in ("table.csv", "workbook.xlsx"):
            times[f"Export of {name}"] = seconds(partial(export, lab, folder / name))
    for name, samples in (("samples.tdms", 100 * runs), ("samples.csv", 10 * runs)):
        with create_lab(folder / f"to-{name}", "francis") as lab:
            rehearse_run(lab, {"seconds": str(samples / 5000)}, seed=1)
            times[f"Export of {name}"] = seconds(partial(export, lab, folder / name, "samples"))
        with create_lab(folder / f"from-{name}", "francis") as lab:
            times[f"Import of {name}"] = seconds(partial(import_file, lab, folder / name))
    return times


def main(runs: int = 2000) -> None:
    with tempfile.TemporaryDirectory() as name:
        measure(Path(name) / "warming", 50)
        rounds = [
            [measure(Path(name) / f"{turn}-{n}", n) for n in (runs, 10 * runs)]
            for turn in range(ROUNDS)
        ]
    small, large = (
        {deed: statistics.median(times[deed] for times in size) for deed in size[0]}
        for size in zip(*rounds, strict=True)
    )
    print(f"{10 * runs:,} runs, {1000 * runs:,} rows of TDMS, {100 * runs:,} of CSV; and a tenth")
    for deed, time_taken in large.items():
        judge(
            f"{deed}, {time_taken:.2f} s against {small[deed]:.2f} s", time_taken / small[deed], 12
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
