"""The frame of every screen: its title, a message, the status line and the keys that work."""

from typing import TYPE_CHECKING, ClassVar, cast

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.screen import Screen

from app.console.lines import Lines, fitted, words
from app.console.status import status_line
from app.lab.store import Lab
from exports.characters import in_ascii, wrapped

if TYPE_CHECKING:
    from app.console.console import Console

KEY_NAMES = {
    "escape": "Esc",
    "enter": "Enter",
    "question_mark": "?",
    "slash": "/",
    "space": "Space",
}


class Page(Screen[None], inherit_bindings=False):
    """A screen. Its `body` widgets fill the frame, and `draw` fills them.

    `BINDINGS` with a description appear in the footer, and all with a tooltip under `?`, after
    `help`. A page that is `live` starts the recorder and is drawn anew as values come.
    """

    BINDINGS: ClassVar = [
        Binding("escape", "back", "Back"),
        Binding("question_mark,f1", "help", "Help"),
    ]
    AUTO_FOCUS = ""
    heading = ""
    place = ""  # in a long text, for the title bar
    help = ""
    live = False

    def __init__(self) -> None:
        super().__init__()
        self.body = Lines("body")
        self._title, self._message = Lines("title"), Lines("message")
        self._status, self._keys = Lines("status"), Lines("keys")
        self._said: tuple[str, bool] = ("", False)

    @property
    def tailrace(self) -> "Console":
        return cast("Console", self.app)

    @property
    def lab(self) -> Lab:
        return self.tailrace.lab

    @property
    def width(self) -> int:
        """The columns that the body may fill."""
        return self.app.size.width - 2

    @property
    def height(self) -> int:
        """The rows that the body may fill."""
        frame = (self._title, self._message, self._status, self._keys)
        return max(self.app.size.height - sum(len(part.lines) for part in frame), 1)

    def compose(self) -> ComposeResult:
        yield self._title
        yield from self.compose_body()
        yield from (self._message, self._status, self._keys)

    def compose_body(self) -> ComposeResult:
        yield self.body

    def draw(self) -> None:
        """Fill the body. Called when the page is shown, resized or returned to."""

    def returned(self) -> None:
        """Read anew whatever another page may have changed. Called before `draw`."""

    def redraw(self) -> None:
        with self.tailrace.refusals_shown():
            self.draw_frame()
            self.draw()

    def on_screen_resume(self) -> None:
        if self.live:
            self.tailrace.want_rig()
        with self.tailrace.refusals_shown():
            self.returned()
        self.redraw()

    def on_resize(self) -> None:
        if self.is_current:
            self.redraw()

    def say(self, message: str, *, trouble: bool = False) -> None:
        """Show a message until the next key."""
        if (message, trouble) == self._said:
            return
        self._said, height = (message, trouble), self.height
        self.draw_frame()
        if self.height != height:
            self.draw()

    def draw_frame(self) -> None:
        width, console = self.app.size.width, self.tailrace
        corner = f" {self.place}  {console.system.upper()} "
        name = " Tailrace " if len(self.heading) + len(corner) + 11 <= width else ""
        title = fitted(f"{name} {self.heading}", width - len(corner)) + corner
        self._title.show([Text(title, "bold reverse")])
        message, trouble = self._said
        message = in_ascii(message) if console.ascii_only else message
        lines = wrapped(f"! {message}" if trouble else message, width - 2)[:6] if message else []
        style = "bold red" if trouble else "bold"
        self._message.show([words(f" {line}", style) for line in lines])
        self._status.show([status_line(console, width)])
        self._keys.show(self._key_lines(width))

    def working_keys(self) -> list[tuple[str, Binding]]:
        """Each key that works now, by the name that is on it; help and the way back come last."""
        found: dict[str, tuple[str, Binding]] = {}
        for active in self.active_bindings.values():
            binding = active.binding
            if active.node is self and active.enabled and not binding.system:
                name = binding.key_display or KEY_NAMES.get(binding.key, binding.key)
                found.setdefault(
                    binding.action,
                    (name if len(name) == 1 else name[0].upper() + name[1:], binding),
                )
        return sorted(found.values(), key=lambda key: key[1].action in ("back", "help"))

    def _key_lines(self, width: int) -> list[Text]:
        lines = [Text()]
        for name, binding in self.working_keys():
            if binding.show and binding.description:
                key = Text.assemble(" ", (name, "bold cyan"), f" {binding.description} ")
                if lines[-1].cell_len + key.cell_len > width + 1:
                    lines.append(Text())
                lines[-1].append(key)
        return lines

    def action_back(self) -> None:
        self.close()

    def close(self) -> None:
        if self.app.screen is self:
            self.app.pop_screen()

    def action_help(self) -> None:
        from app.console.viewer import help_page

        self.tailrace.open(help_page(self))
