"""A form of Settings, checked as it is typed. Enter sends it from any field."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

from rich.text import Text
from textual import events
from textual.binding import Binding

from app.console.lines import Line, fitted, words
from app.console.page import Page
from app.errors import Refusal
from app.physics.settings import Setting
from app.reports.answer import Answer
from exports.characters import plain, wrapped

Typed = dict[str, str]

HELP = (
    "Type to replace a field's text, or press Left or Right first to edit it. A number may carry "
    "its own unit, such as 6.42 m; without one it is in the unit at the right. Where a field has "
    "set choices, Left, Right and Space step through them."
)


class Form(Page):
    """`submit` gets the texts and runs in a thread; a refusal keeps the form open.

    What it returns goes to `then`, after the form has closed. With no `then`, an Answer opens
    over the form, so that Esc comes back to try other settings, and a str is said.
    `memory` is a key under which the lab remembers the texts.
    """

    BINDINGS: ClassVar = [
        Binding("enter", "submit", "Go", tooltip="Send the form"),
        Binding("down,tab", "step(1)", "Field", key_display="Up/Down", tooltip="Another field"),
        Binding("up,shift+tab", "step(-1)", show=False),
        Binding("f2", "browse", "Browse", tooltip="Pick the file, and match its columns"),
        Binding("f1", "help", "Help"),
    ]

    def __init__(
        self,
        heading: str,
        settings: Sequence[Setting],
        submit: Callable[[Typed], Any],
        *,
        texts: Mapping[str, str] | None = None,
        then: Callable[[Any], object] | None = None,
        about: str = "",
        memory: str | None = None,
        doing: str = "Working",
    ) -> None:
        super().__init__()
        self.heading, self.settings, self.about = heading, settings, about
        self.help = f"{about}\n\n{HELP}".strip()
        self._submit, self._then, self._memory, self._doing = submit, then, memory, doing
        self._given = dict(texts or {})
        self.texts: Typed = {s.name: self._given.get(s.name, s.default or "") for s in settings}
        self._field = 0
        self._caret: int | None = None  # None while the whole text is selected
        self._tried = False

    @property
    def setting(self) -> Setting:
        return self.settings[self._field]

    @property
    def _memory_key(self) -> str:
        # A bare number means something else in the other system of units.
        return f"forms/{self._memory}/{self.tailrace.system}"

    def on_mount(self) -> None:
        if self._memory:
            last = self.lab.recall(self._memory_key, {})
            self.texts |= {
                n: t for n, t in last.items() if n in self.texts and n not in self._given
            }

    def problem(self, setting: Setting) -> str | None:
        try:
            setting.read(self.texts[setting.name], self.tailrace.system)
        except Refusal as refusal:
            return str(refusal)
        return None

    def notices(self) -> list[Line]:
        """Lines under the fields."""
        return []

    def draw(self) -> None:
        head: list[Line] = [*map(words, wrapped(self.about, self.width))] if self.about else []
        typed = self.texts[self.setting.name]
        problem = self.problem(self.setting) if typed or self._tried else None
        note = wrapped(f"! {problem}" if problem else self._note(), self.width)[:3]
        foot: list[Line] = [words(line, "bold red" if problem else "") for line in note if line]
        foot += self.notices()
        if len(head) + len(self.settings) + 4 > self.height:
            head = []
        size = max(self.height - len(head) - max(len(foot), 2) - 2, 1)
        first = max(min(self._field - size // 2, len(self.settings) - size), 0)
        widths, last = self._widths(), min(first + size, len(self.settings))
        rows = [self._row(place, widths) for place in range(first, last)]
        below = len(self.settings) - first - len(rows)
        above, under = (
            f"  ({n} more {w})" if n else "" for n, w in ((first, "above"), (below, "below"))
        )
        self.body.show([*head, above, *rows, under, *foot])

    def _widths(self) -> tuple[int, int, int]:
        """Of the labels, the boxes and the hints."""
        labels = min(max(len(s.label) for s in self.settings), self.width // 3)
        hints = max(len(s.allowed(self.tailrace.system)) for s in self.settings) + 3
        boxes = min(max(self.width - labels - 6 - max(hints, 9), 22), 70)
        return labels, boxes, self.width - labels - boxes - 6

    def _hint(self, setting: Setting, room: int) -> str:
        """What is allowed; where that is too long, only how to type it."""
        allowed = setting.allowed(self.tailrace.system)
        if len(allowed) + 2 <= room:
            return allowed
        return (
            "Left/Right to choose" if setting.choices else setting.bare_unit(self.tailrace.system)
        )

    def _note(self) -> str:
        """The help of the field in hand, after whatever its hint had no room for."""
        allowed = self.setting.allowed(self.tailrace.system)
        shortened = self._hint(self.setting, self._widths()[2]) != allowed
        return f"Allowed: {allowed}. " * shortened + self.setting.help

    def _row(self, place: int, widths: tuple[int, int, int]) -> Text:
        setting, here = self.settings[place], place == self._field
        labels, boxes, hints = widths
        hint, text, colour = self._hint(setting, hints), self.texts[setting.name], "cyan"
        if (text or self._tried) and self.problem(setting):
            hint, colour = f"! {hint or 'needed'}", "bold red"
        box = self._box(text, boxes) if here else Text(fitted(text, boxes))
        label = (fitted(setting.label, labels), "bold" if here else "")
        marker = "> " if here else "  "
        return Text.assemble(marker, label, " [", box, "] ", (fitted(hint, hints), colour))

    def _box(self, text: str, room: int) -> Text:
        caret = len(text) if self._caret is None else self._caret
        start = max(caret - room + 1, 0)
        box = Text(fitted(text[start : start + room], room))
        selected = 0 if self._caret is None else caret - start
        box.stylize("reverse", selected, max(caret - start + (self._caret is not None), 1))
        return box

    def on_key(self, event: events.Key) -> None:
        choices = self.setting.choices or (("yes", "no") if self.setting.kind == "switch" else ())
        if choices and event.key in ("left", "right", "space"):
            self._step_through([*choices, *[""] * self.setting.optional], event.key != "left")
        elif event.is_printable and event.character:
            self._insert(event.character)
        elif not self._edit(event.key):
            return
        event.stop()
        event.prevent_default()
        self.draw()

    def on_paste(self, event: events.Paste) -> None:
        self._insert(plain(event.text.strip()))
        self.draw()

    def _step_through(self, choices: list[str], forward: bool) -> None:
        text = self.texts[self.setting.name]
        place = choices.index(text) + (1 if forward else -1) if text in choices else 0
        self.texts[self.setting.name], self._caret = choices[place % len(choices)], None

    def _insert(self, new: str) -> None:
        text, at = ("", 0) if self._caret is None else (self.texts[self.setting.name], self._caret)
        self.texts[self.setting.name], self._caret = text[:at] + new + text[at:], at + len(new)

    def _edit(self, key: str) -> bool:
        name, caret = self.setting.name, self._caret
        text = self.texts[name]
        at = len(text) if caret is None else caret
        if key in ("backspace", "delete"):
            cut = at - (key == "backspace")
            kept = text if cut < 0 else text[:cut] + text[cut + 1 :]
            self.texts[name], self._caret = ("", 0) if caret is None else (kept, max(cut, 0))
            return True
        places = {
            "left": max(at - 1, 0),
            "right": min(at + 1, len(text)),
            "home": 0,
            "end": len(text),
        }
        self._caret = places.get(key, caret)
        return key in places

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "step":
            return len(self.settings) > 1
        return action != "browse" or self.setting.kind == "file"

    def working_keys(self) -> list[tuple[str, Binding]]:
        # In a form "?" is a character like any other.
        return [
            ("F1" if key.action == "help" else name, key) for name, key in super().working_keys()
        ]

    def action_step(self, step: int) -> None:
        self._field, self._caret = (self._field + step) % len(self.settings), None
        self.redraw()

    def action_browse(self) -> None:
        from app.console.file_picker import pick_file

        name = self.setting.name
        pick_file(
            self.tailrace, self.texts[name], lambda path: self.texts.update({name: str(path)})
        )

    def action_submit(self) -> None:
        self._tried, self._caret = True, None
        for place, setting in enumerate(self.settings):
            if self.problem(setting):
                self._field = place
                self.redraw()
                return
        typed = dict(self.texts)

        def task() -> Any:
            outcome = self._submit(dict(typed))
            if self._memory:
                self.lab.remember(self._memory_key, typed)
            return outcome

        self.tailrace.work(self._doing, task, self._done, self.failed)

    def failed(self, error: Exception) -> None:
        self.tailrace.explain(error)

    def _done(self, outcome: Any) -> None:
        if self._then is None and isinstance(outcome, Answer):
            self.tailrace.show(outcome)
            return
        self.close()
        if self._then is not None:
            self._then(outcome)
        elif outcome:
            self.tailrace.say(str(outcome))


class Question(Page):
    """Yes or no. `agreed` is called after the page has closed."""

    BINDINGS: ClassVar = [Binding("y", "agree", "Yes"), Binding("n", "close", "No")]

    def __init__(self, heading: str, question: str, agreed: Callable[[], object]) -> None:
        super().__init__()
        self.heading, self.help, self._agreed = heading, question, agreed

    def draw(self) -> None:
        self.body.show(["", *(words(line, "bold") for line in wrapped(self.help, self.width))])

    def action_close(self) -> None:
        self.close()

    def action_agree(self) -> None:
        self.close()
        self._agreed()
