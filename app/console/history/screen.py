"""The history's screen."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import ClassVar

from textual.binding import Binding

from app.console.choosing import Listing
from app.console.form import Form, Typed
from app.console.history.layout import Layout
from app.console.lines import fitted, words
from app.errors import Refusal
from app.lab import remarks
from app.lab.history import Found
from app.lab.runs import RunRecord, runs_by_id
from app.lab.search import ORDERS, RESULT_KEYS, Search, read_conditions, read_sort
from app.lab.store import Lab
from app.physics.settings import Setting, read_settings
from app.reports.answer import Answer
from app.reports.run_sheet import run_sheet
from app.reports.series import comparison, count_text
from exports.document import Cell, Column

_WHERE = Setting("where", "Search", "text", optional=True,
                 help="Empty shows every run.")  # fmt: skip
_EVERYWHERE = Setting("everywhere", "In all campaigns", "switch", default="no")
_SEARCHING = (
    "Words, or conditions joined by and: efficiency > 0.9, net head < 12 m, date >= 2031-05, "
    "operator = kim, note has air, flag = clipped, name = R1*, campaign = main, flagged, "
    "simulated, discarded."
)
_SORT = Setting("sort", "Sort by", "text", choices=(*ORDERS, *RESULT_KEYS),
                help="Type a column or any result, or step with Left and Right.")  # fmt: skip
_FALLING = Setting("falling", "Largest first", "switch", default="yes")


class History(Listing[RunRecord]):
    BINDINGS: ClassVar = [
        Binding("enter", "open", "Open", tooltip="The run's sheet"),
        Binding("slash", "search", "Search", tooltip="Search and filter"),
        Binding("o", "sort", "Sort", tooltip="Order by any column or result"),
        Binding("space", "mark", "Mark", tooltip="Mark the run, or take its mark off"),
        Binding("a", "mark_all", show=False, tooltip="Mark all that were found, or none"),
        Binding("c", "compare", "Compare", tooltip="The marked runs side by side"),
        Binding("g", "plot", "Plot", tooltip="Plot the marked runs, or else all that were found"),
        Binding("e", "export", "Export", tooltip="Export the marked runs, or else all found"),
        Binding("t", "trace", "Trace", tooltip="A channel of the run against time"),
        Binding("n", "note", "Note", tooltip="Add a note"),
        Binding("d", "discard", "Discard", tooltip="Discard, with a reason"),
        Binding("r", "restore", "Restore", tooltip="Restore a discarded run"),
        Binding("u", "units", show=False, tooltip="Switch the units"),
    ]
    heading = "History"
    help = (
        "SIM marks a simulated run, and FLAG one with a flag, which its sheet spells out. An "
        f"efficiency without ± has no known uncertainty.\n\nTo search: {_SEARCHING}"
    )

    def __init__(self) -> None:
        super().__init__()
        self.search = Search(falling=True, discarded=True)
        self.marked: dict[int, None] = {}
        self._where = ""
        self._found: Found | None = None

    @property
    def found(self) -> Found:
        if self._found is None:
            self._found = Found(self.lab, self.search)
        return self._found

    @property
    def _table(self) -> Layout:
        return Layout(self.search, self.tailrace.system, self.app.size.width)

    def total(self) -> int:
        if self._found is not None and self._found.stale:
            self._found = None
        return len(self.found.reach(self.cursor + self.page_size).ids)

    def fetch(self, first: int, size: int) -> Sequence[RunRecord]:
        return self.found.records(first, size)

    def columns(self) -> Sequence[Column]:
        return self._table.columns()

    def row(self, run: RunRecord) -> Sequence[Cell]:
        return self._table.row(run, run.id in self.marked)

    def draw(self) -> None:
        search = self.search
        self.empty = (
            f"No run matches {search.said}. Press / to change the search."
            if search.conditions
            else "This campaign has no runs yet. At home, 2 saves one and f imports some."
        )
        super().draw()
        if self.count:
            place = f"{self.cursor + 1:,} of {self.count:,}{'+' * (not self.found.complete)}"
            order = f"by {search.sort.replace('_', ' ')}{', largest first' * search.falling}"
            told = [f"{len(self.marked):,} marked" * bool(self.marked), search.said]
            told += [order * ((search.sort, search.falling) != ("order", True))]
            left = fitted("; ".join(filter(None, told)), self.width - len(place) - 1)
            self.body.show([*self.body.lines[:-1], words(f"{left} {place}")])

    def action_move(self, step: int) -> None:
        self.count = len(self.found.reach(self.cursor + step).ids)
        super().action_move(step)

    def action_units(self) -> None:
        self.tailrace.switch_units()

    def action_open(self) -> None:
        if run := self.chosen:
            self.tailrace.show(run_sheet(run))

    def adopt(self, found: Found) -> None:
        self._found, self.search, self.cursor = found, found.search, 0
        self.reload()

    def action_search(self) -> None:
        def submit(typed: Typed) -> Found:
            conditions = read_conditions(typed["where"], self.tailrace.system)
            everywhere = _EVERYWHERE.read(typed["everywhere"])
            search = replace(self.search, conditions=conditions, all_campaigns=everywhere)
            self._where = typed["where"]
            return Found(self.lab, search).reach(0)

        texts = {"where": self._where, "everywhere": "yes" if self.search.all_campaigns else "no"}
        self.tailrace.open(
            Form(
                "Search",
                [_WHERE, _EVERYWHERE],
                submit,
                texts=texts,
                then=self.adopt,
                about=_SEARCHING,
            )
        )

    def action_sort(self) -> None:
        def submit(typed: Typed) -> Found:
            key, minus = read_sort(typed["sort"])
            falling = minus or _FALLING.read(typed["falling"])
            return Found(self.lab, replace(self.search, sort=key, falling=falling)).reach(0)

        texts = {"sort": self.search.sort, "falling": "yes" if self.search.falling else "no"}
        self.tailrace.open(Form("Sort", [_SORT, _FALLING], submit, texts=texts, then=self.adopt))

    def action_mark(self) -> None:
        if run := self.chosen:
            if self.marked.pop(run.id, "absent"):
                self.marked[run.id] = None
            self.action_move(1)

    def action_mark_all(self) -> None:
        self.marked = {} if self.marked else dict.fromkeys(self._sound_ids())
        self.draw()

    def _sound_ids(self) -> list[int]:
        """All that were found. A discarded run must be marked by itself, or searched for."""
        ids = Found(self.lab, replace(self.search, discarded=False)).reach().ids
        return sorted(ids) if self.search.sort == "order" else ids

    def _wanted(self) -> list[RunRecord]:
        if not self.marked:
            return runs_by_id(self.lab, self._sound_ids())
        ids = list(self.marked)
        return runs_by_id(self.lab, sorted(ids) if self.search.sort == "order" else ids)

    @property
    def _wanted_text(self) -> str:
        return f"{count_text(len(self.marked))}, as marked" if self.marked else "the runs found"

    def action_compare(self) -> None:
        if len(self.marked) < 2:
            raise Refusal("Mark two or more runs with Space first.")
        self.tailrace.work("Comparing", lambda: comparison(self._wanted()), self.tailrace.show)

    def action_plot(self) -> None:
        from app.reports.plots import result_plot

        axes = [
            Setting(name, label, "text", default=default, choices=RESULT_KEYS,
                    help="A result, a channel or an entry. Left and Right step through results.")
            for name, label, default in (("x", "Across", "n_ed"), ("y", "Up", "efficiency"))
        ]  # fmt: skip

        def submit(typed: Typed) -> Answer:
            return result_plot(self._wanted(), *read_settings(axes, typed).values())

        self.tailrace.open(Form(f"Plot {self._wanted_text}", axes, submit, memory="history-plot"))

    def action_export(self) -> None:
        from app.console.files.export import export_chosen

        export_chosen(self.tailrace, f"Export {self._wanted_text}", self._wanted)

    def action_trace(self) -> None:
        from app.reports.plots import channel_plot

        if (run := self.chosen) is None:
            return
        if not (names := tuple(run.channels)):
            raise Refusal(f"{run.name} has no samples to trace.")
        channel = Setting("channel", "Channel", "text", default=names[0], choices=names,
                          help="Left and Right step through the run's channels.")  # fmt: skip

        def submit(typed: Typed) -> Answer:
            return channel_plot(self.lab, run, channel.read(typed["channel"]))

        self.tailrace.open(Form(f"Trace {run.name}", [channel], submit))

    def _ask(self, heading: str, label: str, change: Callable[[Lab, str, str], str]) -> None:
        if (run := self.chosen) is None:
            return

        def submit(typed: Typed) -> None:
            with Lab(self.lab.folder, run.campaign) as lab:
                change(lab, run.name, typed["text"])

        self.tailrace.open(Form(f"{heading} {run.name}", [Setting("text", label, "text")], submit))

    def action_note(self) -> None:
        self._ask("Note on", "Note", remarks.add_note)

    def action_discard(self) -> None:
        self._ask("Discard", "Reason", remarks.discard_run)

    def action_restore(self) -> None:
        if (run := self.chosen) is None:
            return

        def restore() -> str:
            with Lab(self.lab.folder, run.campaign) as lab:
                return remarks.restore_run(lab, run.name)

        self.tailrace.work("Restoring", restore, lambda name: self.reload(f"Restored {name}."))
