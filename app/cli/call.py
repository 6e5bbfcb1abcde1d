"""What all commands share: the common options, and how an answer or a refusal is printed.

Command modules import the lab and the reports inside their functions, so that `--help` is quick.
"""

import inspect
import json
import os
import shutil
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.errors import Refusal
from exports.terminal import is_ascii_only

if TYPE_CHECKING:
    from app.lab.store import Lab
    from app.physics.units import UnitSystem
    from app.readers.options import ReadOptions
    from app.reports.answer import Answer


class Units(StrEnum):
    si = "si"
    us = "us"


def _option(name: str, kind: Any, default: Any, *flags: str, **how: Any) -> inspect.Parameter:
    option = typer.Option(default, *flags, show_default=False, **how)
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option, annotation=kind)


_EVERYWHERE = [
    _option("folder", Path | None, None, "--lab", metavar="DIR",
            help="The lab; else TAILRACE_LAB, else your own."),
    _option("campaign", str | None, None, "--campaign", metavar="NAME",
            help="The campaign; else the current one."),
    _option("units", Units | None, None, "--units", help="Units to show and to type in."),
    _option("as_json", bool, False, "--json", help="Answer in JSON, in SI."),
    _option("assignments", list[str] | None, None, "--set", metavar="KEY=VALUE",
            help="A setting or an entry; a value may carry its unit. Repeatable."),
]  # fmt: skip
_OPTIONAL = {
    "document": [
        _option("output", Path | None, None, "--output", "-o", metavar="FILE",
                help="Write to a .txt, .csv, .xlsx, .pdf, .png or .svg file."),
        _option("format", str | None, None, "--format", metavar="NAME",
                help="A format other than the extension's, such as csv-comma."),
        _option("force", bool, False, "--force", help="Replace the file if it exists."),
        _option("to_printer", bool, False, "--print", help="Send to the system's printer."),
    ],
    "study": [
        _option("study_name", str | None, None, "--save", metavar="NAME",
                help="Keep it in the lab as a study."),
    ],
    "file": [
        _option("matches", list[str] | None, None, "--map", metavar="QUANTITY=COLUMN[UNIT]",
                help="Match a column of the file to a quantity. Repeatable."),
        _option("matching", str | None, None, "--matching", metavar="NAME",
                help="Read the file with a matching that is saved in the lab."),
    ],
}  # fmt: skip

Selection = Annotated[
    list[str] | None,
    typer.Argument(help="Runs, such as R12..R25 or R3 R7; else all.", show_default=False),
]
RunName = Annotated[str, typer.Argument(metavar="RUN", help="A run's name, or `last`.")]


@dataclass
class Call:
    """One call of a command, with the values of the options that commands share."""

    folder: Path | None = None
    campaign: str | None = None
    units: Units | None = None
    as_json: bool = False
    assignments: list[str] = field(default_factory=list)
    output: Path | None = None
    format: str | None = None
    force: bool = False
    to_printer: bool = False
    study_name: str | None = None
    matches: list[str] = field(default_factory=list)
    matching: str | None = None

    @cached_property
    def lab(self) -> "Lab":
        return self.open_lab()

    def open_lab(self, *, patient: bool = True) -> "Lab":
        """Unless `patient`, a long run that a crash left open is not waited for."""
        from app.lab.location import lab_folder
        from app.lab.opening import open_lab

        if "lab" not in self.__dict__:
            self.lab = open_lab(lab_folder(self.folder), self.campaign, patient=patient)
            self.warn_of_share()
        return self.lab

    def warn_of_share(self) -> None:
        if warning := self.lab.share_warning:
            print_lines([f"! {warning}"], aside=True)

    @property
    def system(self) -> "UnitSystem":
        """That of --units; else the campaign's, if the command has opened the lab; else SI."""
        if self.units:
            return "us" if self.units is Units.us else "si"
        if "lab" not in self.__dict__:
            return "si"
        from app.lab.campaigns import preferred_units

        return preferred_units(self.lab)

    @cached_property
    def typed(self) -> dict[str, str]:
        """The texts given by --set, by key."""
        from app.physics.settings import key_of

        typed = {}
        for assignment in self.assignments:
            key, equals, text = assignment.partition("=")
            if not equals or not key.strip():
                raise typer.BadParameter(f'"{assignment}" is not KEY=VALUE.', param_hint="--set")
            typed[key_of(key)] = text
        return typed

    def read_options(self) -> "ReadOptions":
        """How to read the command's file. This takes the reader's own keys out of `typed`."""
        from app.readers.options import READ_SETTINGS, ReadOptions

        typed = {s.name: self.typed.pop(s.name) for s in READ_SETTINGS if s.name in self.typed}
        if self.matching is None:
            return ReadOptions.from_typed(typed, self.matches)
        from app.lab.matchings import with_matching

        return with_matching(self.lab, self.matching, typed, self.matches)

    def answer(self, answer: "Answer") -> None:
        """Print it, or deliver it wherever the options ask."""
        system, done = self.system, []
        if self.format and not self.output:
            raise typer.BadParameter("it needs -o FILE.", param_hint="--format")
        lab = self.lab if self.study_name is not None else None
        if self.output:
            path = answer.write(self.output, system, format=self.format, overwrite=self.force)
            done.append(f"Wrote {path}")
        if self.to_printer:
            from exports.printer import print_document

            print_document(answer.document(system))
            done.append("Sent to the printer.")
        if lab is not None:
            done.append(answer.save(lab, self.study_name or ""))
        if self.as_json:
            print_json(answer.json())
        elif not (self.output or self.to_printer):
            self._draw(answer, system)
        print_lines(done, aside=self.as_json)

    def _draw(self, answer: "Answer", system: "UnitSystem") -> None:
        from exports.text import document_lines

        columns, rows = shutil.get_terminal_size((140, 30))
        lines = document_lines(
            answer.document(system),
            columns,
            figure_height=min(max(rows - 4, 16), 40),
            colour=sys.stdout.isatty() and not os.environ.get("NO_COLOR"),
            ascii_only=is_ascii_only(),
        )
        sys.stdout.write("".join(f"{line}\n" for line in lines))

    def say(self, message: str, facts: Any) -> None:
        """What was done: a sentence, or with --json the facts."""
        if self.as_json:
            print_json(facts)
        else:
            print_lines([message])

    def close(self) -> None:
        if "lab" in self.__dict__:
            self.lab.close()


def print_json(facts: Any) -> None:
    print(json.dumps(facts, indent=2, allow_nan=False))


def print_lines(lines: Iterable[str], *, aside: bool = False) -> None:
    """Print text that may hold users' words. An aside goes to stderr."""
    from exports.characters import in_ascii, plain_lines

    for text in lines:
        for line in plain_lines(text):
            print(in_ascii(line) if is_ascii_only() else line, file=sys.stderr if aside else None)


def selection_of(words: list[str] | None) -> str:
    return ",".join(words or ())


def command(
    group: typer.Typer, name: str | None, *takes: str, example: str
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Register a function whose first parameter is a Call; with no name, as the group's own.

    `takes` may hold "settings" (it reads --set), "document" (-o, --print), "study" (--save) and
    "file" (--map, and the reader's settings).
    """
    shared = [*(p for kind in takes for p in _OPTIONAL.get(kind, ())), *_EVERYWHERE]

    def register(function: Callable[..., None]) -> Callable[..., None]:
        def run(context: typer.Context, **arguments: Any) -> None:
            # An option counts wherever it stands: before the command, or after it.
            given = dict(context.obj or {})
            given |= {
                p.name: v for p in shared if (v := arguments.pop(p.name)) not in (None, [], False)
            }
            context.obj = given
            if context.invoked_subcommand:
                return
            call = Call(**given)
            if call.typed and not {"settings", "file"}.intersection(takes):
                raise Refusal(f'This command has no setting "{next(iter(call.typed))}".')
            try:
                function(call, **arguments)
            finally:
                call.close()

        own = list(inspect.signature(function).parameters.values())[1:]
        first = inspect.Parameter(
            "context", inspect.Parameter.POSITIONAL_OR_KEYWORD, annotation=typer.Context
        )
        parameters = [first, *own, *shared]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {p.name: p.annotation for p in parameters}
        run.__doc__ = function.__doc__
        examples = "\n".join(f"  {line}" for line in example.splitlines())
        epilog = f"\b\nExample:\n{examples}"
        if name is None:
            group.callback(invoke_without_command=True, epilog=epilog)(run)
        else:
            group.command(name, epilog=epilog)(run)
        return function

    return register


def subcommands(parent: typer.Typer, name: str, summary: str) -> typer.Typer:
    """A group such as `recorder start|stop`."""
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help=summary)
    parent.add_typer(group, name=name)
    return group
