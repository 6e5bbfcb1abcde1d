"""The saved matchings: to use one, or to forget it."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, ClassVar

from textual.binding import Binding

from app.console.choosing import Listing
from app.console.form import Question
from app.lab.matchings import forget_matching, list_matchings
from app.readers.options import ReadOptions
from exports.document import Cell, Column

if TYPE_CHECKING:
    from app.console.console import Console

Matching = tuple[str, ReadOptions]


class Matchings(Listing[Matching]):
    BINDINGS: ClassVar = [
        Binding("enter", "use", "Use", tooltip="Read the file with this matching"),
        Binding("d", "forget", "Forget", tooltip="Remove it from the lab"),
    ]
    heading = "Saved matchings"
    help = "A matching holds the reader's settings, and which column is which quantity."
    empty = "There are none yet. In a file's preview (F2 in a file field), s saves one."

    def __init__(self, use: Callable[[ReadOptions], None] | None = None) -> None:
        super().__init__()
        self._use = use

    def load(self) -> Sequence[Matching]:
        return list(list_matchings(self.lab).items())

    def columns(self) -> Sequence[Column]:
        return [Column("Name"), Column("Settings and matches")]

    def row(self, matching: Matching) -> Sequence[Cell]:
        return [matching[0], str(matching[1])]

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "use" or self._use is not None

    def action_use(self) -> None:
        if self._use and (matching := self.chosen):
            self.close()
            self._use(matching[1])

    def action_forget(self) -> None:
        if matching := self.chosen:
            name = matching[0]

            def forget() -> None:
                self.tailrace.work(
                    "Forgetting",
                    lambda: forget_matching(self.lab, name),
                    lambda _: self.reload(f'Forgot "{name}".'),
                )

            self.tailrace.open(Question(self.heading, f'Forget the matching "{name}"?', forget))


def open_matchings(console: "Console") -> None:
    console.open(Matchings())
