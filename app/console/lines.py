"""A widget of text lines that sends the terminal only what has changed."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate, pairwise, zip_longest

from rich.segment import Segment
from rich.style import Style
from rich.text import Span, Text
from textual.geometry import Region, Size
from textual.strip import Strip
from textual.widget import Widget

from exports.characters import in_ascii, plain, width_of
from exports.terminal import is_ascii_only

# A str holds no escape codes but those of `exports.text`; users' words go through `words`.
Line = Text | str

_BARE = Style()  # the terminal's own colours, for which nothing need be sent


def words(text: str, style: str = "") -> Text:
    """Text that is shown as it is, whoever wrote it."""
    return Text(plain(text), style)


def fitted(text: str, width: int, *, right: bool = False) -> str:
    """Text cut or padded to a width."""
    if len(text) <= width and text.isascii() and text.isprintable():
        return text.rjust(width) if right else text.ljust(width)
    cell = Text(plain(text))
    cell.truncate(max(width, 0), overflow="ellipsis")
    padding = " " * (width - width_of(cell.plain))
    return padding + cell.plain if right else cell.plain + padding


class Lines(Widget):
    def __init__(self, id: str | None = None) -> None:
        super().__init__(id=id)
        self.lines: Sequence[Line] = ()
        self._ascii_only = is_ascii_only()

    def show(self, lines: Sequence[Line]) -> None:
        lines = [_in_ascii(line) for line in lines] if self._ascii_only else lines
        before, self.lines = self.lines, lines
        if len(before) != len(lines) and self.id != "body":  # the body takes what room is left
            self.refresh(layout=True)
            return
        width, height = self.size
        for y, (old, new) in zip(
            range(height), zip_longest(before, lines, fillvalue=""), strict=False
        ):
            if changed := _changed_columns(old, new, width):
                self.refresh(Region(changed.start, y, len(changed), 1))

    def get_content_height(self, container: Size, viewport: Size, width: int) -> int:
        return len(self.lines)

    def render_line(self, y: int) -> Strip:
        line = self.lines[y] if y < len(self.lines) else ""
        if isinstance(line, str):
            line = Text.from_ansi(line) if "\x1b" in line else Text(line)
        return Strip(_segments(line)).adjust_cell_length(self.size.width, _BARE)

    @property
    def text(self) -> str:
        """All of it, without styles."""
        texts = (Text.from_ansi(line) if isinstance(line, str) else line for line in self.lines)
        return "\n".join(text.plain for text in texts)


def _segments(text: Text) -> list[Segment]:
    """As `Text.render`, which is slow for lines as simple as ours."""
    plain, spans = text.plain, text.spans
    cuts = sorted({0, len(plain), *(cut for span in spans for cut in span[:2] if cut < len(plain))})
    return [
        Segment(plain[a:b], _style(text.style, *[s for start, end, s in spans if start <= a < end]))
        for a, b in pairwise(cuts)
    ]


@lru_cache(maxsize=256)
def _style(*layers: Style | str) -> Style:
    return Style.combine(Style.parse(s) if isinstance(s, str) else s for s in layers)


def _in_ascii(line: Line) -> Line:
    """A line with its signs spelt out, ± as +/-. The mark of a cut keeps its one cell."""
    if isinstance(line, str):
        return in_ascii(line)
    spellings = [in_ascii(character) for character in line.plain.replace("…", "~")]
    places = [0, *accumulate(map(len, spellings))]
    spans = [Span(places[start], places[end], style) for start, end, style in line.spans]
    return Text("".join(spellings), line.style, spans=spans)


def _changed_columns(before: Line, after: Line, width: int) -> range:
    """The part of a line that must be sent again."""
    if isinstance(before, str) or isinstance(after, str):
        return range(0 if before == after else width)
    old, new = before.plain, after.plain
    if (before.style, before.spans) != (after.style, after.spans) or len(old) != len(new):
        return range(width)
    changed = [place for place, pair in enumerate(zip(old, new, strict=True)) if pair[0] != pair[1]]
    if changed and not before.cell_len == after.cell_len == len(new):
        return range(width)
    return range(changed[0], changed[-1] + 1) if changed else range(0)
