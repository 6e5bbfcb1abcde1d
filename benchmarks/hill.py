"""A hill chart is true to known surfaces, refits as fast as the console starts, and is small.

With a FILE (columns n11, Q11 and eta), that is the large chart; else one of its size is made up.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the program itself does

import numpy as np
import psutil

from app.lab.opening import create_lab
from app.physics.model_test.points import Point
from app.physics.quantity import Part, Quantity
from app.reports.model_test.chart import chart_of_runs
from app.reports.model_test.drawing import Look, hill_figure
from app.reports.model_test.source import Source
from benchmarks.known_hills import NOISE, SECOND_SET, SURFACES, matrix_of, recovery
from benchmarks.terminal import TAILRACE, Terminal
from benchmarks.verdict import judge
from exports.terminal_plot import figure_lines

DRAWS = 20
LARGE = 11_293


def accuracy() -> None:
    for name in SURFACES | SECOND_SET:
        found = [recovery(name, seed) for seed in range(DRAWS)]
        ratios, errors, held = np.array(
            [(r.ratio, 100 * r.best_error, 100 * r.held) for r in found]
        ).T
        judge(f"{name}, RMS error over cubic gridding's", ratios.mean(), 0.5)
        judge(f"{name}, best efficiency's error", errors.mean(), 0.08, "point")
        judge(f"{name}, truth in the band", held.mean(), 90, "%", at_least=True)
        worst = f"{ratios.max():.2f} x, {errors.max():.3f} point, {held.min():.0f} %"
        print(f"  Those are means of {DRAWS} draws of noise. The worst: {worst}")


def start_seconds(folder: Path) -> float:
    began = time.perf_counter()
    with Terminal([*TAILRACE, "--lab", str(folder)]) as terminal:
        terminal.see("Save a run")
        return time.perf_counter() - began


def refit_seconds(seed: int) -> float:
    """Sifting, fitting, the search for suspect runs, the best point and the drawing."""
    x, y = matrix_of(10, 20)
    z = SURFACES["skewed"](x, y) + np.random.default_rng(seed).normal(0, NOISE, len(x))
    parts = Part("scatter", 2 * NOISE, "random"), Part("standard", 0.0015)
    rows = zip(0.185 * (1 + x), 0.155 * (1 + y), 10 * (1 + y) / (1 - 0.25 * x), z, strict=True)
    keys = ("n_ed", "q_ed", "opening", "efficiency")
    points = [
        Point(f"R{number}", {k: Quantity(v, "1", parts) for k, v in zip(keys, row, strict=True)})
        for number, row in enumerate(rows)
    ]
    began = time.perf_counter()
    figure_lines(hill_figure(chart_of_runs(Source("", points), {}), Look()), 78, 20)
    return time.perf_counter() - began


def write_contours(path: Path) -> Path:
    """Points along 17 closed contours, as a digitised chart has them."""
    ring = np.arange(LARGE) % 17 + 1
    angle = np.random.default_rng(1).uniform(0, 2 * np.pi, LARGE)
    columns = (
        160 + 3 * ring * np.cos(angle),
        1.4 + 0.05 * ring * np.sin(angle),
        0.92 - 5e-4 * ring**2,
    )
    np.savetxt(path, np.column_stack(columns), "%.5f", ",", header="n11,Q11,eta", comments="")
    return path


def peak_megabytes(table: Path, output: Path) -> float:
    began, peak = time.perf_counter(), 0
    child = psutil.Popen(
        [*TAILRACE, "hill", str(table), "-o", str(output)], stdout=subprocess.DEVNULL
    )
    while child.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, child.memory_info().rss)
        time.sleep(0.005)
    if child.returncode:
        raise SystemExit(f"{table} could not be charted.")
    print(f"The large chart took {time.perf_counter() - began:.1f} s, from file to PDF.")
    return peak / 1e6


def main() -> None:
    accuracy()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        create_lab(folder / "lab", "francis").close()
        start = float(np.median([start_seconds(folder / "lab") for _ in range(3)]))
        refit = float(np.median([refit_seconds(seed) for seed in range(5)]))
        print(f"200 points refit and redraw in {refit:.2f} s; the console starts in {start:.2f} s.")
        judge("Refit and redraw over start-up", refit / start, 1)
        table = Path(sys.argv[1]) if sys.argv[1:] else write_contours(folder / "contours.csv")
        judge(
            "Peak memory of the large chart", peak_megabytes(table, folder / "hill.pdf"), 500, "MB"
        )


if __name__ == "__main__":
    main()
