"""Pages for choosing: a numbered menu, and a table with a cursor."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, ClassVar, Generic, TypeVar

from rich.text import Text
from textual import events
from textual.binding import Binding

from app.console.lines import Line, fitted, words
from app.console.page import Page
from exports.characters import in_ascii, width_of, wrapped
from exports.document import Cell, Column
from exports.rounding import cell_text
from exports.terminal import is_ascii_only

if TYPE_CHECKING:
    from app.console.console import Console

Item = TypeVar("Item")


class CursorPage(Page):
    """A page with a cursor over `count` things."""

    BINDINGS: ClassVar = [
        Binding("up", "move(-1)", show=False, tooltip="Move up"),
        Binding("down", "move(1)", show=False, tooltip="Move down"),
        Binding("pageup", "turn(-1)", show=False, key_display="PgUp", tooltip="A page up"),
        Binding("pagedown", "turn(1)", show=False, key_display="PgDn", tooltip="A page down"),
        Binding("home", "move(-1000000000)", show=False, tooltip="To the first"),
        Binding("end", "move(1000000000)", show=False, tooltip="To the last"),
    ]
    cursor = 0
    count = 0

    @property
    def page_size(self) -> int:
        return max(self.height - 2, 1)

    def action_move(self, step: int) -> None:
        self.cursor = max(min(self.cursor + step, self.count - 1), 0)
        self.draw()

    def action_turn(self, pages: int) -> None:
        self.action_move(pages * self.page_size)


@dataclass(frozen=True)
class Choice:
    """A line of a menu. `does` takes the console; "module:function" is loaded when chosen."""

    key: str
    label: str
    about: str
    does: Callable[["Console"], object] | str


def do(console: "Console", deed: Callable[["Console"], object] | str) -> None:
    if isinstance(deed, str):
        module, function = deed.split(":")
        getattr(import_module(f"app.console.{module}"), function)(console)
    else:
        deed(console)


class Menu(CursorPage):
    BINDINGS: ClassVar = [Binding("enter", "choose", "Open", tooltip="Open the marked line")]

    def __init__(self, heading: str, choices: Sequence[Choice], help: str = "") -> None:
        super().__init__()
        self.heading, self.choices, self.count = heading, choices, len(choices)
        self.help = help or "Press the key at the left of a line, or move to it and press Enter."

    def draw(self) -> None:
        widest = max(len(choice.label) for choice in self.choices)
        size = max(self.height - 1, 1)
        first = self.cursor // size * size
        lines: list[Line] = [""]
        for place, choice in list(enumerate(self.choices))[first : first + size]:
            here = place == self.cursor
            line = Text.assemble(
                ">" if here else " ",
                (f" {choice.key} ", "bold cyan"),
                (f" {choice.label:<{widest}} ", "bold reverse" if here else "bold"),
                words(f" {choice.about}"),
            )
            line.truncate(self.width, overflow="ellipsis")
            lines.append(line)
        self.body.show(lines)

    def on_key(self, event: events.Key) -> None:
        for place, choice in enumerate(self.choices):
            if event.character == choice.key:
                event.stop()
                self.cursor = place
                with self.tailrace.refusals_shown():
                    self.action_choose()

    def action_choose(self) -> None:
        do(self.tailrace, self.choices[self.cursor].does)


class Listing(CursorPage, Generic[Item]):
    """A table with a cursor. Only the page in view is fetched.

    A subclass gives `columns` and `row`, and either `load` or both `total` and `fetch`.
    """

    empty = "There is nothing here yet."

    def __init__(self) -> None:
        super().__init__()
        self._all: Sequence[Item] = ()
        self._fetched: tuple[tuple[int, int], Sequence[Item]] | None = None

    def columns(self) -> Sequence[Column]:
        return ()

    def row(self, item: Item) -> Sequence[Cell]:
        return (str(item),)

    def load(self) -> Sequence[Item]:
        return ()

    def total(self) -> int:
        self._all = self.load()
        return len(self._all)

    def fetch(self, first: int, size: int) -> Sequence[Item]:
        return self._all[first : first + size]

    def returned(self) -> None:
        self.count, self._fetched = self.total(), None
        self.cursor = max(min(self.cursor, self.count - 1), 0)

    def reload(self, message: str = "") -> None:
        """Show the table as the lab now has it."""
        self.returned()
        self.say(message)
        self.redraw()

    def _page(self) -> tuple[int, Sequence[Item]]:
        size = self.page_size
        window = (self.cursor // size * size, size)
        if self._fetched is None or self._fetched[0] != window:
            self._fetched = window, self.fetch(*window)
        return window[0], self._fetched[1]

    @property
    def chosen(self) -> Item | None:
        first, items = self._page()
        return items[self.cursor - first] if self.cursor - first < len(items) else None

    def draw(self) -> None:
        first, items = self._page()
        if not items:
            self.body.show(["", *map(words, wrapped(self.empty, self.width))])
            return
        heading, *rows = _table_texts(self.columns(), [self.row(i) for i in items], self.width - 2)
        lines: list[Line] = [Text(f"  {heading}", "bold underline")]
        for place, row in enumerate(rows, first):
            lines.append(Text(f"> {row}", "reverse") if place == self.cursor else Text(f"  {row}"))
        lines += [""] * (self.page_size - len(rows))
        self.body.show([*lines, Text(f"{self.cursor + 1} of {self.count}".rjust(self.width))])


def _table_texts(
    columns: Sequence[Column], rows: Sequence[Sequence[Cell]], width: int
) -> list[str]:
    """A heading and rows of one line each. Where room is short, the widest text gives way."""
    texts = [[f"{c.short or c.name}{f' {c.unit}' * bool(c.unit)}" for c in columns]]
    texts += [[cell_text(x, c.decimals) for x, c in zip(row, columns, strict=True)] for row in rows]
    if is_ascii_only():
        texts = [[in_ascii(text) for text in row] for row in texts]
    widths = [max(width_of(row[i]) for row in texts) for i in range(len(columns))]
    numeric = [not any(isinstance(row[i], str) for row in rows) for i in range(len(columns))]
    while (excess := sum(widths) + 2 * (len(widths) - 1) - width) > 0:
        widest = max(range(len(widths)), key=lambda i: widths[i] * (not numeric[i]))
        if numeric[widest] or widths[widest] <= 6:
            widths.pop()  # a number is never cut: the last column goes instead
            if not widths:
                break
        else:
            widths[widest] -= 1 + (excess > 40) * widths[widest] // 2
    return [
        "  ".join(fitted(row[i], w, right=numeric[i]) for i, w in enumerate(widths))
        for row in texts
    ]
