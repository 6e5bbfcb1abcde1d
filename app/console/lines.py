"""A widget of text lines that draws only those in view, and sends only those that changed."""

from collections.abc import Sequence

from rich.segment import Segment
from rich.text import Text
from textual.geometry import Region, Size
from textual.scroll_view import ScrollView
from textual.strip import Strip

from exports.characters import in_ascii, plain, width_of
from exports.terminal import is_ascii_only

# A str holds no escape codes but those of `exports.text`; users' words go through `words`.
Line = Text | str


def words(text: str, style: str = "") -> Text:
    """Text that is shown as it is, whoever wrote it."""
    return Text(plain(text), style)


def fitted(text: str, width: int, *, right: bool = False) -> str:
    """Text cut or padded to a width."""
    cell = Text(plain(text))
    cell.truncate(max(width, 0), overflow="ellipsis")
    padding = " " * (width - width_of(cell.plain))
    return padding + cell.plain if right else cell.plain + padding


class Lines(ScrollView, can_focus=False):
    def __init__(self, id: str | None = None) -> None:
        super().__init__(id=id)
        self.lines: Sequence[Line] = ()
        self._ascii_only = is_ascii_only()

    def show(self, lines: Sequence[Line]) -> None:
        before, self.lines = self.lines, lines
        if len(before) != len(lines):
            self.virtual_size = Size(1, len(lines))
            self.refresh(layout=True)
            return
        top = self.scroll_offset.y
        for y in range(top, min(top + self.size.height, len(lines))):
            if not _same(before[y], lines[y]):
                self.refresh(Region(0, y - top, self.size.width, 1))

    def render_line(self, y: int) -> Strip:
        y += self.scroll_offset.y
        line = self.lines[y] if y < len(self.lines) else ""
        text = Text.from_ansi(line) if isinstance(line, str) else Text.assemble(line)
        segments = text.render(self.app.console)
        if self._ascii_only:
            segments = [Segment(_in_ascii_cells(part.text), part.style) for part in segments]
        strip = Strip(segments).apply_style(self.rich_style)
        return strip.adjust_cell_length(self.size.width, self.rich_style)

    @property
    def text(self) -> str:
        """All of it, without styles."""
        texts = (Text.from_ansi(line) if isinstance(line, str) else line for line in self.lines)
        return "\n".join(text.plain for text in texts)


def _in_ascii_cells(text: str) -> str:
    """Whatever was not spelt out before it was laid out must now keep its width."""
    if text.isascii():
        return text
    return "".join(in_ascii(c).ljust(width_of(c), "?")[: width_of(c)] for c in text)


def _same(before: Line, after: Line) -> bool:
    return before == after and getattr(before, "style", "") == getattr(after, "style", "")
