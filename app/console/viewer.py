"""Reading a Document: scroll it, switch its units, export it, print it, save it as a study."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from rich.text import Text
from textual.binding import Binding

from app.console.form import Form, Question, Typed
from app.console.page import Page
from app.physics.settings import Setting
from app.reports.answer import Answer, export_path
from exports.document import Column, Document, Paragraph, Table
from exports.files import FileExists, safe_name
from exports.formats import formats_for
from exports.layout import without_title
from exports.text import document_lines

if TYPE_CHECKING:
    from app.console.console import Console


class Reader(Page):
    """A Document that scrolls."""

    BINDINGS: ClassVar = [
        Binding("down", "roll(1)", "Scroll", key_display="Up/Down", tooltip="A line"),
        Binding("up", "roll(-1)", show=False),
        Binding("pagedown,space", "turn(1)", show=False, key_display="PgDn", tooltip="A page down"),
        Binding("pageup", "turn(-1)", show=False, key_display="PgUp", tooltip="A page up"),
        Binding("home", "roll(-1000000000)", show=False, tooltip="To the top"),
        Binding("end", "roll(1000000000)", show=False, tooltip="To the end"),
    ]

    def __init__(self, document: Callable[[], Document]) -> None:
        super().__init__()
        self._document = document
        self._lines: list[str] = []
        self._drawn_for: object = None
        self._top = 0

    def _lay_out(self) -> list[str]:
        document = self._document()
        self.heading = (f"[{document.banner}] " if document.banner else "") + document.title
        blocks = [without_title(block, document.title) for block in document.blocks]
        return document_lines(
            Document("", blocks, document.subtitle),  # the title bar shows the rest
            self.width,
            figure_height=max(min(self.app.size.height - 4, 50), 10),
            colour=True,
            ascii_only=self.tailrace.ascii_only,
        )

    def _laid_out(self, wanted: object, lines: list[str]) -> None:
        if wanted == self._drawn_for:  # else the terminal has been resized meanwhile
            self._lines = lines
            self.draw()

    def draw(self) -> None:
        wanted = (self.app.size, self.tailrace.system)
        if wanted != self._drawn_for:
            self._drawn_for = wanted
            self.tailrace.work("Drawing", self._lay_out, partial(self._laid_out, wanted))
        count, height = len(self._lines), self.height
        self._top = top = max(min(self._top, count - height), 0)
        self.place = f"{top + 1}-{top + height}/{count}" if count > height else ""
        self.draw_frame()
        self.body.show(self._lines[top : top + height])

    @property
    def text(self) -> str:
        """All of it, without styles."""
        return Text.from_ansi("\n".join(self._lines)).plain

    def action_roll(self, lines: int) -> None:
        self._top += lines
        self.draw()

    def action_turn(self, pages: int) -> None:
        self.action_roll(pages * (self.height - 1))


class Viewer(Reader):
    BINDINGS: ClassVar = [
        Binding("e", "export", "Export", tooltip="Write it to a file"),
        Binding("p", "print", "Print", tooltip="Send it to the system's printer"),
        Binding("s", "save", "Save", tooltip="Keep it in the lab as a study"),
        Binding("u", "units", "SI/US", tooltip="Switch the units"),
    ]
    help = (
        "A value is followed by its uncertainty at 95 %. An export goes to the lab's export "
        "folder, unless you give a path."
    )

    def __init__(self, answer: Answer) -> None:
        super().__init__(lambda: self.answer.document(self.tailrace.system))
        self.answer = answer

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "save" or self.answer.study is not None

    def action_units(self) -> None:
        self.tailrace.switch_units()

    def action_export(self) -> None:
        export_answer(self.tailrace, self.answer)

    def action_print(self) -> None:
        from exports.printer import print_document

        self.tailrace.work(
            "Printing",
            lambda: print_document(self._document()),
            lambda _: self.say("Sent to the printer."),
        )

    def action_save(self) -> None:
        save_answer(self.tailrace, self.answer)


class FileForm(Form):
    """A form that writes a file, and asks before it replaces one.

    `write` takes the texts and whether it may replace, and gives the path that it wrote.
    """

    def __init__(
        self,
        heading: str,
        settings: list[Setting],
        write: Callable[[Typed, bool], Path],
        **more: object,
    ) -> None:
        self._replace = False

        def submit(typed: Typed) -> str:
            replace, self._replace = self._replace, False
            return f"Wrote {write(typed, replace)}"

        super().__init__(heading, settings, submit, doing="Writing", **more)  # type: ignore[arg-type]

    def failed(self, error: Exception) -> None:
        if isinstance(error, FileExists):
            self.tailrace.open(Question(self.heading, f"{error} Replace it?", self._write_over))
        else:
            super().failed(error)

    def _write_over(self) -> None:
        self._replace = True
        self.action_submit()


def export_answer(console: "Console", answer: Answer) -> None:
    system = console.system

    def ask(document: Document) -> None:
        formats = {entry.name: entry for entry in formats_for(document)}
        known = {entry.extension for entry in formats.values()}
        settings = [
            Setting(
                "name", "File", "text", help="A name, or a path. An extension sets the format."
            ),
            Setting("format", "Format", "choice", default="pdf", choices=tuple(formats)),
        ]

        def write(typed: Typed, replace: bool) -> Path:
            name, chosen = typed["name"].strip(), formats[settings[1].read(typed["format"])]
            suffix = Path(name).suffix.lower()
            path = export_path(console.lab, name if suffix in known else name + chosen.extension)
            format = chosen.name if path.suffix.lower() == chosen.extension else None
            return answer.write(path, system, format=format, overwrite=replace)

        about = f"Files go to {console.lab.folder / 'exports'}"
        texts = {"name": safe_name(document.title)}
        console.open(FileForm("Export", settings, write, texts=texts, about=about))

    console.work("Preparing", lambda: answer.document(system), ask)


def save_answer(console: "Console", answer: Answer) -> None:
    name = Setting("name", "Name", "text", help="A name that is in use gets a new version.")
    texts = {"name": answer.study.kind if answer.study else ""}
    console.open(
        Form("Save as a study", [name], lambda t: answer.save(console.lab, t["name"]), texts=texts)
    )


class Help(Reader):
    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "help"


def help_page(page: Page) -> Help:
    keys = [[name, key.tooltip or key.description] for name, key in page.working_keys()]
    table = Table("Keys", [Column("Key"), Column("Does")], [row for row in keys if row[1]])
    paragraphs = [Paragraph(text) for text in page.help.split("\n\n") if text]
    return Help(lambda: Document(f"Help: {page.heading}", [*paragraphs, table]))
