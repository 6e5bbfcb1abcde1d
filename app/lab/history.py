"""The runs that a search finds, fetched a stretch at a time so that their number costs nothing."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sqlmodel import Session

from app.lab.campaigns import campaign_in
from app.lab.runs import RunRecord, find_runs, runs_by_id
from app.lab.search import ORDERS, Search
from app.lab.selection import select_ids
from app.lab.store import Lab

STRETCH = 500


class Found:
    """`ids` holds the first runs in order, and all of them once it is `complete`.

    Each stretch starts from the sort key of the one before, never from an offset. Runs that lack
    the key come last, whichever way the sort runs.
    """

    def __init__(self, lab: Lab, search: Search) -> None:
        self.lab, self.search = lab, search
        self.ids: list[int] = []
        self.complete = False
        self._after: tuple[Any, int] | None = None
        self._lacking = False
        with lab.reading() as session:
            self._stamp = _stamp(session)
            self._tests = [(c.sql, c.values) for c in search.conditions]
            if not search.across_campaigns:
                self._tests.append(
                    ("run.campaign_id = ?", (campaign_in(session, lab.campaign_name).id,))
                )
        if not (search.discarded or search.on("status")):
            self._tests.append(("run.status != 'discarded'", ()))

    @property
    def stale(self) -> bool:
        """Whether the lab has changed since the search began."""
        with self.lab.reading() as session:
            return _stamp(session) != self._stamp

    def reach(self, count: int | None = None) -> "Found":
        """Fetch until there are more than `count` ids; with None, all."""
        while not self.complete and (count is None or len(self.ids) <= count):
            size = -1 if count is None else max(count + 1 - len(self.ids), STRETCH)
            with self.lab.reading() as session:
                rows = (
                    session.connection().connection.cursor().execute(*self._query(size)).fetchall()
                )
            self.ids += [run_id for _, run_id in rows]
            if len(rows) == size:
                self._after = rows[-1]
            elif self._lacking or self.search.sort == "order":
                self.complete = True
            else:
                self._lacking, self._after = True, None
        return self

    def records(self, first: int, size: int) -> list[RunRecord]:
        return runs_by_id(self.lab, self.reach(first + size).ids[first : first + size])

    def _query(self, size: int) -> tuple[str, Sequence[object]]:
        sort, tests = self.search.sort, list(self._tests)
        table, key, tie = "run", ORDERS.get(sort), "run.id"
        if self._lacking:
            held = "EXISTS (SELECT 1 FROM headline WHERE run_id = run.id AND key = ?)"
            tests.append((f"{key} IS NULL", ()) if key else (f"NOT {held}", (sort,)))
            key = tie
        elif key is None:
            # CROSS JOIN keeps the index of results outermost, so that nothing has to be sorted.
            table = "headline AS sorted CROSS JOIN run ON run.id = sorted.run_id"
            key, tie = "sorted.value", "sorted.run_id"
            tests.append(("sorted.key = ?", (sort,)))
        else:
            tests.append((f"{key} IS NOT NULL", ()))
        keys = list(dict.fromkeys([key, tie]))
        sign, way = ("<", " DESC") if self.search.falling else (">", "")
        if self._after is not None:
            places = ", ".join("?" * len(keys))
            tests.append((f"({', '.join(keys)}) {sign} ({places})", self._after[-len(keys) :]))
        query = (
            f"SELECT {key}, {tie} FROM {table} WHERE {' AND '.join(sql for sql, _ in tests)} "
            f"ORDER BY {', '.join(each + way for each in keys)} LIMIT {size}"
        )
        return query, [value for _, values in tests for value in values]


def _stamp(session: Session) -> int:
    """Every change is logged, so the log's last number tells one state of a lab from another."""
    return session.connection().exec_driver_sql("SELECT max(id) FROM logentry").scalar() or 0


def search_runs(
    lab: Lab, search: Search, selection: str = "", limit: int | None = None
) -> list[RunRecord]:
    """The runs that a search finds; with a selection, those of them that it names."""
    everything = selection.strip().lower() in ("", "all")
    if everything:
        return runs_by_id(lab, Found(lab, search).reach(limit).ids[:limit])
    if search == Search(discarded=search.discarded):
        return find_runs(lab, selection, discarded=search.discarded)[:limit]
    with lab.reading() as session:
        campaign = campaign_in(session, lab.campaign_name)
        discarded = search.discarded or search.on("status")
        named = set(select_ids(session, campaign, selection, discarded=discarded))
    found = Found(lab, replace(search, discarded=True)).reach().ids
    return runs_by_id(lab, [run_id for run_id in found if run_id in named][:limit])
