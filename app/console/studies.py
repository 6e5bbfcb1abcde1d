"""The saved studies of a campaign."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

from textual.binding import Binding

from app.console.choosing import Listing
from app.console.form import Form
from app.lab.studies import StudySummary, find_study, list_studies
from app.physics.settings import Setting
from app.reports.catalogue import STUDY_COLUMNS, saved_study, study_row
from exports.document import Cell, Column

if TYPE_CHECKING:
    from app.console.console import Console


class Studies(Listing[StudySummary]):
    BINDINGS: ClassVar = [
        Binding("enter", "open", "Open", tooltip="The study as it was saved"),
        Binding("v", "version", "Earlier version"),
    ]
    heading = "Studies"
    help = "A study is OUT OF DATE once one of its runs has been reduced again or discarded."
    empty = "This campaign has no saved studies. On the screen of an analysis, s saves it."

    def load(self) -> Sequence[StudySummary]:
        return list_studies(self.lab)

    def columns(self) -> Sequence[Column]:
        return [Column(name) for name in STUDY_COLUMNS]

    def row(self, item: StudySummary) -> Sequence[Cell]:
        return study_row(item)

    def action_open(self) -> None:
        if study := self.chosen:
            console = self.tailrace
            console.work(
                "Opening", lambda: saved_study(find_study(self.lab, study.name)), console.show
            )

    def action_version(self) -> None:
        if study := self.chosen:
            version = Setting("version", "Version", "integer", minimum=1, maximum=study.version)
            self.tailrace.open(
                Form(
                    study.name,
                    [version],
                    lambda t: saved_study(
                        find_study(self.lab, study.name, version.read(t["version"]))
                    ),
                )
            )


def open_studies(console: "Console") -> None:
    console.open(Studies())
