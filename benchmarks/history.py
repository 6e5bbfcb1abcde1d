"""History with 100,000 runs against 100, and a search against the same query in bare sqlite3."""

import asyncio
import sqlite3
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

from app.console.console import Console
from app.console.history.screen import History
from app.lab.history import STRETCH, Found
from app.lab.importing import import_file
from app.lab.opening import create_lab
from app.lab.search import read_search
from app.lab.store import Lab
from benchmarks.transfer import write_means
from benchmarks.verdict import judge

ROUNDS = 15
_LATEST = f"ORDER BY id DESC LIMIT {STRETCH}"
_RESULT = "id IN (SELECT run_id FROM headline WHERE key = 'efficiency' AND value > {})"
_NOTE = "id IN (SELECT run_id FROM note WHERE text LIKE '%air%')"
# (search, sort): the same in SQL, written by hand.
SEARCHES = {
    ("efficiency > 0.9", "-order"): f"SELECT id FROM run WHERE {_RESULT.format(0.9)} {_LATEST}",
    ("efficiency > 0.1", "-order"): f"SELECT id FROM run WHERE {_RESULT.format(0.1)} {_LATEST}",
    ("note has air", "-order"): f"SELECT id FROM run WHERE {_NOTE} {_LATEST}",
    ("operator = nobody", "-order"): f"SELECT id FROM run WHERE operator LIKE 'nobody' {_LATEST}",
    ("", "-efficiency"): "SELECT run_id FROM headline WHERE key = 'efficiency' "
    f"ORDER BY value DESC LIMIT {STRETCH}",
    (
        "",
        "-date",
    ): f"SELECT id FROM run WHERE campaign_id = 1 ORDER BY started DESC LIMIT {STRETCH}",
}


def timed(deed: Callable[[], object]) -> float:
    """The least processor time [ms] of several tries, which other programs disturb least."""
    times = []
    for _ in range(ROUNDS):
        began = time.process_time()
        deed()
        times.append(1000 * (time.process_time() - began))
    return min(times)


def paint(console: Console) -> None:
    body = console.page.body
    for line in range(len(body.lines)):
        body.render_line(line)


async def open_and_page(lab: Lab) -> tuple[float, float]:
    """Milliseconds to open the history, and to turn a page."""
    console, opening = Console(lab.folder, lab), []
    async with console.run_test(size=(120, 40)) as pilot:
        for _ in range(ROUNDS):
            began = time.process_time()
            await console.push_screen(page := History())
            while not page.body.lines:
                await pilot.pause()
            paint(console)
            opening.append(1000 * (time.process_time() - began))
            await console.pop_screen()
        await console.push_screen(page := History())
        await pilot.pause()

        def turn() -> None:
            for pages in (1, -1):
                page.action_turn(pages)
                paint(console)

        return statistics.median(opening), timed(turn) / 2


async def search_times(lab: Lab) -> dict[tuple[str, str], float]:
    console = Console(lab.folder, lab)
    async with console.run_test(size=(120, 40)) as pilot:
        await console.push_screen(page := History())
        await pilot.pause()

        def search(where: str, sort: str) -> None:
            page.adopt(Found(lab, read_search(where, sort, "si", discarded=True)).reach(0))
            paint(console)

        return {asked: timed(partial(search, *asked)) for asked in SEARCHES}


def main(count: int = 100_000) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, labs = Path(name), []
        for size in (100, count):
            labs.append(create_lab(folder / str(size), "francis"))
            import_file(labs[-1], write_means(folder / f"{size}.csv", size))
        few, many = (asyncio.run(open_and_page(lab)) for lab in labs)
        for deed, small, large in zip(("Opening", "Turning a page"), few, many, strict=True):
            judge(f"{deed}, {large:.1f} ms against {small:.1f} ms", large / small, 1.5)
        redraw = few[1]
        with closing(sqlite3.connect(labs[1].store)) as bare:
            for asked, ours in asyncio.run(search_times(labs[1])).items():
                query = timed(lambda asked=asked: bare.execute(SEARCHES[asked]).fetchall())
                label = f"{asked[0] or 'sort ' + asked[1]}, {ours:.1f} ms against {query:.1f}"
                judge(f"{label} + {redraw:.1f} ms", ours / (query + redraw), 3)
        for lab in labs:
            lab.close()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
