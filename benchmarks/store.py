"""How fast the store takes blocks, beside QCoDeS's DataSaver and an append to a plain file.

All three get the same float32 blocks of 16 channels x 1,000 samples, and sync each to the disk.
"""

import argparse
import contextlib
import io
import os
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from app.lab.blocks import BlockWriter
from app.lab.campaigns import campaign_in
from app.lab.recording import add_stream, begin_run
from benchmarks.counting import wide_lab
from benchmarks.verdict import judge

BLOCK = np.random.default_rng(1).standard_normal((16, 1000)).astype(np.float32)
Append = Callable[[int], None]


@contextlib.contextmanager
def tailrace(folder: Path) -> Iterator[Append]:
    with wide_lab(folder, 16, 5000) as lab:
        with lab.writing() as session:
            campaign = campaign_in(session, None)
            run = begin_run(session, campaign, None, 3600, "benchmark", {})
            stream = add_stream(session, run.id, "cdaq", list(campaign.rig.channels), BLOCK, 5000)
        with contextlib.closing(BlockWriter(lab)) as writer:
            yield lambda number: writer.append(stream, number / 5, BLOCK)


@contextlib.contextmanager
def plain_file(folder: Path) -> Iterator[Append]:
    with (folder / "samples.bin").open("ab", buffering=0) as file:

        def append(number: int) -> None:
            file.write(BLOCK.data)
            os.fsync(file.fileno())

        yield append


@contextlib.contextmanager
def qcodes(folder: Path, *, whole: bool = False) -> Iterator[Append]:
    """An array parameter a channel, as QCoDeS is used; or the `whole` block as one parameter."""
    from qcodes.dataset import Measurement, connect, new_experiment

    connection = connect(folder / "qcodes.db")
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")
    measurement = Measurement(new_experiment("benchmark", "none", conn=connection))
    arrays = [BLOCK] if whole else list(BLOCK)
    results = [(f"channel_{row}", array) for row, array in enumerate(arrays)]
    for name, _ in results:
        measurement.register_custom_parameter(name, paramtype="array")
    # Its cache, on by default, would slow it down more and more as the run grows.
    with contextlib.redirect_stdout(io.StringIO()), measurement.run(in_memory_cache=False) as saver:

        def append(number: int) -> None:
            saver.add_result(*results)
            saver.flush_data_to_database(block=True)

        yield append
    connection.close()


WAYS = {
    "Tailrace": tailrace,
    "plain file": plain_file,
    "QCoDeS": qcodes,
    "QCoDeS, all channels as one array": lambda folder: qcodes(folder, whole=True),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=250, help="blocks a round; 250 fill the log")
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--folder", help="on the disk to try; a RAM disk would mean nothing")
    options = parser.parse_args()
    rates: dict[str, list[float]] = {name: [] for name in WAYS}
    cpu = dict.fromkeys(WAYS, 0.0)
    with contextlib.ExitStack() as stack:
        appends = {}
        for name, way in WAYS.items():
            folder = stack.enter_context(tempfile.TemporaryDirectory(dir=options.folder))
            appends[name] = stack.enter_context(way(Path(folder)))
        # They take turns, so that a disk whose speed wanders treats all alike.
        for first in range(0, options.rounds * options.count, options.count):
            for name, append in appends.items():
                began, used = time.perf_counter(), time.process_time()
                for number in range(first, first + options.count):
                    append(number)
                rates[name].append(options.count / (time.perf_counter() - began))
                cpu[name] += (time.process_time() - used) / (options.rounds * options.count)
    for name, found in rates.items():
        spread = f"{min(found):.0f} to {max(found):.0f}"
        rate, work = statistics.median(found), 1e6 * cpu[name]
        print(f"{name}: {rate:.0f} blocks/s ({spread}), {work:.0f} us of CPU each")

    def against(name: str) -> float:
        return statistics.median(a / b for a, b in zip(rates["Tailrace"], rates[name], strict=True))

    judge("Against QCoDeS", against("QCoDeS"), 2.5, at_least=True)
    judge("Against a plain file", against("plain file"), 0.4, at_least=True)
    print(f"Against QCoDeS with one array: {against('QCoDeS, all channels as one array'):.3g} x")
    # On a busy machine, waiting for the disk and for a core hides the difference.
    print(f"Against QCoDeS in CPU time: {cpu['QCoDeS'] / cpu['Tailrace']:.3g} x")


if __name__ == "__main__":
    main()
