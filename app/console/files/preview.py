"""A file as the reader sees it, a column a line, for matching columns to quantities and units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from textual.binding import Binding

from app.console.choosing import Listing
from app.console.files.matchings import Matchings
from app.console.form import Form, Typed
from app.console.lines import Line, words
from app.errors import Cancelled, Refusal
from app.lab.matchings import save_matching
from app.physics.performance import INPUTS, OPENING
from app.physics.settings import Setting, key_of
from app.physics.units import to_si
from app.readers.headings import Heading, match_headings, read_match
from app.readers.inspection import ColumnSummary, Inspection
from app.readers.tables import READ_SETTINGS, ReadOptions, inspect_file, list_parts
from app.reports.inspection import reading_facts
from exports.characters import wrapped
from exports.document import Cell, Column
from exports.layout import with_unit

if TYPE_CHECKING:
    from app.console.console import Console

_QUANTITIES = ("run", "time", *INPUTS, OPENING, "date", "operator", "note")


@dataclass(frozen=True)
class Sight:
    """A file under some options. `seen` has its own headings, or else `trouble` says why not."""

    options: ReadOptions
    seen: Inspection | None
    trouble: str = ""

    @property
    def columns(self) -> list[ColumnSummary]:
        """Those of the first group; a match holds for every group."""
        every = self.seen.columns if self.seen else ()
        return [column for column in every if column.part == every[0].part]

    def matched(self, origin: str) -> list[Heading]:
        headings = [(column.name, column.unit) for column in self.columns]
        return match_headings(headings, self.options.matches, origin) if headings else []


def _look(path: Path, options: ReadOptions) -> Sight:
    try:
        seen = inspect_file(path, replace(options, matches=()))
    except Cancelled:
        raise
    except Refusal as refusal:
        return Sight(options, None, str(refusal))
    sight = Sight(options, seen)
    try:
        sight.matched(path.name)
    except Refusal as refusal:
        return Sight(replace(options, matches=()), seen, f"{refusal} No match was kept.")
    return sight


def preview_file(console: "Console", path: Path, picked: Callable[[Path], None]) -> None:
    def show(sight: Sight) -> None:
        if sight.seen and sight.seen.format == "pd0":
            picked(path)
        else:
            console.open(Preview(path, sight, picked))

    options = console.read_options.get(path, ReadOptions())
    console.work("Reading", lambda: _look(path, options), show)


class Preview(Listing[int]):
    BINDINGS: ClassVar = [
        Binding("enter", "use", "Use file", tooltip="Take the file, read in this way"),
        Binding("m", "match", "Match", tooltip="Say which quantity and unit this column holds"),
        Binding("r", "reader", "Reader", tooltip="Sheet, delimiter, decimal mark, dates, header"),
        Binding("s", "save", "Save", tooltip="Keep the settings and matches as a matching"),
        Binding("l", "matchings", "Load", tooltip="Use a saved matching"),
    ]
    help = (
        "A column that is headed with its quantity and unit, such as discharge [L/s], needs no "
        "match. A unit is never guessed."
    )
    empty = "Press r to tell the reader how the file is written."

    def __init__(self, path: Path, sight: Sight, picked: Callable[[Path], None]) -> None:
        super().__init__()
        self.path, self.sight, self._picked = path, sight, picked
        self.heading = f"Preview: {path.name}"

    def _head(self) -> list[Line]:
        seen, troubles = self.sight.seen, [self.sight.trouble] * bool(self.sight.trouble)
        facts = [f"{fact.label}: {fact.value}" for fact in reading_facts(seen)] if seen else []
        lines: list[Line] = [words(line) for line in wrapped("; ".join(facts), self.width)[:3]]
        troubles += seen.warnings if seen else ()
        told = [line for trouble in troubles for line in wrapped(f"! {trouble}", self.width)]
        if len(told) > 5:
            told[4:] = ["! Inspect, in the Files menu, shows the other warnings."]
        return [*lines, *(words(line, "bold red") for line in told), ""]

    @property
    def page_size(self) -> int:
        return max(self.height - 2 - len(self._head()), 1)

    def draw(self) -> None:
        self._matched = self.sight.matched(self.path.name)
        self._columns = self.sight.columns
        super().draw()
        self.body.show([*self._head(), *self.body.lines])

    def load(self) -> Sequence[int]:
        return range(len(self.sight.columns))

    def columns(self) -> Sequence[Column]:
        return [Column("Column"), Column("Matched to"), Column("First cells")]

    def row(self, place: int) -> Sequence[Cell]:
        column, (name, unit) = self._columns[place], self._matched[place]
        changed = (name, unit) != (column.name, column.unit)
        rows = self.sight.seen.preview if self.sight.seen else ()
        return [
            with_unit(column.name, "" if column.kind == "date" else column.unit or ""),
            with_unit(name, unit or "") if changed else "",
            "  ".join(row[place] or "-" for row in rows),
        ]

    def _take(self, sight: Sight) -> None:
        self.sight = sight
        self.reload()

    def action_use(self) -> None:
        self.tailrace.read_options[self.path] = self.sight.options
        self.close()
        self._picked(self.path)

    def action_match(self) -> None:
        place = self.chosen
        if place is None:
            return
        rig = self.tailrace.campaign.rig
        known = (*_QUANTITIES, *rig.channels, *(entry.name for entry in rig.entries))
        settings = [
            Setting("quantity", "Quantity", "text", optional=True,
                    choices=tuple(dict.fromkeys(known)),
                    help="Type any name, or step with Left and Right. Empty undoes the match."),
            Setting("unit", "Unit", "text", optional=True,
                    help="The unit that the column's numbers are in, such as L/s, kPa or %."),
        ]  # fmt: skip
        name, unit = self._matched[place]
        self.tailrace.open(
            Form(
                f'Match column "{self._columns[place].name}"',
                settings,
                lambda typed: self._with_match(place, typed["quantity"], typed["unit"]),
                texts={"quantity": name, "unit": unit or ""},
                then=self._take,
            )
        )

    def _with_match(self, place: int, quantity: str, unit: str) -> Sight:
        quantity, unit, origin = quantity.strip(), unit.strip(), self.path.name
        names = [column.name for column in self._columns]
        options = self.sight.options
        others = (
            match for match in options.matches if read_match(match, names, origin)[1] != place
        )
        options = replace(options, matches=tuple(others))
        if quantity:
            raw = any(unit == u for u in ("V", "mV", "A", "mA", "Hz", "code", "counts", "raw"))
            if key_of(quantity) in INPUTS and not raw:
                if not unit:
                    raise Refusal(f"Give the unit, such as {INPUTS[key_of(quantity)]}.")
                to_si(1.0, unit, INPUTS[key_of(quantity)])
            alone = [key_of(name) for name in names].count(key_of(names[place])) == 1
            column = names[place] if alone else str(place + 1)
            options = options.matching(f"{quantity}={column}" + f"[{unit}]" * bool(unit))
        sight = Sight(options, self.sight.seen)
        sight.matched(origin)
        return sight

    def action_reader(self) -> None:
        def ask(parts: list[str]) -> None:
            settings = [
                replace(setting, choices=parts) if setting.name in ("sheet", "group") else setting
                for setting in READ_SETTINGS
            ]
            about = "An empty field is detected. Left and Right step through the choices."
            texts = self.sight.options.typed()
            form = Form("Reader", settings, submit, texts=texts, then=self._take, about=about)
            self.tailrace.open(form)

        def submit(typed: Typed) -> Sight:
            return _look(self.path, ReadOptions.from_typed(typed, self.sight.options.matches))

        self.tailrace.work("Reading", lambda: list_parts(self.path), ask)

    def action_save(self) -> None:
        def save(typed: Typed) -> str:
            return f'Saved as "{save_matching(self.lab, typed["name"], self.sight.options)}".'

        name = Setting("name", "Name", "text", help="One that has this name is replaced.")
        self.tailrace.open(Form("Save the matching", [name], save))

    def action_matchings(self) -> None:
        def use(options: ReadOptions) -> None:
            self.tailrace.work("Reading", lambda: _look(self.path, options), self._take)

        self.tailrace.open(Matchings(use))
