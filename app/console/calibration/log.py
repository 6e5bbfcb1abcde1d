"""Browsing the log of changes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

from textual.binding import Binding

from app.console.choosing import Listing
from app.console.form import Form
from app.console.viewer import Reader, export_answer
from app.lab.tracing import Logged, count_log, read_log
from app.physics.settings import Setting
from app.reports.answer import Answer
from app.reports.calibration.trace import LOG_COLUMNS, log_answer, log_row
from exports.document import Cell, Column, Document, Fact, Facts

if TYPE_CHECKING:
    from app.console.console import Console


class Log(Listing[Logged]):
    BINDINGS: ClassVar = [
        Binding("enter", "open", "Open", tooltip="The whole entry"),
        Binding("slash", "search", "Search", tooltip="Only the entries with these words"),
        Binding("e", "export", "Export", tooltip="Write the entries that match to a file"),
    ]
    heading = "Log"
    empty = "Nothing matches. Press / and clear the search."
    _search = ""

    def total(self) -> int:
        return count_log(self.lab, self._search)

    def fetch(self, first: int, size: int) -> Sequence[Logged]:
        return read_log(self.lab, first, size, self._search)

    def columns(self) -> Sequence[Column]:
        return [Column(name) for name in LOG_COLUMNS[: self._shown]]

    def row(self, item: Logged) -> Sequence[Cell]:
        return log_row(item)[: self._shown]

    @property
    def _shown(self) -> int:
        """A narrow terminal leaves the detail to Enter."""
        return len(LOG_COLUMNS) - (self.width < 110)

    def action_open(self) -> None:
        if entry := self.chosen:
            facts = Facts([Fact(*pair) for pair in zip(LOG_COLUMNS, log_row(entry), strict=True)])
            self.tailrace.open(Reader(lambda: Document("Log entry", [facts])))

    def action_search(self) -> None:
        def found(search: str) -> None:
            self._search, self.cursor = search, 0
            self.heading = f"Log: {search}" if search else "Log"
            self.reload()

        field = Setting("words", "Words", "text", optional=True)
        texts = {"words": self._search}
        self.tailrace.open(
            Form("Search the log", [field], lambda t: t["words"].strip(), texts=texts, then=found)
        )

    def action_export(self) -> None:
        def whole() -> Answer:
            entries = read_log(self.lab, 0, None, self._search)
            return log_answer(entries, len(entries))

        self.tailrace.work("Reading", whole, lambda answer: export_answer(self.tailrace, answer))


def open_log(console: "Console") -> None:
    console.open(Log())
