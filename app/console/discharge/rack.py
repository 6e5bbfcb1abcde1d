"""A rack of meters, live: the counters as they turn, and the rows taken so far."""

from typing import TYPE_CHECKING, ClassVar

from textual.binding import Binding

from app.console.discharge.forms import request_of
from app.console.form import Form, Typed
from app.console.lines import Line, words
from app.console.page import Page
from app.discharge import grid
from app.discharge.findings import DEPTH, STATION
from app.lab.gaugings import racks
from app.lab.store import checked_name
from app.physics.settings import Setting
from app.reports.answer import Answer
from app.reports.gaugings import answers
from app.reports.gaugings.findings import shown
from exports.characters import wrapped
from exports.document import Cell, Column, Document, Table
from exports.text import document_lines

if TYPE_CHECKING:
    from app.console.console import Console


class RackPage(Page):
    BINDINGS: ClassVar = [
        Binding("n", "row", "Next row", tooltip="Count a row, as a run"),
        Binding("c", "counts", "Counts", tooltip="All counts so far, to read or export"),
        Binding("g", "grid", "Discharge", tooltip="Gauge the rows by the grid method"),
    ]
    help = (
        "Each row is a run, so its pulses are stored as they come and leaving does not stop it. "
        "A row that is taken again at the same depth replaces the one before; so does discarding "
        "its run take it out."
    )
    live = True

    def __init__(self, name: str) -> None:
        super().__init__()
        self.rack, self.heading = racks.Rack(name, []), f'Rack "{name}"'

    def returned(self) -> None:
        if self.rack.name in racks.rack_names(self.lab):
            self.rack = racks.find_rack(self.lab, self.rack.name)

    def draw(self) -> None:
        if any(row.state == "recording" for row in self.rack.rows):
            self.returned()
        if not self.rack.rows:
            text = "No row is counted yet. Lower the rack to its first depth, and press n."
            lines: list[Line] = ["", *map(words, wrapped(text, self.width))]
            self.body.show(lines)
            return
        meters, rows = self._meters(), self._rows()
        room = max(self.height - len(meters.rows) - 9, 1)
        tables = [meters, Table(rows.title, rows.columns, rows.rows[-room:])]
        self.body.show(
            document_lines(Document("", tables), self.width, ascii_only=self.tailrace.ascii_only)
        )

    def _meters(self) -> Table:
        station, state = shown(STATION, self.tailrace.system), self.tailrace.state
        rows: list[list[Cell]] = []
        for mount in self.rack.rows[-1].mounts:
            channel = state.channels.get(mount.channel) if state else None
            rate = channel.reading if channel else None
            rows.append(
                [
                    mount.meter,
                    station.cell(mount.station),
                    rate,
                    "NO PULSES" if rate == 0 else "turning" * bool(rate),
                ]
            )
        columns = [Column("Meter"), station.column(), Column("Pulses", "1/s", 1), Column("State")]
        return Table("Now", columns, rows)

    def _rows(self) -> Table:
        depth = shown(DEPTH, self.tailrace.system)
        rows = [[row.run.name, depth.cell(row.depth), row.state] for row in self.rack.rows]
        return Table("Rows", [Column("Run"), depth.column(), Column("State")], rows)

    def action_row(self) -> None:
        console = self.tailrace

        def submit(typed: Typed) -> int:
            return racks.start_row(self.lab, self.rack.name, typed, console.system)

        texts = {"depth": ""} | ({"layout": ""} if self.rack.rows else {})
        console.open(
            Form("Count a row", racks.ROW_SETTINGS, submit, texts=texts, then=lambda _: None,
                 memory="discharge/row", doing="Starting")
        )  # fmt: skip

    def action_counts(self) -> None:
        self.tailrace.work(
            "Reading", lambda: answers.rack_answer(self._found()), self.tailrace.show
        )

    def action_grid(self) -> None:
        def submit(typed: Typed) -> Answer:
            return answers.rack_gauging_answer(self._found(), request_of(self.tailrace, typed))

        self.tailrace.open(Form(self.heading, grid.SETTINGS, submit, memory="discharge/rack"))

    def _found(self) -> racks.Rack:
        return racks.find_rack(self.lab, self.rack.name)


def open_rack(console: "Console") -> None:
    names = racks.rack_names(console.lab)
    latest = names[-1] if names else None
    help = "A new name begins a traverse; Left and Right step through the others."
    name = Setting("name", "Rack", "text", default=latest, choices=tuple(names), help=help)
    console.open(
        Form(
            "A rack of meters",
            [name],
            lambda typed: checked_name(name.read(typed["name"]), "a rack"),
            then=lambda chosen: console.open(RackPage(chosen)),
        )
    )
