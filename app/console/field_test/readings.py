"""Typing a run's readings as they are called in, and going through them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

from textual.binding import Binding

from app.console.choosing import Listing
from app.console.form import Form, Question, Typed
from app.console.lines import Line, fitted, words
from app.lab.acceptance.entry import (
    add_readings,
    entry_settings,
    next_run_name,
    restore,
    strike_out,
)
from app.lab.acceptance.folder import FieldTest, open_test
from app.lab.acceptance.reduction import FieldRun, reduce_run
from app.lab.store import Lab
from app.physics.settings import Setting
from app.readers.acceptance_file import LABELS
from app.reports.field_test.run_sheet import (
    READING_COLUMNS,
    mean_so_far,
    provisional,
    reading_rows,
    run_sheet,
)
from exports.characters import wrapped
from exports.document import Cell, Column

if TYPE_CHECKING:
    from app.console.console import Console

_MOST_FLAG_LINES = 4


def _reread(lab: Lab, test: FieldTest, run: str) -> tuple[FieldTest, FieldRun]:
    test = open_test(test.path)
    return test, reduce_run(test, test.sheet(run), lambda: lab)


class EntryForm(Form):
    """Enter keeps what is typed and clears it, and the form stays for the next readings."""

    BINDINGS: ClassVar = [Binding("enter", "submit", "Keep", tooltip="Keep what is typed")]

    def __init__(self, console: "Console", test: FieldTest, run: FieldRun | None) -> None:
        self.test, self.run = test, run
        self._named = run.name if run else next_run_name(test)
        self._carried = next(reversed(test.sheets.values())).labels if test.sheets else {}
        texts = {"run": self._named, **self._labels()}
        name = Setting("run", "Run", "text", help="A new name begins a new run.")
        settings = [name, *entry_settings(test, console.system)]
        super().__init__("Readings", settings, self._keep, texts=texts, doing="Keeping")
        self.help = (
            "Type one reading or several, in one field or many, and press Enter. They are then on "
            "disk, the fields clear, and the run's provisional efficiency shows. All readings of "
            f"a run are averaged.\n\n{self.help}"
        )

    def _labels(self) -> Typed:
        """A known run's own; a new run takes the unit and load point of the one before."""
        sheet = self.test.sheets.get(self._named)
        labels = sheet.labels if sheet else self._carried | {"gauging": ""}
        return {label: labels.get(label, "") for label in LABELS[1:]}

    def draw(self) -> None:
        # Otherwise, typing another run's name would hand it this run's unit and gauging.
        if (name := self.texts["run"].strip()) != self._named:
            if self._named not in self.test.sheets:
                self._carried = {label: self.texts[label] for label in LABELS[1:]}
            self._named = name
            self.texts |= self._labels()
        super().draw()

    def _keep(self, typed: Typed) -> tuple[FieldTest, FieldRun]:
        run = typed.pop("run")
        add_readings(open_test(self.test.path), run, typed, self.tailrace.system, lambda: self.lab)
        # From here on, a second Enter would keep the same readings twice.
        self.texts |= dict.fromkeys(self.test.units, "")
        return _reread(self.lab, self.test, run)

    def _done(self, outcome: tuple[FieldTest, FieldRun]) -> None:
        self.test, self.run = outcome
        self._carried, self._tried = self.run.sheet.labels, False
        self.say("Kept.")
        self.redraw()

    def notices(self) -> list[Line]:
        if self.run is None or self.run.name != self._named:
            known = self._named in self.test.sheets
            return [words("This run has readings already; yours will be added.")] * known
        system = self.tailrace.system
        urgent_first = sorted(self.run.flags, key=lambda flag: flag.code.startswith("missing"))
        flags = [line for f in urgent_first for line in wrapped(f"! {f.message}", self.width)]
        if len(flags) > _MOST_FLAG_LINES:
            flags[_MOST_FLAG_LINES - 1 :] = ["... and more, on the run's sheet."]
        return [
            words(fitted(mean_so_far(self.test, self.run, self.setting.name, system), self.width)),
            *(words(line, "bold") for line in wrapped(provisional(self.run, system), self.width)),
            *(words(line, "yellow") for line in flags),
        ]

    def action_back(self) -> None:
        if any(self.texts[name].strip() for name in self.test.units):
            question = "Some readings are typed but not kept: Enter keeps them. Leave without them?"
            self.tailrace.open(Question(self.heading, question, self.close))
        else:
            self.close()


def ask_reason(
    console: "Console", test: FieldTest, run: str, number: int | None, what: str
) -> None:
    reason = Setting("reason", "Reason", "text", help="It stays on record, and can be restored.")
    console.open(
        Form(f"Strike out {what}", [reason], lambda t: strike_out(test, run, number, t["reason"]))
    )


class RunReadings(Listing[Sequence[Cell]]):
    BINDINGS: ClassVar = [
        Binding("enter", "sheet", "Sheet", tooltip="The run's results, means, flags and budget"),
        Binding("a", "add", "Add", tooltip="Type more readings"),
        Binding("d", "strike", "Strike out", tooltip="Strike out the reading, with a reason"),
        Binding("r", "restore", "Restore", tooltip="Let the reading count again"),
    ]
    help = "A reading that is struck out no longer counts, but stays on record and in the report."
    empty = "This run has no readings yet. Press a to type some."

    def __init__(self, test: FieldTest, run: FieldRun) -> None:
        super().__init__()
        self.test, self.run, self.heading = test, run, f"Readings of run {run.name}"

    def returned(self) -> None:
        super().returned()
        self._read()

    def _read(self) -> None:
        def show(outcome: tuple[FieldTest, FieldRun]) -> None:
            self.test, self.run = outcome
            Listing.returned(self)
            self.say(provisional(self.run, self.tailrace.system))
            self.redraw()

        self.tailrace.work("Reducing", lambda: _reread(self.lab, self.test, self.run.name), show)

    def load(self) -> Sequence[Sequence[Cell]]:
        return reading_rows(self.run)

    def columns(self) -> Sequence[Column]:
        return READING_COLUMNS

    def row(self, item: Sequence[Cell]) -> Sequence[Cell]:
        return item

    def action_sheet(self) -> None:
        self.tailrace.show(run_sheet(self.test, self.run))

    def action_add(self) -> None:
        self.tailrace.open(EntryForm(self.tailrace, self.test, self.run))

    def action_strike(self) -> None:
        if row := self.chosen:
            ask_reason(
                self.tailrace, self.test, self.run.name, self.cursor + 1, f"{row[1]} {row[2]}"
            )

    def action_restore(self) -> None:
        if self.chosen:
            self.tailrace.work(
                "Restoring",
                lambda: restore(self.test, self.run.name, self.cursor + 1),
                lambda _: self._read(),
            )
